"""Data as tidy tables: the way back from arrays to rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.inputs.data import Data, Fleet, Survey
from mse.inputs.layouts import LAYOUTS

Columns = dict[str, np.ndarray]  # whole numbers with gaps are a masked array


def data_frames(data: Data) -> dict[str, pd.DataFrame]:
    """One replicate's tables by name, as they are written. An unknown catch is NaN."""
    return {table: _frame(columns) for table, columns in table_columns(data).items()}


def _frame(columns: Columns) -> pd.DataFrame:
    gapped = {name: pd.array(one.tolist(), dtype="Int64") for name, one in columns.items() if np.ma.isMaskedArray(one)}
    return pd.DataFrame(columns | gapped)


def table_columns(data: Data) -> dict[str, Columns]:
    """The same as plain arrays, which are quick enough to make for every call to a function in R."""
    if data.replicates != 1:
        raise ValueError("the tables are those of one replicate: pick it with Data.replicate")
    fleets = [fleet.name for fleet in data.fleets]
    yearly, frames = {"stock": data.stocks, "year": data.years}, {}
    if fleets:
        frames["catch"] = _long(
            yearly | {"fleet": fleets}, keep=np.ones(data.catch_t.shape, bool), catch_t=data.catch_t
        )
        frames["fleets"] = _listing([_fleet_row(fleet) for fleet in data.fleets], "mortality_share", "selects_by")
    if data.surveys:
        frames |= _surveys(data, yearly)
    if data.age_counts is not None:
        frames["ages"] = _ages(data, data.age_counts, yearly)
    frames |= _biology(data)
    if data.catch_at_age_millions is not None:
        frames["catch_at_age"] = _long(yearly | {"age": data.ages}, numbers_millions=data.catch_at_age_millions)
    if data.recruit_share is not None:
        frames["trawl"] = _long(yearly, recruit_share=data.recruit_share)
    advice = {name: values for name in ("tac_t", "forecast_t") if (values := getattr(data, name)) is not None}
    if advice:
        frames["advice"] = _long(yearly, **advice)
    return frames | _tags(data, yearly | {"fleet": fleets}) | _method_tables(data)


def _long(axes: dict[str, Any], *, keep: Any = None, **arrays: Floats) -> Columns:
    """A row for each cell to `keep`: by default, those in which any array has a value."""
    shape = tuple(map(len, axes.values()))
    columns = {name: array.ravel() for name, array in arrays.items()}
    kept = np.flatnonzero(~np.isnan(list(columns.values())).all(axis=0) if keep is None else keep)
    places = zip(axes.items(), np.unravel_index(kept, shape) if len(kept) else [kept] * len(shape), strict=True)
    keys = {name: np.asarray(labels)[at] for (name, labels), at in places}
    return keys | {name: values[kept] for name, values in columns.items()}


def _listing(rows: list[dict[str, Any]], *always: str) -> Columns:
    """Without the columns that no row fills."""
    names = [name for name in rows[0] if name in always or any(row[name] is not None for row in rows)]
    return {name: _column([row[name] for row in rows]) for name in names}


def _column(values: list[Any]) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array(values, dtype=object)
    return np.array(values, dtype=float if None in values else None)


def _fleet_row(fleet: Fleet) -> dict[str, Any]:
    start, end = fleet.season or (None, None)
    return {
        "fleet": fleet.name,
        "mortality_share": None if fleet.season else fleet.mortality_share,
        "selects_by": "weight" if fleet.selects_by_weight else "age",
        "start": start,
        "end": end,
        "catches": None if fleet.catches == "mature" else fleet.catches,
        "selectivity": "free" if fleet.free_selectivity else None,
    }


def _survey_row(survey: Survey) -> dict[str, Any]:
    first, last = (None, None) if survey.series or not survey.ages else survey.ages
    return {
        "survey": survey.series or survey.name,
        "q": survey.q,
        "timing": survey.timing,
        "measures": None if survey.measures == "spawners" and not survey.series else survey.measures,
        "first_age": first,
        "last_age": last,
        "every_years": survey.every_years,
        "part_of": survey.part_of,
    }


def _as_written(survey: Survey, data: Data) -> Survey:
    """The ages of an index share a row of `surveys`. If they differ in more than age, each is its own survey."""
    alike = all(_survey_row(other) == _survey_row(survey) for other in data.surveys if other.series == survey.series)
    return survey if alike else replace(survey, series=None)


