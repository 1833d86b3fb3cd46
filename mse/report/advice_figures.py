"""Where a stock stands on its rule's curve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from herring_common.arrays import Floats
from mse.procedures.curves import tac_against_biomass_t
from mse.procedures.index_rules import IndexRule
from mse.procedures.rules import Rule
from mse.report.advice import Advice
from mse.report.palette import INK, MUTED, colour
from mse.report.rule_curves import SIGNAL_AXES
from mse.report.style import new_figure, thousands

INCHES = (4.3, 2.25)
POINTS = 241


def rule_figure(advice: Advice, at: int, last: Mapping[str, float]) -> Figure | None:
    """None where the TAC of the unit `at` does not come from a curve. `last` is last year's record."""
    row, unit = advice.rows[at], advice.scenario.unit
    rule = advice.procedure.rule_for(row["stock"])
    if np.isnan(row["rule_tac_t"]) or not (isinstance(rule, IndexRule) or _reads_biomass(rule, row)):
        return None
    figure = new_figure(*INCHES)
    axes = figure.add_subplot(ylabel=f"TAC ({unit.label})")
    if isinstance(rule, IndexRule):
        now, (x, tac_t) = row[f"index_{rule.signal_name}"], _index_curve(advice, rule, at)
        axes.set_xlabel(SIGNAL_AXES[rule.signal_name].label)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        if np.isfinite(last["tac_t"]):
            axes.axhline(unit.of(last["tac_t"]), color=MUTED, linewidth=1, linestyle="--", label=str(advice.year - 1))
    else:
        biomass_t, tac_t = _biomass_curve(advice, rule, at, last["forecast_t"])
        now, x = unit.of(row["forecast_t"]), unit.of(biomass_t)
        axes.set_xlabel(f"{'Forecast' if rule.basis == 'forecast' else 'Last year’s'} biomass ({unit.label})")
        axes.xaxis.set_major_formatter(thousands())
        if np.isfinite([last["forecast_t"], last["tac_t"]]).all():
            _point(axes, unit.of(last["forecast_t"]), unit.of(last["tac_t"]), advice.year - 1, face="white")
    if not np.isfinite(tac_t).all():
        return None
    axes.plot(x, unit.of(tac_t), color=colour(0), label="The rule")
    _point(axes, now, unit.of(row["tac_t"]), advice.year, face=INK)
    _finish(axes, x)
    return figure


def _reads_biomass(rule: Rule, row: Mapping[str, Any]) -> bool:
    return not rule.ignores_assessment and np.isfinite(row["forecast_t"])


def _biomass_curve(advice: Advice, rule: Rule, at: int, last_forecast_t: float) -> tuple[Floats, Floats]:
    row, status = advice.rows[at], advice.decision.status
    stated = [value for key, value in rule if key in ("upper_t", "trigger_t", "thresholds_t") and value is not None]
    marks_t = np.array([row["forecast_t"], last_forecast_t, row["b0_t"], 3 * row["threshold_t"], 1.0])
    highest_t = max([marks_t[np.isfinite(marks_t)].max(), *(np.asarray(one)[..., at].max() for one in stated)])
    biomass_t = np.linspace(1e-6, 1.3, POINTS) * highest_t
    every_unit_t = np.repeat(biomass_t[:, None], len(advice.rows), axis=1)
    return biomass_t, tac_against_biomass_t(rule, status, every_unit_t)[:, at]


def _index_curve(advice: Advice, rule: IndexRule, at: int) -> tuple[Floats, Floats]:
    row = advice.rows[at]
    now, (low, high) = row[f"index_{rule.signal_name}"], rule.drawn_signals
    signal = np.linspace(min(low, 1.2 * now), max(high, 1.2 * now), POINTS)
    return signal, row["scaled_tac_t"] * rule.factor(signal[:, None])[:, at]


def _point(axes: Axes, x: float, y: float, year: int, *, face: str) -> None:
    axes.plot(x, y, "o", color=INK, markerfacecolor=face, markersize=7, zorder=3, clip_on=False, label=str(year))


def _finish(axes: Axes, x: Floats) -> None:
    axes.set_xlim(min(x[0], 0), x[-1])
    axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1e-3))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(thousands())
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.1, handletextpad=0.4)
