"""Refuse at once a run that is too large as a whole."""

import shutil
from pathlib import Path

from mse import results
from mse.batches.layout import optional_variables
from mse.errors import MseError
from mse.scenario.schema import Scenario

MAX_PAIRS = 20_000  # of a model and a procedure
MAX_RESULTS_BYTES = 200e9
MAX_IN_MEMORY_BYTES = 4e9
SPARE_BYTES = 20e6  # for the report and the fits
SMALLER = "Use fewer replicates, years, models or procedures"


def results_bytes(scenario: Scenario, replicates: range) -> int:
    return results.size_in_bytes(
        {
            "operating_model": len(scenario.operating_models),
            "procedure": len(scenario.procedures),
            "replicate": len(replicates),
            "year": scenario.years,
            "history_year": max(entry.past_years for entry in scenario.operating_models.values()),
            "stock": len(scenario.stocks),
            "to_stock": len(scenario.stocks),
            "fleet": len(scenario.fleets),
        },
        optional_variables(scenario),
    )


def check_size(scenario: Scenario, *, in_memory: bool = False) -> None:
    label, models, procedures = scenario.document.label, len(scenario.operating_models), len(scenario.procedures)
    if not procedures:
        raise MseError(f"{label}: there is no procedure to run. Add a table such as [procedures.twenty-percent].")
    if models * procedures > MAX_PAIRS:
        raise MseError(
            f"{label}: {models:,} models and {procedures:,} procedures make {models * procedures:,} pairs, "
            f"over the limit of {MAX_PAIRS:,}. Try fewer values in the grids, or split the scenario."
        )
    size = results_bytes(scenario, range(scenario.replicates))
    if size > MAX_RESULTS_BYTES:
        raise MseError(
            f"{label}: the results would take {in_words(size)}, "
            f"over the limit of {in_words(MAX_RESULTS_BYTES)}. {SMALLER}."
        )
    if in_memory and size > MAX_IN_MEMORY_BYTES:
        raise MseError(f"{label}: the results would take {in_words(size)} of memory. Give `out`, a folder for them.")


def check_disk(folder: Path, needed_bytes: float) -> None:
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    needed_bytes, free_bytes = needed_bytes + SPARE_BYTES, shutil.disk_usage(existing).free
    if needed_bytes > free_bytes:
        raise MseError(
            f"{folder}: this needs {in_words(needed_bytes)} while it runs, and the disk has {in_words(free_bytes)} "
            f"free. {SMALLER}, free some space, or give --out on another disk."
        )


def in_words(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:,.0f} MB"