def _surveys(data: Data, yearly: dict[str, Any]) -> dict[str, Columns]:
    surveys = [_as_written(survey, data) for survey in data.surveys]
    units = np.array([survey.unit for survey in surveys])
    # An index of 0, from a stock that has died out, has no logarithm, and is written as not surveyed.
    seen = data.index_t > 0
    columns = {
        f"index_{unit}": np.where(seen & (units == unit), data.index_t, np.nan)
        for unit in ("t", "millions", "relative")
        if unit in units
    }
    index = _long(yearly | {"survey": range(len(surveys))}, **columns, sd=np.where(seen, data.index_sd, np.nan))
    positions = index["survey"].astype(int)
    index["survey"] = np.array([survey.series or survey.name for survey in surveys])[positions]
    if any(survey.series for survey in surveys):
        spans = [survey.ages if survey.series and survey.ages else (None, None) for survey in surveys]
        ages = _age_column([spans[at][0] for at in positions], [spans[at][0] != spans[at][1] for at in positions])
        index = {key: index[key] for key in ("stock", "year", "survey")} | {"age": ages} | index
    rows = {row["survey"]: row for row in map(_survey_row, surveys)}
    return {"index": index, "surveys": _listing(list(rows.values()), "q", "timing")}


def _age_column(ages: Any, plus: Any) -> np.ndarray:
    """Numbers, unless a plus group that is younger than the data's must be written as 6+."""
    if not np.any(plus):
        whole = np.array([-1 if age is None else age for age in ages], dtype=int)
        return np.ma.masked_less(whole, 0) if None in ages else whole
    pairs = zip(ages, plus, strict=True)
    return np.array([age if age is None else f"{age}{'+' if marked else ''}" for age, marked in pairs], dtype=object)


def _ages(data: Data, counts: Floats, yearly: dict[str, Any]) -> Columns:
    oldest = np.full(counts.shape[:-1], np.nan) if data.oldest_aged is None else data.oldest_aged
    plus = (data.ages == oldest[..., None]) & (data.ages < data.ages[-1])
    keep = counts.any(axis=-1, keepdims=True) & ~(data.ages > oldest[..., None])
    counts = np.where(plus, counts[..., ::-1].cumsum(axis=-1)[..., ::-1], counts)
    samplers = [fleet.name for fleet in data.fleets] + [survey.name for survey in data.surveys]
    frame = _long(yearly | {"fleet": samplers, "age": data.ages}, keep=keep, count=counts)
    return frame | {"age": _age_column(frame["age"].tolist(), plus[keep])} if plus.any() else frame


def _biology(data: Data) -> dict[str, Columns]:
    frames, axes = {}, {"stock": data.stocks, "year": data.years, "age": data.ages}
    if data.weight_g is not None:
        frames["weights"] = _weights(data, data.weight_g[0])
    if data.yearly_maturity is not None:
        frames["maturity"] = _long(axes, maturity=data.yearly_maturity)
    elif data.maturity is not None:
        frames["maturity"] = _long({"stock": data.stocks, "age": data.ages}, maturity=data.maturity)
    if data.natural_mortality is not None:
        frames["natural_mortality"] = _long(axes, m=data.natural_mortality)
    if data.eggs_per_fish is not None:
        frames["fecundity"] = _long(axes, eggs_per_fish=data.eggs_per_fish)
    if data.spawning_time != 1:
        frames["biology"] = {"spawning_time": np.array([data.spawning_time])}
    return frames


def _weights(data: Data, weight_g: Floats) -> Columns:
    weighed = np.isin(data.years, data.years if data.weighed_years is None else data.weighed_years)
    following_g = np.full_like(weight_g[:, :1], np.nan)
    next_g = following_g if data.next_weight_g is None else data.next_weight_g[:, None]
    columns = {"weight_g": np.hstack([np.where(weighed[:, None], weight_g, np.nan), next_g])}
    if data.catch_weight_g is not None:
        columns["catch_weight_g"] = np.hstack([data.catch_weight_g[0], following_g])
    return _long({"stock": data.stocks, "year": np.append(data.years, data.years[-1] + 1), "age": data.ages}, **columns)


def _tags(data: Data, axes: dict[str, Any]) -> dict[str, Columns]:
    if (tags := data.tags) is None:
        return {}
    stocks = np.array(data.stocks)[tags.release_stock]
    found = _long({"group": range(len(stocks))} | axes, recovered=np.where(tags.recovered > 0, tags.recovered, np.nan))
    groups = found.pop("group").astype(int)
    found = {"release_stock": stocks[groups], "release_year": tags.release_year[groups]} | found
    return {
        "tag_releases": {"stock": stocks, "year": tags.release_year, "released": tags.released},
        "tag_scanning": _long(axes, scanned_share=np.where(tags.scanned_share > 0, tags.scanned_share, np.nan)),
        "tag_recoveries": found,
    }


def _method_tables(data: Data) -> dict[str, Columns]:
    frames = {}
    for table, frame in data.extra_tables.items():
        optional = [column.name for column in LAYOUTS[table].columns if column.optional and column.name in frame]
        kept = (name for name in frame if name not in optional or frame[name].notna().any())
        frames[table] = {name: frame[name].infer_objects().to_numpy() for name in kept}
    return frames
