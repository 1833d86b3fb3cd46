"""The tested procedure, run on real data."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from herring_common.tables import Context
from herring_common.units import TONNE, MassUnit
from mse.api.advice_data import read_as_tested
from mse.api.reading import DataSource, ScenarioSource, as_scenario, named
from mse.assessments.yardsticks import Yardstick
from mse.diagnostics.circumstances.review import CHECKED_INPUTS, review
from mse.diagnostics.procedure import procedure_doubts
from mse.diagnostics.unused import keys_unused_in_advice, unused_in_advice
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.index_rules import IndexRule
from mse.procedures.manager import Decision, Manager
from mse.procedures.procedure import Procedure
from mse.procedures.rule_in_f import FishingMortality
from mse.procedures.rules import Rule
from mse.procedures.status import Status
from mse.procedures.user_rule import RuleFailure
from mse.report.advice import STEP_LABELS, Advice, amount
from mse.scenario.schema import Scenario
from mse.user_code import UnusableCode
from mse.user_code.calls import logging_calls
from mse.user_code.sessions import ending_sessions

STEP_COLUMNS = {
    "slow reopening": "after_reopening_t",
    "limit on change": "after_change_limit_t",
    "cap": "after_cap_t",
    "smallest TAC": "after_min_tac_t",
}


def advise(
    scenario: ScenarioSource,
    *,
    data: DataSource | None = None,
    procedure: str | None = None,
    results: str | Path | None = None,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Next year's TAC from a scenario's procedure, with a row for each stock or pool and a column for each step.

    Files are read as the scenario reads its own, which are the data if `data` is left out. With `out`, that folder
    gets the table as `tac.csv`, and `report.html`. With the evaluation's `results`, the data since are checked for
    exceptional circumstances, which are warned of, and `out` also gets `checks.csv`.
    """
    advice = advise_into(out, as_scenario(scenario), data, procedure, {}, results)
    alarms = (
        [" ".join([advice.review.verdict, *advice.review.alarms])] if advice.review and advice.review.alarms else []
    )
    for warning in [*alarms, *advice.reading, *advice.warnings, *advice.unused]:
        warnings.warn(warning, stacklevel=2)
    return advice.table


def advise_into(
    out: str | Path | None,
    scenario: Scenario,
    source: DataSource | None,
    name: str | None,
    reading: Mapping[str, Any],
    results: str | Path | None,
) -> Advice:
    if out is None:
        return _reviewed(give_advice(scenario, source, name, reading), results)
    from mse.api.advice_files import check_folder, write_advice  # the figures are slow to import

    check_folder(Path(out).expanduser(), scenario, source)
    advice = _reviewed(give_advice(scenario, source, name, reading), results)
    write_advice(advice, Path(out).expanduser())
    return advice


