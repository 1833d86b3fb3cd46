"""The files of a year's advice."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from mse.api.analysis import REPORT_FILE, check_replaceable
from mse.api.reading import DataSource
from mse.errors import MseError
from mse.files import check_not_in_use, written_together
from mse.inputs.data import Data
from mse.inputs.sources import holds_tables
from mse.inputs.writing import write_csv, write_text
from mse.report.advice import Advice
from mse.report.advice_page import SIGNATURE, advice_page
from mse.scenario.schema import Scenario

TAC_FILE, CHECKS_FILE = "tac.csv", "checks.csv"
_MARKS = {
    TAC_FILE: b"\nstock,year,last_tac_t,",
    CHECKS_FILE: b"\nstock,year,indicator,",
    REPORT_FILE: SIGNATURE.encode(),
}


def check_folder(out: Path, scenario: Scenario, source: DataSource | None) -> None:
    """Refuse, before the work, a folder of data, or one with files of these names that are not earlier advice."""
    if holds_tables(out) or out.resolve() in _data_folders(scenario, source):
        raise MseError(f"{out}: this folder holds data. Give the advice a folder of its own.")
    check_replaceable(out, pages=_MARKS)
    check_not_in_use(out / name for name in _MARKS)


def write_advice(advice: Advice, out: Path) -> None:
    page = advice_page(advice)
    with written_together():
        write_csv(advice.table, out / TAC_FILE)
        write_text(page, out / REPORT_FILE)
        if advice.review:
            checks = advice.review.table()
            # R reads these words as logical, and a spreadsheet does too.
            write_csv(
                checks.assign(exceptional=checks["exceptional"].map({True: "true", False: "false"})), out / CHECKS_FILE
            )
    if not advice.review:
        (out / CHECKS_FILE).unlink(missing_ok=True)  # it was of the advice that this replaces


def _data_folders(scenario: Scenario, source: DataSource | None) -> Iterator[Path]:
    cells = [entry.cell for entry in scenario.operating_models.values()]
    tested = [(scenario.document.folder, cell.keys.get(key)) for cell in cells for key in ("data", "from_assessment")]
    for start, paths in [(Path(), source), *tested]:
        if paths is not None and not isinstance(paths, Data):
            for path in paths.values() if isinstance(paths, Mapping) else [paths]:
                if (found := (start / Path(path).expanduser()).resolve()).exists():
                    yield found if found.is_dir() else found.parent
