"""Each indicator since the evaluation, on its band."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from herring_common.units import MassUnit
from mse.diagnostics.circumstances.bands import Check
from mse.report.palette import INK, LIMIT, MUTED, colour
from mse.report.style import new_figure, thousands

PANEL_INCHES = (2.3, 1.55)
PAST_YEARS = 5  # shown before the new ones, for comparison
WIDEST_LINEAR = 20  # from the lowest value to the highest; past this the lower ends of the bands would not show


def band_figures(checks: Sequence[Check], unit: MassUnit) -> Iterator[tuple[str, str, Figure]]:
    """The stock, the indicator and its figure."""
    for (stock, name), own in groupby(checks, key=lambda check: (check.indicator.stock, check.indicator.name)):
        figure = new_figure(*PANEL_INCHES)
        _draw(figure.add_subplot(), list(own), unit)
        yield stock, name, figure


def _draw(axes: Axes, checks: list[Check], unit: MassUnit) -> None:
    indicator = checks[0].indicator
    scale, label = indicator.scale_and_label(unit)
    past = (indicator.years < checks[0].year) & (indicator.years >= checks[0].year - PAST_YEARS)
    axes.plot(indicator.years[past], scale * indicator.shown(indicator.observed[past]), ".", color=MUTED, markersize=4)
    for check in checks:
        if check.tested:
            shade = colour(0) if check.basis == "simulated" else MUTED
            axes.fill_between(check.year + np.array([-0.4, 0.4]), *scale * check.band, color=shade, alpha=0.25, lw=0)
        ink = LIMIT if check.exceptional else INK
        marker, face = "X" if check.exceptional else "o", ink if check.tested else "white"
        axes.plot(check.year, scale * check.shown, marker, color=ink, mfc=face, markersize=5.5, clip_on=False)
    title = indicator.name[0].upper() + indicator.name[1:] + f" ({label})" * bool(label)
    axes.set_title(textwrap.fill(title, 26), fontsize=8)
    axes.set_xlim(checks[0].year - PAST_YEARS - 0.6, checks[-1].year + 0.6)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    lowest, highest = axes.dataLim.intervaly
    if indicator.name.startswith("index") and 0 < WIDEST_LINEAR * lowest < highest:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if highest < 300 * lowest else (1,)))
        axes.yaxis.set_minor_locator(NullLocator())
    elif indicator.name.startswith(("index", "catch")):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(thousands())
    axes.tick_params(labelsize=7.5)
