"""A scenario tried out before it is run: what it implies, what is doubtful, and how long it will take."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import joblib

from mse.procedures.procedure import Procedure
from mse.scenario.schema import Scenario
from mse.simulation.checks import Implications, implications, preflight
from mse.simulation.loop import ReplicateFailure, run_loop
from mse.simulation.setting import Setting

# Rough costs on a recent laptop core.
SECONDS_PER_FISH_YEAR = 4e-7  # for one age of one stock in one replicate
SECONDS_TO_START_AND_REPORT = 8.0
SECONDS_PER_MODEL = 1.5
REFITS_PER_COLD_FIT = 10


@dataclass(frozen=True, kw_only=True)
class Preview:
    implications: dict[str, Implications]
    warnings: list[str]
    refits: int
    cores: int
    seconds: float


def preview(scenario: Scenario, on_fit: Callable[[str], None]) -> Preview:
    procedures = {name: entry.procedure for name, entry in scenario.procedures.items()}
    implied, warnings = {}, []
    for name, entry in scenario.operating_models.items():
        if entry.data:
            on_fit(name)
        setting = Setting.prepared(scenario, name, quick=True)
        warnings += [f'Model "{name}": {warning}' for warning in (setting.fit.warnings if setting.fit else ())]
        warnings += preflight(setting, procedures)
        implied[name] = implications(setting)
        _try_user_rules(scenario, setting)
    cores, runs = joblib.cpu_count(), len(scenario.operating_models) * scenario.replicates
    work_seconds = sum(runs * _refit_seconds(scenario, procedure) for procedure in procedures.values())
    for entry in scenario.operating_models.values():
        years = 2 * entry.past_years + (2 + len(procedures)) * scenario.years
        fish_years = scenario.replicates * len(scenario.stocks) * len(entry.ages) * years
        work_seconds += SECONDS_PER_MODEL + fish_years * SECONDS_PER_FISH_YEAR
    return Preview(
        implications=implied,
        warnings=warnings,
        refits=sum(runs * _refits(scenario, procedure) for procedure in procedures.values()),
        cores=cores,
        seconds=SECONDS_TO_START_AND_REPORT + work_seconds / cores,
    )


def _try_user_rules(scenario: Scenario, setting: Setting) -> None:
    first_year = replace(setting, years=1)
    for entry in scenario.procedures.values():
        if any(rule.reads_all_data for rule in entry.procedure.rules):
            try:
                run_loop(first_year, first_year.world(range(1, 4)), entry.procedure)
            except ReplicateFailure as failure:
                raise scenario.document.error(("procedures", entry.cell.table, "rule"), str(failure)) from None


def _refits(scenario: Scenario, procedure: Procedure) -> int:
    """For one replicate of one model."""
    if not procedure.assessment or not procedure.assessment.refit_seconds:
        return 0
    return len(procedure.units.names) * len(range(0, scenario.years, procedure.assess_every_years))


def _refit_seconds(scenario: Scenario, procedure: Procedure) -> float:
    if not procedure.assessment:
        return 0.0
    refits = _refits(scenario, procedure) + REFITS_PER_COLD_FIT * len(procedure.units.names)
    return refits * procedure.assessment.refit_seconds
