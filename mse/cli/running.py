"""`mse run` and `mse merge`."""

import functools
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from mse.cli.options import ReplicatesOption, SeedOption, SetOption, WorkersOption
from mse.cli.summary import show_summary
from mse.cli.terminal import complain, say, warn

if TYPE_CHECKING:
    from mse.report.reported_study import ReportedStudy
    from mse.scenario.schema import Scenario

Outcome = TypeVar("Outcome")
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace results of a different scenario.")]


def run(
    sources: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Shipped studies' names, or paths.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Left out: results/<name>. Several scenarios go in DIR/<name>."),
    ] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    seed: SeedOption = None,
    assignments: SetOption = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    shard: Annotated[str | None, typer.Option(metavar="I/N", help="Run part I of N, for `mse merge`.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Try each procedure on each operating model, and write the report. A run that was stopped resumes."""
    from mse.overrides import parse_overrides

    flags = {"replicates": replicates, "seed": seed}
    overrides = parse_overrides(assignments or []) | {key: value for key, value in flags.items() if value is not None}
    folders, batch = _folders(sources, out), _Batch()
    run_one = functools.partial(_run_one, workers=workers, scheduler=scheduler, shard=shard, overwrite=overwrite)
    # All are read first, so that a mistake in the last is not found hours later.
    loaded = {each: batch.attempt(each, functools.partial(_load, each, overrides)) for each in sources}
    for source, scenario in loaded.items():
        if scenario:
            batch.attempt(source, functools.partial(run_one, scenario, folders[source]))
    if batch.failed and len(sources) > 1:
        complain(f"{len(batch.failed)} of {len(sources)} scenarios failed: {', '.join(batch.failed)}")
    raise typer.Exit(min(batch.failed.values(), default=0))


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders that the shards wrote.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results and the report.")],
    overwrite: OverwriteOption = False,
) -> None:
    """Join the shards of a run, and write the report."""
    from mse.api.running import merge_and_report

    _show(*merge_and_report(folders, out, overwrite=overwrite))


class _Batch:
    """A scenario that fails does not stop the rest."""

    def __init__(self) -> None:
        self.failed: dict[str, int] = {}  # exit codes: 2 for the user's mistake, 1 for a bug

    def attempt(self, source: str, step: Callable[[], Outcome]) -> Outcome | None:
        from mse.errors import user_message

        try:
            return step()
        except KeyboardInterrupt:
            say("Stopped. What is finished is kept, and the same command goes on from here.")
            raise typer.Exit(130) from None
        except Exception as error:
            if (message := user_message(error)) is None:
                traceback.print_exc()
            else:
                complain(message)
            self.failed[source] = 1 if message is None else 2
            return None


def _folders(sources: list[str], out: Path | None) -> dict[str, Path]:
    from mse.errors import MseError

    if out and len(sources) == 1:
        return {sources[0]: out}
    folders = {source: (out or Path("results")) / Path(source).stem for source in sources}
    uses = Counter(Path(source).stem.casefold() for source in folders)
    for source, folder in folders.items():
        if uses[Path(source).stem.casefold()] > 1:
            raise MseError(f"{source}: another scenario would also write {folder}. Rename one, or run them apart.")
    return folders


def _load(source: str, overrides: dict[str, Any]) -> "Scenario":
    """Too large a run is refused without waiting for the simulator's imports."""
    from mse.api.reading import load_scenario
    from mse.batches.limits import check_size

    scenario = load_scenario(source, overrides=overrides)
    check_size(scenario)
    return scenario


def _run_one(scenario: "Scenario", out: Path, *, shard: str | None, **options: Any) -> None:
    from mse.api.running import run_and_report
    from mse.batches.runner import Options
    from mse.batches.shards import Shard

    part = None if shard is None else Shard.parse(shard)
    say(f"Running {scenario.document.label}: {scenario.title}")
    _show(*run_and_report(scenario, out, Options(shard=part, tell=say, warn=warn, **options)))


def _show(file: Path, study: "ReportedStudy | None") -> None:
    if study is None:
        say(f"Wrote {file}. When every shard is done, join them with `mse merge`.")
        return
    show_summary(study)
    say(f"Results: {file}, with metrics.csv and verdicts.csv beside it")
    say(f"Report:  {file.with_name('report.html')}")


COMMANDS = {"run": run, "merge": merge}
