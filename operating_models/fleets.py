"""Fleets and what they select."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from herring_common.arrays import Floats, Integers
from herring_common.seasons import Catches, Season
from herring_common.tables import KeyProblem, Kind, Table
from herring_common.values import ByAge, ByStock, PerStock, PositivePerStock, SharePerStock
from operating_models.ponding import SpawnOnKelp

SampleSize = Annotated[Floats, ByStock(at_least=0, at_most=1e7)]
Moment = Annotated[float, Field(ge=0, le=1)]  # the share of the year gone


def logistic(x: Floats | Integers, midpoint: Floats, slope: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-slope[..., None] * (x - midpoint[..., None]), 500)))


class Selectivity(Kind):
    """The share at each age that a fleet selects, of the fish that it `catches`. Left out: all of them."""

    @abstractmethod
    def __call__(self, ages: Integers, weight_g: Floats) -> Floats: ...


class LogisticByAge(Selectivity):
    """1 / (1 + exp(−slope × (age − age50)))"""

    kind: Literal["logistic"] = "logistic"
    age50: PerStock
    """The age that is half selected."""
    slope: PositivePerStock
    """Per year of age."""

    def __call__(self, ages: Integers, weight_g: Floats) -> Floats:
        return logistic(ages, self.age50, self.slope)


class Gillnet(Selectivity):
    """1 / (1 + exp(−slope_per_g × (weight − weight50_g))), so smaller fish are caught later in life."""

    kind: Literal["gillnet"] = "gillnet"
    weight50_g: PositivePerStock
    """The weight that is half selected."""
    slope_per_g: PositivePerStock
    """Per gram."""

    def __call__(self, ages: Integers, weight_g: Floats) -> Floats:
        return logistic(weight_g, self.weight50_g, self.slope_per_g)


class AtAge(Selectivity):
    """A value for each age."""

    kind: Literal["at-age"] = "at-age"
    values: Annotated[Floats, ByAge(at_least=0, at_most=1)]
    """The share selected at each age."""

    def __call__(self, ages: Integers, weight_g: Floats) -> Floats:
        return self.values


def _start_and_end(season: list[float]) -> list[float]:
    if len(season) != 2 or season[0] > season[1]:
        raise KeyProblem(
            f"{season} is no season. Give [start, end], as shares of the year, or [t, t] for a pulse. "
            "A season that crosses the new year is two fleets."
        )
    return season


class Fleet(Table):
    """A fleet. In a fitted model, an entry changes the data's fleet of that name in the projected years."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in the data and the results."""
    season: Annotated[list[Moment], AfterValidator(_start_and_end)] | None = None
    """When it fishes: [start, end], as shares of the year, or [t, t] for a pulse. Fleets with the same season fish
    together, and pulses at one moment in the order listed."""
    mortality_share: Moment | None = None
    """In place of `season`: the share of the year in which it fishes. Such fleets fish back to back, in the order
    listed, and end at spawning. Left out: 0."""
    catches: Catches | None = None
    """Whether it takes only mature fish, or immature ones too. Left out: "mature", or as in the data."""
    catch_share: SharePerStock | None = None
    """Its share of the TAC. The fleets' shares sum to 1."""
    age_samples: SampleSize | None = None
    """Fish aged from its catch in each year that it fishes. Left out: none, or as in a fitted model's data."""
    selectivity: Selectivity | None = None
    spawn_on_kelp: SpawnOnKelp | None = None

    @model_validator(mode="after")
    def _one_place_in_the_year(self) -> Self:
        if self.season is not None and self.mortality_share is not None:
            raise KeyProblem("`season` already says when this fleet fishes. Remove one of them.", "mortality_share")
        return self


@dataclass(frozen=True, kw_only=True)
class Gear:
    """A fleet as it acts on the fish."""

    ages: Integers
    season: Season
    catches: Catches
    selectivity: Callable[[Integers, Floats], Floats] | None = None
    spawn_on_kelp: SpawnOnKelp | None = None

    @property
    def duration(self) -> float:
        return self.season[1] - self.season[0]

    @property
    def quota_per_t(self) -> tuple[float, float]:
        """What a tonne of mature fish counts against its quota, and a tonne of immature ones."""
        ponds = self.spawn_on_kelp
        return (ponds.product_per_mature_t, 0.0) if ponds and ponds.quota_in == "product" else (1.0, 1.0)

    def selected(self, weight_g: Floats) -> Floats | float:
        return 1.0 if self.selectivity is None else self.selectivity(self.ages, weight_g)

    def returning_share(self, mortality: Floats) -> Floats | float:
        """Of the fish that it takes, those that are back in the stock at the year's end."""
        ponds = self.spawn_on_kelp
        return (1 - ponds.dying_share) * np.exp(-(1 - self.season[1]) * mortality) if ponds else 0.0
