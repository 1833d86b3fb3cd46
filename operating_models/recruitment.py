"""Recruitment: the stock-recruit curves of Haist and Schweigert (2009), and the noise about them."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Floats, Integers
from herring_common.tables import KeyProblem, Kind
from herring_common.values import (
    AutocorrelationPerStock,
    ByStock,
    LogSdPerStock,
    MultiplierPerStock,
    PositivePerStock,
    default,
)
from operating_models.biology import Biology
from operating_models.deviations import Correlation, DeviationProcess
from operating_models.recruitment_events import Failures, Regime, Switching
from operating_models.strata import Cuts, GivenPairs, draw_by_stratum, stratum_of
from operating_models.streams import Streams


@dataclass(frozen=True)
class YearClasses:
    """[year, replicate, stock]: what multiplies the curve, or else the recruits themselves in millions."""

    values: Floats
    follow_curve: bool = True
    suffer_mortality: bool = False  # in the year before they enter
    strata_t: Floats | None = None  # [stock, cut]; `values` then starts with an axis for the parents' stratum

    def recruits_millions(self, year: int, expected_millions: Floats, parents_t: Floats) -> Floats:
        values = self.values[..., year, :, :]
        if self.strata_t is not None:
            values = np.take_along_axis(values, stratum_of(parents_t, self.strata_t)[None], axis=0)[0]
        return values * expected_millions if self.follow_curve else values


@dataclass(frozen=True, kw_only=True)
class PastClasses:
    """The history's year classes, [year, replicate, stock]."""

    recruits_millions: Floats
    deviations: Floats
    parents_t: Floats  # the spawning biomass that each came from; NaN where that was before a real history


class Recruitment(Kind):
    """Recruits at the first age. A fitted model continues its own deviations in whatever is left out."""

    steepness: Annotated[Floats, ByStock(above=0.2, at_most=1)] | None = None
    """The share of R0 produced at 0.2 B0. A fitted model estimates it if it is left out."""
    lag_years: Annotated[int, Field(ge=1, le=150)] | None = None
    """Recruits come from the spawners of this many years before. Left out: the first age, but at least 1."""
    mean: Annotated[Floats, ByStock(above=0, at_most=100)] | None = None
    """The mean of the projected deviations, which multiply the curve. Left out: 1, or the mean in a real history."""
    sd: LogSdPerStock | None = None
    """The stationary SD of the log deviation. Changing it leaves the mean alone. Left out: 0."""
    autocorrelation: AutocorrelationPerStock | None = None
    """Of the log deviation, from one year to the next. Left out: 0."""
    correlation: Correlation | None = None
    """Between the stocks' yearly shocks: one number, or a matrix. Left out: 0."""
    multiplier: MultiplierPerStock = default(1)
    """What recruitment is multiplied by in all projected years."""
    pre_recruit_mortality: bool = False
    """Whether projected recruits are born a year younger, and suffer the first age's M in the year before they enter.
    They are then multiplied by exp(unfished M − that year's M), as in DFO's operating model of 2018."""
    regimes: list[Regime] = Field(default_factory=list)
    switching: Switching | None = None
    failures: Failures | None = None

    @abstractmethod
    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        """Expected recruits in millions, from a year's spawning biomass and its M at age."""

    def lag(self, ages: Integers) -> int:
        return self.lag_years or max(int(ages[0]), 1)

    @property
    def fitted_curve(self) -> str:
        """The curve that a fit to data uses."""
        return self.kind

    def unstated(self) -> list[str]:
        """The keys that are left to be estimated."""
        return ["steepness"] if self.steepness is None else []

    def process(self, fitted_deviations: Floats | None) -> DeviationProcess:
        if fitted_deviations is None:
            none = np.zeros(len(self.multiplier))
            base = DeviationProcess(mean=1.0, sd=none, autocorrelation=none, correlation=np.eye(len(none)))
        else:
            base = DeviationProcess.continuing(fitted_deviations)
        given = {key: getattr(self, key) for key in ("sd", "autocorrelation", "correlation")}
        return replace(base, **{key: value for key, value in given.items() if value is not None})

    def project(self, process: DeviationProcess, past: PastClasses, streams: Streams, years: int) -> YearClasses:
        classes = self._random_classes(process, past, streams, years)
        values = classes.values * self.multiplier
        for event in (*self.regimes, self.switching, self.failures):
            if event is not None:
                values = values * event.factors(streams, years)
        return replace(classes, values=values, suffer_mortality=self.pre_recruit_mortality)

    def _random_classes(
        self, process: DeviationProcess, past: PastClasses, streams: Streams, years: int
    ) -> YearClasses:
        shocks = streams.normal("recruitment, projected", years, len(self.multiplier))
        process = process if self.mean is None else replace(process, mean=self.mean)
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


