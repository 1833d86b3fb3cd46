"""Each metric on arrays small enough to work out on paper. B0 is 100, so the limit is 30 and the target 60."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from mse.performance import estimates, trajectories
from mse.performance.keys import MetricSettings
from tests.performance.made_up import measured, one_stock, results

NAN = np.nan
CATCH = np.array([[10, 20, 10, 20], [0, 0, 8, 0], [30, 15, 15, 0]])
THREE_FUTURES = {
    "spawning_biomass_t": [[70, 60, 40, 55], [20, 30, 25, 65], [50, 29, 10, 20]],
    "prefishery_biomass_t": [[80, 80, 50, 80], [20, 30, 32, 65], [100, 50, 30, 20]],
    "catch_t": CATCH,
    "catch_by_fleet_t": CATCH[..., None] * [0.25, 0.75],
    "tac_t": [[10, 20, 10, 20], [0, 0, 8, 0], [30, 21, 21, 0]],
    "shortfall_t": [[0, 0, 0, 0], [0, 0, 0, 0], [0, 6, 6, 0]],
    # Errors of 0, +10, −20, +25; −50, +20, +50, −40; +30, 0 %, then a failure and a year with no assessment.
    "forecast_t": [[80, 88, 40, 100], [10, 36, 48, 39], [130, 50, NAN, NAN]],
    "assessment_failed": [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]],
    "above_threshold": [[1, 1, 1, 1], [0, 0, 0, 1], [1, 1, 0, 0]],
}
WORKED_OUT = {
    "prob_above_limit": (4 + 2 + 1) / 12,
    "prob_never_below_limit": 1 / 3,
    "worst_year_prob_above_limit": 1 / 3,
    "prob_above_target": (2 + 1 + 0) / 12,
    "final_depletion": 0.55,
    "lowest_depletion": 0.20,
    "prob_above_start": 2 / 3,
    "years_to_rebuild": (0 + 3 + 4) / 3,
    "mean_catch_t": 128 / 12,
    "median_catch_t": 10,
    "low_catch_t": 0,
    "mean_catch_t:f0": 32 / 12,
    "mean_catch_t:f1": 96 / 12,
    "harvest_rate": (0.125 + 0.25 + 0.2 + 0.25 + 0.25 + 0.3 + 0.3 + 0.5) / 12,
    "prob_shortfall": 2 / 12,
    "mean_shortfall_t": 1,
    "aav": 30 / 30,  # the middle of 30/50, 16/8 and 30/30
    "prob_tac_drop": 3 / 9,  # 30 to 21 is just 30%, and no more
    "prob_closed": 4 / 12,
    "closures": (0 + 2 + 1) / 3,
    "closure_years": 4 / 3,
    "assessment_bias": 0.05,
    "assessment_error": 0.225,
    "prob_assessment_failed": 1 / 11,
    "prob_wrong_opening": 2 / 12,
    "prob_wrong_closure": 1 / 12,
}


def test_every_metric_matches_its_working():
    dataset = one_stock(**THREE_FUTURES)
    assert measured(dataset).value.to_dict() == approx(WORKED_OUT)
    assert measured(dataset, "all").value.to_dict() == approx(WORKED_OUT | {"prob_any_stock_below_limit": 5 / 12})
    assert {*WORKED_OUT, "prob_any_stock_below_limit"} == set(MetricSettings.read({}).built_in(("f0", "f1")))


def test_the_error_is_that_of_the_replicates_means():
    errors = measured(one_stock(**THREE_FUTURES)).mc_se
    assert errors["prob_above_limit"] == approx(np.std([1, 0.5, 0.25], ddof=1) / np.sqrt(3))
    assert errors["mean_catch_t"] == approx(np.std([15, 2, 15], ddof=1) / np.sqrt(3))


def test_repeating_the_years_adds_no_certainty():
    short, long = (one_stock(catch_t=np.tile(CATCH, times)) for times in (1, 20))
    assert measured(long).mc_se["mean_catch_t"] == approx(measured(short).mc_se["mean_catch_t"])


def test_a_period_counts_only_its_own_years_and_steps():
    values = measured(one_stock(**THREE_FUTURES), period="middle", periods={"middle": [2, 3]}).value
    assert values["prob_above_limit"] == approx(3 / 6)
    assert values["final_depletion"] == approx(0.25)
    assert values["aav"] == approx(1)  # the middle of 10/10, 8/8 and 0/15
    assert values["closures"] == approx(1 / 3)


def test_no_catch_at_all():
    table = measured(one_stock(catch_t=np.zeros((3, 4)), prefishery_biomass_t=np.zeros((3, 4))))
    zero = ["mean_catch_t", "median_catch_t", "low_catch_t", "aav", "harvest_rate", "prob_tac_drop"]
    assert (table.loc[zero] == 0).all(axis=None)
    assert table.value[["prob_closed", "closures", "closure_years"]].tolist() == [1, 1, 4]
    assert not {"assessment_bias", "prob_assessment_failed", "prob_wrong_opening"} & set(table.index)


def test_one_replicate_has_values_and_no_errors():
    table = measured(one_stock(**{name: values[1:2] for name, values in THREE_FUTURES.items()}))
    names = ["prob_above_limit", "worst_year_prob_above_limit", "final_depletion", "aav", "closure_years"]
    assert table.value[names].tolist() == approx([0.5, 0, 0.65, 2, 1.5])
    assert set(table.index) == set(WORKED_OUT)
    assert table.mc_se.isna().all()


def test_one_year():
    values = measured(one_stock(**{name: np.array(one)[:, :1] for name, one in THREE_FUTURES.items()})).value
    above = values[["prob_above_limit", "prob_never_below_limit", "worst_year_prob_above_limit"]]
    assert above.tolist() == approx([2 / 3] * 3)
    assert values[["final_depletion", "lowest_depletion", "low_catch_t", "aav"]].tolist() == approx([0.5, 0.5, 2, 0])
    assert "prob_tac_drop" not in values


@pytest.mark.parametrize(
    ("keys", "by_stock", "together", "any_below"),
    [
        ({}, [0.5, 1], 1, 0.5),  # limits of 30 and 90, and 120 together
        ({"limit_b0": {"s0": 0.1, "s1": 0.5}}, [1, 0.5], 0.5, 0.5),  # 10 and 150
        ({"limit_t": {"s0": 41, "s1": 100}}, [0, 1], 0.5, 1),
        ({"limit_dynamic_b0": 0.5}, [1, 0], 0, 1),  # 20 and 210, then 40 and 110
    ],
)
def test_limits_and_the_stocks_together(keys, by_stock, together, any_below):
    dataset = results(
        replicates=1,
        years=2,
        stocks=2,
        b0_t=[100, 300],
        spawning_biomass_t=[[20, 200], [40, 100]],
        dynamic_b0_t=[[40, 420], [80, 220]],
        tac_t=[[0, 5], [0, 0]],
    )
    assert [measured(dataset, stock, **keys).value["prob_above_limit"] for stock in ("s0", "s1")] == by_stock
    values = measured(dataset, "all", **keys).value
    assert values[["prob_above_limit", "prob_any_stock_below_limit", "prob_closed"]].tolist() == [
        together,
        any_below,
        0.5,
    ]


def test_the_weighted_mean_is_formed_replicate_by_replicate():
    catch_t = np.array([[10, 20, 60], [40, 20, 30], [999, 0, 0]]).reshape(3, 1, 3, 1, 1)
    roles = ["reference", "reference", "robustness"]
    dataset = results(replicates=3, years=1, models=3, weights=[3.0, 1.0, 5.0], roles=roles, catch_t=catch_t)
    by_replicate = [17.5, 20, 52.5]
    found = measured(dataset, table="weighted").loc["mean_catch_t"]
    assert found.tolist() == approx([30, np.std(by_replicate, ddof=1) / np.sqrt(3)])


@pytest.mark.parametrize("tile_values", [1, 12, 18, 40, 10_000])
def test_each_pair_gets_its_own_numbers_however_many_are_read_at_once(monkeypatch, tile_values):
    monkeypatch.setattr(trajectories, "TILE_VALUES", tile_values)
    catch_t, b0_t = np.arange(15).reshape(3, 5, 1, 1, 1), np.array([100, 200, 500]).reshape(3, 1, 1)
    frame = mse.summarize(results(replicates=2, years=3, models=3, procedures=5, catch_t=catch_t, b0_t=b0_t))
    values = frame[frame.stock == "s0"].groupby("metric").value.agg(list)
    assert values["mean_catch_t"] == list(range(15))
    assert values["final_depletion"] == approx(np.repeat([0.5, 0.25, 0.1], 5))


def test_no_metric_depends_on_how_many_replicates_are_read_at_once(monkeypatch):
    random, shape = np.random.default_rng(0), (2, 2, 23, 4, 3)
    names = ("spawning_biomass_t", "prefishery_biomass_t", "forecast_t", "catch_t", "tac_t", "shortfall_t")
    arrays = {name: random.uniform(0, 90, shape) * (random.random(shape) > 0.2) for name in names}
    arrays |= {name: random.integers(2, size=shape) for name in ("assessment_failed", "above_threshold")}
    arrays |= {"b0_t": random.uniform(80, 120, (2, 23, 3)), "no_fishing_biomass_t": random.uniform(0, 99, shape[1:])}
    dataset = results(replicates=23, years=4, stocks=3, models=2, procedures=2, **arrays)
    keys = {"metrics.periods.late": [3, 4]}
    whole = mse.summarize(dataset, overrides=keys)
    monkeypatch.setattr(trajectories, "BLOCK_VALUES", 11 * 4 * 3)  # the last block has one replicate
    monkeypatch.setattr(estimates, "MOST_SORTED", 1)
    pd.testing.assert_frame_equal(mse.summarize(dataset, overrides=keys), whole, rtol=1e-12)


def test_a_large_run_is_judged_in_less_memory_than_three_of_its_variables(monkeypatch):
    monkeypatch.setattr(trajectories, "BLOCK_VALUES", 50_000)
    dataset = results(replicates=10_000, years=25, stocks=3)
    tracemalloc.start()
    mse.summarize(dataset)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * 8 * 10_000 * 25 * (3 + 1)
