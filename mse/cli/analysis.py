"""`mse assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli.options import SetOption
from mse.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from mse.diagnostics.findings import Findings
    from mse.report.findings_tables import TextTable


def assess(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A shipped data set, a folder, a workbook or a file.")],
    model: Annotated[
        str, typer.Option(metavar="KIND", help="An assessment or a recruit forecast, such as catch-at-age.")
    ],
    changes: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: results/<data>-<model>.")] = None,
) -> None:
    """Estimate the stocks from real data, and report the fit."""
    from mse.api.analysis import ESTIMATES_FILE, REPORT_FILE, analyse
    from mse.overrides import parse_overrides

    out = out or Path("results", f"{Path(data).resolve().stem}-{model}")
    analysis = analyse(data, model, parse_overrides(changes or []), out)
    show_findings(analysis.findings)
    for note in analysis.data.notes:
        say(f"Note: {note}")
    for caveat in analysis.data.caveats:
        warn(caveat)
    say(f"Wrote {out / ESTIMATES_FILE} and {out / REPORT_FILE}")


def show_findings(findings: "Findings") -> None:
    from mse.report.findings_tables import summary

    show_text_table(summary(findings))
    for warning in findings.warnings:
        warn(warning)


def show_text_table(table: "TextTable") -> None:
    if table.rows:
        show_table(table.headings, table.rows, text_columns=[*table.is_text, False].index(False))


COMMANDS = {"assess": assess}
