"""A scenario tried out before it is run: what it implies, what is doubtful, and how long it will take."""

from dataclasses import dataclass, replace

import joblib

from mse.assessments.own_code import OwnAssessment
from mse.batches import plan
from mse.batches.doubts import run_doubts
from mse.batches.fits import prepared_outside_a_run
from mse.batches.identity import Keys
from mse.batches.own_code import functions_of, try_own_code
from mse.batches.pieces import Shelf
from mse.conditioning.fitted_keys import FittedModel
from mse.procedures.procedure import Procedure
from mse.scenario.schema import ModelEntry, Scenario
from mse.simulation.checks import Implications, implications
from mse.simulation.loop import ReplicateFailure, run_loop
from mse.simulation.prepared_model import PreparedModel
from mse.user_code.finding_r import NO_R, find_rscript
from mse.user_code.sessions import ending_sessions

SECONDS_TO_START_AND_REPORT = 8.0


@dataclass(frozen=True, kw_only=True)
class Preview:
    implications: dict[str, Implications]
    warnings: list[str]
    refits: int
    cores: int
    seconds: float


def preview(scenario: Scenario) -> Preview:
    procedures = {name: entry.procedure for name, entry in scenario.procedures.items()}
    quick = {name: _without_sampling(entry) for name, entry in scenario.operating_models.items()}
    models, warnings = prepared_outside_a_run(replace(scenario, operating_models=quick)), []
    doubts = run_doubts(scenario, models)
    lacking_r = [name for name, procedure in procedures.items() if _needs_r(procedure) and not find_rscript()]
    warnings += [f'The procedure "{name}" cannot run, and was not tried. {NO_R}' for name in lacking_r[:1]]
    callable_here = replace(scenario, procedures={k: e for k, e in scenario.procedures.items() if k not in lacking_r})
    with ending_sessions():
        logs = try_own_code(callable_here, models)
        for prepared in models.values():
            _try_user_rules(callable_here, prepared)
    warnings += dict.fromkeys(text for log in logs.values() for text in log.texts)
    for name, prepared in models.items():
        if prepared.entry is not scenario.operating_models[name]:
            warnings.append(f'Model "{name}": checked with the quick fit. Its posterior adds minutes to a first run.')
    gaps = plan.find_gaps(models, procedures, Keys.of(scenario), range(1, scenario.replicates + 1), Shelf())
    cores, runs = joblib.cpu_count(), len(models) * scenario.replicates
    work_seconds = plan.total_seconds(plan.with_own_code(gaps, logs)) + len(models) * plan.REFERENCE_SECONDS
    return Preview(
        implications={name: implications(prepared) for name, prepared in models.items()},
        warnings=[*warnings, *doubts],
        refits=sum(runs * _refits(scenario, procedure) for procedure in procedures.values()),
        cores=cores,
        seconds=SECONDS_TO_START_AND_REPORT + work_seconds / cores,
    )


def _without_sampling(entry: ModelEntry) -> ModelEntry:
    if not isinstance(entry.model, FittedModel) or entry.model.fit.method == "normal":
        return entry
    fit = entry.model.fit.model_copy(update={"method": "normal"})
    return replace(entry, model=entry.model.model_copy(update={"fit": fit}))


def _needs_r(procedure: Procedure) -> bool:
    return any(function.code.language == "R" for _, function in functions_of(procedure))


def _try_user_rules(scenario: Scenario, prepared: PreparedModel) -> None:
    first_year = replace(prepared, years=1)
    for entry in scenario.procedures.values():
        if any(rule.reads_all_data for rule in entry.procedure.rules):
            try:
                run_loop(first_year, first_year.world(range(1, 4)), entry.procedure)
            except ReplicateFailure as failure:
                raise scenario.document.error(("procedures", entry.cell.table, "rule"), str(failure)) from None


def _refits(scenario: Scenario, procedure: Procedure) -> int:
    """For one replicate of one model."""
    years = len(range(0, scenario.years, procedure.assess_every_years))
    if isinstance(procedure.assessment, OwnAssessment):
        return years
    return len(procedure.units.names) * years if procedure.assessment and procedure.assessment.refit_seconds else 0
