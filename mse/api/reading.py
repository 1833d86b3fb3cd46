"""Reading scenarios and data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herring_common.tables import suggest
from mse.errors import MseError, mistakes_in
from mse.inputs.data import Data
from mse.inputs.sources import Reading, load_data
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario

ScenarioSource = Scenario | str | Path
DataSource = Data | str | Path | Mapping[str, str | Path]


def load_scenario(scenario: str | Path, *, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a shipped study's name, or a path.

    `overrides` changes keys by dotted path, as `--set` does: `{"procedures.bc.rule.rate": 0.1}`.
    """
    return read_scenario(Document.open(scenario, overrides))


def read_data(data: str | Path | Mapping[str, str | Path], *, reading: Mapping[str, Any] | None = None) -> Data:
    """Read a shipped data set, a folder of CSV files, a workbook, an iSCAM file, or a mapping of them by stock.

    `reading` has the keys of a fitted model's `reading` table.
    """
    with mistakes_in("reading"):
        settings = Reading.read(reading or {})
    return load_data(data, settings, Path())


def as_scenario(scenario: ScenarioSource, **top_level: int | None) -> Scenario:
    """The scenario, with those of `top_level` that are not None in place of its own keys."""
    changes = {key: value for key, value in top_level.items() if value is not None}
    if not isinstance(scenario, Scenario):
        return load_scenario(scenario, overrides=changes)
    return read_scenario(scenario.document.changed(changes)) if changes else scenario


def as_data(data: DataSource) -> Data:
    return data if isinstance(data, Data) else read_data(data)


def named(scenario: Scenario, what: str, name: str | None, choices: Mapping[str, Any]) -> str:
    """`name` if the scenario has such a model or procedure. It may be left out where there is only one."""
    if name is None and len(choices) == 1:
        return next(iter(choices))
    if name is None or name not in choices:
        problem = f"say which {what}" if name is None else f'there is no {what} "{name}"'
        remedy = suggest(name or "", choices) if choices else "Add one."
        raise MseError(f"{scenario.document.label}: {problem}. {remedy}")
    return name
