"""Fit the models that have data, each distinct fit once."""

import contextlib
import tempfile
from pathlib import Path

import filelock

from mse.batches.folder import FITS, LOCK
from mse.batches.identity import digest
from mse.batches.progress import progress_bar
from mse.batches.workers import one_thread
from mse.conditioning.fit import Fit
from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.handover import Assessed
from mse.conditioning.saved import fit_fingerprint, load_or_fit
from mse.scenario.schema import Scenario
from mse.simulation.prepared_model import PreparedModel


def prepare_models(scenario: Scenario, folder: Path, fits: dict[str, Fit] | None = None) -> dict[str, PreparedModel]:
    """`fits` are those already in memory, by fingerprint. New ones are added to it."""
    fits, models = {} if fits is None else fits, {}
    for name, entry in scenario.operating_models.items():
        fit: Assessed | None = entry.imported
        if isinstance(entry.model, FittedModel):
            fingerprint = fit_fingerprint(entry.model, entry.real_data)
            if fingerprint not in fits:
                with progress_bar("Fitting to the data"), _one_at_a_time(folder), one_thread():
                    fits[fingerprint] = load_or_fit(entry.model, entry.real_data, folder)
            fit = fits[fingerprint]
        models[name] = PreparedModel.of(scenario, name, fit)
    return models


def prepared_outside_a_run(scenario: Scenario) -> dict[str, PreparedModel]:
    """With the fits of the scenario's usual folder, if it has any. Otherwise nothing is left on the disk."""
    usual = scenario.document.usual_out / FITS
    with contextlib.nullcontext(usual) if usual.is_dir() else tempfile.TemporaryDirectory() as folder:
        return prepare_models(scenario, Path(folder))


def fit_keys(models: dict[str, PreparedModel]) -> dict[str, str]:
    return {name: digest(prepared.fit.identity()) for name, prepared in models.items() if prepared.fit}


def _one_at_a_time(folder: Path) -> contextlib.AbstractContextManager[object]:
    """Of shards that share a folder, the first fits, and the others wait and load its fit."""
    folder.mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(folder / LOCK)
