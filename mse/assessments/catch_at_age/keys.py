"""The keys of the assessment `catch-at-age`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Table, suggest
from herring_common.values import ByStock
from mse.assessments.base import Assessment, Assessor
from mse.assessments.catch_at_age.checks import NEEDS, check_data, lacking_tables
from mse.assessments.catch_at_age.model_form import (
    DEFAULT_INDEX_SD,
    Curve,
    ModelForm,
    MortalityForm,
    QForm,
    SelectivityForm,
    Years,
)
from mse.inputs.data import Data

STRENGTHS: dict[str | None, ByStock] = {
    "density-dependent": ByStock(at_least=-5, at_most=5),
    "depensatory": ByStock(at_least=0, at_most=20),
}


def _read_q(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return ByStock(at_least=1e-12, at_most=1e12)._read(value, info)
    if value not in get_args(QForm):
        raise KeyProblem(f'"{value}" is not allowed. {suggest(value, get_args(QForm))}')
    return value


def _read_sd(value: Any) -> Any:
    if isinstance(value, str) and value != "estimated":
        raise KeyProblem(f'"{value}" is not allowed. Give "estimated", or a number without quotes.')
    return value if isinstance(value, str) else ByStock(at_least=0.05, at_most=3).number(value)


def _read_years(value: Any, *path: str) -> list[int]:
    if not isinstance(value, list) or any(type(year) is not int for year in value) or value != sorted(set(value)):
        raise KeyProblem("is no list of years. Give the first year of each new block, rising: [1999, 2015].", *path)
    return value


def _read_blocks(value: Any) -> Any:
    if isinstance(value, dict):
        return {fleet: _read_years(years, fleet) for fleet, years in value.items()}
    return None if value is None else _read_years(value)


EstimatedSd = Annotated[Literal["estimated"] | float, PlainValidator(_read_sd)]


class Weighting(Table):
    """How a catch-at-age fit reads its data, in an assessment or for an operating model."""

    q: Annotated[QForm | Floats, PlainValidator(_read_q)] = "as-in-data"
    """Index over what it measures. "as-in-data" holds each survey's q where the data state it and estimates the
    others; "estimated" estimates each; "one" estimates one for all surveys; a number holds them all at it."""
    age_overdispersion: Annotated[float, Field(ge=0, lt=1)] = 0.009
    """An age sample of n fish counts as 1 / (1 / n + this)."""
    recruitment_sd: EstimatedSd = "estimated"
    """The SD of log recruits about the curve: "estimated", or a number to hold it at. In format 1 it is 0.8."""
    index_sd: EstimatedSd = "estimated"
    """The SD of a log index for which the data state none: "estimated" for each survey, or a number. In format 1 it
    is 0.3."""
    selectivity: SelectivityForm = "as-in-data"
    """Of the fleets that select by age: "logistic", "free" at each age, or "as-in-data", which is logistic unless the
    data's `fleets` say otherwise."""
    selectivity_blocks: Annotated[list[int] | dict[str, list[int]] | None, PlainValidator(_read_blocks)] = None
    """The years in which selectivity changes, for all fleets or as a table by fleet. Left out: never where it is
    logistic, and every ten years where it is free."""
    mortality_blocks: Annotated[list[int], PlainValidator(lambda value: _read_years(value))] = Field(
        default_factory=list
    )
    """The years in which the rate of M changes. Each block has its own."""

    format_1_defaults: ClassVar[Mapping[str, Any]] = {"recruitment_sd": 0.8, "index_sd": DEFAULT_INDEX_SD}

    def weighed(self, **form: Any) -> ModelForm:
        """The model of this `form`, reading its data as these keys say."""
        blocks, by_fleet = self.selectivity_blocks, dict[str | None, Years]()
        if isinstance(blocks, dict):
            by_fleet = {fleet: tuple(blocks[fleet]) for fleet in sorted(blocks)}
        elif blocks is not None:
            by_fleet = {None: tuple(blocks)}
        return ModelForm(
            q=self.q,
            age_overdispersion=self.age_overdispersion,
            recruitment_sd=None if self.recruitment_sd == "estimated" else self.recruitment_sd,
            index_sd=None if self.index_sd == "estimated" else self.index_sd,
            selectivity=self.selectivity,
            selectivity_blocks=tuple(by_fleet.items()),
            mortality_blocks=tuple(self.mortality_blocks),
            **form,
        )

    def check_blocks(self, mortality: str | None, *path: str) -> None:
        if self.mortality_blocks and mortality in ("random-walk", "by-decade", "as-in-data"):
            problem = f'"{mortality}" M already changes with time. Remove this, or make M "constant" within the blocks.'
            raise KeyProblem(problem, *path, "mortality_blocks")


