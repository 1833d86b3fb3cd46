"""Made-up stocks on which the fit once went wrong. Their data come from a model that shares no code with ours."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.assessments.catch_at_age import CatchAtAge
from mse.batches.fits import prepared_outside_a_run
from mse.inputs.data import Fleet
from mse.simulation.loop import run_loop
from tests.assessments.stocks import best_fit
from tests.support import case

HELD = {"mortality": "constant", "recruitment_sd": 0.8}


def tac_t(folder, data="data", **top_level):
    study = mse.load_scenario(folder / "study.toml", overrides={"format": 1} | top_level)
    return mse.advise(study, data=folder / data, procedure="caa")["tac_t"].item()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("keys", [{}, {"format": 2, "procedures.caa.assessment.recruitment_sd": 0.8}])
def test_a_cold_fit_does_not_stop_where_selectivity_has_run_flat(keys, tmp_path):
    folder = case("false-optimum", tmp_path)
    assert tac_t(folder, **keys) == pytest.approx(1723, rel=0.01)
    assert best_fit(mse.read_data(folder / "data"), **HELD).unfished_rate == pytest.approx(0.406, abs=0.002)


def test_m_by_age_enters_the_fit_so_that_nothing_jumps(tmp_path):
    study = mse.load_scenario(case("m-by-age-step", tmp_path) / "study.toml")
    prepared = prepared_outside_a_run(study)["by-age"]
    world = prepared.world(range(1, 101))
    np.testing.assert_allclose(world.past[-1].opening.mortality[0, 0], [0.8, 0.5, 0.3, 0.3, 0.3, 0.3], atol=0.001)
    arrays = run_loop(prepared, world, study.procedures["none"].procedure).arrays
    assert (arrays["spawning_biomass_t"][:, -10:] / world.biology.b0_t[:, None]).mean() == pytest.approx(1, abs=0.15)


def test_the_catch_at_age_gives_the_selectivity_of_a_fleet_with_no_samples(tmp_path):
    data = mse.read_data(case("table-unused", tmp_path) / "data")
    counted = data.catch_at_age_millions[0, 0] / data.catch_at_age_millions[0, 0].sum(axis=-1, keepdims=True)
    used, unused = (
        best_fit(each, selectivity="free", **HELD) for each in (data, replace(data, catch_at_age_millions=None))
    )
    misses = [np.abs((each.age_shares[0, :, 0] - counted).mean(axis=0)).max() for each in (used, unused)]
    assert misses[0] < 0.01 < misses[1]


def test_the_catch_at_age_may_be_the_only_source_of_ages(tmp_path):
    folder = case("table-unused", tmp_path)
    both = best_fit(mse.read_data(folder / "data"), **HELD)
    (folder / "data" / "ages.csv").unlink()
    alone = best_fit(mse.read_data(folder / "data"), **HELD)
    np.testing.assert_allclose(alone.spawning_biomass_t, both.spawning_biomass_t, rtol=0.15)
    study = mse.load_scenario(folder / "study.toml", overrides={"years": 3})
    prepared = prepared_outside_a_run(study)["base"]
    arrays = run_loop(prepared, prepared.world(range(1, 3)), study.procedures["twenty"].procedure).arrays
    assert not arrays["assessment_failed"].any()


def test_the_catch_at_age_does_not_count_twice_beside_the_samples_behind_it(tmp_path):
    data = mse.read_data(case("false-optimum", tmp_path) / "data")
    raised = replace(data, catch_at_age_millions=0.1 * data.age_counts[:, :, :, 0])
    np.testing.assert_array_equal(*(CatchAtAge.read({}).start()(each).forecast_t for each in (data, raised)))


@pytest.mark.filterwarnings("ignore")
def test_each_sample_has_its_own_plus_group(tmp_path):
    folder = case("plus-group", tmp_path)
    assert tac_t(folder, "control") == pytest.approx(1347, rel=0.005)
    # The TAC is on the rule's slope, where 1% in B0 is 5% in it, so the fits themselves are compared.
    control, early = (best_fit(mse.read_data(folder / name), **HELD) for name in ("control", "early-years"))
    assert early.unfished_rate == pytest.approx(0.4, abs=0.008)  # 0.425 if the early samples had no old fish
    assert early.prefishery_biomass_t[0, -1] == pytest.approx(control.prefishery_biomass_t[0, -1], rel=0.01)


def test_a_stock_that_starts_at_age_0_is_fitted(tmp_path):
    fitted = best_fit(mse.read_data(case("age-zero", tmp_path) / "data"), mortality="constant")
    assert fitted.unfished_rate == pytest.approx(0.4, abs=0.05)
    assert fitted.b0_t == pytest.approx(50_000, rel=0.2)


@pytest.mark.filterwarnings("ignore")
def test_a_survey_sees_the_stock_at_its_own_time(tmp_path):
    assert tac_t(case("survey-timing", tmp_path)) == pytest.approx(4642, rel=0.03)


def test_a_fleet_that_catches_immature_fish(tmp_path):
    folder = case("immature-catch", tmp_path)
    data = mse.read_data(folder / "data")
    fitted = best_fit(replace(data, fleets=(Fleet(name="seine", catches="all"),)), **HELD)
    assert fitted.unfished_rate == pytest.approx(0.35, abs=0.03)
    errors = fitted.spawning_biomass_t[0] / pd.read_csv(folder / "truth.csv")["spawning_biomass_t"] - 1
    assert errors.abs().median() < 0.1  # half of the survey's SD
