"""Plots of the replicates themselves: biomass, catch and the assessment's error year by year, and the Kobe plot."""

import functools
import math
import operator
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herring_common.arrays import Floats
from mse.performance.estimates import divide
from mse.performance.metrics import relative_errors
from mse.performance.trajectories import ALL, Reader, Reading, Trajectories, with_total
from mse.report.blocks import Axis, Mark, Panel, Plot, Range
from mse.report.palette import COLOURS, INK, LIMIT, MUTED, UNFISHED
from mse.report.reported_study import ReportedStudy

SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SINGLE_REPLICATES = 3
MOST_PATHS = 5_000  # each model gives its first replicates, up to about this many in all; more would not show
BANDS = "The heavy line is the median; the bands hold half and nine tenths of the replicates"
BIOMASS_AXES = {
    "b0": Axis("Biomass (share of B0)", "percent"),
    "dynamic_b0": Axis("Share of dynamic B0", "percent"),
    "history": Axis("Share of the past mean", "percent"),
    "t": Axis("Biomass (t)", "mass"),
}
# The variables that only some results hold: each one's title, axis and meaning.
OF_SOME_FISHERIES = {
    "total_biomass_t": ("Total biomass", Axis("Biomass (t)", "mass"), "All the fish at the start of the year."),
    "mean_f": ("Fishing mortality", Axis("Mean F"), "The F of all the fleets, averaged over ages {ages}."),
    "ponded_t": ("Fish ponded", Axis("Ponded (t)", "mass"), "Only those that die of it count as catch."),
    "kelp_product_t": ("Spawn on kelp", Axis("Product (t)", "mass"), "The product of the ponds."),
}


class Paths:
    """The replicates of one model, or of the reference models mixed by their weights."""

    def __init__(self, study: ReportedStudy, model: int) -> None:
        weights, results = study.model_weights(model), study.evaluation.results
        results = results.isel(replicate=slice(math.ceil(MOST_PATHS / len(weights))))
        self._count = results.sizes["replicate"]
        self._weights = np.repeat(list(weights.values()), self._count)
        reader = Reader(results, study.model_range(model))
        self._by_model = [Trajectories(reader=reader, model=at, procedure=None) for at in weights]

    def turn_to(self, procedure: int) -> None:
        is_stored = procedure < self._by_model[0].results.sizes["procedure"]
        self._by_model = [run.under(procedure if is_stored else None) for run in self._by_model]

    def summary(self, reading: Reading) -> Floats:
        """[line, year, stock]: the quantiles in SHARES, passing over NaN, and then a few single replicates."""
        values = np.concatenate([reading(run) for run in self._by_model])
        order = values.argsort(axis=0)
        ordered = np.take_along_axis(values, order, axis=0)
        below = (self._weights[order] * ~np.isnan(ordered)).cumsum(axis=0)
        places = np.array([(below < share * below[-1]).sum(axis=0) for share in SHARES])
        singles = [at % len(self._by_model) * self._count + at for at in range(min(SINGLE_REPLICATES, self._count))]
        return np.concatenate([np.take_along_axis(ordered, places, axis=0), values[singles]]).astype(np.float32)


def plots_over_time(study: ReportedStudy, model: int) -> Iterator[Plot]:
    paths, results = Paths(study, model), study.evaluation.results
    readings: dict[str, Reading] = {
        "biomass": functools.partial(_biomass, study, ""),
        "catch": lambda run: run["catch_t"],
        "error": relative_errors,
    }
    if "bmsy_t" in results:
        readings["kobe"] = functools.partial(_kobe_ratios, study, results["bmsy_t"].values, results["msy_rate"].values)
    # Models that are mixed must all have it, or the bands would be of some of them only.
    first = results.isel(operating_model=list(study.model_weights(model)), procedure=0, replicate=0, year=0)
    held = [name for name in OF_SOME_FISHERIES if name in results and first[name].notnull().all()]
    readings |= {name: operator.itemgetter(name) for name in held}
    lines: dict[str, list[Floats]] = {name: [] for name in readings}
    for series in study.drawn:
        paths.turn_to(series.procedure)
        for name, reading in readings.items():
            lines[name].append(paths.summary(reading))
    past_biomass = paths.summary(functools.partial(_biomass, study, "history_"))
    past_t = paths.summary(lambda run: run["history_spawning_biomass_t"])
    past_catch_t = paths.summary(lambda run: run["history_catch_t"])
    for stock in study.stocks:
        yield _biomass_plot(study, stock, lines["biomass"], past_biomass)
        yield from _catch_plot(study, stock, lines["catch"], past_catch_t)
        yield from _error_plot(study, stock, lines["error"])
    for name in held:
        past = paths.summary(operator.itemgetter(f"history_{name}")) if f"history_{name}" in results else None
        yield from _fishery_plots(study, model, name, lines[name], past)
    if study.several_stocks:
        yield _medians_plot(study, lines["biomass"], past_biomass)
    yield from _history_plot(study, past_t, past_catch_t)
    if "kobe" in lines:
        yield from _kobe_plots(study, lines["kobe"])


