"""The `category` and `trawl-survey` forecasts, alone and in the loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from mse.assessments.thirds import breakpoints, means_of_thirds
from mse.errors import MseError
from mse.procedures.forecasts.regression import Regression
from tests.assessments.examples import NAN, forecast_t
from tests.support import outcome, scenario


def with_recruits(millions):
    return pytest.approx(1500 + 50 * millions)


def test_thirds_share_a_year_on_their_border():
    assert_allclose(means_of_thirds(np.array([6, 1, NAN, 2, 5, 3, 4])), [1.5, 3.5, 5.5])
    assert_allclose(means_of_thirds(np.array([0.0, 4, 8, 12])), [1, 6, 11])
    assert np.isnan(means_of_thirds(np.array([NAN]))).all()


def test_breakpoints_are_numpys_quantiles():
    values = np.random.default_rng(1).lognormal(size=(50, 20))
    values[values > 2] = NAN
    assert_allclose(breakpoints(values), np.nanquantile(values, [0.33, 0.67], axis=-1).T)


@pytest.mark.parametrize(
    ("recruits", "keys", "expected"),
    [
        ([1, 2, 3, 4, 5, 6, 7, 8, 9], {}, 8),
        ([9, 8, 7, 6, 5, 4, 3, 2, 1], {}, 2),
        ([9, 8, 7, 6, 5, 3, 4, 2, 1], {}, 5),
        ([9, 8, 7, 6, 5, 4, 3, NAN, 2, 1], {}, 2),
        ([1, 2, 3, 4, 5, 6, 7, 8, 9], {"choice": "poor"}, 2),
        ([1, 2, 3, 4, 5, 6, 7, 8, 9], {"choice": "average"}, 5),
        ([7], {}, 7),
    ],
)
def test_the_category_is_average_unless_three_years_agree(recruits, keys, expected):
    assert forecast_t("category", recruits, 1, **keys) == with_recruits(expected)


RECRUITS = np.array([4.0, 1, 9, 2, 8, 3, 7, 5, 6])


def exact_trawl(next_recruits, slope=2.0):
    """Half of the recruits spawn, beside 10 million adults."""
    return expit(0.3 + slope * np.log(np.append(RECRUITS[1:], next_recruits) / 20))


def test_an_exact_trawl_gives_the_true_recruits():
    assert forecast_t("trawl-survey", RECRUITS, 10, exact_trawl(40)) == with_recruits(40)
    assert forecast_t("trawl-survey", RECRUITS, 10, exact_trawl(40), as_category=True) == with_recruits(8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("trawl", "keys"),
    [
        (exact_trawl(40), {"min_pairs": 9}),
        (exact_trawl(40, slope=-1), {}),
        ([0.3] * 8 + [0.6], {}),
        *(([*exact_trawl(40)[:-1], last], {}) for last in (NAN, 0, 1)),
    ],
)
def test_the_trawl_falls_back_on_average_recruitment(trawl, keys):
    assert forecast_t("trawl-survey", RECRUITS, 10, trawl, **keys) == with_recruits(5)


def test_the_regression_recovers_a_line_when_both_sides_err_in_proportion():
    truth, x_error, y_error = np.random.default_rng(1).normal(size=(3, 20_000))
    line = Regression.of(truth + 0.5 * x_error, 1 + 0.8 * (truth + 0.5 * y_error))
    assert_allclose([line.slope, line.intercept], [0.8, 1], atol=0.015)


def in_loop(forecast, model=None, assessment="escapement", replicates=40):
    model = {"survey": {"sd": 0.1, "age_samples": 400}, "recruitment.sd": 0.8, **(model or {})}
    procedure = {"assessment": {"kind": assessment}} | ({"forecast": forecast} if forecast else {})
    return outcome(model, procedure, replicates=replicates).arrays


def log_error(arrays):
    return np.sqrt(np.mean(np.log(arrays["forecast_t"] / arrays["prefishery_biomass_t"]) ** 2))


def test_a_better_category_takes_more_fish():
    poor, average, good = (in_loop({"kind": "category", "choice": one}) for one in ("poor", "average", "good"))
    assert poor["catch_t"].mean() < average["catch_t"].mean() < good["catch_t"].mean()
    assert poor["spawning_biomass_t"].mean() > average["spawning_biomass_t"].mean() > good["spawning_biomass_t"].mean()
    assert_allclose(average["forecast_t"], in_loop(None)["forecast_t"])


def test_following_recent_categories_helps_when_recruitment_persists():
    model = {"recruitment.autocorrelation": 0.9}
    recent, average = (in_loop({"kind": "category", "choice": one}, model) for one in ("recent", "average"))
    assert log_error(recent) < log_error(average)


def test_a_sharper_trawl_forecasts_better():
    sharp, blunt = (log_error(in_loop({"kind": "trawl-survey"}, {"trawl": {"sd": sd}})) for sd in (0.1, 2))
    assert sharp < log_error(in_loop({"kind": "category", "choice": "average"})) < blunt


def test_the_trawls_own_bias_is_learnt_away():
    plain, biased = ({"trawl": {"sd": 0, **line}} for line in ({}, {"intercept": -1, "slope": 0.5}))
    assert_allclose(
        *(in_loop({"kind": "trawl-survey"}, model, replicates=3)["forecast_t"] for model in (plain, biased))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("assessment", "forecast"),
    [("survey", None), ("escapement", {"kind": "category"}), ("escapement", {"kind": "trawl-survey", "min_pairs": 3})],
)
def test_patchy_data_give_each_replicate_its_own_answer(assessment, forecast):
    model = {"trawl": {"sd": 0.4}, "survey": {"missed_chance": 0.3, "age_samples": 20}, "history.years": 0}
    alone, many = (in_loop(forecast, model, assessment, replicates) for replicates in (1, 30))
    assert_array_equal(alone["forecast_t"], many["forecast_t"][:1])
    assert_array_equal(np.isnan(many["forecast_t"]), many["assessment_failed"])
    assert many["assessment_failed"][:, 0].all() and many["assessment_failed"][:, -1].mean() < 0.1


@pytest.mark.parametrize(
    ("assessment", "forecast", "message"),
    [
        ({"kind": "survey"}, {"kind": "category"}, "estimates none"),
        ({"kind": "escapement"}, {"kind": "trawl-survey"}, "needs the table `trawl`"),
        ({"kind": "escapement"}, {"kind": "category", "age": 2}, "no fish under age 3"),
    ],
)
def test_a_forecast_that_cannot_work_is_refused_before_the_run(assessment, forecast, message):
    with pytest.raises(MseError, match=message):
        scenario(procedure={"assessment": assessment, "forecast": forecast})
