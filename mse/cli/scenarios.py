"""`mse list` and `mse init`."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from mse import shipped
from mse.cli.terminal import say, show_table

STARTER = "single-stock"


def list_shipped() -> None:
    """List the shipped studies and data sets."""
    studies = {name: tomllib.loads(path.read_text(encoding="utf-8")) for name, path in shipped.studies().items()}
    show_table(["Study", "Question"], [(name, keys["title"]) for name, keys in studies.items()], text_columns=2)
    readmes = {name: (path / "README.md").read_text(encoding="utf-8") for name, path in shipped.data_sets().items()}
    rows = [(name, text.splitlines()[0].lstrip("# ")) for name, text in readmes.items()]
    show_table(["Data set", "Content"], rows, text_columns=2)
    say(f"Run one with `mse run {STARTER}`, or copy it to edit with `mse init {STARTER}`.")


def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A shipped study to copy, or a name for a new one.")],
    tables: Annotated[bool, typer.Option("--tables", help="Write empty data tables into the folder NAME.")] = False,
) -> None:
    """Write a scenario file to edit, or an empty set of data tables."""
    from mse.errors import MseError

    if tables:
        from mse.inputs.writing import write_templates

        if not write_templates(Path(name)):
            raise MseError(f"{name}: the tables are there already. Choose another folder.")
        say(f"Wrote empty tables into {name}. Fill them in, then see how they read with `mse check`.")
        return
    target, studies = Path(name if name.lower().endswith(".toml") else f"{name}.toml"), shipped.studies()
    study = target.stem if target.stem in studies else STARTER
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(studies[study].read_text(encoding="utf-8"))
    except FileExistsError:
        raise MseError(f"{target}: this file exists. Choose another name, or move it away.") from None
    say(f"Wrote {target}, a copy of the study {study}. Edit it, then try `mse check` and `mse run` on it.")


COMMANDS = {"list": list_shipped, "init": init}
