"""The figures of an analysis of real data. Each is one small panel, so that they flow to any width of page."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from herring_common.units import TONNES_PER_SHORT_TON
from mse.diagnostics.findings import Chart
from mse.inputs.names import ONLY_STOCK
from mse.report.palette import INK, MUTED, colour
from mse.report.style import new_figure, thousands

PANEL_INCHES = (3.9, 2.9)
LARGEST_SHADED_RESIDUAL = 3
LINE_STYLES = ("-", "--", ":", "-.")


def chart_panel(chart: Chart, stock: str, rows: pd.DataFrame, *, short_tons: bool = False) -> Figure:
    """A series has the same colour in every stock's panel."""
    figure, axes = _panel(stock, chart.x_label, chart.y_label)
    names, drawn = list(chart.values["series"].unique()), {}
    for name, series in rows.groupby("series", sort=False):
        drawn[str(name)] = _draw_series(axes, series, names.index(name), as_points=name in chart.point_series)
    _frame_values(axes, rows["x"], rows.filter(["y", "lower"]))
    if short_tons and chart.y_label.endswith("(t)"):
        scales = (lambda tonnes: tonnes / TONNES_PER_SHORT_TON, lambda tons: tons * TONNES_PER_SHORT_TON)
        right = axes.secondary_yaxis("right", functions=scales, ylabel="Short tons")
        right.yaxis.set_major_formatter(thousands())
    if len(names) > 1:
        _legend(figure, list(drawn.values()), list(drawn))
    return figure


def _draw_series(axes: Axes, series: pd.DataFrame, position: int, *, as_points: bool) -> Artist:
    x, y, lower, upper = (
        series.reindex(columns=["x", "y", "lower", "upper"]).astype(float).sort_values("x").T.to_numpy()
    )
    if as_points:
        axes.vlines(x, lower, upper, color=colour(position), linewidth=1)
        return axes.plot(x, y, "o", color=colour(position), markersize=3.5, zorder=3)[0]
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    axes.vlines(x[alone], lower[alone], upper[alone], color=colour(position), linewidth=1)
    axes.plot(x[alone], y[alone], "o", color=colour(position), markersize=2.5)
    axes.fill_between(x, lower, upper, color=colour(position), alpha=0.18, linewidth=0)
    return axes.plot(x, y, color=colour(position), linestyle=LINE_STYLES[position // 6 % len(LINE_STYLES)])[0]


def index_panels(stock: str, fits: pd.DataFrame) -> dict[str, Figure]:
    years = fits["year"].astype(float)
    figure, axes = _panel(stock, "Year", "Observed and fitted")
    _observed_and_fitted(figure, axes, years, fits["observed"], fits["predicted"])
    residuals, axes = _panel(stock, "Year", "Standardised residual", "residuals")
    axes.vlines(years, 0, fits["residual"], color=colour(0), linewidth=2)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    reach = max(2.0, *np.abs(axes.get_ylim()))
    axes.set_ylim(-reach, reach)
    _whole_ticks(axes, years)
    return {"observed and fitted values": figure, "residuals by year": residuals}


def age_panels(stock: str, fits: pd.DataFrame) -> dict[str, Figure]:
    grids = (
        fits.astype({"year": int, "age": int}).groupby(["year", "age"])[["observed", "predicted", "residual"]].mean()
    )
    observed, fitted = (_shares(grids[column].unstack()) for column in ("observed", "predicted"))
    pooled, axes = _panel(stock, "Age", "Mean share", "all years")
    _observed_and_fitted(pooled, axes, observed.columns, observed.mean(), fitted.mean())
    mean_age, axes = _panel(stock, "Year", "Mean age", "mean age")
    ages = ((shares * shares.columns).sum(axis="columns", min_count=1) for shares in (observed, fitted))
    _observed_and_fitted(mean_age, axes, observed.index, *ages, from_zero=False)
    return {
        "observed and fitted age composition": pooled,
        "observed and fitted mean age": mean_age,
        "residuals by year and age": _residual_grid(stock, grids["residual"].unstack()),
    }


def _shares(by_year_and_age: pd.DataFrame) -> pd.DataFrame:
    return by_year_and_age.div(by_year_and_age.sum(axis="columns"), axis="index")


def _residual_grid(stock: str, residuals: pd.DataFrame) -> Figure:
    figure, axes = _panel(stock, "Year", "Age", "residuals")
    years, ages = (np.arange(axis.min(), axis.max() + 1) for axis in (residuals.index, residuals.columns))
    image = axes.imshow(
        residuals.reindex(index=years, columns=ages).to_numpy(dtype=float).T,
        extent=(years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
        origin="lower",
        aspect="auto",
        interpolation="none",
        cmap="RdBu",
        vmin=-LARGEST_SHADED_RESIDUAL,
        vmax=LARGEST_SHADED_RESIDUAL,
    )
    axes.set_facecolor("#c9ced3")
    axes.grid(False)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _whole_ticks(axes, years)
    figure.colorbar(image, ax=axes, extend="both", label="Observed above fitted")
    return figure


def _observed_and_fitted(
    figure: Figure, axes: Axes, x: pd.Index, observed: pd.Series, fitted: pd.Series, *, from_zero: bool = True
) -> None:
    points = axes.plot(x, observed, "o", color=INK, markersize=3, zorder=3)
    line = axes.plot(x, fitted, color=colour(0), marker=".", markersize=4)
    _frame_values(axes, x, pd.DataFrame({"observed": observed, "fitted": fitted}) if from_zero else pd.DataFrame())
    _legend(figure, [*points, *line], ["Observed", "Fitted"])


def _panel(stock: str, x_label: str, y_label: str, topic: str = "") -> tuple[Figure, Axes]:
    title = topic.capitalize() if stock == ONLY_STOCK else ": ".join(filter(None, [stock, topic]))
    figure = new_figure(*PANEL_INCHES)
    axes = figure.add_subplot(xlabel=textwrap.fill(x_label, 48), ylabel=textwrap.fill(y_label, 32))
    axes.set_title(textwrap.fill(title, 34))
    axes.yaxis.set_major_formatter(thousands())
    return figure, axes


def _frame_values(axes: Axes, x: pd.Series, heights: pd.DataFrame) -> None:
    """An axis of amounts starts at 0."""
    _whole_ticks(axes, x)
    if heights.size and not (heights.astype(float) < 0).any(axis=None):
        axes.set_ylim(0, 1.03 * axes.get_ylim()[1])


def _whole_ticks(axes: Axes, x: pd.Series) -> None:
    values = np.asarray(x, dtype=float)
    whole, long = bool((values % 1 == 0).all()), bool((values >= 10_000).any())
    axes.xaxis.set_major_locator(MaxNLocator(4 if long else 6, integer=whole, steps=[1, 2, 5, 10]))
    if long:
        axes.xaxis.set_major_formatter(thousands())


def _legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    longest = max(map(len, names), default=0)
    columns = min(len(names), max(1, 58 // (longest + 6)))
    figure.set_figheight(PANEL_INCHES[1] + 0.18 * ((len(names) - 1) // columns))
    wrapped = [textwrap.fill(name, 50) for name in names]
    figure.legend(handles, wrapped, loc="outside lower center", ncols=columns, fontsize=8, columnspacing=1.2)
