"""DFO's assessment of the Central Coast in 2020, against our defaults."""

import pandas as pd

import mse
from validation.agencies import dfo_file
from validation.agreement import b0_row, default_estimate
from validation.rows import Row

TITLE = "DFO's Central Coast assessment of 2020"
YEAR = 2020
SUMMARY = (
    "B0, by our own fit to DFO's data.",
    "Nothing that was compared.",
)


def rows() -> list[Row]:
    _, b0_t = default_estimate(mse.read_data(dfo_file("2020/CC/HerringCC2020.dat")))
    draws = pd.read_csv(dfo_file("2020/CC/mcmc/iscam_mcmc.csv"), encoding="utf-8")
    reason = "Our optimum, against the median of their posterior draws."
    return [b0_row(b0_t, 1000 * draws["sbo"].median(), reason)]
