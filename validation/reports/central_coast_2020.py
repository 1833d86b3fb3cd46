"""DFO's assessment of the Central Coast in 2020, against our defaults."""

import pandas as pd

import mse
from validation.agencies import dfo_file
from validation.agreement import b0_row, biomass_rows, default_estimate
from validation.reports.wcvi_2017 import FIRST_YEAR
from validation.rows import Row

TITLE = "DFO's Central Coast assessment of 2020"
YEAR = 2020
SUMMARY = (
    "B0, and spawning biomass in the median year, within 15%, by our own fit to DFO's data.",
    "The exact numbers: ours is another model.",
)
MEASURE = "Spawning biomass"

BURN_IN = 0.2  # the share of the draws that DFO drops
REASON = "Our optimum, against the median of their posterior draws."


def rows() -> list[Row]:
    ours_t, b0_t = default_estimate(mse.read_data(dfo_file("2020/CC/HerringCC2020.dat")))
    theirs_t = 1000 * _medians("iscam_sbt_mcmc").rename(lambda column: int(column[-4:])).loc[FIRST_YEAR:YEAR]
    name = f"Spawning biomass since {FIRST_YEAR}"
    return [
        *biomass_rows(name, "DFO's", ours_t, theirs_t, least_correlation=0.95, reason=REASON),
        b0_row(b0_t, 1000 * _medians("iscam_mcmc")["sbo"], REASON),
    ]


def _medians(name: str) -> pd.Series:
    draws = pd.read_csv(dfo_file(f"2020/CC/mcmc/{name}.csv"), encoding="utf-8")
    return draws.iloc[round(BURN_IN * len(draws)) :].median()
