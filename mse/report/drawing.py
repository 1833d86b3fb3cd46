"""Plots and maps as matplotlib figures."""

import math
import textwrap
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.report.blocks import SIGNS, Axis, Block, Cell, Mark, Panel, Plot, Table
from mse.report.style import new_figure, styled, thousands

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "wedge": "v"}
_FILLS = {"pass": "#e3f1ec", "fail": "#fbe3da", "too close to call": "#fdf3d3"}
_ONLY_FOR_WHAT_IS_PICKED = ("trade-off", "risk-map", "biomass", "biomass-by-stock", "catch", "assessment", "kobe")
_SHADE = "#d55e00"


def draw(
    blocks: Iterable[Block], *, stock: int, together: int, period: int, procedures: Collection[int], scope: str
) -> dict[str, Figure]:
    figures = {}
    with styled():
        for block in blocks:
            if block.name in _ONLY_FOR_WHAT_IS_PICKED:
                block = replace(block, caption=f"{scope}. {block.caption}")
            name = f"{block.name}: {block.part}" if block.part else block.name
            if isinstance(block, Table) and block.style in ("map", "scorecard") and block.is_for(stock, period):
                figures[name] = _table_figure(block)
            elif isinstance(block, Plot) and block.is_for(stock, period):
                panels = [
                    panel
                    for panel in block.panels
                    if (panel.stocks is None or stock in (*panel.stocks, together))
                    and (panel.series is None or panel.series.procedure in procedures)
                ]
                if panels:
                    figures[name] = _plot_figure(block, panels, period, procedures)
    return figures


def _titled(block: Block, width: float, height: float) -> Figure:
    lines = textwrap.wrap(block.caption, int(15 * width))
    figure = new_figure(width, height + 0.4 + 0.15 * len(lines))
    figure.suptitle(block.title, x=0.01, ha="left", fontweight="bold")
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8)
    return figure


def _plot_figure(plot: Plot, panels: list[Panel], period: int, procedures: Collection[int]) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows, legend = math.ceil(len(panels) / columns), [one for one in plot.legend if one.procedure in procedures]
    legend_width = 0.6 + 0.07 * min(max(len(one.name) for one in legend), 30) if legend else 0
    width, height = (6.5, 4.0) if len(panels) == 1 else (3.4 * columns, 2.6 * rows)
    figure = _titled(plot, width + legend_width, max(height, 0.3 * len(legend)))
    for position, panel in enumerate(panels):
        y_range = max((one.y_range for one in panels), key=max) if panel.series else panel.y_range
        axes = figure.add_subplot(rows, columns, position + 1, xlim=panel.x_range, ylim=y_range)
        axes.set_title(textwrap.fill(panel.title, 34))
        _label(axes.xaxis, plot.x)
        _label(axes.yaxis, plot.y)
        for mark in [*plot.behind, *panel.marks, *plot.in_front]:
            is_chosen = mark.procedure is None or mark.procedure in procedures
            if mark.period in (None, period) and (is_chosen or mark.kind == "point"):
                _draw_mark(axes, mark, is_chosen)
        _name_points(axes, panel.marks)
    if legend:
        handles = [Line2D([], [], color=one.colour, marker=_MARKERS[one.shape]) for one in legend]
        figure.legend(handles, [textwrap.fill(one.name, 30) for one in legend], loc="outside right center")
    return figure


def _label(drawn: Any, axis: Axis) -> None:
    drawn.set_label_text(axis.label)
    drawn.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=axis.kind == "year"))
    if axis.kind != "year":
        drawn.set_major_formatter(FuncFormatter(_percent) if axis.kind == "percent" else thousands())


def _percent(share: float, _position: int) -> str:
    return f"{round(100 * share, 6) + 0.0:g}%".replace("-", "−")


def _draw_mark(axes: Axes, mark: Mark, is_chosen: bool) -> None:
    x, y = np.asarray(mark.x), np.asarray(mark.y)
    paint: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity if is_chosen else 0.35}
    stroke: dict[str, Any] = paint | {"linewidth": 0.75 * mark.width, "linestyle": "--" if mark.dashed else "-"}
    if mark.kind == "line":
        axes.plot(x, y, **stroke)
    elif mark.kind == "band":
        axes.fill_between(x, y, mark.top, linewidth=0, **paint)
    elif mark.kind == "area":
        axes.fill_between(x, *y, linewidth=0, **paint)
    elif mark.kind == "level":
        axes.axhline(y[0], **stroke)
        place = axes.get_yaxis_transform()
        axes.annotate(mark.label, (0.01, y[0]), (0, -3), place, "offset points", color=mark.colour, va="top")
    else:
        bars = {"xerr": np.abs(x[1:, None] - x[0]), "yerr": np.abs(y[1:, None] - y[0]), "elinewidth": 1}
        face = "white" if mark.hollow else mark.colour
        axes.errorbar(x[0], y[0], marker=_MARKERS[mark.shape], markerfacecolor=face, **bars, **paint)


def _name_points(axes: Axes, marks: list[Mark]) -> None:
    """Points that no legend names. They may lie on each other, so their names stand in a list, with leading lines."""
    points = [mark for mark in marks if mark.kind == "point" and mark.label and mark.procedure is None]
    for row, mark in enumerate(sorted(points, key=lambda mark: -mark.y[0])):
        place, leader = (
            (1, 0.96 - 0.09 * row),
            {"arrowstyle": "-", "linewidth": 0.5, "linestyle": ":", "relpos": (0, 0.5)},
        )
        name = textwrap.shorten(mark.label, 30, placeholder="…")
        axes.annotate(name, (mark.x[0], mark.y[0]), place, "data", "axes fraction", leader, ha="right", fontsize=8)


def _table_figure(table: Table) -> Figure:
    grid = [table.headings, *table.rows]
    texts = [[_cell_text(cell, 22 if at else 34) for at, cell in enumerate(row)] for row in grid]
    widths = [
        0.3 + 0.075 * max(len(line) for text in column for line in text.split("\n"))
        for column in zip(*texts, strict=True)
    ]
    heights = [0.16 + 0.15 * max(text.count("\n") + 1 for text in row) for row in texts]
    lefts, tops = np.cumsum([0, *widths]), np.cumsum([0, *heights])
    width = max(lefts[-1], 6)
    figure = _titled(table, width, tops[-1] + 0.2)
    axes = figure.add_subplot(xlim=(0, width), ylim=(tops[-1], 0))
    axes.set_axis_off()
    for row, column in np.ndindex(len(heights), len(widths)):
        cell, corner = grid[row][column], (lefts[column], tops[row])
        fill = _FILLS.get(cell.outcome or "", "white") if cell.shade is None else to_rgba(_SHADE, 0.75 * cell.shade)
        axes.add_patch(Rectangle(corner, widths[column], heights[row], facecolor=fill, edgecolor="white"))
        middle = corner[0] + widths[column] / 2 * bool(column), corner[1] + heights[row] / 2
        axes.text(
            *middle,
            texts[row][column],
            ha="center" if column else "left",
            va="center",
            fontsize=8,
            weight="normal" if row else "bold",
            in_layout=False,
        )
    return figure


def _cell_text(cell: Cell, letters: int) -> str:
    first = " ".join(filter(None, [SIGNS[cell.outcome] if cell.outcome else "", cell.text, cell.error]))
    return "\n".join([*textwrap.wrap(first, letters), *textwrap.wrap(cell.note, letters)])
