"""Risk against catch."""

from collections.abc import Iterator

import numpy as np

from mse.performance.verdicts import interval
from mse.report import digits
from mse.report.blocks import Axis, Mark, Panel, Plot, Series
from mse.report.palette import LIMIT
from mse.report.reported_study import ReportedStudy


def trade_offs(study: ReportedStudy, model: int) -> Iterator[Plot]:
    for stock, position, period in study.choices():
        points = [_point(study, series, model, stock, period) for series in reversed(study.series)]
        levels = list(_objective_level(study, model, stock, period))
        lowest = min(min(mark.y) for mark in [*points, *levels])
        most_t = max(max(point.x) for point in points) or 1
        span = max(1 - lowest, 0.1)
        hollow = " A hollow point is beaten on every count by another." * any(point.hollow for point in points)
        yield Plot(
            name="trade-off",
            title="Safety against catch",
            caption=f"Higher is safer, and further right is more catch. Bars are 95% Monte Carlo intervals.{hollow} "
            f"Safety is {study.safety.definition[0].lower()}{study.safety.definition[1:]}",
            stock=stock,
            period=position,
            x=Axis("Mean catch (t a year)", "mass"),
            y=Axis(study.safety_label(stock), "percent"),
            panels=[
                Panel(
                    marks=[*levels, *points],
                    x_range=(-0.025 * most_t, 1.12 * most_t),
                    y_range=(max(1 - 1.12 * span, -0.03), 1 + 0.05 * span),
                )
            ],
            legend=study.series,
        )


def _point(study: ReportedStudy, series: Series, model: int, stock: int, period: str) -> Mark:
    evaluation = study.evaluation
    catch_t, catch_error = evaluation.value("mean_catch_t", series.procedure, model=model, stock=stock, period=period)
    share, error, whose = study.safety_of(series.procedure, stock, model=model, period=period)
    headroom = evaluation.numbers[period, study.safety.name][model, series.procedure, whose, 2]
    is_beaten = any(one.procedure == series.procedure and one.beaten_by is not None for one in study.standings)
    safety = f"{study.safety.label.lower()} {digits.percent(share, error)}"
    safety += f" ({evaluation.stocks[whose]})" * study.several_stocks
    return Mark(
        "point",
        x=_with_interval(catch_t, catch_error, evaluation.replicates, is_share=False),
        y=_with_interval(share, error, evaluation.replicates, is_share=True, headroom=headroom),
        colour=series.colour,
        shape=series.shape,
        hollow=is_beaten and model == study.models[0],
        label=series.name,
        detail=f"{series.name}: catch {digits.quantity(catch_t, catch_error, study.unit)}, {safety}",
        procedure=series.procedure,
    )


def _with_interval(value: float, error: float, replicates: int, *, is_share: bool, headroom: float = 0) -> list[float]:
    """The same interval that verdicts rest on."""
    ends = interval(value, error, headroom, replicates, is_share=is_share) if replicates > 1 else (value, value)
    return [float(f"{max(one, 0) if np.isfinite(one) else value:.5g}") for one in (value, *ends)]


def _objective_level(study: ReportedStudy, model: int, stock: int, period: str) -> Iterator[Mark]:
    """Where the stocks that are shown all have the same."""
    evaluation, objective = study.evaluation, study.safety_objective
    if objective and objective.period == period:
        stocks = list(range(study.together)) if stock == study.together else [stock]
        levels = np.array([objective.thresholds.get(evaluation.stocks[at], np.nan) for at in stocks], dtype=float)
        if objective.relative_to:
            levels *= evaluation.numbers[period, objective.metric][model, -1, stocks, 0]
        if np.ptp(levels) == 0:
            label = f"Objective: {100 * levels[0]:.{3 if objective.relative_to else 6}g}%"
            yield Mark("level", y=[float(levels[0])], colour=LIMIT, width=1.2, dashed=True, label=label)
