"""Python's values as R's `unserialize` reads them: version 2, XDR ("R Internals", Serialization Formats)."""

import functools
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_SYMBOL, _PAIR, _TEXT, _LOGICAL, _INTEGER, _DOUBLE, _CHARACTER, _LIST, _NULL = 1, 2, 9, 10, 13, 14, 16, 19, 254
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8, _ASCII = 1 << 8, 1 << 9, 1 << 10, 8 << 12, 64 << 12
_NA_INTEGER, _NA_DOUBLE = -(2**31), 0x7FF00000000007A2
_FEW = 100
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x030500, 0x020300)


class Frame(dict[str, np.ndarray]):
    """Columns by name: a data frame."""


class Named(dict[str, float]):
    """Numbers by name: a named vector."""


def serialised(value: Any) -> bytes:
    """Mappings become named lists, and lists of one type vectors. NaN and None become NA."""
    return _HEADER + _item(value)


def _item(value: Any) -> bytes:
    if isinstance(value, Frame):
        rows = np.array([_NA_INTEGER, -len(next(iter(value.values())))])
        attributes = {"names": list(value), "class": "data.frame", "row.names": rows}
        return _with(attributes, _list(list(value.values())), _IS_OBJECT)
    if isinstance(value, Mapping):
        items = list(value.values())
        body = _vector(np.array(items, dtype=float)) if isinstance(value, Named) else _list(items)
        return _with({"names": list(value)}, body) if value else body
    if isinstance(value, np.ndarray):
        return _vector(value)
    if isinstance(value, str):
        return _start(_CHARACTER, 1) + _text(value)
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not items or any(isinstance(item, Mapping | list | tuple) for item in items):
        return _list(items)
    return _atomic(items) if len(set(map(_mode, items))) == 1 else _list(items)


def _mode(item: Any) -> type:
    return bool if isinstance(item, bool) else float if isinstance(item, int | float) else str


def _atomic(items: list[Any]) -> bytes:
    """Whole numbers become doubles, as they do when typed in R."""
    return _vector(np.array(items, dtype=_mode(items[0])))


def _vector(values: np.ndarray) -> bytes:
    kind = values.dtype.kind
    if kind in "biu":
        whole = values.filled(_NA_INTEGER) if isinstance(values, np.ma.MaskedArray) else values
        return _start(_LOGICAL if kind == "b" else _INTEGER, len(values)) + whole.astype(">i4").tobytes()
    if kind == "f":
        bits = np.where(np.isnan(values), np.uint64(_NA_DOUBLE), values.astype(np.float64).view(np.uint64))
        return _start(_DOUBLE, len(values)) + bits.astype(">u8").tobytes()
    return _texts(values) if len(values) < _FEW else _runs(values)


def _texts(values: np.ndarray) -> bytes:
    return _start(_CHARACTER, len(values)) + b"".join(map(_text, values.tolist()))


def _runs(values: np.ndarray) -> bytes:
    """Names come in long runs. Each is sent once, with its length, and the R side writes them out."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return _with({"times": np.diff(starts, append=len(values)), "class": "runs"}, _texts(values[starts]), _IS_OBJECT)


def _list(items: Sequence[Any]) -> bytes:
    return _start(_LIST, len(items)) + b"".join(map(_item, items))


def _with(attributes: dict[str, Any], item: bytes, flags: int = 0) -> bytes:
    tag = struct.pack(">2i", _PAIR | _HAS_TAG, _SYMBOL)
    pairs = b"".join(tag + _text(name) + _item(value) for name, value in attributes.items())
    first = int.from_bytes(item[:4]) | _HAS_ATTRIBUTES | flags
    return first.to_bytes(4) + item[4:] + pairs + _NULL.to_bytes(4)


@functools.lru_cache(maxsize=1024, typed=True)
def _text(value: Any) -> bytes:
    if value is None or value != value:
        return _start(_TEXT, -1)
    content = str(value).encode("utf-8", "replace")
    return _start(_TEXT | (_ASCII if content.isascii() else _UTF8), len(content)) + content


def _start(flags: int, length: int) -> bytes:
    return struct.pack(">2i", flags, length)
