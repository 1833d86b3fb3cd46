"""Surveys: the keys of one, what it sees of the stock, and in which years."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from herring_common.arrays import Flags, Floats, Integers
from herring_common.tables import KeyProblem, Table, context_of
from herring_common.values import (
    AutocorrelationPerStock,
    ByStock,
    LogSdPerStock,
    PositivePerStock,
    SharePerStock,
    checked_year,
    default,
)
from operating_models.fleets import Moment, SampleSize

if TYPE_CHECKING:  # reading a scenario must not wait for the compiler
    from operating_models.population import Year

Measure = Literal["spawners", "biomass", "numbers", "eggs"]
DEFAULT_SURVEY_SD = 0.3


def _within_the_ages(span: list[int], info: ValidationInfo) -> list[int]:
    ages = context_of(info).ages
    if len(span) != 2 or span[0] > span[1]:
        raise KeyProblem(f"{span} is no span of ages. Give [first, last].")
    if ages and not ages[0] <= span[0] <= span[1] <= ages[-1]:
        raise KeyProblem(f"{span} goes outside the model's ages. Give [first, last], from {ages[0]} to {ages[-1]}.")
    return span


def _whole(years: Floats) -> Floats:
    if (years % 1).any():
        raise KeyProblem("is no whole number of years. Give 1 for every year, 2 for every other, or 0 to end it.")
    return years


AgeSpan = Annotated[list[int], AfterValidator(_within_the_ages)]


class Survey(Table):
    """A survey, which runs in closed years too. `survey` holds the defaults of all a model's surveys, and
    `surveys.NAME` the keys of one. A typed model that names none has one, "survey". A fitted model continues each
    survey of its data that is still running, and starts one of another name that has a `q` and an `sd`."""

    measures: Measure | None = None
    """Mature biomass, all biomass, all numbers in millions, or eggs in millions. Left out: "spawners", or as in the
    data."""
    timing: Moment | None = None
    """When it sees the stock, as a share of the year. Left out: at spawning, or as in the data."""
    stated_timing: Moment | None = None
    """The timing that procedures are told, where that is to be wrong."""
    ages: AgeSpan | None = None
    """The first and last age that it sees. Left out: all, or as in the data."""
    at_age: bool = False
    """Whether it gives an index for each of those ages, each with an error of its own."""
    every_years: Annotated[Floats, ByStock(at_least=0, at_most=100), AfterValidator(_whole)] | None = None
    """The years from one survey to the next; 0 ends it with the history. Left out: 1, or as in its own last years,
    and ended if it has missed two turns."""
    part_of: Annotated[str, Field(min_length=1)] | None = None
    """Surveys with the same value add up to one index, whose q and variance are theirs weighted by their shares."""
    q: PositivePerStock | None = None
    """The median index over what it measures. Assessments are not told it, so a value other than 1 is a bias.
    Left out: 1, or the fitted value."""
    sd: LogSdPerStock | None = None
    """The SD of the log error. Left out: 0.3, or as in the data or the fit."""
    autocorrelation: AutocorrelationPerStock = default(0)
    """Of the log error, from one year to the next."""
    q_drift: Annotated[Floats, ByStock(at_least=-0.5, at_most=0.5, rest=0)] = default(0)
    """q changes by this share in each projected year: 0.01 is 1% a year."""
    hyperstability: Annotated[Floats, ByStock(at_least=-2, below=1, rest=0)] = default(0)
    """The index is q × P × (B / P) ^ (1 − hyperstability), so above 0 it falls more slowly than the stock. P is B when
    unfished, or in a fitted model's last year, so that its index goes on without a step."""
    missed_chance: SharePerStock = default(0)
    """The chance that a stock's survey is missed, in each projected year."""
    missed_years: list[Annotated[int, Field(ge=1), AfterValidator(checked_year)]] = Field(default_factory=list)
    """Projected years with no survey."""
    age_samples: SampleSize | None = None
    """Fish aged in each survey, from those that it sees. Left out: none, or as in a fitted model's data."""

    @model_validator(mode="after")
    def _ages_are_counted_once(self) -> Self:
        if self.at_age and self.age_samples is not None:
            raise KeyProblem("an index at age already gives the ages. Remove this, or `at_age`.", "age_samples")
        return self

    def over(self, defaults: "Survey") -> "Survey":
        return defaults.model_copy(update={key: getattr(self, key) for key in self.model_fields_set})


