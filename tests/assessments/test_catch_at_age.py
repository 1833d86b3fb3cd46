"""`catch-at-age` on the operating model's data."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from mse.assessments.catch_at_age import assessor
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum, refit_holding
from mse.assessments.catch_at_age.parameters import Parameter
from mse.errors import MseError
from mse.inputs.data import Survey
from tests.assessments.stocks import FLEETS, assessment
from tests.support import outcome

SHARP = {"survey.sd": 0.01, "survey.age_samples": 100_000, "fleets": [f | {"age_samples": 100_000} for f in FLEETS]}


@pytest.fixture(autouse=True)
def no_first_fit_is_remembered():
    assessor.first_fits.cache_clear()
    yield
    assessor.first_fits.cache_clear()


@functools.cache
def plain_data():
    return outcome({"fleets": FLEETS}, years=8, replicates=3).data


def fitted_alone(data, **keys):
    model = Model(assessment(data, **keys).model_form.for_stock(0), data.replicate(0).select(["north"]))
    return find_optimum(model)


@pytest.mark.parametrize(
    ("truth", "keys"),
    [
        ({}, {"mortality": "constant"}),
        ({"mortality": {"kind": "random-walk", "rate": 0.4}}, {"mortality": "random-walk"}),
        (
            {
                "mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 0.6},
                "recruitment": {"kind": "ricker", "steepness": 1.0, "sd": 0.5},
            },
            {"mortality": "density-dependent", "recruitment": "ricker"},
        ),
        ({"mortality.by_age": np.exp(0.1 * np.arange(-4, 5)).tolist()}, {"mortality": "by-age"}),
    ],
)
def test_sharp_data_give_the_true_biomass(truth, keys):
    known = outcome(SHARP | truth, years=12, replicates=2)
    estimate = assessment(known.data, age_overdispersion=0.0, **keys).start()(known.data)
    assert not estimate.failed.any()
    true_t = np.moveaxis(known.arrays["spawning_biomass_t"], 1, 2)
    np.testing.assert_allclose(estimate.spawning_biomass_t[..., -12:], true_t, rtol=0.04)  # 4 survey SDs


def test_sharp_data_give_the_true_m_q_and_selectivity():
    data = outcome(SHARP | {"survey.q": 0.5}, years=12, replicates=1).data
    optimum = fitted_alone(data, mortality="constant", q="estimated", age_overdispersion=0.0)
    fitted = optimum.model.predict(optimum.x)
    np.testing.assert_allclose([fitted.unfished_rate[0], fitted.q[0, 0]], [0.4, 0.5], rtol=0.05)
    np.testing.assert_allclose([fitted.midpoint[0], fitted.slope[0]], [[2.5, 3.5, 125], [2, 2, 0.08]], rtol=0.05)


def test_availability_is_found_where_the_stated_maturity_is_wrong():
    data = outcome({"survey.sd": 0.01, "survey.age_samples": 100_000}, years=12, replicates=1).data
    wrong = replace(data, maturity=np.tile([0.6, 0.6, 1, 1, 1, 1, 1, 1, 1], (2, 1)))
    optimum = fitted_alone(wrong, mortality="constant", availability="by-year", age_overdispersion=0.0)
    availability = np.median(optimum.model.predict(optimum.x).maturity[0], axis=0)
    np.testing.assert_allclose(availability[:2], [0.25, 0.9], atol=0.05)


def test_m_by_decade_and_one_q():
    data = plain_data()
    two = {key: np.repeat(getattr(data, key), 2, axis=3) for key in ("index_t", "index_sd")}
    counts = np.pad(data.age_counts, [(0, 0)] * 3 + [(0, 1), (0, 0)])
    data = replace(data, surveys=(Survey(name="a"), Survey(name="b", q=1.0)), age_counts=counts, **two)
    optimum = fitted_alone(data, mortality="by-decade", q="one")
    fitted = optimum.model.predict(optimum.x)
    assert np.flatnonzero(np.diff(fitted.mortality_rate[0])).tolist() == [9, 19, 29]
    assert fitted.q[0, 0] == fitted.q[0, 1] != 1


def test_a_long_lived_stock_of_another_size():
    ages = np.arange(2, 31)
    truth = {
        "b0_t": {"north": 40.0, "south": 4e7},
        "ages": [2, 30],
        "weight_g": (5000 * (1 - np.exp(-0.2 * ages)) ** 3).tolist(),
        "maturity": (1 / (1 + np.exp(5 - ages))).tolist(),
        "mortality.rate": 0.08,
        "history.harvest_rate": 0.05,
        "survey": {"sd": 0.05, "age_samples": 500},
    }
    known = outcome(truth, {"rule.rate": 0.05}, years=6, replicates=2)
    estimate = assessment(known.data, mortality="constant").start()(known.data.until(known.data.years[-2]))
    np.testing.assert_allclose(estimate.forecast_t, known.arrays["prefishery_biomass_t"][:, -1], rtol=0.15)


def test_the_forecast_is_the_curve_times_the_mean_deviation():
    data = plain_data().replicate(0).select(["north"])
    estimate = assessment(data, mortality="constant", mortality_rate=0.4, steepness=0.75).start()(data)
    recruits, depletion = (
        estimate.at_age.numbers_millions[0, 0, :, 0],
        estimate.spawning_biomass_t[0, 0] / estimate.b0_t[0],
    )
    curve = depletion / (0.25 + 2.75 * depletion)  # in proportion to Beverton-Holt's
    assert recruits[-1] == pytest.approx(curve[-2] * np.mean(recruits[2:-1] / curve[:-2]))
    run_t = estimate.at_age.numbers_millions[0, 0, -1] * data.maturity[0] * np.exp(-0.4) * data.weight_g[0, 0, -1]
    assert estimate.forecast_t[0, 0] == pytest.approx(run_t.sum())


@pytest.mark.parametrize(
    "keys", [{}, {"mortality": "density-dependent"}, {"mortality": "by-decade", "availability": "by-year"}]
)
def test_refits_agree_with_cold_fits_whatever_the_gap_or_the_batch(keys):
    data = plain_data()
    together, alone = assessment(data, **keys).start(), assessment(data, **keys).start()
    for year in data.years[[-9, -8, -7, -4, -1]]:
        warm = together(data.until(year))
        assessor.first_fits.cache_clear()
        single = alone(data.until(year).replicate(2))
    np.testing.assert_allclose(warm.forecast_t, assessment(data, **keys).start()(data).forecast_t, rtol=0.005)
    np.testing.assert_array_equal(warm.forecast_t[2:], single.forecast_t)
    assert together.effort.cold_fits == 6


def test_replicates_with_the_same_data_share_their_first_fit():
    data = plain_data()
    keys = ("catch_t", "index_t", "index_sd", "age_counts", "weight_g")
    twins = replace(data, **{key: getattr(data, key)[[0, 1, 0]] for key in keys})
    assess = assessment(data).start()
    estimate = assess(twins)
    assert assess.effort.cold_fits == 4
    np.testing.assert_array_equal(estimate.at_age.numbers_millions[0], estimate.at_age.numbers_millions[2])


def test_procedures_share_a_first_fit_only_if_they_fit_the_same_model():
    data = plain_data()
    first, same, other = (assessment(data, **keys).start() for keys in ({}, {}, {"recruitment_sd": 0.5}))
    np.testing.assert_array_equal(first(data).spawning_biomass_t, same(data).spawning_biomass_t)
    other(data)
    assert [each.effort.cold_fits for each in (first, same, other)] == [6, 0, 6]


def test_a_failed_refit_is_retried_from_cold(monkeypatch):
    data = plain_data()
    assess = assessment(data).start()
    assess(data.until(data.years[-2]))
    monkeypatch.setattr(assessor, "MOST_GRADIENTS_WARM", 1)
    np.testing.assert_array_equal(assess(data).forecast_t, assessment(data).start()(data).forecast_t)
    assert assess.effort.retries == 6


def test_data_that_cannot_be_fitted_fail_alone_and_without_nan():
    data = plain_data()
    weight_g = data.weight_g.copy()
    weight_g[1, 0, -1] = 0
    assess = assessment(data).start()
    assess(data.until(data.years[-2]))
    estimate = assess(replace(data, weight_g=weight_g))
    assert np.argwhere(estimate.failed).tolist() == [[1, 0]]
    assert np.isfinite(estimate.forecast_t).all() and np.isfinite(estimate.spawning_biomass_t).all()
    assert not assess(data).failed.any()


def test_the_loop_falls_back_until_there_are_enough_years():
    procedure = {"assessment": {"kind": "catch-at-age"}, "on_failure": "close"}
    arrays = outcome({"history.years": 3}, procedure, years=6, replicates=2).arrays
    assert arrays["assessment_failed"][:, :3].all() and not arrays["assessment_failed"][:, 3:].any()
    assert not arrays["tac_t"][:, :3].any() and arrays["tac_t"][:, 3:].all()


def test_gaps_in_the_data_give_a_result():
    data = plain_data()
    catch_t, counts, index_t = data.catch_t.copy(), data.age_counts.copy(), data.index_t.copy()
    catch_t[:, :, 10], counts[:, :, 12], counts[:, :, :, 0] = 0, 0, 0
    counts[:, :, -2:], index_t[:, :, -2:] = 0, np.nan
    index_t[:, :, 14] = np.nan
    gaps = replace(data, catch_t=catch_t, age_counts=counts, index_t=index_t)
    zero = replace(gaps, index_t=np.nan_to_num(index_t))
    estimate = assessment(data).start()(zero)
    assert not estimate.failed.any() and (estimate.forecast_t > 0).all()
    np.testing.assert_array_equal(estimate.forecast_t, assessment(data).start()(gaps).forecast_t)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.until(data.years[2]), "at least 6 years of data, and there are 3"),
        (lambda data: replace(data, age_counts=0 * data.age_counts), 'needs an age sample for "north"'),
        (lambda data: replace(data, index_t=0 * data.index_t), "at least 3 index values"),
        (lambda data: replace(data, age_counts=None), "needs the table `ages`"),
        (lambda data: replace(data, catch_t=0 * data.catch_t, surveys=(Survey(name="s"),)), "cannot tell the size"),
    ],
)
def test_hopeless_data_are_refused(spoil, message):
    with pytest.raises(MseError, match=message):
        assessment(plain_data()).check(spoil(plain_data()))


@pytest.mark.parametrize("keys", [{"strength": 1.0}, {"steepness": 1.2}, {"q": "two"}, {"q": -1}])
def test_keys_that_make_no_sense_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys)) if "q" in keys else r"Remove it|Lower it"):
        assessment(plain_data(), **keys)


def test_a_profile_rises_as_the_hessian_says():
    optimum, held = fitted_alone(plain_data()), Parameter("log_b0", "north")
    at = optimum.model.parameters.index(held)
    value = optimum.x[at] + 0.2 * np.sqrt(optimum.covariance[at, at])
    x = refit_holding(optimum, {held: value})
    assert x[at] == value
    assert optimum.model.objective(x)[0] - optimum.objective == pytest.approx(0.2**2 / 2, rel=0.1)
