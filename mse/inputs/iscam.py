"""iSCAM data files: a stream of numbers in a fixed order, ended by 999, in which `#` starts a comment.

The older layout starts with the first year, and the newer with the numbers of areas, groups and sexes. Each
has gained sections over the years, and a file is read as the version under which it ends at its 999.
"""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from mse.errors import MseError
from mse.inputs.iscam_numbers import Numbers
from mse.inputs.rows import Row, Tables, spans

END, NO_WEIGHT = 999, -99
MAX_YEARS, MAX_GEARS, MAX_AGE = 500, 50, 200
CATCH_IN_WEIGHT, AGE_COMPOSITION = 1, 1  # iSCAM's codes
SURVEY_TYPES = {1: "numbers", 2: "biomass", 3: "spawners"}
INDEX_SD = 0.30
# The five gears of DFO's herring files, as in Haist and Schweigert (2009).
HERRING_FLEETS = {1: ("winter", 0.9, "age"), 2: ("roe_seine", 0.05, "age"), 3: ("roe_gillnet", 0.05, "weight")}
HERRING_SURVEYS = {4: ("surface", 0.35, None), 5: ("dive", INDEX_SD, 1.0)}  # name, SD, q


@dataclass(frozen=True)
class _Sections:
    """Those that the newer layout has in some versions of iSCAM only."""

    female_share: bool = False
    sample_sizes: bool = False
    delay_difference: bool = True
    composition_kinds: bool = True
    weight_tables: bool = True
    mean_weights: bool = True


_VERSIONS = [_Sections(*has) for has in itertools.product(*[(False, True)] * 2, *[(True, False)] * 4)]


