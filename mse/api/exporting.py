"""Handing results to another program's viewer."""

from importlib import resources
from pathlib import Path

from mse.api.judging import opened_study, report_folder
from mse.batches.folder import refuse_foreign
from mse.files import written_together
from mse.inputs.writing import write_csv, write_text
from mse.report import slick

SCRIPT = "make_slick.R"


def export_to_slick(results: Path, out: Path | None) -> Path:
    """Write Slick's tables and their R script into `out`, or into `slick` beside the results. Gives the script."""
    folder = report_folder(results, None) / "slick" if out is None else out.expanduser()
    script = resources.files("mse.report").joinpath("templates", SCRIPT).read_text(encoding="utf-8")
    marks = {name: ",".join(columns).encode() for name, columns in slick.COLUMNS.items()}
    refuse_foreign(folder, marks | {SCRIPT: script.encode()})
    with opened_study(results, None, None) as study, written_together():
        for name, pieces in slick.slick_tables(study).items():
            write_csv(pieces, folder / name)
        if not (folder / SCRIPT).exists():  # lines that the user has added stay
            write_text(script, folder / SCRIPT)
    return folder / SCRIPT
