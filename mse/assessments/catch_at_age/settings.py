"""The keys of the assessment `catch-at-age`."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Table, suggest
from herring_common.values import ByStock
from mse.assessments.base import Assessment, Assessor
from mse.assessments.catch_at_age.observed import check_data
from mse.assessments.catch_at_age.specification import Curve, MortalityForm, QForm, Specification
from mse.inputs.data import Data


def _read_q(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return ByStock(at_least=1e-12, at_most=1e12)._read(value, info)
    if value not in get_args(QForm):
        raise KeyProblem(f'"{value}" is not allowed. {suggest(value, get_args(QForm))}')
    return value


class Weighting(Table):
    """How a catch-at-age fit reads its data, in an assessment or for an operating model."""

    q: Annotated[QForm | Floats, PlainValidator(_read_q)] = "as-in-data"
    """Index over spawning biomass. "as-in-data" holds each survey's q where the data state it and estimates the
    others; "estimated" estimates each; "one" estimates one for all surveys; a number holds them all at it."""
    age_overdispersion: Annotated[float, Field(ge=0, lt=1)] = 0.009
    """An age sample of n fish counts as 1 / (1 / n + this)."""
    recruitment_sd: Annotated[float, Field(ge=0.05, le=3)] = 0.8
    """The SD of log recruits about the curve that the fit assumes."""


class CatchAtAge(Assessment, Weighting):
    """The age-structured model of Haist and Schweigert (2009), fitted to each stock's catch, index and ages."""

    kind: Literal["catch-at-age"] = "catch-at-age"
    mortality: MortalityForm = "random-walk"
    """How M varies. "by-decade" gives each ten years from the first their own M, and "by-age" makes log M a straight
    line in age (Schweigert 2000)."""
    recruitment: Curve = "beverton-holt"
    """The stock-recruit curve."""
    mortality_rate: Annotated[Floats, ByStock(at_least=0.001, at_most=5)] | None = None
    """Holds M at this: in the first year or decade where it changes with time, at the middle age where it changes
    with age, and unfished where it is density-dependent. Left out: estimated."""
    strength: Annotated[Floats, ByStock(at_least=-5, at_most=5)] | None = None
    """Holds the strength of density-dependent M at this. Left out: estimated."""
    steepness: Annotated[Floats, ByStock(above=0.2, at_most=10)] | None = None
    """Holds steepness at this; only Ricker's may pass 1. Left out: estimated."""
    availability: Literal["maturity", "by-year"] = "maturity"
    """The share at each age that spawns and can be caught: the data's maturity, or estimated at the first five ages,
    and year by year at the first two, with only gillnets selecting (Schweigert 2000)."""

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index", "ages", "weights", "maturity"})
    estimates_b0: ClassVar[bool] = True
    estimates_ages: ClassVar[bool] = True
    has_recruitment_curve: ClassVar[bool] = True
    refit_seconds: ClassVar[float] = 0.0015

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.strength is not None and self.mortality != "density-dependent":
            raise KeyProblem('only mortality = "density-dependent" has this. Remove it.', "strength")
        if self.steepness is not None and self.recruitment != "ricker" and (self.steepness > 1).any():
            raise KeyProblem('is above 1. Lower it, or set recruitment = "ricker".', "steepness")
        return self

    @property
    def specification(self) -> Specification:
        return Specification(
            mortality=self.mortality,
            recruitment=self.recruitment,
            rate=self.mortality_rate,
            strength=self.strength,
            steepness=self.steepness,
            q=self.q,
            availability_by_year=self.availability == "by-year",
            recruitment_sd=self.recruitment_sd,
            age_overdispersion=self.age_overdispersion,
        )

    def start(self) -> Assessor:
        from mse.assessments.catch_at_age.assessor import Refitter

        return Refitter(self.specification)

    def check(self, data: Data) -> None:
        super().check(data)
        check_data(data, self.specification)
