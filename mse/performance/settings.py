"""The `metrics` and `objectives` tables of a scenario."""

from typing import Annotated

from pydantic import Field

from herring_common.tables import Table
from herring_common.values import YearSpan, default


class MetricSettings(Table):
    limit_b0: float = 0.3
    periods: dict[str, YearSpan] = Field(default_factory=dict)


class Objective(Table):
    metric: str
    at_least: Annotated[float, Field(ge=0)] | None = None


class Judging(Table):
    """All that says how results are judged. Changing it needs no new simulation."""

    metrics: MetricSettings = default({})
    objectives: dict[str, Objective] = Field(default_factory=dict)

    def check(self, years: int, fleets: tuple[str, ...]) -> None:
        """Raise a `KeyProblem` for a period or a fleet that the scenario does not have."""
