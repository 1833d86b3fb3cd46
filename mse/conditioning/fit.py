"""A model fitted to data, from which each replicate takes one draw."""

from dataclasses import dataclass

from mse.conditioning.settings import FittedModel
from mse.inputs.data import Data
from operating_models.fitted import FittedStocks
from operating_models.streams import Streams


@dataclass(frozen=True, kw_only=True)
class Fit:
    warnings: tuple[str, ...]

    def draw(self, streams: Streams) -> FittedStocks:
        raise NotImplementedError


def fit_model(model: FittedModel, data: Data) -> Fit:
    raise NotImplementedError
