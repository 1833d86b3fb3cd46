"""Plots and tables as plain descriptions. The page's script and matplotlib both draw from these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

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
    kind: Literal["number", "percent", "year"] = "number"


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
