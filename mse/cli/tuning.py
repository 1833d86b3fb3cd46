"""`mse tune`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import ProcedureOption, ReplicatesOption, ScenarioArgument, SetOption, WorkersOption
from mse.cli.terminal import say


def tune(
    scenario: ScenarioArgument,
    parameter: Annotated[str, typer.Option(metavar="KEY", help="The procedure's key to tune, such as rule.rate.")],
    procedure: ProcedureOption = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if there are several.")] = None,
    between: Annotated[tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Where to search.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: results/<scenario>.")] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    changes: SetOption = None,
) -> None:
    """Find the value of a rule's parameter that just meets an objective. Exits 1 if none does."""
    from mse.api.reading import as_scenario, load_scenario
    from mse.api.tuning import TUNED_FILE, Knob, achieved, tune_scenario
    from mse.overrides import parse_overrides

    study = as_scenario(load_scenario(scenario, overrides=parse_overrides(changes or [])), replicates=replicates)
    out = out or study.document.usual_out
    tuning = tune_scenario(
        Knob.of(study, procedure, parameter),
        objective,
        between,
        workers,
        out,
        lambda value, verdict: say(f"  {parameter} = {value:<8g} gives {achieved(verdict)}"),
    )
    say(tuning.message)
    if not tuning.met:
        raise typer.Exit(1)
    say(f"Wrote {out / TUNED_FILE}")


COMMANDS = {"tune": tune}