def _biomass(study: ReportedStudy, prefix: str, run: Trajectories) -> Floats:
    """On the scale of the limit, so that one line is the limit in every replicate."""
    limit, biomass_t = study.limit, run[f"{prefix}spawning_biomass_t"]
    if limit.basis == "t":
        return biomass_t
    is_yearly = limit.basis == "dynamic_b0"
    return divide(biomass_t, run[f"{prefix}dynamic_b0_t"] if is_yearly else with_total(run.basis_t(limit)))


def _fan(years: np.ndarray, lines: Floats, colour: str, *, singles: bool = True) -> list[Mark]:
    return [
        Mark("band", years, lines[0], lines[4], colour=colour, opacity=0.14),
        Mark("band", years, lines[1], lines[3], colour=colour, opacity=0.24),
        *(Mark("line", years, line, colour=colour, width=0.7, opacity=0.6) for line in lines[len(SHARES) :] if singles),
        Mark("line", years, lines[2], colour=colour, width=2.2),
    ]


def _of(study: ReportedStudy, stock: int) -> str:
    name = "the stocks added together" if stock == study.together else study.stock_name(stock)
    return f": {name}" * study.several_stocks


def _top(*arrays: Floats) -> float:
    return 1.06 * max(float(np.nan_to_num(array).max(initial=0)) for array in arrays) or 1


def _by_procedure(
    study: ReportedStudy, stock: int, lines: list[Floats], past: Floats | None, y_ranges: list[Range]
) -> tuple[list[Panel], list[Mark]]:
    """A panel for each procedure that has lines, and what lies behind them all: the history and the chosen period."""
    results = study.evaluation.results
    years, past_years = results["year"].values, _recent(study, results["history_year"].values[:, None])[:, 0]
    tallest = max(y_ranges, key=max, default=(0, 1))
    behind = [
        Mark("area", np.add(study.years(period), [-0.5, 0.5]).tolist(), tallest, colour=MUTED, opacity=0.08, period=at)
        for at, period in enumerate(study.evaluation.spans)
        if period != ALL
    ]
    first, start = years[0], None
    if past is not None and len(past_years):
        recent = _recent(study, past)[..., stock]
        behind += _fan(past_years, recent, INK, singles=False)
        first, start = past_years[0], recent[:, -1:]
    panels = []
    for series, one, y_range in zip(study.drawn, lines, y_ranges, strict=False):
        if not np.isnan(one[..., stock]).all():
            known = ~np.isnan(one[2, :, stock])  # an assessment need not be made every year
            x, y = years[known], one[..., stock][:, known]
            if start is not None:
                x, y = np.insert(x, 0, years[0] - 1), np.hstack([start, y])
            x_range = (int(min(first, years[-1] - 1)), int(years[-1]))
            panels.append(
                Panel(
                    marks=_fan(x, y, series.colour), x_range=x_range, y_range=y_range, title=series.name, series=series
                )
            )
    return panels, behind


