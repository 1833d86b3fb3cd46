"""Rules that scale last year's TAC by what a survey shows, with no assessment."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, suggest
from herring_common.values import ByStock, PositivePerStock, SharePerStock, Year, default
from mse.assessments.survey.spawners import is_stale, mean_where, most_recent, ratio
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.memory import last_open_tac_t
from mse.procedures.rules import Rule, Tonnes
from mse.procedures.status import Status

Gain = Annotated[Floats, ByStock(at_least=0, at_most=100)]


class IndexRule(Rule):
    needs_forecast: ClassVar[bool] = False
    ignores_assessment: ClassVar[bool] = True
    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index"})
    signal_name: ClassVar[str]
    drawn_signals: ClassVar[tuple[float, float]]  # the span of its curve

    survey: str | None = None
    """The survey, or the `part_of` that several add up to. It may be left out where the data have only one."""
    max_gap_years: Annotated[int, Field(ge=0, le=100)] = 5
    """When the data end with more years than this that lack the survey, the procedure's `on_failure` applies."""
    start_t: PositivePerStock | None = None
    """The TAC to scale while none above 0 is on record. Left out: the last catch above 0."""

    @model_validator(mode="after")
    def _acts_on_no_biomass(self) -> Self:
        if self.basis != "forecast":
            raise KeyProblem("this rule acts on an index, not on a biomass. Remove the key.", "basis")
        return self

    @abstractmethod
    def _signal(self, index: Floats, data: Data) -> Floats: ...

    @abstractmethod
    def factor(self, signal: Floats) -> Floats:
        """The TAC as a share of the one that is scaled."""

    def index(self, data: Data) -> Floats:
        """In each year, the parts that ran are the whole of it."""
        parts = data.index_t[..., self._surveys(data)]
        return np.where(np.isnan(parts).all(axis=-1), np.nan, np.nansum(parts, axis=-1))

    def signal(self, data: Data) -> Floats:
        """What the rule reads from the survey, [replicate, stock]; NaN where it cannot."""
        index = self.index(data)
        return np.where(is_stale(index, self.max_gap_years), np.nan, self._signal(index, data))

    def scaled_t(self, data: Data) -> Tonnes:
        """The last TAC above 0, since a closure scaled by anything would last for ever."""
        if self.start_t is None:
            return last_open_tac_t(data)
        begun = False if data.tac_t is None else (data.tac_t > 0).any(axis=-1)
        return np.where(begun, last_open_tac_t(data), self.start_t)

    def __call__(self, status: Status) -> Tonnes:
        return self.scaled_t(status.data) * self.factor(self.signal(status.data))

    def threshold_t(self, b0_t: Floats) -> None:
        return None

    def check(self, data: Data, units: list[int]) -> None:
        self._surveys(data)
        for unit in units:
            if not self.scaled_t(data)[0, unit] > 0:
                problem = f"has no TAC or catch of {data.stocks[unit]} to scale"
                raise self._refusal(data, f"{problem}. Give the rule a `start_t`.")

    def _surveys(self, data: Data) -> list[int]:
        names = [survey.part_of or survey.name for survey in data.surveys]
        if self.survey is None and len(set(names)) != 1:
            raise self._refusal(data, f"reads one survey. Give it a `survey`. {suggest('', names)}")
        wanted = names[0] if self.survey is None else self.survey
        if found := [at for at, survey in enumerate(data.surveys) if wanted in (survey.name, survey.part_of)]:
            return found
        if by_age := [survey.name for survey in data.surveys if survey.series == wanted]:
            raise self._refusal(data, f'reads one index, and "{wanted}" has one for each age. {suggest("", by_age)}')
        raise self._refusal(data, f'reads the survey "{wanted}", which these data lack. {suggest(wanted, names)}')

    def _refusal(self, data: Data, problem: str) -> MseError:
        return MseError(f"{data.source}: the rule `{self.kind}` {problem}")


class IndexTarget(IndexRule):
    """Last year's TAC times 1 + `gain` × (the recent index / its target − 1). After a closure, the last open year's."""

    kind: Literal["index-target"] = "index-target"
    signal_name: ClassVar[str] = "level"
    drawn_signals: ClassVar[tuple[float, float]] = (0, 2)

    target_t: PositivePerStock | None = None
    """The index at which the TAC stays as it is, for a survey in tonnes. It is not divided by q."""
    target_index: PositivePerStock | None = None
    """In place of `target_t`, for any other survey: the same in its own unit, or in millions for fish and eggs."""
    target_years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    """In place of `target_t`: the target is the mean index over these years, [first, last], as the data number them."""
    years: Annotated[int, Field(ge=1, le=100)] = 3
    """The recent index is the mean of this many surveyed years."""
    gain: Gain = default(1)
    """How hard the TAC answers. At 0.5, an index 20% under its target cuts the TAC by 10%."""
    closed_under: SharePerStock = default(0)
    """The fishery is closed while the recent index is under this share of its target."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        self._one_of("target_t", "target_index", "target_years")
        return self

    def factor(self, signal: Floats) -> Floats:
        return np.where(signal < self.closed_under, 0.0, np.maximum(1 + self.gain * (signal - 1), 0.0))

    def _signal(self, index: Floats, data: Data) -> Floats:
        return ratio(mean_where(index, most_recent(np.isfinite(index), self.years)), self._target(index, data))

    def _target(self, index: Floats, data: Data) -> Floats:
        if self.target_years is None:
            return np.asarray(self.target_index if self.target_t is None else self.target_t)
        first, last = self.target_years
        return mean_where(index, np.isfinite(index) & (first <= data.years) & (data.years <= last))

    def check(self, data: Data, units: list[int]) -> None:
        super().check(data, units)
        survey = data.surveys[self._surveys(data)[0]]
        if self.target_years is None and survey.in_tonnes != (self.target_t is not None):
            unit, key = ("in", "target_t") if survey.in_tonnes else ("not in", "target_index")
            raise self._refusal(data, f'reads "{survey.name}", which is {unit} tonnes. Give its target as `{key}`.')
        if self.target_years is not None:
            target = self._target(self.index(data), data)[0, units]
            if np.isnan(target).any() or self.target_years[1] > data.years[-1]:
                span = f"run from {data.years[0]} to {data.years[-1]}" if len(data.years) else "have no years"
                problem = f"needs `target_years` that are past, and in which every stock was surveyed. The data {span}."
                raise self._refusal(data, problem)


class IndexSlope(IndexRule):
    """Last year's TAC times 1 + `gain` × the slope of the log index against the year. After a closure, the last open
    year's."""

    kind: Literal["index-slope"] = "index-slope"
    signal_name: ClassVar[str] = "trend"
    drawn_signals: ClassVar[tuple[float, float]] = (-0.3, 0.3)

    years: Annotated[int, Field(ge=2, le=100)] = 5
    """The slope is fitted, by least squares, to this many of the latest surveyed years. It needs at least two."""
    gain: Gain = default(1)
    """How hard the TAC answers. At 2, an index that falls by 5% a year cuts the TAC by about 10%."""

    def factor(self, signal: Floats) -> Floats:
        return np.maximum(1 + self.gain * signal, 0.0)

    def _signal(self, index: Floats, data: Data) -> Floats:
        recent = most_recent(np.isfinite(index), self.years)
        years = np.where(recent, data.years - mean_where(data.years.astype(np.float64), recent)[..., None], 0.0)
        log_index = np.log(np.where(recent, np.maximum(index, np.finfo(float).tiny), 1.0))
        return ratio((years * log_index).sum(axis=-1), (years**2).sum(axis=-1))
