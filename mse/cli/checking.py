"""`mse check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse import shipped
from mse.cli.analysis import show_text_table
from mse.cli.options import SetOption
from mse.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from mse.inputs.data import Data
    from mse.scenario.schema import Scenario

MOST_LISTED = 20


def check(
    target: Annotated[str, typer.Argument(metavar="SCENARIO|DATA", help="A shipped name, or a path.")],
    changes: SetOption = None,
) -> None:
    """Say what a scenario implies, or what was read from data, and warn of what is implausible."""
    from mse.api.reading import load_scenario, read_data
    from mse.cli.data import show_data
    from mse.overrides import parse_overrides, split_reading

    overrides, path = parse_overrides(changes or []), Path(target)
    is_study = target in shipped.studies() and not path.exists()
    is_data = target in shipped.data_sets() or path.is_dir() or path.suffix.lower() not in ("", ".toml")
    reading, others = split_reading(overrides)
    if is_study or not is_data:
        _show_scenario(load_scenario(target, overrides=others if is_data else overrides))
    elif others:
        from mse.errors import MseError

        raise MseError(f"--set {next(iter(others))}: the keys for reading data start with `reading.`. Add that.")
    if is_data:
        data = read_data(target, reading=reading)
        show_data(data)
        _show_year_of_data(data)


def _show_scenario(scenario: "Scenario") -> None:
    from mse.batches.preview import preview
    from mse.scenario.wording import describe_model, describe_procedure, in_full

    say(f"{scenario.title}\n")
    _list("Model", {name: describe_model(entry) for name, entry in scenario.operating_models.items()})
    _list("Procedure", {name: describe_procedure(entry.procedure) for name, entry in scenario.procedures.items()})
    _show_years(scenario)
    _show_what_was_taken(scenario)
    seen = preview(scenario)
    rows: list[list[Any]] = [
        [name, stock, f"{b0_t:,.0f}", in_full(r0, 4), f"{start:.2f}", f"{unfished:.2f}"]
        for name, one in list(seen.implications.items())[:MOST_LISTED]
        for stock, b0_t, r0, start, unfished in zip(
            scenario.stocks, one.b0_t, one.r0_millions, one.start_b0, one.unfished_b0, strict=True
        )
    ]
    headings = ["Model", "Stock", "B0 (t)", "R0 (millions)", "Start / B0", "Never fished / B0"]
    show_table(headings, rows, text_columns=2)
    years = scenario.projected_years
    say(
        f"Models × procedures × replicates × years: {len(scenario.operating_models)} × {len(scenario.procedures)} × "
        f"{scenario.replicates:,} × {scenario.years} (years {years[0]} to {years[-1]}), with {seen.refits:,} refits."
    )
    say(f"Expect {_duration(seen.seconds)} on {seen.cores} cores, and more the first time, to compile.")
    for warning in seen.warnings:
        warn(warning)
    say("No mistakes found.")


def _show_years(scenario: "Scenario") -> None:
    """Once for all the models that share their year and their surveys."""
    from mse.scenario.timetable import SURVEY_HEADINGS, survey_rows, year_of_model

    alike: dict[tuple[str, tuple[tuple[str, ...], ...]], list[str]] = {}
    for name, entry in list(scenario.operating_models.items())[:MOST_LISTED]:
        rows = tuple(survey_rows(entry.fishery.surveys, scenario.stocks))
        alike.setdefault((year_of_model(entry.fishery), rows), []).append(f'"{name}"')
    for (year, rows), names in alike.items():
        say(f"The year{' in ' + ', '.join(names) if len(alike) > 1 else ''}, from 0 to 1:\n  {year}")
        say("Surveys in the projected years:")
        show_table(SURVEY_HEADINGS, rows, text_columns=len(SURVEY_HEADINGS))


def _show_year_of_data(data: "Data") -> None:
    from mse.conditioning.recent_fishery import survey_plans
    from mse.scenario.timetable import SURVEY_HEADINGS, survey_rows, year_of_data

    if data.fleets or data.surveys:
        say(f"The year, from 0 to 1:\n  {year_of_data(data)}")
    if rows := list(survey_rows(survey_plans(data), data.stocks)):
        say("Surveys as they would go on in a projection:")
        show_table(SURVEY_HEADINGS, rows, text_columns=len(SURVEY_HEADINGS))


def _show_what_was_taken(scenario: "Scenario") -> None:
    """From each accepted assessment. The warnings follow with all the others."""
    entries = [entry for entry in scenario.operating_models.values() if entry.imported][:MOST_LISTED]
    for entry in entries:
        from mse.diagnostics.imported.examination import examine_import
        from mse.report.findings_tables import as_text

        assert entry.imported is not None
        findings = examine_import(entry.imported)
        for listing in filter(None, [findings.summary, *findings.listings]):
            if len(listing.rows):
                say(f'Model "{entry.cell.name}": {listing.title[0].lower()}{listing.title[1:]}')
                show_text_table(as_text(listing))
    for note in dict.fromkeys(note for entry in entries for note in entry.real_data.notes):
        say(f"Note: {note}")


def _list(what: str, descriptions: dict[str, str]) -> None:
    for name, description in list(descriptions.items())[:MOST_LISTED]:
        say(f'{what} "{name}": {description}')
    if len(descriptions) > MOST_LISTED:
        say(f"... and {len(descriptions) - MOST_LISTED} more.")
    say()


def _duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {max(round(seconds, -1), 10):.0f} seconds"


COMMANDS = {"check": check}
