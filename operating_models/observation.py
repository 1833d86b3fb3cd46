"""What samplers see of the truth, and the flaws in what they report."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats, Integers
from herring_common.tables import Table
from herring_common.values import ByStock, LogSdPerStock, default
from operating_models.streams import Streams


class Observation(Table):
    """Flaws in the data other than the survey's."""

    lag_years: Annotated[int, Field(ge=0, le=20)] = 0
    """Surveys, age samples and tag returns reach the procedure this many years late. Catches are known at once."""
    age_overdispersion: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The correlation ρ between fish in an age sample (Dirichlet-multinomial): its variance is 1 + (n − 1) ρ
    times the multinomial's. Left out: 0, or what a fitted model's fit assumed."""
    ageing_sd_years: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The SD of the normal error in reading an age, before rounding."""
    catch_at_age_sd: LogSdPerStock | None = None
    """If given, the catch of all fleets is reported in numbers at age, with a lognormal error of this SD at each age.
    Left out: not reported, unless a fitted model's data have that table; its error is then that of the history."""
    unreported_catch: Annotated[Floats, ByStock(at_least=0, at_most=10, rest=0)] = default(0)
    """0.2 removes 20% more than is reported and counted against the TAC. The results' catch includes it."""

    def misread(self, numbers: Floats) -> Floats:
        """Numbers by the age that a reader would give them. Readings beyond the ages go to the nearest."""
        if self.ageing_sd_years == 0:
            return numbers
        ages = numbers.shape[-1]
        edges = (np.arange(ages - 1) + 0.5 - np.arange(ages)[:, None]) / self.ageing_sd_years
        below = 0.5 * np.vectorize(math.erfc)(-edges / math.sqrt(2))
        read_as = np.diff(below, prepend=0.0, append=1.0, axis=1)  # [true age, age read]
        return sum((numbers[..., age, None] * read_as[age] for age in range(ages)), np.zeros_like(numbers))


class Trawl(Table):
    """A summer trawl that sees next season's recruits (Tanasichuk 2002).

    logit(trawl share) = intercept + slope × logit(true share) + error, where the true share is that of `age`
    among the mature fish of that age and older.
    """

    sd: LogSdPerStock
    """The SD of the error, on the logit scale."""
    age: int = 3
    """The age of the recruits in the coming season."""
    intercept: float = 0.0
    """On the logit scale."""
    slope: Annotated[float, Field(gt=0, le=10)] = 1.0
    """On the logit scale."""

    def share(self, run_millions: Floats, ages: Integers, shocks: Floats) -> Floats:
        at = int(np.searchsorted(ages, self.age))
        recruits, older = run_millions[..., at] + 1e-100, run_millions[..., at + 1 :].sum(axis=-1) + 1e-100
        logit = self.intercept + self.slope * np.log(recruits / older) + self.sd * shocks
        return 1 / (1 + np.exp(-np.clip(logit, -30, 30)))


def past_and_projected(streams: Streams, process: str, past_years: int, years: int, stocks: int) -> Floats:
    """Normal draws from two streams, so that the length of the history does not shift the projection's."""
    spans = {"history": past_years, "projected": years}
    return np.concatenate([streams.normal(f"{process}, {span}", n, stocks) for span, n in spans.items()])


def sample_ages(numbers: Floats, sizes: Floats, overdispersion: float, streams: Streams, process: str) -> Floats:
    """Counts at age from samples of `sizes` [replicate, stock]. Where there are no fish, none are aged."""
    counts = np.zeros_like(numbers)
    totals = numbers.sum(axis=-1)
    sizes = np.where(totals > 1e-200, np.rint(sizes), 0).astype(np.int64)
    shares = numbers / np.maximum(totals, 1e-200)[..., None]
    # Sampling uses a varying amount of a stream, so each stock has its own: one closure shifts no other.
    for stock in np.flatnonzero(sizes.any(axis=0)):
        for replicate, generator in enumerate(streams.generators(f"{process}, stock {stock}")):
            at = (replicate, stock)
            if sizes[at]:
                chances = shares[at]
                if overdispersion > 0:
                    chances = generator.dirichlet(chances * (1 / overdispersion - 1) + 1e-12)
                counts[at] = generator.multinomial(sizes[at], chances)
    return counts


def with_plus_group(counts: Floats, ages: Integers, oldest: Floats) -> Floats:
    """Counts of fish that are aged only up to `oldest` [stock], or where that is NaN, to the last age."""
    older = ages > oldest[:, None]
    return np.where(older, 0.0, counts) + (ages == oldest[:, None]) * (counts * older).sum(axis=-1, keepdims=True)
