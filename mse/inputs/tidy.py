"""Turn a sheet into checked, tidy rows."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import Any

from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.cells import Cell, as_number, as_text, is_missing, season_end
from mse.inputs.columns import UNKNOWN, Column, Layout
from mse.inputs.header import Field, Header, check_above, find_header, has_content, is_comment
from mse.inputs.reading import Reading
from mse.inputs.rows import Row, Tables, quoted, spans
from mse.inputs.sheets import CALCULATE, MAX_CELLS, UNCALCULATED, Line, Sheet
from mse.inputs.workbook_cells import Area

MAX_YEAR = 9999
LIGHTEST_ADULT_G = 20  # unlabelled weights that all lie below this may well be kilograms


class CellProblem(ValueError):
    """What is wrong with a cell, and the remedy."""


def read_table(sheet: Sheet, table: str, layout: Layout, reading: Reading, into: Tables) -> None:
    header = find_header(sheet, table, layout, reading.of(table))
    if header is None:
        raise MseError(f"{sheet.label}: it is empty. Add the table `{table}`, or remove it.")
    if sheet.note:
        into.note(sheet.note)
    into.rows[table] = _TableReader(sheet, table, layout, header, reading, into).rows()


class _TableReader:
    def __init__(
        self, sheet: Sheet, table: str, layout: Layout, header: Header, reading: Reading, remarks: Tables
    ) -> None:
        self._label, self._table, self._header, self._note = sheet.label, table, header, remarks.note
        self._layout, self._zero_is_missing = layout, reading.of(table).zero_is_missing
        self._width = max(position for position, cell in enumerate(header.cells) if cell != "") + 1
        self._lines = list(self._body(sheet.splits[header.delimiter]()))
        self._fill_merged(sheet.marks().merged)
        self._mark = self._decimal_mark(reading.decimal)
        self._parsed: dict[tuple[int, Cell], Any] = {}

    def rows(self) -> list[Row]:
        fields = [field for field in self._header.fields if not self._is_left_blank(field)]
        wide, narrow = [field for field in fields if field.level], [field for field in fields if not field.level]
        if len(self._lines) * max(len(wide), 1) > (most := self._layout.max_rows):
            raise MseError(f"{self._label}: the table has over {most:,} values. Give fewer years or stocks.")
        rows = [self._row(line, narrow) for line in self._lines]
        if wide:
            lines = zip(rows, self._lines, strict=True)
            rows = [spread for row, (_, cells) in lines for spread in self._spread_line(row, wide, cells)]
        self._check_unit(wide, rows)
        self._note_unread()
        return rows

    def _fill_merged(self, areas: list[Area]) -> None:
        """A merged cell's value holds wherever it shows."""
        numbers = [number for number, _ in self._lines]
        totals = {field.position for field in self._header.fields if field.column.total}
        for area in areas:
            lines = self._lines[bisect_left(numbers, area.top) : bisect_right(numbers, area.bottom)]
            positions = range(area.left - 1, min(area.right, self._width))
            if not (lines and positions and lines[0][0] == area.top):
                continue
            value = lines[0][1][positions[0]]
            if area.size > 1 and totals.intersection(positions) and as_number(value, "."):
                problem = "this cell is merged with others, so it could be their sum or the value of each."
                raise self._mistake(area.top, positions[0], f"{problem} Unmerge it, and give each cell its own value.")
            for _, cells in lines:
                cells[positions.start : positions.stop] = [value] * len(positions)

    def _is_left_blank(self, field: Field) -> bool:
        """An optional column of names or years that is empty throughout has been left out."""
        optional = field.column.optional and not field.column.gaps
        return optional and all(cells[field.position] == "" for _, cells in self._lines)

    def _note_unread(self) -> None:
        read, unread = {field.position for field in self._header.fields}, []
        for position, heading in enumerate(self._header.cells[: self._width]):
            if position not in read and any(cells[position] != "" for _, cells in self._lines):
                unread.append(quoted(as_text(heading)) if heading != "" else f"column {position + 1}")
        if unread:
            self._note(f"Columns of `{self._table}` that were not read: {', '.join(unread)}.")

    def _body(self, lines: Iterable[Line]) -> Iterator[Line]:
        header, width, commented = self._header, self._width, []
        short: list[int] = []  # the rows that have fewer cells than the header
        last = None
        for number, cells in lines:
            if (number - header.number) * width > MAX_CELLS:
                raise MseError(f"{self._label}: the table has over {MAX_CELLS:,} cells. Delete the unused ones.")
            if number < header.number:
                check_above((number, cells), header, self._label)
            elif number > header.number and is_comment(cells):
                commented.append(number)
            elif number > header.number and has_content(cells):
                self._check_width(number, cells, width)
                short += [number] if len(cells) < width else []
                last = number
                yield number, cells[:width] + [""] * (width - len(cells))
        if header.delimiter and short == [last]:
            raise MseError(
                f"{self._label}, row {last}: the last row has fewer cells than the header, so the file may be cut "
                "short. Complete the row, with NA where there is no value, or remove it."
            )
        if commented:
            self._note(f"Rows of `{self._table}` that start with # were not read: {spans(commented)}.")

    def _check_width(self, number: int, cells: list[Cell], width: int) -> None:
        """Remarks may stand beside a table, but a number there may be part of one that a comma has split."""
        for position in range(width, len(cells) if self._header.delimiter else 0):
            if as_text(cells[position])[:1].isdigit():
                raise MseError(
                    f"{self._label}, row {number}, column {position + 1}: {quoted(cells[position])} has no heading. "
                    "If a comma has split a number, remove the comma or put the number in quotes; else add a heading."
                )

    def _decimal_mark(self, stated: str | None) -> str:
        """The mark that the file's own numbers show. 1,234 and 1.234 show nothing."""
        numeric = {field.position for field in self._header.fields if field.column.kind != "name"}
        shown, open_cells = self._marks_shown(numeric)
        if len(shown) == 2:
            (_, _, other), (number, position, cell) = sorted(shown.values())
            problem = f"{quoted(cell)} and {quoted(other)}, above or beside it, have different decimal marks."
            raise self._mistake(number, position, f"{problem} Use one mark throughout.")
        if not shown and open_cells and not stated:
            unread = set(range(len(self._lines[0][1]))) - {field.position for field in self._header.fields}
            shown = self._marks_shown(unread)[0]
        if len(shown) == 1:
            return next(iter(shown))
        if stated or not open_cells:
            return "," if stated == "comma" else "."
        if self._header.delimiter != ",":
            number, position, cell = open_cells[0]
            raise self._mistake(
                number,
                position,
                f"{quoted(cell)} could be {as_number(cell, '.'):g} or {as_number(cell, ','):g}, and no other number "
                'shows which. Set reading.decimal to "point" or "comma".',
            )
        for _, _, cell in [found for found in open_cells if "," in found[2]][:1]:
            self._note(
                f"Commas separate the columns of `{self._table}`, so {quoted(cell)} was read as "
                f'{as_number(cell, "."):g}. If it has a decimal comma, set reading.decimal to "comma".'
            )
        return "."

    def _marks_shown(self, positions: set[int]) -> tuple[dict[str, tuple[int, int, str]], list[tuple[int, int, str]]]:
        """The first cell that needs each mark, and the cells that either mark would read."""
        shown: dict[str, tuple[int, int, str]] = {}
        open_cells = []
        for number, cells in self._lines:
            for position in positions:
                cell = cells[position]
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    marks = [mark for mark in ".," if as_number(cell.rstrip("% "), mark) is not None]
                    if len(marks) == 1:
                        shown.setdefault(marks[0], (number, position, cell))
                    elif marks:
                        open_cells.append((number, position, cell.rstrip("% ")))
        return shown, open_cells

    def _row(self, line: Line, fields: list[Field]) -> Row:
        number, cells = line
        headings: dict[str, str] = {}
        row = Row({}, self._label, number)
        for field in fields:
            name, value = field.column.name, self._value(number, field, cells[field.position])
            if row[name] is not None and value is not None:
                problem = f"the row also has a value under {quoted(headings[name])}. Keep one of them."
                raise self._mistake(number, field.position, problem)
            if row[name] is None:
                row.values[name], headings[name] = value, field.heading
                row.unit = field.unit if field.column is self._layout.value else row.unit
            row.plus_group |= field.column.kind == "age" and as_text(cells[field.position]).endswith("+")
        row.headings = headings
        for field in fields:
            if row[field.column.name] is None and not field.column.gaps:
                raise row.mistake(field.column.name, f"there is no value. {_remedy_for_gap(field.column)}")
        return row

    def _spread_line(self, row: Row, wide: list[Field], cells: list[Cell]) -> list[Row]:
        """The tidy rows of a wide file's line. Different columns of one age share a row."""
        rows: list[Row] = []
        by_level: dict[Any, Row] = {}
        for field in wide:
            if spread := self._spread(row, field, cells[field.position]):
                first, name = by_level.setdefault(spread[str(self._layout.across)], spread), field.column.name
                if name in first.values:
                    rows.append(spread)
                else:
                    first.values[name], first.headings = spread[name], {**first.headings, name: field.heading}
        return rows

    def _spread(self, row: Row, field: Field, cell: Cell) -> Row | None:
        """The tidy row for one cell of a wide file."""
        across, level = self._layout.column(str(self._layout.across)), str(field.level)
        value = self._value(row.number, field, cell)
        if value is None and not field.column.gaps:
            if across.name == "fleet" and field.column.units:
                raise self._mistake(row.number, field.position, f"there is no catch. {_remedy_for_gap(field.column)}")
            return None
        try:
            values = row.values | {across.name: self._parse(across, level), field.column.name: value}
        except CellProblem as problem:
            raise self._mistake(self._header.number, field.position, str(problem)) from None
        headings = {**row.headings, across.name: field.heading, field.column.name: field.heading}
        return Row(values, row.file, row.number, headings, field.unit, across.kind == "age" and level.endswith("+"))

    def _value(self, number: int, field: Field, cell: Cell) -> Any:
        key = (field.position, cell)
        if key not in self._parsed:
            try:
                value = self._parse(field.column, cell)
            except CellProblem as problem:
                raise self._mistake(number, field.position, str(problem)) from None
            self._parsed[key] = value * field.column.units[field.unit] if field.unit and value else value
        return self._parsed[key]

    def _parse(self, column: Column, cell: Cell) -> Any:
        if cell == UNCALCULATED:
            raise CellProblem(f"this is {UNCALCULATED}. {CALCULATE}")
        if column.kind == "name":
            return _name(column, cell)
        if is_missing(cell):
            return None
        if column.unknowns and as_text(cell).casefold() == UNKNOWN:
            return math.nan
        if column.kind == "year":
            return self._year(cell)
        return self._number(column, cell)

    def _year(self, cell: Cell) -> int:
        if (end := season_end(cell)) is not None:
            self._note("A season such as 1999/2000 was read as the year in which it ends, 2000.")
            return end
        year = as_number(cell, self._mark)
        if year is None or not year.is_integer() or abs(year) > MAX_YEAR:
            raise CellProblem(
                f"{quoted(as_text(cell))} is not a year. Write it as 2000 or 1999/2000, or remove the row."
            )
        return int(year)

    def _number(self, column: Column, cell: Cell) -> float | None:
        text = as_text(cell)
        percent = text.endswith("%") and column.at_most == 1
        marked = percent or (column.kind == "age" and text.endswith("+"))
        value = as_number(text[:-1].strip() if marked else cell, self._mark)
        if value is None:
            gap = ", or leave the cell empty" if column.gaps else ""
            raise CellProblem(f"{quoted(text)} is not a number. Write the number alone{gap}.")
        value = value / 100 if percent else value
        if value == 0 and self._zero_is_missing and column is self._layout.value:
            return None
        if value == 0 and column.positive:
            key = (
                f", or set reading.tables.{self._table}.zero_is_missing = true" if column is self._layout.value else ""
            )
            raise CellProblem(
                f"it must be above 0. If 0 means that there is no value, leave the cell empty{key}. "
                "If it was measured as 0, give the least that could have been detected."
            )
        if not column.at_least <= value <= column.at_most:
            bound = f"at least {column.at_least:g}" if value < column.at_least else f"at most {column.at_most:g}"
            gap = " Leave the cell empty if there is no value." if column.gaps else ""
            raise CellProblem(f"{text} is out of range. Give {bound} ({column.about}).{gap}")
        if column.kind != "number" and not value.is_integer():
            raise CellProblem(f"{text} is not a whole number. Give one ({column.about}).")
        return value if column.kind == "number" else int(value)

    def _check_unit(self, wide: list[Field], rows: list[Row]) -> None:
        value = self._layout.value
        unlabelled = [field for field in wide if field.column.units and not field.unit]
        if not unlabelled or not rows:
            return
        heaviest = max(row[value.name] or 0 for row in rows)
        if value.name == "weight_g" and len(unlabelled) == len(wide) and heaviest >= LIGHTEST_ADULT_G:
            self._note("The headings of `weights` state no unit, so they were read as grams.")
            return
        example, units = f"{unlabelled[0].column.name}_{unlabelled[0].level}", ", ".join(value.units)
        problem = (
            f"the unit is not stated. Write {example}, or set reading.tables.{self._table}.unit to one of {units}."
        )
        raise self._mistake(self._header.number, unlabelled[0].position, problem)

    def _mistake(self, number: int, position: int, message: str) -> MseError:
        return MseError(
            f"{self._label}, row {number}, column {quoted(as_text(self._header.cells[position]))}: {message}"
        )


def _remedy_for_gap(column: Column) -> str:
    if column.unknowns:
        return f"Write 0 if there was none, your best estimate, or the word {UNKNOWN} to have it estimated."
    return (
        "Write 0 if there was none, or else your best estimate." if column.units else "Fill it in, or remove the row."
    )


def _name(column: Column, cell: Cell) -> str | None:
    name = as_text(cell)
    if not name or (column.gaps and name.upper() in ("NA", "N/A", "#N/A")):  # a stock may well be called NA
        return None
    if column.choices and name.casefold() not in column.choices:
        raise CellProblem(f"{quoted(name)} is not allowed. {suggest(name, column.choices)}")
    return name.casefold() if column.choices else name
