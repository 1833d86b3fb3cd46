"""The page of a tuning: what was found, and a slider that moves the accepted risk along the frontier."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from herring_common.units import MassUnit
from mse.performance.candidates import Candidate, Measured
from mse.performance.frontier import RISK_BEYOND, best, frontier
from mse.performance.metrics import RISKS
from mse.performance.trajectories import ALL
from mse.performance.tuner import Tuned, ValuesByPart
from mse.performance.verdicts import Outcome
from mse.report import digits
from mse.report.blocks import SIGNS, Axis, Cell, Mark, Panel, Plot, Series, Table, as_json, in_unit
from mse.report.frame import render_page
from mse.report.palette import COLOURS, INK, LIMIT, UNFISHED
from mse.report.reported_study import ReportedStudy
from mse.report.rule_curves import rule_plots
from mse.report.tuning_words import CLEARLY_MORE, besides, confirmation, edges, settings_text, with_error
from mse.scenario.knobs import Knobs

RISK_STEP = 0.005  # of the slider; runs that are closer than this count as one

Curves = Callable[[list[ValuesByPart]], xr.Dataset]  # the rule's curves, with these values as its procedures


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A place on the slider."""

    accepted: float
    candidate: Candidate
    is_tuned: bool


@dataclass(frozen=True, kw_only=True)
class Slider:
    part: str
    risk: str  # its meaning
    stops: list[Stop]
    start: int
    table: Table
    plots: list[Plot]  # a mark's `procedure` is the stop that it is shown at


def tuning_page(knobs: Knobs, tuned: Tuned, study: ReportedStudy, doubts: list[str], curves: Curves) -> str:
    """`study` is any of the runs, for the names of things."""
    sliders = [_slider(knobs, tuned, study, part, curves) for part in tuned.parts]
    return render_page(
        "tuning.html",
        title=knobs.study.title,
        knobs=knobs,
        tuned=tuned,
        headline=_headline(knobs, tuned),
        remarks=list(_remarks(knobs, tuned, study)),
        found=_found_table(knobs, tuned, sliders),
        doubts=doubts,
        sliders=sliders,
        plots=as_json([[in_unit(plot, study.unit) for plot in slider.plots] for slider in sliders]),
        limit=study.limit,
        signs=SIGNS,
        settings_text=settings_text,
        with_error=with_error,
        percent=_percent,
    )


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _headline(knobs: Knobs, tuned: Tuned) -> str:
    goal = digits.listed([f"“{name}”" for name in tuned.goal.objectives])
    doubt = ", but fresh replicates do not bear that out" * bool(tuned.unconfirmed)
    if knobs.by_stock:
        missed = [name for name, one in tuned.found.parts.items() if not one.meets]
        if not missed:
            return f"Each stock has values of its own, tuned to {goal}{doubt}."
        return f"No values were found that meet {goal} for {digits.listed(missed, most=6)}."
    found = tuned.found.parts[ALL]
    if not found.meets:
        return f"No values tried meet {goal}. The nearest is {settings_text(knobs, found.values)}."
    how = "meets" if tuned.seeks_boundary else "gives the most catch that meets"
    return f"{settings_text(knobs, found.values)} {how} {goal}{doubt}."


def _remarks(knobs: Knobs, tuned: Tuned, study: ReportedStudy) -> Iterator[str]:
    yield " ".join(map(study.asks, tuned.goal.objectives))
    yield from (f"{name} is not tuned: {reason}." for name, reason in knobs.left_alone(tuned.goal).items())
    if tuned.fresh:
        yield f"The best of many runs is flattered by their luck, so it was tried again. {confirmation(knobs, tuned)}"
        yield from besides(knobs, tuned)
    for part in () if tuned.seeks_boundary else tuned.parts:
        yield from (f"{part}: " * knobs.by_stock + edge for edge in edges(knobs, tuned, part))


def _cell(measured: Measured, unit: str | MassUnit) -> Cell:
    return Cell(digits.quantity(*measured, unit), digits.plus_minus(*measured, unit))


def _numbers(knobs: Knobs, candidate: Candidate) -> list[Cell]:
    return [_cell(candidate.catch_t, knobs.study.unit), _cell(candidate.risk, "%"), _cell(candidate.closed, "%")]


_HEADINGS = [Cell("Catch", note="mean, a year"), Cell("Risk"), Cell("Years closed")]


def _standing(tuned: Tuned, part: str) -> tuple[str, Outcome]:
    if not tuned.fresh or not tuned.found.parts[part].meets:
        return "The nearest, but it misses", "fail"
    if any(verdict.stock in tuned.parts[part].stocks for _, verdict in tuned.unconfirmed):
        return "Not confirmed: it misses on the fresh replicates by more than chance", "fail"
    if tuned.fresh.parts[part].meets:
        return "Confirmed", "pass"
    return "A near miss on the fresh replicates, by no more than chance", "too close to call"


def _found_table(knobs: Knobs, tuned: Tuned, sliders: list[Slider]) -> Table:
    rows, risks = [], {slider.risk for slider in sliders}
    for name, one in (tuned.fresh or tuned.found).parts.items():
        note, outcome = _standing(tuned, name)
        values = Cell(settings_text(knobs, one.values), note=note, outcome=outcome)
        rows.append([Cell(name if knobs.by_stock else knobs.procedure), values, *_numbers(knobs, one)])
    risk = risks.pop() if len(risks) == 1 else "as said for each stock below"
    return Table(
        name="stock-answers",
        title="What was found",
        style="answers",
        headings=[Cell("Stock" if knobs.by_stock else "Procedure"), Cell("Values"), *_HEADINGS],
        rows=rows,
        caption="These numbers are from the fresh replicates. " * bool(tuned.fresh) + f"Risk is {risk}.",
    )


