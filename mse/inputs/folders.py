"""Tables that are named after their files or sheets, under any set of layouts."""

import re
from collections.abc import Mapping
from pathlib import Path

from mse.errors import MseError
from mse.inputs import skipping
from mse.inputs.cells import as_text, simplified, trimmed
from mse.inputs.columns import Layout
from mse.inputs.reading import Reading
from mse.inputs.rows import Tables, check_unique, quoted
from mse.inputs.sheets import Sheet, text_sheet, workbook_sheets
from mse.inputs.text import read_text
from mse.inputs.tidy import read_table

CAVEATS_FILE = "caveats.txt"
NO_DATA = ("readme", "truth")  # `mse simulate` writes the truth beside its data
TEXT_TABLES, WORKBOOKS = (".csv", ".tsv", ".txt"), (".xlsx", ".xlsm")


def read_tables(path: Path, layouts: Mapping[str, Layout], reading: Reading | None = None) -> Tables:
    """Those of `layouts` that a folder, a workbook or one text file holds, with no row repeated."""
    found: Mapping[str, Path | Sheet]
    if path.is_dir():
        found = text_files(path)
    else:
        found = workbook_sheets(path) if path.suffix.lower() in WORKBOOKS else {path.name: path}
    tables = read_named(path, found, layouts, reading or Reading())
    for table, rows in tables.rows.items():
        check_unique(rows, layouts[table])
    return tables


def visible_files(folder: Path) -> list[Path]:
    """Without those that systems and spreadsheets leave behind."""
    try:
        return [file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$")) and file.is_file()]
    except OSError as error:
        raise MseError(f"{folder}: {error.strerror}. Check that you may read this folder.") from None


def text_files(folder: Path) -> dict[str, Path]:
    return {file.name: file for file in visible_files(folder) if file.suffix.lower() in TEXT_TABLES}


def stem(name: str) -> str:
    return simplified(re.sub(r"(\.(csv|tsv|txt))+$", "", name, flags=re.IGNORECASE))


def read_named(
    path: Path,
    found: Mapping[str, Path | Sheet],
    layouts: Mapping[str, Layout],
    reading: Reading,
    *,
    alone: bool = False,
    skips: bool = False,
) -> Tables:
    """A file that is `alone` holds the one table that `reading` describes, whatever its name.

    With `skips`, settings for a file or a heading that is not there are passed over.
    """
    tables, unread = Tables(), dict(found)
    alone = alone and len(reading.tables) == 1 and stem(path.name) not in layouts
    for table, layout in layouts.items():
        wanted = reading.of(table).file or (path.name if alone and table in reading.tables else None)
        keys, name = reading, _name_of(table, wanted, path, found)
        if name is None and skips and wanted:
            keys, name = skipping.for_usual_file(reading, table), _name_of(table, None, path, found)
        if name is not None:
            item = found[name]
            sheet = text_sheet(item, reading.encoding) if isinstance(item, Path) else item
            keys = skipping.for_headings(keys, table, sheet, tables) if skips else keys
            read_table(sheet, table, layout, keys, tables)
            unread.pop(name, None)
    for name in [name for name in unread if stem(name) == "caveats"]:
        tables.caveats += _caveats(unread.pop(name))
    if others := [quoted(name) for name in unread if stem(name) not in NO_DATA]:
        tables.note(f"Not named after a table, and so not read: {', '.join(others)}.")
    return tables


def _name_of(table: str, wanted: str | None, path: Path, found: Mapping[str, object]) -> str | None:
    """The file or sheet that holds `table`."""
    names = [name for name in found if stem(name) == (stem(wanted) if wanted else table)]
    names = [name for name in names if name == wanted] or names
    if len(names) > 1:
        raise MseError(f"{path}: both {quoted(names[0])} and {quoted(names[1])} hold `{table}`. Remove one.")
    return names[0] if names else None


def _caveats(item: Path | Sheet) -> list[str]:
    """One for each paragraph of a file, or each row of a sheet."""
    if isinstance(item, Path):
        texts = re.split(r"\n\s*\n", read_text(item))
    else:
        texts = [" ".join(map(as_text, cells)) for _, cells in item.splits[""]()]
    return [text for text in map(trimmed, texts) if text]
