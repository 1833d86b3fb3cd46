"""`mse simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import ProcedureOption, ScenarioArgument, SeedOption, SetOption
from mse.cli.terminal import say, warn


def simulate(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    operating_model: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if there are several.")] = None,
    procedure: ProcedureOption = None,
    replicate: Annotated[int, typer.Option(metavar="K", help="Counted from 1.")] = 1,
    seed: SeedOption = None,
    changes: SetOption = None,
) -> None:
    """Write the data that one replicate produced, with the truth beside them."""
    from mse.api.reading import as_scenario, load_scenario
    from mse.api.replay import replay
    from mse.overrides import parse_overrides

    study = as_scenario(load_scenario(scenario, overrides=parse_overrides(changes or [])), seed=seed)
    data, _, doubts = replay(study, operating_model, procedure, replicate, out)
    for doubt in doubts:
        warn(doubt)
    say(f"Wrote the data of years {data.years[0]} to {data.years[-1]}, and truth.csv, into {out}.")


COMMANDS = {"simulate": simulate}
