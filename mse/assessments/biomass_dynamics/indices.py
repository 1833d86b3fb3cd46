"""Indices worked out from raw tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse.assessments.biomass_dynamics.keys import DynamicsKeys
from mse.assessments.biomass_dynamics.tagging import (
    MONTHLY_TAG_SURVIVAL,
    PETERSEN_TAG_SURVIVAL,
    monthly_tag_model,
    petersen,
)
from mse.errors import MseError
from mse.inputs.data import Data, Survey

PETERSEN, MONTHLY_TAGS, CATCH_RATES = "petersen", "monthly-tags", "catch-rates"
MID_YEAR = 0.5


@dataclass(frozen=True, kw_only=True)
class DerivedIndex:
    """One series of one stock."""

    stock: str
    table: str  # the raw table that it comes from
    survey: Survey
    values: pd.DataFrame  # year and index; perhaps lower and upper
    working: pd.DataFrame | None = None  # the monthly model's months, or the factors of catch rates


def derived_indices(settings: DynamicsKeys, data: Data) -> list[DerivedIndex]:
    found: list[DerivedIndex] = []
    for name, derive in (("petersen", _petersen), ("monthly_tags", _monthly), ("catch_rates", _catch_rates)):
        for stock, table in data.extra_tables[name].groupby("stock", sort=False) if name in data.extra_tables else ():
            try:
                found += derive(settings, str(stock), table)
            except MseError as error:
                raise MseError(f'{data.source}, stock "{stock}": {error}') from None
    return found


def with_derived_indices(settings: DynamicsKeys, data: Data) -> Data:
    """Add those that the key `surveys` names; or, if it is left out and the data have no index, all of them."""
    stated = [survey.name for survey in data.surveys]
    indexed = {name for at, name in enumerate(stated) if np.isfinite(data.index_t[..., at]).any()}
    if indexed and set(settings.surveys or ()) <= indexed:
        return data
    found = derived_indices(settings, data)
    names = {one.survey.name for one in found}
    if settings.surveys is None and {PETERSEN, MONTHLY_TAGS} <= names:
        found = [one for one in found if one.survey.name != PETERSEN]  # the same tags must not count twice
    # A row of the table `surveys` with a derived index's name states its q and timing.
    added = {one.survey.name: one.survey for one in found if one.survey.name not in stated}
    order, padding = [*stated, *added], ((0, 0), (0, 0), (0, 0), (0, len(added)))
    index_t, index_sd = (np.pad(values, padding, constant_values=np.nan) for values in (data.index_t, data.index_sd))
    for one in found:
        series = index_t[0, data.stocks.index(one.stock), :, order.index(one.survey.name)]
        if np.isnan(series).all():
            series[one.values["year"].to_numpy() - data.years[0]] = one.values["index"]
    return replace(data, surveys=(*data.surveys, *added.values()), index_t=index_t, index_sd=index_sd)


def _petersen(settings: DynamicsKeys, stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    values = petersen(table, settings.tag_survival or PETERSEN_TAG_SURVIVAL).dropna(subset="index")
    yield DerivedIndex(stock=stock, table="petersen", survey=Survey(name=PETERSEN, q=1.0, timing=0.0), values=values)


def _monthly(settings: DynamicsKeys, stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    values, months = monthly_tag_model(table, settings.tag_survival or MONTHLY_TAG_SURVIVAL, settings.monthly_tag_loss)
    survey = Survey(name=MONTHLY_TAGS, q=1.0, timing=0.0)
    yield DerivedIndex(stock=stock, table="monthly_tags", survey=survey, values=values, working=months)


def _catch_rates(settings: DynamicsKeys, stock: str, table: pd.DataFrame) -> Iterator[DerivedIndex]:
    from mse.assessments.biomass_dynamics.catch_rates import standardise

    for name, sets in table.groupby(table["survey"].fillna(CATCH_RATES), sort=False):
        values, terms = standardise(sets, settings.catch_rate_scale)
        timing = float(sets["timing"].mean()) if sets["timing"].notna().any() else MID_YEAR
        survey = Survey(name=str(name), timing=timing, in_tonnes=False)
        yield DerivedIndex(stock=stock, table="catch_rates", survey=survey, values=values, working=terms)
