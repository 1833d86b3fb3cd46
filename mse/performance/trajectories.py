"""One procedure on one operating model: the piece of the results that is in memory at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from herring_common.arrays import Flags, Floats
from herring_common.units import TONNE, MassUnit

if TYPE_CHECKING:
    import xarray as xr

ALL = "all"  # the stocks together, and the whole projection
TILE_VALUES = 200_000
BLOCK_VALUES = 250_000  # replicates × years × stocks; more are read a block of replicates at a time
Basis = Literal["b0", "dynamic_b0", "t", "history"]
_NOTHING_WITHOUT_FISHING = ("tac_t", "catch_t", "catch_by_fleet_t", "shortfall_t", "assessment_failed")


@dataclass(frozen=True)
class Level:
    """A limit or a target."""

    basis: Basis
    amount: Floats  # [stock]
    years: tuple[tuple[int, int], ...] = ()  # of the history, the first and last for each stock
    unit: MassUnit = TONNE  # in which an amount in tonnes is shown

    def __str__(self) -> str:
        low, high = self.amount.min(), self.amount.max()
        if self.basis == "t":
            least, most = (f"{self.unit.of(one):,.{1 if self.unit.tonnes > 1 else 0}f}" for one in (low, high))
            return f"{least} {self.unit.label}" if low == high else f"{least} to {most} {self.unit.label}, by stock"
        shares = f"{100 * low:g}%" if low == high else f"{100 * low:g}% to {100 * high:g}%"
        return f"{shares} of {self.basis_name}{'' if low == high else ', by stock'}"

    @property
    def basis_name(self) -> str:
        """What the amount is a share of."""
        if self.basis != "history":
            return "B0" if self.basis == "b0" else "dynamic B0"
        if len(set(self.years)) > 1:
            return "the mean of each stock's own past years"
        first, last = self.years[0]
        return f"the mean of {first}–{last}" if first > 0 else f"the mean of years {first} to {last}"


class Reader:
    """Reads a variable for one model and procedure. Each read is slow to start, so small neighbours come along."""

    def __init__(self, results: "xr.Dataset", models: range | None = None) -> None:
        """`models` are those that will be asked for, all of them for one procedure before the next."""
        self.results = results
        self._models = models or range(results.sizes["operating_model"])
        self._tiles: dict[str, tuple[range, range, np.ndarray]] = {}
        self.block = max(BLOCK_VALUES // (results.sizes["year"] * results.sizes["stock"]), 2)  # replicates
        self.is_large = results.sizes["replicate"] > self.block

    def read(self, name: str, model: int, procedure: int, replicates: slice | None = None) -> np.ndarray:
        variable = self.results.variables[name]
        by_procedure = "procedure" in variable.dims
        if replicates:
            return variable[(model, procedure, replicates) if by_procedure else (model, replicates)].values
        procedure *= by_procedure
        tile = self._tiles.get(name)
        if tile is None or model not in tile[0] or procedure not in tile[1]:
            cells = max(TILE_VALUES // max(math.prod(variable.shape[1 + by_procedure :]), 1), 1)
            models = self._models if cells >= len(self._models) else range(model, model + cells)
            procedures = range(procedure, procedure + max(cells // len(self._models), 1))
            place = tuple(slice(one.start, one.stop) for one in (models, procedures))
            values = variable[place].values if by_procedure else variable[place[0]].values[:, None]
            tile = models, procedures, values
            if cells > 1:
                self._tiles[name] = tile
        return tile[2][model - tile[0].start, procedure - tile[1].start]


@dataclass(frozen=True, kw_only=True)
class Trajectories:
    """Arrays are [replicate, year, stock], over the chosen years. One more stock, the last, is the stocks together."""

    reader: Reader
    model: int
    procedure: int | None  # None is no fishing
    years: slice = field(default_factory=lambda: slice(None))
    replicates: slice | None = None  # None is all of them
    _read: dict[str, np.ndarray] = field(default_factory=dict)  # shared by its periods

    @property
    def results(self) -> "xr.Dataset":
        return self.reader.results

    def during(self, span: tuple[int, int]) -> "Trajectories":
        return replace(self, years=slice(span[0] - 1, span[1]))

    def under(self, procedure: int | None) -> "Trajectories":
        """Another procedure on this model, without reading the model's own arrays again."""
        kept = {name: one for name, one in self._read.items() if "procedure" not in self.results.variables[name].dims}
        return replace(self, procedure=procedure, _read=kept)

    def gathered(self, reading: "Reading") -> np.ndarray:
        """What `reading` makes of each replicate. Of a large run, only that is kept, and not what it was made from."""
        if not self.reader.is_large:
            return reading(self)
        count, step = self.results.sizes["replicate"], self.reader.block
        for start in range(0, count, step):
            block = slice(start, min(start + step, count))
            values = reading(replace(self, replicates=block, _read={}))
            if not start:
                whole = np.empty_like(values, shape=(count, *values.shape[1:]))
            whole[block] = values
        return whole

    def __getitem__(self, name: str) -> np.ndarray:
        """A variable of the results. One that has no years gets an axis of length 1 for them."""
        if name not in self._read:
            self._read[name] = self._load(name)
        return self._read[name][:, self.years] if "year" in self.results.variables[name].dims else self._read[name]

    def level_t(self, level: Level) -> Floats:
        return with_total(level.amount * self.basis_t(level))

    def basis_t(self, level: Level) -> Floats:
        """What the level's amount multiplies, for each stock alone."""
        if level.basis != "history":
            return np.ones((1, 1, 1)) if level.basis == "t" else self[f"{level.basis}_t"][..., :-1]
        years, past_t = self.results["history_year"].values, self["history_spawning_biomass_t"]
        means_t = [
            past_t[:, (years >= first) & (years <= last), stock].mean(axis=1, keepdims=True)
            for stock, (first, last) in enumerate(level.years)
        ]
        return np.stack(means_t, axis=-1)

    def above(self, level: Level) -> Flags:
        return self["spawning_biomass_t"] >= self.level_t(level)

    def _load(self, name: str) -> np.ndarray:
        variable = self.results.variables[name]
        if self.procedure is None and "procedure" in variable.dims:
            if name in ("spawning_biomass_t", "prefishery_biomass_t"):
                return self._load("no_fishing_biomass_t")
            shape = variable.shape[2:]
            if self.replicates:
                shape = (self.replicates.stop - self.replicates.start, *shape[1:])
            return with_total(np.full(shape, 0.0 if name in _NOTHING_WITHOUT_FISHING else np.nan))
        values = self.reader.read(name, self.model, self.procedure or 0, self.replicates)
        return with_total(values[:, None] if values.ndim == 2 else values)


Reading = Callable[[Trajectories], np.ndarray]  # by replicate first, each from its own numbers alone


def with_total(values: np.ndarray) -> Floats:
    """The sum over stocks, put after them on axis 2. In memory years run fastest, which makes their sums quick."""
    extended = np.empty((*values.shape[3:], values.shape[2] + 1, *values.shape[:2]))
    extended = np.moveaxis(extended, (-2, -1, -3), (0, 1, 2))
    extended[:, :, :-1] = values
    extended[:, :, -1] = extended[:, :, :-1].sum(axis=2)
    return extended
