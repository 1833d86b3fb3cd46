"""What the forecasts that replace one year class have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem
from mse.assessments.base import Assessment, Estimate
from mse.assessments.outlook import Outlook
from mse.assessments.survey.spawners import ratio
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.forecasts.base import Forecast


@dataclass(frozen=True, kw_only=True)
class Run:
    """An assessment's recruits and older fish, [replicate, stock, year + 1]. The last year is the forecast year."""

    year_class_millions: Floats  # at the start of the year, mature or not
    run_share: Floats  # of the year class
    adults_millions: Floats  # older fish in the run

    @property
    def recruits_millions(self) -> Floats:
        return self.year_class_millions * self.run_share


class RecruitForecast(Forecast):
    age: Annotated[int, Field(ge=0, le=100)] = 3
    """The age of the recruits. The forecast replaces the assessment's number at this age, and no other."""

    @abstractmethod
    def recruits_millions(self, run: Run, data: Data) -> Floats:
        """[replicate, stock] in next year's run."""

    def __call__(self, estimate: Estimate, data: Data) -> Floats:
        if not len(data.years):
            return np.full_like(estimate.forecast_t, np.nan)
        return self.biomass_t(self.recruits_millions(self.run(estimate, data), data), estimate, data)

    def biomass_t(self, recruits_millions: Floats, estimate: Estimate, data: Data) -> Floats:
        """The assessment's forecast, with these recruits in place of its own."""
        assert estimate.at_age is not None
        weight_g = estimate.at_age.weight_g[..., self._position(data)]
        others_t = estimate.forecast_t - self.run(estimate, data).recruits_millions[..., -1] * weight_g
        return np.maximum(others_t, 0.0) + recruits_millions * weight_g

    def outlook(self, estimate: Estimate, data: Data) -> Outlook | None:
        if estimate.outlook is None or not len(data.years):
            return estimate.outlook
        run, numbers, at = self.run(estimate, data), estimate.outlook.numbers_millions.copy(), self._position(data)
        year_class = ratio(self.recruits_millions(run, data), run.run_share[..., -1])
        numbers[..., at] = np.where(run.run_share[..., -1] > 0, year_class, numbers[..., at])
        return replace(estimate.outlook, numbers_millions=numbers)

    def run(self, estimate: Estimate, data: Data) -> Run:
        assert estimate.at_age is not None
        at, numbers, share = self._position(data), estimate.at_age.numbers_millions, estimate.at_age.run_share
        return Run(
            year_class_millions=numbers[..., at],
            run_share=share[..., at],
            adults_millions=(numbers[..., at + 1 :] * share[..., at + 1 :]).sum(axis=-1),
        )

    def check_assessment(self, assessment: Assessment) -> None:
        if not assessment.estimates_ages:
            raise KeyProblem(
                f"`{self.kind}` replaces the number at one age, but the assessment `{assessment.kind}` estimates "
                "none. Choose one that does, such as `escapement` or `catch-at-age`.",
                "forecast",
            )
        if (youngest := getattr(assessment, "recruit_age", self.age)) > self.age:
            raise KeyProblem(
                f"`{assessment.kind}` forecasts no fish under age {youngest}. Make its `recruit_age` {self.age}.",
                "forecast",
                "age",
            )

    def check(self, data: Data) -> None:
        if self.age not in data.ages[:-1]:
            ages = f"ages {data.ages[0]} to {data.ages[-1]}" if len(data.ages) else "no ages"
            raise MseError(
                f"{data.source}: the forecast `{self.kind}` is for age {self.age}, but the data have {ages}. "
                "Set its `age` to one of them, below the plus group."
            )

    def _position(self, data: Data) -> int:
        return self.age - int(data.ages[0])
