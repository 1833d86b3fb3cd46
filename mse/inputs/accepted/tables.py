"""An assessment's estimates, from a folder or a workbook of tables."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from herring_common.arrays import Floats, Integers
from mse.errors import MseError
from mse.inputs.accepted.arrays import ANY, UNKNOWN, Gathered, positions_in, unknown_key
from mse.inputs.accepted.estimates import AXES, Accepted, Estimates, labels_of
from mse.inputs.accepted.layouts import LAYOUTS, PLACES
from mse.inputs.accepted.long_tables import LONG_BYTES, ROW, LongFile, frame_of
from mse.inputs.cells import name_key
from mse.inputs.data import Data
from mse.inputs.folders import read_named, stem, text_files
from mse.inputs.reading import Reading
from mse.inputs.rows import Tables, quoted
from mse.inputs.sheets import Sheet, workbook_sheets

HISTORY = ("numbers_millions", "fishing_mortality", "mortality")
SHARED = ("unfished_weight_g", "unfished_maturity")  # the operating model has one for all its replicates
KINDS = ("recruitment", "mortality")  # the columns of `parameters` that name a kind


@dataclass(frozen=True, kw_only=True)
class TabledRun(Accepted):
    estimates: Estimates

    def given(self, positions: Integers) -> Estimates:
        return {name: values[positions] if len(values) > 1 else values for name, values in self.estimates.items()}


def read_estimates(path: Path, data: Data, reading: Reading, source: str) -> TabledRun:
    found: dict[str, Path | Sheet] = dict(text_files(path) if path.is_dir() else workbook_sheets(path))
    long = {
        name: LongFile(file, reading)
        for name, file in found.items()
        if stem(name) in LAYOUTS and isinstance(file, Path) and file.stat().st_size > LONG_BYTES
    }
    tables = read_named(path, found | {name: file.head() for name, file in long.items()}, LAYOUTS, reading)
    for table in ("numbers", "fishing_mortality"):
        if not tables[table]:
            raise MseError(
                f"{path}: there is no table `{table}` with rows, and no report of iSCAM's (.rep). "
                f"Name a file or sheet after it: {table}.csv. For a fit of SAM's, `mse init --sam export.R` says how."
            )
    collector, rest = _Collector(data, tables), {stem(name): file for name, file in long.items()}
    for table in [table for table in LAYOUTS if tables[table]]:
        rows, layout = tables[table], LAYOUTS[table]
        further = rest[table].rest(table, layout, tables) if table in rest else ()
        collector.add(table, rows[0].file, itertools.chain([frame_of(rows, layout)], further))
    collector.complete(path)
    return TabledRun(
        source=source,
        model="tables of estimates",
        data=data,
        draws=max(len(collector.draws), 1),
        curve=collector.kinds.get("recruitment"),
        mortality_kind=collector.kinds.get("mortality"),
        notes=tuple(tables.notes),
        caveats=tuple(tables.caveats),
        traces=_traces(collector.estimates, data),
        estimates=collector.estimates,
    )


def _traces(estimates: Estimates, data: Data) -> dict[str, Floats]:
    last_t = (estimates["numbers_millions"][:, :, -1] * (1 if data.weight_g is None else data.weight_g[:, :, -1])).sum(
        -1
    )
    traces = {"the last biomass": last_t, "B0": estimates.get("b0_t", last_t[:1])}
    return {name: np.nansum(values, axis=-1) for name, values in traces.items() if len(values) > 1}


class _Collector:
    def __init__(self, data: Data, remarks: Tables) -> None:
        self._data, self._labels, self._note = data, labels_of(data), remarks.note
        self._gathered: dict[str, Gathered] = {}
        self._stocks_named: dict[str, str] = {}
        self._draws_file = ""
        self.draws: Integers = np.array([], dtype=np.int64)
        self.estimates: Estimates = {}
        self.kinds: dict[str, str] = {}

    def add(self, table: str, file: str, frames: Iterable[pd.DataFrame]) -> None:
        columns = {
            name: Gathered(file, column, ("stock", *AXES[name]), self._labels)
            for name, (own, column) in PLACES.items()
            if own == table
        }
        for frame in frames:
            frame, positions = self._located(table, file, frame)
            self._take_kinds(file, frame)
            for gathered in columns.values():
                gathered.add(frame["draw"].to_numpy(), positions, frame[gathered.column].to_numpy())
        for name, gathered in columns.items():
            self._agree_on_draws(file, gathered.draws())
            self._check_names(name, gathered)
            if (values := gathered.array(self.draws)) is not None:
                self.estimates[name], self._gathered[name] = values, gathered

    def _located(self, table: str, file: str, frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Integers]]:
        """The rows that are used, and where each lies along the data's axes."""
        positions = {axis: positions_in(frame[axis], self._labels[axis]) for axis in LAYOUTS[table].keys[1:]}
        self._stocks_named |= {name_key(name): name for name in frame["stock"].cat.categories}
        if len(self._data.stocks) == len(self._stocks_named) == 1:  # the only stock, under whatever name
            positions["stock"][:] = 0
        unused = positions["stock"] == UNKNOWN
        if "year" in frame and (next_year := (frame["year"] == self._data.years[-1] + 1).to_numpy()).any():
            unused = unused | next_year
            self._note(
                f"The rows of `{table}` for {self._data.years[-1] + 1} were not used. The data end in "
                f"{self._data.years[-1]}, whose F and M bring the numbers to the first projected year."
            )
        for axis, at in positions.items():
            if (unknown := (at == UNKNOWN) & ~unused).any():
                raise unknown_key(file, frame[unknown], axis, self._labels)
        if table == "parameters":
            lost = (
                frame[["q", "sd"]].notna().any(axis=1) & (positions["survey"] == ANY) & (len(self._data.surveys) != 1)
            )
            for row in frame[ROW][lost][:1]:
                raise MseError(f"{file}, row {row}: `q` and `sd` are a survey's. Name it in a column `survey`.")
        return (
            (frame[~unused], {axis: at[~unused] for axis, at in positions.items()})
            if unused.any()
            else (frame, positions)
        )

    def _take_kinds(self, file: str, frame: pd.DataFrame) -> None:
        for column in set(KINDS) & set(frame):
            for kind in frame[column].dropna().unique():
                spelt = re.sub(r"[\s_–]+", "-", kind.casefold())
                if self.kinds.setdefault(column, spelt) != spelt:
                    raise MseError(f"{file}: the column `{column}` names several kinds. Give the same in every row.")

    def _agree_on_draws(self, file: str, draws: Integers) -> None:
        if not len(self.draws):
            self.draws, self._draws_file = draws, file
        elif len(draws) and not np.array_equal(draws, self.draws):
            raise MseError(
                f"{file}: it has {len(draws):,} draws, and {self._draws_file} has {len(self.draws):,}; only one of "
                f"them has draw {np.setxor1d(draws, self.draws)[0]}. One is cut short, or they are of different runs. "
                "Write all the tables again from one run."
            )

    def _check_names(self, name: str, gathered: Gathered) -> None:
        if name in HISTORY[:2] and len(self._data.stocks) > 1 and False in gathered.names("stock"):
            stocks = ", ".join(self._data.stocks)
            raise MseError(f"{gathered.file}: the data have several stocks, {stocks}. Add a column `stock`.")

    def complete(self, path: Path) -> None:
        """Fill in what the data give, and refuse a history with holes."""
        data, named = self._data, self._stocks_named
        if len(data.stocks) > 1 or len(named) > 1:
            for stock in [stock for stock in data.stocks if name_key(stock) not in named]:
                raise MseError(
                    f"{path}: the tables have no stock {quoted(stock)}, only {', '.join(named.values())}. "
                    "Name the stocks as the data do."
                )
            if others := [name for key, name in named.items() if key not in map(name_key, data.stocks)]:
                self._note(f"The estimates of {', '.join(others)} were not used here.")
        for name in HISTORY[:2]:
            if name not in self.estimates:
                raise MseError(f"{path}: `{PLACES[name][0]}` has no row for the data's years. Give those of this run.")
        if "mortality" not in self.estimates and data.natural_mortality is None:
            raise MseError(f"{path}: neither these tables nor the data give M. Add the table `natural_mortality`.")
        self._spread_fishing()
        for name, gathered in self._gathered.items():
            self._check_whole(name, gathered)
        if data.natural_mortality is not None:
            if "mortality" in self.estimates:
                self._note(
                    "The history's M is that of these tables, and not the data's in the table `natural_mortality`."
                )
            self.estimates.setdefault("mortality", data.natural_mortality)

    def _spread_fishing(self) -> None:
        f, catch_t = self.estimates["fishing_mortality"], self._data.catch_t[..., None]
        if f.shape[3] < catch_t.shape[3]:
            self._note("`fishing_mortality` names no fleet, so each year's F was shared among them as their catch was.")
            known_t = np.nan_to_num(catch_t)
            usual_t = known_t.sum(axis=2, keepdims=True) + 1e-300
            known_t = np.where(known_t.any(axis=3, keepdims=True), known_t, usual_t)
            shares = known_t / known_t.sum(axis=3, keepdims=True)
            f = np.where(shares > 0, f * shares, 0.0)
        absent = np.isnan(f).all(axis=-1, keepdims=True) & (catch_t == 0)
        np.copyto(f, 0.0, where=absent)
        self.estimates["fishing_mortality"] = f

    def _check_whole(self, name: str, gathered: Gathered) -> None:
        """The history has every cell. Any other estimate is whole in all draws and ages, or absent from all."""
        values = self.estimates[name]
        missing = np.isnan(values)
        if name == "spawning_t":
            return
        if name not in HISTORY:
            along = (0, -1) if AXES[name][-1:] in (("age",), ("to_stock",)) else (0,)
            missing &= ~missing.all(axis=along, keepdims=True)
        if missing.any():
            place = gathered.place(np.unravel_index(missing.argmax(), missing.shape), missing.shape, self.draws)
            raise MseError(
                f"{gathered.file}: there is no `{gathered.column}` for {place} ({missing.sum():,} values are missing). "
                "The file is cut short, or its years and ages are not the data's. Write it again, for all of them."
            )
        if name == "numbers_millions" and (empty := values[..., 0] <= 0).any():
            place = gathered.place([*np.argwhere(empty)[0], 0], values.shape, self.draws)
            raise MseError(f"{gathered.file}: there are no recruits in {place}. Give a number above 0.")
        if name in SHARED and (np.nan_to_num(values) != np.nan_to_num(values[:1])).any():
            raise MseError(
                f"{gathered.file}: `{gathered.column}` differs between the draws, which must share it. "
                "Give the same in each, such as their mean."
            )
        if name == "movement":
            _check_movement(gathered.file, values)


def _check_movement(file: str, shares: Floats) -> None:
    totals = shares.sum(axis=-1)
    if not np.allclose(totals, 1, atol=0.002):
        raise MseError(f"{file}: the shares from each stock, to every stock and itself, must sum to 1. Correct them.")
    shares /= totals[..., None]
