"""What surveys and samplers see of the truth."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from herring_common.arrays import Flags, Floats, Integers
from herring_common.tables import Table
from herring_common.values import (
    AutocorrelationPerStock,
    ByStock,
    LogSdPerStock,
    PositivePerStock,
    SharePerStock,
    default,
)
from operating_models.fleets import SampleSize
from operating_models.streams import Streams, autocorrelated


class Survey(Table):
    """The spawn survey, which runs in closed years too. A fitted model continues its data's latest survey."""

    q: PositivePerStock | None = None
    """The median index over spawning biomass. Assessments are not told it, so a value other than 1 is a bias.
    Left out: 1, or the fitted value."""
    sd: LogSdPerStock | None = None
    """The SD of the log error. Left out: 0.3, or as in the data."""
    autocorrelation: AutocorrelationPerStock = default(0)
    """Of the log error, from one year to the next."""
    q_drift: Annotated[Floats, ByStock(at_least=-0.5, at_most=0.5, rest=0)] = default(0)
    """q changes by this share in each projected year: 0.01 is 1% a year."""
    hyperstability: Annotated[Floats, ByStock(at_least=-2, below=1, rest=0)] = default(0)
    """The index is q × P × (B / P) ^ (1 − hyperstability), so above 0 it falls more slowly than the stock. P is B0, or
    a fitted model's last spawning biomass, so that its index goes on without a step."""
    missed_chance: SharePerStock = default(0)
    """The chance that a stock's survey is missed, in each projected year."""
    missed_years: list[Annotated[int, Field(ge=1)]] = Field(default_factory=list)
    """Projected years with no survey."""
    age_samples: SampleSize | None = None
    """Spawners aged in each survey. Left out: none, or as in a fitted model's data."""

    def errors(self, sd: Floats, streams: Streams, past_years: int, years: int) -> Floats:
        """[year, replicate, stock] over the simulated history and the projection, drift included."""
        shocks = past_and_projected(streams, "survey", past_years, years, len(sd))
        projected_year = np.maximum(np.arange(1 - past_years, years + 1), 0)[:, None, None]
        return np.exp(sd * autocorrelated(shocks, self.autocorrelation)) * (1 + self.q_drift) ** projected_year

    def missed(self, streams: Streams, past_years: int, years: int) -> Flags:
        missed = streams.uniform("missed surveys", years, len(self.missed_chance)) < self.missed_chance
        missed[[year - 1 for year in self.missed_years if year <= years]] = True
        return np.concatenate([np.zeros((past_years, *missed.shape[1:]), dtype=bool), missed])

    def visible_t(self, spawning_t: Floats, pivot_t: Floats) -> Floats:
        return spawning_t * np.maximum(spawning_t / pivot_t, 1e-100) ** -self.hyperstability


class Observation(Table):
    """Flaws in the data other than the survey's."""

    lag_years: Annotated[int, Field(ge=0, le=20)] = 0
    """Surveys, age samples and tag returns reach the procedure this many years late. Catches are known at once."""
    age_overdispersion: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The correlation ρ between fish in an age sample (Dirichlet-multinomial): its variance is 1 + (n − 1) ρ
    times the multinomial's. Left out: 0, or what a fitted model's fit assumed."""
    ageing_sd_years: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The SD of the normal error in reading an age, before rounding."""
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