def _reviewed(advice: Advice, results: str | Path | None) -> Advice:
    if results is None:
        return advice
    from mse.api.evaluated import simulate_again  # xarray and the simulation are slow to import
    from mse.diagnostics.study import doubts_that_follow

    data, scenario = advice.data, advice.scenario
    if not set(data.stocks) <= set(scenario.stocks):
        raise MseError(f"{results}: these results are not for the stocks of {data.source}. Give theirs, or none.")
    evaluated = simulate_again(results, scenario, advice.name, int(data.years[-1]))
    found = replace(review(data, evaluated.simulated, evaluated.projected_years), unit=scenario.unit)
    earlier = [
        f"In the evaluation: {each}" for each in doubts_that_follow(evaluated.doubts, advice.name, advice.warnings)
    ]
    return replace(
        advice,
        review=found,
        warnings=[*advice.warnings, *evaluated.warnings, *found.warnings, *earlier],
        unused=list(unused_in_advice(advice.procedure, data, CHECKED_INPUTS if found.checks else ())),
    )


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
        with ending_sessions(), logging_calls(scenario.seed) as calls:
            decision = Manager(procedure).decide(data, year)
    except RuleFailure as failure:
        raise scenario.document.error(("procedures", cell.table, "rule"), str(failure)) from failure.__cause__
    except UnusableCode as error:
        raise scenario.document.error(("procedures", cell.table), str(error)) from None
    doubts = [*notes, *calls.texts, *_remarks(procedure, decision, scenario.unit), *procedure_doubts(procedure, data)]
    skipped = [note for note in data.notes if note.startswith("reading.")]
    return Advice(
        table=_table(procedure, decision, scenario.unit),
        warnings=list(dict.fromkeys([*doubts, *keys_unused_in_advice(scenario, procedure, data), *data.caveats])),
        unused=list(unused_in_advice(procedure, data)),
        reading=[*of_reading, *skipped],
        notes=[note for note in data.notes if note not in skipped],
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


def _table(procedure: Procedure, decision: Decision, shown_in: MassUnit) -> pd.DataFrame:
    table = pd.DataFrame([_row(procedure, decision, unit) for unit in range(len(decision.steps))])
    table = table[["stock", "year", *(key for key in STEP_LABELS if key in table), "assessment_failed"]]
    return table if shown_in == TONNE else table.assign(**{f"tac_{shown_in.name}": shown_in.of(table["tac_t"])})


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
        **_rule_columns(rule, status, at, forecast_t),
        "rule_tac_t": steps["rule"],
        **({"standing_tac_t": steps["before limits"]} if np.isnan(steps["rule"]) else {}),
        **{column: steps[step] for step, column in STEP_COLUMNS.items() if step in steps},
        "tac_t": decision.tac_t[at],
        "assessment_failed": bool(decision.failed[at]),
    }


def _rule_columns(rule: Rule, status: Status, at: tuple[int, int], forecast_t: float) -> dict[str, float]:
    """What only some rules work from."""
    if isinstance(rule, IndexRule):
        signal, scaled_t = rule.signal(status.data)[at], rule.scaled_t(status.data)[at]
        return {f"index_{rule.signal_name}": signal, "scaled_tac_t": scaled_t}
    if isinstance(rule, FishingMortality):
        return {"aimed_f": np.nan if np.isnan(forecast_t) else rule.aimed_f(status.forecast_t)[at]}
    return {}


def _remarks(procedure: Procedure, decision: Decision, unit: MassUnit) -> Iterator[str]:
    """On how the TAC was reached."""
    data = decision.status.data
    stands = np.array([np.isnan(steps["rule"][0]) for steps in decision.steps])
    if (stands & ~decision.failed[0]).any():
        yield f"No assessment is due (one every {procedure.assess_every_years} years), so last year's TAC stands."
    for at in np.flatnonzero(decision.failed[0]):
        outcome = f'so its TAC is the fallback, "{procedure.on_failure}"' if stands[at] else "which its rule ignores"
        lacks_index = stands[at] and procedure.rule_for(data.stocks[at]).ignores_assessment
        failure = (
            "The index of {} is too old or too short for its rule" if lacks_index else "The assessment of {} failed"
        )
        yield f"{failure.format(data.stocks[at])}, {outcome}."
    for at in np.flatnonzero(np.isnan(data.catch_t[0, :, -1]).any(axis=-1)):
        if data.tac_t is None or np.isnan(data.tac_t[0, at, -1]):
            yield (
                f"{data.stocks[at]} has neither a TAC nor a known catch for {data.years[-1]}. "
                "The last known one above 0 stands in for last year's TAC."
            )
    if procedure.remembers() and (data.tac_t is None or np.isnan(data.tac_t[..., -1]).any()):
        yield (
            f"The procedure remembers past advice, and the table `advice` has none for {data.years[-1]}. "
            "It ran as in its first year, from the rule's `start_t` or else with the catch in place of the TAC. "
            "Add each year's TAC and forecast."
        )
    for name, pool in procedure.pools.items():
        if pool.split != "biomass":
            tac_t = decision.tac_t[0, data.stocks.index(name)]
            parts = ", ".join(
                f"{stock} {amount(share * tac_t, unit)} {unit.label}" for stock, share in pool.split.items()
            )
            yield f"The TAC of {name} is for the whole pool, and divides as {parts}."
