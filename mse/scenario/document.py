"""A scenario file's text, and errors that point into it."""

import bisect
import contextlib
import copy
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from herring_common.tables import suggest
from herring_common.units import spellings
from mse import shipped
from mse.errors import KeyPath, MseError, dotted, mistakes_in
from mse.inputs.text import read_text
from mse.overrides import assign, parse_path
from mse.scenario.toml_text import line_of_too_long_a_key, statement_lines, too_deep_a_place, with_plain_spaces

MAX_FILE_BYTES = 1_000_000
_TOO_DEEP = "this is nested far deeper than any key of a scenario. Remove it."


@dataclass(frozen=True, kw_only=True)
class Document:
    label: str  # the file, as the user named it
    folder: Path  # where its relative paths start
    text: str
    overrides: Mapping[str, Any] = field(default_factory=dict)  # by dotted path

    @classmethod
    def open(cls, scenario: str | Path, overrides: Mapping[str, Any] | None = None) -> "Document":
        path, studies = Path(scenario).expanduser(), shipped.studies()
        if not path.is_file():
            if str(scenario) not in studies:
                remedy = "Check the path." if path.suffix else suggest(scenario, studies)
                raise MseError(f"{scenario}: there is no such file, and no shipped study of that name. {remedy}")
            path = studies[str(scenario)]
        if path.stat().st_size > MAX_FILE_BYTES:
            raise MseError(f"{scenario}: a scenario may be 1 MB at most. Put data in files of their own.")
        text = with_plain_spaces(read_text(path))
        return cls(label=str(scenario), folder=path.resolve().parent, text=text, overrides=dict(overrides or {}))

    @property
    def usual_out(self) -> Path:
        """Where commands write when they are given no folder."""
        return Path("results") / Path(self.label).stem

    def keys(self) -> dict[str, Any]:
        """The file's tables, with the overrides applied."""
        if line := line_of_too_long_a_key(self.text):
            raise MseError(f"{self.label}, line {line}: {_TOO_DEEP}")
        try:
            keys = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except (RecursionError, ValueError):
            raise MseError(f"{self.label}: a value is too long or too deeply nested. Simplify it.") from None
        for path, value in self.overrides.items():
            assign(keys, path, copy.deepcopy(value))
        if place := too_deep_a_place(keys):
            raise self.error(place[:4], _TOO_DEEP)
        return keys

    def error(self, path: KeyPath, message: str) -> MseError:
        path = self._in_its_unit(path)
        return MseError(f"{self.label}{self._place(path)}: {dotted(path)}{': ' if path else ''}{message}")

    def reading(self, *path: str | int) -> contextlib.AbstractContextManager[None]:
        """Report mistakes in the table at `path` with this file's name and line."""
        return mistakes_in(*path, word=self.error)

    def changed(self, overrides: Mapping[str, Any]) -> "Document":
        return replace(self, overrides={**self.overrides, **overrides})

    def _in_its_unit(self, path: KeyPath) -> KeyPath:
        """A mistake is found in `cutoff_t`, though the file may say `cutoff_kt`."""
        for at, part in enumerate(path):
            if others := [(*path[:at], key, *path[at + 1 :]) for key in spellings(part)]:
                keys = self.keys()
                path = max([path, *others], key=lambda one: len(_as_written(keys, one)))
        return path

    def _place(self, path: KeyPath) -> str:
        for override in self.overrides:
            parts = parse_path(override)
            if path[: len(parts)] == parts or (len(path) > 2 and parts[: len(path)] == path):
                return ", as changed on the command line"
        keys = tomllib.loads(self.text)
        path = _as_written(keys, path)
        return f", line {self._line_of(path)}" if path else ""

    def _line_of(self, path: KeyPath) -> int:
        """The line on which the statement that sets `path` starts: tomllib keeps no positions."""
        lines, starts = self.text.split("\n"), statement_lines(self.text)

        def is_set_before(line: int) -> bool:
            return _depth(tomllib.loads("\n".join(lines[: line - 1]) + "\n"), path) == len(path)

        return starts[bisect.bisect_left(starts, True, key=is_set_before) - 1]

    def _syntax_error(self, message: str) -> MseError:
        position = re.search(r" \(at line (\d+), column (\d+)\)", message)
        if not position:
            return MseError(f"{self.label}: {message}. Close the last bracket or quote.")
        line = self.text.split("\n")[int(position[1]) - 1]
        hints = {
            r"^\s*```": "Remove the lines of backticks that came with the pasted text.",
            "[“”‘’]": 'Use straight quotes ("), not curly ones.',
            "[−–—]": "Use a plain minus sign (-).",
            r"\\": "Write paths with / in place of \\.",
            r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands commas: 0.2, 12_500.",
            r"=\s*-?\d+[ ']\d{3}\b": "Write numbers with no gaps, or with _ between thousands: 12_500.",
            r"[=,\[]\s*-?\.\d": "Write a 0 before the decimal point: 0.2.",
            r"\d\s*%": "Write a share, not a percentage: 0.2.",
            r"<-|\bc\(|\bTRUE\b|\bFALSE\b|\d:\d|\dL\b": "TOML writes key = [2, 10], 200, true and false.",
            r"\b(NA|NULL)\b": "TOML has no missing value: leave the key out.",
            r"\{[^}]*$": "A table in braces must stay on one line.",
        }
        remedy = "Put text in quotes, close each bracket, and set each key once."
        remedy = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), remedy)
        if not (found := line[int(position[2]) - 1 :][:1]).isprintable():
            name = unicodedata.name(found, "a control character").lower()
            remedy = f"There is an invisible character here, U+{ord(found):04X} ({name}). Delete it."
        what = message[: position.start()]
        return MseError(f"{self.label}, line {position[1]}, column {position[2]}: {what}. {remedy}")


def _as_written(keys: dict[str, Any], path: KeyPath) -> KeyPath:
    """As much of `path` as the file has, following `extends` to the table that really holds the key."""
    best, seen = path[: _depth(keys, path)], set()
    while len(path) > 2 and _depth(keys, (*path[:2], "extends")) == 3 and path[1] not in seen:
        seen.add(path[1])
        path = (path[0], str(keys[str(path[0])][path[1]]["extends"]), *path[2:])
        best = max(best, path[: _depth(keys, path)], key=len)
    return best


def _depth(value: Any, path: KeyPath) -> int:
    for depth, part in enumerate(path):
        in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if not in_list and not (isinstance(value, dict) and part in value):
            return depth
        value = value[part]
    return len(path)
