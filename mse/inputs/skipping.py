"""A `reading` that was written for other files: what these files lack is skipped, with a note."""

import contextlib
import itertools

from mse.errors import MseError
from mse.inputs.cells import name_key, simplified
from mse.inputs.header import SEARCHED_LINES, has_content
from mse.inputs.names import names_in
from mse.inputs.reading import Reading, TableReading
from mse.inputs.rows import Tables, quoted
from mse.inputs.sheets import Sheet


def skipped(key: str, lacking: str) -> str:
    return f"reading.{key} was skipped: these data have no {lacking}."


def with_table(reading: Reading, table: str, keys: TableReading) -> Reading:
    return reading.model_copy(update={"tables": reading.tables | {table: keys}})


def for_usual_file(reading: Reading, table: str) -> Reading:
    """The table is looked for under its own name. The unit was that of the other file."""
    return with_table(reading, table, reading.of(table).model_copy(update={"file": None, "unit": None}))


def for_headings(reading: Reading, table: str, sheet: Sheet, remarks: Tables) -> Reading:
    keys = reading.of(table)
    if not keys.columns:
        return reading
    found, columns = _headings(sheet), dict[str, str | dict[str, str]]()
    for name, wanted in keys.columns.items():
        levels = wanted if isinstance(wanted, dict) else {"": wanted}
        kept = {level: heading for level, heading in levels.items() if simplified(heading) in found}
        for level in [level for level in levels if level not in kept]:
            key = f"tables.{table}.columns.{name}.{level}".rstrip(".")
            remarks.note(skipped(key, f"column {quoted(levels[level])}"))
        if kept:
            columns[name] = kept if isinstance(wanted, dict) else wanted
    return with_table(reading, table, keys.model_copy(update={"columns": columns}))


def _headings(sheet: Sheet) -> set[str]:
    """Whatever stands where a header could."""
    found = set()
    for lines in sheet.splits.values():
        with contextlib.suppress(MseError):  # it may come of the wrong delimiter; if not, the reader will say so
            for _, cells in itertools.islice(filter(lambda line: has_content(line[1]), lines()), SEARCHED_LINES):
                found |= set(map(simplified, cells))
    return found


def for_stocks(reading: Reading, tables: Tables) -> Reading:
    if not isinstance(reading.maturity, dict):
        return reading
    held = names_in(tables.of(*tables.rows), "stock")
    if len(held) <= 1 and len(reading.maturity) == 1:  # an only stock may go by any name
        return reading.model_copy(update={"maturity": next(iter(reading.maturity.values()))})
    spelling = {name_key(stock): stock for stock in held}
    kept = {spelling[name_key(key)]: shares for key, shares in reading.maturity.items() if name_key(key) in spelling}
    for stock in [stock for stock in reading.maturity if name_key(stock) not in spelling]:
        tables.note(skipped(f"maturity.{stock}", f"stock {quoted(stock)}"))
    return reading.model_copy(update={"maturity": kept or None})
