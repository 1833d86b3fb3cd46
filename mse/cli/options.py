"""Arguments and options that several commands share."""

from typing import Annotated

import typer

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A shipped study's name, or a path.")]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change one key. May be repeated.")
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use. Left out: one for each core.")
]
ReplicatesOption = Annotated[int | None, typer.Option(metavar="N", help="In place of the scenario's number.")]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="In place of the scenario's seed.")]
ProcedureOption = Annotated[str | None, typer.Option(metavar="NAME", help="Needed if there are several.")]
