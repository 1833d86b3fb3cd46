"""Which form of the model is fitted, whether an assessment or an operating model asks."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.inputs.data import Data, Fleet

MortalityForm = Literal[
    "constant", "random-walk", "density-dependent", "by-decade", "by-age", "depensatory", "as-in-data"
]
Curve = Literal["beverton-holt", "ricker", "adjusted-beverton-holt"]
QForm = Literal["as-in-data", "estimated", "one"]
Shareable = Literal["rate", "strength", "steepness", "selectivity", "q"]
SelectivityForm = Literal["as-in-data", "logistic", "free"]
Years = tuple[int, ...]

DEFAULT_INDEX_SD = 0.3
DECADE = 10


@dataclass(frozen=True, kw_only=True)
class ModelForm:
    """Arrays are [stock]. A number that is given is held; None is estimated.

    A saved fit's fingerprint leaves out the fields that are at their defaults, so those never change.
    """

    mortality: MortalityForm | None = "random-walk"  # None: `for_data` chooses
    recruitment: Curve = "beverton-holt"
    rate: Floats | None = None  # where M changes with time, the first year's; if depensatory, the base rate
    strength: Floats | None = None
    steepness: Floats | None = None
    floor: Floats | None = None  # None: half of the rate
    from_age: int | None = None
    by_age: Floats | None = None  # [stock, age]; None: 1
    mortality_blocks: Years = ()  # the first years of all but the first
    lag_years: int | None = None  # None: the first age, but at least 1
    selectivity: SelectivityForm = "as-in-data"
    selectivity_blocks: tuple[tuple[str | None, Years], ...] = ()  # by fleet, or None for all
    q: QForm | Floats = "as-in-data"
    availability_by_year: bool = False
    recruitment_sd: float | None = 0.8
    index_sd: float | None = DEFAULT_INDEX_SD  # where the data state none
    age_overdispersion: float = 0.009
    movement: Floats | None = None  # [from, to]; or 1 on the diagonal, NaN where estimated and 0 where closed
    shared: tuple[Shareable, ...] = ()

    @property
    def follows_density(self) -> bool:
        return self.mortality in ("density-dependent", "depensatory")

    @property
    def estimates_strength(self) -> bool:
        return self.follows_density and self.strength is None

    def lag(self, ages: Integers) -> int:
        return self.lag_years or max(int(ages[0]), 1)

    def mortality_starts(self, years: Integers) -> Integers:
        """The first year of each span that has its own rate of M."""
        if self.mortality in ("random-walk", "by-decade"):
            return years[:: 1 if self.mortality == "random-walk" else DECADE]
        return _starts(years, self.mortality_blocks)

    def selects_freely(self, fleet: Fleet) -> bool:
        is_free = fleet.free_selectivity if self.selectivity == "as-in-data" else self.selectivity == "free"
        return is_free and not fleet.selects_by_weight

    def selectivity_starts(self, fleet: Fleet, years: Integers) -> Integers:
        """The first year of each span that has its own selectivity."""
        for name, later in self.selectivity_blocks:
            if name in (None, fleet.name):
                return _starts(years, later)
        return years[::DECADE] if self.selects_freely(fleet) else years[:1]

    def for_data(self, data: Data) -> "ModelForm":
        if self.mortality is not None:
            return self
        return replace(self, mortality="random-walk" if data.natural_mortality is None else "as-in-data")

    def for_stock(self, stock: int) -> "ModelForm":
        """For one stock fitted alone. An array of one number serves any stock."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "movement"}
        own = {name: each[[stock % len(each)]] for name, each in values.items() if isinstance(each, np.ndarray)}
        return replace(self, movement=None, shared=(), **own)  # type: ignore[arg-type]


def _starts(years: Integers, later: Years) -> Integers:
    return np.array([years[0], *(year for year in later if years[0] < year <= years[-1])])
