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
from mse.conditioning.handover import Assessed
from mse.conditioning.settings import FittedModel
from mse.scenario.schema import Scenario
from mse.simulation.setting import Setting


def fitted_settings(scenario: Scenario, folder: Path, fits: dict[str, Fit] | None = None) -> dict[str, Setting]:
    """`fits` are those already in memory, by fingerprint. New ones are added to it."""
    fits, settings = {} if fits is None else fits, {}
    for name, entry in scenario.operating_models.items():
        fit: Assessed | None = entry.imported
        if isinstance(entry.model, FittedModel):
            from mse.conditioning.saved import fit_fingerprint, load_or_fit  # typed models need none of it

            fingerprint = fit_fingerprint(entry.model, entry.real_data)
            if fingerprint not in fits:
                with progress_bar("Fitting to the data"), _one_at_a_time(folder), one_thread():
                    fits[fingerprint] = load_or_fit(entry.model, entry.real_data, folder)
            fit = fits[fingerprint]
        settings[name] = Setting.of(scenario, name, fit)
    return settings


def settings_outside_a_run(scenario: Scenario) -> dict[str, Setting]:
    """With the fits of the scenario's usual folder, if it has any. Otherwise nothing is left on the disk."""
    usual = scenario.document.usual_out / FITS
    with contextlib.nullcontext(usual) if usual.is_dir() else tempfile.TemporaryDirectory() as folder:
        return fitted_settings(scenario, Path(folder))


def fit_keys(settings: dict[str, Setting]) -> dict[str, str]:
    return {name: digest(setting.fit.identity()) for name, setting in settings.items() if setting.fit}


def _one_at_a_time(folder: Path) -> contextlib.AbstractContextManager[object]:
    """Of shards that share a folder, the first fits, and the others wait and load its fit."""
    folder.mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(folder / LOCK)
