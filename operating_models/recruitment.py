"""Recruitment: the stock-recruit curves of Haist and Schweigert (2009), and the noise about them."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Kind
from herring_common.values import AutocorrelationPerStock, ByStock, LogSdPerStock, MultiplierPerStock, default
from operating_models.biology import Biology
from operating_models.deviations import Correlation, DeviationProcess
from operating_models.recruitment_events import Failures, Regime, Switching
from operating_models.streams import Streams


@dataclass(frozen=True)
class YearClasses:
    """[year, replicate, stock]: what multiplies the curve, or else the recruits themselves in millions."""

    values: Floats
    follow_curve: bool = True


class Recruitment(Kind):
    """Recruits at the first age. A fitted model continues its own deviations in whatever is left out."""

    steepness: Annotated[Floats, ByStock(above=0.2, at_most=1)] | None = None
    """The share of R0 produced at 0.2 B0. A fitted model estimates it if it is left out."""
    sd: LogSdPerStock | None = None
    """The stationary SD of the log deviation. Changing it leaves the mean alone. Left out: 0."""
    autocorrelation: AutocorrelationPerStock | None = None
    """Of the log deviation, from one year to the next. Left out: 0."""
    correlation: Correlation | None = None
    """Between the stocks' yearly shocks: one number, or a matrix. Left out: 0."""
    multiplier: MultiplierPerStock = default(1)
    """What recruitment is multiplied by in all projected years."""
    regimes: list[Regime] = Field(default_factory=list)
    switching: Switching | None = None
    failures: Failures | None = None

    @abstractmethod
    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        """Expected recruits in millions, from a year's spawning biomass and its M at age."""

    def process(self, fitted_deviations: Floats | None) -> DeviationProcess:
        if fitted_deviations is None:
            none = np.zeros(len(self.multiplier))
            base = DeviationProcess(mean=1.0, sd=none, autocorrelation=none, correlation=np.eye(len(none)))
        else:
            base = DeviationProcess.continuing(fitted_deviations)
        given = {key: getattr(self, key) for key in ("sd", "autocorrelation", "correlation")}
        return replace(base, **{key: value for key, value in given.items() if value is not None})

    def project(
        self, process: DeviationProcess, past: tuple[Floats, Floats], streams: Streams, years: int
    ) -> YearClasses:
        """`past` holds the history's recruits and deviations."""
        classes = self._random_classes(process, past, streams, years)
        values = classes.values * self.multiplier
        for event in (*self.regimes, self.switching, self.failures):
            if event is not None:
                values = values * event.factors(streams, years)
        return replace(classes, values=values)

    def _random_classes(
        self, process: DeviationProcess, past: tuple[Floats, Floats], streams: Streams, years: int
    ) -> YearClasses:
        shocks = streams.normal("recruitment, projected", years, len(self.multiplier))
        return YearClasses(process.deviations(process.standard_series(shocks)))


class BevertonHolt(Recruitment):
    """R = R0 × 4 h d / (1 − h + (5 h − 1) d), with d = B / B0 and h the steepness."""

    kind: Literal["beverton-holt"] = "beverton-holt"

    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        h, d = biology.steepness, spawning_t / biology.b0_t
        return biology.r0_millions * 4 * h * d / np.maximum(1 - h + (5 * h - 1) * d, 1e-300)


class Ricker(Recruitment):
    """R = R0 × d × (5 h) ^ (1.25 (1 − d)), with d = B / B0 and h the steepness."""

    kind: Literal["ricker"] = "ricker"
    steepness: Annotated[Floats, ByStock(above=0.2, at_most=10)] | None = None
    """The share of R0 produced at 0.2 B0; it may pass 1. A fitted model estimates it if it is left out."""

    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        h, d = biology.steepness, spawning_t / biology.b0_t
        return biology.r0_millions * d * np.exp(1.25 * np.log(5 * h) * (1 - d))


class AdjustedBevertonHolt(BevertonHolt):
    """Beverton-Holt times S0 / S: spawning biomass per recruit at the unfished M, over that at the year's M."""

    kind: Literal["adjusted-beverton-holt"] = "adjusted-beverton-holt"  # type: ignore[assignment]

    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        unfished_g = biology.b0_t / biology.r0_millions
        now_g = np.maximum(biology.spawning_per_recruit_g(mortality), 1e-12 * unfished_g)
        return super().curve(spawning_t, mortality, biology) * unfished_g / now_g


class Resampled(BevertonHolt):
    """Projected year classes are drawn from the history, the same years for all stocks.

    The history itself, typed or fitted, follows a Beverton-Holt curve.
    """

    kind: Literal["resampled"] = "resampled"  # type: ignore[assignment]
    of: Literal["recruits", "deviations"] = "recruits"
    """Draw the recruits themselves, whatever the spawning biomass, or their deviations from the curve."""
    block_years: Annotated[int, Field(ge=1, le=1000)] = 1
    """Draw runs of this many years, which keeps their autocorrelation. A run wraps round the history's end."""
    third: Literal["poor", "average", "good"] | None = None
    """Draw from this third of the years only, ranked by the stocks' mean log value."""

    @model_validator(mode="after")
    def _blocks_or_thirds(self) -> Self:
        if self.third and self.block_years > 1:
            raise KeyProblem("the years of a third do not follow each other. Leave it out.", "block_years")
        return self

    def _random_classes(
        self, process: DeviationProcess, past: tuple[Floats, Floats], streams: Streams, years: int
    ) -> YearClasses:
        pool = past[0] if self.of == "recruits" else past[1]
        if self.third:
            ranked = np.argsort(np.log(np.maximum(pool, 1e-300)).mean(axis=-1), axis=0, kind="stable")
            kept = np.array_split(ranked, 3)[("poor", "average", "good").index(self.third)]
            pool = np.take_along_axis(pool, kept[..., None], axis=0)
        block, offset = np.divmod(np.arange(years), self.block_years)
        starts = (streams.uniform("resampled recruitment", years, 1) * len(pool)).astype(np.int64)
        drawn = (starts[block] + offset[:, None, None]) % len(pool)
        return YearClasses(np.take_along_axis(pool, drawn, axis=0), follow_curve=self.of == "deviations")
