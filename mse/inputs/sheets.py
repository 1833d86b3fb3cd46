"""Grids of cells, from a CSV file or a workbook's sheet."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.inputs.cells import Cell, trimmed
from mse.inputs.rows import quoted
from mse.inputs.text import decode_file, read_bytes
from mse.inputs.workbook_cells import Marks, sheet_marks

MAX_CELLS = 3_000_000
MAX_UNPACKED_BYTES = 200_000_000
DELIMITERS = ",;\t|"
UNCALCULATED = "a formula with no saved value"
CALCULATE = (
    "Open the workbook in a spreadsheet program, have it calculate every formula (F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice), and save it. Or have the script that wrote it write values."
)

Line = tuple[int, list[Cell]]  # with its number, counted from 1


@dataclass(frozen=True, kw_only=True)
class Sheet:
    label: str
    # One way to split the lines for each delimiter that a text file might use; for a workbook, only "".
    splits: Mapping[str, Callable[[], Iterator[Line]]]
    note: str | None = None
    marks: Callable[[], Marks] = Marks


def text_sheet(path: Path, code_page: str | None) -> Sheet:
    text, assumed = decode_file(path, code_page)
    note = None
    if assumed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        note = (
            f"{path.name} is not in Unicode, and was read as {assumed}, which gives {quoted(word[0])}. "
            "If that is wrong, set reading.encoding."
        )
    delimiters = [mark for mark in DELIMITERS if mark in text or mark in ",;"]
    return Sheet(
        label=str(path), splits={mark: partial(split_text, path, text, mark) for mark in delimiters}, note=note
    )


def split_text(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number, count = 1, 0
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise MseError(f'{path}, row {number}: a quotation mark (") is not closed. Close or remove it.')
            count = _counted(count + len(cells) + 1, str(path))
            yield number, [trimmed(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise MseError(f'{path}, row {number}: a cell is too long. Look for a quotation mark (") left open.') from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A remark may run over several lines, but one that holds rows of numbers has lost its closing quote."""
    numbers = re.compile(rf"\d ?{re.escape(delimiter)}|{re.escape(delimiter)} ?\d")
    return any(numbers.search(cell.partition("\n")[2]) for cell in cells)


def _counted(cells: int, label: str) -> int:
    if cells > MAX_CELLS:
        raise MseError(f"{label}: there are over {MAX_CELLS:,} cells. Delete the unused rows and columns.")
    return cells


def workbook_sheets(path: Path) -> dict[str, Sheet]:
    raw, sheets = read_bytes(path), {}
    for sheet in _open_workbook(path, raw).worksheets:
        label = f'{path}, sheet "{sheet.title}"'
        marks = cache(partial(_marks, label, raw, sheet.title))
        sheets[sheet.title] = Sheet(label=label, splits={"": partial(_lines, label, sheet, marks)}, marks=marks)
    return sheets


def _marks(label: str, raw: bytes, title: str) -> Marks:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            marks = sheet_marks(archive, title)
    except Exception:  # a damaged workbook raises errors of many kinds
        raise _damaged(label) from None
    _counted(sum(area.size for area in marks.uncalculated), label)
    return marks


def _open_workbook(path: Path, raw: bytes) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that hold no data
            if sum(part.file_size for part in archive.infolist()) <= MAX_UNPACKED_BYTES:
                return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    except Exception:  # a damaged workbook raises errors of many kinds
        raise _damaged(str(path)) from None
    raise MseError(f"{path}: the workbook is too large. Copy the tables into a new one.")


def _damaged(label: str) -> MseError:
    return MseError(f"{label}: this is damaged, has a password, or is no workbook. Save it again as .xlsx.")


def _lines(label: str, sheet: Any, marks: Callable[[], Marks]) -> Iterator[Line]:
    uncalculated = defaultdict[int, list[int]](list)
    for area in marks().uncalculated:
        for number in range(area.top, area.bottom + 1):
            uncalculated[number] += range(area.left - 1, area.right)
    sheet.reset_dimensions()  # some programs record a sheet's size wrongly, and rows beyond it would be lost
    rows, count = sheet.iter_rows(values_only=True), 0
    for number in itertools.count(1):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                row = next(rows, None)
        except Exception:
            raise _damaged(label) from None
        if row is None:
            return
        count = _counted(count + len(row) + 1, label)
        cells = list(map(_cell, row))
        for position in uncalculated.get(number, ()):
            cells += [""] * (position + 1 - len(cells))
            cells[position] = UNCALCULATED
        yield number, cells


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return "" if value is None else trimmed(str(value))