@dataclass
class _File:
    """Reads the sections in order. Until they are named, fleets and surveys are their gears' numbers."""

    numbers: Numbers
    newer: bool
    has: _Sections = field(default_factory=_Sections)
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
        if self.has.female_share:
            numbers.number("the share of females", 0, 1)
        numbers.skip(self.gears, "a gear's share of the catch")
        # From 2012 the older layout has a row of catch types here, which moves the first row of catch down.
        typed = not self.newer and numbers.peek(8) != first and numbers.peek(8 + self.gears) == first
        self.catch_types = [numbers.whole("a type of catch") if typed else CATCH_IN_WEIGHT for _ in range(self.gears)]

    def _biology(self) -> None:
        numbers = self.numbers
        numbers.skip(0 if self.newer else 1, "the natural mortality")
        self.growth = [numbers.number("a parameter of growth", -math.inf) for _ in range(5)]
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
        numbers.skip(4 if self.newer and self.has.delay_difference else 0, "a delay-difference parameter")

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
        fewest = 0 if self.has.delay_difference else 1  # or else parameters of 0 would pass for empty sections
        for _ in range(numbers.whole("the number of catch rows", fewest) if self.newer else 0):
            year, gear = self._year("a catch"), self._gear()
            numbers.expect(CATCH_IN_WEIGHT, "the type of catch", "Give the catch in weight.")
            self.add("catch", year=year, fleet=gear, catch_t=1000 * numbers.number("a catch"))
        for year in () if self.newer else self.years:
            numbers.whole(f"the year of the catch row for {year}", year, year)
            for gear in range(1, self.gears + 1):
                self.add("catch", year=year, fleet=gear, catch_t=1000 * numbers.number("a catch"))
                if (kind := self.catch_types[gear - 1]) != CATCH_IN_WEIGHT and self.tables["catch"][-1]["catch_t"]:
                    problem = f"the type of gear {gear}'s catch is {kind}, and only {CATCH_IN_WEIGHT} can be read."
                    raise numbers.mistake(f"{problem} Give the catch in weight.")

    def _index(self) -> None:
        numbers = self.numbers
        surveys = numbers.whole("the number of surveys", 0, MAX_GEARS)
        counts = [numbers.whole("a survey's number of rows") for _ in range(surveys)]
        measures = [SURVEY_TYPES[numbers.whole("the type of survey (1, 2 or 3)", 1, 3)] for _ in counts]
        for series in (series for series, count in enumerate(counts) for _ in range(count)):
            year, index_kt, gear = self._year("an index"), numbers.number("an index"), self._gear()
            weight, timing = numbers.number("an index's weight"), numbers.number("a survey's timing", 0, 1)
            if index_kt > 0 and weight > 0:
                is_count = measures[series] == "numbers"  # in millions, where biomass is in 1000 t and weights in kg
                of_survey = {"survey": gear, "series": series, "measures": measures[series], "timing": timing}
                self.add(
                    "index", year=year, index_t=index_kt if is_count else 1000 * index_kt, weight=weight, **of_survey
                )
                self.tables["index"][-1].unit = "millions" if is_count else None
            else:
                self.tables.note(f"{self.name}: the index of {year} or its weight is 0, so it was left out.")

    def _ages(self) -> None:
        numbers = self.numbers
        gears = range(numbers.whole("the number of gears with ages", 0, MAX_GEARS))
        counts = [numbers.whole("a gear's number of age samples") for _ in gears]
        youngest = [numbers.whole("a gear's youngest age", self.ages[0], self.ages[-1]) for _ in gears]
        oldest = [numbers.whole("a gear's oldest age", self.ages[0], MAX_AGE) for _ in gears]
        numbers.skip(len(gears) if self.newer else 0, "an effective sample size")
        for _ in gears if self.newer and self.has.composition_kinds else ():
            numbers.expect(AGE_COMPOSITION, "the kind of composition", "Remove the samples of lengths.")
        common_size = self._common_sample_size() if self.has.sample_sizes else None
        if any(first > last for first, last in zip(youngest, oldest, strict=True)):
            raise numbers.mistake("a gear's youngest age is above its oldest. Correct them.")
        if any(first > self.ages[0] for first in youngest):
            self.tables.note(
                f"{self.name}: samples that start above age {self.ages[0]} are taken to hold no younger fish. "
                "iSCAM leaves those ages out of its fit instead."
            )
        for count, first, last in zip(counts, youngest, oldest, strict=True):
            for _ in range(count):
                self._age_sample(range(first, last + 1), common_size)

    def _common_sample_size(self) -> float | None:
        size = self.numbers.number("the size for all age samples")
        return size if self.numbers.whole("the flag for one size of sample", 0, 1) else None

    def _age_sample(self, ages: range, common_size: float | None) -> None:
        year = self._year("an age sample")
        size = self.numbers.number("the size of an age sample") if self.has.sample_sizes else None
        gear, counts = self._gear(), [self.numbers.number("a count of fish") for _ in ages]
        if (size := common_size or size) and sum(counts):
            counts = [size * count / sum(counts) for count in counts]
            self.tables.note(f"{self.name}: each age sample counts as the sample size that the file states for it.")
        for age, count in zip(ages, counts, strict=True):
            self.add("ages", year=year, fleet=gear, age=age, count=count)
        self.tables["ages"][-1].plus_group = True

    def _weights(self) -> None:
        numbers = self.numbers
        tables = (
            numbers.whole("the number of weight tables", 0, MAX_GEARS) if self.newer and self.has.weight_tables else 1
        )
        for _ in range(sum([numbers.whole("the number of weight rows") for _ in range(tables)])):
            years = self._weighed_years()
            numbers.skip(4 if self.newer else 0, "a gear, area, group or sex")
            for age, weight_kg in [(age, self._weight_kg()) for age in self.ages]:
                for year in years:
                    self.add("weights", year=year, age=age, weight_g=1000 * weight_kg or None)
        tables = (
            numbers.whole("the number of mean-weight tables", 0, MAX_GEARS)
            if self.newer and self.has.mean_weights
            else 0
        )
        rows = sum([numbers.whole("the number of mean-weight rows") for _ in range(tables)])
        numbers.skip(rows * (7 if numbers.left == 7 * rows + 1 else 8), "a row of mean weights")

    def _weighed_years(self) -> range:
        """The weights of a negative year also hold for the years before it."""
        if (year := self.numbers.peek()) is not None and year < 0:
            last = -self.numbers.whole("the year of a row of weights", -self.years[-1] - 1, -self.years[0])
            self.tables.note(f"{self.name}: the weights of -{last} also hold for the years before {last}.")
            return range(self.years[0], last + 1)
        year = self._year("a row of weights")
        return range(year, year + 1)

    def _weight_kg(self) -> float:
        """0 where it is unknown."""
        return max(self.numbers.number("a weight", NO_WEIGHT if self.numbers.peek() == NO_WEIGHT else 0), 0.0)

    def settle_weights(self) -> None:
        """As in iSCAM, a later row replaces an earlier one, and the growth curve serves an age with no weight."""
        latest: dict[tuple[int, int], Row] = {}
        for row in filter(lambda row: row["weight_g"], self.tables["weights"]):
            if (row["year"], row["age"]) in latest:
                self.tables.note(f"{self.name}: where a year has several rows of weights, the last was used.")
            latest[row["year"], row["age"]] = row
        self.tables.rows["weights"] = list(latest.values())
        longest, rate, age0, scale_kg, power = self.growth
        unweighed = set(self.ages) - {age for year, age in latest if year in self.years}
        for age in sorted(unweighed):
            with np.errstate(all="ignore"):
                weight_g = float(1000 * scale_kg * (-longest * np.expm1(-rate * (age - age0))) ** power)
            self.add("weights", year=None, age=age, weight_g=weight_g if 0 < weight_g < math.inf else None)
        if unweighed:
            self.tables.note(f"{self.name} has no weights at age {spans(unweighed)}: its growth curve gives them.")

    @property
    def name(self) -> str:
        return Path(self.numbers.label).name

    def keep_model_years(self) -> None:
        """iSCAM itself ignores rows outside its years. The weights of the year after serve a forecast."""
        for table in ("catch", "index", "ages", "weights"):
            kept = range(self.years[0], self.years[-1] + (2 if table == "weights" else 1))
            if outside := {row["year"] for row in self.tables[table]}.difference(kept):
                self.tables.note(f"{self.name}: `{table}` for {spans(outside)} is outside its years, and was left out.")
                self.tables.rows[table] = [row for row in self.tables[table] if row["year"] in kept]


