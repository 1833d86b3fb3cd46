"""The fishery and the monitoring that a fitted model continues, read from the end of its data."""

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import Data
from operating_models.growth import RECENT_YEARS
from operating_models.programme import DEFAULT_SURVEY_SD, Programme


def recent_programme(data: Data, age_overdispersion: float) -> Programme:
    assert data.weight_g is not None and data.age_counts is not None
    fleets, survey = len(data.fleets), data.latest_survey()
    catch_t, sizes = data.catch_t[0], data.age_counts[0].sum(axis=-1)[..., [*range(fleets), fleets + survey]]
    sds = data.index_sd[0, ..., survey]
    weighed = np.isin(data.years, data.years if data.weighed_years is None else data.weighed_years)
    return Programme(
        fleet_names=tuple(fleet.name for fleet in data.fleets),
        mortality_shares=tuple(fleet.mortality_share for fleet in data.fleets),
        catch_shares=np.array([_recent_shares(stock_t) for stock_t in catch_t]),
        age_samples=np.array([[_recent_mean(n[n > 0], 0.0) for n in stock.T] for stock in sizes]),
        age_overdispersion=age_overdispersion,
        survey_sd=np.array([_recent_mean(sd[np.isfinite(sd)], DEFAULT_SURVEY_SD) for sd in sds]),
        past_weight_g=np.moveaxis(data.weight_g[0], 1, 0)[weighed if weighed.any() else slice(None)],
    )


def _recent_mean(values: Floats, otherwise: float) -> float:
    return float(values[-RECENT_YEARS:].mean()) if len(values) else otherwise


def _recent_shares(catch_t: Floats) -> Floats:
    fished_t = catch_t[catch_t.sum(axis=-1) > 0][-RECENT_YEARS:]
    if not len(fished_t):
        return np.full(catch_t.shape[-1], 1 / catch_t.shape[-1])
    return (fished_t / fished_t.sum(axis=-1, keepdims=True)).mean(axis=0)
