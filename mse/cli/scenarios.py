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
    sam: Annotated[
        bool, typer.Option("--sam", help="Write the R script that exports a fit of SAM's, as NAME.R.")
    ] = False,
) -> None:
    """Write a scenario file to edit, an empty set of data tables, or the script that exports a fit of SAM's."""
    from mse.errors import MseError

    if sam and tables:
        raise MseError("--sam and --tables write different things. Give one of them.")
    if sam:
        script = Path(name if name.lower().endswith(".r") else f"{name}.R")
        _copy(shipped.SAM_SCRIPT, script)
        say(
            f'Wrote {script}. Run `Rscript {script} fit.rds estimates`, and give a model from_assessment = "estimates".'
        )
        return
    if tables:
        from mse.inputs.writing import write_templates

        if not write_templates(Path(name)):
            raise MseError(f"{name}: the tables are there already. Choose another folder.")
        say(f"Wrote empty tables into {name}. Fill them in, then see how they read with `mse check`.")
        return
    target, studies = Path(name if name.lower().endswith(".toml") else f"{name}.toml"), shipped.studies()
    study = target.stem if target.stem in studies else STARTER
    _copy(studies[study], target)
    say(f"Wrote {target}, a copy of the study {study}. Edit it, then try `mse check` and `mse run` on it.")


def _copy(source: Path, target: Path) -> None:
    from mse.errors import MseError

    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(source.read_text(encoding="utf-8"))
    except FileExistsError:
        raise MseError(f"{target}: this file exists. Choose another name, or move it away.") from None


COMMANDS = {"list": list_shipped, "init": init}
