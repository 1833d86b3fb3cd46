"""A year's advice, and the words for its steps, which the terminal and the page share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from herring_common.units import MassUnit
from mse.diagnostics.circumstances.review import Review
from mse.inputs.data import Data
from mse.procedures.manager import Decision
from mse.procedures.procedure import Procedure
from mse.scenario.schema import Scenario

# By column of the table, in the order in which they are shown. Those in tonnes get their unit when they are.
STEP_LABELS = {
    "last_tac_t": "Last year's TAC or catch",
    "last_spawning_biomass_t": "Estimate: last spawning biomass",
    "b0_t": "Estimate: B0",
    "forecast_t": "Forecast biomass",
    "threshold_t": "Threshold: closed under",
    "aimed_f": "F that the rule aims at",
    "rate": "Rate that the rule gives",
    "index_level": "Recent index, as a share of its target",
    "index_trend": "Trend of the index, each year",
    "scaled_tac_t": "The TAC that is scaled",
    "rule_tac_t": "The rule's TAC",
    "standing_tac_t": "Standing TAC, or fallback",
    "after_reopening_t": "After slow reopening",
    "after_change_limit_t": "After the limit on change",
    "after_cap_t": "After the cap",
    "after_min_tac_t": "After the smallest TAC",
    "tac_t": "TAC",
}
_FORMS = {"rate": ".1%", "index_level": ".1%", "index_trend": "+.1%", "aimed_f": ".3f"}


@dataclass(frozen=True, kw_only=True)
class Advice:
    table: pd.DataFrame  # a row for each stock or pool
    warnings: list[str]
    unused: list[str]  # what the data hold and nothing read
    reading: list[str]  # where the data were not read just as the scenario's were
    notes: list[str]  # what else the reader assumed
    scenario: Scenario
    name: str  # of the procedure
    procedure: Procedure  # for the stocks that the data have
    data: Data  # those stocks, under the scenario's names, and not pooled
    decision: Decision
    review: Review | None = None  # of the data since the evaluation, where its results were given

    @property
    def year(self) -> int:
        return self.decision.status.year

    @property
    def rows(self) -> list[Mapping[Any, Any]]:
        return list(self.table.to_dict("records"))


def step_label(key: str, unit: MassUnit, label: str = "") -> str:
    return (label or STEP_LABELS[key]) + f" ({unit.label})" * key.endswith("_t")


def step_text(key: str, value: float, unit: MassUnit) -> str:
    """Empty where there is no value."""
    if math.isnan(value):
        return ""
    return amount(value, unit) if key.endswith("_t") else f"{value:{_FORMS[key]}}"


def amount(tonnes: float, unit: MassUnit) -> str:
    """To the tonne or so, but an amount above 0 never shows as 0."""
    value = unit.of(tonnes)
    return f"{value:.2g}" if 0 < tonnes < 10 or tonnes == 0 else f"{value:,.{round(math.log10(unit.tonnes))}f}"
