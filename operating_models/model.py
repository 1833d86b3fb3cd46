"""An operating model: one hypothesis about the true stocks, as the scenario file states it."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Table, context_of
from herring_common.values import SHARE_TOLERANCE, ByAge, ByStock, default, rescaled_shares
from operating_models.fleets import Fleet, Moment
from operating_models.growth import Growth
from operating_models.implementation import Implementation
from operating_models.mortality import AsInData, FollowsDensity, Mortality
from operating_models.movement import Movement
from operating_models.observation import Observation, Trawl
from operating_models.recruitment import Recruitment, Resampled, Segmented
from operating_models.surveys import AgeSpan, Survey
from operating_models.tagging import Tagging

MAX_HISTORY_YEARS = 500


class History(Table):
    """The fishery before the projection, simulated from unfished equilibrium."""

    years: Annotated[int, Field(ge=0, le=MAX_HISTORY_YEARS)]
    """Its length. With 0, the projection starts unfished."""
    harvest_rate: Annotated[Floats, ByStock(at_least=0, at_most=1)] = default(0)
    """The share of the pre-fishery biomass taken each year."""


class OperatingModel(Table):
    """The processes that typed and fitted models share."""

    mortality: Mortality
    recruitment: Recruitment
    movement: Movement | None = None
    growth: Growth = default({"kind": "recent-mean"})
    fleets: list[Fleet] = Field(default_factory=list, max_length=20)
    implementation: Implementation = default({})
    survey: Survey = default({})
    surveys: dict[str, Survey] = Field(default_factory=dict, max_length=50)
    """Surveys by name. Each takes the keys of `survey`, which holds the defaults of them all."""
    observation: Observation = default({})
    trawl: Trawl | None = None
    tagging: Tagging | None = None
    mean_f_ages: AgeSpan | None = None
    """The first and last age of the mean F in the results, which then give total biomass too. Left out: neither,
    unless a fleet catches "all"; then from the first age that is half mature to the last below the plus group."""

    imports_history: ClassVar[bool] = False  # if so, M has a history whatever its kind

    @model_validator(mode="after")
    def _trend_has_a_history(self) -> Self:
        trend = self.mortality.trend
        if trend and trend.to_mean_of_last and not (self.mortality.varies_by_year or self.imports_history):
            problem = "only a random walk's rate has a history, or one that is given by year. Give `to`."
            raise KeyProblem(problem, "mortality", "trend", "to_mean_of_last")
        return self

    @model_validator(mode="after")
    def _parts_agree(self, info: ValidationInfo) -> Self:
        ages = context_of(info).ages
        from_age = self.mortality.from_age if isinstance(self.mortality, FollowsDensity) else None
        if from_age is not None and from_age not in ages:
            raise KeyProblem(f"is not an age here. Give {ages[0]} to {ages[-1]}.", "mortality", "from_age")
        if self.trawl and self.trawl.age not in ages[:-1]:
            raise KeyProblem(f"is not an age below the plus group. Give {ages[0]} to {ages[-2]}.", "trawl", "age")
        names = [fleet.name for fleet in self.fleets]
        for position, name in enumerate(names):
            if name in names[:position] or name == "survey":
                raise KeyProblem(f'the name "{name}" is taken. Choose another.', "fleets", position, "name")
        return self


class TypedModel(OperatingModel):
    """A model whose numbers are all typed in."""

    b0_t: Annotated[Floats, ByStock(at_least=1e-6, at_most=1e12)]
    """Unfished spawning biomass, as a table by stock. It names the stocks, in order."""
    ages: list[int]
    """The age of recruits, and that of the plus group."""
    weight_g: Annotated[Floats, ByAge(at_least=1e-6, at_most=1e9)]
    """At each age."""
    maturity: Annotated[Floats, ByAge(at_least=0, at_most=1)]
    """The share at each age that spawns."""
    spawning_time: Moment = 1.0
    """When spawning biomass is counted, as a share of the year."""
    catch_weight_g: Annotated[Floats, ByAge(at_least=1e-6, at_most=1e9)] | None = None
    """The weight of the fish caught, at each age. Left out: `weight_g`."""
    eggs_per_fish: Annotated[Floats, ByAge(at_least=0, at_most=1e9)] | None = None
    """Fecundity at each age, for each spawner of either sex. A survey of eggs needs it."""
    history: History = default({"years": 0})

    @model_validator(mode="after")
    def _nothing_left_to_estimate(self) -> Self:
        if isinstance(self.mortality, AsInData):
            raise KeyProblem('a typed model has no data. Give "constant", with `by_age`.', "mortality", "kind")
        recruitment = self.recruitment
        from_pairs = isinstance(recruitment, Resampled) and recruitment.pairs is not None
        unstated = {
            "mortality": self.mortality.unstated(),
            "recruitment": [] if from_pairs and not self.history.years else recruitment.unstated(),
            "movement": ["matrix"] if self.movement and self.movement.matrix is None else [],
        }
        for table, keys in unstated.items():
            if keys:
                raise KeyProblem("this key is missing. Add it, or give `data` to estimate it from.", table, keys[0])
        breakpoint_t = recruitment.breakpoint_t if isinstance(recruitment, Segmented) else None
        if breakpoint_t is not None and (breakpoint_t >= self.b0_t).any():
            problem = "is not under B0, so the stock could not replace itself. Lower it."
            raise KeyProblem(problem, "recruitment", "breakpoint_t")
        if self.growth.needs_data:
            raise KeyProblem("a typed model has one set of weights. Give `data`, or another kind.", "growth")
        if isinstance(recruitment, Resampled) and not from_pairs and self.history.years < 3:
            raise KeyProblem("resampled recruitment has nothing to draw from. Give 3 or more.", "history", "years")
        if not (self.maturity >= 1e-6).any(axis=-1).all():
            raise KeyProblem("no age spawns. Give at least one a share above 0.", "maturity")
        return self


def checked_mortality_shares(shares: list[float]) -> list[float]:
    total = sum(shares)
    if total > 1 + SHARE_TOLERANCE + 1e-12:
        raise KeyProblem(f"the `mortality_share` values sum to {total:g}. Make them sum to 1 or less.", "fleets")
    return [share / total for share in shares] if abs(total - 1) <= SHARE_TOLERANCE + 1e-12 else shares


def checked_catch_shares(shares: Floats, stocks: tuple[str, ...]) -> Floats:
    """[stock, fleet]"""
    return np.array(
        [
            rescaled_shares(row, f'the `catch_share` values for "{stock}"', "fleets")
            for stock, row in zip(stocks, shares, strict=True)
        ]
    )
