"""A given history is never replayed, and what the data give by year follows `growth` together."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from herring_common.tables import Context
from mse.conditioning.recent_fishery import recent_fishery
from mse.inputs.data import Data, Fleet, Survey
from operating_models.fishery_setup import with_settings
from operating_models.fitted import FittedSelectivity, FittedStocks
from operating_models.model import OperatingModel
from operating_models.population import open_year
from operating_models.streams import Streams
from operating_models.world import fitted_world

YEARS, AGES, REPLICATES = 8, np.arange(4), 30
BY_YEAR = np.linspace(1, 1.7, YEARS)[None, None, :, None]
M = BY_YEAR * [0.6, 0.4, 0.3, 0.3]
WEIGHT_G = BY_YEAR * [10, 50, 100, 150]
MATURITY = BY_YEAR * [0, 0.2, 0.4, 0.5]
NUMBERS = np.random.default_rng(1).uniform(50, 500, (1, 1, YEARS, 4))  # no cohort follows from its catches
F = np.broadcast_to([0.05, 0.1, 0.3, 0.3], (1, 1, YEARS, 1, 4))


def given_world(f=F, **keys):
    data = Data(
        stocks=("stock",),
        years=np.arange(2000, 2000 + YEARS),
        ages=AGES,
        fleets=(Fleet(name="trawl", season=(0, 1), catches="all"),),
        surveys=(Survey(name="spawn"),),
        spawning_time=0.5,
        catch_t=np.full((1, 1, YEARS, 1), np.nan),
        index_t=np.ones((1, 1, YEARS, 1)),
        index_sd=np.ones((1, 1, YEARS, 1)),
        weight_g=WEIGHT_G,
        catch_weight_g=1.1 * WEIGHT_G,
        eggs_per_fish=100 * WEIGHT_G,
        maturity=MATURITY[0, :, -1],
        yearly_maturity=MATURITY,
        natural_mortality=M,
    )
    each = {
        "b0_t": [[1e5]],
        "steepness": [[0.8]],
        "strength": [[0.0]],
        "unfished_mortality": M.mean(axis=2),
        "numbers_millions": NUMBERS,
        "fishing_mortality": f,
        "mortality": M,
        "mortality_rate": M[..., -1],
        "mortality_by_age": M[:, :, -1] / M[0, 0, -1, -1],
        "survey_q": [[[1.0]]],
        "survey_sd": [[[np.nan]]],
    }
    fitted = FittedStocks(
        ages=AGES,
        unfished_weight_g=WEIGHT_G[0].mean(axis=1),
        unfished_maturity=MATURITY[0].mean(axis=1),
        selectivity=(FittedSelectivity(at_age=F[:, :, 0, 0]),),
        **{name: np.repeat(values, REPLICATES, axis=0) for name, values in each.items()},
    )
    keys = {"mortality": {"kind": "as-in-data"}, "recruitment": {"kind": "beverton-holt"}} | keys
    model = OperatingModel.read(keys, Context(ages=tuple(AGES)))
    fishery = with_settings(recent_fishery(data, 0.0), model, data.stocks)
    return fitted_world(model, fishery, fitted, Streams(1, range(1, REPLICATES + 1)), 10)


def test_biomass_and_catch_follow_from_the_given_numbers_and_the_last_year_starts_the_projection():
    world, f = given_world(), F[:, :, :, 0]
    z = f + M
    spawning_t = (NUMBERS * np.exp(-0.5 * z) * MATURITY * WEIGHT_G).sum(axis=-1)
    catch_t = (NUMBERS * f / z * (1 - np.exp(-z)) * 1.1 * WEIGHT_G).sum(axis=-1)
    assert_allclose([year.spawning_t[0, 0] for year in world.past], spawning_t[0, 0])
    assert_allclose([year.catch_t[0, 0, 0] for year in world.past], catch_t[0, 0])
    left = (NUMBERS * np.exp(-z))[0, 0, -1]
    assert_allclose(world.start.survivors_millions[0, 0], [0, left[0], left[1], left[2] + left[3]])


@pytest.mark.parametrize("mortality", [{"kind": "as-in-data"}, {"kind": "constant"}])
def test_a_history_that_was_never_fished_is_its_own_unfished_twin(mortality):
    world = given_world(0 * F, mortality=mortality)
    assert_allclose(world.unfished_twin_t()[:YEARS], [year.spawning_t for year in world.past])


def scales(world):
    """[what, year, replicate]: how far along BY_YEAR each thing is in the projection."""
    openings = [open_year(world.start, world.projection, year) for year in range(10)]
    at_age_2 = {"weight_g": 100, "catch_weight_g": 110, "eggs_per_fish": 1e4, "maturity": 0.4, "stated_mortality": 0.3}
    traits = [one.traits for one in openings]
    found = [[getattr(one, name)[:, 0, 2] / first for one in traits] for name, first in at_age_2.items()]
    return np.array(np.broadcast_arrays(*found, [one.mortality[:, 0, 2] / 0.3 for one in openings]))


def test_all_that_is_given_by_year_takes_its_recent_mean():
    assert_allclose(scales(given_world()), 1.5)
    assert_allclose(scales(given_world(growth={"kind": "recent-mean", "last_years": 2})), 1.65)
    assert_allclose(scales(given_world(mortality={"kind": "constant"}))[-1], 1.7)


def test_whole_years_are_resampled():
    found = scales(given_world(growth={"kind": "resampled"}))
    assert_allclose(found, np.broadcast_to(found[0], found.shape))
    assert_allclose(np.unique(found[0].round(9)), BY_YEAR.ravel())


def test_a_trend_in_weight_takes_catch_weights_and_eggs_along_and_leaves_maturity_and_m():
    found = scales(given_world(growth={"kind": "trend", "multiplier": 0.8, "years": [1, 1]}))
    assert_allclose(found[:, -1, 0], [1.2, 1.2, 1.2, 1.5, 1.5, 1.5])


def test_a_trend_in_a_given_m_reaches_its_level_at_the_oldest_age():
    world = given_world(mortality={"kind": "as-in-data", "trend": {"to": 0.9, "years": [1, 2]}})
    first, second = (open_year(world.start, world.projection, year).mortality[0, 0] for year in (0, 1))
    assert_allclose([first[-1], *second], [np.sqrt(0.51 * 0.9), 1.8, 1.2, 0.9, 0.9])
