"""`--set path=value`: changes to a table of keys from outside its file."""

import re
import tomllib
from collections.abc import Iterable, Mapping, MutableMapping
from typing import Any

from herring_common.units import restate
from mse.errors import KeyPath, MseError, dotted

_PART = re.compile(r'"([^"]*)"|\[(\d+)\]|([^."\[\]]+)')


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """A value is TOML. Shells strip quotes, so a word that is not is taken as text."""
    overrides = {}
    for assignment in assignments:
        path, equals, text = assignment.partition("=")
        if not equals or not path.strip():
            raise MseError(f"--set {assignment}: write it as path=value, such as --set years=10.")
        try:
            overrides[path.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[path.strip()] = text.strip()
    return overrides


def parse_path(path: str) -> KeyPath:
    """`fleets[2].name`, with positions counted from 1. A name with a dot in it goes in double quotes."""
    return tuple(int(position) - 1 if position else quoted or bare for quoted, position, bare in _PART.findall(path))


def assign(keys: MutableMapping[str, Any], path: str, value: Any) -> None:
    parts = parse_path(path)
    if not parts:
        raise MseError(f"--set {path}: that names no key. Write it as path=value.")
    assign_at(keys, parts, value)


def assign_at(keys: MutableMapping[str, Any], parts: KeyPath, value: Any) -> None:
    path = dotted(parts)
    table: Any = keys
    for depth, part in enumerate(parts):
        above = dotted(parts[:depth])
        if isinstance(part, int) and not (isinstance(table, list) and 0 <= part < len(table)):
            raise MseError(f"--set {path}: {above} has no entry {part + 1}. Count from 1, or set the whole list.")
        if isinstance(part, str) and not isinstance(table, Mapping):
            raise MseError(f"--set {path}: {above} is not a table. Set the whole of {above}.")
        restate(table, part)
        if depth == len(parts) - 1:
            table[part] = value
        else:
            if isinstance(part, str) and part not in table:
                table[part] = {}
            table = table[part]


def as_table(overrides: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for path, value in overrides.items():
        assign(keys, path, value)
    return keys


def split_reading(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The `reading` table, which says how DATA is read, and the other overrides."""
    others = {path: value for path, value in overrides.items() if parse_path(path)[:1] != ("reading",)}
    reading = as_table({path: value for path, value in overrides.items() if path not in others}).get("reading", {})
    if not isinstance(reading, dict):
        raise MseError("--set reading: this is a table. Set its keys, such as --set reading.last_year=2008.")
    return reading, others
