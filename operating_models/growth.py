"""Weights at age in the projected years."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.tables import Kind
from herring_common.values import ByStock, YearSpan
from operating_models.schedule import progress
from operating_models.streams import Streams

RECENT_YEARS = 5


class Growth(Kind):
    """Weights at age in the projected years. Left out: the mean of the last five years. B0 does not follow them."""

    needs_data: ClassVar[bool] = False

    @abstractmethod
    def weights_g(self, past_g: Floats, streams: Streams, years: int) -> Floats:
        """[year, replicate or 1, stock, age], from the weights [year, stock, age] of the years that have them."""


class RecentMean(Growth):
    """The mean of the last years."""

    kind: Literal["recent-mean"] = "recent-mean"
    last_years: Annotated[int, Field(ge=1)] = RECENT_YEARS
    """How many years to average."""

    def weights_g(self, past_g: Floats, streams: Streams, years: int) -> Floats:
        return np.repeat(past_g[-self.last_years :].mean(axis=0)[None, None], years, axis=0)


class WeightTrend(Growth):
    """Weights move in equal steps from the mean of the last five years to a multiple of it, and stay there."""

    kind: Literal["trend"] = "trend"
    multiplier: Annotated[Floats, ByStock(at_least=0.01, at_most=10, rest=1)]
    """What weights end up multiplied by."""
    years: YearSpan
    """The first and last projected year of the change."""

    def weights_g(self, past_g: Floats, streams: Streams, years: int) -> Floats:
        factors = 1 + (self.multiplier - 1) * progress(self.years, years)[:, None]
        return past_g[-RECENT_YEARS:].mean(axis=0) * factors[:, None, :, None]


class ResampledWeights(Growth):
    """Each year takes the weights of a year drawn from the data, the same for all stocks and ages."""

    kind: Literal["resampled"] = "resampled"
    last_years: Annotated[int, Field(ge=1)] | None = None
    """Draw from this many last years only. Left out: from all."""
    needs_data: ClassVar[bool] = True

    def weights_g(self, past_g: Floats, streams: Streams, years: int) -> Floats:
        pool_g = past_g[-(self.last_years or len(past_g)) :]
        return pool_g[(streams.uniform("resampled weights", years, 1)[..., 0] * len(pool_g)).astype(np.int64)]
