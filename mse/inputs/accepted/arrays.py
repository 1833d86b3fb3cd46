"""From the rows of a table of estimates to an array. A row that lacks a key holds all along that axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from herring_common.arrays import Floats, Integers
from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.accepted.long_tables import ROW
from mse.inputs.cells import name_key
from mse.inputs.rows import quoted, spans

ANY, UNKNOWN = -1, -2  # in place of a position: the row has no such key, or one that the data lack
MAX_VALUES = 100_000_000
Labels = dict[str, Sequence[str] | Sequence[int]]


def positions_in(keys: pd.Series, labels: Sequence[str] | Sequence[int]) -> Integers:
    if isinstance(keys.dtype, pd.CategoricalDtype):
        known = {name_key(str(label)): at for at, label in enumerate(labels)}
        by_code = [known.get(name_key(name), UNKNOWN) for name in keys.cat.categories]
        return np.array([*by_code, ANY], dtype=np.int64)[keys.cat.codes]
    at = keys.to_numpy() - int(labels[0])  # years and ages are consecutive
    return np.where(np.isnan(at), ANY, np.where((at >= 0) & (at < len(labels)), at, UNKNOWN)).astype(np.int64)


def unknown_key(file: str, rows: pd.DataFrame, axis: str, labels: Labels) -> MseError:
    """For rows whose `axis` the data lack."""
    place, key = f"{file}, row {rows[ROW].iloc[0]}", rows[axis].iloc[0]
    if isinstance(key, str):
        names = list(map(str, labels[axis]))
        return MseError(f"{place}: the data have no {axis.removeprefix('to_')} {quoted(key)}. {suggest(key, names)}")
    return MseError(
        f"{place}: the {axis} {key:.0f} is not among the data's, {spans(map(int, labels[axis]))}. "
        "Give the data that this assessment was fitted to, or remove these rows."
    )


@dataclass
class Gathered:
    """One column's values, until all the draws are known."""

    file: str
    column: str
    axes: tuple[str, ...]  # after the draw
    labels: Labels
    # By the axes that the rows have a key for: their draws, their cells along those axes, and their values.
    _pieces: dict[tuple[bool, ...], list[tuple[np.ndarray, np.ndarray, Floats]]] = field(default_factory=dict)

    def add(self, draws: Floats, positions: dict[str, Integers], values: Floats) -> None:
        keys: list[np.ndarray] = [np.nan_to_num(draws, nan=ANY).astype(np.int32), *(positions[a] for a in self.axes)]
        patterns = np.sum([(key != ANY) << bit for bit, key in enumerate(keys)], axis=0)
        for pattern in pd.unique(patterns[~np.isnan(values)]):
            rows = (patterns == pattern) & ~np.isnan(values)
            keyed = tuple(bool(pattern >> bit & 1) for bit in range(len(keys)))
            cells = np.ravel_multi_index([np.maximum(key[rows], 0) for key in keys[1:]], self._shape(keyed))
            self._pieces.setdefault(keyed, []).append((keys[0][rows], np.asarray(cells, np.int32), values[rows]))

    def _shape(self, keyed: Sequence[bool]) -> tuple[int, ...]:
        return tuple(len(self.labels[axis]) if has else 1 for axis, has in zip(self.axes, keyed[1:], strict=True))

    def draws(self) -> Integers:
        found = [pd.unique(draws) for keyed, pieces in self._pieces.items() if keyed[0] for draws, _, _ in pieces]
        return np.unique(np.concatenate(found)).astype(np.int64) if found else np.array([], dtype=np.int64)

    def names(self, axis: str) -> set[bool]:
        """Whether rows have a key for this axis: all, none, or some."""
        return {keyed[1 + self.axes.index(axis)] for keyed in self._pieces}

    def array(self, draws: Integers) -> Floats | None:
        """[draw, *axes], of length 1 where no row has that key, and NaN where no row holds. The fullest keys win."""
        result = None
        for keyed in sorted(self._pieces, key=lambda keyed: (sum(keyed), keyed)):
            shape = (len(draws) if keyed[0] else 1, *self._shape(keyed))
            if np.prod(np.maximum(shape, 1 if result is None else result.shape), dtype=float) > MAX_VALUES:
                raise MseError(f"{self.file}: {len(draws):,} draws are too many. Keep every tenth, say.")
            layer, pieces = np.full(shape, np.nan), self._pieces.pop(keyed)
            while pieces:
                self._lay(layer, keyed, draws, *pieces.pop())
            result = layer if result is None else np.where(np.isnan(layer), result, layer)
        return result

    def _lay(
        self, layer: Floats, keyed: Sequence[bool], draws: Integers, own: Integers, cells: Integers, values: Floats
    ) -> None:
        at, flat = np.searchsorted(draws, own) * keyed[0] * layer[0].size + cells, layer.reshape(-1)
        before = flat[at]
        flat[at] = values
        for row in np.flatnonzero((flat[at] != values) | (~np.isnan(before) & (before != values)))[:1]:
            place = self.place(np.unravel_index(at[row], layer.shape), layer.shape, draws)
            raise MseError(f"{self.file}: there are two values of `{self.column}` for {place}. Remove one.")

    def place(self, index: Sequence[int | np.integer], shape: Sequence[int], draws: Integers) -> str:
        """A cell in words: draw 3, year 1990, age 4."""
        labels = [draws, *(self.labels[axis] for axis in self.axes)]
        parts = zip(("draw", *self.axes), labels, index, shape, strict=True)
        return ", ".join(f"{axis} {own[int(at)]}" for axis, own, at, length in parts if length > 1) or "the stock"
