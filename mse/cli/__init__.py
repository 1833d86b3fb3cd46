"""The `mse` command. Each command parses, calls and prints; it imports what it needs only when it runs."""

import sys

import typer

from mse.cli import advice, analysis, checking, conditioning, replay, running, scenarios, summary, tuning
from mse.cli.terminal import complain, set_up_streams
from mse.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in (scenarios, checking, running, summary, tuning, analysis, conditioning, replay, advice):
    for _name, _command in _module.COMMANDS.items():
        app.command(_name)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"herring-mse {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Try harvest rules on simulated fish stocks. Start with: mse run single-stock"""


def main() -> None:
    set_up_streams()
    try:
        app(prog_name="mse")
    except Exception as error:
        from mse.errors import user_message

        if (message := user_message(error)) is None:
            raise
        complain(message)
        sys.exit(2)
