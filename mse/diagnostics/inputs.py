"""Everything that data can hold, in the words of their tables. `uses.py` says who reads each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herring_common.seasons import just_before
from mse.inputs.data import Data
from mse.inputs.method_tables import METHOD_TABLES


@dataclass(frozen=True)
class Input:
    words: str
    is_given: Callable[[Data], object]
    describes: bool = False  # it says what other numbers mean, so a method that ignores it misreads them


def _table(name: str, field: str) -> Input:
    return Input(f"the table `{name}`", lambda data: getattr(data, field) is not None)


def _column(table: str, column: str, is_given: Callable[[Data], object], *, describes: bool = True) -> Input:
    return Input(f"`{column}` in the table `{table}`", is_given, describes)


def _known(values: np.ndarray | None) -> bool:
    return values is not None and bool(np.isfinite(values).any())


def _any(rows: str, field: str, usual: object = None) -> Callable[[Data], bool]:
    return lambda data: any(getattr(row, field) != usual for row in getattr(data, rows))


def _raw_table(name: str) -> Input:
    return Input(f"the table `{name}`", lambda data: name in data.extra_tables)


# By the field of `Data`, `Fleet` or `Survey`, or the name of a raw table.
INPUTS = {
    "catch_t": Input("the table `catch`", lambda data: data.fleets),
    "index_t": Input("the table `index`", lambda data: _known(data.index_t)),
    "index_sd": _column("index", "sd", lambda data: _known(data.index_sd), describes=False),
    "age_counts": _table("ages", "age_counts"),
    "oldest_aged": Input("the age samples' own plus groups", lambda data: _known(data.oldest_aged), describes=True),
    "weight_g": _table("weights", "weight_g"),
    "next_weight_g": Input("next year's weights", lambda data: _known(data.next_weight_g)),
    "catch_weight_g": _column("weights", "catch_weight_g", lambda data: _known(data.catch_weight_g)),
    "maturity": _table("maturity", "maturity"),
    "yearly_maturity": _column("maturity", "year", lambda data: _known(data.yearly_maturity), describes=False),
    "natural_mortality": _table("natural_mortality", "natural_mortality"),
    "eggs_per_fish": _table("fecundity", "eggs_per_fish"),
    "catch_at_age_millions": _table("catch_at_age", "catch_at_age_millions"),
    "recruit_share": _table("trawl", "recruit_share"),
    "tac_t": Input("the table `advice`", lambda data: _known(data.tac_t)),
    "forecast_t": _column("advice", "forecast_t", lambda data: _known(data.forecast_t), describes=False),
    "tags": Input("the tables of tags", lambda data: data.tags),
    "spawning_time": _column("biology", "spawning_time", lambda data: data.spawning_time != 1),
    "Fleet.mortality_share": _column(
        "fleets", "mortality_share", _any("fleets", "mortality_share", 0), describes=False
    ),
    "Fleet.season": Input(
        "the seasons in the table `fleets`",
        lambda data: any(fleet.season not in (None, just_before(data.spawning_time)) for fleet in data.fleets),
        describes=True,
    ),
    "Fleet.catches": _column("fleets", "catches", _any("fleets", "catches", "mature")),
    "Fleet.selects_by_weight": _column(
        "fleets", "selects_by", _any("fleets", "selects_by_weight", False), describes=False
    ),
    "Fleet.free_selectivity": _column(
        "fleets", "selectivity", _any("fleets", "free_selectivity", False), describes=False
    ),
    "Survey.q": _column("surveys", "q", _any("surveys", "q"), describes=False),
    "Survey.timing": _column("surveys", "timing", _any("surveys", "timing")),
    "Survey.measures": _column("surveys", "measures", _any("surveys", "measures", "spawners")),
    "Survey.ages": Input("the ages that a survey sees", _any("surveys", "ages"), describes=True),
    "Survey.part_of": _column("surveys", "part_of", _any("surveys", "part_of")),
    "Survey.every_years": _column("surveys", "every_years", _any("surveys", "every_years"), describes=False),
    **{name: _raw_table(name) for name in METHOD_TABLES},
}
# A table that is named as unused stands for its columns.
PART_OF = {
    "index_sd": "index_t",
    "oldest_aged": "age_counts",
    "next_weight_g": "weight_g",
    "catch_weight_g": "weight_g",
    "yearly_maturity": "maturity",
    "forecast_t": "tac_t",
}
# Fields that only name, count or measure the others, or that the reader works out.
LABELS = frozenset(
    {"stocks", "years", "ages", "fleets", "surveys", "weighed_years", "extra_tables", "source", "notes", "caveats"}
    | {"format_1", "Fleet.name", "Survey.name", "Survey.series", "Survey.in_tonnes", "Survey.in_millions"}
)
