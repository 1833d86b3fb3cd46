"""Natural mortality, M."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Flags, Floats
from herring_common.tables import KeyProblem, Kind, Table
from herring_common.values import (
    ByAge,
    ByStock,
    LogSdPerStock,
    PerStock,
    PositivePerStock,
    SharePerStock,
    YearSpan,
    default,
)
from operating_models.biology import Biology
from operating_models.schedule import progress
from operating_models.streams import Streams, mean_one_lognormal

Rate = Annotated[Floats, ByStock(at_least=0.001, at_most=5)]
# Nothing survives an M beyond these, or dies of one. They keep a runaway model finite.
LOWEST_M, HIGHEST_M = 1e-9, 20.0


class Trend(Table):
    """M moves log-linearly from its last historical rate to a new level, and stays there."""

    years: YearSpan
    """The first and last projected year of the change."""
    to: Rate | None = None
    """The new rate, per year."""
    to_mean_of_last: Annotated[int, Field(ge=1)] | None = None
    """In place of `to`: the mean rate of this many last years of the history."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.to is None) == (self.to_mean_of_last is None):
            raise KeyProblem("the new level is unclear. Give either `to` or `to_mean_of_last`.")
        return self

    def factors(self, past_rates: Floats, years: int) -> Floats:
        recent = past_rates[-(self.to_mean_of_last or 1) :]
        level = sum(recent) / len(recent) if self.to is None else self.to
        return (level / past_rates[-1]) ** progress(self.years, years)[:, None, None]


class Pulses(Table):
    """Die-offs in the projected years: M is multiplied for one year."""

    chance: SharePerStock
    """The chance of a die-off in each year."""
    multiplier: Annotated[Floats, ByStock(at_least=1, at_most=100)]
    """What M is multiplied by."""
    below_b0: PositivePerStock | None = None
    """If given, a die-off strikes only when the stock is under this share of B0."""
    basis: Literal["last-spawning", "start-of-year"] = "last-spawning"
    """What `below_b0` tests: last year's spawning biomass, or the mature biomass at the start of the year."""
    shared: bool = False
    """Whether die-offs fall in the same years for all stocks."""

    @model_validator(mode="after")
    def _basis_is_tested(self) -> Self:
        if "basis" in self.model_fields_set and self.below_b0 is None:
            raise KeyProblem("has no effect without `below_b0`. Give that too, or remove it.", "basis")
        return self

    def due(self, streams: Streams, years: int) -> Flags:
        return streams.uniform("mortality pulses", years, 1 if self.shared else len(self.chance)) < self.chance

    def factor(self, due: Flags, last_spawning_t: Floats, mature_t: Floats, b0_t: Floats) -> Floats:
        tested_t = mature_t if self.basis == "start-of-year" else last_spawning_t
        strikes = due if self.below_b0 is None else due & (tested_t / b0_t < self.below_b0)
        return np.where(strikes, self.multiplier, 1.0)


class Mortality(Kind):
    """Natural mortality."""

    rate: Rate | None = None
    """M per year, instantaneous. A fitted model estimates it if it is left out."""
    by_age: Annotated[Floats, ByAge(at_least=0.01, at_most=100)] | None = None
    """What M is multiplied by at each age."""
    noise_sd: LogSdPerStock | None = None
    """M is multiplied each year by an independent lognormal of mean 1, whose log has this SD."""
    trend: Trend | None = None
    pulses: Pulses | None = None

    varies_by_year: ClassVar[bool] = False  # whether the rate itself has a history

    @property
    def unfished_rate(self) -> Floats | None:
        """M at B0, where the keys state it."""
        return self.rate

    def unstated(self) -> list[str]:
        """The keys that are left to be estimated."""
        return ["rate"] if self.rate is None else []

    def noise(self, streams: Streams, span: str, years: int) -> Floats | None:
        """[year, replicate, stock]: what multiplies M, after density dependence."""
        if self.noise_sd is None:
            return None
        return mean_one_lognormal(streams.normal(f"mortality noise, {span}", years, len(self.noise_sd)), self.noise_sd)

    def rates(self, before: Floats, streams: Streams, span: str, years: int) -> Floats:
        """[year, replicate, stock]: the rate, before density dependence, going on from `before`."""
        return np.repeat(before[None], years, axis=0)

    def at_age(self, rate: Floats, biomass_t: Floats, biology: Biology) -> Floats:
        return np.repeat(rate[..., None], len(biology.ages), axis=-1)


