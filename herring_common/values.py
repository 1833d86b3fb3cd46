"""Types for keys whose value differs by stock or by age. Each is read straight into an array."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, ValidationInfo
from pydantic_core import core_schema

from herring_common.arrays import Floats
from herring_common.overlay import Overlay
from herring_common.tables import Context, KeyProblem, context_of, suggest

SHARE_TOLERANCE = 0.002
LAST_YEAR = 9999


@dataclass(frozen=True, kw_only=True)
class ByStock:
    """One number, or a table of them by stock, as an array [stock]."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    rest: float | None = None  # what the stocks that a table leaves out get; None makes that a mistake

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._read)

    def _read(self, value: Any, info: ValidationInfo) -> Floats:
        context = context_of(info)
        if not isinstance(value, dict):
            return np.array([self._one_stock(value, context)] * len(context.stocks))
        for name in value:
            if name not in context.stocks:
                raise KeyProblem(f"unknown stock. {suggest(name, context.stocks)}", name)
        if isinstance(value, Overlay):
            value.fill(context.stocks)
        missing = [name for name in context.stocks if name not in value]
        needed = [name for name in missing if name not in context.unused_stocks]
        if self.rest is None and (needed or not value):
            raise KeyProblem(f"no value for {', '.join(needed or missing)}. Give one for every stock.")
        read = {name: self._one_stock(one, context, name) for name, one in value.items()}
        rest = next(iter(read.values())) if self.rest is None else float(self.rest)
        return np.array([read.get(name, rest) for name in context.stocks])

    def _one_stock(self, value: Any, context: Context, *path: str) -> Any:
        if isinstance(value, list):
            raise KeyProblem(
                "a list is not allowed here. Give one number, a table by stock, "
                "or { each = [...] } to try several values.",
                *path,
            )
        return self.number(value, *path)

    def number(self, value: Any, *path: str | int) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not -1e300 < value < 1e300:
            raise KeyProblem(f"{value!r} is not a number. Give a number, without quotes.", *path)
        if (
            (self.at_least is not None and value < self.at_least)
            or (self.above is not None and value <= self.above)
            or (self.at_most is not None and value > self.at_most)
            or (self.below is not None and value >= self.below)
        ):
            raise KeyProblem(f"{value:g} is out of range. Give a number {self.bounds()}.", *path)
        return float(value)

    def bounds(self) -> str:
        limits = {
            "at least": self.at_least,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)


class ByAge(ByStock):
    """A list with a number for each age, or a table of such lists by stock, as an array [stock, age]."""

    def _one_stock(self, value: Any, context: Context, *path: str) -> Any:
        ages = context.ages
        if not isinstance(value, list) or len(value) != len(ages):
            found = f"has {len(value)} values" if isinstance(value, list) else "is not a list"
            span = f", {ages[0]} to {ages[-1]}" if ages else ""
            raise KeyProblem(f"{found}. Give a list of {len(ages)}, one for each age{span}.", *path)
        return [self.number(item, *path, position) for position, item in enumerate(value)]


def square_matrix(rows: Any, info: ValidationInfo, entry: ByStock) -> Floats:
    """A row and a column for each stock: lists in the order of the stocks, or tables by their names."""
    stocks = context_of(info).stocks
    return np.array(
        [
            [entry.number(value, at, column) for column, value in _one_for_each(row, stocks, at)]
            for at, row in _one_for_each(rows, stocks)
        ]
    )


def _one_for_each(items: Any, stocks: tuple[str, ...], *path: str | int) -> list[tuple[str | int, Any]]:
    if isinstance(items, dict) and set(items) == set(stocks):
        return [(stock, items[stock]) for stock in stocks]
    if isinstance(items, list) and len(items) == len(stocks):
        return list(enumerate(items))
    size = len(stocks)
    remedy = f"Give {size} rows of {size} numbers, for {', '.join(stocks)}."
    raise KeyProblem(f"does not have one entry for each stock. {remedy}", *path)


def rescaled_shares(shares: Floats, what: str, *path: str | int) -> Floats:
    """Printed shares are rounded, so a sum near 1 is rescaled, and any other refused."""
    total = math.fsum(shares)
    if abs(total - 1) > SHARE_TOLERANCE + 1e-12:
        raise KeyProblem(f"{what} sum to {total:g}. Make them sum to 1.", *path)
    return shares / total


def checked_year(year: int) -> int:
    if abs(year) > LAST_YEAR:
        raise KeyProblem(f"{year} is not a year. Check its digits.")
    return year


def _ordered_pair(pair: list[int]) -> list[int]:
    if len(pair) != 2 or not 1 <= pair[0] <= pair[1]:
        raise KeyProblem(f"{pair} is no span of years. Give [first, last], counted from 1.")
    return pair


PerStock = Annotated[Floats, ByStock(at_least=0)]
PositivePerStock = Annotated[Floats, ByStock(above=0)]
SharePerStock = Annotated[Floats, ByStock(at_least=0, at_most=1)]
MultiplierPerStock = Annotated[Floats, ByStock(at_least=0, at_most=100, rest=1)]
LogSdPerStock = Annotated[Floats, ByStock(at_least=0, at_most=3)]
AutocorrelationPerStock = Annotated[Floats, ByStock(above=-1, below=1)]
Year = Annotated[int, AfterValidator(checked_year)]
YearSpan = Annotated[list[Year], AfterValidator(_ordered_pair)]


def default(value: Any) -> Any:
    """A default written as in a scenario file, for a key whose type is what that is read into."""
    return value
