"""iSCAM data files: a stream of numbers in a fixed order, ended by 999, in which `#` starts a comment.

The older layout starts with the first year, and the newer with the numbers of areas, groups and sexes.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

from mse.errors import MseError
from mse.inputs.cells import as_number
from mse.inputs.rows import Row, Tables, quoted, spans
from mse.inputs.text import decode_file

END = 999
MAX_YEARS, MAX_GEARS, MAX_AGE = 500, 50, 200
SPAWNING_BIOMASS, CATCH_IN_WEIGHT, AGE_COMPOSITION = 3, 1, 1  # iSCAM's codes
INDEX_SD = 0.30
# The five gears of DFO's herring files, as in Haist and Schweigert (2009).
HERRING_FLEETS = {1: ("winter", 0.9, "age"), 2: ("roe_seine", 0.05, "age"), 3: ("roe_gillnet", 0.05, "weight")}
HERRING_SURVEYS = {4: ("surface", 0.35, None), 5: ("dive", INDEX_SD, 1.0)}  # name, SD, q


class _Numbers:
    def __init__(self, path: Path) -> None:
        self.label, self.line, self._next = str(path), 1, 0
        self._words = [
            (number, word)
            for number, line in enumerate(decode_file(path)[0].split("\n"), start=1)
            for word in re.findall(r"[^\s,]+", line.partition("#")[0])
        ]

    def mistake(self, message: str) -> MseError:
        return MseError(f"{self.label}, row {self.line}: {message}")

    def peek(self) -> float | None:
        return as_number(self._words[self._next][1], ".") if self._next < len(self._words) else None

    def skip_to_end(self) -> None:
        self._next = max(self._next, len(self._words) - 1)

    def number(self, what: str, at_least: float = 0.0, at_most: float = 1e12) -> float:
        if self._next == len(self._words):
            raise self.mistake(f"the file ends before {what}. Check that it is a whole iSCAM data file.")
        value = self.peek()
        self.line, word = self._words[self._next]
        self._next += 1
        if value is None:
            raise self.mistake(f"{quoted(word)} is not a number, and {what} belongs here. Start a comment with #.")
        if not at_least <= value <= at_most:
            raise self._misplaced(value, what)
        return value

    def whole(self, what: str, at_least: int = 0, at_most: int = 100_000) -> int:
        value = self.number(what, at_least, at_most)
        if not value.is_integer():
            raise self._misplaced(value, what)
        return int(value)

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.number(what, -math.inf, math.inf)

    def expect(self, code: int, what: str, remedy: str) -> None:
        if (found := self.whole(what)) != code:
            raise self.mistake(f"{what} is {found}, and only {code} can be read. {remedy}")

    def _misplaced(self, value: float, what: str) -> MseError:
        return self.mistake(
            f"{value:g} cannot be {what}. Check it, and that the counts of rows and ages above match the rows given."
        )


@dataclass
class _File:
    """Reads the sections in order. Until they are named, fleets and surveys are their gears' numbers."""

    numbers: _Numbers
    newer: bool
    tables: Tables = field(default_factory=Tables)

    def read(self) -> None:
        self._dimensions()
        self._biology()
        self._catch()
        self._index()
        self._ages()
        self._weights()
        self.numbers.whole(f"the {END} that ends the file", END, END)

    def add(self, table: str, **values: Any) -> None:
        self.tables.rows.setdefault(table, []).append(Row(values, self.numbers.label, self.numbers.line))

    def _dimensions(self) -> None:
        numbers = self.numbers
        for what in ("areas", "groups", "sexes") if self.newer else ():
            numbers.expect(1, f"the number of {what}", "Give one file for each stock, with the sexes together.")
        first = numbers.whole("the first year", 1000, 9999)
        self.years = range(first, numbers.whole("the last year", first, first + MAX_YEARS) + 1)
        youngest = numbers.whole("the youngest age", 0, MAX_AGE)
        self.ages = range(youngest, numbers.whole("the plus group", youngest + 1, MAX_AGE) + 1)
        self.gears = numbers.whole("the number of gears", 1, MAX_GEARS)
        numbers.skip(self.gears, "a gear's share of the catch")

    def _biology(self) -> None:
        numbers = self.numbers
        numbers.skip(5 if self.newer else 6, "a parameter of mortality or growth")
        age50, sd = numbers.number("the age at 50% maturity"), numbers.number("the SD of maturity")
        flag = numbers.whole("the flag for a maturity vector") if self.newer else 0
        if flag:
            maturity = [numbers.number("a share mature", 0, 1) for _ in self.ages]
        else:
            numbers.skip(1 if self.newer else 0, "the number that stands in for a maturity vector")
            maturity = [0.5 + 0.5 * math.tanh((age - age50) / max(2 * sd, 1e-9)) for age in self.ages]
            shown = ", ".join(f"{share:.2f}" for share in maturity[:4])
            self.tables.note(f"Maturity is the iSCAM file's logistic curve: {shown}, ... from age {self.ages[0]}.")
        for age, share in zip(self.ages, maturity, strict=True):
            self.add("maturity", age=age, maturity=share)
        numbers.skip(4 if self.newer else 0, "a delay-difference parameter")

    def _year(self, what: str) -> int:
        return self.numbers.whole(
            f"the year of {what}", self.years[0] - MAX_YEARS // 5, self.years[-1] + MAX_YEARS // 5
        )

    def _gear(self) -> int:
        gear = self.numbers.whole("a gear", 1, self.gears)
        self.numbers.skip(3 if self.newer else 0, "an area, group or sex")
        return gear

    def _catch(self) -> None:
        numbers = self.numbers
        for _ in range(numbers.whole("the number of catch rows") if self.newer else 0):
            year, gear = self._year("a catch"), self._gear()
            numbers.expect(CATCH_IN_WEIGHT, "the type of catch", "Give the catch in weight.")
            self.add("catch", year=year, fleet=gear, catch_t=1000 * numbers.number("a catch"))
        for year in () if self.newer else self.years:
            numbers.whole(f"the year of the catch row for {year}", year, year)
            for gear in range(1, self.gears + 1):
                self.add("catch", year=year, fleet=gear, catch_t=1000 * numbers.number("a catch"))

    def _index(self) -> None:
        numbers = self.numbers
        surveys = numbers.whole("the number of surveys", 0, MAX_GEARS)
        counts = [numbers.whole("a survey's number of rows") for _ in range(surveys)]
        for _ in counts:
            remedy = "The models take an index of spawning biomass. If this is one, write 3."
            numbers.expect(SPAWNING_BIOMASS, "the type of survey", remedy)
        for _ in range(sum(counts)):
            year, index_kt, gear = self._year("an index"), numbers.number("an index"), self._gear()
            weight, timing = numbers.number("an index's weight"), numbers.number("a survey's timing", 0, 1)
            if index_kt > 0 and weight > 0:
                self.add("index", year=year, survey=gear, index_t=1000 * index_kt, weight=weight, timing=timing)
            else:
                self.tables.note(f"{self._name}: the index of {year} or its weight is 0, so it was left out.")

    def _ages(self) -> None:
        numbers = self.numbers
        gears = range(numbers.whole("the number of gears with ages", 0, MAX_GEARS))
        counts = [numbers.whole("a gear's number of age samples") for _ in gears]
        youngest = [numbers.whole("a gear's youngest age", self.ages[0], self.ages[-1]) for _ in gears]
        oldest = [numbers.whole("a gear's oldest age", self.ages[0], MAX_AGE) for _ in gears]
        numbers.skip(len(gears) if self.newer else 0, "an effective sample size")
        for _ in gears if self.newer else ():
            numbers.expect(AGE_COMPOSITION, "the kind of composition", "Remove the samples of lengths.")
        if any(first > last for first, last in zip(youngest, oldest, strict=True)):
            raise numbers.mistake("a gear's youngest age is above its oldest. Correct them.")
        if any(first > self.ages[0] for first in youngest):
            self.tables.note(f"{self._name}: samples that start above age {self.ages[0]} hold no younger fish.")
        for count, first, last in zip(counts, youngest, oldest, strict=True):
            for _ in range(count):
                year, gear = self._year("an age sample"), self._gear()
                for age in range(first, last + 1):
                    self.add("ages", year=year, fleet=gear, age=age, count=numbers.number("a count of fish"))
                self.tables["ages"][-1].plus_group = True

    def _weights(self) -> None:
        numbers = self.numbers
        tables = numbers.whole("the number of weight tables", 0, MAX_GEARS) if self.newer else 1
        for _ in range(sum([numbers.whole("the number of weight rows") for _ in range(tables)])):
            year = self._year("a row of weights")
            numbers.skip(4 if self.newer else 0, "a gear, area, group or sex")
            for age in self.ages:
                self.add("weights", year=year, age=age, weight_g=1000 * numbers.number("a weight") or None)
        tables = numbers.whole("the number of mean-weight tables", 0, MAX_GEARS) if self.newer else 0
        if sum([numbers.whole("the number of mean-weight rows") for _ in range(tables)]):
            numbers.skip_to_end()

    @property
    def _name(self) -> str:
        return Path(self.numbers.label).name

    def keep_model_years(self) -> None:
        """iSCAM itself ignores rows outside its years. The weights of the year after serve a forecast."""
        for table in ("catch", "index", "ages", "weights"):
            kept = range(self.years[0], self.years[-1] + (2 if table == "weights" else 1))
            if outside := {row["year"] for row in self.tables[table]}.difference(kept):
                self.tables.note(
                    f"{self._name}: `{table}` for {spans(outside)} is outside its years, and was left out."
                )
                self.tables.rows[table] = [row for row in self.tables[table] if row["year"] in kept]


