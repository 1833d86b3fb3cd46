"""`mse list`, `mse init` and `mse check`."""

import tomllib

from mse import shipped
from mse.cli.terminal import show_table


def list_shipped() -> None:
    """List the shipped studies and data sets."""
    studies = {name: tomllib.loads(path.read_text(encoding="utf-8")) for name, path in shipped.studies().items()}
    show_table(["Study", "Question"], [(name, keys["title"]) for name, keys in studies.items()], text_columns=2)
    readmes = {name: (path / "README.md").read_text(encoding="utf-8") for name, path in shipped.data_sets().items()}
    rows = [(name, text.splitlines()[0].lstrip("# ")) for name, text in readmes.items()]
    show_table(["Data set", "Content"], rows, text_columns=2)


COMMANDS = {"list": list_shipped}
