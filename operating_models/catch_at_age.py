"""The catch of all fleets in numbers at age, as it is reported."""

import numpy as np

from herring_common.arrays import Floats
from operating_models.observation import past_and_projected
from operating_models.population import Year
from operating_models.world import World


class CatchCounts:
    """Each age has a lognormal error. The counts are then scaled to weigh what the catch weighs."""

    def __init__(self, world: World, real_millions: Floats | None, past_years: int, years: int) -> None:
        stated, self._counted = world.model.observation.catch_at_age_sd, world.fishery.counts_catch_at_age
        stocks, ages = world.biology.maturity.shape
        if stated is None:
            assert real_millions is not None
            sd = _residual_sd(real_millions, world.past)
        else:
            sd = stated[:, None]
        shocks = past_and_projected(world.streams, "catch at age", past_years, years, stocks * ages)
        self._errors = np.exp(sd * shocks.reshape(*shocks.shape[:2], stocks, ages))

    def report(self, simulated: int, year: Year) -> Floats:
        """[replicate, stock, age]; NaN where there is no catch, or it is not counted."""
        counts = _scaled(_caught(year) * self._errors[simulated], year)
        return np.where(self._counted[:, None], counts, np.nan)


def _caught(year: Year) -> Floats:
    return np.sum([harvest.catch_millions for harvest in year.harvests], axis=0)


def _scaled(counts: Floats, year: Year) -> Floats:
    counted_t = (counts * year.opening.traits.landed_weight_g).sum(axis=-1)
    return counts * (year.catch_t.sum(axis=-1) / np.where(counted_t > 0, counted_t, np.nan))[..., None]


def _residual_sd(real_millions: Floats, past: tuple[Year, ...]) -> Floats:
    """[replicate, stock, age]: the root mean square of the log of the real counts over each replicate's own catch."""
    squares, years = np.zeros((2, *past[0].opening.mortality.shape))
    for position, year in enumerate(past):
        counted, caught = _scaled(real_millions[:, :, position], year), _caught(year)
        both = (counted > 0) & (caught > 0)
        squares += np.log(np.where(both, counted, 1.0) / np.where(both, caught, 1.0)) ** 2
        years += both
    return np.sqrt(squares / np.maximum(years, 1))
