"""The parameters of the stocks, and the unfished state that they imply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from herring_common.arrays import Floats, Integers


@dataclass(frozen=True, kw_only=True)
class Biology:
    """Millions of fish times grams are tonnes."""

    ages: Integers
    spawning_time: float
    recruitment_lag: int  # years from spawning to recruits at the first age
    maturity: Floats  # [stock, age], like the weights: that behind B0
    unfished_weight_g: Floats  # [stock, age]
    b0_t: Floats  # [replicate, stock]
    steepness: Floats  # [replicate, stock]
    strength: Floats  # [replicate, stock] of density-dependent M
    unfished_mortality: Floats  # [replicate, stock, age]

    def spawning_per_recruit_g(self, mortality: Floats) -> Floats:
        """S = Σ weight × maturity × l × exp(−M × spawning time)"""
        spawners = survivorship(mortality) * self.maturity * np.exp(-mortality * self.spawning_time)
        return (spawners * self.unfished_weight_g).sum(axis=-1)

    @cached_property
    def r0_millions(self) -> Floats:
        return self.b0_t / self.spawning_per_recruit_g(self.unfished_mortality)

    @cached_property
    def unfished_millions(self) -> Floats:
        return self.r0_millions[..., None] * survivorship(self.unfished_mortality)

    @cached_property
    def unfished_biomass_t(self) -> Floats:
        return self.unfished_millions * self.unfished_weight_g

    def crowding(self, biomass_t: Floats, from_age: int = 0) -> Floats:
        """D / D0: start-of-year biomass from `from_age` up, over its unfished value."""
        first = int(np.searchsorted(self.ages, from_age))
        return biomass_t[..., first:].sum(axis=-1) / self.unfished_biomass_t[..., first:].sum(axis=-1)


def survivorship(mortality: Floats) -> Floats:
    """l: survivors per recruit at the start of each age, with the plus group counted once."""
    survivors = np.ones_like(mortality)
    survivors[..., 1:] = np.exp(-np.cumsum(mortality[..., :-1], axis=-1))
    survivors[..., -1] /= -np.expm1(-mortality[..., -1])
    return survivors
