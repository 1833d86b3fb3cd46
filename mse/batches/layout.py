"""The parts of the results that do not depend on the replicates: coordinates, grid factors and provenance."""

import json
import re

import numpy as np
import xarray as xr

from mse import results
from mse.batches.commands import Invocation
from mse.batches.identity import Keys, code_key
from mse.inputs.data import Data
from mse.scenario.expansion import Cell
from mse.scenario.schema import Scenario
from mse.version import __version__


def _data_sources(scenario: Scenario) -> list[dict[str, object]]:
    """Models may read one source in different ways, each with its own remarks."""
    by_source: dict[str, list[Data]] = {}
    for entry in scenario.operating_models.values():
        if entry.data:
            by_source.setdefault(entry.data.source, []).append(entry.data)
    return [
        {
            "source": source,
            "notes": list(dict.fromkeys(note for data in readings for note in data.notes)),
            "caveats": list(dict.fromkeys(caveat for data in readings for caveat in data.caveats)),
        }
        for source, readings in by_source.items()
    ]


def optional_variables(scenario: Scenario) -> str:
    fisheries = [entry.fishery for entry in scenario.operating_models.values()]
    in_f = any(fishery.mean_f_ages for fishery in fisheries)
    on_kelp = any(gear.spawn_on_kelp for fishery in fisheries for gear in fishery.gears)
    return " ".join([*results.IN_F] * in_f + [*results.ON_KELP] * on_kelp)


def describe_run(scenario: Scenario, keys: Keys, replicates: range, warnings: list[str]) -> xr.Dataset:
    models, procedures = scenario.operating_models.values(), scenario.procedures.values()
    past_years = max(entry.past_years for entry in models)
    managed_as = [[each.procedure.units.names[unit] for unit in each.procedure.units.unit_of] for each in procedures]
    spans, optional = [entry.fishery.mean_f_ages for entry in models], optional_variables(scenario)
    f_ages = ("operating_model", _texts([f"{span[0]} to {span[1]}" if span else "" for span in spans]))
    return xr.Dataset(
        {
            **({"mean_f_ages": f_ages} if any(spans) else {}),
            "model_weight": ("operating_model", [entry.standing.weight for entry in models]),
            "model_role": ("operating_model", _texts([entry.standing.role for entry in models])),
            "managed_as": (("procedure", "stock"), _texts(managed_as)),
            "model_key": ("operating_model", _texts(list(keys.models.values()))),
            "fit_key": ("operating_model", _texts([keys.fits.get(name, "") for name in keys.models])),
            "procedure_key": ("procedure", _texts(list(keys.procedures.values()))),
        },
        coords={
            "operating_model": _texts(list(scenario.operating_models)),
            "procedure": _texts(list(scenario.procedures)),
            "replicate": np.array(replicates, dtype=np.int32),
            "year": scenario.projected_years.astype(np.int32),
            "stock": _texts(scenario.stocks),
            "to_stock": _texts(scenario.stocks),
            "fleet": _texts(scenario.fleets),
            "history_year": np.arange(scenario.first_year - past_years, scenario.first_year, dtype=np.int32),
            **_factors("operating_model", [entry.cell for entry in models]),
            **_factors("procedure", [entry.cell for entry in procedures]),
        },
        attrs={
            "format": np.int32(results.FORMAT),
            "herring_mse_version": __version__,
            "code_key": code_key(),
            "command": Invocation.of(scenario.document).rerun(),
            "title": scenario.title,
            "scenario": json.dumps(scenario.resolved(), default=str),
            "scenario_file": scenario.document.label,
            "scenario_text": scenario.document.text,
            "overrides": json.dumps(dict(scenario.document.overrides), default=str),
            "data_sources": json.dumps(_data_sources(scenario)),
            "warnings": json.dumps(warnings),
            **({results.OPTIONAL: optional} if optional else {}),
        },
    )


def _texts(values: object) -> np.ndarray:
    return np.array(values, dtype=object)


def _factors(dimension: str, cells: list[Cell]) -> dict[str, xr.Variable]:
    """A coordinate for each key of a grid, and one for the table that each cell comes from."""
    keys = dict.fromkeys(key for cell in cells for key in cell.factors)
    coordinates = {f"{dimension}_table": xr.Variable(dimension, _texts([cell.table for cell in cells]))}
    for key in keys:
        levels = [cell.factors.get(key) for cell in cells]
        if any(isinstance(level, str) for level in levels):
            values = _texts(["" if level is None else str(level) for level in levels])
        else:
            values = np.array(levels, dtype=float)
        # A slash would name a group in the file, which lists its coordinates with spaces between them.
        name = re.sub(r"[/\s]", "_", key if "." in key else f"{dimension}.{key}")
        while name in coordinates:
            name += "_"
        coordinates[name] = xr.Variable(dimension, values, {"factor": key})
    return coordinates
