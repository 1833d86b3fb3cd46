"""Our own fits, written as the tables that `from_assessment` reads."""

import re
from pathlib import Path

import pandas as pd

from mse.conditioning.exporting import estimate_tables
from mse.errors import MseError
from mse.inputs.accepted.layouts import LAYOUTS
from mse.inputs.folders import CAVEATS_FILE
from mse.inputs.writing import write_csv, write_text
from mse.scenario.schema import Scenario
from mse.simulation.prepared_model import PreparedModel

TABLES = "tables"  # in the results, with a folder for each fit
README, MARK = "README.txt", "Written by `mse condition`"
MOST_DRAWS = 1000


def table_folders(out: Path, models: list[str]) -> dict[str, Path]:
    """A name that any system allows, for each model."""
    folders: dict[str, Path] = {}
    for model in models:
        plain = name = re.sub(r"[^\w=,-]+", "-", model).strip("-")[:80] or "model"
        if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", plain, re.IGNORECASE):  # Windows keeps these for devices
            name = f"{plain}-model"
        while name.casefold() in (folder.name.casefold() for folder in folders.values()):
            name = f"{name}-{len(folders) + 1}"
        folders[model] = out / TABLES / name
    return folders


def check_is_ours(folder: Path) -> None:
    readme = folder / README
    holds_files = folder.is_file() or (folder.is_dir() and any(folder.iterdir()))
    if holds_files and not (readme.is_file() and MARK.encode() in readme.read_bytes()):
        raise MseError(f"{folder}: this command did not write this. Move it, or choose another folder.")


def write_estimates(scenario: Scenario, prepared: PreparedModel, doubts: list[str], folder: Path) -> None:
    """The doubts go with them as caveats, so that they follow whatever starts from these tables."""
    entry, fit = prepared.entry, prepared.fit
    assert fit is not None
    model, draws = entry.model, min(scenario.replicates, MOST_DRAWS)
    kinds = {"recruitment": model.recruitment.fitted_curve, "mortality": model.mortality.kind}
    pieces: dict[str, list[pd.DataFrame]] = {}
    for tables in estimate_tables(fit, entry.real_data, entry.fishery, kinds, scenario.seed, draws):
        for table, frame in tables.items():
            pieces.setdefault(table, []).append(frame)
    write_text(
        f'{MARK} from the fit of "{entry.cell.name}" to {entry.real_data.source}.\n'
        f"These are the draws of replicates 1 to {draws:,} under seed = {scenario.seed}. To start a model from them, "
        "give it the same `data`, and this folder as `from_assessment`.\n",
        folder / README,
    )
    for table, frames in pieces.items():
        write_csv(frames, folder / f"{table}.csv")
    if doubts:
        write_text("\n\n".join(doubts) + "\n", folder / CAVEATS_FILE)
    for stale in [*(f"{table}.csv" for table in LAYOUTS if table not in pieces), *([] if doubts else [CAVEATS_FILE])]:
        (folder / stale).unlink(missing_ok=True)
