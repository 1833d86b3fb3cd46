"""Tables of procedures: against the objectives, against each other, and on every metric."""

import math
import re
from collections.abc import Iterator

import numpy as np

from mse.performance.keys import Objective
from mse.performance.metrics import Metric
from mse.performance.ranking import difference, is_clear
from mse.performance.trajectories import ALL
from mse.report import digits
from mse.report.answer import what_would_settle
from mse.report.blocks import Cell, Series, Table
from mse.report.reported_study import ReportedStudy, heading, judged, measured


def scorecard(study: ReportedStudy) -> Table:
    evaluation = study.evaluation
    judged_on = [evaluation.metric_of(objective) for objective in study.objectives.values()]
    absolute = [one for one in study.objectives.values() if not one.relative_to]
    shown = {one.metric for one in absolute if one.period == ALL and one.stocks == "each"}
    has_safety = any(one is study.safety_objective for one in absolute)
    beside = ["prob_above_limit"] * (not has_safety) + ["mean_catch_t", "prob_closed", "aav"]
    metrics = [
        evaluation.metrics[name] for name in beside if name not in shown or not _is_by_stock(evaluation.metrics[name])
    ]
    notes = {
        one.procedure: f"Beaten on every count by {evaluation.procedures[one.beaten_by]}"
        for one in study.standings
        if one.beaten_by is not None
    }
    notes[evaluation.unfished] = "For comparison"
    return Table(
        name="scorecard",
        title="Scorecard",
        style="scorecard",
        headings=[
            Cell("Procedure"),
            *(Cell(name, note=study.demand(objective)) for name, objective in study.objectives.items()),
            *(Cell(metric.label, note=_scope(study, metric)) for metric in metrics),
        ],
        rows=[
            [
                heading(series, notes.get(series.procedure, "")),
                *(_verdict_cell(study, objective, series) for objective in study.objectives.values()),
                *(_headline_cell(study, metric, series) for metric in metrics),
            ]
            for series in study.series
        ],
        definitions=definitions([*judged_on, *metrics]),
    )


def definitions(metrics: list[Metric]) -> list[tuple[str, str]]:
    return list(dict.fromkeys((metric.label, metric.definition) for metric in metrics))


def _is_by_stock(metric: Metric) -> bool:
    """Added together, stocks would hide each other's closures and risks."""
    return metric.unit == "share" and metric.better is not None and metric.name != "prob_any_stock_below_limit"


def _scope(study: ReportedStudy, metric: Metric) -> str:
    return ("worst stock" if _is_by_stock(metric) else "all stocks") * study.several_stocks


def _verdict_cell(study: ReportedStudy, objective: Objective, series: Series) -> Cell:
    verdicts = study.evaluation.verdicts(objective, series.procedure)
    verdict, notes = study.evaluation.verdict(objective, series.procedure), []
    metric = study.evaluation.metric_of(objective)
    failing = [one.stock for one in verdicts if one.outcome == "fail" and one.stock != verdict.stock]
    if len({one.value for one in verdicts}) > 1:
        notes.append(
            f"worst: {verdict.stock}" + (f"; also fails for {digits.listed(failing, most=3)}" if failing else "")
        )
    if verdict.outcome == "too close to call":
        if verdict.replicates > 1 and verdict.error > 0:
            low, high = (digits.quantity(end, verdict.error, metric.shown_unit) for end in verdict.interval())
            notes.append(f"could be {low} to {high}")
        notes.append(what_would_settle(verdict))
    return judged(verdict, metric, "; ".join(notes))


def _headline_cell(study: ReportedStudy, metric: Metric, series: Series) -> Cell:
    evaluation = study.evaluation
    values = evaluation.numbers[ALL, metric.name][-1, ..., 0]
    stock = study.worst_stock(metric, series.procedure) if _is_by_stock(metric) else -1
    value, error = evaluation.value(metric.name, series.procedure, stock=stock)
    note = evaluation.stocks[stock] if _is_by_stock(metric) and np.ptp(values[series.procedure, :-1]) else ""
    bar = value / (values[:, -1].max() or 1) if metric.name == "mean_catch_t" else None
    return measured(value, error, metric, note=note, bar=bar)


def differences(study: ReportedStudy) -> Iterator[Table]:
    evaluation, leader = study.evaluation, study.series[0]
    if len(study.series) < 2:
        return
    keys = list(evaluation.paired)

    def cell(key: tuple[str, str], stock: int, procedure: int) -> Cell:
        metric = evaluation.metrics[key[1]]
        is_worst = stock == study.together and _is_by_stock(metric)
        one, other = (
            (at, study.worst_stock(metric, at, period=key[0]) if is_worst else stock)
            for at in (procedure, leader.procedure)
        )
        (gap, error), unit = difference(evaluation, key, one, other), metric.shown_unit
        if unit == "%":
            gap, error, unit = 100 * gap, 100 * error, "points"
        unclear = math.isfinite(gap) and gap != 0 and not is_clear(gap, error, evaluation.replicates)
        text = digits.quantity(gap, error, unit)
        text = "+" * (gap > 0 and bool(re.search("[1-9]", text))) + text
        return Cell(text, digits.plus_minus(gap, error, unit), "could be chance" * unclear)

    def column(key: tuple[str, str], stock: int) -> Cell:
        metric = evaluation.metrics[key[1]]
        notes = [_scope(study, metric) * (stock == study.together), study.years_text(key[0])]
        return Cell(metric.label, note=", ".join(filter(None, notes)))

    for stock in study.stocks:
        yield Table(
            name="differences",
            title=f"What changes if another is chosen in place of “{leader.name}”",
            caption="Every procedure met the same good and bad years, so differences are taken replicate by replicate, "
            "and are mostly surer than the values themselves. They are always for the reference models.",
            stock=stock,
            headings=[Cell("Procedure"), *(column(key, stock) for key in keys)],
            rows=[[heading(one), *(cell(key, stock, one.procedure) for key in keys)] for one in study.series[1:]],
            definitions=definitions([evaluation.metrics[name] for _, name in keys]),
        )


def metric_tables(study: ReportedStudy, model: int) -> Iterator[Table]:
    evaluation, procedures = study.evaluation, [one.procedure for one in study.series]
    topics: dict[str, list[Metric]] = {}
    for metric in evaluation.metrics.values():
        is_repeat = not study.several_stocks and metric.name == "prob_any_stock_below_limit"
        if not is_repeat and not (":" in metric.name and evaluation.results.sizes["fleet"] == 1):
            topics.setdefault(metric.topic, []).append(metric)
    for stock, position, period in study.choices():
        for topic, metrics in topics.items():
            numbers = np.array([evaluation.numbers[period, one.name][model, procedures, stock, :2] for one in metrics])
            known = ~np.isnan(numbers[..., 0])
            columns = np.flatnonzero(known.any(axis=1))
            rows = [
                [heading(series), *(measured(row[at][0], row[at][1], metrics[at]) for at in columns)]
                for series, row, has_any in zip(
                    study.series, numbers.swapaxes(0, 1).tolist(), known.any(axis=0), strict=True
                )
                if has_any
            ]
            if rows:
                yield Table(
                    name="assessment-numbers" if topic == "The assessment" else "numbers",
                    title=topic,
                    stock=stock,
                    period=position,
                    headings=[Cell("Procedure"), *(Cell(metrics[column].label) for column in columns)],
                    rows=rows,
                    definitions=definitions([metrics[column] for column in columns]),
                )
