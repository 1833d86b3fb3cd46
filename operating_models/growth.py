"""Weights at age in the projected years, and all else that the data give by year and age."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Flags, Floats
from herring_common.tables import Kind
from herring_common.values import ByStock, YearSpan
from operating_models.schedule import progress
from operating_models.streams import Streams
from operating_models.traits import Traits

RECENT_YEARS = 5


class Growth(Kind):
    """Weights at age in the projected years. Maturity, the weights of the catch, fecundity and an M that is given by
    year go with them. Left out: the mean of the last five years. B0 does not follow them."""

    needs_data: ClassVar[bool] = False

    def follow(self, past: Floats, weighed: Flags, streams: Streams, years: int) -> Floats:
        """[year, replicate or 1, stock, age], from the like in the past. `weighed` marks its years with weights."""
        return _recent_mean(past, RECENT_YEARS, years)

    def project(self, past: Traits, weighed: Flags, streams: Streams, years: int) -> Traits:
        traits = past.each(lambda values: self.follow(values, weighed, streams, years))
        return replace(traits, weight_g=self.follow(past.weight_g[weighed], weighed[weighed], streams, years))


class RecentMean(Growth):
    """The mean of the last years."""

    kind: Literal["recent-mean"] = "recent-mean"
    last_years: Annotated[int, Field(ge=1)] = RECENT_YEARS
    """How many years to average."""

    def follow(self, past: Floats, weighed: Flags, streams: Streams, years: int) -> Floats:
        return _recent_mean(past, self.last_years, years)


class WeightTrend(Growth):
    """Weights move in equal steps from the mean of the last five years to a multiple of it, and stay there. The
    weights of the catch and the eggs of a fish change in proportion."""

    kind: Literal["trend"] = "trend"
    multiplier: Annotated[Floats, ByStock(at_least=0.01, at_most=10, rest=1)]
    """What weights end up multiplied by."""
    years: YearSpan
    """The first and last projected year of the change."""

    def project(self, past: Traits, weighed: Flags, streams: Streams, years: int) -> Traits:
        recent = super().project(past, weighed, streams, years)
        factors = 1 + (self.multiplier - 1) * progress(self.years, years)[:, None]
        resized = recent.each(lambda values: values * factors[:, None, :, None])
        return replace(resized, maturity=recent.maturity, stated_mortality=recent.stated_mortality)


class ResampledWeights(Growth):
    """Each year is like a year drawn from the data, the same for all stocks and ages."""

    kind: Literal["resampled"] = "resampled"
    last_years: Annotated[int, Field(ge=1)] | None = None
    """Draw from this many last years only. Left out: from all."""
    needs_data: ClassVar[bool] = True

    def follow(self, past: Floats, weighed: Flags, streams: Streams, years: int) -> Floats:
        pool = past[weighed][-(self.last_years or len(past)) :]
        if (pool == pool[0]).all():
            return np.broadcast_to(pool[0], (years, *pool.shape[1:]))
        drawn = (streams.uniform("resampled weights", years, 1)[..., 0] * len(pool)).astype(np.int64)
        return pool[drawn, np.arange(pool.shape[1])]


def _recent_mean(past: Floats, last_years: int, years: int) -> Floats:
    return np.broadcast_to(past[-last_years:].mean(axis=0), (years, *past.shape[1:]))
