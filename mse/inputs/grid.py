"""The axes of the data's arrays, and the way from rows to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.inputs.rows import Tables

MAX_ARRAY_CELLS = 20_000_000


@dataclass(frozen=True, kw_only=True)
class Grid:
    tables: Tables
    source: str
    stocks: tuple[str, ...]
    years: range
    ages: range

    def blank(self, empty: float, *shape: int) -> Floats:
        if math.prod(shape) > MAX_ARRAY_CELLS:
            raise MseError(f"{self.source}: there are too many stocks, years, fleets and ages together. Give fewer.")
        return np.full(shape, empty)

    def array(self, table: str, column: str, empty: float, **more: Sequence[Any]) -> Floats:
        """[stock, year, *more]. `more` may replace the years. Ages past the last are summed into it."""
        axes = {"stock": self.stocks, "year": self.years} | more
        array = self.blank(0.0, *map(len, axes.values()))
        given = np.zeros(array.shape, dtype=bool)
        positions = {key: {label: at for at, label in enumerate(labels)} for key, labels in axes.items()}
        for row in self.tables[table]:
            if row[column] is not None and ("age" not in axes or row["age"] is None or row["age"] >= self.ages[0]):
                cell = tuple(at.get(row[key], -1) if key == "age" else at[row[key]] for key, at in positions.items())
                array[cell] += row[column]
                given[cell] = True
        return np.where(given, array, empty)

    def optional(self, table: str, column: str, empty: float, **more: Sequence[Any]) -> Floats | None:
        return self.array(table, column, empty, **more)[None] if self.tables[table] else None
