"""Which stocks, fleets and surveys the tables speak of. Rows leave here with every name filled in and spelt one way."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from herring_common.tables import suggest
from mse.inputs.cells import name_key
from mse.inputs.layouts import LAYOUTS, TAG_TABLES
from mse.inputs.rows import Row, Tables, quoted

ONLY_STOCK, ONLY_FLEET, ONLY_SURVEY = "stock", "fishery", "survey"
MAX_NAMES = 200
MAX_SHARED_ROWS = 500_000
BIOLOGY_AT_AGE = ("weights", "maturity", "natural_mortality", "fecundity")  # with no stock, these hold for every one


def stock_columns(table: str) -> list[str]:
    return [key for key in LAYOUTS[table].keys if key in ("stock", "release_stock")]


def names_in(rows: Iterable[Row], column: str) -> list[str]:
    """In the order in which they first appear, as first spelt."""
    names: dict[str, str] = {}
    for row in rows:
        if row[column] is not None:
            names.setdefault(name_key(row[column]), row[column])
            if len(names) > MAX_NAMES:
                raise row.mistake(column, f"there are over {MAX_NAMES} names. Check that this is the right column.")
    return list(names.values())


def settle_stocks(tables: Tables) -> tuple[str, ...]:
    by_stock = [table for table in LAYOUTS if stock_columns(table) and tables[table]]
    defining = [table for table in by_stock if table not in TAG_TABLES]
    stocks = names_in(tables.of(*defining), "stock") or names_in(tables.of(*by_stock), "stock")[:1] or [ONLY_STOCK]
    named = {table: {name_key(name) for name in names_in(tables[table], "stock")} for table in defining}
    for table in by_stock:
        others = [names for other, names in named.items() if names and other != table]
        if others and table in defining:
            _check_known_elsewhere(tables[table], table, stocks, set().union(*others))
        if table in BIOLOGY_AT_AGE:
            if len(stocks) * sum(row["stock"] is None for row in tables[table]) > MAX_SHARED_ROWS:
                raise tables[table][0].mistake("stock", "there are too many rows to share. Add a column `stock`.")
            tables.rows[table] = [copy for row in tables[table] for copy in _for_each_stock(row, stocks)]
        for column in stock_columns(table):
            _settle(tables[table], column, stocks, "stock")
    return tuple(stocks)


def _check_known_elsewhere(rows: list[Row], table: str, stocks: list[str], elsewhere: set[str]) -> None:
    for row in rows:
        if row["stock"] is not None and name_key(row["stock"]) not in elsewhere:
            known = ", ".join(stock for stock in stocks if name_key(stock) in elsewhere)
            raise row.mistake(
                "stock",
                f"the stock {quoted(row['stock'])} is in `{table}` only; the other tables have {known}. "
                "Correct its name, add it to them, or remove its rows.",
            )


def _for_each_stock(row: Row, stocks: list[str]) -> list[Row]:
    return [row] if row["stock"] else [replace(row, values=row.values | {"stock": stock}) for stock in stocks]


def _settle(rows: list[Row], column: str, names: Sequence[str], what: str, otherwise: str = "") -> None:
    """Give each row one of `names`. A column that was left out stands for the only one."""
    spelling = {name_key(name): name for name in names}
    for row in rows:
        if row[column] is None and len(names) != 1:
            choice = f"there are several: {', '.join(names)}" if names else "the data have none"
            raise row.mistake(column, f"no {what} is named, and {choice}. Add a column `{column}`.")
        name = names[0] if row[column] is None else spelling.get(name_key(row[column]))
        if name is None:
            remedy = f"{suggest(row[column], names)} " if names else ""
            raise row.mistake(column, f"there is no {what} {quoted(row[column])}. {remedy}{otherwise}".strip())
        row.values[column] = name


def settle_gears(tables: Tables) -> tuple[list[str], list[str]]:
    """The names of the fleets and of the surveys, as they are first listed."""
    surveys = _listed(tables, "surveys", "index", "survey") or ([ONLY_SURVEY] if tables["index"] else [])
    fleets = _listed(tables, "fleets", "catch", "fleet") or (_only_fleet(tables, surveys) if tables["catch"] else [])
    _settle(tables.of("surveys", "index"), "survey", surveys, "survey", "If it is another, add it to `surveys`.")
    _settle(tables.of("fleets", "catch"), "fleet", fleets, "fleet", "If it is another, add it to `fleets`.")
    _settle(tables.of("tag_scanning", "tag_recoveries"), "fleet", fleets, "fleet", "Tags need their fleet's catch.")
    _settle_samplers(tables, fleets, surveys)
    return fleets, surveys


def _listed(tables: Tables, listing: str, table: str, column: str) -> list[str]:
    return names_in(tables[listing] or tables[table], column)


def _only_fleet(tables: Tables, surveys: list[str]) -> list[str]:
    """A catch with no fleet column belongs to the one fleet that other tables name."""
    named = names_in(tables.of("ages", "tag_scanning"), "fleet")
    lower = [name_key(survey) for survey in surveys]
    others = [name for name in named if not difflib.get_close_matches(name_key(name), lower, cutoff=0.8)]
    if len(others) != 1:
        return [ONLY_FLEET]
    tables.note(f"`catch` names no fleet, so it was taken as that of {quoted(others[0])}.")
    return others


def _settle_samplers(tables: Tables, fleets: list[str], surveys: list[str]) -> None:
    unnamed = [row for row in tables["ages"] if row["fleet"] is None]
    if unnamed:
        _settle(unnamed, "fleet", fleets or surveys, "fleet or survey")
        if fleets and surveys:
            tables.note("`ages` names no fleet or survey, so its samples were taken as coming from the catch.")
    remedy = "If it is another, add it to `fleets` or `surveys`."
    _settle(tables["ages"], "fleet", fleets + surveys, "fleet or survey", remedy)
    both = {name_key(name) for name in fleets} & {name_key(name) for name in surveys}
    for row in tables["ages"]:
        if name_key(row["fleet"]) in both:
            raise row.mistake("fleet", f"{quoted(row['fleet'])} is both a fleet and a survey. Rename one of them.")