class Constant(Mortality):
    """M is `rate`."""

    kind: Literal["constant"] = "constant"


class AsInData(Mortality):
    """M at age is known, from the table `natural_mortality`. In the projected years it follows `growth`.

    A `trend` moves the M of the oldest age from its last value, and the other ages in proportion.
    """

    kind: Literal["as-in-data"] = "as-in-data"
    varies_by_year: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_no_rate(self) -> Self:
        if self.rate is not None:
            raise KeyProblem('the data give M. Remove this, or give kind = "constant".', "rate")
        return self

    def unstated(self) -> list[str]:
        return []


class RandomWalk(Mortality):
    """log M takes a normal step each year, starting from `rate`."""

    kind: Literal["random-walk"] = "random-walk"
    varies_by_year: ClassVar[bool] = True
    sd: Annotated[Floats, ByStock(at_least=0, at_most=1)] = default(0.1)
    """The SD of the yearly step in log M."""

    def rates(self, before: Floats, streams: Streams, span: str, years: int) -> Floats:
        steps = self.sd * streams.normal(f"mortality walk, {span}", years, before.shape[1])
        return before * np.exp(np.cumsum(steps, axis=0))


class FollowsDensity(Mortality):
    """M depends on D, the biomass at the start of the year, over D0, its unfished value."""

    strength: Annotated[Floats, ByStock(at_least=-5, at_most=5)] | None = None
    """How fast M rises as the stock falls. A fitted model estimates it if it is left out."""
    from_age: int | None = None
    """The youngest age that counts in D and suffers the effect. Left out: the first age."""

    def unstated(self) -> list[str]:
        return [*super().unstated(), *(["strength"] if self.strength is None else [])]

    def at_age(self, rate: Floats, biomass_t: Floats, biology: Biology) -> Floats:
        from_age = self.from_age or 0
        affected = self.at_density(rate, biology.strength, biology.crowding(biomass_t, from_age))
        return np.where(biology.ages >= from_age, affected[..., None], rate[..., None])

    @abstractmethod
    def at_density(self, rate: Floats, strength: Floats, crowding: Floats) -> Floats:
        """M at D / D0 = `crowding`, where `rate` is M at D0."""


class DensityDependent(FollowsDensity):
    """M = max(floor, rate × exp(strength × (1 − D / D0))) (Haist and Schweigert 2009, with a floor added)."""

    kind: Literal["density-dependent"] = "density-dependent"
    floor: PerStock | None = None
    """The lowest M. Left out: half of `rate`. 0 is the published form, in which a large stock stops dying."""

    @model_validator(mode="after")
    def _floor_under_rate(self) -> Self:
        if self.floor is not None and self.rate is not None and (self.floor > self.rate).any():
            raise KeyProblem("is above `rate`, so the stock could never rest at B0. Lower it.", "floor")
        return self

    def at_density(self, rate: Floats, strength: Floats, crowding: Floats) -> Floats:
        floor = rate / 2 if self.floor is None else self.floor
        return np.maximum(floor, rate * np.exp(np.minimum(strength * (1 - crowding), 50)))


class Depensatory(FollowsDensity):
    """M = base_rate + exp(−strength × D / D0), as in DFO's herring model SISCAH. It has no `rate`.

    Younger ages have the unfished M, base_rate + exp(−strength). A `trend` moves that, by moving `base_rate`.
    """

    kind: Literal["depensatory"] = "depensatory"
    base_rate: Rate | None = None
    """The M of a very large stock. A fitted model estimates it if it is left out."""
    strength: Annotated[Floats, ByStock(at_least=0, at_most=20)] | None = None
    """How fast M falls to `base_rate` as the stock grows. A fitted model estimates it if it is left out."""

    @model_validator(mode="after")
    def _has_no_rate(self) -> Self:
        if self.rate is not None:
            raise KeyProblem("depensatory M has no `rate`. Give `base_rate`, the M of a very large stock.", "rate")
        return self

    @property
    def unfished_rate(self) -> Floats | None:
        return None if self.base_rate is None or self.strength is None else self.base_rate + np.exp(-self.strength)

    def unstated(self) -> list[str]:
        return [key for key in ("base_rate", "strength") if getattr(self, key) is None]

    def at_density(self, rate: Floats, strength: Floats, crowding: Floats) -> Floats:
        return rate - np.exp(-strength) + np.exp(-strength * crowding)
