"""A run's doubts. Those that take refits are kept beside the fits, so that reruns and shards find them done."""

import contextlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path

from mse.batches.fits import fit_keys
from mse.batches.identity import code_key, digest
from mse.batches.progress import progress_bar
from mse.diagnostics.study import study_doubts
from mse.errors import MseError
from mse.files import written_whole
from mse.scenario.schema import Scenario
from mse.simulation.prepared_model import PreparedModel

DOUBTS = "doubts"  # a folder in that of the fits


def run_doubts(scenario: Scenario, models: Mapping[str, PreparedModel], fits_folder: Path | None = None) -> list[str]:
    """With no folder, nothing is read from the disk or left on it."""
    known: dict[str, list[str]] = {}

    def remembered(basis: tuple[object, ...], find: Callable[[], list[str]]) -> list[str]:
        key = digest(code_key(), basis)
        if key not in known:
            known[key] = find() if fits_folder is None else _kept_in(fits_folder / DOUBTS / f"{key}.json", find)
        return known[key]

    with progress_bar("Checking the models"):
        return study_doubts(scenario, models, fit_keys(dict(models)), remembered)


def _kept_in(path: Path, find: Callable[[], list[str]]) -> list[str]:
    with contextlib.suppress(OSError, ValueError):
        kept = json.loads(path.read_text(encoding="utf-8"))
        if isinstance(kept, list) and all(isinstance(text, str) for text in kept):
            return kept
    found = find()
    # Another shard may be writing the same, and the run does not need the file.
    with contextlib.suppress(OSError, MseError), written_whole(path) as partial:
        partial.write_text(json.dumps(found), encoding="utf-8")
    return found
