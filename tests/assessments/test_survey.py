"""The `survey` assessment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.diagnostics.methods import examine
from mse.errors import MseError
from mse.inputs.data import Survey
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from tests.assessments.examples import NAN, estimate, method, one_stock
from tests.support import outcome, scenario


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, 440), ({"years": 2}, 330), ({"years": 9}, 770 / 3), ({"q": 0.5}, 840)]
)
def test_the_forecast_is_the_mean_run_of_the_latest_surveyed_years(keys, expected):
    data = one_stock([100, 200, NAN, 400, NAN], [10, 20, 30, 40, 50])
    assert estimate("survey", data, **keys).forecast_t.item() == pytest.approx(expected)


def test_an_unsurveyed_year_repeats_the_last_run():
    found = estimate("survey", one_stock([NAN, 200, NAN, NAN], [0, 20, 30, 500]))
    assert_allclose(found.spawning_biomass_t[0, 0], [NAN, 200, 190, 0])


def test_it_fails_when_the_last_survey_is_too_old():
    data = one_stock([100, NAN, NAN])
    assert not estimate("survey", data, max_gap_years=2).failed.item()
    assert estimate("survey", data, max_gap_years=1).failed.item()
    assert "no forecast" in examine(method("survey", max_gap_years=1), data).warnings[0]


@pytest.mark.parametrize(
    ("other", "index_t", "expected"),
    [
        (Survey(name="known", q=0.5), [[100, 100], [NAN, 30]], [150, 60]),
        (Survey(name="overlaps", in_tonnes=False), [[100, 2], [NAN, 3]], [100, 150]),
        (Survey(name="in tonnes"), [[100, NAN], [NAN, 70]], [100, 70]),
        (Survey(name="has no scale", in_tonnes=False), [[100, NAN], [NAN, 3]], [100, 100]),
    ],
)
def test_several_surveys_are_put_on_one_scale(other, index_t, expected):
    data = one_stock(index_t, surveys=(Survey(name="dive", q=1.0), other))
    assert_allclose(estimate("survey", data).spawning_biomass_t[0, 0], expected)


def test_a_relative_index_alone_is_refused():
    with pytest.raises(MseError, match="needs an index in tonnes"):
        method("survey").check(one_stock([3, 4], surveys=(Survey(name="traps", in_tonnes=False),)))


def test_the_interval_of_spawners_is_lognormal():
    row = examine(method("survey"), one_stock([100])).estimates.iloc[0]
    assert_allclose([row.lower, row.upper], 100 * np.exp([-1.6449 * 0.3, 1.6449 * 0.3]), rtol=1e-4)


def test_the_interval_of_the_forecast_comes_from_past_errors():
    row = examine(method("survey"), one_stock([100, 200] * 8)).estimates.iloc[-1]
    assert (row.quantity, row.year) == ("forecast_t", 2017)
    assert_allclose([row.lower, row.value, row.upper], [100, 200, 400])


@pytest.mark.parametrize("lag_years", [0, 2])
def test_an_exact_survey_gives_the_last_run_that_has_arrived(lag_years):
    model = {"survey.sd": 0, "observation.lag_years": lag_years}
    arrays = outcome(model, {"assessment": {"kind": "survey"}}).arrays
    assert_allclose(arrays["forecast_t"][:, 1 + lag_years :], arrays["prefishery_biomass_t"][:, : -1 - lag_years])


def test_two_surveys_halve_the_variance():
    data = one_stock([[100, 100]], surveys=(Survey(name="dive", q=1.0), Survey(name="surface", q=1.0)))
    row = examine(method("survey"), data).estimates.iloc[0]
    assert np.log(row["upper"] / 100) == pytest.approx(1.645 * 0.3 / np.sqrt(2), rel=1e-3)


@pytest.mark.parametrize(
    "model",
    [
        {"fleets": [{"name": "trawl", "catches": "all", "age_samples": 100}]},
        {"survey.measures": "eggs", "eggs_per_fish": np.linspace(5e3, 4e4, 9).tolist()},
    ],
    ids=["immature catch", "eggs"],
)
def test_the_loop_gives_it_the_ages_that_advice_would_have(model):
    study = scenario(model, {"assessment": {"kind": "survey"}}, years=3)
    prepared, procedure = PreparedModel.of(study, "base"), study.procedures["rule"].procedure
    tested, with_all = (run_loop(prepared, prepared.world([1]), procedure, observe_all=each) for each in (False, True))
    assert_allclose(tested.arrays["tac_t"], with_all.arrays["tac_t"])
