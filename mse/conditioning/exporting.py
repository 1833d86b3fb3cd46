"""An operating model's draws, as the tables that `from_assessment` reads."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.conditioning.handover import Assessed
from mse.conditioning.imported import draws_taken
from mse.inputs.accepted.estimates import AXES, Estimates, labels_of
from mse.inputs.accepted.layouts import LAYOUTS, PLACES
from mse.inputs.data import Data
from operating_models.fishery_setup import FisherySetup
from operating_models.fitted import FittedStocks
from operating_models.streams import Streams

DRAWS_AT_ONCE = 50


def estimate_tables(
    fit: Assessed, data: Data, fishery: FisherySetup, kinds: dict[str, str], seed: int, draws: int
) -> Iterator[dict[str, pd.DataFrame]]:
    """The first replicates' draws, a few at a time. Read under the same seed, each goes to its replicate again."""
    replicates = 1 + np.argsort(draws_taken(Streams(seed, range(1, draws + 1)), draws))
    for first in range(0, draws, DRAWS_AT_ONCE):
        stocks = fit.draw(Streams(seed, replicates[first : first + DRAWS_AT_ONCE].tolist()))
        labels = {"draw": range(first + 1, first + 1 + len(stocks.b0_t)), **labels_of(data)}
        columns: dict[str, list[pd.Series]] = {}
        for name, values in _estimates(stocks, fishery).items():
            axes = ("draw", "stock", *AXES[name])
            index = pd.MultiIndex.from_product([labels[axis] for axis in axes], names=axes)
            table, column = PLACES[name]
            columns.setdefault(table, []).append(pd.Series(values.ravel(), index, name=column).dropna())
        tables = {table: _joined(table, series, data) for table, series in columns.items() if any(map(len, series))}
        yield tables | {"parameters": tables["parameters"].assign(**kinds)}


def _estimates(stocks: FittedStocks, fishery: FisherySetup) -> Estimates:
    def by_fleet(name: str, like: Floats) -> Floats:
        values = [getattr(fleet, name) for fleet in stocks.selectivity]
        return np.stack([np.full_like(like, np.nan) if own is None else own for own in values], axis=2)

    at_age, surveys = stocks.unfished_mortality, fishery.surveys[: stocks.survey_sd.shape[-1]]
    estimates = {name: getattr(stocks, name) for name in AXES if hasattr(stocks, name)}
    return {name: values for name, values in estimates.items() if values is not None} | {
        "survey_sd": np.where(np.isnan(stocks.survey_sd), np.array([plan.sd for plan in surveys]).T, stocks.survey_sd),
        "unfished_weight_g": np.broadcast_to(stocks.unfished_weight_g, at_age.shape),
        "unfished_maturity": np.broadcast_to(stocks.unfished_maturity, at_age.shape),
        "selectivity": by_fleet("at_age", at_age),
        "weight50_g": by_fleet("weight50_g", stocks.b0_t),
        "slope_per_g": by_fleet("slope_per_g", stocks.b0_t),
    }


def _joined(table: str, columns: list[pd.Series], data: Data) -> pd.DataFrame:
    """The yearly tables have their ages side by side, which makes them far shorter."""
    layout = LAYOUTS[table]
    if "year" in layout.keys:
        keys = columns[0].index[:: len(data.ages)].droplevel("age")
        headings = [f"{layout.value.name}_{age}" for age in data.ages]
        return pd.DataFrame(columns[0].to_numpy().reshape(len(keys), -1), keys, headings).reset_index()
    frame = columns[0].reset_index()
    for column in columns[1:]:
        frame = frame.merge(column.reset_index(), how="left")
    return frame[[column.name for column in layout.columns if column.name in frame]]
