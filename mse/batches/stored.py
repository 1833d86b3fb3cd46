"""A finished results file as a source of pieces, so that a longer run computes only what is new."""

import functools
import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from mse import results
from mse.batches.identity import Keys
from mse.batches.pieces import Part, Shelf
from mse.batches.remarks import REMARKS
from mse.batches.tasks import FLEETS, NETCDF, WHOLE
from mse.simulation.loop import Arrays
from mse.user_code.calls import remarks_from


@dataclass(frozen=True, kw_only=True)
class Stored:
    path: Path
    frame: xr.Dataset  # all that has no replicates
    keys: Keys
    replicates: range

    @classmethod
    def open(cls, path: Path) -> "Stored":
        with results.open_file(path) as dataset:
            numbers = dataset["replicate"].values
            if (np.diff(numbers) != 1).any() or dataset.sizes["year"] != json.loads(dataset.attrs["scenario"])["years"]:
                raise results.Damaged(f"{path}: parts of these results have been cut out. Run the scenario again.")
            by_replicate = [name for name, values in dataset.data_vars.items() if "replicate" in values.dims]
            own_metrics = [name for name in dataset.variables if str(name).startswith("user_metric")]
            frame = dataset.drop_vars({*by_replicate, *own_metrics}).load().drop_encoding()
        replicates = range(int(numbers[0]), int(numbers[-1]) + 1) if len(numbers) else range(0)
        return cls(path=path, frame=frame, keys=_keys_in(frame), replicates=replicates)

    @property
    def scenario(self) -> dict[str, Any]:
        return dict(json.loads(self.frame.attrs["scenario"]))

    def put_on(self, shelf: Shelf, *, but_not: Collection[str] = ()) -> None:
        """Offer its arrays, but for those of procedures with these keys. They are read as they are needed."""
        remarks = json.loads(self.frame.attrs.get(REMARKS, "{}"))
        held = results.variables(self.frame.attrs.get(results.OPTIONAL, ""))
        for row, model in enumerate(self.keys.models):
            own = functools.partial(self._read, results.names_of(held, by_procedure=False), (row,))
            shelf.add(self.keys.run(model, None), Part(self.replicates, own))
            if "reference_variables" in self.frame.attrs:
                shelf.add(self.keys.references(model), Part(WHOLE, functools.partial(self._references, row)))
            for column, (procedure, key) in enumerate(self.keys.procedures.items()):
                if key not in but_not:
                    run = functools.partial(self._read, results.names_of(held, by_procedure=True), (row, column))
                    of_run = self.keys.run(model, procedure)
                    shelf.add(of_run, Part(self.replicates, run, remarks_from(remarks.get(of_run, {}))))

    def _read(self, names: Collection[str], place: tuple[int, ...], rows: slice) -> Arrays:
        # Opened each time: there may be more shards than a process can hold open, and Windows replaces no open file.
        with self.path.open("rb") as raw, h5py.File(raw, "r") as file:
            return {name: file[name][(*place, rows)] for name in names} | {FLEETS: self.frame["fleet"].values}

    def _references(self, row: int, rows: slice) -> Arrays:
        points = self.frame[self.frame.attrs["reference_variables"].split()].isel(operating_model=row)
        points = points.reset_coords(drop=True).drop_vars("stock").drop_attrs(deep=False)
        return {NETCDF: np.frombuffer(results.as_bytes(points), dtype=np.uint8)}


def _keys_in(frame: xr.Dataset) -> Keys:
    """A file that has no keys matches nothing."""

    def by_name(variable: str, dimension: str) -> dict[str, str]:
        names = frame[dimension].values.tolist()
        keys = frame[variable].values.tolist() if variable in frame else ["unknown"] * len(names)
        return {name: key for name, key in zip(names, keys, strict=True) if key}

    return Keys(
        models=by_name("model_key", "operating_model"),
        fits=by_name("fit_key", "operating_model"),
        procedures=by_name("procedure_key", "procedure"),
    )
