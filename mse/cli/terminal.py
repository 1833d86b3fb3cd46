"""Printing. Users' text is never read as markup, and never moves the cursor."""

import io
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def set_up_streams() -> None:
    """A console that lacks a letter shows its escape, and does not stop the run."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def plain(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def say(text: str = "") -> None:
    print(plain(text))


def warn(text: str) -> None:
    print(f"Warning: {plain(text)}")


def complain(text: str) -> None:
    print(f"Error: {plain(text)}", file=sys.stderr)


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    # Piped output has no width to fit, so its rows are left whole.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 250
    return Console(markup=False, emoji=False, highlight=False, stderr=stderr, width=width)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    """The columns after the first `text_columns` hold numbers, and are set to the right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, heading in enumerate(headings):
        table.add_column(Text(plain(heading)), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console().print(table)