def read_iscam(path: Path) -> Tables:
    numbers = _Numbers(path)
    if (first := numbers.peek()) is None:
        raise MseError(
            f"{path}: this is no iSCAM data file, which starts with a number, after any comments (#). "
            "Give one, or a folder of CSV files, or a workbook (.xlsx)."
        )
    file = _File(numbers, newer=first < 1000)
    file.read()
    file.keep_model_years()
    tables = file.tables
    surveyed = {row["survey"] for row in tables["index"]}
    fished = {row["fleet"] for row in tables["catch"] if row["catch_t"] > 0}
    if file.gears == 5 and fished <= HERRING_FLEETS.keys() and surveyed == HERRING_SURVEYS.keys():
        fleets, surveys = _herring_gears(file)
    else:
        fleets, surveys = _numbered_gears(
            file, fished | ({row["fleet"] for row in tables["ages"]} - surveyed), surveyed
        )
    _name_gears(file, fleets, surveys)
    return tables


def _herring_gears(file: _File) -> tuple[dict[int, str], dict[int, str]]:
    for name, share, selects_by in HERRING_FLEETS.values():
        file.add("fleets", fleet=name, mortality_share=share, selects_by=selects_by)
    for gear, (name, sd, q) in HERRING_SURVEYS.items():
        rows = [row for row in file.tables["index"] if row["survey"] == gear]
        _weigh(rows, sd * median(row["weight"] for row in rows))
        file.add("surveys", survey=name, q=q, timing=median(row["timing"] for row in rows))
    file.tables.note(
        "The five iSCAM gears were taken as DFO's for herring: the fleets winter, roe_seine and roe_gillnet, with 0.9, "
        "0.05 and 0.05 of the year's natural mortality and the gillnet selecting by weight; and the surveys surface "
        "(q estimated, SD 0.35) and dive (q = 1, SD 0.30). A row's weight, over its survey's median, divides that SD."
    )
    return {gear: fleet[0] for gear, fleet in HERRING_FLEETS.items()}, {g: s[0] for g, s in HERRING_SURVEYS.items()}


