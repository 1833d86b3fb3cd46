"""Users' own functions, tried before a run: whether they can work at all, and how long a call takes."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mse.assessments.own_code import OwnAssessment
from mse.batches.commands import Invocation
from mse.batches.identity import digest
from mse.procedures.procedure import Procedure
from mse.procedures.user_rule import RRule
from mse.scenario.schema import ProcedureEntry, Scenario
from mse.simulation.loop import ReplicateFailure, run_loop
from mse.simulation.prepared_model import PreparedModel
from mse.user_code import UnusableCode
from mse.user_code.calls import FAILURE, CallLog, Function, logging_calls
from mse.user_code.sessions import load

FAILURES_THAT_END_A_RUN = 30  # in whole replicates of each model, and with no success among them


def functions_of(procedure: Procedure) -> Iterator[tuple[tuple[str, ...], Function]]:
    """Those that are called for one replicate at a time, each with its place in the procedure's table."""
    by_stock = {("stock_rules", stock): rule for stock, rule in procedure.stock_rules.items()}
    parts: dict[tuple[str, ...], object] = {("assessment",): procedure.assessment, ("rule",): procedure.rule}
    for place, part in (*parts.items(), *by_stock.items()):
        if isinstance(part, OwnAssessment | RRule):
            yield place, part.called


def load_own_code(scenario: Scenario) -> None:
    """Before the fits, so that a missing R or a mistyped name is told at once."""
    for entry in scenario.procedures.values():
        for place, function in functions_of(entry.procedure):
            try:
                load(*function)
            except UnusableCode as error:
                raise scenario.document.error(("procedures", entry.cell.table, *place), str(error)) from None


def try_own_code(scenario: Scenario, models: Mapping[str, PreparedModel]) -> dict[str, CallLog]:
    """By procedure, the log of its first trial that worked. One whose every call fails is refused.

    The trial is the same however the run is then divided, and so is the refusal.
    """
    load_own_code(scenario)
    logs, tried = {}, dict[str, CallLog]()
    for name, entry in scenario.procedures.items():
        if functions := [function for _, function in functions_of(entry.procedure)]:
            key = digest(functions, entry.procedure.assessment, entry.procedure.units)
            logs[name] = tried[key] = tried.get(key) or _first_success(scenario, models, entry)
    return logs


def _first_success(scenario: Scenario, models: Mapping[str, PreparedModel], entry: ProcedureEntry) -> CallLog:
    calls_in_a_replicate = math.ceil(scenario.years / entry.procedure.assess_every_years)
    replicates = range(1, min(math.ceil(FAILURES_THAT_END_A_RUN / calls_in_a_replicate), scenario.replicates) + 1)
    first_model, failures = next(iter(models)), []
    trials = itertools.product([scenario.years], models, replicates)
    for years, model, replicate in itertools.chain([(1, first_model, 1)], trials):
        log = _logged(replace(models[model], years=years), replicate, entry.procedure)
        if log is None or log.successes or not isinstance(entry.procedure.assessment, OwnAssessment):
            return log or CallLog()
        failures += [(model, log.remarks[FAILURE])] if FAILURE in log.remarks else []
    if not failures:
        return CallLog()
    model, first = failures[0]
    raise scenario.document.error(
        ("procedures", entry.cell.table, "assessment"),
        f"every call failed, in every year of the first {len(replicates)} of the replicates, so nothing was run. "
        f'The first, on the model "{model}" for year {first.year}: {first.text} To replay it:\n'
        f"  {Invocation.of(scenario.document).replay(model, entry.cell.name, first.replicate)}",
    )


def _logged(prepared: PreparedModel, replicate: int, procedure: Procedure) -> CallLog | None:
    """None if a rule failed, which the run itself reports."""
    with logging_calls() as log:
        try:
            run_loop(prepared, prepared.world([replicate]), procedure)
        except ReplicateFailure:
            return None
    return log
