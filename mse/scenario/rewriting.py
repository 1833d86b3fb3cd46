"""Write a changed scenario out again, with the user's comments and layout."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from mse.errors import KeyPath
from mse.overrides import assign, assign_at
from mse.scenario.document import Document

PATH_KEYS = {"data", "add", "function"}


def rewritten(document: Document, folder: Path) -> str:
    """The text with its overrides written in, and with paths that still lead to their files from `folder`."""
    tables = tomlkit.parse(document.text)
    for path, value in document.overrides.items():
        assign(tables, path, value)
    keys = document.keys()
    for place, value in list(_texts(keys, ())):
        if PATH_KEYS.intersection(place[2:]) and (moved := _moved(value, place, document.folder, folder)) != value:
            assign_at(tables, place, moved)
            assign_at(keys, place, moved)
    text = tomlkit.dumps(tables)
    return text if _reads_as(text, keys) else tomlkit.dumps(keys)  # the comments matter less than the meaning


def _reads_as(text: str, keys: Mapping[str, Any]) -> bool:
    try:
        return tomllib.loads(text) == keys
    except tomllib.TOMLDecodeError:
        return False


def _texts(value: Any, place: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _texts(item, (*place, key))


def _moved(value: str, place: KeyPath, old_folder: Path, new_folder: Path) -> str:
    file, colon, name = value.rpartition(":") if "function" in place[2:] else (value, "", "")
    target = old_folder / file.replace("\\", "/")
    if not file or Path(file).is_absolute() or not target.exists():
        return value  # a shipped name, or a path that holds anywhere
    try:
        return Path(os.path.relpath(target, new_folder.resolve())).as_posix() + colon + name
    except ValueError:  # on another drive
        return target.as_posix() + colon + name
