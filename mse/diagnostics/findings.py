"""What an analysis of real data found, in a form that the report can show without knowing the method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.assessments.base import INTERVAL as INTERVAL

ESTIMATE_COLUMNS = ["stock", "year", "quantity", "value", "lower", "upper"]
FIT_COLUMNS = ["stock", "source", "year", "age", "observed", "predicted", "residual"]


@dataclass(frozen=True, kw_only=True)
class Chart:
    """One panel for each stock, and in it a line, or points, for each series."""

    title: str
    caption: str
    x_label: str
    y_label: str
    values: pd.DataFrame  # stock, series, x, y, and optionally lower and upper
    point_series: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Listing:
    title: str
    caption: str
    rows: pd.DataFrame  # shown as it is, so its columns are named for readers


@dataclass(frozen=True, kw_only=True)
class Findings:
    method: str  # a sentence or two, with the source
    estimates: pd.DataFrame  # ESTIMATE_COLUMNS; `year` is empty for B0 and the like
    fits: pd.DataFrame | None = None  # FIT_COLUMNS; `age` is empty for an index; residuals are standardised
    charts: list[Chart] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    short_tons: bool = False  # the fishery works in short tons, so the report shows them too
    interval: str = "90% interval"  # what `lower` and `upper` are, if not the quantiles INTERVAL
    summary: Listing | None = None  # heads the page and the terminal; left out: biomass, forecast and B0
    uncharted: tuple[str, ...] = ()  # every other quantity that is a series of years gets a chart of its own


def estimate_rows(
    stock: str, quantity: str, year: Any, value: Any, lower: Any = np.nan, upper: Any = np.nan
) -> pd.DataFrame:
    """Rows of `Findings.estimates` from numbers or arrays; `year` may be None. Unknown values are left out."""
    columns = np.broadcast_arrays(np.atleast_1d(np.nan if year is None else year), value, lower, upper)
    rows = pd.DataFrame(dict(zip(("year", "value", "lower", "upper"), columns, strict=True)), dtype=float)
    rows = rows.assign(stock=stock, quantity=quantity, year=rows["year"].astype("Int64"))
    return rows.loc[np.isfinite(rows["value"]), ESTIMATE_COLUMNS]
