"""The age-structured analysis of Kamishak Bay herring (Otis 2000)."""

from typing import ClassVar, Literal

import numpy as np

from mse.assessments.base import Assessment, Assessor
from mse.assessments.kamishak_asa.keys import AsaKeys
from mse.assessments.spawning_run import mature_counts
from mse.assessments.survey.spawners import check_scale
from mse.errors import MseError
from mse.inputs.data import Data
from mse.inputs.rows import spans

FEWEST_AGES = 3


class KamishakAsa(Assessment, AsaKeys):
    """Weighted least squares on the ages of the catch and of the run, and on the surveys (Otis 2000).

    The catch at age is taken as known, and next year's recruits are the median of the past. It estimates no B0.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index", "ages", "weights"})
    estimates_ages: ClassVar[bool] = True
    refit_seconds: ClassVar[float] = 1e-3

    kind: Literal["kamishak-asa"] = "kamishak-asa"

    def start(self) -> Assessor:
        from mse.assessments.kamishak_asa.fitting import Refitter

        return Refitter(self)

    def check(self, data: Data) -> None:
        super().check(data)
        check_scale(data, self.kind)
        if len(data.ages) < FEWEST_AGES:
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs at least {FEWEST_AGES} ages, and the table `ages` "
                f"has {len(data.ages)}. Add ages, or choose `biomass-dynamics`."
            )
        if len(unknown := data.years[np.isnan(data.catch_t).any(axis=(0, 1, 3))]):
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` takes every catch as known, and that of {spans(unknown)} "
                "is not. Give your best estimate in the table `catch`, or choose `catch-at-age`."
            )
        if data.maturity is None and not mature_counts(data)[..., len(data.fleets) :, :].any(axis=(0, 2, 3, 4)).all():
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs a survey's samples of each stock in the table "
                "`ages` to estimate maturity, or else the table `maturity`. Add one of them."
            )