@dataclass(frozen=True, kw_only=True)
class View:
    """What a survey sees of the stock."""

    measures: Measure = "spawners"
    timing: float | None = None  # None: at spawning
    ages: tuple[int, int] | None = None

    def fish_millions(self, year: "Year") -> Floats:
        """At age."""
        biology, sees_all = year.opening.biology, self.measures in ("biomass", "numbers")
        seen = year.spawners_millions
        if sees_all or self.timing is not None:
            alive = year.opening.alive_at(biology.spawning_time if self.timing is None else self.timing, year.harvests)
            seen = alive.mature + alive.immature if sees_all else alive.mature
        return seen if self.ages is None else seen * ((self.ages[0] <= biology.ages) & (biology.ages <= self.ages[1]))

    def amount(self, year: "Year") -> Floats:
        """[replicate, stock] in tonnes, or in millions of fish or of eggs."""
        traits = year.opening.traits
        per_fish = {"numbers": 1.0, "eggs": traits.eggs_per_fish}.get(self.measures, traits.weight_g)
        assert per_fish is not None
        return (self.fish_millions(year) * per_fish).sum(axis=-1)


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """The years in which something is done, for each stock. The first projected year is 1."""

    every_years: Integers  # 0 where it has ended, or never began
    last_year: Integers  # in which it was done
    began: Flags

    @classmethod
    def of(cls, done: Flags) -> "Rhythm":
        """As in the last turns of `done` [stock, year]. It has ended if it has missed two."""
        every_years, last_year = np.zeros((2, len(done)), dtype=np.int64)
        for stock in np.flatnonzero(done.any(axis=1)):
            years = np.flatnonzero(done[stock])[-6:] - done.shape[1] + 1
            gaps = np.sort(np.diff(years))
            gap = gaps[(len(gaps) - 1) // 2] if len(gaps) else 1
            every_years[stock], last_year[stock] = gap if -years[-1] < 2 * gap else 0, years[-1]
        return cls(every_years=every_years, last_year=last_year, began=done.sum(axis=1) > 0)

    @property
    def running(self) -> Flags:
        return self.every_years > 0

    def at(self, every_years: Floats | Integers | int, where: Flags) -> "Rhythm":
        changed = np.where(where & self.began, every_years, self.every_years).astype(np.int64)
        return Rhythm(every_years=changed, last_year=self.last_year, began=self.began)

    def due(self, years: Integers) -> Flags:
        """[year, stock]. What ends with a simulated history was done in each of its years."""
        on_turn = (years[:, None] - self.last_year) % np.maximum(self.every_years, 1) == 0
        return on_turn & np.where(years[:, None] > 0, self.running, self.began)


@dataclass(frozen=True, kw_only=True)
class SurveyPlan:
    """One column of the index, with every default filled in. Arrays are [stock]."""

    name: str
    series: str | None = None  # the index at age that this is one age of
    view: View
    part_of: str | None = None
    share: Floats  # of the index that it is part of
    index: Rhythm
    sd: Floats
    sd_is_stated: Flags
    ageing: Rhythm
    age_samples: Floats
    is_main: bool = False  # its random numbers are those of a model's only survey
    keys: Survey | None = None  # None until the model's are laid over the defaults

    @property
    def title(self) -> str:
        """Its name in a scenario."""
        return self.series or self.name

    @property
    def settings(self) -> Survey:
        assert self.keys is not None
        return self.keys

    @property
    def stated_timing(self) -> float | None:
        return self.view.timing if self.settings.stated_timing is None else self.settings.stated_timing

    @property
    def samples_ages(self) -> bool:
        return bool((self.age_samples * self.ageing.began).any())

    def stream(self, process: str, name: str) -> str:
        return process if self.is_main else f"{process} {name}"
