"""The truth, as the yardsticks are fed it."""

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.base import Estimate
from mse.assessments.outlook import Outlook
from mse.assessments.yardsticks import Truth, Yardstick
from mse.inputs.data import Data
from mse.procedures.pools import Units
from mse.procedures.procedure import Procedure
from operating_models.population import Opening, Year
from operating_models.streams import autocorrelated
from operating_models.world import World


class Oracle:
    """Hands the truth to `perfect` and `noisy`, and to nothing else."""

    def __init__(self, procedure: Procedure, world: World) -> None:
        assert isinstance(procedure.assessment, Yardstick)
        self._yardstick, self._units, self._past = procedure.assessment, procedure.units, len(world.past)
        self._world, self._needs_outlook = world, procedure.needs_outlook()
        self._b0_t = self._units.total(world.biology.b0_t)
        self._spawning_t = np.zeros((*self._b0_t.shape, self._past + len(world.projection)))
        for year, lived in enumerate(world.past):
            self.see_year(year - self._past, lived)
        self._noise = None
        if (autocorrelation := self._yardstick.noise_autocorrelation()) is not None:
            shocks = world.streams.normal("noisy assessment", len(world.projection), len(self._units.stocks))
            first_members = [self._units.unit_of.index(unit) for unit in range(len(self._units.names))]
            self._noise = autocorrelated(shocks[..., first_members], autocorrelation)

    def see_opening(self, year: int, opening: Opening) -> None:
        self._year, self._prefishery_t = year, self._units.total(opening.prefishery_t)
        self._outlook = true_outlook(self._world, opening, self._units) if self._needs_outlook else None

    def see_year(self, year: int, lived: Year) -> None:
        self._spawning_t[..., self._past + year] = self._units.total(lived.spawning_t)

    def assess(self, data: Data) -> Estimate:
        spawning_t = self._spawning_t[..., : self._past + self._year]
        truth = Truth(
            prefishery_t=self._prefishery_t, spawning_biomass_t=spawning_t, b0_t=self._b0_t, outlook=self._outlook
        )
        return self._yardstick.read_truth(truth, None if self._noise is None else self._noise[self._year])


def true_outlook(world: World, opening: Opening, units: Units) -> Outlook:
    """A pool's fish are the mean of its members', by their numbers."""
    traits, numbers = opening.traits, opening.numbers_millions
    shares = units.shares(numbers)

    def mean(values: Floats | float) -> Floats:
        return units.total(shares * values)

    return Outlook(
        numbers_millions=units.total(numbers),
        natural_mortality=mean(opening.mortality),
        maturity=mean(traits.maturity),
        weight_g=mean(traits.weight_g),
        catch_weight_g=mean(traits.landed_weight_g),
        selectivity=np.stack([mean(gear.selected(traits.weight_g)) for gear in world.projection.gears], axis=2),
        catch_shares=units.total(units.tac_shares(opening.prefishery_t)[..., None] * world.fishery.catch_shares),
    )
