"""Run a scenario into a folder."""

from pathlib import Path

import joblib
import numpy as np

from mse import results
from mse.conditioning.fit import fit_model
from mse.conditioning.settings import FittedModel
from mse.scenario.schema import Scenario
from mse.simulation.arrays import model_arrays, procedure_arrays
from mse.simulation.layout import describe_run
from mse.simulation.progress import progress_bar
from mse.simulation.setting import Setting


def _block(scenario: Scenario, setting: Setting, model: int, replicates: range) -> tuple:
    world = setting.world(replicates)
    runs = [procedure_arrays(setting, world, entry.procedure) for entry in scenario.procedures.values()]
    return model, slice(replicates.start - 1, replicates.stop - 1), model_arrays(world), runs


def simulate_scenario(scenario: Scenario, out: Path, workers: int | None = None) -> Path:
    settings = {
        name: Setting.of(
            scenario,
            name,
            fit_model(entry.model, entry.real_data) if isinstance(entry.model, FittedModel) else None,
        )
        for name, entry in scenario.operating_models.items()
    }
    dataset = describe_run(scenario, settings, [])
    for name, variable in (results.MODEL_VARIABLES | results.PROCEDURE_VARIABLES).items():
        shape = [dataset.sizes[dimension] for dimension in variable.dimensions]
        empty = np.full(shape, np.nan if name.startswith("history") else 0, dtype=variable.dtype)
        dataset[name] = (variable.dimensions, empty, {"units": variable.units, "long_name": variable.meaning})
    numbers = range(1, scenario.replicates + 1)
    jobs = [
        joblib.delayed(_block)(scenario, setting, model, numbers[start : start + 50])
        for model, setting in enumerate(settings.values())
        for start in range(0, len(numbers), 50)
    ]
    parallel = joblib.Parallel(min(workers or joblib.cpu_count(), len(jobs)), return_as="generator_unordered")
    with progress_bar("Simulating", len(jobs)) as advance:
        for model, rows, arrays, runs in parallel(jobs):
            for name, values in arrays.items():
                stored = dataset[name].values[model, rows]
                stored[:, stored.shape[1] - values.shape[1] :] = values
            fleets = [scenario.fleets.index(name) for name in [*settings.values()][model].entry.programme.fleet_names]
            for procedure, run in enumerate(runs):
                for name, values in run.items():
                    stored = dataset[name].values[model, procedure, rows]
                    stored[..., fleets if values.ndim == 4 else slice(None)] = values
            advance(1)
    out.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(out / results.FILE_NAME, engine="h5netcdf")
    return out / results.FILE_NAME
