"""`mse report` and `mse export`, and the summary that is printed whenever a report is made."""

import enum
import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli.options import SetOption
from mse.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from mse.report.blocks import Cell
    from mse.report.reported_study import ReportedStudy

MOST_ROWS = 12
# Not every console has these.
PLAIN_SIGNS = str.maketrans("“”−–\u00a0", '""-- ')


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `mse run` wrote, or its results.nc.")],
    scenario: Annotated[
        str | None, typer.Option("--scenario", metavar="SCENARIO", help="Judge by this file's metrics and objectives.")
    ] = None,
    assignments: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: beside the results.")] = None,
) -> None:
    """Make the report again, with new metrics or objectives if you like, without simulating."""
    from mse.api.judging import REPORT_FILES, report_again, report_folder
    from mse.overrides import parse_overrides

    show_summary(report_again(folder, out, scenario, parse_overrides(assignments or [])))
    say(f"Wrote {report_folder(folder, out) / REPORT_FILES[-1]}, with {' and '.join(REPORT_FILES[:-1])} beside it.")


class Viewer(enum.StrEnum):
    SLICK = "slick"


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `mse run` wrote, or its results.nc.")],
    to: Annotated[Viewer, typer.Option(help="slick: openMSE's viewer for workshops.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Left out: slick, beside the results.")] = None,
) -> None:
    """Write the results as tidy tables, with an R script that makes them into objects for a viewer."""
    from mse.api.exporting import export_to_slick

    script = export_to_slick(folder, out)
    say(f"Wrote the tables and {script}. In that folder, with the R package Slick installed, run:")
    say(f"  Rscript {script.name}")


def show_summary(study: "ReportedStudy") -> None:
    from mse.report.answer import answer, cautions, caveats
    from mse.report.scorecard import scorecard

    if study.stock_choices:
        _show_each_stock(study)
    table = scorecard(study)
    *rules, unfished = [[_text(cell) for cell in row] for row in table.rows]
    more = [[f"and {len(rules) - MOST_ROWS} more"]] if len(rules) > MOST_ROWS else []
    show_table([heading.text for heading in table.headings], [*rules[:MOST_ROWS], *more, unfished])
    for paragraph in answer(study):
        _say_wrapped(paragraph)
    say()
    for caution in [*caveats(study), *cautions(study)]:
        warn(caution.translate(PLAIN_SIGNS))


def _show_each_stock(study: "ReportedStudy") -> None:
    from mse.report import stock_answers

    table = stock_answers.stock_table(study)
    say()
    for line in [*stock_answers.headlines(study), stock_answers.grounds(study)]:
        _say_wrapped(line)
    for stock, answer, catch, risk, unfished, closed in table.rows:
        say()
        _say_wrapped(f"{stock.text}: {answer.text}. {answer.note}", indent=2)
        if catch.text == stock_answers.NO_CATCH:
            continue
        _say_wrapped(
            f"  {'If fished: catch' if catch.note else 'Catch'} {_text(catch)} a year. Risk {_text(risk)}, and "
            f"{_text(unfished)} with no fishing. Closed in {_text(closed)} of years.",
            indent=2,
        )
    say()
    for proviso in stock_answers.provisos(study):
        _say_wrapped(proviso)
    say("With one procedure for all the stocks:")


def _say_wrapped(paragraph: str, *, indent: int = 0) -> None:
    width, text = min(shutil.get_terminal_size().columns, 110) - 1, paragraph.translate(PLAIN_SIGNS)
    say(textwrap.fill(text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False))


def _text(cell: "Cell") -> str:
    if cell.series:
        return cell.text
    return " ".join(filter(None, [cell.outcome and f"{cell.outcome}:", cell.text, cell.error])).translate(PLAIN_SIGNS)


COMMANDS = {"report": report, "export": export}
