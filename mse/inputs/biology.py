"""Weights, maturity, natural mortality and fecundity, at age and by year."""

from typing import Any

import numpy as np

from herring_common.arrays import Flags, Floats
from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.data import recent_mean
from mse.inputs.grid import Grid
from mse.inputs.rows import quoted, spans

StatedMaturity = list[float] | dict[str, list[float]] | None


def biology_at_age(grid: Grid, maturity: StatedMaturity) -> dict[str, Any]:
    """Fields of `Data`."""
    fields = _maturity(grid, maturity) | _weights(grid)
    for name, table, column in (
        ("natural_mortality", "natural_mortality", "m"),
        ("eggs_per_fish", "fecundity", "eggs_per_fish"),
    ):
        if grid.tables[table] and grid.ages:
            fields[name] = _filled(grid, table, _given(grid, table, column)[:, :-1], table.replace("_", " "))[None]
        elif grid.tables[table]:
            grid.tables.note(f"The data have no ages, so `{table}` was left out.")
    return fields


def _given(grid: Grid, table: str, column: str) -> Floats:
    """[stock, year and the year after, age], with gaps. A row with no year or no age holds where there is no other."""
    stated = grid.array(table, column, np.nan, year=[None, *grid.years, grid.years.stop], age=[None, *grid.ages])
    stated = np.where(np.isnan(stated[..., 1:]), stated[..., :1], stated[..., 1:])
    given = stated[:, 1:]
    given[:, :-1] = np.where(np.isnan(given[:, :-1]), stated[:, :1], given[:, :-1])
    return given


def _filled(grid: Grid, table: str, given: Floats, what: str) -> Floats:
    """[stock, year, age]. A gap lies on the line between the years on either side, or takes the nearest at an end."""
    years, known, filled = np.array(grid.years), np.isfinite(given), given.copy()
    _check_every_age(grid, table, known.any(axis=1))
    for stock, age in np.argwhere(~known.all(axis=1)):
        measured = known[stock, :, age]
        filled[stock, :, age] = np.interp(years, years[measured], given[stock, measured, age])
    for name, whole in zip(grid.stocks, np.atleast_2d(known.all(axis=-1)), strict=True):
        if not whole.all():
            grid.tables.note(f"{name} lacks {what} in {spans(years[~whole])}: filled from the years on either side.")
    return filled


def _check_every_age(grid: Grid, table: str, known: Flags | np.bool) -> None:
    """`known` is [stock, age]."""
    for stock, flags in zip(grid.stocks, np.atleast_2d(known), strict=True):
        if not flags.all():
            file = next((row for row in grid.tables[table] if row["stock"] == stock), grid.tables[table][0]).file
            raise MseError(
                f"{file}: `{table}` has no value for {stock} at age {spans(np.array(grid.ages)[~flags])}. "
                f"Give one for each of the data's ages, {spans(grid.ages)}."
            )


def _maturity(grid: Grid, stated: StatedMaturity) -> dict[str, Any]:
    if not stated and not grid.tables["maturity"]:
        return {}
    by_year = any(row["year"] is not None for row in grid.tables["maturity"])
    if by_year:
        given = _given(grid, "maturity", "maturity")[:, :-1]
    else:
        given = grid.array("maturity", "maturity", np.nan, year=[None], age=grid.ages)
    for stock, shares in (dict.fromkeys(grid.stocks, stated) if isinstance(stated, list) else stated or {}).items():
        _check_stated(grid, stock, shares)
        given[grid.stocks.index(stock)] = shares
        grid.tables.note("Maturity is that of reading.maturity, in place of the data's.")
    if not grid.tables["maturity"] and np.isnan(given).any():
        raise MseError(f"reading.maturity: a stock is left out. Give a list for each of {', '.join(grid.stocks)}.")
    yearly = _filled(grid, "maturity", given, "maturity")
    if (yearly == yearly[:, :1]).all():
        return {"maturity": yearly[:, 0]}
    return {"maturity": recent_mean(yearly), "yearly_maturity": yearly[None]}


def _check_stated(grid: Grid, stock: str, shares: list[float]) -> None:
    if stock not in grid.stocks:
        raise MseError(f"reading.maturity: there is no stock {quoted(stock)}. {suggest(stock, grid.stocks)}")
    if len(shares) != len(grid.ages):
        ages = f"the ages {spans(grid.ages)}" if grid.ages else "no ages"
        raise MseError(f"reading.maturity: it has {len(shares)} values, and the data have {ages}. Give one for each.")


def _weights(grid: Grid) -> dict[str, Any]:
    if not grid.tables["weights"]:
        return {}
    given_g = _given(grid, "weights", "weight_g")
    weight_g, next_g = _filled(grid, "weights", given_g[:, :-1], "weights"), given_g[:, -1]
    if np.isfinite(next_g).any() and np.isnan(next_g).any():
        grid.tables.note(f"Weights missing for {grid.years.stop} were taken from the year before.")
    weighed = np.isfinite(given_g[:, :-1]).any(axis=(0, 2))
    return {
        "weight_g": weight_g[None],
        "next_weight_g": np.where(np.isnan(next_g), weight_g[:, -1], next_g) if np.isfinite(next_g).any() else None,
        "weighed_years": None if weighed.all() else np.array(grid.years, dtype=np.int64)[weighed],
        "catch_weight_g": _catch_weights(grid, weight_g),
    }


def _catch_weights(grid: Grid, stock_g: Floats) -> Floats | None:
    given_g = _given(grid, "weights", "catch_weight_g")
    if np.isfinite(given_g[:, -1]).any():
        grid.tables.note(f"The catch weights of {grid.years.stop} are outside the data's years, and were left out.")
    given_g = given_g[:, :-1]
    never = np.isnan(given_g).all(axis=1, keepdims=True)
    if never.all():
        return None
    for stock, flags in zip(grid.stocks, np.asarray(never)[:, 0], strict=True):
        if flags.any():
            ages = spans(np.array(grid.ages)[flags])
            grid.tables.note(f"{stock} has no catch weight at age {ages}: the stock's weight stands in.")
    return _filled(grid, "weights", np.where(never, stock_g, given_g), "catch weights")[None]
