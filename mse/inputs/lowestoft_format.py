"""The two kinds of Lowestoft file: a quantity by year and age, and the surveys. Both are read a line at a time."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.inputs.cells import as_number, is_missing, trimmed
from mse.inputs.rows import quoted
from mse.inputs.text import decode_file

MAX_YEARS, MAX_AGE = 500, 200
BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR = 1, 2, 3, 5  # the layout codes


@dataclass(frozen=True, kw_only=True)
class Block:
    file: str
    years: range
    ages: range
    values: Floats  # [year, age]; NaN where negative or NA
    lines: list[int]  # [year]: where each stands in the file
    every_year: bool = False  # its one row holds for all years

    def at(self, year: int) -> Floats:
        """[age]; NaN for a year that it lacks."""
        if self.every_year or year in self.years:
            return np.asarray(self.values[0 if self.every_year else self.years.index(year)])
        return np.full(len(self.ages), np.nan)


@dataclass(frozen=True, kw_only=True)
class SurveyBlock(Block):
    """Its values are catch over effort. It has no ages if it is an index of spawning biomass."""

    name: str
    timing: float
    surplus: bool  # it has rows or columns beyond its years and ages


class _Lines:
    """The lines below the title that hold anything."""

    def __init__(self, path: Path, code_page: str | None) -> None:
        self.label, self.number = str(path), 1
        numbered = enumerate(decode_file(path, code_page)[0].split("\n"), start=1)
        lines = [(number, trimmed(line.partition("#")[0]).strip(' ,;"')) for number, line in numbered]
        self._rest = [(number, line) for number, line in reversed(lines[1:]) if line]
        if not lines[0][1] and self._rest and _number(_words(self._rest[-1][1])[0]) is None:
            self._rest.pop()  # the title, below an empty line

    def __bool__(self) -> bool:
        return bool(self._rest)

    def mistake(self, message: str) -> MseError:
        return MseError(f"{self.label}, row {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self._rest:
            raise self.mistake(f"the file ends before {what}. Check its years against its rows, and that it is whole.")
        self.number, line = self._rest.pop()
        return line

    def numbers(self, what: str, count: int) -> list[float]:
        """At least `count`, up to any remark that follows them."""
        found: list[float] = []
        for word in _words(self.text(what), alone=count == 1):
            if (value := _number(word)) is None:
                if len(found) >= count:
                    break
                raise self.mistake(f"{quoted(word)} is not a number, and {what} belongs here. Check the lines above.")
            found.append(value)
        if len(found) < count:
            raise self.mistake(f"{what} needs {count} numbers, and has {len(found)}. Write -1 for one that is unknown.")
        return found

    def span(self, what: str, at_least: int, at_most: int) -> range:
        first, last = self.numbers(f"the line of the first and last {what}", 2)[:2]
        if not (at_least <= first <= last <= min(at_most, first + MAX_YEARS) and first % 1 == last % 1 == 0):
            raise self.mistake(f"{first:g} and {last:g} cannot be the first and last {what}. Check the lines above.")
        return range(int(first), int(last) + 1)

    def at_row_of_numbers(self) -> bool:
        words = _words(self._rest[-1][1]) if self._rest else []
        return len(words) > 1 and all(_number(word) is not None for word in words[:2])


def _words(line: str, *, alone: bool = False) -> list[str]:
    """Commas part the numbers, unless one stands `alone` or spaces, tabs or semicolons part them."""
    decimal_commas = (alone or re.search(r"[\s;]", line)) and not re.search(
        r"\.\d|,\s|\s,|,\S*,", line.replace(";", " ")
    )
    return re.findall(r'[^\s,;"]+', line.replace(",", ".") if decimal_commas else line) or [line]


def _number(word: str) -> float | None:
    return np.nan if is_missing(word) else as_number(word, ".")


def _known(values: Floats) -> Floats:
    return np.where(values < 0, np.nan, values)


def read_block(path: Path, code_page: str | None) -> Block:
    lines = _Lines(path, code_page)
    lines.numbers("the line of two codes", 1)
    years, ages = lines.span("year", 1000, 9999), lines.span("age", 0, MAX_AGE)
    layout = lines.numbers("the layout code", 1)[0]
    if layout not in (BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR):
        raise lines.mistake(
            f"{layout:g} is no layout code. Write 1 for a row a year, 2 for one row, 3 for one number, "
            "or 5 for one number a year."
        )
    every_year, width = layout in (BY_AGE, ONE_NUMBER), len(ages) if layout in (BY_YEAR_AND_AGE, BY_AGE) else 1
    rows, places = [], []
    for year in years[:1] if every_year else years:
        rows.append(lines.numbers("the row of values" if every_year else f"the row for {year}", width))
        places.append(lines.number)
        if len(rows[-1]) > width:
            problem = f"the row has {len(rows[-1])} numbers, and the ages and layout code above call for {width}."
            raise lines.mistake(f"{problem} Correct them, or the row.")
    if lines and _number(_words(lines.text(""))[0]) is not None:
        raise lines.mistake("there are more rows than the years and layout code above call for. Correct either.")
    values = _known(np.broadcast_to(np.array(rows), (len(rows), len(ages))))
    return Block(file=str(path), years=years, ages=ages, values=values, lines=places, every_year=every_year)


def read_survey_blocks(path: Path, code_page: str | None) -> list[SurveyBlock]:
    lines = _Lines(path, code_page)
    stated = lines.numbers("the code that counts the surveys", 1)[0] - 100
    blocks = []
    while lines:
        blocks.append(_survey_block(lines))
    if len(blocks) < stated < 100:
        problem = f"the code in the second line counts {stated:g} surveys, and the file ends after {len(blocks)}."
        raise lines.mistake(f"{problem} Check that it is whole, or write {100 + len(blocks)} there.")
    return blocks


def _survey_block(lines: _Lines) -> SurveyBlock:
    name = lines.text("a survey's name")
    years = lines.span(f"year of {quoted(name)}", 1000, 9999)
    start, end = lines.numbers(f"the line of two codes, a start and an end for {quoted(name)}", 4)[2:4]
    if not 0 <= start <= end <= 1:
        raise lines.mistake(f"{start:g} and {end:g} cannot be a survey's start and end. Give shares of the year.")
    ages = lines.span(f"age of {quoted(name)}", -1, MAX_AGE)
    ages = range(0) if ages[0] < 0 else ages
    width, rows, places = 1 + max(len(ages), 1), [], []
    for year in years:
        rows.append(lines.numbers(f"the row of {quoted(name)} for {year}", width))
        places.append(lines.number)
    surplus = any(len(row) > width for row in rows) or lines.at_row_of_numbers()
    while lines.at_row_of_numbers():
        lines.text("")
    table = np.array([row[:width] for row in rows])
    effort = np.where(table[:, :1] > 0, table[:, :1], np.nan)
    if len(years) > 1 and (table[:, 0] == np.array(years)).all():
        problem = f"the effort of {quoted(name)} is each row's year, and the index is catch / effort."
        raise lines.mistake(f"{problem} Write 1 in place of the years.")
    return SurveyBlock(
        file=lines.label,
        years=years,
        ages=ages,
        values=_known(table[:, 1:]) / effort,
        lines=places,
        name=name,
        timing=round((start + end) / 2, 12),
        surplus=surplus,
    )
