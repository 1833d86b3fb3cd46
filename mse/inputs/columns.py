"""How a table of data is declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from herring_common.units import TONNES_PER_SHORT_TON

# Each maps the end of a column's name to its size in the unit that comes first.
TONNES = {"t": 1.0, "tonnes": 1.0, "kt": 1e3, "kg": 1e-3, "short_tons": TONNES_PER_SHORT_TON, "lb": 0.45359237e-3}
GRAMS = {"g": 1.0, "grams": 1.0, "kg": 1e3, "lb": 453.59237}
MILLIONS = {"millions": 1.0, "thousands": 1e-3, "fish": 1e-6, "billions": 1e3, "trillions": 1e6}
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Column:
    name: str  # with its unit, if it has one: the first of `units`
    about: str  # for templates and messages
    kind: Literal["number", "whole", "year", "age", "name"] = "number"
    key: bool = False  # the keys together tell one row from another
    optional: bool = False  # the column may be left out
    gaps: bool = False  # a cell may be empty or NA
    unknowns: bool = False  # a cell may say `UNKNOWN`, which is read as NaN
    total: bool = False  # an amount that adds up, so one merged cell cannot hold for several
    units: Mapping[str, float] = field(default_factory=dict)
    at_least: float = 0.0
    at_most: float = 1e15
    positive: bool = False  # 0 is refused
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """The name without its unit."""
        return self.name.removesuffix(f"_{next(iter(self.units))}") if self.units else self.name

    def headings(self) -> dict[str, str | None]:
        """Each heading that names this column, and the unit that it states."""
        if self.units:
            return {f"{self.stem}_{unit}": unit for unit in self.units}
        return dict.fromkeys((self.name, *self.aliases))


@dataclass(frozen=True)
class Layout:
    about: str
    columns: tuple[Column, ...]
    across: str | None = None  # the key that a wide file spreads over columns, each holding the first non-key
    repeats: bool = False  # several rows may have the same keys
    keeps_others: bool = False  # columns that are not declared are kept, as text
    sets_years: bool = False  # the data's years reach as far as its rows do
    max_rows: int = 300_000

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.key)

    @property
    def value(self) -> Column:
        return next(column for column in self.columns if not column.key)

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def headings(self) -> dict[str, tuple[Column, str | None]]:
        return {heading: (column, unit) for column in self.columns for heading, unit in column.headings().items()}


STOCK = Column("stock", "the stock's name", "name", key=True, optional=True)
YEAR = Column("year", "the year; the season 1999/2000 is 2000", "year", key=True, aliases=("season",))
AGE = Column("age", "in years; the oldest is a plus group", "age", key=True, at_most=200)
FLEET = Column("fleet", "the fleet's name", "name", key=True, optional=True)
SURVEY = Column("survey", "the survey's name", "name", key=True, optional=True)
