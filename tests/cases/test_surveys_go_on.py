"""Every survey of a fitted model's data that is still running goes on as it was."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.batches.fits import prepared_outside_a_run
from mse.errors import MseError
from mse.simulation.loop import run_loop
from tests.support import case


def projected(folder, model="fit", replicates=40, **keys):
    """The arrays and the data under the study's first procedure, and which of the data's years are projected."""
    overrides = {f"operating_models.{model}.{key}": value for key, value in keys.items()}
    study = mse.load_scenario(folder / "study.toml", overrides=overrides)
    prepared, procedure = prepared_outside_a_run(study)[model], next(iter(study.procedures.values())).procedure
    outcome = run_loop(prepared, prepared.world(range(1, replicates + 1)), procedure, observe_all=True)
    return outcome.arrays, outcome.data, outcome.data.years >= study.first_year


@pytest.mark.parametrize("source", ["data", "swapped"])
def test_each_stock_keeps_its_own_survey(source, tmp_path):
    arrays, data, future = projected(case("survey-by-stock", tmp_path), data=source, fit={"recruitment_sd": 0.8})
    surveyed = np.isfinite(data.index_t[0])
    assert_array_equal(surveyed[:, future].all(axis=1), surveyed[:, ~future].any(axis=1))
    assert surveyed[:, future].any(axis=1).sum() == 2
    assert arrays["catch_t"][..., data.stocks.index("north")].mean() == pytest.approx(4800, rel=0.1)


def test_two_surveys_both_go_on_whatever_the_order_of_their_rows(tmp_path):
    folder = case("two-surveys", tmp_path)
    (first, data, future), (last, _, _) = (projected(folder, model) for model in ("dive-first", "dive-last"))
    assert data.index_t.shape[-1] == 2 and np.isfinite(data.index_t[:, :, future]).all()
    assert_array_equal(first["tac_t"], last["tac_t"])


def test_a_triennial_survey_keeps_its_rhythm_unless_it_is_given_another(tmp_path):
    folder = case("triennial-survey", tmp_path)
    _, data, future = projected(folder, replicates=2)
    years = data.years[np.isfinite(data.index_t[0, 0, :, 0])]
    assert set(np.diff(years)) == {3} and years[-1] > data.years[-1] - 3
    assert np.isfinite(projected(folder, replicates=2, survey={"every_years": 1})[1].index_t[:, :, future]).all()


def test_a_survey_with_ages_alone_goes_on_ageing_its_fish(tmp_path):
    _, data, future = projected(case("ages-only-survey", tmp_path), "test-fishery", replicates=1)
    (at,) = np.flatnonzero(np.isnan(data.index_t[0, 0, ~future]).all(axis=0))
    assert np.isnan(data.index_t[..., at]).all()
    assert_array_equal(data.age_counts[0, 0, future, len(data.fleets) + at].sum(axis=-1), 200)


def test_a_stock_with_an_age_0_runs_without_a_step(tmp_path):
    arrays, data, future = projected(case("age-zero", tmp_path))
    assert data.ages[0] == 0 and np.isfinite(arrays["tac_t"]).all()
    last_t, next_t = data.index_t[0, 0, ~future, 0][-3:], data.index_t[:, 0, future, 0][:, 0]
    assert 0.6 < np.median(next_t) / last_t.mean() < 1.6


def test_a_fitted_model_may_start_a_survey_but_not_mistype_or_redefine_one(tmp_path):
    folder = case("triennial-survey", tmp_path)
    arrays, data, future = projected(folder, replicates=2, surveys={"sonar": {"q": 0.5, "sd": 0}})
    assert np.isnan(data.index_t[:, :, ~future, 1]).all()
    assert_allclose(data.index_t[:, 0, future, 1], 0.5 * arrays["spawning_biomass_t"][..., 0])
    name = data.surveys[0].name
    with pytest.raises(MseError, match=f'no survey of this name. Did you mean "{name}"'):
        projected(folder, surveys={f"{name}s": {"sd": 0.1}})
    with pytest.raises(MseError, match="measures: the data say otherwise"):
        projected(folder, surveys={name: {"measures": "biomass"}})


def test_samples_go_on_with_the_plus_group_of_their_last(tmp_path):
    folder = case("plus-group", tmp_path)
    _, data, future = projected(folder, replicates=1, data="early-years")
    assert np.isnan(data.oldest_aged[:, :, future]).all() and data.age_counts[:, :, future, :, -1].any()

    last_year = int(data.years[np.isfinite(data.oldest_aged[0, 0]).any(axis=-1)][-1])
    _, data, future = projected(folder, replicates=1, data="early-years", reading={"last_year": last_year})
    counts, sizes = data.age_counts[0, 0, future], data.age_counts[0, 0, ~future][-1].sum(axis=-1)
    assert not counts[..., data.ages > 6].any() and (data.oldest_aged[0, 0, future][:, sizes > 0] == 6).all()
    assert_allclose(counts.sum(axis=-1), np.tile(sizes, (3, 1)), atol=1)
