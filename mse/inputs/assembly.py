"""Check the tables against each other, and make them into Data."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import MseError
from mse.inputs.axes import OBSERVATIONS, keep_years, settle_ages, settle_years
from mse.inputs.biology import StatedMaturity, biology_at_age
from mse.inputs.data import Data, Tags
from mse.inputs.fleets import read_fleets
from mse.inputs.grid import Grid
from mse.inputs.layouts import LAYOUTS, TAG_TABLES
from mse.inputs.method_tables import METHOD_TABLES
from mse.inputs.names import BIOLOGY_AT_AGE, settle_gears, settle_stocks
from mse.inputs.order import in_fixed_order
from mse.inputs.rows import Row, Tables, check_unique, spans
from mse.inputs.samples import age_counts, catch_at_age, oldest_aged, settle_plus_groups
from mse.inputs.surveys import read_surveys

if TYPE_CHECKING:
    import pandas as pd


def assemble(tables: Tables, source: str, maturity: StatedMaturity = None) -> Data:
    """As the present format reads them: no order of rows counts, but those of the stocks and of `fleets`."""
    stocks = settle_stocks(tables)
    years = settle_years(tables, source)
    for table in (*OBSERVATIONS, "advice", *BIOLOGY_AT_AGE):
        keep_years(tables, table, range(years.start, years.stop + (table == "weights")))
    fleet_names, survey_names = settle_gears(tables)
    grid = Grid(tables=tables, source=source, stocks=stocks, years=years, ages=settle_ages(tables))
    settle_plus_groups(grid)
    for table, rows in tables.rows.items():
        check_unique(rows, LAYOUTS[table])
    spawning_time = tables["biology"][0]["spawning_time"] if tables["biology"] else 1.0
    fleets, surveys = read_fleets(tables, fleet_names, spawning_time), read_surveys(grid, survey_names)
    survey_names = [survey.name for survey in surveys]
    if fleets:
        _note_closed_years(grid)
    data = Data(
        stocks=stocks,
        years=np.array(years, dtype=np.int64),
        ages=np.array(grid.ages, dtype=np.int64),
        fleets=fleets,
        surveys=surveys,
        spawning_time=spawning_time,
        catch_t=grid.array("catch", "catch_t", 0.0, fleet=fleet_names)[None],
        index_t=grid.array("index", "index_t", np.nan, survey=survey_names)[None],
        index_sd=grid.array("index", "sd", np.nan, survey=survey_names)[None],
        age_counts=age_counts(grid, fleet_names + survey_names),
        oldest_aged=oldest_aged(grid, fleet_names + survey_names),
        catch_at_age_millions=catch_at_age(grid),
        recruit_share=grid.optional("trawl", "recruit_share", np.nan),
        tac_t=grid.optional("advice", "tac_t", np.nan),
        forecast_t=grid.optional("advice", "forecast_t", np.nan),
        extra_tables={table: _frame(table, tables[table], stocks) for table in METHOD_TABLES if tables[table]},
        source=source,
        caveats=tuple(tables.caveats),
        **biology_at_age(grid, maturity),
    )
    tags = _tags(grid, data)
    _note_doubtful_units(data, tables)
    return in_fixed_order(replace(data, tags=tags, notes=tuple(tables.notes)), fleets_listed=bool(tables["fleets"]))


def _note_closed_years(grid: Grid) -> None:
    given = {(row["stock"], row["year"]) for row in grid.tables["catch"]}
    for stock in grid.stocks:
        if closed := [year for year in grid.years if (stock, year) not in given]:
            grid.tables.note(f"{stock} has no catch row for {spans(closed)}: taken as closed.")


def _note_doubtful_units(data: Data, tables: Tables) -> None:
    if data.weight_g is not None and data.weight_g.max() < 1:
        tables.note("Every weight is under 1 g. If they are kilograms, name the column weight_kg.")
    index_t = np.nan_to_num(data.index_t[0][..., [survey.in_tonnes for survey in data.surveys]])
    for stock, catch_t, largest_t in zip(
        data.stocks, np.nan_to_num(data.catch_t[0]), index_t.max(axis=(1, 2), initial=0), strict=True
    ):
        if largest_t and catch_t.any() and not 1 / 500 < catch_t.max() / largest_t < 50:
            tables.note(
                f"{stock}'s largest catch is {catch_t.max():g} t and its largest index {largest_t:g} t. "
                "Check the units in the columns' names."
            )


def _tags(grid: Grid, data: Data) -> Tags | None:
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
        keys = [stocks.index(row[key]) if key == "stock" else (row[key] is None, row[key]) for key in layout.keys]
        return keys + [(row[name] is None, row[name]) for name in sorted(row.values)]  # for rows that share their keys

    rows = sorted(given, key=order)
    columns = {}
    for column in layout.columns:
        values = [row[column.name] for row in rows]
        gaps_as_nan = column.kind != "name" and None in values
        columns[column.name] = np.array(values, dtype=float) if gaps_as_nan else values
    others = dict.fromkeys(name for row in given for name in row.values if name not in columns)
    return pd.DataFrame(columns | {name: [row[name] for row in rows] for name in others})
