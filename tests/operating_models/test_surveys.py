"""Each survey has its own measure, timing, ages, rhythm, error and samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import MseError
from operating_models.surveys import Rhythm
from tests.support import outcome, scenario

WEIGHT_G = np.array([50, 80, 105, 125, 140, 155, 165, 175, 185.0])
MATURITY = np.array([0.25, 0.9, 1, 1, 1, 1, 1, 1, 1])
UNFISHED = {"recruitment.sd": 0, "history": {"years": 2}, "survey": {"sd": 0}}
PER_RECRUIT = np.exp(-0.4 * np.arange(9)) / [*[1] * 8, 1 - np.exp(-0.4)]
NUMBERS = 50_000 * PER_RECRUIT / (PER_RECRUIT * MATURITY @ WEIGHT_G * np.exp(-0.4))  # of north, unfished
EGGS = 200 * WEIGHT_G


def index(surveys, model=None, procedure=None, **size):
    data = outcome({"surveys": surveys} | (model or {}), procedure, **size).data
    return {survey.name: data.index_t[..., at] for at, survey in enumerate(data.surveys)}, data


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"q": 2}, 100_000),
        ({"timing": 0.25}, 50_000 * np.exp(0.3)),
        ({"measures": "biomass", "timing": 0}, NUMBERS @ WEIGHT_G),
        ({"measures": "numbers", "timing": 0.5, "ages": [2, 3]}, NUMBERS[:2].sum() * np.exp(-0.2)),
        ({"measures": "eggs"}, 200 * 50_000),
        ({"measures": "numbers", "timing": 0, "hyperstability": 0.5}, NUMBERS.sum()),
    ],
    ids=str,
)
def test_a_survey_sees_what_it_measures(keys, expected):
    seen, _ = index({"one": keys}, UNFISHED | {"eggs_per_fish": EGGS.tolist()}, {"rule.rate": 0})
    assert_allclose(seen["one"][:, 0], expected)


def test_a_survey_sees_the_stock_after_a_pulse_at_its_moment_and_may_be_said_to_see_it_at_another():
    fleets = [{"name": "seine", "season": [0.5, 0.5]}]
    surveys = {"after": {"timing": 0.5}, "before": {"timing": 0.499999999, "stated_timing": 1}}
    seen, data = index(surveys, UNFISHED | {"fleets": fleets})
    assert_allclose(seen["before"] - seen["after"], data.catch_t[..., 0], atol=1e-3)
    assert [survey.timing for survey in data.surveys] == [0.5, 1]


def test_an_index_at_age_has_a_column_and_an_error_for_each_age():
    keys = {"measures": "numbers", "timing": 0, "ages": [3, 5], "at_age": True, "sd": 0.2, "missed_chance": 0.3}
    _, data = index({"trawl": keys}, UNFISHED, {"rule.rate": 0}, replicates=200)
    assert [(each.series, each.ages) for each in data.surveys] == [("trawl", (age, age)) for age in (3, 4, 5)]
    errors = np.log(data.index_t[:, 0] / NUMBERS[1:4]).reshape(-1, 3)
    assert_array_equal(np.isnan(errors).all(axis=1), np.isnan(errors).any(axis=1))
    assert_allclose(np.cov(errors[np.isfinite(errors[:, 0])].T), 0.04 * np.eye(3), atol=0.004)


def test_parts_add_up_to_an_index_with_their_mean_q_and_variance():
    parts = {"dive": {"q": 1, "sd": 0.1}, "surface": {"q": 0.5, "sd": 0.4, "every_years": 2}}
    surveys = {name: keys | {"part_of": "spawn"} for name, keys in parts.items()}
    _, data = index(surveys, UNFISHED, {"rule.rate": 0}, replicates=400)
    errors, both = np.log(np.nansum(data.index_t[:, 0], axis=-1) / 50_000), data.years % 2 == 0
    assert_allclose([errors[:, both].mean(), errors[:, ~both].mean()], [np.log(0.75), 0], atol=0.02)
    assert_allclose([errors[:, both].std(), errors[:, ~both].std()], [np.sqrt(0.085), 0.1], rtol=0.05)


def test_each_survey_has_its_rhythm_and_samples_and_shifts_no_other():
    surveys = {"survey": {}, "young": {"measures": "numbers", "ages": [2, 3], "every_years": 3, "age_samples": 40}}
    seen, data = index(surveys | {"old": {"every_years": {"north": 0, "south": 1}}})
    assert_array_equal(seen["survey"], outcome().data.index_t[..., 0])
    assert_array_equal(np.isfinite(seen["young"][0, 0]), data.years % 3 == 0)
    assert_array_equal(np.isfinite(seen["old"][0]), [data.years <= 0, data.years < 99])
    assert_array_equal(data.age_counts[0, 0, :, 2, :2].sum(axis=-1), 40 * (data.years % 3 == 0))
    assert_array_equal(data.age_counts[:, :, :, 1].sum(axis=-1), 100)


@pytest.mark.parametrize(
    ("done", "next_years"),
    [
        ("xxxxxxxxx", [1, 2, 3, 4, 5, 6]),
        ("xxx.x.xx.", [1, 2, 3, 4, 5, 6]),
        ("xxxxxxx..", []),
        (".x..x..x.", [2, 5]),
        ("x..x.....", [1, 4]),
        ("x..x......", []),
        ("xxxxxxxxxx.x.x.x.x", [2, 4, 6]),
        ("........x", [1, 2, 3, 4, 5, 6]),
        (".........", []),
    ],
)
def test_a_rhythm_is_that_of_the_last_years_and_ends_after_two_missed_turns(done, next_years):
    years = np.arange(1, 7)
    assert years[Rhythm.of(np.array([[mark == "x" for mark in done]])).due(years)[:, 0]].tolist() == next_years


def test_the_catch_at_age_weighs_what_the_reported_catch_weighs():
    model = {"observation": {"catch_at_age_sd": 0.3, "unreported_catch": 0.25}, "recruitment.sd": 0}
    data = outcome(model, replicates=100).data
    assert_allclose(data.catch_at_age_millions @ WEIGHT_G, data.catch_t[..., 0])
    ratios = np.log(data.catch_at_age_millions[..., 3] / data.catch_at_age_millions[..., 4])
    assert ratios.std(axis=0).mean() == pytest.approx(0.3 * np.sqrt(2), rel=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surveys.spawn.measures": "eggs"}, "surveys.spawn.measures: .* fecundity .* `eggs_per_fish`"),
        ({"survey.measures": "eggs"}, "base.survey.measures: .* fecundity"),
        ({"surveys.young.ages": [0, 2]}, "surveys.young.ages: .* outside the model's ages.* from 2 to 10"),
        ({"surveys.a.every_years": 1.5}, "every_years: is no whole number"),
        ({"surveys": {"a": {"part_of": "x"}, "b": {"part_of": "x", "timing": 0}}}, "b.part_of: .* cannot add up"),
        ({"surveys.fishery.sd": 0.1}, "surveys.fishery: a fleet has this name"),
    ],
)
def test_a_survey_that_cannot_be_is_refused(keys, message):
    with pytest.raises(MseError, match=message):
        scenario(keys)
