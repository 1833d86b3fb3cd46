"""An operating model that is ready to simulate."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.handover import Assessed
from mse.conditioning.imported import with_segments
from mse.scenario.schema import ModelEntry, Scenario
from operating_models.model import TypedModel
from operating_models.streams import Streams
from operating_models.world import World, fitted_world, typed_world


@dataclass(frozen=True, kw_only=True)
class PreparedModel:
    """A model with its fit, and what it takes from the scenario. A worker needs nothing else but a procedure."""

    entry: ModelEntry
    fit: Assessed | None
    stocks: tuple[str, ...]
    first_year: int
    years: int
    seed: int
    source: str  # the scenario's file, for messages

    @classmethod
    def of(cls, scenario: Scenario, model: str, fit: Assessed | None = None) -> "PreparedModel":
        return cls(
            entry=scenario.operating_models[model],
            fit=fit,
            stocks=scenario.stocks,
            first_year=scenario.first_year,
            years=scenario.years,
            seed=scenario.seed,
            source=scenario.document.label,
        )

    def world(self, replicates: Sequence[int]) -> World:
        """`replicates` are numbered from 1."""
        entry, streams = self.entry, Streams(self.seed, replicates)
        if isinstance(entry.model, TypedModel):
            return typed_world(entry.model, entry.fishery, streams, self.years)
        assert self.fit is not None
        stocks = self.fit.draw(streams)
        if isinstance(entry.model, FittedModel):
            stocks = with_segments(entry.model, entry.fishery, stocks)
        return fitted_world(entry.model, entry.fishery, stocks, streams, self.years)
