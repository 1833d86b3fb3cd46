"""Cut the work that is missing into tasks: long enough to be worth sending, short enough to lose, and small."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from mse.batches.commands import Invocation
from mse.batches.identity import Keys
from mse.batches.pieces import Shelf
from mse.batches.tasks import WHOLE, Block, Job, References, Task, WarmUp
from mse.procedures.procedure import Procedure
from mse.simulation.prepared_model import PreparedModel
from mse.user_code.calls import CallLog

# Rough costs. They size the tasks and weigh the progress bar, and change no result.
STOCK_YEAR_SECONDS = 3e-6  # for one replicate
YEAR_SECONDS = 5e-4  # for a block of any size
REFITS_IN_A_COLD_FIT = 10
OPTIMISER_SECONDS = 3e-4  # a refit that takes longer is taken to have one
REFERENCE_SECONDS = 0.5
EXCHANGE_SECONDS = 1e-3  # to make the tables for one call to a user's function

TASK_SECONDS = (2.0, 6.0)
TASKS_PER_WORKER = 5
LAST_TASK_SECONDS = 0.4
WORLD_BYTES = 100e6
ARRAYS_IN_A_WORLD = 16  # [replicate, stock, age] a year, with the data
RESULT_BYTES = 25e6
ARRAYS_IN_A_RESULT = 12  # [replicate, year, stock], beside the catch of each fleet


@dataclass(frozen=True)
class Gap:
    prepared: PreparedModel
    job: Job
    replicates: range
    call_seconds: float = 0.0  # of the user's own code, for one replicate in one year

    @property
    def refit_seconds(self) -> float:
        procedure = self.job.procedure
        return procedure.assessment.refit_seconds if procedure and procedure.assessment else 0.0

    @property
    def replicate_seconds(self) -> float:
        prepared, procedure = self.prepared, self.job.procedure
        refits = math.ceil(prepared.years / procedure.assess_every_years) if procedure else 0
        own_code_seconds = refits * self.call_seconds
        if prepared.entry.data is None:  # each replicate has a history of its own to fit first
            refits += REFITS_IN_A_COLD_FIT
        return (
            len(prepared.stocks) * (self._years * STOCK_YEAR_SECONDS + refits * self.refit_seconds) + own_code_seconds
        )

    def seconds(self, replicates: range) -> float:
        return self._years * YEAR_SECONDS + len(replicates) * self.replicate_seconds

    def result_bytes(self, replicates: range) -> float:
        arrays = ARRAYS_IN_A_RESULT + len(self.prepared.entry.fishery.fleet_names)
        return 8 * arrays * len(replicates) * self._years * len(self.prepared.stocks)

    def blocks(self, task_seconds: float) -> list[range]:
        entry, stocks = self.prepared.entry, len(self.prepared.stocks)
        all_years = entry.past_years + self.prepared.years
        replicate_bytes = 8 * stocks * all_years * len(entry.ages) * ARRAYS_IN_A_WORLD
        if self.refit_seconds > OPTIMISER_SECONDS:  # an inverse Hessian, with two parameters a year
            replicate_bytes += 8 * stocks * (2 * all_years) ** 2
        is_slow = self.refit_seconds or self.call_seconds
        most = min(WORLD_BYTES / replicate_bytes, task_seconds / self.replicate_seconds if is_slow else 1e9)
        return split(self.replicates, math.ceil(len(self.replicates) / max(int(most), 1)))

    @property
    def _years(self) -> int:
        return self.prepared.years + (0 if self.job.procedure else self.prepared.entry.past_years)


def split(replicates: range, count: int) -> list[range]:
    """Consecutive stretches whose lengths differ by one at most."""
    edges = [len(replicates) * part // count for part in range(count + 1)]
    return [replicates[start:stop] for start, stop in itertools.pairwise(edges)]


def find_gaps(
    models: Mapping[str, PreparedModel], procedures: Mapping[str, Procedure], keys: Keys, wanted: range, shelf: Shelf
) -> list[Gap]:
    """Twins under different names are computed once."""
    jobs: dict[str, tuple[PreparedModel, Job]] = {}
    for model, prepared in models.items():
        named = (Job(key=keys.run(model, name), name=name, procedure=each) for name, each in procedures.items())
        for job in (Job(key=keys.run(model, None)), *named):
            jobs.setdefault(job.key, (prepared, job))
    return [Gap(prepared, job, gap) for key, (prepared, job) in jobs.items() for gap in shelf.missing(key, wanted)]


def with_own_code(gaps: list[Gap], logs: Mapping[str, CallLog]) -> list[Gap]:
    """`logs` are of trials, by procedure: a user's fit may take a millisecond or a minute."""
    return [
        replace(gap, call_seconds=EXCHANGE_SECONDS + logs[gap.job.name].seconds_a_call) if gap.job.name in logs else gap
        for gap in gaps
    ]


