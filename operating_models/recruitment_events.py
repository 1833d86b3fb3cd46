"""Regimes and failures: what multiplies recruitment in the projected years. Each gives [year, replicate, stock]."""

from typing import Annotated

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.tables import Table
from herring_common.values import MultiplierPerStock, SharePerStock, YearSpan, default
from operating_models.streams import Streams


class Regime(Table):
    """A spell of better or worse recruitment, on a schedule."""

    years: YearSpan
    """The first and last projected year in which the changed recruits enter."""
    multiplier: MultiplierPerStock
    """What recruitment is multiplied by. Stocks that a table leaves out are unaffected."""

    def factors(self, streams: Streams, years: int) -> Floats:
        year = np.arange(1, years + 1)[:, None, None]
        return np.where((self.years[0] <= year) & (year <= self.years[1]), self.multiplier, 1.0)


class Switching(Table):
    """A regime that comes and goes at random, in the same years for all stocks."""

    multiplier: MultiplierPerStock
    """What recruitment is multiplied by during the regime."""
    mean_years: Annotated[float, Field(ge=1)]
    """The mean length of the regime."""
    mean_gap_years: Annotated[float, Field(ge=1)] | None = None
    """The mean time between regimes. Left out: the same as `mean_years`."""

    def factors(self, streams: Streams, years: int) -> Floats:
        gap_years = self.mean_gap_years or self.mean_years
        draws = streams.uniform("regime switching", years, 1)
        inside = draws < self.mean_years / (self.mean_years + gap_years)  # year 1 has the long-run chance
        for year in range(1, years):
            inside[year] = draws[year] < np.where(inside[year - 1], 1 - 1 / self.mean_years, 1 / gap_years)
        return np.where(inside, self.multiplier, 1.0)


class Failures(Table):
    """Runs of failed year classes."""

    chance: SharePerStock
    """The chance that a run starts, in each year outside one."""
    length_years: Annotated[int, Field(ge=1, le=1000)] = 1
    """How many year classes fail in a row."""
    multiplier: SharePerStock = default(0.1)
    """The share of a failed year class that is left."""
    shared: bool = False
    """Whether runs fall in the same years for all stocks."""

    def factors(self, streams: Streams, years: int) -> Floats:
        starts = streams.uniform("failures", years, 1 if self.shared else len(self.chance)) < self.chance
        factors, years_left = np.ones(starts.shape), np.zeros(starts.shape[1:], dtype=np.int64)
        for year in range(years):
            years_left[(years_left == 0) & starts[year]] = self.length_years
            factors[year] = np.where(years_left > 0, self.multiplier, 1.0)
            years_left = np.maximum(years_left - 1, 0)
        return factors
