"""A stream of numbers, as iSCAM reads one: lines do not count, and `#` starts a comment."""

import math
import re
from pathlib import Path

from mse.errors import MseError
from mse.inputs.cells import as_number
from mse.inputs.rows import quoted
from mse.inputs.text import decode_file


class Numbers:
    def __init__(self, path: Path) -> None:
        self.label, self.line, self._next = str(path), 1, 0
        self._words = [
            (number, word)
            for number, line in enumerate(decode_file(path)[0].split("\n"), start=1)
            for word in re.findall(r"[^\s,]+", line.partition("#")[0])
        ]

    def mistake(self, message: str) -> MseError:
        return MseError(f"{self.label}, row {self.line}: {message}")

    def peek(self, ahead: int = 0) -> float | None:
        return as_number(self._words[self._next + ahead][1], ".") if ahead < self.left else None

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    def rewind(self) -> None:
        self.line, self._next = 1, 0

    def number(self, what: str, at_least: float = 0.0, at_most: float = 1e12) -> float:
        if self._next == len(self._words):
            raise self.mistake(f"the file ends before {what}. Check that it is a whole iSCAM data file.")
        value = self.peek()
        self.line, word = self._words[self._next]
        self._next += 1
        if value is None:
            raise self.mistake(f"{quoted(word)} is not a number, and {what} belongs here. Start a comment with #.")
        if not at_least <= value <= at_most:
            raise self._misplaced(value, what)
        return value

    def whole(self, what: str, at_least: int = 0, at_most: int = 100_000) -> int:
        value = self.number(what, at_least, at_most)
        if not value.is_integer():
            raise self._misplaced(value, what)
        return int(value)

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.number(what, -math.inf, math.inf)

    def expect(self, code: int, what: str, remedy: str) -> None:
        if (found := self.whole(what)) != code:
            raise self.mistake(f"{what} is {found}, and only {code} can be read. {remedy}")

    def _misplaced(self, value: float, what: str) -> MseError:
        return self.mistake(
            f"{value:g} cannot be {what}. Check it, and that the counts of rows and ages above match the rows given."
        )
