"""Finished work, wherever it lies: in a piece's own file, in an earlier results file, or in memory."""

import contextlib
import json
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.batches.identity import KEY_LENGTH
from mse.batches.tasks import FLEETS, NETCDF, WHOLE, Piece
from mse.files import PARTIAL, written_whole
from mse.simulation.loop import Arrays
from mse.user_code.calls import Remarks, earliest, remarks_from

_REMARKS = "remarks"  # in a piece's file, as JSON
_PIECE_NAME = re.compile(rf"([0-9a-f]{{{KEY_LENGTH}}})-(\d+)-(\d+)\.npz({re.escape(PARTIAL)})?")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, RuntimeError, OSError)


@dataclass(frozen=True)
class Part:
    replicates: range
    read: Callable[[slice], Arrays]  # these rows, counted from its first replicate
    remarks: Remarks = field(default_factory=dict)


class Shelf:
    """What is finished, by key. This one keeps new pieces in memory."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Part]] = defaultdict(list)

    def add(self, key: str, part: Part) -> None:
        self._parts[key].append(part)

    def keep(self, piece: Piece) -> None:
        self.add(piece.key, Part(piece.replicates, lambda rows: _rows_of(piece.arrays, rows), piece.remarks))

    def forget(self, key: str) -> None:
        self._parts.pop(key, None)

    def missing(self, key: str, wanted: range) -> list[range]:
        return [replicates for replicates, part in self._cover(key, wanted) if part is None]

    def read(self, key: str, wanted: range, at_once: int = 1) -> Iterator[tuple[range, Arrays]]:
        for replicates, part in self._cover(key, wanted):
            assert part is not None
            for start in range(0, len(replicates), at_once):
                some, first = replicates[start : start + at_once], part.replicates.start
                yield some, part.read(slice(some.start - first, some.stop - first))

    def remarks(self, key: str, wanted: range) -> Remarks:
        found: Remarks = {}
        for part in self._parts.get(key, ()):
            found = earliest(found, {kind: one for kind, one in part.remarks.items() if one.replicate in wanted})
        return found

    def _cover(self, key: str, wanted: range) -> Iterator[tuple[range, Part | None]]:
        """`wanted` in order, each stretch with a part that holds it. Parts may overlap, since they agree."""
        reached = wanted.start
        for part in sorted(self._parts.get(key, ()), key=lambda part: part.replicates.start):
            start, stop = max(part.replicates.start, reached), min(part.replicates.stop, wanted.stop)
            if start < stop:
                if reached < start:
                    yield range(reached, start), None
                yield range(start, stop), part
                reached = stop
        if reached < wanted.stop:
            yield range(reached, wanted.stop), None


class DiskShelf(Shelf):
    """Keeps each new piece in a file of its own, and takes up the sound ones that a stopped run left."""

    def __init__(self, folder: Path, keys: set[str], stale: Collection[str] = ()) -> None:
        super().__init__()
        self._folder, self._keys = folder, keys
        for path, name in piece_files(folder):
            if name[4] or name[1] in stale or (name[1] in keys and not _is_sound(path)):
                path.unlink()
            elif name[1] in keys:
                self.add(name[1], _part_in(path, range(int(name[2]), int(name[3]) + 1), _remarks_in(path)))

    def keep(self, piece: Piece) -> None:
        path = self._folder / f"{piece.key}-{piece.replicates[0]}-{piece.replicates[-1]}.npz"
        remarks = {_REMARKS: np.array(json.dumps(piece.remarks))} if piece.remarks else {}
        with written_whole(path) as partial, partial.open("wb") as file:
            np.savez(file, **piece.arrays, **remarks)  # type: ignore[arg-type]
        self.add(piece.key, _part_in(path, piece.replicates, piece.remarks))

    def clear(self, replicates: range, *, others_too: bool) -> None:
        """Remove the pieces that the results file now holds."""
        for path, name in piece_files(self._folder):
            if others_too or (name[1] in self._keys and (int(name[3]) in replicates or int(name[3]) in WHOLE)):
                path.unlink()
        with contextlib.suppress(OSError):
            self._folder.rmdir()


def piece_files(folder: Path) -> list[tuple[Path, re.Match[str]]]:
    names = ((path, _PIECE_NAME.fullmatch(path.name)) for path in folder.glob("*.npz*"))
    return [(path, name) for path, name in names if name]


def _is_sound(path: Path) -> bool:
    """Every array is checked against its CRC."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(archive.namelist()) and archive.testzip() is None
    except _DAMAGE:
        return False


def _remarks_in(path: Path) -> Remarks:
    with np.load(path, allow_pickle=False) as arrays:
        return remarks_from(json.loads(str(arrays[_REMARKS]))) if _REMARKS in arrays else {}


def _part_in(path: Path, replicates: range, remarks: Remarks) -> Part:
    def read(rows: slice) -> Arrays:
        with np.load(path, allow_pickle=False) as arrays:
            return _rows_of(dict(arrays), rows)

    return Part(replicates, read, remarks)


def _rows_of(arrays: Arrays, rows: slice) -> Arrays:
    return {name: values if name in (FLEETS, NETCDF, _REMARKS) else values[rows] for name, values in arrays.items()}