def total_seconds(gaps: list[Gap]) -> float:
    return sum(gap.seconds(gap.replicates) for gap in gaps)


def block_tasks(gaps: list[Gap], invocation: Invocation, workers: int) -> list[Task]:
    shortest, longest = TASK_SECONDS
    task_seconds = longest if workers == 1 else total_seconds(gaps) / (workers * TASKS_PER_WORKER)
    task_seconds = min(max(task_seconds, shortest), longest)
    sharing_a_world: dict[tuple[int, range], list[Gap]] = defaultdict(list)
    for gap in gaps:
        for replicates in gap.blocks(task_seconds):
            sharing_a_world[id(gap.prepared), replicates].append(gap)
    blocks = [
        Block(
            prepared=bundle[0].prepared,
            replicates=replicates,
            jobs=tuple(gap.job for gap in bundle),
            invocation=invocation,
            seconds=sum(gap.seconds(replicates) for gap in bundle),
        )
        for (_, replicates), sharers in sharing_a_world.items()
        for bundle in _bundles(sharers, replicates, task_seconds)
    ]
    blocks.sort(key=lambda block: -block.seconds)
    long = sum(block.seconds > 2 * LAST_TASK_SECONDS for block in blocks)
    last = range(long - workers, long) if workers > 1 else ()
    return [part for at, block in enumerate(blocks) for part in (_tapered(block) if at in last else [block])]


def _tapered(block: Block) -> list[Block]:
    """A half, a quarter and so on, so that no worker waits long for another at the end."""
    if block.seconds <= 2 * LAST_TASK_SECONDS or len(block.replicates) < 2:
        return [block]
    first, rest = (
        replace(block, replicates=half, seconds=block.seconds * len(half) / len(block.replicates))
        for half in split(block.replicates, 2)
    )
    return [first, *_tapered(rest)]


def _bundles(gaps: list[Gap], replicates: range, task_seconds: float) -> Iterator[list[Gap]]:
    bundle: list[Gap] = []
    seconds = size = 0.0
    for gap in gaps:
        seconds, size = seconds + gap.seconds(replicates), size + gap.result_bytes(replicates)
        if bundle and (seconds > task_seconds or size > RESULT_BYTES):
            yield bundle
            bundle, seconds, size = [], gap.seconds(replicates), gap.result_bytes(replicates)
        bundle.append(gap)
    yield bundle


def reference_tasks(models: Mapping[str, PreparedModel], keys: Keys, shelf: Shelf) -> list[Task]:
    by_key = {keys.references(model): prepared for model, prepared in models.items()}
    return [
        References(prepared=prepared, key=key, seconds=REFERENCE_SECONDS)
        for key, prepared in by_key.items()
        if shelf.missing(key, WHOLE)
    ]


def warm_up_task(gaps: list[Gap]) -> WarmUp:
    methods = {
        (type(procedure.assessment), type(procedure.forecast)): (gap.prepared, procedure)
        for gap in gaps
        if (procedure := gap.job.procedure) and not gap.call_seconds
    }
    return WarmUp(trials=tuple(methods.values()))
