"""What an accepted assessment gives, whatever model made it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.inputs.data import Data

# The axes of each estimate, after [draw, stock]. `to_stock` is where fish move to.
AXES = {
    "numbers_millions": ("year", "age"),
    "fishing_mortality": ("year", "fleet", "age"),
    "mortality": ("year", "age"),
    "b0_t": (),
    "steepness": (),
    "strength": (),
    "survey_q": ("survey",),
    "survey_sd": ("survey",),
    "unfished_mortality": ("age",),
    "unfished_weight_g": ("age",),
    "unfished_maturity": ("age",),
    "selectivity": ("fleet", "age"),
    "weight50_g": ("fleet",),
    "slope_per_g": ("fleet",),
    "movement": ("to_stock",),
    "spawning_t": ("year",),  # the source's own, to check our reading by
}
OBJECTIVE = "the objective function"  # among the traces
Estimates = dict[str, Floats]  # by the names in AXES; NaN where the source gives none


def labels_of(data: Data) -> dict[str, Sequence[str] | Sequence[int]]:
    """What lies along each axis but the draws'."""
    return {
        "stock": data.stocks,
        "to_stock": data.stocks,
        "year": data.years.tolist(),
        "age": data.ages.tolist(),
        "fleet": [fleet.name for fleet in data.fleets],
        "survey": [survey.name for survey in data.surveys],
    }


def in_full(given: Estimates, draws: int, data: Data) -> Estimates:
    """Every estimate, at its whole shape."""
    labels = labels_of(data)
    return {
        name: np.broadcast_to(given.get(name, np.nan), (draws, *(len(labels[axis]) for axis in ("stock", *axes))))
        for name, axes in AXES.items()
    }


@dataclass(frozen=True, kw_only=True)
class Accepted(ABC):
    """One run of an assessment: the stocks whose draws belong together."""

    source: str = field(compare=False)
    model: str  # in words, such as "iSCAM's posterior"
    data: Data  # of its own stocks
    draws: int
    curve: str | None = None  # the kind of recruitment that its steepness belongs to, where it says
    mortality_kind: str | None = None  # likewise for its strength
    notes: tuple[str, ...] = field(default=(), compare=False)
    caveats: tuple[str, ...] = field(default=(), compare=False)
    traces: dict[str, Floats] = field(default_factory=dict)  # [draw] by its name in words, to judge a chain by
    mode_f: Floats | None = None  # [year, age], where F is given for the mode alone
    r0_millions: Floats | None = None  # [draw], the source's own
    average_recruits_millions: Floats | None = None  # [draw], where it has such a parameter

    @abstractmethod
    def given(self, positions: Integers) -> Estimates:
        """Those estimates that it has, of these draws. An axis along which one does not vary may have length 1."""

    def at(self, positions: Integers) -> Estimates:
        return in_full(self.given(positions), len(positions), self.data)
