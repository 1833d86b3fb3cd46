"""Which form of the model is fitted, whether an assessment or an operating model asks."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from herring_common.arrays import Floats

MortalityForm = Literal["constant", "random-walk", "density-dependent", "by-decade", "by-age"]
Curve = Literal["beverton-holt", "ricker", "adjusted-beverton-holt"]
QForm = Literal["as-in-data", "estimated", "one"]
Shareable = Literal["rate", "strength", "steepness", "selectivity", "q"]


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Arrays are [stock]. A number that is given is held; None is estimated."""

    mortality: MortalityForm = "random-walk"
    recruitment: Curve = "beverton-holt"
    rate: Floats | None = None  # where M changes with time, the first year's
    strength: Floats | None = None
    steepness: Floats | None = None
    floor: Floats | None = None  # None: half of the rate
    from_age: int | None = None
    q: QForm | Floats = "as-in-data"
    availability_by_year: bool = False
    recruitment_sd: float = 0.8
    age_overdispersion: float = 0.009
    movement: Floats | None = None  # [from, to]; or 1 on the diagonal, NaN where estimated and 0 where closed
    shared: tuple[Shareable, ...] = ()

    @property
    def estimates_strength(self) -> bool:
        return self.mortality == "density-dependent" and self.strength is None

    def for_stock(self, stock: int) -> "Specification":
        """For one stock fitted alone. An array of one number serves any stock."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "movement"}
        own = {name: each[[stock % len(each)]] for name, each in values.items() if isinstance(each, np.ndarray)}
        return replace(self, movement=None, shared=(), **own)  # type: ignore[arg-type]
