"""An agency's assessment against our defaults. Only the agreement is shown, and none of the agency's values."""

import numpy as np
import pandas as pd

from mse.assessments.catch_at_age import CatchAtAge
from mse.inputs.data import Data
from validation.rows import Row

FAIR_DIFFERENCE = 15  # per cent


def default_estimate(data: Data) -> tuple[pd.Series, float]:
    """Spawning biomass by year, and B0."""
    estimate = CatchAtAge.read({}).start()(data)
    assert estimate.b0_t is not None
    return pd.Series(estimate.spawning_biomass_t[0, 0], data.years), estimate.b0_t.item()


def biomass_rows(
    name: str,
    whose: str,
    ours_t: pd.Series,
    theirs_t: pd.Series,
    *,
    least_correlation: float | None,
    reason: str,
    label: str = "",
) -> list[Row]:
    """Over the years of `theirs_t`. With no `least_correlation`, neither row has a tolerance."""
    ours_t = ours_t.loc[theirs_t.index]
    return [
        Row(
            quantity=f"{name}: correlation of logs with {whose}",
            published=1,
            ours=np.corrcoef(np.log([ours_t, theirs_t]))[0, 1],
            tolerance=least_correlation and 1 - least_correlation,
            decimals=3,
            reason=reason,
            drawn_as=label or name,
            ratio=(ours_t / theirs_t).rename_axis("year"),
        ),
        Row(
            quantity=f"{name}: median difference from {whose} (%)",
            published=0,
            ours=100 * (ours_t / theirs_t - 1).abs().median(),
            tolerance=least_correlation and FAIR_DIFFERENCE,
            decimals=1,
            reason=reason,
        ),
    ]


def b0_row(ours_t: float, theirs_t: float, reason: str) -> Row:
    return Row(
        quantity="B0: difference from DFO's (%)",
        published=0,
        ours=100 * (ours_t / theirs_t - 1),
        tolerance=FAIR_DIFFERENCE,
        decimals=1,
        reason=reason,
    )
