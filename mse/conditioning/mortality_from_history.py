"""Density dependence of M from a history of M and biomass, for whichever of its two parameters is not known."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from herring_common.arrays import Floats
from mse.conditioning.regression import between, least, misfit, over_years
from operating_models.biology import Biology
from operating_models.mortality import DensityDependent, Depensatory, FollowsDensity
from operating_models.population import Year

STRENGTHS, DEPENSATORY_STRENGTHS = (-5.0, 5.0), (0.0, 20.0)
roughly_least = partial(least, points=11, steps=16)  # one search runs inside another


@dataclass(frozen=True, kw_only=True)
class DensityAndMortality:
    form: FollowsDensity
    biomass_t: Floats  # [year, replicate, stock] at the start of the year, of the ages that count
    rate: Floats  # like it: the M of the oldest age, over its multiplier
    by_age: Floats  # [replicate, stock, age]
    unaffected: Floats  # like it: the M of ages that are too young to suffer the effect, and else NaN

    @classmethod
    def of(cls, years: tuple[Year, ...], form: FollowsDensity, by_age: Floats) -> "DensityAndMortality":
        counted = years[0].opening.biology.ages >= (form.from_age or 0)
        mortality = np.array([year.opening.mortality for year in years])
        biomass_t = np.array([year.opening.numbers_millions * year.opening.traits.weight_g for year in years])
        if isinstance(form, DensityDependent) and form.floor is None:  # any constant M could hide on the usual floor
            form = form.model_copy(update={"floor": np.zeros(by_age.shape[1])})
        return cls(
            form=form,
            biomass_t=(biomass_t * counted).sum(axis=-1),
            rate=mortality[..., -1] / by_age[..., -1],
            by_age=by_age,
            unaffected=np.where(counted | (form.by_age is not None), np.nan, over_years(mortality)),
        )

    def fitted(self, biology: Biology, level: Floats, strength: Floats, b0_t: Floats) -> Biology:
        """`level` is `rate`, or `base_rate`. Each is estimated where it is NaN.

        Where `b0_t` is NaN, depensatory M holds R0, which settles sooner. The other form holds the B0 found so far,
        since with R0 held it fits as well at a second, unstable state, in which the stock has almost stopped dying.
        """
        b0_t = b0_t if self._has_base else biology.b0_t
        strengths = between(strength, *(DEPENSATORY_STRENGTHS if self._has_base else STRENGTHS))
        log_levels = between(np.log(level), np.log(self.rate.min(axis=0) / 20), np.log(self.rate.max(axis=0) * 2))

        def cost(log_level: Floats, strength: Floats) -> Floats:
            trial = self._with(biology, np.exp(log_level), strength, b0_t)
            counted = trial.ages >= (self.form.from_age or 0)
            crowding = self.biomass_t / (trial.unfished_biomass_t * counted).sum(axis=-1)
            return misfit(self.rate, self.form.at_density(self._rate(np.exp(log_level), strength), strength, crowding))

        def best_level(strength: Floats) -> Floats:
            return roughly_least(lambda log_level: cost(log_level, strength), *log_levels)

        strength = roughly_least(lambda each: cost(best_level(each), each), *strengths)
        return self._with(biology, np.where(np.isnan(level), np.exp(best_level(strength)), level), strength, b0_t)

    @property
    def _has_base(self) -> bool:
        return isinstance(self.form, Depensatory)

    def _rate(self, level: Floats, strength: Floats) -> Floats:
        return level + np.exp(-strength) if self._has_base else level

    def _with(self, biology: Biology, level: Floats, strength: Floats, b0_t: Floats) -> Biology:
        at_age = self._rate(level, strength)[..., None] * self.by_age
        mortality = np.where(np.isnan(self.unaffected), at_age, self.unaffected)
        b0_t = np.where(np.isnan(b0_t), biology.r0_millions * biology.spawning_per_recruit_g(mortality), b0_t)
        return replace(biology, b0_t=b0_t, strength=strength, unfished_mortality=mortality)
