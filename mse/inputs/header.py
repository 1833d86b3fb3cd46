"""Find a table's header, and what each of its columns holds."""

import itertools
import re
from dataclasses import dataclass, replace

from mse.errors import MseError
from mse.inputs.cells import Cell, as_text, simplified
from mse.inputs.columns import Column, Layout
from mse.inputs.reading import TableReading
from mse.inputs.rows import quoted
from mse.inputs.sheets import CALCULATE, UNCALCULATED, Line, Sheet

SEARCHED_LINES = 100


@dataclass(frozen=True, kw_only=True)
class Field:
    """One column of the file."""

    position: int
    heading: str
    column: Column
    unit: str | None = None
    level: str | None = None  # in a wide file, the age, fleet or survey whose values these are


@dataclass(frozen=True, kw_only=True)
class Header:
    number: int
    cells: list[Cell]
    delimiter: str
    fields: list[Field]


def is_comment(cells: list[Cell]) -> bool:
    first = cells[0] if cells else ""
    return isinstance(first, str) and first.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", first)


def has_content(cells: list[Cell]) -> bool:
    return any(cell != "" for cell in cells) and not is_comment(cells)


def find_header(sheet: Sheet, table: str, layout: Layout, reading: TableReading) -> Header | None:
    """The line that names the most columns, under any delimiter. None if the sheet is empty."""
    candidates, problems = [], []
    for delimiter, lines in sheet.splits.items():
        try:
            for number, cells in itertools.islice(filter(lambda line: has_content(line[1]), lines()), SEARCHED_LINES):
                fields = _fields(cells, layout, reading)
                candidates.append(Header(number=number, cells=cells, delimiter=delimiter, fields=fields))
                if len(fields) > 1 and not _lacking(fields, layout):
                    break
        except MseError as problem:  # it may come of the wrong delimiter alone
            problems.append(problem)
    if problems and not any(header.fields for header in candidates):
        raise problems[0]
    if not candidates:
        return None
    header = max(candidates, key=lambda header: (len(header.fields), -header.number, len(header.cells)))
    if len(header.cells) == 1 and header.delimiter == ",":  # in a table of one column, a comma is a decimal mark
        header = replace(header, delimiter=";")
    _check(header, f"{sheet.label}, row {header.number}", table, layout, reading)
    return _with_other_columns(header, layout) if layout.keeps_others else header


def _with_other_columns(header: Header, layout: Layout) -> Header:
    read, taken = {field.position for field in header.fields}, {column.name for column in layout.columns}
    others = []
    for position, cell in enumerate(header.cells):
        if position not in read and (name := simplified(cell)) and name not in taken:
            taken.add(name)
            column = Column(name, "a further column", "name", gaps=True)
            others.append(Field(position=position, heading=as_text(cell), column=column))
    return replace(header, fields=header.fields + others)


def check_above(line: Line, header: Header, label: str) -> None:
    """A title may stand above the header, but data there would be lost."""
    number, cells = line
    filled = [cell for cell in cells if cell != ""]
    first = next((field.position for field in header.fields if field.column.kind != "name"), len(cells))
    numeric = first < len(cells) and as_text(cells[first]).lstrip("-")[:1].isdigit()
    as_wide = len(filled) >= max(len(header.fields) - 1, min(len(header.fields), 3))
    if numeric and as_wide and not is_comment(cells):
        raise MseError(
            f"{label}, row {number}: this looks like data, but the header is below it, in row {header.number}. "
            "Move the header to the top, or start this row with #."
        )


def _fields(cells: list[Cell], layout: Layout, reading: TableReading) -> list[Field]:
    known, wanted = layout.headings(), _mapped(layout, reading)
    mapped_columns = {column.name for column, _, _ in wanted.values()}
    fields = []
    for position, cell in enumerate(cells):
        name, heading = simplified(cell), as_text(cell)
        if reading.unit and name == layout.value.stem and name not in wanted:
            name = f"{name}_{reading.unit}"
        if name in wanted:
            column, unit, level = wanted[name]
            fields.append(Field(position=position, heading=heading, column=column, unit=unit, level=level))
        elif name in known and known[name][0].name not in mapped_columns:
            fields.append(Field(position=position, heading=heading, column=known[name][0], unit=known[name][1]))
    named = {field.column.name for field in fields}
    if layout.across == "age" and not named & {"age", layout.value.name}:
        fields += _age_fields(cells, layout.value, reading.unit, alone=not fields)
        for column in layout.columns:
            if column.units and column is not layout.value:
                fields += [each for each in _age_fields(cells, column, None, alone=False) if _names_its_column(each)]
    return fields


