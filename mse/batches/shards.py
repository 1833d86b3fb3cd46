"""Parts of a run for a job array. Each holds a stretch of the replicates of every model and procedure."""

import contextlib
import re
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse import results
from mse.batches.assembly import write_results
from mse.batches.folder import FITS, LOCK, claimed, earlier_results, refuse_loss, replacing
from mse.batches.limits import check_disk
from mse.batches.pieces import Shelf
from mse.batches.remarks import with_remarks
from mse.batches.stored import Stored
from mse.errors import MseError
from mse.files import written_whole

FILE_NAME = "shard.nc"
MOST_NAMED = 20


@dataclass(frozen=True)
class Shard:
    number: int  # from 1
    count: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            raise MseError(f"--shard {text}: write it as I/N, with I from 1 to N, such as --shard 2/10.")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def file_in(self, out: Path) -> Path:
        """Each has a folder of its own, so all the jobs of an array can be given one --out."""
        return out / f"shard-{self.number}-of-{self.count}" / FILE_NAME

    def share_of(self, replicates: int) -> range:
        if self.count > replicates:
            raise MseError(f"--shard {self}: there are only {replicates:,} replicates to share. Use fewer shards.")
        return range(replicates * (self.number - 1) // self.count + 1, replicates * self.number // self.count + 1)


@contextlib.contextmanager
def merged(folders: Sequence[Path], out: Path, *, overwrite: bool) -> Iterator[Path]:
    """Join the shards in these folders. `out` stays locked while the caller adds the report."""
    shards = _complete_set([Stored.open(file) for file in _shard_files(folders)])
    first, file = shards[0], out / results.FILE_NAME
    replicates = range(1, first.scenario["replicates"] + 1)
    check_disk(out, sum(shard.path.stat().st_size for shard in shards))
    frame = first.frame.assign_coords(replicate=np.array(replicates, dtype=np.int32))
    frame.attrs = {name: value for name, value in frame.attrs.items() if name != "shard"}
    with claimed(file):
        if not overwrite and (earlier := earlier_results(file, overwrite=False)):
            refuse_loss(earlier, first.keys, replicates, first.scenario)
        shelf = Shelf()
        for shard in shards:
            shard.put_on(shelf)
        with replacing(file) as partial:
            write_results(partial, with_remarks(frame, first.keys, shelf), first.keys, shelf)
        _copy_fits(first.path.parent.parent / FITS, out / FITS)
        yield file


def _shard_files(folders: Sequence[Path]) -> Iterator[Path]:
    for folder in folders:
        if not folder.is_dir():
            raise MseError(f"{folder}: there is no such folder. Give the folders that `mse run --shard` wrote.")
        files = [*folder.glob(FILE_NAME), *sorted(folder.glob(f"shard-*-of-*/{FILE_NAME}"))]
        if not files:
            raise MseError(f"{folder}: there is no finished shard here. Run `mse run --shard I/N` to its end first.")
        yield from files


def _complete_set(found: list[Stored]) -> list[Stored]:
    """The shards in order. Where they disagree, the largest group is taken to be the right one."""
    traits = [_traits(shard) for shard in found]
    usual = Counter(tuple(each.items()) for each in traits).most_common(1)[0][0]
    by_number, problems = {}, []
    for shard, own in zip(found, traits, strict=True):
        if difference := next((what for what, value in usual if own[what] != value), None):
            problems.append(f"{shard.path.parent} does not belong with the others: {difference}.")
        else:
            by_number[_shard_of(shard).number] = shard
    count = _shard_of(next(iter(by_number.values()))).count
    if missing := [f"{number}/{count}" for number in range(1, count + 1) if number not in by_number]:
        more = f" and {len(missing) - MOST_NAMED:,} more" if len(missing) > MOST_NAMED else ""
        problems.append(f"Missing or unfinished: {', '.join(missing[:MOST_NAMED])}{more}.")
    if problems:
        remedy = "Run each missing shard with the same command as the others, and give only the folders of one run."
        raise MseError("\n  ".join(["these shards cannot be merged.", *problems, remedy]))
    return [by_number[number] for number in sorted(by_number)]


def _shard_of(stored: Stored) -> Shard:
    if "shard" not in stored.frame.attrs:
        raise MseError(f"{stored.path}: this is no shard. Give the folders that `mse run --shard` wrote.")
    return Shard.parse(stored.frame.attrs["shard"])


def _traits(shard: Stored) -> dict[str, object]:
    """What shards of one run share, each under the words for its being different."""
    keys, scenario = shard.keys, shard.scenario
    return {
        "it is from another version or build of herring-mse": shard.frame.attrs.get("code_key"),
        "its scenario's format differs": scenario["format"],
        "its seed differs": scenario["seed"],
        "its years differ": scenario["years"],
        "its models or their data differ": frozenset(keys.models.values()),
        "its procedures differ": frozenset(keys.procedures.values()),
        "its total of replicates differs": scenario["replicates"],
        "its total of shards differs": _shard_of(shard).count,
        f"its fit to the data differs (copy one `{FITS}` folder to every machine first)": frozenset(keys.fits.values()),
    }


def _copy_fits(source: Path, target: Path) -> None:
    """So that the merged run can be made longer."""
    for path in source.glob("*"):
        if path.is_file() and path.name != LOCK and not (target / path.name).exists():
            target.mkdir(exist_ok=True)
            with written_whole(target / path.name) as partial:
                shutil.copyfile(path, partial)
