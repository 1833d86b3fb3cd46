"""The data that an evaluation's reference models simulate. Results lack them, so its first years run again."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
import xarray as xr

from mse.batches.fits import prepare_models
from mse.batches.folder import FITS
from mse.batches.identity import code_key, has_user_code
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.procedure import Procedure
from mse.results import open_file
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel

REPLICATES = 500  # over all the reference models, which share them by weight
FEWEST_REPLICATES = 100  # where the team's own code, which may be slow, is in the loop
SAME_BIOMASS = 0.01


@dataclass(frozen=True, kw_only=True)
class Evaluated:
    projected_years: range
    simulated: list[Data]  # each reference model's replicates
    warnings: list[str]
    doubts: list[str]  # those stored with the results, on which the bands rest too


def simulate_again(results: str | Path, scenario: Scenario, name: str, last_year: int) -> Evaluated:
    """The results' models under the scenario's procedure `name`. Code that only the results name is never run."""
    path = Path(results).expanduser()
    with open_file(path) as stored:
        keys, years = json.loads(stored.attrs["scenario"]), stored["year"].to_numpy()
        projected = range(int(years[0]), int(years[-1]) + 1)
        if (stocks := tuple(stored["stock"].to_numpy())) != scenario.stocks:
            raise MseError(
                f"{results}: these results are for {', '.join(stocks)}, and {scenario.document.label} is for "
                f"{', '.join(scenario.stocks)}. Give the results of that scenario."
            )
        warnings, doubts = list(_of_another_run(stored, keys, scenario, name)), json.loads(stored.attrs["warnings"])
        if last_year < projected.start:
            return Evaluated(projected_years=projected, simulated=[], warnings=warnings, doubts=doubts)
        models = _reference_models(
            keys, projected.start, Document(label=str(results), folder=scenario.document.folder, text="")
        )
        procedure, new_years = scenario.procedures[name].procedure, min(last_year + 1 - projected.start, len(projected))
        simulated, strayed = [], []
        for model, prepared in _prepared_models(models, (path if path.is_dir() else path.parent) / FITS).items():
            data, spawning_t = _run(prepared, procedure, _replicates(models, model, procedure), new_years)
            simulated.append(data)
            if _is_tested(keys, scenario, name) and _strays(
                spawning_t, stored.sel(operating_model=model, procedure=name)
            ):
                strayed.append(model)
    if strayed:
        warnings.append(
            f"Simulated again, {', '.join(strayed)} does not give the biomass that the results hold, so its past data, "
            "the procedure's code or this program have changed. The bands are those of today's."
        )
    return Evaluated(projected_years=projected, simulated=simulated, warnings=warnings, doubts=doubts)


def _is_tested(keys: dict[str, Any], scenario: Scenario, name: str) -> bool:
    as_stored = json.loads(json.dumps(scenario.procedures[name].cell.keys, default=str))
    return keys["procedures"].get(name) == as_stored and keys["format"] == scenario.format


def _of_another_run(stored: xr.Dataset, keys: dict[str, Any], scenario: Scenario, name: str) -> Iterator[str]:
    if not _is_tested(keys, scenario, name):
        how = (
            f'"{name}" had other keys or another format there'
            if name in keys["procedures"]
            else f'they have no "{name}"'
        )
        yield (
            f"The results are of another procedure: {how}. The bands are of this one on their models, but that "
            "evaluation did not judge it. Run the scenario again."
        )
    if stored.attrs.get("code_key") != code_key():
        yield (
            f"The results are of older code, or other code than this (version {stored.attrs['herring_mse_version']}). "
            "The bands were simulated with this version."
        )


def _reference_models(keys: dict[str, Any], first_year: int, document: Document) -> Scenario:
    models = {name: each for name, each in keys["operating_models"].items() if each.get("role") != "robustness"}
    kept = {key: keys[key] for key in ("format", "years", "seed")} | {"operating_models": models}

    def read(**top_level: Any) -> Scenario:
        return read_scenario(replace(document, text=tomlkit.dumps(kept | top_level)))

    try:
        return read(first_year=first_year)
    except MseError:
        # Teams add each year's rows to the files that the evaluation was fitted to.
        for model in models.values():
            if "data" in model:
                model["reading"] = model.get("reading", {}) | {"last_year": first_year - 1}
        return read(first_year=first_year)


def _prepared_models(models: Scenario, saved_fits: Path) -> dict[str, PreparedModel]:
    """From a copy of the saved fits, so that advice leaves the results as they are."""
    with tempfile.TemporaryDirectory() as folder:
        for file in saved_fits.glob("*.npz"):
            shutil.copyfile(file, Path(folder, file.name))
        return prepare_models(models, Path(folder))


def _replicates(models: Scenario, model: str, procedure: Procedure) -> range:
    weights = {name: entry.standing.weight for name, entry in models.operating_models.items()}
    total = FEWEST_REPLICATES if has_user_code(procedure) else REPLICATES
    return range(1, math.ceil(total * weights[model] / sum(weights.values())) + 1)


def _run(prepared: PreparedModel, procedure: Procedure, replicates: range, years: int) -> tuple[Data, np.ndarray]:
    prepared = replace(prepared, years=years + prepared.entry.model.observation.lag_years)  # until late data are in
    outcome = run_loop(prepared, prepared.world(replicates), procedure, observe_all=True)
    return outcome.data.until(prepared.first_year + years - 1), outcome.arrays["spawning_biomass_t"][:, :years]


def _strays(spawning_t: np.ndarray, stored: xr.Dataset) -> bool:
    numbers = stored["replicate"].to_numpy()
    shared = np.flatnonzero(numbers <= len(spawning_t))
    stored_t = stored["spawning_biomass_t"].isel(replicate=shared, year=slice(spawning_t.shape[1])).to_numpy()
    return not np.allclose(spawning_t[numbers[shared] - 1], stored_t, rtol=SAME_BIOMASS)