class Segmented(Recruitment):
    """R = R0 × min(1, B / breakpoint): a line that rises to the breakpoint and is flat beyond it.

    It has no `steepness`. A fit to data uses Beverton-Holt for B0, and the breakpoint comes from each draw's history.
    """

    kind: Literal["segmented"] = "segmented"
    breakpoint_t: PositivePerStock | None = None
    """The spawning biomass below which recruitment falls. With data, it is estimated if it is left out."""

    @model_validator(mode="after")
    def _has_no_steepness(self) -> Self:
        if self.steepness is not None:
            raise KeyProblem("a segmented curve has none. Give `breakpoint_t`.", "steepness")
        return self

    @property
    def fitted_curve(self) -> str:
        return "beverton-holt"

    def unstated(self) -> list[str]:
        return ["breakpoint_t"] if self.breakpoint_t is None else []

    def curve(self, spawning_t: Floats, mortality: Floats, biology: Biology) -> Floats:
        # An estimated breakpoint is kept as the steepness that the line's slope would give.
        breakpoint_t = 0.2 * biology.b0_t / biology.steepness if self.breakpoint_t is None else self.breakpoint_t
        return biology.r0_millions * np.minimum(spawning_t / breakpoint_t, 1.0)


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
    strata_t: Cuts | None = None
    """The spawning biomasses at which one stratum ends and the next begins, as a list, or a table of lists by stock.
    Draw among the years whose spawners were in the stratum of this year class's, or else in the nearest with any."""
    pairs: GivenPairs | None = None
    """A CSV file or workbook with `spawners_t` and `recruits_millions` (and `stock`, if there are several), to draw
    from in place of the history."""

    @model_validator(mode="after")
    def _blocks_or_thirds(self) -> Self:
        if self.third and self.block_years > 1:
            raise KeyProblem("the years of a third do not follow each other. Leave it out.", "block_years")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        by_spawners = "pairs" if self.pairs is not None else "strata_t" if self.strata_t is not None else None
        if by_spawners and (self.third or self.block_years > 1):
            problem = f"years are drawn one by one, and not by rank, with `{by_spawners}`. Leave one of them out."
            raise KeyProblem(problem, "third" if self.third else "block_years")
        if self.pairs is not None and self.of == "deviations":
            raise KeyProblem("`pairs` holds recruits, not deviations. Leave one of them out.", "of")
        if self.mean is not None and self.of == "recruits":
            raise KeyProblem('is of deviations. Give of = "deviations", or scale recruits by `multiplier`.', "mean")
        if self.pairs is not None and self.strata_t is not None:
            self.pairs.check_strata(self.strata_t)
        return self

    @property
    def fitted_curve(self) -> str:
        return "beverton-holt"

    def _random_classes(
        self, process: DeviationProcess, past: PastClasses, streams: Streams, years: int
    ) -> YearClasses:
        pool, parents_t = past.recruits_millions if self.of == "recruits" else past.deviations, past.parents_t
        if self.mean is not None:  # summed year by year, so that the rounding is the same in any batch
            pool = pool * self.mean / (sum(pool) / len(pool))
        if self.pairs is not None:
            pool, parents_t = self.pairs.recruits_millions[:, None], self.pairs.spawners_t[:, None]
        chances, follow_curve = streams.uniform("resampled recruitment", years, 1), self.of == "deviations"
        if self.pairs is None and self.strata_t is None:
            return YearClasses(self._in_blocks(pool, chances), follow_curve)
        if self.strata_t is None:
            return YearClasses(draw_by_stratum(pool, parents_t, np.empty((pool.shape[-1], 0)), chances)[0], False)
        return YearClasses(
            draw_by_stratum(pool, parents_t, self.strata_t, chances), follow_curve, strata_t=self.strata_t
        )

    def _in_blocks(self, pool: Floats, chances: Floats) -> Floats:
        if self.third:
            ranked = np.argsort(np.log(np.maximum(pool, 1e-300)).mean(axis=-1), axis=0, kind="stable")
            kept = np.array_split(ranked, 3)[("poor", "average", "good").index(self.third)]
            pool = np.take_along_axis(pool, kept[..., None], axis=0)
        block, offset = np.divmod(np.arange(len(chances)), self.block_years)
        starts = (chances * len(pool)).astype(np.int64)
        drawn = (starts[block] + offset[:, None, None]) % len(pool)
        return np.take_along_axis(pool, drawn, axis=0)
