"""Check the tables against each other, and make them into Data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from herring_common.arrays import Floats
from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.axes import OBSERVATIONS, keep_years, settle_ages, settle_years
from mse.inputs.data import Data, Tags
from mse.inputs.layouts import LAYOUTS, TAG_TABLES
from mse.inputs.method_tables import METHOD_TABLES
from mse.inputs.names import settle_gears, settle_stocks
from mse.inputs.rows import Row, Tables, quoted, spans

if TYPE_CHECKING:
    import pandas as pd

MAX_ARRAY_CELLS = 20_000_000


@dataclass(frozen=True, kw_only=True)
class _Grid:
    """The axes of the arrays, and the way from rows to them."""

    tables: Tables
    source: str
    stocks: tuple[str, ...]
    years: range
    ages: range

    def blank(self, empty: float, *shape: int) -> Floats:
        if math.prod(shape) > MAX_ARRAY_CELLS:
            raise MseError(f"{self.source}: there are too many stocks, years, fleets and ages together. Give fewer.")
        return np.full(shape, empty)

    def array(self, table: str, column: str, empty: float, **more: Sequence[Any]) -> Floats:
        """[stock, year, *more]. `more` may replace the years. Ages past the last are summed into it."""
        axes = {"stock": self.stocks, "year": self.years} | more
        array = self.blank(0.0, *map(len, axes.values()))
        given = np.zeros(array.shape, dtype=bool)
        positions = {key: {label: at for at, label in enumerate(labels)} for key, labels in axes.items()}
        for row in self.tables[table]:
            if row[column] is not None and ("age" not in axes or row["age"] >= self.ages[0]):
                cell = tuple(at.get(row[key], -1) if key == "age" else at[row[key]] for key, at in positions.items())
                array[cell] += row[column]
                given[cell] = True
        return np.where(given, array, empty)

    def optional(self, table: str, column: str, empty: float, **more: Sequence[Any]) -> Floats | None:
        return self.array(table, column, empty, **more)[None] if self.tables[table] else None


def assemble(tables: Tables, source: str, maturity: list[float] | dict[str, list[float]] | None = None) -> Data:
    stocks = settle_stocks(tables)
    years = settle_years(tables, source)
    for table in (*OBSERVATIONS, "advice"):
        keep_years(tables, table, years)
    keep_years(tables, "weights", range(years.start, years.stop + 1))
    fleets, surveys = settle_gears(tables)
    for table, rows in tables.rows.items():
        _check_unique(table, rows)
    grid = _Grid(tables=tables, source=source, stocks=stocks, years=years, ages=settle_ages(tables))
    fleet_names, survey_names = [fleet.name for fleet in fleets], [survey.name for survey in surveys]
    tables.rows["index"] = [row for row in tables["index"] if row["index_t"]]
    if fleets:
        _note_closed_years(grid)
    data = Data(
        stocks=stocks,
        years=np.array(years, dtype=np.int64),
        ages=np.array(grid.ages, dtype=np.int64),
        fleets=fleets,
        surveys=surveys,
        catch_t=grid.array("catch", "catch_t", 0.0, fleet=fleet_names)[None],
        index_t=grid.array("index", "index_t", np.nan, survey=survey_names)[None],
        index_sd=grid.array("index", "sd", np.nan, survey=survey_names)[None],
        age_counts=_age_counts(grid, fleet_names + survey_names),
        maturity=_maturity(grid, maturity),
        catch_at_age_millions=_catch_at_age(grid),
        recruit_share=grid.optional("trawl", "recruit_share", np.nan),
        tac_t=grid.optional("advice", "tac_t", np.nan),
        forecast_t=grid.optional("advice", "forecast_t", np.nan),
        extra_tables={table: _frame(table, tables[table], stocks) for table in METHOD_TABLES if tables[table]},
        source=source,
        caveats=tuple(tables.caveats),
        **_weights(grid),
    )
    tags = _tags(grid, data)
    _note_doubtful_units(data, tables)
    return replace(data, tags=tags, notes=tuple(tables.notes))


def _check_unique(table: str, rows: list[Row]) -> None:
    keys, seen = LAYOUTS[table].keys, dict[tuple[Any, ...], Row]()
    for row in () if LAYOUTS[table].repeats else rows:
        first = seen.setdefault(tuple(row[key] for key in keys), row)
        if first is not row:
            same = ", ".join(f"{key} {row[key]}" for key in keys if key in (row.headings or keys))
            where = f"row {first.number}" if first.file == row.file else f"{first.file}, row {first.number}"
            absent = [f"`{key}`" for key in keys if row.headings and key not in row.headings]
            other = f", or tell them apart with a column {' or '.join(absent)}" if absent else ""
            raise row.mistake(keys[-1], f"this repeats {where} ({same}). Remove one, or combine them{other}.")


def _note_closed_years(grid: _Grid) -> None:
    given = {(row["stock"], row["year"]) for row in grid.tables["catch"]}
    for stock in grid.stocks:
        if closed := [year for year in grid.years if (stock, year) not in given]:
            grid.tables.note(f"{stock} has no catch row for {spans(closed)}: taken as closed.")


def _note_doubtful_units(data: Data, tables: Tables) -> None:
    if data.weight_g is not None and data.weight_g.max() < 1:
        tables.note("Every weight is under 1 g. If they are kilograms, name the column weight_kg.")
    index_t = np.nan_to_num(data.index_t[0][..., [survey.in_tonnes for survey in data.surveys]])
    for stock, catch_t, largest_t in zip(
        data.stocks, data.catch_t[0], index_t.max(axis=(1, 2), initial=0), strict=True
    ):
        if largest_t and catch_t.any() and not 1 / 500 < catch_t.max() / largest_t < 50:
            tables.note(
                f"{stock}'s largest catch is {catch_t.max():g} t and its largest index {largest_t:g} t. "
                "Check the units in the columns' names."
            )


def _age_counts(grid: _Grid, samplers: list[str]) -> Floats | None:
    counts = grid.optional("ages", "count", 0.0, fleet=samplers, age=grid.ages)
    if counts is None or (counts == counts.round()).all():
        return counts
    sizes = counts.sum(axis=-1)
    if np.allclose(sizes[sizes > 0], 1, atol=0.03):
        raise grid.tables["ages"][0].mistake(
            "count", "every sample sums to 1, so these are shares. Multiply each by the number of fish aged."
        )
    if np.allclose(sizes[sizes > 0], 100, atol=1):
        grid.tables.note("Every sample in `ages` sums to 100. If they are percentages, each counts as 100 fish.")
    return counts


def _catch_at_age(grid: _Grid) -> Floats | None:
    """NaN in a year with no rows. In other years, an age with no row was not caught."""
    numbers = grid.optional("catch_at_age", "numbers_millions", np.nan, age=grid.ages)
    if numbers is None:
        return None
    return np.where(np.isnan(numbers).all(axis=-1, keepdims=True), np.nan, np.nan_to_num(numbers))


def _check_every_age(grid: _Grid, table: str, known: Any) -> None:
    """`known` is [stock, age]."""
    for stock, flags in zip(grid.stocks, known, strict=True):
        if not flags.all():
            file = next((row for row in grid.tables[table] if row["stock"] == stock), grid.tables[table][0]).file
            raise MseError(
                f"{file}: `{table}` has no value for {stock} at age {spans(np.array(grid.ages)[~flags])}. "
                f"Give one for each of the data's ages, {spans(grid.ages)}."
            )


def _maturity(grid: _Grid, stated: list[float] | dict[str, list[float]] | None) -> Floats | None:
    maturity = grid.array("maturity", "maturity", np.nan, year=[None], age=grid.ages)[:, 0]
    for stock, shares in (dict.fromkeys(grid.stocks, stated) if isinstance(stated, list) else stated or {}).items():
        if stock not in grid.stocks:
            raise MseError(f"reading.maturity: there is no stock {quoted(stock)}. {suggest(stock, grid.stocks)}")
        if len(shares) != len(grid.ages):
            ages = f"the ages {spans(grid.ages)}" if grid.ages else "no ages"
            raise MseError(
                f"reading.maturity: it has {len(shares)} values, and the data have {ages}. Give one for each."
            )
        maturity[grid.stocks.index(stock)] = shares
        grid.tables.note("Maturity is that of reading.maturity, in place of the data's.")
    if grid.tables["maturity"]:
        _check_every_age(grid, "maturity", np.isfinite(maturity))
    elif stated and np.isnan(maturity).any():
        raise MseError(f"reading.maturity: a stock is left out. Give a list for each of {', '.join(grid.stocks)}.")
    return maturity if stated or grid.tables["maturity"] else None


def _weights(grid: _Grid) -> dict[str, Any]:
    rows, years = grid.tables["weights"], np.array(grid.years, dtype=np.int64)
    if not rows:
        return {}
    # A row with no year holds for all of them.
    stated_g = grid.array("weights", "weight_g", np.nan, year=[None, *grid.years, grid.years.stop], age=grid.ages)
    given_g = stated_g[:, 1:]
    given_g[:, :-1] = np.where(np.isnan(given_g[:, :-1]), stated_g[:, :1], given_g[:, :-1])
    weight_g, next_g, measured = given_g[:, :-1], given_g[:, -1], np.isfinite(given_g[:, :-1])
    _check_every_age(grid, "weights", measured.any(axis=1))
    for stock, age in np.argwhere(~measured.all(axis=1)):
        known = measured[stock, :, age]
        weight_g[stock, :, age] = np.interp(years, years[known], weight_g[stock, known, age])
    for name, whole in zip(grid.stocks, np.atleast_2d(measured.all(axis=-1)), strict=True):
        if not whole.all():
            grid.tables.note(f"{name} lacks weights in {spans(years[~whole])}: filled from the years on either side.")
    if np.isfinite(next_g).any() and np.isnan(next_g).any():
        grid.tables.note(f"Weights missing for {grid.years.stop} were taken from the year before.")
    weighed = measured.any(axis=(0, 2))
    return {
        "weight_g": weight_g[None].copy(),
        "next_weight_g": np.where(np.isnan(next_g), weight_g[:, -1], next_g) if np.isfinite(next_g).any() else None,
        "weighed_years": None if weighed.all() else years[weighed],
    }


def _tags(grid: _Grid, data: Data) -> Tags | None:
    tables, fleets = grid.tables, [fleet.name for fleet in data.fleets]
    if not tables.of("tag_releases", "tag_recoveries"):
        return None
    if absent := [table for table in TAG_TABLES if table not in tables.rows]:
        raise MseError(f"{grid.source}: tags need three tables, and `{absent[0]}` is missing. Add it.")
    for row in tables.of(*TAG_TABLES):
        if row["year"] not in grid.years:
            problem = f"{row['year']} is outside the data's years, {spans(grid.years)}."
            raise row.mistake("year", f"{problem} Add that year's catch, or remove the row.")
    releases = sorted(tables["tag_releases"], key=lambda row: (row["year"], grid.stocks.index(row["stock"])))
    groups = {(row["stock"], row["year"]): position for position, row in enumerate(releases)}
    scanned = grid.array("tag_scanning", "scanned_share", 0.0, fleet=fleets)
    recovered = grid.blank(0.0, len(groups), *scanned.shape)
    for row in tables["tag_recoveries"]:
        group = groups.get((row["release_stock"], row["release_year"]))
        if group is None:
            problem = f"`tag_releases` has no release in {row['release_stock']} in {row['release_year']}."
            raise row.mistake("release_year", f"{problem} Add it, or correct this row.")
        cell = (grid.stocks.index(row["stock"]), grid.years.index(row["year"]), fleets.index(row["fleet"]))
        recovered[group][cell] = row["recovered"]
        if row["recovered"]:
            _check_recovery(row, scanned[cell], data.catch_t[0][cell], tables)
    for row, found in zip(releases, recovered.sum(axis=(1, 2, 3)), strict=True):
        if found > row["released"]:
            raise row.mistake("released", f"{found:g} of these were recovered, more than released. Correct either.")
    return Tags(
        release_stock=np.array([grid.stocks.index(row["stock"]) for row in releases], dtype=np.int64),
        release_year=np.array([row["year"] for row in releases], dtype=np.int64),
        released=np.array([row["released"] for row in releases]),
        scanned_share=scanned,
        recovered=recovered[None],
    )


def _check_recovery(row: Row, scanned_share: float, catch_t: float, tables: Tables) -> None:
    fishery = f"{row['fleet']} in {row['stock']} in {row['year']}"
    if row["year"] < row["release_year"]:
        raise row.mistake("year", f"tags released in {row['release_year']} were found before then. Correct the year.")
    if not scanned_share:
        raise row.mistake("recovered", f"`tag_scanning` has nothing scanned for {fishery}. Add the share scanned.")
    if not catch_t:
        raise row.mistake("recovered", f"`catch` has no catch for {fishery}. Add it, or remove this row.")
    if row["year"] == row["release_year"]:
        tables.note("Some tags were recovered in the year of their release. Fits use those of later years only.")


def _frame(table: str, given: list[Row], stocks: tuple[str, ...]) -> "pd.DataFrame":
    """Every declared column, with NaN or None for gaps and for those left out."""
    import pandas as pd

    layout = LAYOUTS[table]

    def order(row: Row) -> list[Any]:
        return [stocks.index(row[key]) if key == "stock" else (row[key] is None, row[key]) for key in layout.keys]

    rows = sorted(given, key=order)
    columns = {}
    for column in layout.columns:
        values = [row[column.name] for row in rows]
        gaps_as_nan = column.kind != "name" and None in values
        columns[column.name] = np.array(values, dtype=float) if gaps_as_nan else values
    others = dict.fromkeys(name for row in given for name in row.values if name not in columns)
    return pd.DataFrame(columns | {name: [row[name] for row in rows] for name in others})