def read_iscam(path: Path) -> Tables:
    numbers = Numbers(path)
    if (first := numbers.peek()) is None:
        raise MseError(
            f"{path}: this is no iSCAM data file, which starts with a number, after any comments (#). "
            "Give one, or a folder of CSV files, or a workbook (.xlsx)."
        )
    file = _read_as_its_version(numbers, newer=first < 1000)
    file.keep_model_years()
    file.settle_weights()
    tables = file.tables
    tables.note(
        "These parts of an iSCAM file are not used: catch shares, M, growth (where there are weights), "
        "delay-difference parameters, effective sample sizes and mean weights."
    )
    surveyed = {row["survey"] for row in tables["index"]}
    fished = {row["fleet"] for row in tables["catch"] if row["catch_t"] > 0}
    of_spawn = all(row["measures"] == "spawners" for row in tables["index"])
    if file.gears == 5 and fished <= HERRING_FLEETS.keys() and surveyed == HERRING_SURVEYS.keys() and of_spawn:
        fleets, surveys = _herring_gears(file)
    else:
        fleets, surveys = _numbered_gears(
            file, fished | ({row["fleet"] for row in tables["ages"]} - surveyed), surveyed
        )
    _name_gears(file, fleets, surveys)
    return tables


def _read_as_its_version(numbers: Numbers, *, newer: bool) -> _File:
    """If none fits, the mistake is that of the version that read furthest."""
    mistakes: list[tuple[int, MseError]] = []
    for sections in _VERSIONS if newer else [_Sections()]:
        numbers.rewind()
        file = _File(numbers, newer, sections)
        try:
            file.read()
        except MseError as mistake:
            mistakes.append((numbers.left, mistake))
        else:
            return file
    raise min(mistakes, key=lambda found: found[0])[1]


