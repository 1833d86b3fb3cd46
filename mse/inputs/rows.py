"""Tidy rows that remember where they came from. Every reader gives these, and `assemble` makes them into Data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mse.errors import MseError
from mse.inputs.columns import Layout


@dataclass(slots=True)
class Row:
    values: dict[str, Any]  # by column, in the layout's units; None for a gap; no entry for a column left out
    file: str
    number: int
    headings: Mapping[str, str] = field(default_factory=dict)  # the file's own, by column
    unit: str | None = None  # in which the first value was written
    plus_group: bool = False  # the age was written as 10+

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def mistake(self, column: str, message: str) -> MseError:
        heading = f', column "{self.headings[column]}"' if column in self.headings else ""
        return MseError(f"{self.file}, row {self.number}{heading}: {message}")


@dataclass
class Tables:
    rows: dict[str, list[Row]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    last_year: int | None = None  # where the data were cut: they reach it even if its last years have no rows
    implied: set[str] = field(default_factory=set)  # tables whose columns stay where one that replaces them lacks them

    def __getitem__(self, table: str) -> list[Row]:
        return self.rows.get(table, [])

    def of(self, *tables: str) -> list[Row]:
        return [row for table in tables for row in self[table]]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def take_remarks(self, other: "Tables") -> None:
        self.notes = list(dict.fromkeys(self.notes + other.notes))
        self.caveats = list(dict.fromkeys(self.caveats + other.caveats))


def check_unique(rows: list[Row], layout: Layout) -> None:
    keys, seen = layout.keys, dict[tuple[Any, ...], Row]()
    if not keys and len(rows) > 1:
        raise rows[1].mistake("", "this table has one row, which holds for every stock. Remove the others.")
    for row in () if layout.repeats else rows:
        first = seen.setdefault(tuple(row[key] for key in keys), row)
        if first is not row:
            shown = [key for key in keys if key in (row.headings or keys) and row[key] is not None]
            same = ", ".join(f"{key} {row[key]}" for key in shown)
            where = f"row {first.number}" if first.file == row.file else f"{first.file}, row {first.number}"
            absent = [f"`{key}`" for key in keys if row.headings and key not in row.headings]
            other = f", or tell them apart with a column {' or '.join(absent)}" if absent else ""
            problem = f"this repeats {where} ({same}). Remove one, or combine them{other}."
            raise row.mistake((shown or keys)[-1], problem)


def spans(numbers: Iterable[int]) -> str:
    """Years or ages in short: 1951-1953, 1960."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}{' to ' if a < 0 else '-'}{b}" for a, b in runs)


def quoted(text: object) -> str:
    shown = str(text)
    return f'"{shown}"' if len(shown) <= 50 else f'"{shown[:47]}..."'
