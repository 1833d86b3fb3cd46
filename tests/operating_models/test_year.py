"""The general year: seasons, pulses, fleets that fish together, and spawning at any time."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.errors import MseError
from mse.simulation.prepared_model import PreparedModel
from mse.simulation.references import reference_points
from tests.operating_models.plain_year import plain_year
from tests.support import outcome, scenario, world

WEIGHT_G = np.array([50, 80, 105, 125, 140, 155, 165, 175, 185.0])
MATURITY = np.array([0.25, 0.9, 1, 1, 1, 1, 1, 1, 1])
STEADY = {"recruitment.sd": 0, "history.years": 0}


def random_calendar(generator):
    """Seasons on a coarse grid, so that pulses, spawning and the ends of seasons often fall together."""
    edges = sorted(generator.choice(11, size=4, replace=False) / 10)
    choices = [*([start, end] for start, end in pairwise(edges)), *([at, at] for at in edges)]
    return [[float(time) for time in choices[at]] for at in generator.integers(len(choices), size=4)]


@pytest.mark.parametrize("seed", range(60))
def test_a_slow_plain_year_gives_the_same_fish(seed):
    generator = np.random.default_rng(seed)
    spawning_time, look_at = (generator.integers(21, size=2) / 20).tolist()
    by_age, maturity = generator.uniform(0.5, 2, 9), np.sort(generator.uniform(0, 1.5, 9)).clip(0, 1)
    catch_weight_g, shares = WEIGHT_G * generator.uniform(0.8, 1.2, 9), generator.dirichlet([3] * 4)
    fleets = [
        {
            "season": season,
            "selectivity": generator.uniform(0.2, 1, 9),
            "all": generator.random() < 0.5,
            "dying": 0.3 if generator.random() < 0.15 else 1.0,
        }
        for season in random_calendar(generator)
    ]
    keys = [
        {
            "name": f"fleet {at}",
            "season": fleet["season"],
            "catches": "all" if fleet["all"] else "mature",
            "catch_share": shares[at],
            "selectivity": {"kind": "at-age", "values": fleet["selectivity"].tolist()},
        }
        | ({"spawn_on_kelp": {"dying_share": fleet["dying"]}} if fleet["dying"] < 1 else {})
        for at, fleet in enumerate(fleets)
    ]
    model = {
        "fleets": keys,
        "spawning_time": spawning_time,
        "maturity": maturity.tolist(),
        "catch_weight_g": catch_weight_g.tolist(),
        "mortality.by_age": by_age.tolist(),
        "history": {"years": 3, "harvest_rate": 0.25},
    }
    year = world(model, replicates=2).past[-1]
    numbers, m = year.opening.numbers_millions[1, 0], 0.4 * by_age
    prefishery_t = (numbers * maturity * np.exp(-m * spawning_time)) @ WEIGHT_G
    wanted_t = 0.25 * prefishery_t * shares
    plain = plain_year(numbers, m, maturity, WEIGHT_G, catch_weight_g, spawning_time, fleets, wanted_t, look_at)

    assert_allclose(year.opening.prefishery_t[1, 0], prefishery_t, rtol=1e-6)
    assert_allclose(year.spawning_t[1, 0], plain["spawning_t"], rtol=1e-6)
    assert_allclose([harvest.catch_millions[1, 0] for harvest in year.harvests], plain["killed"], rtol=1e-6)
    older = [0, *plain["survivors"][:-2], plain["survivors"][-2:].sum()]
    assert_allclose(year.next_state.survivors_millions[1, 0], older, rtol=1e-6)
    assert_allclose(np.array(year.opening.alive_at(look_at, year.harvests))[:, 1, 0].T, plain["seen"], rtol=1e-6)


@pytest.mark.parametrize("spawning_time", [0, 0.4, 1])
def test_an_unfished_stock_rests_at_b0_whenever_it_spawns(spawning_time):
    arrays = outcome(STEADY | {"spawning_time": spawning_time}, {"rule.rate": 0}).arrays
    survivors = np.exp(-0.4 * np.arange(9)) / [*[1] * 8, 1 - np.exp(-0.4)]
    per_recruit_g = survivors * MATURITY @ WEIGHT_G * np.exp(-0.4 * spawning_time)
    assert_allclose(arrays["recruits_millions"][..., 0], 50_000 / per_recruit_g)
    for name in ("spawning_biomass_t", "prefishery_biomass_t", "dynamic_b0_t"):
        assert_allclose(arrays[name][..., 0], 50_000)


@pytest.mark.parametrize(("keys", "lag"), [({}, 2), ({"recruitment.lag_years": 3}, 3), ({"ages": [0, 8]}, 1)])
def test_recruits_feel_the_first_catch_after_their_lag(keys, lag):
    recruits = outcome(STEADY | keys).arrays["recruits_millions"][0, :, 0]
    assert_allclose(recruits[:lag], recruits[0])
    assert recruits[lag] < 0.99 * recruits[0]


def test_fleets_that_fish_together_are_one_fleet_if_they_are_alike_and_each_keeps_its_limit():
    whole_year = {"season": [0, 1], "catches": "all"}
    halves = [whole_year | {"name": name, "catch_share": share} for name, share in (("a", 0.3), ("b", 0.7))]
    two, one = (outcome({"fleets": fleets}).arrays for fleets in (halves, [whole_year | {"name": "a"}]))
    assert_allclose(two["spawning_biomass_t"], one["spawning_biomass_t"], rtol=1e-8)
    assert not two["shortfall_t"].any()

    limited = world({"fleets": halves, "history.harvest_rate": 0.5, "implementation.max_fishing_mortality": 0.15})
    year = limited.past[0]
    assert_allclose(year.harvests[1].fishing_mortality, 0.15)
    assert_allclose(year.harvests[0].catch_t, 0.3 * 0.5 * year.opening.prefishery_t)


def test_msy_follows_the_year():
    """Against the equilibrium of a fishery that takes all ages all year, with spawning at 0.6."""
    model = STEADY | {"spawning_time": 0.6, "fleets": [{"name": "trawl", "season": [0, 1], "catches": "all"}]}
    points = reference_points(PreparedModel.of(scenario(model), "base")).isel(stock=0)
    f = np.linspace(0, 1, 2001)[:, None]
    z = f + 0.4
    alive = np.exp(-z * np.arange(9))
    alive[:, -1:] /= 1 - np.exp(-z)
    per_recruit_g = alive * np.exp(-0.6 * z) @ (MATURITY * WEIGHT_G)
    biomass_t = 50_000 * (4 * 0.75 * per_recruit_g / per_recruit_g[0] - 0.25) / (5 * 0.75 - 1)
    catch_t = biomass_t / per_recruit_g * (alive * f / z * (1 - np.exp(-z)) @ WEIGHT_G)
    assert points["msy_t"].item() == pytest.approx(catch_t.max(), rel=0.002)
    assert points["bmsy_t"].item() == pytest.approx(biomass_t[catch_t.argmax()], rel=0.02)


def two_fleets(one, other):
    return {"fleets": [{"name": "a", "catch_share": 0.5} | one, {"name": "b", "catch_share": 0.5} | other]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (two_fleets({"season": [0, 0.6]}, {"season": [0.5, 1]}), r'fleets: the season of "b".* overlaps .*"a".* Give'),
        (two_fleets({"season": [0, 1]}, {"season": [0.5, 0.5]}), "overlaps"),
        (two_fleets({"season": [0.9, 0.1]}, {}), "season: .* crosses the new year"),
        (two_fleets({"season": [0, 1], "mortality_share": 0.1}, {}), "mortality_share: .* Remove one"),
        (two_fleets({"mortality_share": 0.6}, {}) | {"spawning_time": 0.5}, "more than the `spawning_time`"),
        ({"mortality": {"kind": "as-in-data"}}, "mortality.kind: a typed model has no data"),
        ({"mean_f_ages": [1, 6]}, "mean_f_ages: .* from 2 to 10"),
    ],
)
def test_a_year_that_cannot_be_is_refused(keys, message):
    with pytest.raises(MseError, match=message):
        scenario(keys)