def _names_its_column(field: Field) -> bool:
    return simplified(field.heading).startswith(field.column.stem)


def _mapped(layout: Layout, reading: TableReading) -> dict[str, tuple[Column, str | None, str | None]]:
    """By the file's own heading: the column, its unit and its level."""
    known = layout.headings()
    return {
        simplified(heading): (*known[name], level)
        for name, headings in reading.columns.items()
        for level, heading in (headings.items() if isinstance(headings, dict) else [(None, headings)])
    }


def _age_fields(cells: list[Cell], value: Column, default_unit: str | None, *, alone: bool) -> list[Field]:
    """Headings such as 2, age_2, 10+, weight_kg_2, 2 (kg), and the X2 that R makes of 2."""
    unit = "|".join(value.units) or "(?!)"
    pattern = re.compile(
        rf"(?:{value.stem}_?)?(?:(?P<before>{unit})_)?(?:(?:ages?|a|x)_?)?(?P<age>\d{{1,3}})(?:_0+)?"
        rf"(?P<plus>_?(?:plus|p))?(?:_(?P<after>{unit}))?"
    )
    fields = [
        Field(
            position=position,
            heading=as_text(cell),
            column=value,
            unit=match["before"] or match["after"] or default_unit,
            level=match["age"] + ("+" if match["plus"] else ""),
        )
        for position, cell in enumerate(cells)
        if (match := pattern.fullmatch(simplified(cell)))
    ]
    # With no other heading beside them, only consecutive ages tell a header from a row of numbers.
    ages = [int(str(field.level).rstrip("+")) for field in fields]
    consecutive = len(ages) > 2 and ages == list(range(ages[0], ages[0] + len(ages)))
    return fields if consecutive or not alone else []


def _lacking(fields: list[Field], layout: Layout) -> list[Column]:
    named = {field.column.name for field in fields} | {layout.across for field in fields if field.level}
    return [column for column in layout.columns if not column.optional and column.name not in named]


def _check(header: Header, place: str, table: str, layout: Layout, reading: TableReading) -> None:
    headings = [as_text(cell) for cell in header.cells if cell != ""]
    if UNCALCULATED in header.cells:
        raise MseError(f"{place}, column {header.cells.index(UNCALCULATED) + 1}: this is {UNCALCULATED}. {CALCULATE}")
    found = f"The headings are {', '.join(map(quoted, headings[:15]))}."
    for name, wanted in reading.columns.items():
        for heading in wanted.values() if isinstance(wanted, dict) else [wanted]:
            if simplified(heading) not in map(simplified, headings):
                key = f"reading.tables.{table}.columns.{name}"
                raise MseError(f"{place}: there is no column {quoted(heading)}. {found} Correct {key}.")
    for column in _lacking(header.fields, layout)[:1]:
        units = f" Its name must give the unit: {', '.join(column.headings())}." if column.units else ""
        raise MseError(
            f"{place}: the table `{table}` needs a column `{column.name}` ({column.about}).{units} {found} "
            f'Rename one, or name it with reading.tables.{table}.columns.{column.name} = "its heading".'
        )
    _check_unread(header, place, layout)
    seen: dict[tuple[str, str | None, str | None], Field] = {}
    for field in header.fields:
        first = seen.setdefault((field.column.name, field.unit, field.level), field)
        if first is not field:
            raise MseError(
                f"{place}: columns {first.position + 1} and {field.position + 1}, {quoted(first.heading)} and "
                f"{quoted(field.heading)}, both hold `{field.column.name}`. Remove or rename one."
            )
        if field.level and any(other.column.name == layout.across for other in header.fields):
            raise MseError(f"{place}: `{layout.across}` is both a column and spread over columns. Keep one form.")


def _check_unread(header: Header, place: str, layout: Layout) -> None:
    """Refuse a column that is nearly one of ours, since leaving it out would change the result."""
    read = {field.position for field in header.fields}
    absent = [column for column in layout.columns if all(field.column is not column for field in header.fields)]
    by_age = layout.across == "age" and any(field.level for field in header.fields)
    for position, cell in enumerate(header.cells):
        if position in read:
            continue
        for column in absent:
            if column.units and simplified(cell) == column.stem:
                names = ", ".join(column.headings())
                raise MseError(f"{place}, column {quoted(cell)}: the unit is not stated. Name it one of {names}.")
        if by_age and re.search(r"\d", simplified(cell)):
            raise MseError(f"{place}, column {quoted(cell)}: this is not one age. Write it as 9 or 10+, or remove it.")
