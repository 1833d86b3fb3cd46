"""Whatever the procedure and the data, the loop's first TAC is the one that `advise` gives."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.api.advice import give_advice
from mse.conditioning.fit import fit_model
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from tests.support import ROOT

CASE = ROOT / "tests" / "cases" / "newer-data"  # 2000 to 2024, with weights for 2025
STOCKS = ("north", "south")
ASSESSMENTS = [{"kind": "survey", "years": 2}, {"kind": "escapement"}, {"kind": "kamishak-asa"}]
CATCH_AT_AGE = {"kind": "catch-at-age", "mortality": "constant"}
RULES = [
    {"kind": "constant-catch", "catch_t": 3_000},
    {"kind": "constant-rate", "rate": 0.2},
    {"kind": "constant-rate", "rate": 0.1, "basis": "last-year"},
    {"kind": "cutoff", "rate": 0.2, "cutoff_kt": 20},
    {"kind": "surplus", "rate": 0.3, "cutoff_t": 10_000},
    {"kind": "hockey-stick", "rate": 0.2, "lower_rate": 0.1, "lower_t": 10_000, "upper_t": 60_000},
    {"kind": "index-target", "target_years": [2005, 2015]},
    {"kind": "index-slope", "max_gap_years": 1},
]
LIMITS = {"cap_t": 3_500, "min_tac_t": 2_500, "max_increase": 0.1, "max_decrease": 0.1, "reopen_after_years": 3}


def pick(random, options):
    return options[random.integers(len(options))]


def draw_data(random, folder):
    """With or without a closure, late surveys, past advice and next year's weights."""
    shutil.copytree(CASE / "data", folder)
    catch, index, weights = (pd.read_csv(folder / f"{name}.csv") for name in ("catch", "index", "weights"))
    catch.loc[catch["year"] > pick(random, [2021, 2024, 2024]), "catch_t"] = 0
    index["index_t"] *= random.lognormal(0, 0.1, len(index))
    catch.to_csv(folder / "catch.csv", index=False)
    index[index["year"] <= pick(random, [2022, 2024, 2024])].to_csv(folder / "index.csv", index=False)
    weights[weights["year"] <= pick(random, [2024, 2025])].to_csv(folder / "weights.csv", index=False)
    if len(years := np.arange(pick(random, [2020, 2021, 2024, 2025, 2025]), 2025)):
        advice = {
            "tac_t": random.choice([0, 2_000, 9_000], len(years)),
            "forecast_t": random.uniform(5e3, 5e4, len(years)),
        }
        pd.DataFrame({"year": years} | advice).to_csv(folder / "advice.csv", index=False)


def draw_rule(random):
    return pick(random, RULES) | {key: value for key, value in LIMITS.items() if random.random() < 0.3}


def draw_procedure(random):
    procedure = {
        "assessment": CATCH_AT_AGE if random.random() < 0.15 else pick(random, ASSESSMENTS),
        "rule": draw_rule(random),
        "assess_every_years": pick(random, [1, 1, 2, 3]),
        "on_failure": pick(random, ["last-tac", "close"]),
    }
    if procedure["assessment"] == CATCH_AT_AGE and random.random() < 0.5:
        procedure["rule"] = {"kind": "fishing-mortality", "f": 0.2, "ages": [3, 6], "trigger_kt": 40}
    if procedure["assessment"]["kind"] in ("escapement", "catch-at-age") and random.random() < 0.5:
        procedure["forecast"] = {"kind": "category"}
    pool = {"coast": {"stocks": list(STOCKS), "split": "biomass"}}
    return procedure | pick(random, [{}, {"stock_rules": {"north": draw_rule(random)}}, {"pools": pool}])


def load(folder, reading, procedures):
    model = {"data": {stock: str(folder / stock) for stock in STOCKS}, "reading": reading}
    overrides = {f"operating_models.fit.{key}": value for key, value in model.items()}
    return mse.load_scenario(CASE / "study.toml", overrides=overrides | {"years": 1, "procedures": procedures})


@pytest.fixture(scope="module")
def fit():
    """The first TAC rests on the data alone, so one fit serves as the truth for all of them."""
    by_stock = {"operating_models.fit.data": dict.fromkeys(STOCKS, "data")}
    entry = mse.load_scenario(CASE / "study.toml", overrides=by_stock).operating_models["fit"]
    return fit_model(entry.model, entry.data)


@pytest.mark.parametrize("seed", range(8))
def test_the_loops_first_tac_is_that_of_advise(tmp_path, fit, seed):
    random = np.random.default_rng(seed)
    for stock in STOCKS:
        draw_data(random, tmp_path / stock)
    (tmp_path / "surveys.csv").write_text("survey,q\nsurvey,1.5\n", encoding="utf-8")
    readings = [{}, {"add": str(tmp_path / "surveys.csv")}, {"maturity": [0.1, 0.6, 0.9, 1, 1, 1, 1, 1, 1]}]
    study = load(tmp_path, pick(random, readings), {f"p{at}": draw_procedure(random) for at in range(5)})
    prepared = PreparedModel.of(study, "fit", fit)
    for name, entry in study.procedures.items():
        loop_t = run_loop(prepared, prepared.world(range(1, 3)), entry.procedure).arrays["tac_t"][:, 0]
        advised_t = give_advice(study, pick(random, [None, tmp_path]), name).table["tac_t"]
        assert_allclose(entry.procedure.units.total(loop_t), [advised_t] * 2, rtol=1e-6, err_msg=str(entry.cell.keys))
