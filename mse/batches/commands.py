"""Commands that a user can paste: to run a scenario again, or to replay one replicate."""

import json
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from mse.scenario.document import Document


@dataclass(frozen=True)
class Invocation:
    """How a scenario was named and changed."""

    label: str
    overrides: tuple[tuple[str, str], ...]  # dotted paths, with their values in TOML

    @classmethod
    def of(cls, document: Document) -> "Invocation":
        return cls(document.label, tuple((path, _toml(value)) for path, value in document.overrides.items()))

    @classmethod
    def stored_in(cls, attributes: Mapping[str, Any]) -> "Invocation":
        """That of a results file."""
        overrides = json.loads(attributes["overrides"])
        return cls(attributes["scenario_file"], tuple((path, _toml(value)) for path, value in overrides.items()))

    def rerun(self) -> str:
        return command_line("mse", "run", self.label, *self._flags("replicates", "seed"))

    def replay(self, model: str, procedure: str, replicate: int) -> str:
        which = ("--operating-model", model, "--procedure", procedure, "--replicate", str(replicate))
        return command_line("mse", "simulate", self.label, *which, *self._flags("seed"), "--out", f"replay-{replicate}")

    def _flags(self, *with_own_flag: str) -> list[str]:
        pairs = (
            (f"--{path}", value) if path in with_own_flag else ("--set", f"{path}={value}")
            for path, value in self.overrides
        )
        return [word for pair in pairs for word in pair]


def command_line(*words: str, windows: bool = os.name == "nt") -> str:
    if not windows:
        return shlex.join(words)
    escaped = (re.sub(r'(\\*)("|$)', lambda end: end[1] * 2 + end[2] * 2, word) for word in words)
    return " ".join(
        word if re.fullmatch(r"[\w./\\:=-]+", word) else f'"{safe}"' for word, safe in zip(words, escaped, strict=True)
    )


def _toml(value: object) -> str:
    """On one line. Inside an array, tomlkit writes tables inline."""
    holder = tomlkit.array()
    try:
        holder.append(value)
    except ValueError:  # given from Python, and no TOML value
        return str(value)
    return holder.as_string()[1:-1]
