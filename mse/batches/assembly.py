"""Join pieces into the results, one piece at a time."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from mse import results
from mse.batches.identity import Keys
from mse.batches.pieces import Shelf
from mse.batches.tasks import FLEETS, NETCDF, WHOLE

BYTES_AT_ONCE = 50e6


def with_references(frame: xr.Dataset, keys: Keys, shelf: Shelf) -> xr.Dataset:
    by_model = [
        xr.load_dataset(io.BytesIO(arrays[NETCDF].tobytes()), engine="h5netcdf").drop_encoding()
        for model in keys.models
        for _, arrays in shelf.read(keys.references(model), WHOLE)
    ]
    points = xr.concat(by_model, "operating_model", data_vars="all", coords="minimal", compat="override", join="exact")
    return frame.assign(points.data_vars).assign_attrs(reference_variables=" ".join(map(str, points.data_vars)))


def write_results(path: Path, frame: xr.Dataset, keys: Keys, shelf: Shelf) -> None:
    """`frame` gives the coordinates. HDF5 writes through a Python file, so a full disk is a plain OSError."""
    variables = results.variables(frame.attrs.get(results.OPTIONAL, ""))
    with path.open("w+b") as file:
        file.write(results.as_bytes(frame))
        with h5netcdf.File(file, "a") as netcdf:
            for name, variable in variables.items():
                netcdf.create_variable(name, variable.dimensions, variable.dtype).attrs.update(variable.attributes)
        with h5py.File(file, "r+") as hdf:
            _fill({name: hdf[name] for name in variables}, frame, keys, shelf)
        file.flush()
        os.fsync(file.fileno())


def results_in_memory(frame: xr.Dataset, keys: Keys, shelf: Shelf) -> xr.Dataset:
    variables = results.variables(frame.attrs.get(results.OPTIONAL, "")).items()
    arrays = {name: np.empty([frame.sizes[axis] for axis in each.dimensions], each.dtype) for name, each in variables}
    _fill(arrays, frame, keys, shelf)
    return frame.assign({name: (each.dimensions, arrays[name], each.attributes) for name, each in variables})


def _fill(targets: Mapping[str, Any], frame: xr.Dataset, keys: Keys, shelf: Shelf) -> None:
    numbers, fleets = frame["replicate"].values, frame["fleet"].values.tolist()
    wanted, past_years = range(int(numbers[0]), int(numbers[-1]) + 1), frame.sizes["history_year"]
    one_run = {**frame.sizes, "operating_model": 1, "procedure": 1, "replicate": 1}
    at_once = max(int(BYTES_AT_ONCE / results.size_in_bytes(one_run)), 1)  # type: ignore[arg-type]
    variables = results.variables(frame.attrs.get(results.OPTIONAL, ""))
    for row, model in enumerate(keys.models):
        places = {None: (row,)} | {name: (row, column) for column, name in enumerate(keys.procedures)}
        for procedure, place in places.items():
            for replicates, arrays in shelf.read(keys.run(model, procedure), wanted, at_once):
                rows = slice(replicates.start - wanted.start, replicates.stop - wanted.start)
                for name in results.names_of(variables, by_procedure=procedure is not None):
                    dimensions = variables[name].dimensions
                    like = "history_catch_t" if procedure is None else "catch_t"
                    values = arrays[name] if name in arrays else np.full_like(arrays[like], np.nan)
                    if "fleet" in dimensions:
                        values = _by_fleet(values, arrays[FLEETS].tolist(), fleets)
                    elif "history_year" in dimensions:
                        values = _last_years(values, past_years)
                    if values.size:
                        targets[name][(*place, rows)] = values.astype(variables[name].dtype, copy=False)


def _by_fleet(catch_t: np.ndarray, own: list[str], fleets: list[str]) -> np.ndarray:
    """A fleet that only other models have catches nothing."""
    none_t = np.zeros(catch_t.shape[:-1])
    return np.stack([catch_t[..., own.index(fleet)] if fleet in own else none_t for fleet in fleets], axis=-1)


def _last_years(history: np.ndarray, years: int) -> np.ndarray:
    """Histories of different lengths end together."""
    padded = np.pad(history, ((0, 0), (max(years - history.shape[1], 0), 0), (0, 0)), constant_values=np.nan)
    return padded[:, padded.shape[1] - years :]
