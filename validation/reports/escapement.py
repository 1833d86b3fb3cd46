"""Schweigert (2000): the escapement model for the Queen Charlotte Islands, and the recruitment categories."""

import numpy as np

import mse
from mse.assessments.escapement import Escapement
from mse.assessments.thirds import AVERAGE, CATEGORIES, GOOD, means_of_thirds
from mse.diagnostics.methods import examine
from mse.inputs.data import Data
from validation.rows import Row, published

TITLE = "BC escapement model of 2000"
YEAR = 2000
SUMMARY = (
    "QCI's past biomass. Its survivals and forecasts roughly: ours are the lower.",
    "Egg deposition and the other four stocks, whose raw data are not printed.",
)
MEASURE = "QCI's pre-fishery biomass (t)"
NOT_REPRODUCED = [
    "Egg deposition: no raw survey is printed, so the equations are tested on worked examples and simulated beds.",
    "The four other stocks from the report's own data, since their age samples are lost.",
    "Table 4.1's poor and good recruitment for the age-structured model, from its printed numbers at age 3.",
]
LEFT_OUT = [
    "Biomass from fecundity and sex ratio at age, which the report states but does not use.",
    "Median widths by section: a bed with few dives takes its stock's median.",
    "The cumulative probability plots of the forecast.",
]

LACKING = "The report's yearly weights are not printed, and we give the whole catch the seine's ages."


def rows() -> list[Row]:
    data = mse.read_data("bc-herring").select(["QCI"])
    method = Escapement.read({"survival_from_year": 1971})
    estimates = examine(method, data).estimates.set_index("quantity")
    runs, printed = published("escapement", "prefishery_biomass"), published("escapement", "forecasts_2001")
    forecasts = printed.query("stock == 'QCI' and model == 'ESM'")
    return [
        Row(
            quantity="QCI pre-fishery biomass, 1971-2000 (t)",
            published=runs["prefishery_biomass_t"],
            ours=estimates.loc["prefishery_biomass_t"].set_index("year").loc[runs["year"], "value"],
            relative=True,
            drawn_as="1971-2000",
            reason="In 1974 the printed spawners and catch do not add up to the printed total.",
        ),
        _survival_row(method, data),
        Row(
            quantity="QCI forecast for 2001: adults; with poor, average and good recruits (t)",
            published=[forecasts["age4plus_biomass_t"].iloc[0], *forecasts["forecast_biomass_t"]],
            ours=estimates.loc[[f"{name}_forecast_t" for name in ("adults", *CATEGORIES)], "value"],
            relative=True,
            drawn_as="forecasts for 2001",
            reason=f"Our survivals are lower. {LACKING}",
        ),
        _thirds_row(),
    ]


def _survival_row(method: Escapement, data: Data) -> Row:
    printed = published("escapement", "apparent_survival").query("stock == 'QCI'")
    return Row(
        quantity="QCI apparent survival from ages 3 to 7+, 1971-1999",
        published=printed["apparent_survival"],
        ours=method.reconstruct(data.until(1999)).survival[0, 0, printed["from_age"] - data.ages[0]],
        decimals=2,
        reason=f"{LACKING} QCI has no sample for 1971, and the report does not say how it lumps the oldest ages.",
    )


def _thirds_row() -> Row:
    numbers = published("escapement", "asm_age3_millions").set_index("year")
    forecasts = published("escapement", "forecasts_2001").query("model == 'ASM'").set_index(["stock", "recruitment"])
    recruits_t = (forecasts["forecast_biomass_t"] - forecasts["age4plus_biomass_t"]).unstack().loc[numbers.columns]
    thirds = means_of_thirds(np.asarray(numbers).T)
    return Row(
        quantity=f"Good over average recruitment, age-structured model: {', '.join(numbers.columns)}",
        published=recruits_t["good"] / recruits_t["average"],
        ours=thirds[:, GOOD] / thirds[:, AVERAGE],
        decimals=2,
        reason="Unknown. The report may have ranked recruits after each year's availability, which it does not print.",
    )
