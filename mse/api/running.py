"""Running a scenario."""

import tempfile
from pathlib import Path

import xarray as xr

from mse import results
from mse.api.reading import ScenarioSource, as_scenario
from mse.simulation.runner import simulate_scenario


def run(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    seed: int | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Simulate every procedure on every operating model, and return the results."""
    study = as_scenario(scenario, replicates=replicates, seed=seed)
    with tempfile.TemporaryDirectory() as scratch:
        with results.open_file(simulate_scenario(study, Path(out or scratch), workers)) as dataset:
            return dataset.load()
