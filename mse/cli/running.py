"""`mse run` and `mse merge`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import ReplicatesOption, SeedOption, SetOption, WorkersOption
from mse.cli.terminal import say


def run(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Shipped studies' names, or paths.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: results/<scenario's name>.")] = None,
    replicates: ReplicatesOption = None,
    workers: WorkersOption = None,
    seed: SeedOption = None,
    assignments: SetOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace results of a different scenario.")] = False,
) -> None:
    """Simulate every procedure on every operating model."""
    from mse.api.reading import load_scenario
    from mse.overrides import parse_overrides
    from mse.simulation.runner import simulate_scenario

    flags = {"replicates": replicates, "seed": seed}
    overrides = parse_overrides(assignments or []) | {key: value for key, value in flags.items() if value is not None}
    for source in scenarios:
        scenario = load_scenario(source, overrides=overrides)
        say(f"Wrote {simulate_scenario(scenario, out or Path('results', Path(source).stem), workers)}")


COMMANDS = {"run": run}
