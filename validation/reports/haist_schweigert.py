"""Haist and Schweigert (2009), from DFO's files of 2011 cut at 2008, which are close to their data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import mse
from herring_common.arrays import Floats
from herring_common.tables import Context
from mse.assessments.catch_at_age.model import Prediction
from mse.conditioning.fit import fit_model
from mse.conditioning.fitted_keys import FittedModel
from operating_models.published_movement import PUBLISHED_MATRICES
from validation.agencies import STOCK_FILES, dfo_file
from validation.rows import Row, published

TITLE = "BC five-stock model of 2009"
YEAR = 2009
SUMMARY = (
    "B0, depletion, q, M, movement and tag survival in four of its runs, within wide tolerances.",
    "PRD's B0 under random-walk M, and the posterior.",
)
MEASURE = "B0 (t)"
NOT_REPRODUCED = [
    "PRD's B0 under random-walk M, and so its depletion: it trades off against steepness along a nearly flat ridge.",
    "The posterior of Table 19, whose chain the authors say had not converged.",
]
LEFT_OUT = ["The runs other than Base-ConstM, Base, Mdd-R1 and BaseT, among them those with six areas."]

STOCKS = tuple(STOCK_FILES)
RECRUITMENT_SD = 0.8  # as the published runs held it
READING = {"last_year": 2008, "maturity": [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]}
BASE = {"mortality": {"kind": "random-walk"}, "recruitment": {"kind": "beverton-holt"}}
RUNS: dict[str, dict[str, Any]] = {
    "Base-ConstM": BASE | {"mortality": {"kind": "constant"}},
    "Base": BASE,
    "Mdd-R1": {
        "mortality": {"kind": "density-dependent"},
        "recruitment": {"kind": "ricker"},
        "fit": {"shared": ["strength", "steepness"]},
    },
    "BaseT": BASE | {"movement": {"kind": "markov"}, "reading": READING | {"add": "bc-herring/tags"}},
}
# Wide, since the report prints neither its data nor their weights. Those of B0 are shares of the published value.
TOLERANCES = {
    "Base-ConstM": {"b0_t": 0.15, "q_early": 0.05, "mean_annual_mortality_fraction": 0.03},
    "Base": {"b0_t": 0.15, "depletion_2008": 0.04},
    "Mdd-R1": {"b0_t": 0.30, "depletion_2008": 0.06},
}
MOVEMENT_TOLERANCES = {"QCI": 0.05, "PRD": 0.01, "CC": 0.03, "SOG": 0.01, "WCVI": 0.02}
WORDS = {
    "b0_t": "B0 (t)",
    "q_early": "q of the surface survey",
    "mean_annual_mortality_fraction": "share dying in a year",
    "depletion_2008": "depletion in 2008",
}
UNPRINTED = "The report prints neither its data nor their weights."


def rows() -> list[Row]:
    return [row for run in RUNS for row in rows_of(run)]


def rows_of(run: str) -> list[Row]:
    files = {stock: str(dfo_file(f"2011/{name}")) for stock, name in STOCK_FILES.items()}
    keys: dict[str, Any] = {"data": files, "reading": READING} | RUNS[run]
    keys["fit"] = keys.get("fit", {}) | {"recruitment_sd": RECRUITMENT_SD}
    data = mse.read_data(files, reading=keys["reading"])
    fitted = fit_model(
        FittedModel.read(keys, Context(stocks=STOCKS, ages=tuple(data.ages.tolist()))), data
    ).at_optimum()
    if data.tags is None:
        return list(_stock_rows(run, fitted))
    groups = list(zip(np.array(STOCKS)[data.tags.release_stock], data.tags.release_year, strict=True))
    return [*_movement_rows(fitted), *_survival_rows(fitted, groups)]


def _ours(fitted: Prediction) -> dict[str, Floats]:
    return {
        "b0_t": fitted.b0_t,
        "q_early": fitted.q[:, 0],
        "mean_annual_mortality_fraction": 1 - np.exp(-fitted.mortality[:, :-1, -1]).mean(axis=1),
        "depletion_2008": fitted.spawning_biomass_t[:, -1] / fitted.b0_t,
    }


def _stock_rows(run: str, fitted: Prediction) -> Iterator[Row]:
    printed = published("catch-at-age", "estimates_2009").query("run == @run").set_index(["quantity", "stock"])["value"]
    groups = [[stock for stock in STOCKS if stock != "PRD"], ["PRD"]] if run == "Base" else [list(STOCKS)]
    for quantity, tolerance in TOLERANCES[run].items():
        for stocks in groups:
            yield Row(
                quantity=f"{run}: {WORDS[quantity]}, {', '.join(stocks)}",
                published=printed[quantity][stocks],
                ours=pd.Series(_ours(fitted)[quantity], STOCKS)[stocks],
                tolerance=None if stocks == ["PRD"] else tolerance,
                relative=quantity == "b0_t",
                decimals=0 if quantity == "b0_t" else 2,
                drawn_as=(f"{run}, PRD" if stocks == ["PRD"] else run) if quantity == "b0_t" else "",
                reason=f"{UNPRINTED} The data hardly determine PRD's B0." if stocks == ["PRD"] else UNPRINTED,
            )
    if run == "Mdd-R1":
        yield Row(
            quantity=f"{run}: strength and steepness",
            published=[printed["chi", "ALL"], printed["steepness", "ALL"]],
            ours=[fitted.strength[0], fitted.steepness[0]],
            decimals=2,
            reason="Both move with the prior on steepness. We count it once; the report may count it by stock.",
        )


def _movement_rows(fitted: Prediction) -> Iterator[Row]:
    for stock, shares in zip(STOCKS, fitted.movement, strict=True):
        yield Row(
            quantity=f"BaseT: movement from {stock} to {', '.join(STOCKS)}",
            published=PUBLISHED_MATRICES["BaseT"][stock],
            ours=shares,
            tolerance=MOVEMENT_TOLERANCES[stock],
            decimals=3,
            reason=UNPRINTED,
        )


def _survival_rows(fitted: Prediction, groups: list[tuple[str, int]]) -> Iterator[Row]:
    printed = published("catch-at-age", "tag_survival").set_index(["stock", "year"])["tag_survival"].loc[groups]
    in_qci = np.array([stock == "QCI" for stock, _ in groups])
    for words, chosen, tolerance in (("QCI", in_qci, 0.30), ("the other stocks", ~in_qci, 0.15)):
        yield Row(
            quantity=f"BaseT: tagging survival in {words}",
            published=printed[chosen],
            ours=fitted.tag_survival[chosen],
            tolerance=tolerance,
            relative=True,
            decimals=3,
            reason=UNPRINTED,
        )
