"""The tested procedure, run on real data."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from herring_common.tables import Context
from mse.api.advice_data import read_as_tested
from mse.api.reading import DataSource, ScenarioSource, as_scenario, named
from mse.assessments.base import Assessment
from mse.assessments.yardsticks import Yardstick
from mse.diagnostics.methods import doubts
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.manager import Decision, Manager
from mse.procedures.procedure import Procedure
from mse.procedures.user_rule import RuleFailure
from mse.scenario.schema import Scenario

STEP_COLUMNS = {
    "slow reopening": "after_reopening_t",
    "limit on change": "after_change_limit_t",
    "cap": "after_cap_t",
    "smallest TAC": "after_min_tac_t",
}


@dataclass(frozen=True)
class Advice:
    table: pd.DataFrame
    warnings: list[str]
    notes: list[str]  # how the data were read
    scenario: Scenario
    name: str  # of the procedure
    procedure: Procedure  # for the stocks that the data have
    data: Data  # those stocks, under the scenario's names, and not pooled
    decision: Decision


def advise(scenario: ScenarioSource, *, data: DataSource | None = None, procedure: str | None = None) -> pd.DataFrame:
    """Next year's TAC from a scenario's procedure, with a row for each stock or pool and a column for each step.

    Files are read as the scenario reads its own, which are the data if `data` is left out.
    """
    advice = give_advice(as_scenario(scenario), data, procedure)
    of_reading = [note for note in advice.notes if note not in advice.data.notes or note.startswith("reading.")]
    for warning in [*of_reading, *advice.warnings]:
        warnings.warn(warning, stacklevel=2)
    return advice.table


def give_advice(
    scenario: Scenario, source: DataSource | None, name: str | None, reading: Mapping[str, Any] | None = None
) -> Advice:
    name = named(scenario, "procedure", name, scenario.procedures)
    data, of_reading = read_as_tested(scenario, source, reading or {})
    data, notes = _stocks_to_advise_on(scenario, data)
    cell, absent = scenario.procedures[name].cell, set(scenario.stocks) - set(data.stocks)
    with scenario.document.reading("procedures", cell.table):
        context = Context(stocks=data.stocks, folder=scenario.document.folder, format=scenario.format)
        procedure = Procedure.read(_without(cell.keys, absent), context)
    if isinstance(procedure.assessment, Yardstick):
        raise scenario.document.error(("procedures", cell.table, "assessment"), procedure.assessment.why_not_real())
    procedure.check(data)
    year = int(data.years[-1]) + 1
    try:
        decision = Manager(procedure).decide(data, year)
    except RuleFailure as failure:
        raise scenario.document.error(("procedures", cell.table, "rule"), str(failure)) from failure.__cause__
    pooled = procedure.units.pool(data)
    cautions = [text[0].upper() + text[1:] for text in procedure.cautions(data, decision.estimate)]
    return Advice(
        table=_table(procedure, decision),
        warnings=[*notes, *cautions, *_doubts(procedure, pooled, decision), *data.caveats],
        notes=[*of_reading, *data.notes],
        scenario=scenario,
        name=name,
        procedure=procedure,
        data=data,
        decision=decision,
    )


def _stocks_to_advise_on(scenario: Scenario, data: Data) -> tuple[Data, list[str]]:
    """The scenario's stocks, as far as the data have them."""
    if not len(data.years):
        raise MseError(f"{data.source}: these data have no years to advise from. Add `catch` and `index`.")
    if shared := [stock for stock in scenario.stocks if stock in data.stocks]:
        notes = [
            f"No advice for {', '.join(sorted(set(stocks) - set(shared)))}: not in the {other}."
            for stocks, other in ((scenario.stocks, "data"), (data.stocks, "scenario"))
            if len(stocks) > len(shared)
        ]
        return data.select(shared), notes
    note = f"The procedure was tested on {', '.join(scenario.stocks)}, but the data are for {', '.join(data.stocks)}."
    if len(scenario.stocks) == len(data.stocks) == 1:
        return replace(data, stocks=scenario.stocks, extra_tables=_renamed(data, scenario.stocks[0])), [note]
    return data, [note]


def _renamed(data: Data, stock: str) -> dict[str, pd.DataFrame]:
    return {key: table.assign(stock=stock) if "stock" in table else table for key, table in data.extra_tables.items()}


def _without(keys: dict[str, Any], stocks: set[str]) -> dict[str, Any]:
    """The procedure's keys, less the entries for these stocks in its tables by stock. Pools must be whole."""

    def prune(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: prune(item) for key, item in value.items() if key not in stocks}
        return [prune(item) for item in value] if isinstance(value, list) else value

    return {key: value if key == "pools" else prune(value) for key, value in keys.items()}


