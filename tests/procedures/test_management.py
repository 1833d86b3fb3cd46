"""Limits, intervals, rules by stock, pools and fallbacks, as they act in the loop."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.assessments.base import Estimate
from mse.procedures.manager import Manager
from tests.support import outcome, scenario

CUTOFF = {"kind": "cutoff", "rate": 0.2, "cutoff_t": {"north": 28_000, "south": 84_000}}
BOTH = {"stocks": ["north", "south"], "split": "biomass"}


def run(procedure, model=None):
    return outcome(model, {"rule": CUTOFF} | procedure, years=25).arrays


@pytest.mark.parametrize(
    "neutral",
    [
        {"rule.cap_t": 1e12},
        {"rule.min_tac_t": 0},
        {"rule.max_decrease": 1},
        {"rule.max_increase": 1e12},
        {"rule.reopen_after_years": 1},
        {"rule.basis": "forecast"},
        {"assess_every_years": 1},
        {"on_failure": "close"},
        {"stock_rules": {"north": CUTOFF}},
        {"assessment": {"kind": "noisy", "sd": 0, "bias": 0, "autocorrelation": 0}},
        {"pools": {"n": {"stocks": ["north"], "split": "biomass"}}, "rule.cutoff_t": {"n": 28_000, "south": 84_000}},
    ],
    ids=str,
)
def test_a_neutral_value_gives_the_same_numbers_as_none(neutral):
    assert_array_equal(run(neutral)["tac_t"], run({})["tac_t"])


def unlimited_t(arrays):
    return np.minimum(0.2 * arrays["forecast_t"], np.maximum(arrays["forecast_t"] - [28_000, 84_000], 0))


def test_a_cap_and_a_smallest_tac():
    arrays = run({"rule.cap_t": 7000, "rule.min_tac_t": 3000})
    wanted_t = unlimited_t(arrays)
    assert (wanted_t > 7000).any() and ((wanted_t > 0) & (wanted_t < 3000)).any()
    assert_allclose(arrays["tac_t"], np.where(wanted_t < 3000, 0, np.minimum(wanted_t, 7000)))


def test_a_tac_of_just_the_smallest_opens_the_fishery():
    assert (run({"rule": {"kind": "constant-catch", "catch_t": 500, "min_tac_t": 500}})["tac_t"] == 500).all()


def test_a_biased_assessment_has_b0_wrong_too():
    arrays = run({"assessment": {"kind": "noisy", "sd": 0.3, "bias": 0.1}})
    assert_allclose(arrays["b0_estimate_t"][0, 0], [55_000, 165_000])


def test_a_limit_on_change_binds_between_open_years_only():
    arrays = run({"rule.max_increase": 0.1, "rule.max_decrease": 0.15})
    tac_t, wanted_t = arrays["tac_t"], unlimited_t(arrays)
    last_t = np.concatenate([arrays["history_catch_t"][:, -1:], tac_t[:, :-1]], axis=1)
    both_open = (last_t > 0) & (wanted_t > 0)
    assert_allclose(
        [(tac_t / np.maximum(last_t, 1e-9))[both_open].min(), (tac_t / np.maximum(last_t, 1e-9))[both_open].max()],
        [0.85, 1.1],
    )
    assert (~both_open).any()
    assert_allclose(tac_t[~both_open], wanted_t[~both_open])


def test_a_slow_reopening_waits_for_three_good_years():
    arrays = run({"rule.reopen_after_years": 3})
    waited = 0
    for above, is_open in zip(unlimited_t(arrays)[..., 0] > 0, arrays["tac_t"][..., 0] > 0, strict=True):
        closed, good_years = False, 0
        for year in range(25):
            good_years = good_years + 1 if above[year] else 0
            closed = good_years < (3 if closed else 1)
            assert is_open[year] != closed
            waited += closed and above[year]
    assert waited > 0


def test_between_assessments_the_tac_stands():
    arrays = run({"assess_every_years": 3})
    assert_allclose(arrays["tac_t"], np.repeat(unlimited_t(arrays)[:, ::3], 3, axis=1)[:, :25])
    assert_array_equal(np.isfinite(arrays["forecast_t"][0, :, 0]), np.arange(25) % 3 == 0)


def test_a_minor_stock_gets_a_tenth_of_last_years_run():
    minor = {"kind": "constant-rate", "rate": 0.1, "basis": "last-year"}
    arrays = run({"rule.cutoff_t": {"south": 84_000}, "stock_rules": {"north": minor}})
    assert_allclose(arrays["tac_t"][:, 1:, 0], 0.1 * arrays["prefishery_biomass_t"][:, :-1, 0])
    assert_allclose(arrays["tac_t"][..., 1], unlimited_t(arrays)[..., 1])


@pytest.mark.parametrize("split", ["biomass", {"north": 0.4, "south": 0.6}])
def test_a_pool_has_one_tac_that_is_stored_split(split):
    arrays = run({"pools": {"coast": BOTH | {"split": split}}, "rule.cutoff_t": 112_000})
    run_t = arrays["prefishery_biomass_t"]
    total_t = run_t.sum(axis=-1, keepdims=True)
    shares = run_t / total_t if split == "biomass" else [0.4, 0.6]
    assert_allclose(arrays["b0_estimate_t"], np.broadcast_to([50_000, 150_000], run_t.shape))
    assert_allclose(arrays["tac_t"], shares * np.minimum(0.2 * total_t, np.maximum(total_t - 112_000, 0)), atol=1e-8)


def test_pooled_data_are_sums_and_samples_weighed_by_their_stocks_size():
    units = scenario(None, {"pools": {"coast": BOTH}}).procedures["rule"].procedure.units
    data = outcome().data
    data = replace(data, weight_g=data.weight_g * np.array([1, 2])[:, None, None])
    pooled = units.pool(data)
    assert pooled.stocks == ("coast",)
    assert_allclose(pooled.catch_t[:, 0], data.catch_t.sum(axis=1))
    assert_allclose(pooled.index_t[:, 0], data.index_t.sum(axis=1))
    size = data.index_t[0, :, 5, 0] / data.index_t[0, :, 5, 0].sum()
    assert_allclose(pooled.weight_g[0, 0, 5], size @ data.weight_g[0, :, 5])
    assert_allclose(pooled.index_sd[0, 0, 5], 0.3 * np.hypot(*size))  # the errors are independent
    counts = pooled.age_counts[0, 0, 5, -1]
    assert_allclose(counts / counts.sum(), size @ data.age_counts[0, :, 5, -1] / 100)
    assert_allclose(counts.sum(), 100 / (size**2).sum())  # Kish's effective sample size
    assert not pooled.age_counts[:, :, :, 0].any()


@pytest.mark.parametrize(("on_failure", "north_t"), [("last-tac", 1234), ("close", 0)])
def test_a_failed_assessment_falls_back_and_is_recorded(on_failure, north_t):
    data = outcome(replicates=1).data
    data = replace(data, tac_t=np.full_like(data.tac_t, 1234))
    estimate = Estimate(forecast_t=np.array([[9e9, 1e5]]), spawning_biomass_t=None, failed=np.array([[True, False]]))
    procedure = scenario(None, {"on_failure": on_failure}).procedures["rule"].procedure
    decision = Manager(procedure, lambda data: estimate).decide(data, 13)
    assert_allclose(decision.tac_t, [[north_t, 20_000]])
    assert_array_equal(decision.failed, [[True, False]])
    assert np.isnan(decision.forecast_t[0, 0])


def test_a_year_under_the_smallest_tac_does_not_count_toward_reopening():
    arrays = run({"rule": {"kind": "constant-rate", "rate": 0.2, "min_tac_t": 6000, "reopen_after_years": 2}})
    worth_it, is_open = 0.2 * arrays["forecast_t"][..., 0] >= 6000, arrays["tac_t"][..., 0] > 0
    assert (worth_it[:, 1:] & ~worth_it[:, :-1]).any()
    assert_array_equal(is_open[:, 1:], worth_it[:, 1:] & worth_it[:, :-1])


def decided_t(procedure, *, catch_t, tac_t=np.nan, failed=False):
    """For data that end with these catches and this TAC, and a forecast of 50,000 t."""
    data = outcome(replicates=1).data
    catches_t, tacs_t = data.catch_t.copy(), np.full_like(data.tac_t, np.nan)
    catches_t[0, :, -len(catch_t) :, 0], tacs_t[..., -1] = catch_t, tac_t
    data = replace(data, catch_t=catches_t, tac_t=tacs_t, forecast_t=None)
    estimate = Estimate(forecast_t=np.full((1, 2), 5e4), spawning_biomass_t=None, failed=np.full((1, 2), failed))
    manager = Manager(scenario(None, procedure).procedures["rule"].procedure, lambda data: estimate)
    return manager.decide(data, 13).tac_t[0, 0]


@pytest.mark.parametrize("path", [{"failed": True}, {"tac_t": 9000}])
@pytest.mark.parametrize(
    ("limit", "expected_t"),
    [({}, 9000), ({"rule.cap_t": 2000, "rule.max_decrease": 0.1}, 2000), ({"rule.min_tac_t": 9500}, 0)],
)
def test_the_limits_hold_on_the_fallback_and_between_assessments(path, limit, expected_t):
    assert decided_t({"assess_every_years": 2} | limit, catch_t=[9000], **path) == expected_t


def test_a_rule_that_ignores_the_assessment_applies_when_that_fails_or_is_not_due():
    procedure = {"stock_rules": {"north": {"kind": "constant-catch", "catch_t": 70}}, "assess_every_years": 2}
    assert decided_t(procedure, catch_t=[900], failed=True) == decided_t(procedure, catch_t=[900], tac_t=900) == 70


def test_an_unknown_catch_reaches_no_tac_and_is_no_closure():
    unknown_t = [800, 0, np.nan]
    assert decided_t({"rule.reopen_after_years": 2}, catch_t=unknown_t) == 10_000
    assert decided_t({"rule.reopen_after_years": 2}, catch_t=[800, 0]) == 0
    assert decided_t({"rule.reopen_after_years": 2}, catch_t=[800, 0], tac_t=500) == 10_000
    assert decided_t({"rule.max_increase": 0.25}, catch_t=unknown_t) == 1000
    assert decided_t({}, catch_t=unknown_t, failed=True) == 800
