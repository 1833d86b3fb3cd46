"""The figures of docs/validation.md: ours against theirs, one for each source."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "figures"
LOG_SCALE_FROM = 12  # the highest value over the lowest
MARKS = tuple(zip("os^Dv", ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"), strict=True))
STYLE = {"font.size": 8, "svg.hashsalt": "validation"}  # the same points make the same file

Points = Mapping[str, tuple[ArrayLike, ArrayLike]]  # theirs and ours, by label


def draw(name: str, title: str, measure: str, points: Points, folder: Path = FOLDER) -> None:
    """Write NAME.svg. Points are sorted, so the file does not say which year or row each is."""
    with mpl.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(3, 3.2), layout="constrained")
        axes = figure.subplots()
        for (label, pair), (marker, colour) in zip(points.items(), MARKS[: len(points)], strict=True):
            theirs, ours = (np.asarray(side, dtype=float).ravel() for side in pair)
            order = np.argsort(theirs)
            axes.plot(theirs[order], ours[order], marker, color=colour, markersize=3.5, alpha=0.75, label=label)
        low, high = min(axes.dataLim.min), max(axes.dataLim.max)
        if low > 0 and high / low > LOG_SCALE_FROM:
            axes.set(xscale="log", yscale="log")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 3) if high / low < 300 else (1,)))
                axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
                axis.set_minor_formatter(NullFormatter())
        else:
            axes.locator_params(nbins=4)
        axes.plot([low, high], [low, high], color="#999999", linewidth=0.8, zorder=0)
        axes.set(xlabel="theirs", ylabel="ours", box_aspect=1)
        axes.set_title(measure, fontsize=8)
        figure.suptitle(title, fontweight="bold", fontsize=8.5, wrap=True)
        axes.spines[["top", "right"]].set_visible(False)
        if len(points) > 1:
            axes.legend(fontsize=7, handletextpad=0, framealpha=0.6, edgecolor="none")
        folder.mkdir(exist_ok=True)
        figure.savefig(folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
