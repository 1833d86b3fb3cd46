"""What `tomllib` does not tell of a TOML text: where its statements start, and how deep they go."""

import re
from collections.abc import Iterator
from typing import Any

MAX_DEPTH = 24

_QUOTED = re.compile(
    r'''"""(?:[^"\\]|\\.|""?(?!"))*+"{3,5}'''
    r"""|'''.*?'{3,5}"""
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#[^\n]*""",
    re.DOTALL,
)
# Text copied from a web page, an e-mail or a word processor brings these.
_UNSEEN = {
    **dict.fromkeys([0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, 0xFEFF], ""),
}


def with_plain_spaces(text: str) -> str:
    """No-break spaces become spaces, and characters of no width go. Text in quotes and comments stays as it is."""
    parts, reached = [], 0
    for quoted in _QUOTED.finditer(text):
        parts += [text[reached : quoted.start()].translate(_UNSEEN), quoted[0]]
        reached = quoted.end()
    return "".join([*parts, text[reached:].translate(_UNSEEN)])


def statement_lines(text: str) -> list[int]:
    """The lines, counted from 1, on which a key or a table's heading starts."""
    starts, open_brackets = [], 0
    for number, line in _bare_lines(text):
        if not open_brackets and line.strip():
            starts.append(number)
        open_brackets += sum(map(line.count, "[{")) - sum(map(line.count, "]}"))
    return starts


def line_of_too_long_a_key(text: str) -> int | None:
    """`tomllib` takes time and memory that grow with the square of a dotted key's parts."""
    for number, line in _bare_lines(text):
        if any(part.count(".") >= MAX_DEPTH for part in re.findall(r"[^,=]+", line)):
            return number
    return None


def too_deep_a_place(keys: dict[str, Any]) -> tuple[str | int, ...] | None:
    waiting: list[tuple[tuple[str | int, ...], Any]] = [((), keys)]
    while waiting:
        place, value = waiting.pop()
        if len(place) >= MAX_DEPTH:
            return place
        items = value.items() if isinstance(value, dict) else enumerate(value)
        waiting += [((*place, key), item) for key, item in items if isinstance(item, dict | list)]
    return None


def _bare_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments, and with each quoted text as a pair of brackets that spans the same lines."""
    bare = _QUOTED.sub(lambda quoted: "" if quoted[0][0] == "#" else "[" + "\n" * quoted[0].count("\n") + "]", text)
    return enumerate(bare.split("\n"), start=1)
