"""Limits and targets from the history, and objectives that are relative to no fishing."""

import numpy as np
import pytest
from pytest import approx

import mse
from tests.performance.made_up import results
from tests.support import scenario

KEEP = {"metric": "prob_above_limit", "at_least": 0.9, "relative_to": "no-fishing"}


def verdicts(dataset, **keys):
    frame = mse.summarize(dataset, table="verdicts", overrides={"objectives.keep": KEEP | keys})
    return frame.set_index(["operating_model", "procedure"])


@pytest.fixture(scope="module")
def run():
    return mse.run(scenario(first_year=2001, replicates=20), workers=1)


@pytest.mark.parametrize(("key", "metric"), [("limit", "prob_above_limit"), ("target", "prob_above_target")])
def test_a_level_is_a_share_of_each_replicates_own_past_mean(run, key, metric):
    level = {"years": {"north": [1981, 1990], "south": [2000, 2000]}, "share": {"north": 0.8, "south": 1.1}}
    found = mse.summarize(run, overrides={f"metrics.{key}_history": level}).set_index(["metric", "stock"]).value
    past_t, biomass_t = run.history_spawning_biomass_t, run.spawning_biomass_t
    north_t = 0.8 * past_t.sel(stock="north", history_year=slice(1981, 1990)).mean("history_year")
    south_t = 1.1 * past_t.sel(stock="south", history_year=2000)
    assert 0.1 < found[metric, "north"] < 0.9
    assert found[metric, "north"] == approx((biomass_t.sel(stock="north") >= north_t).mean().item())
    assert found[metric, "south"] == approx((biomass_t.sel(stock="south") >= south_t).mean().item())
    assert found[metric, "all"] == approx((biomass_t.sum("stock") >= north_t + south_t).mean().item())


def test_biomass_is_drawn_on_the_scale_of_a_limit_from_the_history(run):
    limit = {"metrics.limit_history": {"years": [1981, 1990], "share": 0.5}}
    figure = mse.figures(run, stock="north", overrides=limit)["biomass"]
    first = run.sel(stock="north", replicate=1).squeeze()
    mean_t = first.history_spawning_biomass_t.sel(history_year=slice(1981, 1990)).mean()
    lines = [line.get_ydata() for line in figure.axes[0].lines]
    assert next(line for line in lines if len(line) == 13)[1:] == approx((first.spawning_biomass_t / mean_t).values)
    assert list(lines[-1]) == [0.5, 0.5]
    assert "50% of the mean of 1981–1990" in figure.get_supxlabel().replace("\n", " ")


@pytest.mark.parametrize("years", [[1970, 1980], [1995, 2001]])
def test_years_outside_the_history_are_refused(run, years):
    keys = {"metrics.target_history": {"years": years}}
    for call in (lambda: scenario(first_year=2001, **keys), lambda: mse.summarize(run, overrides=keys)):
        with pytest.raises(mse.MseError, match=r"target_history\.years: .* Give years from 1971 to 2000"):
            call()


def test_a_ratio_to_no_fishing_has_the_error_of_a_share_of_the_good_futures():
    # 200 futures of 400 are safe unfished, and 150 of those stay so: a binomial share of 200.
    safe = np.arange(400).reshape(-1, 1, 1)
    fished, unfished = np.where(safe < 150, 50, 10), np.where(safe < 200, 50, 10)
    rows = verdicts(results(replicates=400, years=1, spawning_biomass_t=fished, no_fishing_biomass_t=unfished))
    row = rows.loc["(reference models)", "p0"]
    assert (row.value, row.threshold, row.verdict, row.metric) == (0.75, 0.9, "fail", "prob_above_limit / no-fishing")
    assert row.mc_se == approx(np.sqrt(0.75 * 0.25 / 200), rel=0.01)


def test_the_error_of_a_ratio_is_its_spread_over_seeds():
    def found(seed):
        unfished = np.random.default_rng(seed).lognormal(np.log(35), 0.4, (60, 5, 1))
        dataset = results(replicates=60, years=5, spawning_biomass_t=0.85 * unfished, no_fishing_biomass_t=unfished)
        return verdicts(dataset).loc[("m0", "p0"), ["value", "mc_se"]].to_numpy(float)

    values, errors = np.array([found(seed) for seed in range(60)]).T
    assert errors.mean() == approx(values.std(ddof=1), rel=0.25)


def test_the_ratio_is_of_the_weighted_means_and_no_fishing_passes_exactly():
    fished, unfished = np.reshape([10, 60], (2, 1, 1, 1, 1)), np.reshape([20, 80], (2, 1, 1, 1))
    arrays = {"spawning_biomass_t": fished, "no_fishing_biomass_t": unfished}
    rows = verdicts(results(replicates=2, years=1, models=2, weights=[3.0, 1.0], **arrays), metric="final_depletion")
    assert rows.value.xs("p0", level=1).tolist() == approx([(30 + 60) / (60 + 80), 0.5, 0.75])
    assert set(rows.verdict.xs("(no fishing)", level=1)) == {"pass"}


def test_a_stock_that_is_never_safe_unfished_passes_nothing():
    rows = verdicts(results(replicates=50, years=2, spawning_biomass_t=10, no_fishing_biomass_t=20))
    assert set(rows.verdict) == {"not measured"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objectives.a": KEEP | {"metric": "mean_catch_t"}}, "relative_to: no fishing gives no mean_catch_t"),
        ({"objectives.a": KEEP | {"at_least": 90}}, "at_least: .* Give 0.9 for 90%"),
        ({"metrics": {"limit_b0": 0.3, "limit_history": {"years": [-9, 0]}}}, "`limit_b0` is given too"),
        ({"metrics.limit_history.years": [0, -9]}, "is no span of years"),
        ({"metrics.limit_history.years": {"north": [-9, 0]}}, "no years for south"),
    ],
)
def test_mistakes_are_refused_before_the_run(keys, message):
    with pytest.raises(mse.MseError, match=message):
        scenario(**keys)


@pytest.mark.parametrize(
    ("keys", "metric", "thresholds"),
    [
        ({"metric": "mean_catch_short_tons", "at_least": 1000}, "mean_catch_t", [907.18474] * 2),
        ({"metric": "low_catch_kt", "at_most": {"north": 2, "south": 3}}, "low_catch_t", [2000, 3000]),
        ({"metric": "mean_catch_kt:fishery", "at_least": 2}, "mean_catch_t:fishery", [2000] * 2),
        ({"metric": "mean_catch_t", "at_least": 2}, "mean_catch_t", [2] * 2),
    ],
)
def test_a_threshold_has_the_unit_that_ends_its_metrics_name(run, keys, metric, thresholds):
    found = mse.summarize(run, table="verdicts", overrides={"objectives.rich": keys}).query("objective == 'rich'")
    assert set(found.metric) == {metric}
    assert found.threshold[:2].tolist() == approx(thresholds)