def _accepted(candidate: Candidate) -> float | None:
    """The risk that the objective accepts, if that is the same for all of these stocks."""
    thresholds = {one.threshold for name, one in candidate.demands if name == candidate.risk_objective}
    return round(1 - thresholds.pop(), 10) if len(thresholds) == 1 else None


def _stops(edge: list[Candidate], found: Candidate) -> list[Stop]:
    """At each, the most catch for no more than the accepted risk. Every step of the slider changes the rule."""
    accepted = _accepted(found)
    furthest = max(edge[0].risk[0], accepted or 0, found.risk[0]) + RISK_BEYOND
    levels = {round(math.ceil(one.risk[0] / RISK_STEP - 1e-9) * RISK_STEP, 10): one for one in edge}
    levels = {level: one for level, one in levels.items() if one.risk[0] <= furthest}
    if accepted is not None and found.meets:
        # The objective's own stop has the tuned values, unless others clearly do better.
        richest = best([found, *edge])
        chosen = richest if richest.catch_t[0] > CLEARLY_MORE * found.catch_t[0] else found
        safer = {level: one for level, one in levels.items() if level < accepted and one.catch_t < chosen.catch_t}
        riskier = {level: one for level, one in levels.items() if level > accepted and not one.meets}
        levels = safer | {accepted: chosen} | riskier
    return [Stop(accepted=level, candidate=one, is_tuned=one.values == found.values) for level, one in levels.items()]


def _slider(knobs: Knobs, tuned: Tuned, study: ReportedStudy, part: str, curves: Curves) -> Slider:
    found, stocks = tuned.found.parts[part], [one for one in tuned.parts[part].stocks if one != ALL]
    stops = _stops(frontier(tuned.comparable[part]), found)
    wanted = found.risk[0] if (accepted := _accepted(found)) is None else accepted
    start = min(range(len(stops)), key=lambda at: abs(stops[at].accepted - wanted))
    drawn = curves([tuned.found.values | {part: stop.candidate.values} for stop in stops])
    rows = [
        [
            Cell(_percent(stop.accepted)),
            *(Cell(f"{value:,.10g}") for value in stop.candidate.values),
            *_numbers(knobs, stop.candidate),
        ]
        for stop in stops
    ]
    headings = [Cell("Accepted risk"), *map(Cell, knobs.parameters), *_HEADINGS]
    return Slider(
        part=part,
        risk=_risk_in_words(study, found) + ", for the stock most at risk" * (len(stocks) > 1),
        stops=stops,
        start=start,
        table=Table(name="frontier", title="The frontier", headings=headings, rows=rows),
        plots=[_frontier_plot(knobs, stops, tuned.comparable[part], accepted), *_rule_plots(study, drawn, stocks)],
    )


def _risk_in_words(study: ReportedStudy, candidate: Candidate) -> str:
    if candidate.risk_objective is None:
        return f"the share of {RISKS['prob_above_limit']}"
    objective = study.objectives[candidate.risk_objective]
    when = "" if objective.period == ALL else f" ({study.years_text(objective.period)})"
    if objective.relative_to:
        label = study.evaluation.metrics[objective.metric].label.lower()
        return f"how far “{label}” falls short of no fishing's, as a share of that{when}"
    return f"the share of {RISKS[objective.metric]}{when}"


def _frontier_plot(knobs: Knobs, stops: list[Stop], tried: list[Candidate], accepted: float | None) -> Plot:
    risks, catches_t = np.array([(stop.candidate.risk[0], stop.candidate.catch_t[0]) for stop in stops]).T
    right, top = 1.08 * max(risks.max(), accepted or 0, 0.05), 1.1 * catches_t.max() or 1

    def point(one: Candidate, **looks: Any) -> Mark:
        return Mark("point", [one.risk[0]] * 3, [one.catch_t[0]] * 3, detail=settings_text(knobs, one.values), **looks)

    marks = [
        *(point(one, colour=UNFISHED, opacity=0.5, hollow=True) for one in tried),
        *([] if accepted is None else [Mark("line", [accepted] * 2, [0, top], colour=LIMIT, width=1.2, dashed=True)]),
        Mark("line", risks.tolist(), catches_t.tolist(), colour=INK),
        *(point(stop.candidate, colour=COLOURS[0], procedure=at) for at, stop in enumerate(stops)),
    ]
    return Plot(
        name="frontier",
        title="Catch against risk",
        caption="The line is the frontier, and the large point is the rule at the slider. Grey points are other values "
        "tried." + " The dashed line is the objective." * (accepted is not None),
        x=Axis("Risk", "percent"),
        y=Axis("Mean catch (t a year)", "mass"),
        panels=[Panel(marks=marks, x_range=(-0.03 * right, right), y_range=(-0.04 * top, top))],
    )


def _rule_plots(study: ReportedStudy, curves: xr.Dataset, stocks: list[str]) -> Iterator[Plot]:
    lines = [Series(at, "", COLOURS[0], "circle") for at in range(curves.sizes["procedure"])]
    places = {study.evaluation.stocks.index(stock) for stock in stocks}
    for plot in rule_plots(study, curves, lines):
        panels = [
            replace(panel, marks=[replace(mark, width=2.5) for mark in panel.marks], stocks=None)
            for panel in plot.panels
            if places.intersection(panel.stocks or places)
        ]
        if panels:
            caption = plot.caption.partition(" Lines differ")[0]
            yield replace(plot, title="The rule at the slider", caption=caption, panels=panels, legend=[])
