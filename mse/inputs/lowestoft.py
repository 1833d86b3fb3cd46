"""A folder of the Lowestoft files of ICES, as tables. Numbers are in thousands, and weights in kg."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import MseError
from mse.inputs.cells import simplified
from mse.inputs.folders import visible_files
from mse.inputs.layouts import RELATIVE
from mse.inputs.lowestoft_format import Block, SurveyBlock, read_block, read_survey_blocks
from mse.inputs.names import ONLY_FLEET
from mse.inputs.rows import Row, Tables, quoted, spans

# What each file holds: its name in SAM, if it has one, and in ICES's older programs.
NAMES = {
    "catch in numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "maturity": ("mo", "matprop"),
    "natural mortality": ("nm", "natmor"),
    "share of F before spawning": ("pf", "fprop"),
    "share of M before spawning": ("pm", "mprop"),
    "surveys": ("survey", "fleet"),
    "catch in tonnes": ("caton",),
    "landed share": ("lf",),
    "landed weights": ("lw",),
    "discard weights": ("dw",),
    "list of files": ("index",),
}
NEEDED = ("catch weights", "stock weights", "share of M before spawning")
SHARES = ("maturity", "share of F before spawning", "share of M before spawning")
UNREAD = {
    "The catch is all that was caught, landed or discarded": ("landed share", "landed weights", "discard weights"),
    "The files are known by their names": ("list of files",),
}
SUFFIXES = (".dat", ".txt", "")
SAME_SHARE, SAME_CATCH = 0.005, 0.05  # differences that are worth no note


def lowestoft_files(folder: Path) -> dict[str, Path]:
    """By what they hold. Empty unless the folder has a catch in numbers."""
    found: dict[str, list[Path]] = {}
    for file in visible_files(folder) if folder.is_dir() else ():
        name = simplified(file.stem)
        for what, names in NAMES.items():
            # The longer names are often led by the stock's code, as in her47canum.txt.
            if file.suffix.lower() in SUFFIXES and any(name == n or (len(n) > 3 and name.endswith(n)) for n in names):
                found.setdefault(what, []).append(file)
    if "catch in numbers" not in found:
        return {}
    for what, files in found.items():
        if len(files) > 1:
            raise MseError(f"{folder}: both {files[0].name} and {files[1].name} hold the {what}. Move one away.")
    return {what: files[0] for what, files in found.items()}


def read_lowestoft(folder: Path, files: Mapping[str, Path], code_page: str | None) -> Tables:
    for what in NEEDED:
        if what not in files:
            names = "{}.dat or {}.txt".format(*NAMES[what])
            raise MseError(f"{folder}: these Lowestoft files lack the {what}. Add {names}.")
    skipped = {"surveys", *(what for group in UNREAD.values() for what in group)}
    blocks = {what: read_block(path, code_page) for what, path in files.items() if what not in skipped}
    _check_blocks(blocks)
    tables = Tables(implied={"fleets", "surveys"})
    for block in read_survey_blocks(files["surveys"], code_page) if "surveys" in files else ():
        _add_survey(tables, block, blocks["catch in numbers"].ages)
    _add_catch(tables, blocks)
    _add_biology(tables, blocks)
    _add_year(tables, blocks)
    for reason, group in UNREAD.items():
        if unread := [files[what].name for what in group if what in files]:
            tables.note(f"{reason}, so these were not used: {', '.join(unread)}.")
    if others := [
        quoted(f.name) for f in visible_files(folder) if f.suffix.lower() == ".dat" and f not in files.values()
    ]:
        tables.note(f"Not named as a Lowestoft file, and so not read: {', '.join(others)}.")
    return tables


def _check_blocks(blocks: Mapping[str, Block]) -> None:
    ages = blocks["catch in numbers"].ages
    for what, block in blocks.items():
        if block.ages != ages and what != "catch in tonnes":
            problem = f"its ages are {spans(block.ages)}, and those of the catch in numbers {spans(ages)}."
            raise MseError(f"{block.file}, row 4: {problem} Give every file the same ages.")
        for at, age in np.argwhere(block.values > 1)[:1] if what in SHARES else ():
            problem = f"{block.values[at, age]:g} cannot be the {what} at age {ages[age]}. Give a share from 0 to 1."
            raise MseError(f"{block.file}, row {block.lines[at]}: {problem}")


def _add(tables: Tables, table: str, block: Block, in_year: int | None, /, **values: Any) -> Row:
    own = in_year is not None and in_year in block.years and not block.every_year
    row = Row(values, block.file, block.lines[(in_year or 0) - block.years[0] if own else 0])
    tables.rows.setdefault(table, []).append(row)
    return row


def _add_survey(tables: Tables, block: SurveyBlock, ages: range) -> None:
    name, values = block.name, block.values
    if block.ages:
        _add(tables, "surveys", block, None, survey=name, q=None, measures="numbers", timing=block.timing)
    else:
        _add(tables, "surveys", block, None, survey=name, q=None, measures="spawners")
        tables.note(f"{quoted(name)} is an index of spawning biomass, so it is taken at spawning, whatever its timing.")
    if block.surplus:
        tables.note(f"{quoted(name)} has numbers beyond the years and ages that it states, which were left out.")
    if block.ages and block.ages[0] <= ages[-1] < block.ages[-1]:
        plus = block.ages.index(ages[-1])
        older = np.where(np.isnan(values[:, plus]), np.nan, np.nansum(values[:, plus:], axis=1))
        values = np.column_stack([values[:, :plus], older])
        tables.note(f"Fish older than {ages[-1]} in {quoted(name)} were added to the plus group, {ages[-1]}+.")
    if zeros := [block.years[at] for at in np.flatnonzero((values == 0).any(axis=1))]:
        tables.note(f"{quoted(name)} has a 0 in {spans(zeros)}, which has no logarithm and was left out.")
    for at, column in np.argwhere(values > 0):
        year, age = block.years[at], block.ages[column] if block.ages else None
        row = _add(tables, "index", block, year, year=year, survey=name, age=age, index_t=float(values[at, column]))
        row.unit = RELATIVE


def _add_catch(tables: Tables, blocks: Mapping[str, Block]) -> None:
    """Every year that a survey or the catch covers has a catch: the files never say that a fishery was closed."""
    numbers, weights, totals = blocks["catch in numbers"], blocks["catch weights"], blocks.get("catch in tonnes")
    covered = [numbers.years[0], numbers.years[-1], *(row["year"] for row in tables["index"])]
    unknown, unaged, differing = [], [], []
    for year in range(min(covered), max(covered) + 1):
        thousands = numbers.at(year)
        catch_t = float(np.where(thousands == 0, 0, thousands * _positive(weights.at(year))).sum())
        stated_t = float(totals.at(year)[0]) if totals else np.nan
        differing += [year] if abs(catch_t - stated_t) > SAME_CATCH * catch_t else []
        catch_t = stated_t if np.isnan(catch_t) else catch_t
        _add(tables, "catch", numbers, year, year=year, fleet=ONLY_FLEET, catch_t=catch_t)
        unknown += [year] if np.isnan(catch_t) else []
        unaged += [year] if 0 < np.isnan(thousands).sum() < len(thousands) else []
        for age, count in () if np.isnan(thousands).any() else zip(numbers.ages, thousands, strict=True):
            _add(tables, "catch_at_age", numbers, year, year=year, age=age, numbers_millions=count / 1000)
    if unknown:
        tables.note(f"The files lack numbers or weights of the catch of {spans(unknown)}, so it is unknown, not 0.")
    if unaged:
        tables.note(f"The catch in numbers of {spans(unaged)} lacks some ages, so its other ages were left out too.")
    if totals:
        differs = f" They differ by over {SAME_CATCH:.0%} in {spans(differing)}." if differing else ""
        only = f"{Path(totals.file).name} serves only where those are unknown."
        tables.note(f"The catch in tonnes is the numbers times their weights, and {only}{differs}")


def _positive(values: Any) -> Any:
    """A weight of 0 means that no such fish was weighed."""
    return np.where(values > 0, values, np.nan)


def _add_biology(tables: Tables, blocks: Mapping[str, Block]) -> None:
    for what, table, column in (("maturity", "maturity", "maturity"), ("natural mortality", "natural_mortality", "m")):
        if block := blocks.get(what):
            for year, values in zip([None] if block.every_year else block.years, block.values, strict=True):
                for age, value in zip(block.ages, values, strict=True):
                    _add(tables, table, block, year, year=year, age=age, **{column: _cell(value)})
    stock, catch = blocks["stock weights"], blocks["catch weights"]
    unweighed = ~(stock.values > 0).any(axis=0)
    if unweighed.any():
        ages = spans(np.array(stock.ages)[unweighed])
        tables.note(f"The stock has no weight above 0 at age {ages}: that of the catch stands in.")
    stated = [[None] if block.every_year else block.years for block in (stock, catch)]
    for year in dict.fromkeys(year for years in stated for year in years):
        stock_g, catch_g = (
            1000 * _positive(block.at(year or 0)) if year in years else np.full(len(block.ages), np.nan)
            for block, years in zip((stock, catch), stated, strict=True)
        )
        for age, own_g, caught_g in zip(stock.ages, np.where(unweighed, catch_g, stock_g), catch_g, strict=True):
            _add(
                tables,
                "weights",
                stock,
                year,
                year=year,
                age=age,
                weight_g=_cell(own_g),
                catch_weight_g=_cell(caught_g),
            )


def _cell(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _add_year(tables: Tables, blocks: Mapping[str, Block]) -> None:
    """One fleet fishes all year, so the share of its F before spawning is that of M."""
    of_m, of_f = blocks["share of M before spawning"], blocks.get("share of F before spawning")
    maturity = blocks.get("maturity")
    spawns = (maturity.values > 0).any(axis=0) if maturity else np.ones(len(of_m.ages), dtype=bool)
    shares = _of_spawners(of_m, spawns)
    if not len(shares):
        raise MseError(f"{of_m.file}: there is no share of M for any age that spawns. Give one, and check maturity.")
    time = round(float(shares.mean()), 12)
    _add(tables, "biology", of_m, None, spawning_time=time)
    _add(tables, "fleets", of_m, None, fleet=ONLY_FLEET, start=0.0, end=1.0, catches="all", selectivity="free")
    tables.note(
        "Lowestoft files have numbers in thousands and weights in kg. They imply one fleet, which fishes all year, "
        f"catches immature fish too and has a selectivity free by age; "
        f"and spawning at {time:g}, their share of M before it."
    )
    if np.ptp(shares) > SAME_SHARE:
        tables.note(
            f"The share of M before spawning runs from {shares.min():g} to {shares.max():g}: its mean was used."
        )
    if of_f and len(before := _of_spawners(of_f, spawns)) and np.abs(before - time).max() > SAME_SHARE:
        tables.caveats.append(
            f"The share of F before spawning in {Path(of_f.file).name}, {before.mean():.2g} on average, is not used. "
            f"A fleet that fishes all year takes {time:.2g} of its F before spawning, so spawning biomass differs from "
            "that of an assessment that uses the file. A table `fleets` can give the fleet another season."
        )


def _of_spawners(block: Block, spawns: Any) -> Any:
    shares = block.values[:, spawns]
    return shares[np.isfinite(shares)]
