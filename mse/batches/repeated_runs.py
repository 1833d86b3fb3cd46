"""Run one procedure many times in memory, as tuning does. The fits and the workers serve every trial."""

import contextlib
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Self

import xarray as xr

from mse.batches import plan
from mse.batches.assembly import results_in_memory
from mse.batches.commands import Invocation
from mse.batches.doubts import run_doubts
from mse.batches.fits import fit_keys, prepare_models
from mse.batches.identity import Keys
from mse.batches.layout import describe_run
from mse.batches.limits import check_size
from mse.batches.own_code import try_own_code
from mse.batches.pieces import Shelf
from mse.batches.remarks import with_remarks
from mse.batches.runner import finish_all
from mse.batches.workers import Workers, local_workers
from mse.conditioning.fit import Fit
from mse.scenario.schema import Scenario
from mse.simulation.references import rule_curves
from mse.user_code.calls import CallLog
from mse.user_code.sessions import ending_sessions


class RepeatedRuns:
    def __init__(self, *, workers: int | None = None, fits_folder: Path | None = None) -> None:
        """With no `fits_folder`, nothing is left on the disk."""
        self._open, self._asked = contextlib.ExitStack(), workers
        self._fits_folder = fits_folder or Path(self._open.enter_context(tempfile.TemporaryDirectory()))
        self._fits: dict[str, Fit] = {}
        self._workers, self._shelf, self._seconds = Workers(), Shelf(), 0.0
        self._tried: dict[str, CallLog] = {}
        self._open.enter_context(ending_sessions())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def doubts(self, scenario: Scenario, procedure: str) -> list[str]:
        """Those of `mse run`, for this procedure and the reference models."""
        scenario = _narrowed(scenario, procedure)
        return run_doubts(scenario, prepare_models(scenario, self._fits_folder, self._fits), self._fits_folder)

    def run(self, scenario: Scenario, procedure: str, replicates: range) -> xr.Dataset:
        """The reference models' results, with no reference points or rule curves. Replicates count from 1."""
        entry = scenario.procedures[procedure]
        scenario = replace(_narrowed(scenario, procedure), replicates=len(replicates))
        check_size(scenario, in_memory=True)
        models = prepare_models(scenario, self._fits_folder, self._fits)
        keys = replace(Keys.of(scenario), fits=fit_keys(models))
        gaps = plan.find_gaps(models, {procedure: entry.procedure}, keys, replicates, self._shelf)
        self._tried = self._tried or try_own_code(scenario, models)
        gaps = plan.with_own_code(gaps, self._tried)
        self._seconds += plan.total_seconds(gaps)
        if self._workers.count == 1:  # workers start once the trials have cost more than starting them does
            self._workers = self._open.enter_context(local_workers(self._asked, self._seconds))
        tasks = plan.block_tasks(gaps, Invocation.of(scenario.document), self._workers.count)
        finish_all(tasks, gaps, self._workers, self._shelf)
        frame = with_remarks(describe_run(scenario, keys, replicates, []), keys, self._shelf)
        dataset = results_in_memory(frame, keys, self._shelf)
        for model in models:
            self._shelf.forget(keys.run(model, procedure))
        return dataset

    def rule_curves(self, scenarios: list[Scenario], procedure: str) -> xr.Dataset:
        """The curves that `mse run` stores, with each scenario's version of the procedure as one of its own."""
        entries = {str(at): one.procedures[procedure] for at, one in enumerate(scenarios)}
        scenario = replace(_narrowed(scenarios[0], procedure), procedures=entries)
        prepared = next(iter(prepare_models(scenario, self._fits_folder, self._fits).values()))
        curves = rule_curves(prepared, {name: entry.procedure for name, entry in entries.items()})
        return describe_run(scenario, Keys.of(scenario), range(0), []).assign(curves.data_vars)


def _narrowed(scenario: Scenario, procedure: str) -> Scenario:
    deciding = {name: one for name, one in scenario.operating_models.items() if one.standing.role == "reference"}
    return replace(scenario, operating_models=deciding, procedures={procedure: scenario.procedures[procedure]})
