"""The figures of docs/validation.md: ours against theirs, one for each source."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "figures"
LOG_SCALE_FROM = 12  # the highest value over the lowest
MARKS = tuple(zip("os^Dv", ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"), strict=True))
AGREEMENT = "#999999"
STYLE = {"font.size": 8, "svg.hashsalt": "validation"}  # the same points make the same file

Points = Mapping[str, tuple[ArrayLike, ArrayLike]]  # theirs and ours, by label


def draw(name: str, title: str, measure: str, points: Points, folder: Path = FOLDER) -> None:
    """Write NAME.svg, of values that may be passed on."""
    with _figure(folder / f"{name}.svg", title, measure, legend=len(points) > 1) as axes:
        for (label, pair), (marker, colour) in zip(points.items(), MARKS[: len(points)], strict=True):
            theirs, ours = (np.asarray(side, dtype=float).ravel() for side in pair)
            axes.plot(theirs, ours, marker, color=colour, markersize=3.5, alpha=0.75, label=label)
        low, high = np.min(axes.dataLim.min), np.max(axes.dataLim.max)
        is_log = low > 0 and high / low > LOG_SCALE_FROM
        if is_log:
            axes.set(xscale="log", yscale="log")
        else:
            axes.locator_params(nbins=4)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
            if is_log:
                axis.set_major_locator(LogLocator(subs=(1, 3) if high / low < 100 else (1,)))
                axis.set_minor_formatter(NullFormatter())
        axes.plot([low, high], [low, high], color=AGREEMENT, linewidth=0.8, zorder=0)
        axes.set(xlabel="theirs", ylabel="ours")


def draw_ratios(name: str, title: str, measure: str, ratios: Mapping[str, pd.Series], folder: Path = FOLDER) -> None:
    """Write NAME.svg, of ours over theirs. It holds neither side's values."""
    with _figure(folder / f"{name}.svg", title, measure, legend=len(ratios) > 1) as axes:
        for (label, ratio), (_, colour) in zip(ratios.items(), MARKS[: len(ratios)], strict=True):
            axes.plot(ratio.index, ratio.to_numpy(), color=colour, linewidth=1.2, label=label)
            axes.set(xlabel=ratio.index.name, ylabel="ours / theirs")
        reach = 1.1 * max(float((ratio - 1).abs().max()) for ratio in ratios.values())
        axes.set_ylim(max(1 - reach, 0), 1 + reach)
        axes.axhline(1, color=AGREEMENT, linewidth=0.8, zorder=0)
        axes.locator_params(nbins=5)


@contextlib.contextmanager
def _figure(file: Path, title: str, measure: str, *, legend: bool) -> Iterator[Axes]:
    with mpl.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(3, 3.2), layout="constrained")
        axes = figure.subplots()
        yield axes
        axes.set_title(measure, fontsize=8)
        figure.suptitle(title, fontweight="bold", fontsize=8.5, wrap=True)
        axes.spines[["top", "right"]].set_visible(False)
        if legend:
            axes.legend(fontsize=7, handlelength=1, handletextpad=0.4, framealpha=0.6, edgecolor="none")
        file.parent.mkdir(exist_ok=True)
        figure.savefig(file, metadata={"Date": None, "Creator": None})
