"""DFO's assessment of WCVI in 2017, against our defaults. Only the agreement is shown, and none of DFO's values."""

import pandas as pd

import mse
from validation.agencies import WCVI_2017, dfo_file
from validation.agreement import b0_row, biomass_rows, default_estimate
from validation.rows import Row

TITLE = "DFO's WCVI assessment of 2017"
YEAR = 2017
SUMMARY = (
    "B0, and spawning biomass in the median year, within 15%, by our own fit to DFO's data.",
    "The exact numbers: ours is another model.",
)
MEASURE = "Spawning biomass"

FIRST_YEAR = 1988  # of the dive survey
REASON = "Another model, with other weights on the same data."


def rows() -> list[Row]:
    ours_t, b0_t = default_estimate(mse.read_data(dfo_file(WCVI_2017)))
    estimates = pd.read_csv(dfo_file("2017/wcvi_iscam_estimates.csv"), encoding="utf-8")
    theirs = estimates.query("model == 'time_varying_m'").set_index("year").loc[FIRST_YEAR : ours_t.index[-1]]
    name = f"Spawning biomass since {FIRST_YEAR}"
    return [
        *biomass_rows(name, "DFO's", ours_t, theirs["spawning_biomass_t"], least_correlation=0.95, reason=REASON),
        b0_row(b0_t, theirs["b0_t"].iloc[0], REASON),
    ]
