"""Plots and tables as plain descriptions. The page's script and matplotlib both draw from these."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from herring_common.units import MassUnit
from mse.performance.verdicts import Outcome
from mse.report.palette import INK

Numbers = np.ndarray | Sequence[float]
Range = tuple[float, float]
SIGNS: dict[Outcome, str] = {"pass": "✓", "fail": "✗", "too close to call": "?", "not measured": "–"}


@dataclass(frozen=True)
class Series:
    """A procedure as it looks everywhere."""

    procedure: int
    name: str
    colour: str
    shape: str


@dataclass(frozen=True)
class Mark:
    """What `x` and `y` hold depends on the kind.

    A line has a value for each step. A band has `y` up to `top`. A point has [value, low end, high end] in both.
    A level is a line across the panel at y[0]. An area is the rectangle between two values of each.
    """

    kind: Literal["line", "band", "point", "level", "area"]
    x: Numbers = ()
    y: Numbers = ()
    top: Numbers = ()
    colour: str = INK
    opacity: float = 1
    width: float = 2
    dashed: bool = False
    shape: str = "circle"
    hollow: bool = False
    label: str = ""  # written beside it
    detail: str = ""  # shown on pointing at it
    procedure: int | None = None  # a line is shown, and a point named, only while this procedure is chosen
    period: int | None = None  # shown only for this period


@dataclass(frozen=True, kw_only=True)
class Panel:
    marks: list[Mark]
    x_range: Range
    y_range: Range
    title: str = ""
    series: Series | None = None  # shown only while this procedure is chosen; all such share the highest y_range
    stocks: list[int] | None = None  # shown only for one of these, and for the stocks together


@dataclass(frozen=True)
class Axis:
    label: str
    kind: Literal["number", "percent", "year", "mass"] = "number"  # a mass is in tonnes until `in_unit`


@dataclass(frozen=True, kw_only=True)
class Block:
    name: str  # its place on the page, and its name among the figures
    title: str
    caption: str = ""
    part: str = ""  # tells apart blocks of one name that are shown together
    stock: int | None = None  # shown only for this stock
    period: int | None = None

    def is_for(self, stock: int, period: int) -> bool:
        return self.stock in (None, stock) and self.period in (None, period)


@dataclass(frozen=True, kw_only=True)
class Plot(Block):
    x: Axis
    y: Axis
    panels: list[Panel]
    behind: list[Mark] = field(default_factory=list)  # in every panel
    in_front: list[Mark] = field(default_factory=list)
    legend: list[Series] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    error: str = ""
    note: str = ""
    outcome: Outcome | None = None
    shade: float | None = None  # from 0, blank, to 1
    bar: float | None = None  # from 0 to 1
    series: Series | None = None


@dataclass(frozen=True, kw_only=True)
class Table(Block):
    headings: list[Cell]
    rows: list[list[Cell]]
    style: Literal["numbers", "words", "map", "scorecard", "answers"] = "numbers"  # a map is also a figure
    definitions: list[tuple[str, str]] = field(default_factory=list)


def in_unit(block: Block, unit: MassUnit) -> Block:
    """With its axes of mass, whose labels say "(t", in the unit that the study asks for."""
    if not isinstance(block, Plot):
        return block
    across, up = (1 / unit.tonnes if one.kind == "mass" else 1 for one in (block.x, block.y))

    def axis(one: Axis) -> Axis:
        return Axis(one.label.replace("(t", f"({unit.label}")) if one.kind == "mass" else one

    def marks(each: list[Mark]) -> list[Mark]:
        return [replace(one, x=_times(one.x, across), y=_times(one.y, up), top=_times(one.top, up)) for one in each]

    def panel(one: Panel) -> Panel:
        (left, right), (bottom, top) = one.x_range, one.y_range
        return replace(
            one, marks=marks(one.marks), x_range=(left * across, right * across), y_range=(bottom * up, top * up)
        )

    block = replace(block, x=axis(block.x), y=axis(block.y))
    if across == up == 1:
        return block
    return replace(
        block, panels=list(map(panel, block.panels)), behind=marks(block.behind), in_front=marks(block.in_front)
    )


def _times(numbers: Numbers, factor: float) -> Numbers:
    return numbers * factor if isinstance(numbers, np.ndarray) else tuple(one * factor for one in numbers)


def as_json(blocks: Any) -> str:
    """For the page's script. It holds no "<", so it cannot end the element that it is put in."""
    return json.dumps(blocks, default=_plain, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(thing: Any) -> Any:
    if isinstance(thing, np.ndarray):
        return thing.tolist() if thing.dtype.kind == "i" else _rounded(thing)
    if isinstance(thing, np.generic):
        return thing.item()
    # The script knows the defaults too.
    return {key: value for key, value in vars(thing).items() if value is not getattr(type(thing), key, ...)}


def _rounded(values: np.ndarray) -> list[float | None]:
    """To finer than a pixel."""
    numbers = values.tolist()
    largest = max((abs(one) for one in numbers if math.isfinite(one)), default=0)
    decimals = -math.floor(math.log10(largest / 300)) if largest > 1e-12 else 0
    return [round(one, decimals) if math.isfinite(one) else None for one in numbers]
