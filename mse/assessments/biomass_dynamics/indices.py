"""Indices worked out from raw tables: to show, and to fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.assessments.biomass_dynamics.tagging import (
    MONTHLY_TAG_SURVIVAL,
    PETERSEN_TAG_SURVIVAL,
    monthly_tag_model,
    petersen,
)
from mse.diagnostics.findings import Chart, Listing
from mse.errors import MseError
from mse.inputs.data import Data, Survey

if TYPE_CHECKING:
    from mse.assessments.biomass_dynamics import BiomassDynamics

PETERSEN, MONTHLY_TAGS, CATCH_RATES = "petersen", "monthly-tags", "catch-rates"
MID_YEAR = 0.5


@dataclass(frozen=True, kw_only=True)
class DerivedIndex:
    """One series of one stock."""

    stock: str
    survey: Survey
    values: pd.DataFrame  # year and index; perhaps lower and upper
    listings: tuple[Listing, ...]
    charts: tuple[Chart, ...] = ()


def derived_indices(settings: "BiomassDynamics", data: Data) -> list[DerivedIndex]:
    found: list[DerivedIndex] = []
    for name, derive in (("petersen", _petersen), ("monthly_tags", _monthly), ("catch_rates", _catch_rates)):
        for stock, table in data.extra_tables[name].groupby("stock", sort=False) if name in data.extra_tables else ():
            try:
                found += derive(settings, str(stock), table)
            except MseError as error:
                raise MseError(f'{data.source}, stock "{stock}": {error}') from None
    return found


def with_derived_indices(settings: "BiomassDynamics", data: Data) -> Data:
    """Add those that the key `surveys` names; or, if it is left out and the data have no index, all of them."""
    stated = [survey.name for survey in data.surveys]
    indexed = {name for at, name in enumerate(stated) if np.isfinite(data.index_t[..., at]).any()}
    if indexed and set(settings.surveys or ()) <= indexed:
        return data
    found = derived_indices(settings, data)
    names = {one.survey.name for one in found}
    if settings.surveys is None and {PETERSEN, MONTHLY_TAGS} <= names:
        found = [one for one in found if one.survey.name != PETERSEN]  # the same tags must not count twice
    # A row of the table `surveys` with a derived index's name states its q and timing.
    added = {one.survey.name: one.survey for one in found if one.survey.name not in stated}
    order, padding = [*stated, *added], ((0, 0), (0, 0), (0, 0), (0, len(added)))
    index_t, index_sd = (np.pad(values, padding, constant_values=np.nan) for values in (data.index_t, data.index_sd))
    for one in found:
        series = index_t[0, data.stocks.index(one.stock), :, order.index(one.survey.name)]
        if np.isnan(series).all():
            series[one.values["year"].to_numpy() - data.years[0]] = one.values["index"]
    return replace(data, surveys=(*data.surveys, *added.values()), index_t=index_t, index_sd=index_sd)


def _petersen(settings: "BiomassDynamics", stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    survival = settings.tag_survival or PETERSEN_TAG_SURVIVAL
    values = petersen(table, survival).dropna(subset="index")
    names = {"year": "Year", "returned": "Tags", "index": "Biomass (t)", "exploitation_rate": "Exploitation rate"}
    caption = (
        f"From the tags released in the year before, of which {survival:.1%} are taken to be on live fish. "
        "Tags include a share of those returned with no gear stated. A year with no returns has no estimate."
    )
    listing = _listing("Petersen estimates", caption, stock, values, names)
    yield DerivedIndex(stock=stock, survey=Survey(name=PETERSEN, q=1.0, timing=0.0), values=values, listings=(listing,))


def _monthly(settings: "BiomassDynamics", stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    values, months = monthly_tag_model(table, settings.tag_survival or MONTHLY_TAG_SURVIVAL, settings.monthly_tag_loss)
    empty = int(((table["recovered"] == 0) & (table["examined_t"] > 0)).sum())
    caption = "Vulnerable biomass on 1 January."
    if empty:
        caption += f" {empty} month(s) with a catch and no returns are left out, which makes it too low."
    effects = months.drop_duplicates("month").sort_values("month")
    listings = (
        _listing("Monthly tag model", caption, stock, values, {"year": "Year", "index": "Biomass (t)"}),
        _listing(
            "Month effects", "Tags per tonne, against October.", stock, effects, {"month": "Month", "effect": "Effect"}
        ),
    )
    when = months["year"] + (months["month"] - 0.5) / 12
    returns = [
        pd.DataFrame({"stock": stock, "series": series, "x": when, "y": months[column]})
        for series, column in (("Predicted", "predicted"), ("Returned", "recovered"))
    ]
    chart = Chart(
        title="Tags returned each month",
        caption="The fit of the monthly tag model.",
        x_label="Year",
        y_label="Tags",
        values=pd.concat(returns, ignore_index=True),
        point_series=("Returned",),
    )
    survey = Survey(name=MONTHLY_TAGS, q=1.0, timing=0.0)
    yield DerivedIndex(stock=stock, survey=survey, values=values, listings=listings, charts=(chart,))


def _catch_rates(settings: "BiomassDynamics", stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    from mse.assessments.biomass_dynamics.catch_rates import standardise

    for name, sets in table.groupby(table["survey"].fillna(CATCH_RATES), sort=False):
        values, terms = standardise(sets, settings.catch_rate_scale)
        caption = (
            f"The fitted catch / effort at the first level of each factor, on the {settings.catch_rate_scale} scale."
        )
        names = {"year": "Year", "index": "Catch rate", "lower": "5%", "upper": "95%"}
        term_names = {"factor": "Factor", "levels": "Levels", "share_explained": "Share of variance"}
        listings = (
            _listing(f"Standardised catch rates: {name}", caption, stock, values, names),
            _listing(f"Factors: {name}", "Each is added to those above it.", stock, terms, term_names),
        )
        timing = float(sets["timing"].mean()) if sets["timing"].notna().any() else MID_YEAR
        survey = Survey(name=str(name), timing=timing, in_tonnes=False)
        yield DerivedIndex(stock=stock, survey=survey, values=values, listings=listings)


def _listing(title: str, caption: str, stock: str, rows: pd.DataFrame, names: dict[str, str]) -> Listing:
    rows = rows[list(names)].rename(columns=names).dropna(axis="columns", how="all")
    rows.insert(0, "Stock", stock)
    return Listing(title=title, caption=caption, rows=rows.reset_index(drop=True))
