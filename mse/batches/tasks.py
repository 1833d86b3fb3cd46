"""What a worker is asked to do. A task carries all that it needs, so workers share no disk."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mse import results
from mse.batches.commands import Invocation
from mse.errors import MseError
from mse.procedures.procedure import Procedure
from mse.simulation.arrays import model_arrays, procedure_arrays
from mse.simulation.loop import Arrays, ReplicateFailure
from mse.simulation.prepared_model import PreparedModel
from mse.user_code.calls import Remarks, logging_calls
from operating_models.world import World

FLEETS = "fleets"  # beside a procedure's arrays: the names along the last axis of its catch by fleet
NETCDF = "netcdf"  # a model's reference points, as the bytes of a file
WHOLE = range(1, 2)  # stands for the replicates of a piece that has none


@dataclass(frozen=True)
class Piece:
    key: str
    replicates: range
    arrays: Arrays
    remarks: Remarks = field(default_factory=dict)  # on calls to the user's own code


@dataclass(frozen=True, kw_only=True)
class Job:
    """One procedure's arrays, or with no procedure, the model's own."""

    key: str
    name: str = ""
    procedure: Procedure | None = None


class JobFailure(ReplicateFailure):
    key = ""  # of the job


@dataclass(frozen=True, kw_only=True)
class Block:
    """Some replicates of one model. Its world is made once, and serves every job."""

    prepared: PreparedModel
    replicates: range
    jobs: tuple[Job, ...]
    invocation: Invocation
    seconds: float  # a rough cost

    def __call__(self) -> list[Piece]:
        world = self.prepared.world(self.replicates)
        return [self._piece(job, world) for job in self.jobs]

    def _piece(self, job: Job, world: World) -> Piece:
        if job.procedure is None:
            return Piece(job.key, self.replicates, model_arrays(world))
        try:
            with logging_calls() as log:
                arrays = procedure_arrays(self.prepared, world, job.procedure)
        except ReplicateFailure as failure:
            of_job = JobFailure(str(failure), failure.replicate, failure.year)
            of_job.key = job.key
            raise of_job from failure.__cause__
        return Piece(job.key, self.replicates, arrays | {FLEETS: np.array(world.fishery.fleet_names)}, log.remarks)


@dataclass(frozen=True, kw_only=True)
class References:
    prepared: PreparedModel
    key: str
    seconds: float

    def __call__(self) -> list[Piece]:
        from mse.simulation.references import reference_points  # most workers never need xarray

        content = results.as_bytes(reference_points(self.prepared))
        return [Piece(self.key, WHOLE, {NETCDF: np.frombuffer(content, dtype=np.uint8)})]


@dataclass(frozen=True, kw_only=True)
class WarmUp:
    """Two years of each method on one worker, which leaves the compiled code in the cache for the others."""

    trials: tuple[tuple[PreparedModel, Procedure], ...]
    seconds: float = 0.0

    def __call__(self) -> list[Piece]:
        for prepared, procedure in self.trials:
            brief = replace(prepared, years=min(prepared.years, 2))
            with contextlib.suppress(ReplicateFailure):  # the run itself reports it
                procedure_arrays(brief, brief.world(range(1, 3)), procedure)
        return []


Task = Block | References | WarmUp


@contextlib.contextmanager
def explaining_failures(task: Task) -> Iterator[None]:
    """Only whoever sent the task knows the scenario's file, and the command."""
    try:
        yield
    except JobFailure as failure:
        assert isinstance(task, Block)
        model, name = task.prepared.entry.cell.name, next(job.name for job in task.jobs if job.key == failure.key)
        raise MseError(
            f'{task.prepared.source}: model "{model}", procedure "{name}", replicate {failure.replicate}, '
            f"year {failure.year}: {failure} To replay that replicate alone:\n"
            f"  {task.invocation.replay(model, name, failure.replicate)}"
        ) from failure.__cause__
