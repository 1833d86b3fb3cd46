"""The loop and `advise` read the same data, and a rule's limits hold on every path."""

from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.api.advice import give_advice
from mse.conditioning.fit import fit_model
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from tests.support import case, command


def loop(study, procedure):
    """Arrays [replicate, year]."""
    prepared = PreparedModel.of(
        study, "fit", fit_model(study.operating_models["fit"].model, study.operating_models["fit"].data)
    )
    arrays = run_loop(prepared, prepared.world(range(1, 3)), study.procedures[procedure].procedure).arrays
    return {name: values[:, :, 0] for name, values in arrays.items()}


def advised_t(study, procedure, data=None):
    return give_advice(study, data, procedure).table["tac_t"].item()


def test_advice_takes_the_q_that_the_scenario_adds(tmp_path):
    folder = case("advise-reading", tmp_path)
    study, right_t = mse.load_scenario(folder / "study.toml"), 0.2 * (33_680 / 2 + 3_288)
    assert_allclose(loop(study, "survey")["tac_t"][:, 0], right_t, atol=0.5)
    assert_allclose([advised_t(study, None), advised_t(study, None, folder / "data")], right_t, atol=0.5)
    printed = command("advise", "advise-reading/study.toml", "--data", "advise-reading/data", cwd=tmp_path).stdout
    assert ["TAC", "(t)", "4,026"] in map(str.split, printed.splitlines())


def test_a_tac_from_the_data_stands_under_the_cap_until_the_datas_cycle_comes_round(tmp_path):
    study = mse.load_scenario(case("cap-skipped", tmp_path) / "study.toml")
    arrays = loop(study, "capped")
    assert_array_equal(arrays["tac_t"][:, :2], 2_000)
    assert arrays["tac_t"].max() <= 2_000
    assert pd.notna(arrays["forecast_t"][0]).tolist() == [False, False, True] * 2  # 2021, 2024, 2027, 2030
    row = give_advice(study, None, "capped").table.iloc[0]
    assert (row["standing_tac_t"], row["after_cap_t"], row["tac_t"]) == (9_000, 2_000, 2_000)


def test_a_rule_with_no_assessment_applies_every_year(tmp_path):
    study = mse.load_scenario(case("cap-skipped", tmp_path) / "study.toml")
    assert not loop(study, "closed")["tac_t"].any()
    with pytest.warns(UserWarning, match="`assess_every_years` is unused"):
        assert mse.advise(study, procedure="closed")["tac_t"].item() == 0


def test_a_fishery_that_the_data_show_as_closed_waits(tmp_path):
    study = mse.load_scenario(case("reopening", tmp_path) / "study.toml")
    arrays = loop(study, "slow")
    assert (arrays["forecast_t"][:, :3] > 15_000).all()
    assert not arrays["tac_t"][:, :2].any() and arrays["tac_t"][:, 2].all()
    row = give_advice(study, None, None).table.iloc[0]
    assert (round(row["rule_tac_t"]), row["tac_t"]) == (5_566, 0)


def test_the_loops_first_year_gets_next_years_weights(tmp_path):
    """The case gives 3,379 t with them and 4,828 t without. Both came from a false optimum, so their ratio counts."""
    study = mse.load_scenario(case("newer-data", tmp_path) / "study.toml", overrides={"format": 1})
    without = replace(study.operating_models["fit"].data, next_weight_g=None)
    assert_allclose(loop(study, "caa")["tac_t"][:, 0], advised_t(study, None), rtol=1e-9)
    assert_allclose(advised_t(study, None) / advised_t(study, None, without), 3_379 / 4_828, rtol=0.005)
