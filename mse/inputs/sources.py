"""Find and read DATA: a shipped data set, a folder, a workbook, an iSCAM file, or a table of them by stock."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path

from herring_common.tables import suggest
from mse import shipped
from mse.errors import MseError
from mse.inputs import skipping
from mse.inputs.accepted.iscam_report import data_file_of, read_report, report_in
from mse.inputs.assembly import assemble
from mse.inputs.axes import OBSERVATIONS, cut
from mse.inputs.cells import name_key
from mse.inputs.columns import Layout
from mse.inputs.data import Data
from mse.inputs.fleets import FLEET_TIMES
from mse.inputs.folders import TEXT_TABLES, WORKBOOKS, read_named, stem, text_files
from mse.inputs.iscam import read_iscam
from mse.inputs.layouts import LAYOUTS
from mse.inputs.lowestoft import lowestoft_files, read_lowestoft
from mse.inputs.names import names_in, stock_columns
from mse.inputs.order import in_format
from mse.inputs.reading import Reading
from mse.inputs.rows import Row, Tables, quoted
from mse.inputs.sheets import Sheet, workbook_sheets

__all__ = ["Reading", "holds_tables", "load_data"]

OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods")


def load_data(
    source: str | Path | Mapping[str, str | Path], reading: Reading, folder: Path, *, tested_in: Path | None = None
) -> Data:
    """Relative paths start from `folder`.

    `tested_in` is the folder of a scenario that wrote `reading` for other files. Its `add` then starts from there, and
    its settings for what these files lack are skipped.
    """
    finder = _Finder(reading, folder, skips=tested_in is not None)
    if isinstance(source, Mapping):
        label, tables = ", ".join(Path(one).name or str(one) for one in source.values()), _by_stock(source, finder)
    else:
        label, tables = str(source), finder.read(source)
    finder.folder = tested_in or folder
    for addition in reading.add:
        _add(tables, finder.read(addition), addition)
    finder.check_all_found(label, tables)
    if tested_in is not None:
        reading = skipping.for_stocks(reading, tables)
    if reading.last_year is not None:
        cut(tables, reading.last_year)
    if isinstance(source, Mapping):
        _check_same_end(tables, label)
    if reading.maturity is not None:
        tables.notes = [note for note in tables.notes if not note.startswith("Maturity is")]
    return in_format(assemble(tables, label, reading.maturity), reading.format)


class _Finder:
    def __init__(self, reading: Reading, folder: Path, *, skips: bool) -> None:
        self._reading, self.folder, self._skips = reading, folder, skips
        self._unfound = {table: keys.file for table, keys in reading.tables.items()}

    def read(self, source: str | Path) -> Tables:
        path = self._locate(source)
        suffix = path.suffix.lower()
        if path.is_dir() and not holds_tables(path) and (report := report_in(path)):
            tables = read_iscam(data_file := data_file_of(read_report(report)))
            tables.note(f"{source} is a run of iSCAM's, whose data file is {quoted(data_file.name)}.")
        elif path.is_dir():
            tables = self._read_folder(path)
        elif suffix in WORKBOOKS:
            tables = self._read_named(path, workbook_sheets(path))
        elif suffix in OTHER_SPREADSHEETS:
            raise MseError(f"{path}: this kind of workbook cannot be read. Save it as .xlsx.")
        elif suffix in TEXT_TABLES and (suffix != ".txt" or self._reading.tables or stem(path.name) in LAYOUTS):
            tables = self._read_named(path, {path.name: path}, alone=True)
        elif path in lowestoft_files(path.parent).values():
            raise MseError(f"{path}: this is one of several Lowestoft files. Give their folder.")
        else:
            tables = read_iscam(path)
        return tables

    def _locate(self, source: str | Path) -> Path:
        """A path of the user's comes before a shipped name, unless it is a folder with no table, such as a run's."""
        if not str(source).strip() or "\0" in str(source):
            raise MseError(f"{quoted(source)} is no path. Give a folder, a file, or a shipped data set's name.")
        path, sets = self.folder / source, shipped.data_sets()
        name, _, below = str(source).replace("\\", "/").partition("/")
        if name in sets and (sets[name] / below).exists() and not (path.is_file() or holds_tables(path)):
            return sets[name] / below
        # Scenario files travel between systems, so their paths may have either slash, or start from home.
        for candidate in (path, self.folder / os.path.expanduser(str(source).replace("\\", "/"))):  # noqa: PTH111
            if candidate.exists():
                return candidate
        remedy = "Check the path." if Path(source).suffix or below else suggest(source, sets)
        raise MseError(f"{path}: there is no such file or folder, and no shipped data set of that name. {remedy}")

    def _read_folder(self, path: Path) -> Tables:
        """Lowestoft files may stand among the tables, each of which replaces what they give."""
        files = lowestoft_files(path)
        if not files:
            return self._read_named(path, text_files(path))
        tables, others = read_lowestoft(path, files, self._reading.encoding), text_files(path)
        others = {name: file for name, file in others.items() if file not in files.values()}
        _add(tables, self._tables_in(path, others), "its own file")
        return tables

    def _read_named(self, path: Path, found: Mapping[str, Path | Sheet], *, alone: bool = False) -> Tables:
        tables = self._tables_in(path, found, alone=alone)
        if not tables.rows and alone:
            raise MseError(
                f"{path}: it is not named after a table. Rename it, as to catch.csv or index.csv, or say what it "
                'holds, as in reading.tables.index.columns.index_t = "its heading".'
            )
        if not tables.rows:
            raise MseError(
                f"{path}: no table was found. Name each file or sheet after its table (catch, index, ages, ...), "
                'or say which it is, as in reading.tables.index.file = "spawn.csv". '
                "For a workbook or an iSCAM file (.dat), give the file itself."
            )
        return tables

    def _tables_in(self, path: Path, found: Mapping[str, Path | Sheet], *, alone: bool = False) -> Tables:
        tables = read_named(path, found, LAYOUTS, self._reading, alone=alone, skips=self._skips)
        for table, file in list(self._unfound.items()):
            if table in tables.rows and (not file or stem(file) in map(stem, found)):
                del self._unfound[table]
        return tables

    def check_all_found(self, label: str, remarks: Tables) -> None:
        for table, file in self._unfound.items():
            if self._skips:
                key = f"tables.{table}.file" if remarks[table] and file else f"tables.{table}"
                remarks.note(skipping.skipped(key, f"file or sheet {quoted(file or table)}"))
                continue
            raise MseError(
                f"{label}: there is no file or sheet {quoted(file or table)} for reading.tables.{table}. "
                f"Give its name in reading.tables.{table}.file, and, if it is elsewhere, its path in reading.add."
            )


def holds_tables(path: Path) -> bool:
    return path.is_dir() and (any(stem(name) in LAYOUTS for name in text_files(path)) or bool(lowestoft_files(path)))


def _add(tables: Tables, more: Tables, source: str) -> None:
    for table, rows in more.rows.items():
        if rows and tables[table] and table in tables.implied:
            tables.note(f"The columns of `{table}` in {source} replace what the data imply. The rest of that holds.")
            rows = _overlaid(tables[table], rows, LAYOUTS[table])
        elif rows and tables[table]:
            tables.note(f"`{table}` is that of {source}, in place of the data's own.")
        tables.rows[table] = rows or tables[table]
    tables.take_remarks(more)


def _overlaid(implied: list[Row], stated: list[Row], layout: Layout) -> list[Row]:
    """Each stated row, with its gaps filled from the implied row of its name, and then the other implied rows."""
    (key,) = layout.keys
    rest = {name_key(row[key]): row for row in implied}
    for row in stated:
        under = rest.pop(name_key(row[key]), None)
        timed = layout is LAYOUTS["fleets"] and any(row[column] is not None for column in FLEET_TIMES)
        for column, value in under.values.items() if under else ():
            if row[column] is None and not (timed and column in FLEET_TIMES):
                row.values[column] = value
    return stated + list(rest.values())


def _by_stock(sources: Mapping[str, str | Path], finder: _Finder) -> Tables:
    if not sources:
        raise MseError('the table of data by stock is empty. Give a file for each: { north = "north.dat" }.')
    merged = Tables()
    for stock, source in sources.items():
        tables = finder.read(source)
        _name_stock(tables, stock, str(source))
        for table, rows in tables.rows.items():
            new = rows if stock_columns(table) else [row for row in rows if not _is_listed(row, merged[table], table)]
            merged.rows.setdefault(table, []).extend(new)
        merged.take_remarks(tables)
        merged.implied |= tables.implied
    if "tag_recoveries" in merged.rows:  # tags from a stock that was not chosen have no release to belong to
        chosen = set(map(name_key, sources))
        rows = merged["tag_recoveries"]
        if strays := names_in((row for row in rows if name_key(row["release_stock"]) not in chosen), "release_stock"):
            merged.note(f"Tags released in {', '.join(strays)} were left out with those stocks.")
        merged.rows["tag_recoveries"] = [row for row in rows if name_key(row["release_stock"]) in chosen]
    return merged


def _name_stock(tables: Tables, stock: str, source: str) -> None:
    """Take the rows of `stock` from a source that has several, or give that name to its only one."""
    held = names_in(tables.of(*tables.rows), "stock")
    own = held[0] if len(held) == 1 else stock
    if held and name_key(own) not in map(name_key, held):
        raise MseError(f"{source}: it holds several stocks, and none is {quoted(stock)}. {suggest(stock, held)}")
    if name_key(own) != name_key(stock):
        tables.note(f"The stock {quoted(own)} of {source} was read as {quoted(stock)}.")
    for table, rows in tables.rows.items():
        rows[:] = [row for row in rows if name_key(row["stock"] or own) == name_key(own)]
        for column, row in itertools.product(stock_columns(table), rows):
            if name_key(row[column] or own) == name_key(own):
                row.values[column] = stock


def _is_listed(row: Row, listed: list[Row], table: str) -> bool:
    """Whether another stock's source has already given this fleet or survey, which they then share."""
    for other in listed:
        if all(row[key] == other[key] for key in LAYOUTS[table].keys):
            for column in LAYOUTS[table].columns:
                if row[column.name] != other[column.name]:
                    problem = f"`{column.name}` differs from that in {other.file}, and the stocks share `{table}`."
                    raise row.mistake(column.name, f"{problem} Make them the same.")
            return True
    return False


def _check_same_end(tables: Tables, label: str) -> None:
    """A file that stops early does not say that its fishery then closed."""
    ends: dict[str, int] = {}
    for row in tables.of(*OBSERVATIONS):
        if row["stock"] is not None:
            ends[row["stock"]] = max(row["year"], ends.get(row["stock"], row["year"]))
    if len(set(ends.values())) > 1:
        each = ", ".join(f"{stock} in {year}" for stock, year in ends.items())
        raise MseError(
            f"{label}: the stocks' data end in different years: {each}. "
            f"Bring them up to the same year, or set reading.last_year = {min(ends.values())}."
        )