def _timing(file: _File, rows: list[Row], name: str) -> float:
    timing = float(median(row["timing"] for row in rows))
    if any(row["timing"] != timing for row in rows):
        file.tables.note(
            f"{file.name}: the timing of {name} differs between years, and its median, {timing:g}, was used."
        )
    return timing


def _herring_gears(file: _File) -> tuple[dict[int, str], dict[int, str]]:
    for name, share, selects_by in HERRING_FLEETS.values():
        file.add("fleets", fleet=name, mortality_share=share, selects_by=selects_by)
    for gear, (name, sd, q) in HERRING_SURVEYS.items():
        rows = [row for row in file.tables["index"] if row["survey"] == gear]
        _weigh(rows, sd * median(row["weight"] for row in rows))
        for survey, own in _name_series(file, rows, name).items():
            file.add("surveys", survey=survey, q=q, timing=_timing(file, own, survey))
    file.tables.note(
        "The five iSCAM gears were taken as DFO's for herring: the fleets winter, roe_seine and roe_gillnet, with 0.9, "
        "0.05 and 0.05 of the year's natural mortality and the gillnet selecting by weight; and the surveys surface "
        "(q estimated, SD 0.35) and dive (q = 1, SD 0.30). A row's weight, over its survey's median, divides that SD."
    )
    return {gear: fleet[0] for gear, fleet in HERRING_FLEETS.items()}, {g: s[0] for g, s in HERRING_SURVEYS.items()}


def _numbered_gears(file: _File, fished: set[int], surveyed: set[int]) -> tuple[dict[int, str], dict[int, str]]:
    if rows := file.tables["index"]:
        _weigh(rows, INDEX_SD * median(row["weight"] for row in rows))
    series: dict[str, list[Row]] = {}
    for gear, own in {gear: [row for row in rows if row["survey"] == gear] for gear in sorted(surveyed)}.items():
        series |= _name_series(file, own, f"survey_{gear}")
    _describe_surveys(file, series)
    file.tables.note(
        "iSCAM gears were named by number, as gear_1 or survey_2. Catch and biomass were taken to be in 1,000 t. An "
        "index's SD is 0.30, divided by its weight over the file's median weight. To say more of the gears, give "
        "tables `fleets` and `surveys` in reading.add."
    )
    return {gear: f"gear_{gear}" for gear in sorted(fished or {1})}, {gear: f"survey_{gear}" for gear in surveyed}


def _name_series(file: _File, rows: list[Row], name: str) -> dict[str, list[Row]]:
    """Names the rows of one gear. iSCAM gives each of its series a q, so each is a survey."""
    in_order = dict.fromkeys(row["series"] for row in rows)
    names = {series: f"{name}_{at}" if at > 1 else name for at, series in enumerate(in_order, start=1)}
    for row in rows:
        row.values["survey"] = names[row["series"]]
    if len(names) > 1:
        file.tables.note(f"{file.name}: one gear has several series, each a survey here: {', '.join(names.values())}.")
    return {survey: [row for row in rows if row["survey"] == survey] for survey in names.values()}


def _describe_surveys(file: _File, series: dict[str, list[Row]]) -> None:
    """A survey that sees fish through a selectivity cannot measure the whole stock, so then no q is taken as 1."""
    timings = {name: _timing(file, rows, name) for name, rows in series.items()}
    selective = [name for name, rows in series.items() if rows[0]["measures"] != "spawners"]
    if selective:
        file.tables.caveats.append(
            f"In {file.name}, iSCAM fits a selectivity to {', '.join(selective)}. Here a survey sees all its ages "
            "alike. Where it misses the young, give its `first_age` in a table `surveys` in reading.add."
        )
    if selective or set(timings.values()) - {1}:
        file.tables.implied.add("surveys")
        for name in sorted(series, key=lambda name: min(row["year"] for row in series[name])):
            stated = {"q": None, "measures": series[name][0]["measures"]} if selective else {}
            file.add("surveys", survey=name, timing=timings[name], **stated)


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
