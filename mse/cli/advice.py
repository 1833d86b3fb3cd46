"""`mse advise`."""

from typing import Annotated

import typer

from mse.cli.options import ProcedureOption, ScenarioArgument, SetOption
from mse.cli.terminal import say, show_table, warn

STEP_LABELS = {
    "last_tac_t": "Last year's TAC or catch (t)",
    "last_spawning_biomass_t": "Estimate: last spawning biomass (t)",
    "b0_t": "Estimate: B0 (t)",
    "forecast_t": "Forecast biomass (t)",
    "threshold_t": "Threshold: closed under (t)",
    "rate": "Rate that the rule gives",
    "rule_tac_t": "The rule's TAC (t)",
    "standing_tac_t": "Standing TAC, or fallback (t)",
    "after_reopening_t": "After slow reopening (t)",
    "after_change_limit_t": "After the limit on change (t)",
    "after_cap_t": "After the cap (t)",
    "after_min_tac_t": "After the smallest TAC (t)",
    "tac_t": "TAC (t)",
}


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
) -> None:
    """Run a tested procedure on real data, and show next year's TAC with the steps that led to it."""
    from mse.api.advice import give_advice
    from mse.api.reading import load_scenario
    from mse.overrides import parse_overrides, split_reading

    reading, overrides = split_reading(parse_overrides(changes or []))
    advice = give_advice(load_scenario(scenario, overrides=overrides), data, procedure, reading)
    table = advice.table.dropna(axis="columns", how="all")
    say(f"Advice for {table['year'].iloc[0]}")
    rows = [
        (label, *(f"{value:.1%}" if key == "rate" else f"{value:,.0f}" for value in table[key]))
        for key, label in STEP_LABELS.items()
        if key in table
    ]
    show_table(
        ["Step", *table["stock"]], [[cell.replace("nan%", "").replace("nan", "") for cell in row] for row in rows]
    )
    for note in advice.notes:
        say(f"Note: {note}")
    for warning in advice.warnings:
        warn(warning)


COMMANDS = {"advise": advise}
