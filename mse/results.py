"""The results file, `results.nc`: what it holds, and how it is opened."""

import io
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import MseError

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 2
FILE_NAME = "results.nc"


@dataclass(frozen=True)
class Variable:
    dimensions: tuple[str, ...]
    units: str
    meaning: str
    dtype: str = "float64"

    @property
    def attributes(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.meaning}


class Damaged(MseError):
    """A results file cannot be read."""


_RUN = ("operating_model", "procedure", "replicate", "year", "stock")
_MODEL = ("operating_model", "replicate", "stock")
_MODEL_YEARS = ("operating_model", "replicate", "year", "stock")
_HISTORY = ("operating_model", "replicate", "history_year", "stock")

PROCEDURE_VARIABLES = {
    "spawning_biomass_t": Variable(_RUN, "t", "Spawning biomass, after the fisheries"),
    "prefishery_biomass_t": Variable(_RUN, "t", "What would have spawned with no catch that year"),
    "forecast_t": Variable(_RUN, "t", "The biomass that the rule acted on; NaN in a year with no estimate"),
    "b0_estimate_t": Variable(_RUN, "t", "The assessment's estimate of B0; NaN if it has none"),
    "tac_t": Variable(_RUN, "t", "The catch limit"),
    "catch_t": Variable(_RUN, "t", "The true catch, reported or not"),
    "catch_by_fleet_t": Variable((*_RUN, "fleet"), "t", "The true catch of each fleet"),
    "shortfall_t": Variable(_RUN, "t", "Catch that the fleets tried for and could not take"),
    "recruits_millions": Variable(_RUN, "million fish", "Recruits at the first age"),
    "natural_mortality": Variable(_RUN, "1/year", "M at the oldest age"),
    "assessment_failed": Variable(_RUN, "1", "1 where the assessment failed and the fallback was used", "int8"),
    "above_threshold": Variable(
        _RUN,
        "1",
        "1 where the true biomass was above the rule's threshold, 0 where not, -1 if unknown",
        "int8",
    ),
}
MODEL_VARIABLES = {
    "b0_t": Variable(_MODEL, "t", "Unfished spawning biomass at equilibrium"),
    "start_biomass_t": Variable(_MODEL, "t", "Spawning biomass in the year before the projection"),
    "dynamic_b0_t": Variable(_MODEL_YEARS, "t", "Spawning biomass had there never been a fishery"),
    "no_fishing_biomass_t": Variable(_MODEL_YEARS, "t", "Spawning biomass if all fishing stops after the history"),
    "movement": Variable((*_MODEL, "to_stock"), "1/year", "The share of a stock that goes to each stock"),
    "history_spawning_biomass_t": Variable(_HISTORY, "t", "Spawning biomass; NaN before a model's history starts"),
    "history_prefishery_biomass_t": Variable(_HISTORY, "t", "Pre-fishery biomass"),
    "history_dynamic_b0_t": Variable(_HISTORY, "t", "Spawning biomass had there never been a fishery"),
    "history_catch_t": Variable(_HISTORY, "t", "The true catch"),
    "history_recruits_millions": Variable(_HISTORY, "million fish", "Recruits at the first age"),
    "history_natural_mortality": Variable(_HISTORY, "1/year", "M at the oldest age"),
}
# Results hold a group of these only if one of their models has such a fishery. They are NaN for the other models.
IN_F = {
    "total_biomass_t": Variable(_RUN, "t", "The biomass of all the fish at the start of the year"),
    "mean_f": Variable(_RUN, "1/year", "The sum of the fleets' F, averaged over the model's mean_f_ages"),
    "history_total_biomass_t": Variable(_HISTORY, "t", "The biomass of all the fish at the start of the year"),
    "history_mean_f": Variable(_HISTORY, "1/year", "The sum of the fleets' F, averaged over the model's mean_f_ages"),
}
ON_KELP = {
    "ponded_t": Variable(_RUN, "t", "The fish put in ponds; those that die of it are in the catch"),
    "kelp_product_t": Variable(_RUN, "t", "Spawn on kelp; 0 where the model does not count it"),
}
OPTIONAL = "optional_variables"  # the attribute that names those that a file holds


def variables(optional: str = "") -> dict[str, Variable]:
    """Those that have replicates. `optional` is the value of the attribute OPTIONAL."""
    return MODEL_VARIABLES | PROCEDURE_VARIABLES | {name: (IN_F | ON_KELP)[name] for name in optional.split()}


def names_of(held: Mapping[str, Variable], *, by_procedure: bool) -> list[str]:
    return [name for name, each in held.items() if ("procedure" in each.dimensions) == by_procedure]


def size_in_bytes(sizes: Mapping[str, int], optional: str = "") -> int:
    """Of results whose dimensions have these lengths."""
    return sum(
        (1 if each.dtype == "int8" else 8) * math.prod(sizes[dimension] for dimension in each.dimensions)
        for each in variables(optional).values()
    )


def as_bytes(dataset: "xr.Dataset") -> bytes:
    """A NetCDF-4 file. `to_netcdf` would ask the session's Dask scheduler, if it has one, for a lock."""
    import h5netcdf
    import xarray as xr

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w", lock=False))
    return content.getvalue()


def open_file(path: str | Path) -> "xr.Dataset":
    """Open a results file, or the one in a folder. Values are read from the disk when they are used."""
    import xarray as xr

    path = Path(path).expanduser()
    file = path / FILE_NAME if path.is_dir() else path
    if not file.is_file():
        shards = any(file.parent.glob("shard-*-of-*"))
        remedy = "Join the shards with `mse merge` first." if shards else "Give the folder of a finished `mse run`."
        raise MseError(f"{file}: there is no such file. {remedy}")
    try:
        results = xr.open_dataset(file, engine="h5netcdf", cache=False)
    except (OSError, ValueError, KeyError):
        raise Damaged(f"{file}: this is damaged, or is no results file. Run again, with --overwrite.") from None
    found = results.attrs.get("format")
    is_known = found in range(1, FORMAT + 1)
    if not is_known or "scenario" not in results.attrs:
        results.close()
        if found is None or is_known:
            raise Damaged(f"{file}: herring-mse did not write this file. Give the folder that `mse run` wrote.")
        raise MseError(f"{file}: this is format {found}, and this version reads up to {FORMAT}. Upgrade herring-mse.")
    return _with_factors_as_coordinates(results)


def scenario_format(results: "xr.Dataset") -> int:
    """The format under whose defaults the results were made, whether or not their scenario file stated one."""
    return int(json.loads(results.attrs["scenario"]).get("format", 1))


def rerun_command(results: "xr.Dataset") -> str:
    """A scenario that stated no format would now get the defaults of a later one."""
    is_stated = re.search(r"""^\s*["']?format["']?\s*=""", results.attrs.get("scenario_text", ""), re.MULTILINE)
    command, then = str(results.attrs.get("command", "")), scenario_format(results)
    return command if is_stated or then == FORMAT or "--set format=" in command else f"{command} --set format={then}"


def _with_factors_as_coordinates(results: "xr.Dataset") -> "xr.Dataset":
    """Format 1 did not list a factor among the coordinates if its name had a space."""
    if unlisted := [name for name, values in results.data_vars.items() if "factor" in values.attrs]:
        close, results = results.close, results.set_coords(unlisted)
        results.set_close(close)
    return results
