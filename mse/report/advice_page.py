"""The page of a year's advice, for a manager."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.units import MassUnit
from mse.inputs.names import ONLY_STOCK
from mse.inputs.rows import spans
from mse.report.advice import STEP_LABELS, Advice, amount, step_label, step_text
from mse.report.advice_figures import rule_figure
from mse.report.assumptions import in_words
from mse.report.circumstance_figures import band_figures
from mse.report.digits import percent
from mse.report.frame import render_page
from mse.report.rule_words import rule_in_words
from mse.report.style import image_address, styled

SIGNATURE = "herring-mse advice"  # marks a page that later advice may replace
# The page has a column for last year, and a reader who may not know B0.
_LABELS = {key: "" for key in STEP_LABELS if key != "last_tac_t"} | {
    "last_spawning_biomass_t": "Spawning biomass, estimated",
    "b0_t": "Unfished biomass, estimated",
    "catch_t": "Catch",
}
_LIMITS = {
    "after_reopening_t": "The fishery was closed, and must wait for {rule.reopen_after_years} good years in a row.",
    "after_change_limit_t": "The limit on yearly change makes that {amount}.",
    "after_cap_t": "The cap holds that to {amount}.",
    "after_min_tac_t": "That is under the smallest TAC worth opening for.",
}


@dataclass(frozen=True, kw_only=True)
class _Part:
    """One stock or pool."""

    name: str
    tac: str
    beside: str  # last year
    why: str
    steps: list[tuple[str, str, str, bool]]  # the label, this year, last year, and whether it is the TAC
    image: str | None


def advice_page(advice: Advice) -> str:
    data, keys = advice.data, advice.scenario.procedures[advice.name].cell.keys
    with styled():
        return render_page(
            "advice.html",
            title=f"Advice for {advice.year}",
            signature=SIGNATURE,
            advice=advice,
            parts=[_part(advice, at) for at in range(len(advice.table))],
            does="" if advice.procedure.stock_rules else rule_in_words(keys["rule"], advice.scenario.unit),
            bands=_bands(advice),
            procedure=[(key.replace("_", " ").capitalize(), in_words(value)) for key, value in keys.items()],
            data=f"{data.source}, {spans(data.years)}",
        )


def _bands(advice: Advice) -> dict[str, list[tuple[str, str]]]:
    """By stock, each indicator's name and image."""
    bands: dict[str, list[tuple[str, str]]] = {}
    for stock, name, figure in band_figures(advice.review.checks if advice.review else [], advice.scenario.unit):
        bands.setdefault(stock, []).append((name, image_address(figure)))
    return bands


def _part(advice: Advice, at: int) -> _Part:
    row, last, unit = advice.rows[at], _last_year(advice, at), advice.scenario.unit
    now = {**row, "last_spawning_biomass_t": math.nan}
    steps = [
        (step_label(key, unit, label), *(step_text(key, one.get(key, math.nan), unit) for one in (now, last)))
        for key, label in _LABELS.items()
    ]
    figure = rule_figure(advice, at, last)
    return _Part(
        name="" if row["stock"] == ONLY_STOCK and len(advice.table) == 1 else row["stock"],
        tac=f"TAC {_mass(row['tac_t'], unit)}" if row["tac_t"] else "Closed",
        beside=_beside(row["tac_t"], last, advice.year - 1, unit),
        why=" ".join([_origin(advice, row), *_limits_that_bind(advice, row)]),
        steps=[
            (one[0], one[1], one[2], key == "tac_t") for key, one in zip(_LABELS, steps, strict=True) if any(one[1:])
        ],
        image=None if figure is None else image_address(figure),
    )


def _last_year(advice: Advice, at: int) -> dict[str, float]:
    data = advice.decision.status.data
    tac_t, forecast_t = (math.nan if one is None else one[0, at, -1] for one in (data.tac_t, data.forecast_t))
    return {
        "last_spawning_biomass_t": advice.rows[at]["last_spawning_biomass_t"],
        "forecast_t": forecast_t,
        "tac_t": tac_t,
        "catch_t": data.catch_t[0, at, -1].sum() if data.fleets else math.nan,
    }


def _mass(tonnes: float, unit: MassUnit) -> str:
    return f"{amount(tonnes, unit)}\u00a0{unit.label}"


def _beside(tac_t: float, last: Mapping[str, float], year: int, unit: MassUnit) -> str:
    what, last_t = ("catch", last["catch_t"]) if math.isnan(last["tac_t"]) else ("TAC", last["tac_t"])
    if math.isnan(last_t):
        return f"No TAC or catch is on record for {year}."
    if last_t == 0:
        return f"It was closed in {year}." if what == "TAC" else f"There was no catch in {year}."
    change = tac_t / last_t - 1
    if tac_t == 0 or abs(change) < 0.005:
        return f"The {what} in {year} was {_mass(last_t, unit)}."
    return f"{percent(abs(change))} {'above' if change > 0 else 'below'} the {what} of {year}, {_mass(last_t, unit)}."


def _origin(advice: Advice, row: Mapping[str, Any]) -> str:
    """Where the TAC comes from, before any limit."""
    unit, rule = advice.scenario.unit, advice.procedure.rule_for(row["stock"])
    if math.isnan(row["rule_tac_t"]):
        cause = "The survey is lacking" if rule.ignores_assessment else "The assessment failed"
        if row["assessment_failed"] and advice.procedure.on_failure == "close":
            return f"{cause}, so the fishery closes."
        cause = cause if row["assessment_failed"] else "No assessment is due"
        return f"{cause}, so last year’s {_mass(row['standing_tac_t'], unit)} stands."
    given = _mass(row["rule_tac_t"], unit)
    if np.isfinite(level := row.get("index_level", math.nan)):
        return f"The survey stands at {level:.0%} of its target, so the rule gives {given}."
    if np.isfinite(trend := row.get("index_trend", math.nan)):
        way = "falling" if trend < 0 else "rising"
        return f"The survey is {way} by {abs(trend):.1%} a year, so the rule gives {given}."
    if rule.ignores_assessment or math.isnan(row["forecast_t"]):
        return f"The rule gives {given}."
    biomass = "The forecast is " if rule.basis == "forecast" else "Last year’s biomass was "
    biomass += _mass(row["forecast_t"], unit)
    if row["forecast_t"] < row["threshold_t"] < math.inf:
        return f"{biomass}, under the threshold of {_mass(row['threshold_t'], unit)}."
    return f"{biomass}, of which the rule takes {np.nan_to_num(row['rate']):.1%}: {given}."


def _limits_that_bind(advice: Advice, row: Mapping[str, Any]) -> Iterator[str]:
    before_t = row["standing_tac_t"] if math.isnan(row["rule_tac_t"]) else row["rule_tac_t"]
    for key, words in _LIMITS.items():
        if np.isfinite(after_t := row.get(key, math.nan)) and after_t != before_t:
            yield words.format(
                rule=advice.procedure.rule_for(row["stock"]), amount=_mass(after_t, advice.scenario.unit)
            )
            before_t = after_t
