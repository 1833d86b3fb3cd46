"""The public interface as lines of text. `python -m tests.compatibility.interface` adds new ones to the record."""

import dataclasses
import inspect
from pathlib import Path

import typer.main

import mse
from mse.api.tuning import Tuning
from mse.cli import app
from tools.scenario_reference import reference

RECORD = Path(__file__).with_name("interface.txt")


def python_lines():
    for name in mse.__all__:
        thing = getattr(mse, name)
        yield f"mse.{name}"
        if inspect.isfunction(thing):
            for position, parameter in enumerate(inspect.signature(thing).parameters.values(), start=1):
                place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {position}"
                default = "required" if parameter.default is parameter.empty else f"default {parameter.default!r}"
                yield f"mse.{name}: {parameter.name}, {place}, {default}"
    for kind in (mse.Status, Tuning):
        yield from (f"{kind.__name__}.{field.name}" for field in dataclasses.fields(kind))


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield f"mse {name} {parameter.opts[0]}{', required' if parameter.required else ''}"


def key_lines():
    section = table = ""
    for line in reference().splitlines():
        if line.startswith("## "):
            section, table = line.removeprefix("## ").replace("`", ""), ""
        elif line.startswith("###"):
            table = line.lstrip("# ").replace("`", "")
            if ".kind = " in table:
                yield f"{section} {table}"
        elif line.startswith("| `"):
            key, _, default = (cell.strip(" `") for cell in line.split("|")[1:4])
            yield " ".join(f"{section} {table}: {key}{f', {default}' if default else ''}".split())


def current():
    return {*python_lines(), *command_lines(), *key_lines()}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current())), encoding="utf-8", newline="\n")
