"""`mse condition`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.analysis import show_findings
from mse.cli.options import ScenarioArgument, SetOption
from mse.cli.terminal import say, warn


def condition(
    scenario: ScenarioArgument,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: results/<scenario>.")] = None,
    changes: SetOption = None,
) -> None:
    """Fit a scenario's operating models to their data, or import them, and save and report them."""
    from mse.api.analysis import ESTIMATES_FILE
    from mse.api.conditioning import condition_into, pages_in
    from mse.api.estimate_tables import TABLES
    from mse.api.reading import load_scenario
    from mse.overrides import parse_overrides

    study = load_scenario(scenario, overrides=parse_overrides(changes or []))
    out = (out or study.document.usual_out).expanduser()
    found = condition_into(study, out)
    analyses = found.analyses
    for analysis in analyses:
        say(f"Model: {analysis.name}")
        show_findings(analysis.findings)
        say()
    for note in dict.fromkeys(note for analysis in analyses for note in analysis.data.notes):
        say(f"Note: {note}")
    for caveat in dict.fromkeys(caveat for analysis in analyses for caveat in analysis.data.caveats):
        warn(caveat)
    say(f"Wrote {out / ESTIMATES_FILE} and {pages_in(out)[0]}.")
    if found.fitted:
        say(f"`mse run` into this folder reuses the fits. {out / TABLES} has them as tables for `from_assessment`.")


COMMANDS = {"condition": condition}