def _recent(study: ReportedStudy, past: np.ndarray) -> np.ndarray:
    """Of [..., year, stock], so much of the history as leaves the projection most of the panel."""
    return past[..., -max(2 * study.evaluation.spans[ALL][1] // 3, 10) :, :]


def _biomass_plot(study: ReportedStudy, stock: int, lines: list[Floats], past: Floats) -> Plot:
    limit, years = study.limit, study.evaluation.results["year"].values
    amounts = np.broadcast_to(limit.amount, study.together)
    if stock < study.together:
        levels = [amounts[stock]]
    else:
        levels = [amounts.sum()] if limit.basis == "t" else sorted({amounts.min(), amounts.max()})
    # The upper tail with no fishing would squeeze all that happens near the limit.
    tops = [*(one[4, :, stock] for one in lines[:-1]), lines[-1][3, :, stock], _recent(study, past)[3, :, stock]]
    highest = _top(*tops, 1.2 * np.array(levels))
    panels, behind = _by_procedure(study, stock, lines, past, [(0, highest)] * len(lines))
    return Plot(
        name="biomass",
        title="Spawning biomass" + _of(study, stock),
        caption=f"{BANDS}. Thin lines are single replicates. Black is the history, and the dashed grey line is the "
        f"median with no fishing. The limit is {limit}.",
        stock=stock,
        x=Axis("Year", "year"),
        y=BIOMASS_AXES[limit.basis],
        panels=panels,
        behind=behind,
        in_front=[
            Mark("line", years, lines[-1][2, :, stock], colour=UNFISHED, width=1.5, dashed=True),
            *(Mark("level", y=[float(level)], colour=LIMIT, width=1.2, label="Limit") for level in levels),
        ],
    )


def _medians_plot(study: ReportedStudy, lines: list[Floats], past: Floats) -> Plot:
    """All the stocks at a glance."""
    limit, results = study.limit, study.evaluation.results
    recent = _recent(study, past)[2]
    years = np.concatenate([_recent(study, results["history_year"].values[:, None])[:, 0], results["year"].values])
    panels = []
    for stock, level in enumerate(np.broadcast_to(limit.amount, study.together).tolist()):
        marks = [Mark("line", years[: len(recent)], recent[:, stock])]
        for series, one in zip(study.drawn, lines, strict=True):
            median = np.concatenate([recent[-1:, stock], one[2, :, stock]])
            line = Mark("line", years[-len(median) :], median, colour=series.colour, detail=series.name)
            marks.append(replace(line, procedure=series.procedure))
        panels.append(
            Panel(
                marks=[*marks, Mark("level", y=[level], colour=LIMIT, width=1.2, label="Limit")],
                x_range=(int(min(years[0], years[-1] - 1)), int(years[-1])),
                y_range=(0, _top(recent[:, stock], *(one[2, :, stock] for one in lines), np.array(1.2 * level))),
                title=study.stock_name(stock),
            )
        )
    return Plot(
        name="biomass-by-stock",
        title="Each stock's median spawning biomass",
        caption="Half of the replicates are below each line. Pick a stock to see their whole spread.",
        stock=study.together,
        x=Axis("Year", "year"),
        y=BIOMASS_AXES[limit.basis],
        panels=panels,
        legend=study.drawn,
    )


def _catch_plot(study: ReportedStudy, stock: int, lines: list[Floats], past: Floats) -> Iterator[Plot]:
    y_ranges = [(0.0, _top(one[4, :, stock], _recent(study, past)[3, :, stock])) for one in lines]
    panels, behind = _by_procedure(study, stock, lines[:-1], past, y_ranges)
    if panels:
        yield Plot(
            name="catch",
            title="Catch" + _of(study, stock),
            caption=f"{BANDS}. Thin lines are the same replicates as for biomass.",
            stock=stock,
            x=Axis("Year", "year"),
            y=Axis("Catch (t)", "mass"),
            panels=panels,
            behind=behind,
        )


def _fishery_plots(
    study: ReportedStudy, model: int, name: str, lines: list[Floats], past: Floats | None
) -> Iterator[Plot]:
    results, (title, axis, meaning) = study.evaluation.results, OF_SOME_FISHERIES[name]
    spans = results["mean_f_ages"].values[[*study.model_weights(model)]].tolist() if name == "mean_f" else [""]
    for stock in study.stocks:
        if name == "mean_f" and stock == study.together:  # rates do not add up
            continue
        tops = [one[4, :, stock] for one in lines] + ([] if past is None else [_recent(study, past)[3, :, stock]])
        panels, behind = _by_procedure(study, stock, lines[:-1], past, [(0.0, _top(*tops))] * len(lines))
        if panels and np.nan_to_num(np.concatenate(tops)).any():
            yield Plot(
                name=name.removesuffix("_t").replace("_", "-"),
                title=title + _of(study, stock),
                caption=f"{meaning.format(ages=' or '.join(dict.fromkeys(spans)))} {BANDS}.",
                stock=stock,
                x=Axis("Year", "year"),
                y=axis,
                panels=panels,
                behind=behind,
            )


def _error_plot(study: ReportedStudy, stock: int, lines: list[Floats]) -> Iterator[Plot]:
    # The error in a stock that has nearly gone can be of any size, and would flatten the rest.
    tops = [min(_top(np.abs(one[: len(SHARES), :, stock]), np.array(0.1)), 3) for one in lines]
    panels, behind = _by_procedure(study, stock, lines, None, [(-min(top, 1), top) for top in tops])
    if panels:
        yield Plot(
            name="assessment",
            title="The forecast against the truth" + _of(study, stock),
            caption=f"Above zero, the rule acted on more fish than there were. {BANDS}; thin lines are single ones.",
            stock=stock,
            x=Axis("Year", "year"),
            y=Axis("Error of the forecast", "percent"),
            panels=panels,
            behind=behind,
            in_front=[Mark("level", y=[0], width=1)],
        )


def _history_plot(study: ReportedStudy, biomass_t: Floats, catch_t: Floats) -> Iterator[Plot]:
    known = ~np.isnan(biomass_t[2, :, 0])
    years, biomass_t, catch_t = (
        study.evaluation.results["history_year"].values[known],
        biomass_t[:, known],
        catch_t[:, known],
    )
    if len(years) > 1:
        yield Plot(
            name="history",
            title="The whole history",
            caption=f"Spawning biomass. {BANDS}. The dashed red line is the median catch.",
            x=Axis("Year", "year"),
            y=Axis("Biomass and catch (t)", "mass"),
            panels=[
                Panel(
                    marks=[
                        *_fan(years, biomass_t[..., stock], INK, singles=False),
                        Mark("line", years, catch_t[2, :, stock], colour=LIMIT, width=1.3, dashed=True),
                    ],
                    x_range=(int(years[0]), int(years[-1])),
                    y_range=(0, _top(biomass_t[4, :, stock], catch_t[2, :, stock])),
                    title=name * study.several_stocks,
                    stocks=[stock],
                )
                for stock, name in enumerate(study.evaluation.stocks[:-1])
            ],
        )


def _kobe_ratios(study: ReportedStudy, bmsy_t: Floats, msy_rate: Floats, run: Trajectories) -> Floats:
    """Each period's mean biomass, and then each period's mean harvest rate, over those at MSY."""
    rates = divide(run["catch_t"], run["prefishery_biomass_t"], 0)
    ratios = (
        divide(run["spawning_biomass_t"][..., :-1], bmsy_t[run.model]),
        divide(rates[..., :-1], msy_rate[run.model]),
    )
    spans = study.evaluation.spans.values()
    return np.stack([ratio[:, first - 1 : last].mean(axis=1) for ratio in ratios for first, last in spans], axis=1)


def _kobe_plots(study: ReportedStudy, lines: list[Floats]) -> Iterator[Plot]:
    periods = len(study.evaluation.spans)
    for period in range(periods):
        ends = np.array(lines)[:, [2, 1, 3]][:, :, [period, periods + period]].astype(float).round(3)
        yield Plot(
            name="kobe",
            title="Kobe plot",
            caption="Each procedure's mean biomass and harvest rate over the period, against those that give MSY. "
            "Points are medians, and bars hold half of the replicates. Top left is too few fish, fished too hard.",
            period=period,
            x=Axis("Biomass / biomass at MSY"),
            y=Axis("Harvest rate / rate at MSY"),
            panels=[_kobe_panel(study, stock, ends[..., stock]) for stock in range(study.together)],
            legend=study.drawn,
        )


def _kobe_panel(study: ReportedStudy, stock: int, ends: Floats) -> Panel:
    """`ends` is [procedure, (median, low, high), (biomass, rate)]."""
    right, top = (_top(ends[..., axis], np.array(1.5)) for axis in (0, 1))
    marks = [
        Mark("area", [0, 1], [1, top], colour=COLOURS[1], opacity=0.18),
        Mark("area", [0, 1], [-top, 1], colour=COLOURS[4], opacity=0.1),
        Mark("area", [1, right], [1, top], colour=COLOURS[4], opacity=0.1),
        Mark("area", [1, right], [-top, 1], colour=COLOURS[2], opacity=0.08),
    ]
    for series, (x, y) in zip(study.drawn, ends.swapaxes(1, 2).tolist(), strict=True):
        if math.isfinite(x[0] + y[0]):
            detail = f"{series.name}: biomass {x[0]:.2f}, harvest rate {y[0]:.2f}"
            marks.append(
                Mark("point", x, y, colour=series.colour, shape=series.shape, detail=detail, procedure=series.procedure)
            )
    title = study.stock_name(stock) * study.several_stocks
    return Panel(marks=marks, x_range=(0, right), y_range=(-0.04 * top, top), title=title, stocks=[stock])
