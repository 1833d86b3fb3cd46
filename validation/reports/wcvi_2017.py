"""DFO's assessment of WCVI in 2017, against our defaults. Only the agreement is shown, and none of DFO's values."""

import numpy as np
import pandas as pd

import mse
from mse.assessments.catch_at_age import CatchAtAge
from validation.agencies import WCVI_2017, dfo_file
from validation.rows import Row

TITLE = "DFO's WCVI assessment of 2017"
NOT_REPRODUCED = ["B0, which depends on each model's conventions for M and weight."]
LEFT_OUT: list[str] = []

FIRST_YEAR = 1988  # of the dive survey


def rows() -> list[Row]:
    data = mse.read_data(dfo_file(WCVI_2017))
    ours = pd.Series(CatchAtAge.read({}).start()(data).spawning_biomass_t[0, 0], data.years).loc[FIRST_YEAR:]
    estimates = pd.read_csv(dfo_file("2017/wcvi_iscam_estimates.csv"), encoding="utf-8")
    theirs = estimates.query("model == 'time_varying_m'").set_index("year").loc[ours.index, "spawning_biomass_t"]
    name, reason = f"Spawning biomass since {FIRST_YEAR}", "Another model, with other weights on the same data."
    return [
        Row(
            quantity=f"{name}: correlation of logs with DFO's",
            published=1,
            ours=np.corrcoef(np.log([ours, theirs]))[0, 1],
            tolerance=0.05,
            decimals=3,
            reason=reason,
        ),
        Row(
            quantity=f"{name}: median difference from DFO's (%)",
            published=0,
            ours=100 * (ours / theirs - 1).abs().median(),
            tolerance=15,
            decimals=1,
            reason=reason,
        ),
    ]
