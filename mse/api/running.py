"""Running a scenario, and joining the shards of one."""

import json
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from mse import results
from mse.api.reading import ScenarioSource, as_scenario
from mse.batches.limits import check_size
from mse.batches.progress import progress_bar
from mse.batches.runner import Options, simulated
from mse.batches.shards import merged
from mse.errors import MseError
from mse.performance.user_metrics import stored_failures
from mse.scenario.schema import Scenario

if TYPE_CHECKING:
    from mse.report.reported_study import ReportedStudy

LOADED_BYTES = 250e6


def run(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Simulate every procedure on every operating model, and return the results.

    With `out`, that folder gets the files of `mse run`, and only what it lacks is computed. Without, nothing is left
    on the disk. The other options are the flags of `mse run`.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise MseError(f"workers = {workers!r} is not allowed. Give a whole number from 1, or leave it out.")
    study = as_scenario(scenario, replicates=replicates, seed=seed)
    options = Options(workers=workers, scheduler=scheduler, overwrite=overwrite)
    dataset = _in_memory(study, options) if out is None else _in_folder(study, Path(out).expanduser(), options)
    for doubt in json.loads(dataset.attrs["warnings"]):
        warnings.warn(doubt, stacklevel=2)
    return dataset


def _in_memory(scenario: Scenario, options: Options) -> xr.Dataset:
    check_size(scenario, in_memory=True)
    with tempfile.TemporaryDirectory() as scratch, simulated(scenario, Path(scratch), options) as file:
        return _loaded(file)


def _in_folder(scenario: Scenario, out: Path, options: Options) -> xr.Dataset:
    """Results that are small enough are read at once, since Windows lets no later run replace an open file."""
    file, _ = run_and_report(scenario, out, options)
    return _loaded(file) if file.stat().st_size < LOADED_BYTES else results.open_file(file)


def _loaded(file: Path) -> xr.Dataset:
    with results.open_file(file) as dataset:
        return dataset.load()


def run_and_report(scenario: Scenario, out: Path, options: Options) -> tuple[Path, "ReportedStudy | None"]:
    """The results file and what its report is about. A shard has no report."""
    with simulated(scenario, out, options) as file:
        study = None if options.shard else _report(out)
    with results.open_file(file) as dataset:
        for failure in stored_failures(dataset):
            kept = f"The results and the report are in {out}, without this metric. The same command will add it."
            raise MseError(f"{scenario.document.label}: {failure} {kept}")
    return file, study


def merge_and_report(folders: Sequence[Path], out: Path, *, overwrite: bool) -> tuple[Path, "ReportedStudy"]:
    with merged(folders, out, overwrite=overwrite) as file:
        return file, _report(out)


def _report(folder: Path) -> "ReportedStudy":
    from mse.api.judging import make_report  # matplotlib is slow to import, and a shard needs none of it

    with progress_bar("Writing the report"):
        return make_report(folder)
