"""Run a scenario into a folder, computing only what the folder does not hold."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from mse import results
from mse.batches import plan
from mse.batches.assembly import with_references, write_results
from mse.batches.cluster import Cluster
from mse.batches.commands import Invocation
from mse.batches.doubts import run_doubts
from mse.batches.fits import fit_keys, prepare_models
from mse.batches.folder import FITS, PIECES, check_replaceable, claimed, earlier_results, refuse_loss, replacing
from mse.batches.identity import Keys, has_user_code
from mse.batches.layout import describe_run
from mse.batches.limits import check_disk, check_size, results_bytes
from mse.batches.overwriting import begin_overwriting, end_overwriting, refuse_to_go_on_without_the_flag
from mse.batches.own_code import load_own_code, try_own_code
from mse.batches.pieces import DiskShelf, Shelf, piece_files
from mse.batches.progress import progress_bar
from mse.batches.remarks import remark_warnings, with_remarks
from mse.batches.shards import Shard
from mse.batches.tasks import Task
from mse.batches.workers import Workers, local_workers
from mse.files import PARTIAL
from mse.performance.user_metrics import store_user_metrics
from mse.scenario.schema import Scenario
from mse.simulation.references import rule_curves
from mse.user_code.sessions import ending_sessions

LONG_SECONDS = 120  # the summary gives the warnings; a longer run gives them first too, so that it can be stopped


@dataclass(frozen=True, kw_only=True)
class Options:
    workers: int | None = None
    scheduler: str | None = None
    shard: Shard | None = None
    overwrite: bool = False
    tell: Callable[[str], None] = lambda news: None
    warn: Callable[[str], None] = lambda doubt: None


@contextlib.contextmanager
def simulated(scenario: Scenario, out: Path, options: Options) -> Iterator[Path]:
    """Yields the finished file. Its folder stays locked while the caller adds the report."""
    run = _Run(scenario, out, options)
    run.check_room()
    check_replaceable(run.file)
    # A wrong address should not wait for the fits.
    cluster = Cluster(options.scheduler) if options.scheduler else contextlib.nullcontext()
    with contextlib.ExitStack() as held:
        held.enter_context(ending_sessions())
        with cluster as workers:
            held.enter_context(claimed(run.file))
            load_own_code(scenario)
            run.take_stock()
            frame = run.compute(workers)
        run.write(frame)
        yield run.file


class _Run:
    def __init__(self, scenario: Scenario, out: Path, options: Options) -> None:
        check_size(scenario)
        self._scenario, self._out, self._options, shard = scenario, out, options, options.shard
        self.file = shard.file_in(out) if shard else out / results.FILE_NAME
        self._replicates = shard.share_of(scenario.replicates) if shard else range(1, scenario.replicates + 1)
        self._procedures = {name: entry.procedure for name, entry in scenario.procedures.items()}
        self._has_references = shard is None or shard.number == 1

    def check_room(self) -> None:
        """The pieces and the file that joins them lie side by side for a moment."""
        size = results_bytes(self._scenario, self._replicates)
        done = [path for path, _ in piece_files(self.file.parent / PIECES)]
        done += [] if self._options.overwrite else [self.file]
        left_by_a_kill = self.file.parent.glob(self.file.name + PARTIAL)
        check_disk(self._out, max(size - _bytes_in(done), 0) + size - _bytes_in(left_by_a_kill))

    def take_stock(self) -> None:
        """Fit the models, and find what is already done."""
        scenario, overwrite = self._scenario, self._options.overwrite
        earlier, self._keys = earlier_results(self.file, overwrite=overwrite), Keys.of(scenario)

        def protect_earlier() -> None:
            if earlier and not overwrite:
                refuse_loss(earlier, self._keys, self._replicates, scenario.resolved())

        protect_earlier()
        self._models = prepare_models(scenario, self._out / FITS)
        self._keys = replace(self._keys, fits=fit_keys(self._models))
        protect_earlier()
        if not overwrite:
            refuse_to_go_on_without_the_flag(self.file, self._keys.all())
        # A user's function may read files that no key knows of, so --overwrite always calls it again.
        again = [name for name, each in self._procedures.items() if overwrite and has_user_code(each)]
        stale = {self._keys.run(model, name) for model in self._models for name in again}
        self._shelf = DiskShelf(self.file.parent / PIECES, self._keys.all(), stale)
        if earlier:
            earlier.put_on(self._shelf, but_not=[self._keys.procedures[name] for name in again])

    def compute(self, cluster: Cluster | None) -> xr.Dataset:
        """Fill the shelf, and give all of the results that has no replicates."""
        gaps = self._gaps(self._shelf)
        if any(gap.job.procedure for gap in gaps):
            gaps = plan.with_own_code(gaps, try_own_code(self._scenario, self._models))
        if self._options.overwrite:
            begin_overwriting(self.file, (gap.job.key for gap in gaps))
        tasks = plan.reference_tasks(self._models, self._keys, self._shelf) if self._has_references else []
        seconds = plan.total_seconds(gaps) + sum(task.seconds for task in tasks)
        self._tell_of_reuse(gaps)
        with contextlib.nullcontext(cluster) if cluster else local_workers(self._options.workers, seconds) as workers:
            frame = self._frame(is_long=seconds / workers.count > LONG_SECONDS)
            if cluster and seconds and not cluster.workers_present:
                self._options.tell("The scheduler has no workers yet. Waiting for them.")
            tasks += plan.block_tasks(gaps, Invocation.of(self._scenario.document), workers.count)
            finish_all(tasks, gaps, workers, self._shelf)
        for warning in remark_warnings(frame, self._keys, self._shelf) if self._options.shard else ():
            self._options.warn(warning)
        frame = with_remarks(frame, self._keys, self._shelf)
        return with_references(frame, self._keys, self._shelf) if self._has_references else frame

    def write(self, frame: xr.Dataset) -> None:
        with replacing(self.file) as partial:
            write_results(partial, frame, self._keys, self._shelf)
            if not self._options.shard:
                store_user_metrics(partial, self._scenario.judging)
        self._shelf.clear(self._replicates, others_too=self._options.overwrite)
        if self._options.overwrite:
            end_overwriting(self.file)

    def _gaps(self, shelf: Shelf) -> list[plan.Gap]:
        return plan.find_gaps(self._models, self._procedures, self._keys, self._replicates, shelf)

    def _tell_of_reuse(self, gaps: list[plan.Gap]) -> None:
        left, whole = (
            sum(len(gap.replicates) for gap in each if gap.job.procedure) for each in (gaps, self._gaps(Shelf()))
        )
        if left < whole:
            self._options.tell(f"{whole - left:,} of {whole:,} projections are already in {self.file.parent}.")

    def _frame(self, *, is_long: bool) -> xr.Dataset:
        warnings = run_doubts(self._scenario, self._models, self._out / FITS)
        for warning in warnings if is_long or self._options.shard else ():
            self._options.warn(warning)
        frame = describe_run(self._scenario, self._keys, self._replicates, warnings)
        if self._options.shard:
            frame.attrs["shard"] = str(self._options.shard)
        if not self._has_references:
            return frame
        reference = next(each for each in self._models.values() if each.entry.standing.role == "reference")
        return frame.assign(rule_curves(reference, self._procedures).data_vars)


def finish_all(tasks: list[Task], gaps: list[plan.Gap], workers: Workers, shelf: Shelf) -> None:
    """The longest go first, so that the workers end together."""
    if not tasks:
        return
    with progress_bar("Simulating", sum(task.seconds for task in tasks)) as advance:
        workers.warm_up(plan.warm_up_task(gaps))
        for task, pieces in workers.finish(sorted(tasks, key=lambda task: -task.seconds)):
            for piece in pieces:
                shelf.keep(piece)
            advance(task.seconds)


def _bytes_in(files: Iterable[Path]) -> int:
    size = 0
    for file in files:
        with contextlib.suppress(OSError):
            size += file.stat().st_size
    return size
