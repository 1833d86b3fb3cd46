"""The simplest assessment: next year's run will be like the last ones that were surveyed."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.values import PositivePerStock, default
from mse.assessments.base import Assessment, Assessor, Estimate
from mse.assessments.spawning_run import mature_catch_t
from mse.assessments.survey.spawners import (
    check_scale,
    is_stale,
    mean_where,
    most_recent,
    surveyed_spawners_t,
    with_gaps_filled,
)
from mse.inputs.data import Data


class SurveyIndex(Assessment):
    """The forecast is the mean of spawners plus catch over the latest surveyed years. It estimates no B0."""

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index"})
    refit_seconds: ClassVar[float] = 5e-6

    kind: Literal["survey"] = "survey"
    years: Annotated[int, Field(ge=1, le=100)] = 1
    """The number of surveyed years in the mean. Years with no survey are skipped."""
    q: PositivePerStock = default(1)
    """Spawners are the index divided by this, as well as by any q that the data state."""
    max_gap_years: Annotated[int, Field(ge=0, le=100)] = 5
    """The assessment fails when the data end with more years than this that have no survey."""

    def start(self) -> Assessor:
        return self._estimate

    def check(self, data: Data) -> None:
        super().check(data)
        check_scale(data, self.kind)

    def spawners_t(self, data: Data) -> Floats:
        return surveyed_spawners_t(data, self.q)

    def _estimate(self, data: Data) -> Estimate:
        spawners_t, catch_t = self.spawners_t(data), mature_catch_t(data)
        run_t = spawners_t + catch_t
        return Estimate(
            forecast_t=mean_where(run_t, most_recent(np.isfinite(run_t), self.years)),
            spawning_biomass_t=with_gaps_filled(spawners_t, catch_t),
            failed=is_stale(run_t, self.max_gap_years),
        )