class CatchAtAge(Assessment, Weighting):
    """The age-structured model of Haist and Schweigert (2009), fitted to each stock's catch, index and ages."""

    kind: Literal["catch-at-age"] = "catch-at-age"
    mortality: MortalityForm | None = None
    """How M varies. "by-decade" gives each ten years from the first their own M, and "by-age" makes log M a straight
    line in age (Schweigert 2000). Left out: "constant" within any `mortality_blocks`; else "as-in-data" where the data
    have `natural_mortality` and no `mortality_rate` is given; else, and in format 1, "random-walk"."""
    recruitment: Curve = "beverton-holt"
    """The stock-recruit curve."""
    recruitment_lag_years: Annotated[int, Field(ge=1, le=150)] | None = None
    """Recruits come from the spawners of this many years before. Left out: the first age, but at least 1."""
    mortality_rate: Annotated[Floats, ByStock(at_least=0.001, at_most=5)] | None = None
    """Holds M at this: in the first year or block where it changes with time, at the middle age where it changes
    with age, unfished where it is density-dependent, and as the base rate where it is depensatory. Left out:
    estimated."""
    strength: Annotated[Floats, ByStock(at_least=-5, at_most=20)] | None = None
    """Holds the strength of density-dependent M (−5 to 5) or depensatory M (0 to 20) at this. Left out: estimated."""
    steepness: Annotated[Floats, ByStock(above=0.2, at_most=10)] | None = None
    """Holds steepness at this; only Ricker's may pass 1. Left out: estimated."""
    availability: Literal["maturity", "by-year"] = "maturity"
    """The share at each age that spawns and can be caught: the data's maturity, or estimated at the first five ages,
    and year by year at the first two, with only gillnets selecting (Schweigert 2000)."""

    format_1_defaults: ClassVar[Mapping[str, Any]] = {**Weighting.format_1_defaults, "mortality": "random-walk"}
    needs: ClassVar[frozenset[str]] = NEEDS
    estimates_b0: ClassVar[bool] = True
    estimates_ages: ClassVar[bool] = True
    gives_outlook: ClassVar[bool] = True
    has_recruitment_curve: ClassVar[bool] = True
    refit_seconds: ClassVar[float] = 0.001

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self.check_blocks(self.mortality)
        if self.strength is not None:
            if self.mortality not in STRENGTHS:
                raise KeyProblem(
                    'only "density-dependent" and "depensatory" mortality have this. Remove it.', "strength"
                )
            for strength in self.strength.tolist():
                STRENGTHS[self.mortality].number(strength, "strength")
        if self.mortality_rate is not None and self.mortality == "as-in-data":
            raise KeyProblem('the data give M under mortality = "as-in-data". Remove it.', "mortality_rate")
        if self.steepness is not None and self.recruitment != "ricker" and (self.steepness > 1).any():
            raise KeyProblem('is above 1. Lower it, or set recruitment = "ricker".', "steepness")
        return self

    @property
    def model_form(self) -> ModelForm:
        implied = "constant" if self.mortality_blocks else None if self.mortality_rate is None else "random-walk"
        return self.weighed(
            mortality=self.mortality or implied,
            recruitment=self.recruitment,
            lag_years=self.recruitment_lag_years,
            rate=self.mortality_rate,
            strength=self.strength,
            steepness=self.steepness,
            availability_by_year=self.availability == "by-year",
        )

    def start(self) -> Assessor:
        from mse.assessments.catch_at_age.assessor import Refitter

        return Refitter(self.model_form)

    def lacking(self, tables: frozenset[str]) -> frozenset[str]:
        return lacking_tables(tables)

    def check(self, data: Data) -> None:
        super().check(data)
        check_data(data, self.model_form)
