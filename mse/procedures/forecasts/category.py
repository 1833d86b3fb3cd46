"""Recruitment as poor, average or good (Schweigert 2000, section 2.2; Tanasichuk 2002)."""

from typing import Literal

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.assessments.survey.spawners import most_recent
from mse.assessments.thirds import AVERAGE, CATEGORIES, GOOD, POOR, breakpoints, category_of, means_of_thirds
from mse.inputs.data import Data
from mse.procedures.forecasts.recruits import RecruitForecast, Run

PERSISTENT_YEARS = 3


class Category(RecruitForecast):
    """Recruits are the mean of the poorest, the middle or the best third of past year classes."""

    kind: Literal["category"] = "category"
    choice: Literal["recent", "poor", "average", "good"] = "recent"
    """Which third. "recent" is average, unless the last three year classes were all poor or all good."""

    def recruits_millions(self, run: Run, data: Data) -> Floats:
        return category_recruits_millions(run, self.chosen(run.year_class_millions[..., :-1]))

    def chosen(self, past: Floats) -> Integers:
        """The category that follows these year classes [..., year]."""
        if self.choice != "recent":
            return np.full(past.shape[:-1], CATEGORIES.index(self.choice))
        categories = category_of(past, breakpoints(past)[..., None, :])
        recent = most_recent(np.isfinite(past), PERSISTENT_YEARS)
        persists = [(recent & (categories == one)).sum(axis=-1) == PERSISTENT_YEARS for one in (POOR, GOOD)]
        return np.select(persists, [POOR, GOOD], AVERAGE)


def category_recruits_millions(run: Run, category: Integers) -> Floats:
    """The recruits in next year's run, from a year class of `category` [replicate, stock]."""
    means = means_of_thirds(run.year_class_millions[..., :-1])
    return np.take_along_axis(means, category[..., None], axis=-1)[..., 0] * run.run_share[..., -1]