def _numbered_gears(file: _File, fished: set[int], surveyed: set[int]) -> tuple[dict[int, str], dict[int, str]]:
    if rows := file.tables["index"]:
        _weigh(rows, INDEX_SD * median(row["weight"] for row in rows))
    file.tables.note(
        "iSCAM gears were named by number, as gear_1 or survey_2. An index's SD is 0.30, divided by its weight over "
        "the file's median weight. To say more of them, give tables `fleets` and `surveys` in reading.add."
    )
    return {gear: f"gear_{gear}" for gear in sorted(fished or {1})}, {gear: f"survey_{gear}" for gear in surveyed}


def _weigh(rows: list[Row], sd_at_unit_weight: float) -> None:
    for row in rows:
        row.values["sd"] = sd_at_unit_weight / row["weight"]


def _name_gears(file: _File, fleets: dict[int, str], surveys: dict[int, str]) -> None:
    tables = file.tables
    tables.rows["catch"] = [row for row in tables["catch"] if row["fleet"] in fleets]
    # The file states its years, so those with no catch row are known to be closed.
    given = {(row["year"], row["fleet"]) for row in tables["catch"]}
    for year, gear in sorted({(year, gear) for year in file.years for gear in fleets} - given):
        file.add("catch", year=year, fleet=gear, catch_t=0.0)
    tables["catch"].sort(key=lambda row: row["fleet"])
    for row in tables.of("catch", "ages"):
        row.values["fleet"] = (surveys | fleets)[row["fleet"]]
    for row in tables["index"]:
        row.values["survey"] = surveys[row["survey"]]
