"""Each random process against its theory. Every tolerance is four standard errors, replicates being independent."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from operating_models.deviations import DeviationProcess
from operating_models.growth import ResampledWeights
from operating_models.observation import Observation, sample_ages
from operating_models.streams import Streams
from tests.support import outcome, world

MANY = {"replicates": 2500, "years": 20}
SHORT_HISTORY = {"history.years": 2}


def assert_mean(values, expected):
    """`values` has replicates on its first axis."""
    means = np.reshape(values, (len(values), -1)).mean(axis=1)
    error = means.std(ddof=1) / math.sqrt(len(means))
    assert 0 < error < 0.05 * max(abs(expected), 0.2), "too few draws to tell"
    assert abs(means.mean() - expected) < 4 * error


def assert_ar1(series, sd, autocorrelation):
    """`series` is [replicate, year], with mean 0."""
    assert_mean(series / sd, 0)
    assert_mean((series / sd) ** 2, 1)
    assert_mean((series[:, 0] / sd) ** 2, 1)
    assert_mean(series[:, 1:] * series[:, :-1] / sd**2, autocorrelation)


def year_classes(model, **size):
    values = world({"recruitment.sd": 0} | SHORT_HISTORY | model, **MANY | size).projection.year_classes.values
    return np.moveaxis(values, 0, 1)


def test_recruitment_deviations_have_mean_one_and_the_stated_spread_and_correlations():
    deviations = year_classes(
        {"recruitment.sd": 0.6, "recruitment.autocorrelation": 0.5, "recruitment.correlation": 0.4}
    )
    logs = np.log(deviations) + 0.6**2 / 2
    assert_mean(deviations, 1)
    assert_ar1(logs[..., 0], 0.6, 0.5)
    assert_mean(logs[..., 0] * logs[..., 1] / 0.6**2, 0.4)


def test_the_projection_goes_on_from_the_historys_last_deviation():
    truth = world({"recruitment.autocorrelation": 0.7} | SHORT_HISTORY, **MANY)
    last, first = (
        np.log(era.year_classes.values[at]) + 0.125 for era, at in [(truth.history, -1), (truth.projection, 0)]
    )
    assert_mean(last * first / 0.25, 0.7)


@pytest.mark.parametrize("matrix", [[[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]], [[1, 1, 0], [1, 1, 0], [0, 0, 1]]])
def test_a_full_correlation_matrix_even_a_singular_one(matrix):
    model = {"b0_t": {"a": 1e4, "b": 1e4, "c": 1e4}, "recruitment.sd": 1, "recruitment.correlation": matrix}
    logs = np.log(year_classes(model)) + 0.5
    for first, second in [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2)]:
        assert_mean(logs[..., first] * logs[..., second], matrix[first][second])


def test_a_continued_process_has_its_historys_mean_spread_and_correlations():
    generator = np.random.default_rng(1)
    shocks = generator.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 50)
    logs = -0.4 + 0.3 * (shocks + 0.5 * np.roll(shocks, 1, axis=0))
    process = DeviationProcess.continuing(np.exp(logs)[:, None])
    draws = generator.standard_normal((30, 2000, 2))
    future = np.moveaxis(process.deviations(replace(process, last=None).standard_series(draws)), 0, 1)
    centred = logs[:, 0] - logs[:, 0].mean()
    sd = logs[:, 0].std(ddof=1)
    assert_mean(future[..., 0], np.exp(logs[:, 0]).mean())
    assert_ar1(
        np.log(future[..., 0] / np.exp(logs[:, 0]).mean()) + sd**2 / 2,
        sd,
        centred[1:] @ centred[:-1] / (centred @ centred),
    )
    assert np.corrcoef(np.log(future).reshape(-1, 2).T)[0, 1] == pytest.approx(np.corrcoef(logs.T)[0, 1], abs=0.05)


def test_a_random_walk_of_mortality_has_independent_steps_of_its_sd():
    model = {"mortality": {"kind": "random-walk", "rate": 0.4}} | SHORT_HISTORY
    truth = world(model, **MANY)
    logs = np.log(np.concatenate([truth.history.mortality_rate, truth.projection.mortality_rate]))[..., 0].T
    assert_ar1(np.diff(logs, axis=1), 0.1, 0)
    assert_mean((logs[:, -1] - math.log(0.4)) ** 2, 22 * 0.1**2)


@pytest.mark.parametrize(("shared", "together"), [(False, 0.04), (True, 0.2)])
def test_pulses_strike_with_their_chance(shared, together):
    model = {"mortality.pulses": {"chance": 0.2, "multiplier": 1.5, "shared": shared}} | SHORT_HISTORY
    mortality = outcome(model | {"survey.age_samples": 0}, **MANY).arrays["natural_mortality"]
    assert set(np.round(mortality, 9).flat) == {0.4, 0.6}
    assert_mean(mortality > 0.5, 0.2)
    assert_mean((mortality > 0.5).all(axis=-1), together)


def test_regimes_switch_at_the_rates_that_give_their_mean_lengths():
    inside = year_classes({"recruitment.switching": {"multiplier": 0.5, "mean_years": 4, "mean_gap_years": 12}}) < 1
    assert (inside[..., 0] == inside[..., 1]).all()
    assert_mean(inside, 0.25)
    assert_mean(inside[:, 0], 0.25)
    # A spell that ends with chance 1 / n each year lasts n years on average.
    assert_mean((inside[:, :-1] & ~inside[:, 1:]) / 0.25, 1 / 4)
    assert_mean((~inside[:, :-1] & inside[:, 1:]) / 0.75, 1 / 12)


def test_failures_come_in_runs():
    failed = year_classes({"recruitment.failures": {"chance": 0.1, "length_years": 3}}, years=60)[..., 0] < 1
    assert_mean(failed[:, 0], 0.1)
    assert failed[failed[:, 0], :3].all()
    assert_mean(failed[:, 20:], 3 / (3 + 0.9 / 0.1))  # a run of 3, then a geometric gap


def resampled(**keys):
    table = {"kind": "resampled", "steepness": 0.7, "sd": 0.6} | keys
    truth = world({"recruitment": table, "history.years": 9}, **MANY)
    past = np.array([year.opening.numbers_millions[..., 0] for year in truth.past])
    pool = truth.history.year_classes.values if keys.get("of") == "deviations" else past
    matches = truth.projection.year_classes.values[:, None] == pool
    assert (matches.sum(axis=1) == 1).all()
    drawn = matches.argmax(axis=1)
    assert (drawn[..., 0] == drawn[..., 1]).all()
    return drawn[..., 0].T, np.log(pool).mean(axis=-1).T


@pytest.mark.parametrize("of", ["recruits", "deviations"])
def test_resampling_draws_every_year_equally_and_the_same_for_all_stocks(of):
    drawn, _ = resampled(of=of)
    for year in range(9):
        assert_mean(drawn == year, 1 / 9)


def test_resampled_blocks_are_runs_of_years():
    drawn, _ = resampled(block_years=4)
    follows = np.diff(drawn, axis=1) % 9 == 1
    assert follows[:, np.arange(19) % 4 != 3].all()
    assert_mean(follows[:, 3::4], 1 / 9)


@pytest.mark.parametrize(("third", "ranks"), [("poor", {0, 1, 2}), ("average", {3, 4, 5}), ("good", {6, 7, 8})])
def test_resampling_from_a_third(third, ranks):
    drawn, strength = resampled(third=third)
    assert set(np.take_along_axis(strength.argsort().argsort(), drawn, axis=1).flat) == ranks


def test_resampled_weights_are_whole_years_drawn_equally():
    past_g = np.arange(1.0, 11)[:, None, None] * np.ones((2, 3))
    growth = ResampledWeights.read({"last_years": 4})
    drawn = np.moveaxis(growth.follow(past_g[:, None], np.ones(len(past_g), bool), Streams(1, range(1, 501)), 20), 0, 1)
    assert (drawn == drawn[..., :1, :1]).all()
    for weight_g in (7, 8, 9, 10):
        assert_mean(drawn == weight_g, 0.25)


def seen(model, procedure=None, **size):
    return outcome({"survey.age_samples": 0} | SHORT_HISTORY | model, procedure, **MANY | size)


def test_survey_error_is_lognormal_about_q_times_the_spawners():
    result = seen({"survey.q": 0.7, "survey.autocorrelation": 0.6})
    residuals = np.log(result.data.index_t[:, 0, 2:, 0] / (0.7 * result.arrays["spawning_biomass_t"][..., 0]))
    assert_ar1(residuals, 0.3, 0.6)


def test_surveys_are_missed_with_their_chance():
    assert_mean(np.isnan(seen({"survey.missed_chance": 0.3}).data.index_t[:, :, 2:]), 0.3)


def test_implementation_error_has_mean_one_plus_the_bias():
    arrays = seen({"implementation": {"sd": 0.2, "bias": 0.1}}).arrays
    ratio = (arrays["catch_t"] / arrays["tac_t"])[..., 0]
    assert_mean(ratio, 1.1)
    assert_ar1(np.log(ratio / 1.1) + 0.02, 0.2, 0)


def test_the_noisy_assessment_has_its_bias_spread_and_autocorrelation():
    arrays = seen({}, {"assessment": {"kind": "noisy", "sd": 0.3, "autocorrelation": 0.7, "bias": -0.2}}).arrays
    ratio = (arrays["forecast_t"] / arrays["prefishery_biomass_t"])[..., 0]
    assert_mean(ratio, 0.8)
    assert_ar1(np.log(ratio / 0.8) + 0.045, 0.3, 0.7)


@pytest.mark.parametrize("overdispersion", [0, 0.05])
def test_age_samples_have_the_dirichlet_multinomial_variance(overdispersion):
    numbers = np.tile([50.0, 30, 20, 0], (4000, 1, 1))
    counts = sample_ages(numbers, np.array([100]), overdispersion, Streams(1, range(1, 4001)), "ages")[:, 0]
    assert (counts.sum(axis=1) == 100).all() and not counts[:, 3].any()
    assert_mean(counts[:, 1], 30)
    assert_mean((counts[:, 1] - 30) ** 2, 100 * 0.3 * 0.7 * (1 + 99 * overdispersion))


def test_ageing_error_spreads_an_age_as_a_rounded_normal():
    read = Observation.read({"ageing_sd_years": 0.8}).misread(np.array([0.0, 1, 0, 0, 0]))
    np.testing.assert_allclose(read, np.diff(stats.norm.cdf([-np.inf, 0.5, 1.5, 2.5, 3.5, np.inf], 1, 0.8)))


def test_the_trawl_sees_next_seasons_recruits_with_its_error():
    model = {"trawl": {"sd": 0.4, "intercept": -0.3, "slope": 1.2}, "history.years": 12}
    shares = seen(model, years=1).data.recruit_share[:, 0, :11]
    run = np.array([year.opening.run.mature[:, 0] for year in world(model, **MANY).past[1:]])
    true_logit = np.log(run[..., 1] / run[..., 2:].sum(axis=-1)).T
    assert_ar1(np.log(shares / (1 - shares)) + 0.3 - 1.2 * true_logit, 0.4, 0)


def test_tag_returns_are_poisson_about_what_survives_moves_is_caught_and_is_scanned():
    model = {
        "tagging": {"released": {"north": 10_000}, "years": [1, 1], "survival": 0.5, "scanned_share": 0.4},
        "movement": {"kind": "markov", "matrix": [[0.75, 0.25], [0, 1]]},
    }
    recovered = seen(model, years=3).data.tags.recovered[:, 0, :, 2:, 0]  # [replicate, stock, projected year]
    assert not recovered[..., 0].any()
    # Tagged just before a fishery that takes 20%; then a year of M, and 20% again.
    second_year = 10_000 * 0.5 * 0.8 * math.exp(-0.4) * 0.2 * 0.4
    assert_mean(recovered[:, 0, 1], 0.75 * second_year)
    assert_mean(recovered[:, 1, 1], 0.25 * second_year)
    assert_mean((recovered[:, 1, 1] - 0.25 * second_year) ** 2, 0.25 * second_year)
    assert_mean(recovered[:, 0, 2], 0.75**2 * second_year * 0.8 * math.exp(-0.4))
