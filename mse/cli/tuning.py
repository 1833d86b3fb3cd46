"""`mse tune`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import ProcedureOption, ReplicatesOption, ScenarioArgument, SetOption, WorkersOption
from mse.cli.summary import PLAIN_SIGNS
from mse.cli.terminal import say, warn

ParameterOption = Annotated[
    list[str],
    typer.Option(
        metavar="KEY",
        help="The procedure's key to tune, such as rule.rate, or with its range, rule.rate=0:0.4. May be repeated.",
    ),
]


def tune(
    scenario: ScenarioArgument,
    parameter: ParameterOption,
    procedure: ProcedureOption = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help="Left out: all of them.")] = None,
    between: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Where to search, for one parameter.")
    ] = None,
    by_stock: Annotated[bool, typer.Option("--by-stock", help="Find values for each stock.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: results/<scenario>.")] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    changes: SetOption = None,
) -> None:
    """Find the value that just meets an objective, or the values with the most catch. Exits 1 if none will do."""
    from mse.api.reading import as_scenario, load_scenario
    from mse.api.tuning import knobs_of, tune_scenario
    from mse.errors import MseError
    from mse.overrides import parse_overrides

    keys = [text.partition("=")[0].strip() for text in parameter]
    ranges = {key: _range(text) for key, text in zip(keys, parameter, strict=True) if "=" in text}
    if ranges and between:
        raise MseError("--between: a range is given with --parameter too. Keep one of them.")
    study = as_scenario(load_scenario(scenario, overrides=parse_overrides(changes or [])), replicates=replicates)
    tuning, written = tune_scenario(
        knobs_of(study, procedure, keys, by_stock),
        out or study.document.usual_out,
        objective=objective,
        between=ranges or between,
        workers=workers,
        mapped=out is not None,
        tell=say,
        warn=lambda doubt: warn(doubt.translate(PLAIN_SIGNS)),
    )
    say(tuning.message.translate(PLAIN_SIGNS))
    for path in written:
        say(f"Wrote {path}")
    if not tuning.met:
        raise typer.Exit(1)


def _range(text: str) -> tuple[float, float]:
    from mse.errors import MseError

    try:
        low, high = map(float, text.partition("=")[2].split(":"))
    except ValueError:
        raise MseError(f"--parameter {text}: write a range as KEY=LOW:HIGH, such as rule.rate=0:0.4.") from None
    return low, high


COMMANDS = {"tune": tune}
