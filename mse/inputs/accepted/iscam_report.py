"""iSCAM's report at the mode: a name on a line, then its rows of numbers. Biomass is in 1000 t, and weights in kg."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.errors import MseError
from mse.inputs.rows import quoted
from mse.inputs.text import decode_file

REPORT, STARTER = "iscam.rep", "iscam.dat"
BEVERTON_HOLT = 1  # iSCAM's code
SPAWNING_TIMES = np.linspace(0, 1, 1001)
ROUNDING = 1e-3  # the report has six figures, so its own biomass follows from its numbers at least this well
_REMEDY = "Copy the whole report again, or run iSCAM again."
_NAME = re.compile(r"(?!-?(nan|inf)\b)[^\W\d].*|.*\.(dat|ctl|pfc)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class ReportedIndex:
    years: Integers
    index_t: Floats
    weight: Floats  # divides the SD


@dataclass(frozen=True, kw_only=True)
class Report:
    path: Path = field(compare=False)
    data_file: str | None = field(compare=False)
    years: Integers
    ages: Integers
    maturity: Floats
    weight_g: Floats  # [year, age]
    unfished_weight_g: Floats  # the mean behind B0, which includes the year after the last
    catch_t: Floats  # [year, gear], as observed
    indices: tuple[ReportedIndex, ...]
    q: Floats  # [index]
    index_sd: float
    numbers_millions: Floats  # [year, age]
    natural_mortality: Floats  # [year, age]
    full_f: Floats  # [year, gear]
    selectivity: Floats  # [year, gear, age]
    spawning_t: Floats  # [year]
    spawning_time: float
    b0_t: float
    r0_millions: float
    average_recruits_millions: float
    steepness: float
    is_beverton_holt: bool


def report_in(folder: Path) -> Path | None:
    """The report of an iSCAM output folder, or None if the folder is none."""
    reports = [file for file in sorted(folder.glob("*")) if file.suffix.lower() == ".rep" and file.name[0] != "."]
    reports = [file for file in reports if file.name.lower() == REPORT] or reports
    if len(reports) > 1:
        names = ", ".join(file.name for file in reports)
        raise MseError(f"{folder}: there are several reports: {names}. Keep one run in each folder.")
    return reports[0] if reports else None


def data_file_of(report: Report) -> Path:
    """The data file that the folder names."""
    folder, names = report.path.parent, [report.data_file]
    if (folder / STARTER).is_file():
        lines = [line.partition("#")[0].strip() for line in decode_file(folder / STARTER)[0].split("\n")]
        names.insert(0, next(filter(None, lines), None))
    for name in filter(None, names):
        # The path is that of the machine on which iSCAM ran, so the file's name alone counts too.
        for path in (folder / name.replace("\\", "/"), folder / re.split(r"[\\/]", name)[-1]):
            if path.is_file():
                return path
    named = next((f", {quoted(name)}," for name in names if name), "")
    raise MseError(
        f"{folder}: the data file of this iSCAM run{named} is not in the folder. "
        'Copy it there, or give the model data = "its path".'
    )


class _Blocks:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[str, list[tuple[int, str]]] = {}
        rows: list[tuple[int, str]] = []
        for number, line in enumerate(decode_file(path)[0].split("\n"), start=1):
            if _NAME.fullmatch(text := line.partition("#")[0].strip()):
                self._lines[text] = rows = []
            elif text:
                rows.append((number, text))

    @property
    def names(self) -> list[str]:
        return list(self._lines)

    def rows(self, name: str) -> list[Floats]:
        if not self._lines.get(name):
            raise MseError(f"{self.path}: it has no `{name}`, so it is cut short, or no report of iSCAM's. {_REMEDY}")
        return [self._numbers(name, *line) for line in self._lines[name]]

    def _numbers(self, name: str, number: int, text: str) -> Floats:
        try:
            return np.asarray_chkfinite(text.split(), dtype=float)
        except ValueError:
            raise MseError(f"{self.path}, row {number}: `{name}` holds what is not a number. {_REMEDY}") from None

    def matrix(self, name: str, rows: int | None, columns: int | None, *, spare_rows: int = 0) -> Floats:
        found = self.rows(name)
        rows, columns = rows or len(found), columns or len(found[0])
        if not rows <= len(found) <= rows + spare_rows or any(len(row) != columns for row in found):
            raise MseError(
                f"{self.path}, row {self._lines[name][-1][0]}: `{name}` should have {rows} rows of {columns} numbers. "
                f"The file is cut short, or the model has several areas, groups or sexes. {_REMEDY}"
            )
        return np.array(found)

    def vector(self, name: str, length: int | None = None) -> Floats:
        return self.matrix(name, 1, length)[0]

    def number(self, name: str) -> float:
        return float(self.vector(name, 1)[0])


def read_report(path: Path) -> Report:
    blocks = _Blocks(path)
    years, ages = blocks.vector("yr").astype(np.int64), blocks.vector("age").astype(np.int64)
    span, width, gears = len(years), len(ages), int(blocks.number("ngear"))
    newer = "syr" in blocks.names  # the layout of 2020, whose rows start with codes for the area, group and sex
    maturity = blocks.vector("ma" if newer else "mat", width)
    if newer:
        weight_kg = blocks.matrix("d3_wt_avg", span, width + 4, spare_rows=1)[:span, 4:]
        mature_kg = blocks.matrix("d3_wt_mat", span, width, spare_rows=1).mean(axis=0)
        unfished_kg = np.where(maturity > 0, mature_kg / np.maximum(maturity, 1e-300), weight_kg.mean(axis=0))
    else:
        all_kg = blocks.matrix("wt_obs", span, width, spare_rows=1)
        weight_kg, unfished_kg = all_kg[:span], all_kg.mean(axis=0)
    log_selectivity = blocks.matrix("log_sel", gears * span, width + (3 if newer else 1))[:, -width:]
    selectivity = np.exp(log_selectivity).reshape(gears, span, width).transpose(1, 0, 2)
    full_f = blocks.matrix("ft", gears, span).T
    numbers = blocks.matrix("N", span, width, spare_rows=1)[:span]
    mortality = blocks.matrix("M" if newer else "M_tot", span, width)
    spawning_t = 1000 * blocks.vector("sbt", span + 1)[:span]
    total = mortality + (full_f[..., None] * selectivity).sum(axis=1)
    indices = _newer_indices(blocks) if newer else _older_indices(blocks)
    return Report(
        path=path,
        data_file=next((name for name in blocks.names if name.lower().endswith(".dat")), None),
        years=years,
        ages=ages,
        maturity=maturity,
        weight_g=1000 * weight_kg,
        unfished_weight_g=1000 * unfished_kg,
        catch_t=1000 * (_newer_catch(blocks, years, gears) if newer else blocks.matrix("obs_ct", gears, span).T),
        indices=indices,
        q=blocks.vector("q", len(indices)),
        index_sd=blocks.number("sig"),
        numbers_millions=numbers,
        natural_mortality=mortality,
        full_f=full_f,
        selectivity=selectivity,
        spawning_t=spawning_t,
        spawning_time=_spawning_time(path, 1000 * numbers * weight_kg * maturity, total, spawning_t),
        b0_t=1000 * blocks.number("sbo"),
        r0_millions=blocks.number("ro"),
        average_recruits_millions=blocks.number("rbar"),
        steepness=blocks.number("steepness"),
        is_beverton_holt=blocks.number("rectype") == BEVERTON_HOLT,
    )


def _newer_catch(blocks: _Blocks, years: Integers, gears: int) -> Floats:
    catch = np.zeros((len(years), gears))
    for year, gear, *_, value in blocks.matrix("dCatchData", None, 7):
        if years[0] <= year <= years[-1] and 1 <= gear <= gears:
            catch[int(year - years[0]), int(gear) - 1] += value
    return catch


def _newer_indices(blocks: _Blocks) -> tuple[ReportedIndex, ...]:
    weights = blocks.rows("it_wt")
    ends = np.cumsum([len(row) for row in weights])
    surveys = np.split(blocks.matrix("d3_survey_data", int(ends[-1]), 8), ends[:-1])
    return tuple(
        ReportedIndex(years=rows[:, 0].astype(np.int64), index_t=1000 * rows[:, 1], weight=weight)
        for rows, weight in zip(surveys, weights, strict=True)
    )


def _older_indices(blocks: _Blocks) -> tuple[ReportedIndex, ...]:
    parts = [blocks.rows(name) for name in ("iyr", "it", "it_wt")]
    if len({tuple(map(len, rows)) for rows in parts}) > 1:
        raise MseError(f"{blocks.path}: `iyr`, `it` and `it_wt` differ in length. {_REMEDY}")
    return tuple(
        ReportedIndex(years=years.astype(np.int64), index_t=1000 * index, weight=weight)
        for years, index, weight in zip(*parts, strict=True)
    )


def _spawning_time(path: Path, mature_t: Floats, total_mortality: Floats, spawning_t: Floats) -> float:
    """Only the control file states it, but it is the one share of the mortality that gives the reported biomass."""
    at_times_t = (mature_t * np.exp(-SPAWNING_TIMES[:, None, None] * total_mortality)).sum(axis=-1)
    errors = np.abs(at_times_t / np.maximum(spawning_t, 1e-300) - 1).max(axis=-1)
    if errors.min() > ROUNDING * max(1.0, total_mortality.max()):
        raise MseError(
            f"{path}: `sbt` does not follow from the report's numbers, mortality, weights and maturity, so this is a "
            "form of iSCAM that cannot be read. Write its estimates as the tables `numbers` and `fishing_mortality`."
        )
    return round(float(SPAWNING_TIMES[errors.argmin()]), 3)
