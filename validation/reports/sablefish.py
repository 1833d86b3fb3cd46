"""Kronlund and others (2003), from the shipped data set."""

import functools

import numpy as np
import pandas as pd

from mse.api.reading import read_data
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import problem_for
from mse.assessments.biomass_dynamics.model import project
from mse.assessments.biomass_dynamics.posterior import Draws, decision_table, draw
from mse.assessments.biomass_dynamics.tagging import PETERSEN_TAG_SURVIVAL, petersen
from validation.rows import Row, published

TITLE = "BC sablefish assessment of 2003"
YEAR = 2003
SUMMARY = (
    "The Petersen estimates, to rounding, and the projection.",
    "The decision table exactly: one of its three indices is not printed, and ours is the more pessimistic.",
)
MEASURE = "Chance that the stock grows"
SETTINGS = BiomassDynamics(catches_t=[0, 2000, 2500, 3000, 3500], draws=50_000)  # the long tail settles slowly
CELL = ["production_multiplier", "catch_t", "biomass_group"]
TWO_INDICES = "The report's third index, commercial catch rates, is not tabulated, so we fit two."

NOT_REPRODUCED = [
    "The decision table is approximated, and ours is the more pessimistic. " + TWO_INDICES,
    "With two indices the upper tail of biomass is too long for a stable mean, so the mean biomass of the good group "
    "and of all draws is not compared.",
    "The monthly tag model and the standardised catch rates cannot be rerun, since the monthly returns and the sets "
    "are not printed. Tests show that each recovers a known truth from simulated data.",
]
LEFT_OUT = [
    "The sensitivity cases of the biomass dynamics and tag models, which are shown only as figures; the model of tag "
    "reporting rates and the comparison of tag types; the stepwise choice of terms and interactions for commercial "
    "catch rates; and the halibut, shrimp and thornyhead surveys and trawl observer data.",
]


@functools.cache
def reference_case() -> Draws:
    return draw(SETTINGS, problem_for(SETTINGS, read_data("sablefish"), 0, 0))


def rows() -> list[Row]:
    return [*_petersen_rows(), _projection_row(), *_decision_rows()]


def _petersen_rows() -> list[Row]:
    table = read_data("sablefish").extra_tables["petersen"]
    ours, printed = petersen(table), published("sablefish", "petersen_case1")
    rates = published("sablefish", "tag_reporting_rates").set_index("year")["rate_2002_analysis"]
    later = published("sablefish", "tagging_biomass").query("model == 'petersen' and reporting_rates != 'case1'")
    ours_later = petersen(table.assign(reporting_rate=table["year"].map(rates))).set_index("year")["index"]
    return [
        Row(
            quantity="Petersen biomass, 1992-2002 (t)",
            published=printed["biomass_t"],
            ours=ours["index"],
            tolerance=0.001,
            relative=True,
        ),
        Row(
            quantity="the same with the reporting rates of 2002, 1995-2002 (t)",
            published=later["biomass_t"],
            ours=ours_later[later["year"]],
            tolerance=0.001,
            relative=True,
        ),
        Row(
            quantity="tags returned, allowing for losses",
            published=printed["recoveries_with_losses_tags"],
            ours=ours["returned"] / PETERSEN_TAG_SURVIVAL,
            decimals=1,
            tolerance=1,
        ),
        Row(
            quantity="exploitation rates",
            published=printed["exploitation_rate"],
            ours=ours["exploitation_rate"],
            tolerance=0.001,
            decimals=4,
        ),
    ]


def _printed(measure: str) -> pd.DataFrame:
    table = published("sablefish", "decision_table").dropna(subset="value")
    return table[(table["measure"] == "prob_increase") == (measure == "prob_increase")]


def _projection_row() -> Row:
    cells = _printed("mean_ratio").query("biomass_group == 'medium'")
    biomass_t, mortality = np.array([18_200.0]), np.array([0.08])
    ratios = [
        project(biomass_t, np.array([3775.0 * multiplier]), mortality, float(catch_t), 5)[0] / biomass_t[0]
        for multiplier, catch_t in zip(cells["production_multiplier"], cells["catch_t"], strict=True)
    ]
    return Row(
        quantity="projection alone: the medium group's 15 ratios B2008 / B2003",
        published=cells["value"],
        ours=ratios,
        tolerance=0.02,
        decimals=3,
        reason="One stock of 18,200 t with M = 0.08 stands for the group. Its production, 3,775 t, is fitted to these.",
    )


def _decision_rows() -> list[Row]:
    draws = reference_case()
    ours = decision_table(SETTINGS, draws)

    def cells(quantity: str, measure: str, which: str, tolerance: float | None, drawn_as: str = "") -> Row:
        both = _printed(measure).astype({"catch_t": float}).merge(ours, on=CELL).query(which)
        return Row(
            quantity=quantity,
            published=both["value"],
            ours=both[measure],
            tolerance=tolerance,
            decimals=2,
            reason=TWO_INDICES,
            drawn_as=drawn_as,
        )

    groups, everyone = ["poor", "medium"], "biomass_group == 'all'"
    as_fitted, higher = f"{everyone} and production_multiplier == 1", f"{everyone} and production_multiplier > 1"
    return [
        cells("P(B2008 > B2003) at 0; 2,000; 2,500; 3,000; 3,500 t", "prob_increase", as_fitted, 0.17, "as fitted"),
        cells("the same at 1.25 and 1.5 × production", "prob_increase", higher, 0.17, "higher production"),
        cells("mean B2008 / B2003 at 2,000; 2,500; 3,000; 3,500 t", "mean_ratio", as_fitted, 0.08),
        cells("the same at 1.25 and 1.5 × production, from 0 t", "mean_ratio", higher, 0.15),
        cells(
            "P(B2008 > B2003) in the 45 cells of single groups",
            "prob_increase",
            "biomass_group != 'all'",
            None,
            "by group",
        ),
        Row(
            quantity="mean B2003 of the poor; medium group (t)",
            published=published("sablefish", "biomass_2003").set_index("biomass_group")["mean_biomass_t"][groups],
            ours=[round(draws.biomass_t[draws.groups()[name], -1].mean(), -2) for name in groups],
            tolerance=0.1,
            relative=True,
            reason=TWO_INDICES,
        ),
    ]
