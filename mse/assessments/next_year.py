"""The biology that a forecast assumes for the year after the data."""

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import Data

RECENT_YEARS = 5  # whose mean weights, maturity and given M the forecast uses


def as_of_late(yearly: Floats) -> Floats:
    """[replicate, stock, age]: the mean of the last years, added in order so that no batch rounds differently."""
    recent = yearly[:, :, -RECENT_YEARS:]
    return np.cumsum(recent, axis=2)[:, :, -1] / recent.shape[2]


def forecast_weight_g(data: Data) -> Floats:
    """[replicate, stock, age]: the weights given for that year, or else the recent ones."""
    assert data.weight_g is not None
    recent_g = as_of_late(data.weight_g)
    return recent_g if data.next_weight_g is None else np.where(data.next_weight_g > 0, data.next_weight_g, recent_g)