def _table(procedure: Procedure, decision: Decision) -> pd.DataFrame:
    table = pd.DataFrame([_row(procedure, decision, unit) for unit in range(len(decision.steps))])
    last = [key for key in ("standing_tac_t", *STEP_COLUMNS.values(), "tac_t", "assessment_failed") if key in table]
    return table[[*table.columns.drop(last), *last]]


def _row(procedure: Procedure, decision: Decision, unit: int) -> dict[str, Any]:
    status, at, estimate = decision.status, (0, unit), decision.estimate
    name, worked = status.data.stocks[unit], decision.due and not decision.failed[at]
    steps = {step: tac_t[0] for step, tac_t in decision.steps[unit].items()}
    rule, forecast_t = procedure.rule_for(name), decision.forecast_t[at]
    threshold_t = rule.threshold_t(decision.b0_t) if worked and rule.needs_forecast else None
    return {
        "stock": name,
        "year": status.year,
        "last_tac_t": status.last_tac_t[at],
        "last_spawning_biomass_t": estimate.spawning_biomass_t[0, unit, -1] if estimate and worked else np.nan,
        "b0_t": decision.b0_t[at],
        "forecast_t": forecast_t,
        "threshold_t": np.nan if threshold_t is None else threshold_t[at],
        "rate": steps["rule"] / forecast_t if forecast_t > 0 else np.nan,
        "rule_tac_t": steps["rule"],
        **({"standing_tac_t": steps["before limits"]} if np.isnan(steps["rule"]) else {}),
        **{column: steps[step] for step, column in STEP_COLUMNS.items() if step in steps},
        "tac_t": decision.tac_t[at],
        "assessment_failed": bool(decision.failed[at]),
    }


def _gaps_at_the_end(data: Data) -> Iterator[str]:
    """Advice leans hardest on the last year, which is the likeliest to be only partly entered."""
    year = data.years[-1]
    for at, stock in enumerate(data.stocks):
        surveyed = data.years[np.isfinite(data.index_t[0, at]).any(axis=-1)]
        if len(surveyed) and surveyed[-1] < year:
            yield f"{stock} has no index after {surveyed[-1]}, though the data run to {year}. Its advice is less sure."
        if data.tac_t is not None and data.tac_t[0, at, -1] > 0 and not data.catch_t[0, at, -1].any():
            yield f"{stock} had a TAC in {year} but has no catch. If its catch rows are missing, add them."


def _doubts_of_fit(assessment: Assessment, data: Data) -> list[str]:
    try:
        return doubts(assessment, data)
    except MseError as error:  # the careful fit behind them can fail, which is a doubt itself
        return [str(error)]


def _doubts(procedure: Procedure, data: Data, decision: Decision) -> Iterator[str]:
    if procedure.assessment:
        yield from _gaps_at_the_end(data)
        yield from _doubts_of_fit(procedure.assessment, data) if decision.due else ()
    stands = np.array([np.isnan(steps["rule"][0]) for steps in decision.steps])
    if (stands & ~decision.failed[0]).any():
        yield f"No assessment is due (one every {procedure.assess_every_years} years), so last year's TAC stands."
    for unit in np.flatnonzero(decision.failed[0]):
        outcome = f'so its TAC is the fallback, "{procedure.on_failure}"' if stands[unit] else "which its rule ignores"
        yield f"The assessment of {data.stocks[unit]} failed, {outcome}."
    for unit in np.flatnonzero(np.isnan(data.catch_t[0, :, -1]).any(axis=-1)):
        if data.tac_t is None or np.isnan(data.tac_t[0, unit, -1]):
            yield (
                f"{data.stocks[unit]} has neither a TAC nor a known catch for {data.years[-1]}. "
                "The last known one above 0 stands in for last year's TAC."
            )
    if procedure.remembers() and (data.tac_t is None or np.isnan(data.tac_t[..., -1]).any()):
        yield (
            f"The procedure remembers past advice, and the table `advice` has none for {data.years[-1]}. "
            "It ran as in its first year, with last year's catch as last year's TAC."
        )
    for name, pool in procedure.pools.items():
        if pool.split != "biomass":
            tac_t = decision.tac_t[0, data.stocks.index(name)]
            parts = ", ".join(f"{stock} {share * tac_t:,.0f} t" for stock, share in pool.split.items())
            yield f"The TAC of {name} is for the whole pool, and divides as {parts}."
