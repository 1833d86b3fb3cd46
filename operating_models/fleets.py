"""Fleets and what they select."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats, Integers
from herring_common.tables import Kind, Table
from herring_common.values import ByAge, ByStock, PerStock, PositivePerStock, SharePerStock
from operating_models.fitted import FittedFleet

SampleSize = Annotated[Floats, ByStock(at_least=0, at_most=1e7)]


def logistic(x: Floats | Integers, midpoint: Floats, slope: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-slope[..., None] * (x - midpoint[..., None]), 500)))


class Selectivity(Kind):
    """The share of the mature fish at each age that a fleet can catch. Left out: all of them."""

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


class Fleet(Table):
    """A fleet. They fish in the order listed. In a fitted model, an entry changes the data's fleet of that name."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in the data and the results."""
    mortality_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the year's M suffered while it fishes. What no fleet claims comes first. Left out: 0."""
    catch_share: SharePerStock | None = None
    """Its share of the TAC. The fleets' shares sum to 1."""
    age_samples: SampleSize | None = None
    """Fish aged from its catch in each year that it fishes. Left out: none, or as in a fitted model's data."""
    selectivity: Selectivity | None = None


@dataclass(frozen=True, kw_only=True)
class Gear:
    """A fleet as it acts on the fish."""

    mortality_share: float
    selectivity: Callable[[Integers, Floats], Floats] | None

    @classmethod
    def fitted(cls, fleet: FittedFleet) -> "Gear":
        def selectivity(ages: Integers, weight_g: Floats) -> Floats:
            return logistic(weight_g if fleet.selects_by == "weight" else ages, fleet.midpoint, fleet.slope)

        selects = fleet.selects_by != "nothing"
        return cls(mortality_share=fleet.mortality_share, selectivity=selectivity if selects else None)

    def selected(self, ages: Integers, weight_g: Floats) -> Floats:
        shares = np.ones(weight_g.shape)
        if self.selectivity is not None:
            shares[:] = self.selectivity(ages, weight_g)
        return shares
