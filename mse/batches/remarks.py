"""What went amiss in calls to users' own code, from the pieces into the results and their warnings."""

import json

import xarray as xr

from mse.batches.commands import Invocation
from mse.batches.identity import Keys
from mse.batches.pieces import Shelf
from mse.user_code.calls import FAILURE, Remark

REMARKS = "own_code_remarks"  # an attribute of the results: JSON, by the key of a model and procedure


def with_remarks(frame: xr.Dataset, keys: Keys, shelf: Shelf) -> xr.Dataset:
    """A shard's warnings are left as they are: merging finds the first remarks of them all."""
    runs = (keys.run(model, procedure) for model in keys.models for procedure in keys.procedures)
    remarks = {key: found for key in runs if (found := shelf.remarks(key, _replicates(frame)))}
    if not remarks:
        return frame
    new = [] if "shard" in frame.attrs else remark_warnings(frame, keys, shelf)
    warnings = json.dumps([*json.loads(frame.attrs["warnings"]), *new])
    return frame.assign_attrs({REMARKS: json.dumps(remarks, sort_keys=True), "warnings": warnings})


def remark_warnings(frame: xr.Dataset, keys: Keys, shelf: Shelf) -> list[str]:
    """The first of each kind, for each table of procedures."""
    first: dict[tuple[str, str], str] = {}
    invocation, replicates = Invocation.stored_in(frame.attrs), _replicates(frame)
    for procedure, table in zip(keys.procedures, frame["procedure_table"].values, strict=True):
        for model in keys.models:
            for kind, remark in sorted(shelf.remarks(keys.run(model, procedure), replicates).items()):
                first.setdefault((table, kind), _worded(kind, remark, model, procedure, invocation))
    return list(first.values())


def _worded(kind: str, remark: Remark, model: str, procedure: str, invocation: Invocation) -> str:
    what = "The assessment first failed" if kind == FAILURE else "First seen"
    return (
        f'Procedure "{procedure}": {remark.text} {what} on the model "{model}", in replicate {remark.replicate}, for '
        f"year {remark.year}. To replay it: {invocation.replay(model, procedure, remark.replicate)}"
    )


def _replicates(frame: xr.Dataset) -> range:
    numbers = frame["replicate"].values
    return range(int(numbers[0]), int(numbers[-1]) + 1)
