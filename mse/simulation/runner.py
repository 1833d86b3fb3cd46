"""Run a scenario into a folder."""

from pathlib import Path

import numpy as np

from mse import results
from mse.conditioning.fit import fit_model
from mse.conditioning.settings import FittedModel
from mse.scenario.schema import Scenario
from mse.simulation.arrays import model_arrays, procedure_arrays
from mse.simulation.layout import describe_run
from mse.simulation.setting import Setting


def simulate_scenario(scenario: Scenario, out: Path) -> Path:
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
    for model, setting in enumerate(settings.values()):
        world = setting.world(range(1, scenario.replicates + 1))
        for name, values in model_arrays(world).items():
            stored = dataset[name].values[model]
            stored[:, stored.shape[1] - values.shape[1] :] = values
        fleets = [scenario.fleets.index(name) for name in world.programme.fleet_names]
        for procedure, entry in enumerate(scenario.procedures.values()):
            for name, values in procedure_arrays(setting, world, entry.procedure).items():
                dataset[name].values[model, procedure][..., fleets if values.ndim == 4 else slice(None)] = values
    out.mkdir(parents=True, exist_ok=True)
    dataset.to_netcdf(out / results.FILE_NAME, engine="h5netcdf")
    return out / results.FILE_NAME
