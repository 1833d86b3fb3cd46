"""DFO's assessment of the Strait of Georgia in 2024, against our defaults."""

from dataclasses import replace

import pandas as pd

import mse
from validation.agencies import dfo_file
from validation.agreement import b0_row, biomass_rows, default_estimate
from validation.reports.wcvi_2017 import FIRST_YEAR, REASON
from validation.rows import Row

TITLE = "DFO's Strait of Georgia assessment of 2024"
YEAR = 2024
SUMMARY = (
    "Spawning biomass within 15% in the median year, by our own fit to DFO's data.",
    "B0: ours is twice theirs. [The evaluation of that year](dfo-comparison.md) gives the causes.",
)
MEASURE = "Spawning biomass"
NOT_REPRODUCED = ["B0, and so any rule or limit that is a share of it. Give those in tonnes to compare with DFO's."]

B0_REASON = (
    "Our recruits are fewer than theirs before 1990, when the stock was small, and more since. So our curve rises"
    " further, with a steepness of 0.58 where they hold 0.7. Our mean M is lower too."
)


def rows() -> list[Row]:
    ours_t, b0_t = default_estimate(mse.read_data(dfo_file("2024-sog")))
    theirs_t = _published("by_year")["spawning_biomass_t"].loc[FIRST_YEAR:YEAR]
    name = f"Spawning biomass since {FIRST_YEAR}"
    return [
        *biomass_rows(name, "DFO's", ours_t, theirs_t, least_correlation=None, reason=REASON),
        replace(b0_row(b0_t, _published("parameters")["value"]["b0_t"], B0_REASON), tolerance=None),
    ]


def _published(name: str) -> pd.DataFrame:
    return pd.read_csv(dfo_file(f"2024-sog/published/assessment_{name}.csv"), encoding="utf-8", index_col=0)
