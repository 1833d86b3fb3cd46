"""The stated Monte Carlo errors against the spread over many seeds, and the intervals against their promise."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from mse.performance.estimates import lowest_yearly_mean, mean
from mse.performance.evaluation import evaluate
from mse.performance.keys import Judging
from mse.performance.ranking import difference
from mse.performance.verdicts import interval
from mse.simulation.arrays import procedure_arrays
from mse.simulation.prepared_model import PreparedModel
from tests.performance.made_up import results
from tests.support import scenario

SEEDS, REPLICATES, YEARS = 120, 80, 10
# An SD from 120 seeds is itself uncertain by 1 / √238, or 6.5%. This is four times that.
TOLERANCE = 1.3
# These never happen here. They are means and ratios, as others that are tested are.
ABSENT = {"prob_shortfall", "mean_shortfall_t", "prob_assessment_failed"}


@functools.cache
def parts():
    """Two models and two procedures, whose years are far from independent."""
    settings, procedures = [], []
    for multiplier, rate in ((1.0, 0.25), (0.85, 0.3)):
        model = {"recruitment.autocorrelation": 0.7, "recruitment.multiplier": multiplier, "history.years": 8}
        rule = {"kind": "cutoff", "rate": rate, "cutoff_b0": 0.25}
        study = scenario(
            model, {"assessment": {"kind": "noisy", "sd": 0.4, "autocorrelation": 0.7}, "rule": rule}, years=YEARS
        )
        settings.append(PreparedModel.of(study, "base"))
        procedures.append(study.procedures["rule"].procedure)
    return settings, procedures


def simulated(seed):
    settings, procedures = parts()
    models, runs = [], []
    for prepared in (replace(one, seed=seed) for one in settings):
        world = prepared.world(range(1, REPLICATES + 1))
        models.append({"b0_t": world.biology.b0_t, "start_biomass_t": world.start.last_spawning_t})
        runs.append([procedure_arrays(prepared, world, procedure) for procedure in procedures])
    by_model = {name: [one[name] for one in models] for name in models[0]}
    by_pair = {name: [[one[name] for one in row] for row in runs] for name in runs[0][0]}
    return results(replicates=REPLICATES, years=YEARS, stocks=2, models=2, procedures=2, **by_model, **by_pair)


@pytest.fixture(scope="module")
def evaluations():
    return [evaluate(simulated(seed), Judging.read({})) for seed in range(SEEDS)]


def stated_over_seen(pairs):
    values, errors = np.array(pairs).T
    return np.sqrt(np.mean(errors**2)) / values.std(ddof=1)


@pytest.mark.parametrize("model", [0, -1], ids=["one model", "weighted"])
def test_every_error_matches_the_spread_over_seeds(evaluations, model):
    ratios = {
        name: stated_over_seen([one.value(name, 0, model=model) for one in evaluations])
        for name in evaluations[0].metrics.keys() - ABSENT
    }
    assert {name: ratio for name, ratio in ratios.items() if not 1 / TOLERANCE < ratio < TOLERANCE} == {}


@pytest.mark.parametrize("metric", ["mean_catch_t", "prob_above_limit", "prob_closed", "aav"])
def test_the_error_of_a_difference_matches_its_spread(evaluations, metric):
    gaps = [difference(one, ("all", metric), (0, 0), (1, 0)) for one in evaluations]
    assert 1 / TOLERANCE < stated_over_seen(gaps) < TOLERANCE


def test_pairing_makes_a_difference_surer_than_either_value(evaluations):
    _, error = difference(evaluations[0], ("all", "mean_catch_t"), (0, -1), (1, -1))
    assert error < 0.5 * evaluations[0].value("mean_catch_t", 0)[1]


def coverage(estimate, replicates, truth):
    numbers = np.broadcast_arrays(estimate.value, estimate.error, estimate.headroom)
    ends = np.array([interval(*one, replicates, is_share=True) for one in zip(*numbers, strict=True)])
    return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))


@pytest.mark.parametrize("replicates", [5, 20, 200])
@pytest.mark.parametrize("collapses", [0.01, 0.1, 0.4])
def test_the_interval_of_a_share_holds_when_whole_futures_go_bad(replicates, collapses):
    draws = np.random.default_rng(1)
    above = (draws.random((replicates, 1, 2000)) > collapses) & (draws.random((replicates, 10, 2000)) > 0.05)
    assert coverage(mean(above), replicates, 0.95 * (1 - collapses)) > 0.92


@pytest.mark.parametrize("yearly", [[0.8] * 25, np.linspace(0.95, 0.6, 25)], ids=["level", "falling"])
def test_the_interval_of_the_worst_year_allows_for_its_bias(yearly):
    above = np.random.default_rng(1).random((100, 25, 500)) < np.array(yearly)[:, None]
    assert coverage(lowest_yearly_mean(above), 100, min(yearly)) > 0.92
