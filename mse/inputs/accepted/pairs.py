"""A table of spawners and their recruits."""

from pathlib import Path

import numpy as np

from herring_common.arrays import Floats
from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.accepted.layouts import PAIRS
from mse.inputs.cells import name_key
from mse.inputs.folders import WORKBOOKS, stem
from mse.inputs.reading import Reading
from mse.inputs.rows import Tables, quoted
from mse.inputs.sheets import Sheet, text_sheet, workbook_sheets
from mse.inputs.tidy import read_table


def read_pairs(path: Path, stocks: tuple[str, ...], reading: Reading) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Spawners and recruits [pair, stock], in rising order and padded with NaN, and notes on their reading."""
    tables = Tables()
    read_table(_sheet(path, reading), "pairs", PAIRS, reading, tables)
    by_stock: dict[str, list[tuple[float, float]]] = {name_key(stock): [] for stock in stocks}
    is_alone = len(stocks) == len({name_key(row["stock"] or "") for row in tables["pairs"]}) == 1
    for row in tables["pairs"]:
        if row["stock"] is None and not is_alone:
            raise row.mistake("stock", f"there are several stocks, {', '.join(stocks)}. Add a column `stock`.")
        key = name_key(stocks[0] if is_alone else row["stock"])
        if key not in by_stock:
            raise row.mistake("stock", f"there is no stock {quoted(row['stock'])}. {suggest(row['stock'], stocks)}")
        by_stock[key].append((row["spawners_t"], row["recruits_millions"]))
    pairs = np.full((max(map(len, by_stock.values())), len(stocks), 2), np.nan)
    for at, own in enumerate(by_stock.values()):
        if not own:
            raise MseError(f"{path}: there is no pair for {quoted(stocks[at])}. Add its rows.")
        pairs[: len(own), at] = sorted(own)
    return pairs[..., 0], pairs[..., 1], tuple(tables.notes)


def _sheet(path: Path, reading: Reading) -> Sheet:
    if path.suffix.lower() not in WORKBOOKS:
        return text_sheet(path, reading.encoding)
    sheets = workbook_sheets(path)
    named = [sheet for name, sheet in sheets.items() if stem(name) == "pairs" or len(sheets) == 1]
    if not named:
        raise MseError(f'{path}: there are several sheets. Name the one to read "pairs".')
    return named[0]
