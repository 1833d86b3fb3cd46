"""From an assessment, ours or another's, to what the operating model starts from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import Data
from operating_models.fitted import FittedSelectivity, FittedStocks
from operating_models.streams import Streams

if TYPE_CHECKING:  # reading a scenario must not wait for the compiler
    from mse.assessments.catch_at_age.model import Prediction


class Assessed(Protocol):
    """All that a simulation asks of an assessment. It goes to the workers, so it must pickle."""

    def draw(self, streams: Streams) -> FittedStocks:
        """One draw for each replicate, whatever others are drawn beside it."""

    def identity(self) -> object:
        """Arrays and plain values that change whenever the draws could, for the key of a run."""


def stocks_of(predictions: Sequence["Prediction"], data: Data, *, with_movement: bool) -> FittedStocks:
    """A replicate for each prediction."""

    def stacked(name: str) -> Floats:
        return np.stack([getattr(prediction, name) for prediction in predictions])

    last_selectivity = np.stack([prediction.selectivity[:, -1] for prediction in predictions])
    midpoint, slope, unfished_mortality = stacked("midpoint"), stacked("slope"), stacked("unfished_mortality")
    return FittedStocks(
        ages=data.ages,
        b0_t=stacked("b0_t"),
        steepness=stacked("steepness"),
        strength=stacked("strength"),
        unfished_mortality=unfished_mortality,
        unfished_weight_g=predictions[0].unfished_weight_g,
        unfished_maturity=predictions[0].unfished_maturity,
        numbers_millions=stacked("numbers_millions")[:, :, :-1],
        fishing_mortality=stacked("fishing_mortality"),
        mortality=stacked("mortality")[:, :, :-1],
        mortality_rate=stacked("mortality_rate"),
        mortality_by_age=unfished_mortality / stacked("unfished_rate")[..., None],
        selectivity=tuple(
            FittedSelectivity(weight50_g=midpoint[..., at], slope_per_g=slope[..., at])
            if fleet.selects_by_weight and slope[..., at].any()
            else FittedSelectivity(at_age=last_selectivity[:, :, at])
            for at, fleet in enumerate(data.fleets)
        ),
        survey_q=stacked("q"),
        survey_sd=np.where(last_sd_is_stated(data), np.nan, stacked("index_sd")),
        movement=stacked("movement") if with_movement else None,
    )


def last_sd_is_stated(data: Data) -> np.ndarray:
    """[stock, survey]: whether the last value of an index came with its SD."""
    last = len(data.years) - 1 - np.isfinite(data.index_t[0, :, ::-1]).argmax(axis=1)
    return np.isfinite(np.take_along_axis(data.index_sd[0], last[:, None], axis=1)[:, 0])
