"""A progress bar with the time left. It shows only on a terminal, so piped output stays clean."""

import contextlib
import contextvars
import sys
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

_is_showing = contextvars.ContextVar("is_showing", default=False)


@contextlib.contextmanager
def progress_bar(doing: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yields the function that advances it. With no total, it shows only that work goes on.

    Inside another bar it shows nothing, since that one stands for the whole job.
    """
    if sys.stderr is None or not sys.stderr.isatty() or _is_showing.get():
        yield lambda amount: None  # even a disabled bar prints an empty line, in older versions of rich
        return
    columns = [TextColumn(doing, markup=False), BarColumn(), TimeElapsedColumn()]
    if total is not None:
        columns[2:] = [TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left")]
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=300,
        redirect_stdout=sys.stdout is not None and sys.stdout.isatty(),
    ) as bar:
        task, before = bar.add_task("", total=total), _is_showing.set(True)
        try:
            yield lambda amount: bar.advance(task, amount)
        finally:
            _is_showing.reset(before)
