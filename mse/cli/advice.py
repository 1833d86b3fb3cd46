"""`mse advise`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import ProcedureOption, ScenarioArgument, SetOption
from mse.cli.terminal import say, show_table, warn


def advise(
    scenario: ScenarioArgument,
    data: Annotated[
        str | None,
        typer.Option(
            "--data",
            metavar="DATA",
            help="A shipped data set, a folder, a workbook or a file, read as the scenario reads its own. "
            "Left out: the scenario's own.",
        ),
    ] = None,
    procedure: ProcedureOption = None,
    changes: SetOption = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The evaluation's results, to check for exceptional circumstances."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for tac.csv and report.html, a page for a manager.")
    ] = None,
) -> None:
    """Run a tested procedure on real data, and show next year's TAC with the steps that led to it."""
    from mse.api.advice import advise_into
    from mse.api.reading import load_scenario
    from mse.overrides import parse_overrides, split_reading
    from mse.report.advice import STEP_LABELS, step_label, step_text

    reading, overrides = split_reading(parse_overrides(changes or []))
    advice = advise_into(out, load_scenario(scenario, overrides=overrides), data, procedure, reading, results)
    table, unit = advice.table.dropna(axis="columns", how="all"), advice.scenario.unit
    say(f"Advice for {advice.year}")
    steps = [key for key in STEP_LABELS if key in table]
    rows = [[step_label(key, unit), *(step_text(key, value, unit) for value in table[key])] for key in steps]
    show_table(["Step", *table["stock"]], rows)
    for note in [*advice.reading, *advice.notes]:
        say(f"Note: {note}")
    for warning in [*advice.warnings, *advice.unused]:
        warn(warning)
    if advice.review:
        (warn if advice.review.alarms else say)(advice.review.verdict)
        for line in [*advice.review.alarms, *advice.review.untested]:
            say(f"  {line}")
    if out is not None:
        say(f"Report: {out / 'report.html'}")


COMMANDS = {"advise": advise}
