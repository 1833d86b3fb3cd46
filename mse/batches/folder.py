"""The folder that a run writes: who may write it, and what in it may be replaced."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import h5py

from mse import results
from mse.batches.identity import Keys, code_key
from mse.batches.stored import Stored
from mse.errors import MseError
from mse.files import check_not_in_use, written_whole
from mse.version import __version__

FITS, PIECES, LOCK = "fits", "pieces", ".mse-lock"
# Something near the start of each file shows that we wrote it.
RESULTS_MARK = b"herring_mse_version"
REPORT_MARKS = {
    "metrics.csv": b"operating_model,procedure,stock,period,metric,value,mc_se",
    "verdicts.csv": b"operating_model,procedure,objective,stock,",
    "report.html": b'name="generator" content="herring-mse',
}
MARK_WITHIN_BYTES = 2_000_000
ELSEWHERE = "Give --out another folder, or --overwrite to replace them."


@contextlib.contextmanager
def claimed(file: Path) -> Iterator[None]:
    """Lock the folder of a results file. The system holds the lock, and lets go when the process ends in any way."""
    folder = file.parent
    refuse_foreign(folder, {file.name: RESULTS_MARK, **REPORT_MARKS})
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise MseError(f"{folder}: another run is writing here. Wait for it, or give --out another folder.") from None
    try:
        yield
    finally:
        lock.release()


def refuse_foreign(folder: Path, marks: dict[str, bytes]) -> None:
    """`marks` has, for each file that is to be written, what shows that one of that name is ours."""
    if folder.exists() and not folder.is_dir():
        raise MseError(f"{folder}: this is a file. Give --out a folder.")
    for name, mark in marks.items():
        if (folder / name).exists() and not _bears(folder / name, mark):
            raise MseError(
                f"{folder / name}: herring-mse did not write this, or it has been changed since, so it will not be "
                "replaced. Move it, or give --out another folder."
            )


@contextlib.contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """Yields the new results file to write. The old report goes with the old results, lest it pass for the new."""
    with written_whole(file) as partial:
        yield partial
        check_replaceable(file)
        _keep_findings(file)
        for name in REPORT_MARKS:
            (file.parent / name).unlink(missing_ok=True)


def check_replaceable(file: Path) -> None:
    check_not_in_use([file, *(file.parent / name for name in REPORT_MARKS)])


def _keep_findings(file: Path) -> None:
    """`mse condition` may have left its page here, under the name that the run's page takes."""
    page, kept = file.with_name("report.html"), file.with_name("estimates.html")
    if page.exists() and file.with_name("estimates.csv").exists() and not file.exists() and not kept.exists():
        page.rename(kept)


def _bears(path: Path, mark: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if mark in file.read(MARK_WITHIN_BYTES):
            return True
        with contextlib.suppress(OSError), h5py.File(file, "r") as hdf:  # a large grid can push the mark further on
            return mark.decode() in hdf.attrs
    return False


def earlier_results(file: Path, *, overwrite: bool) -> Stored | None:
    if not file.exists():
        return None
    try:
        return Stored.open(file)
    except MseError as error:
        if overwrite:
            return None
        problem = "this file is damaged." if isinstance(error, results.Damaged) else "a newer version wrote this."
        raise MseError(f"{file}: {problem} Give --out another folder, or --overwrite to replace it.") from None


def refuse_loss(earlier: Stored, keys: Keys, replicates: range, stated: Mapping[str, Any]) -> None:
    """New results may replace old ones only if they hold all of them. Fits are compared once `keys` has them.

    `stated` is the new run's scenario, as results store it.
    """
    if reason := next(_losses(earlier, keys, replicates, stated), None):
        raise MseError(f"{earlier.path.parent} holds results that this run would lose: {reason}. {ELSEWHERE}")


def _losses(earlier: Stored, keys: Keys, replicates: range, stated: Mapping[str, Any]) -> Iterator[str]:
    old, attributes = earlier.keys, earlier.frame.attrs
    for name, key in old.models.items():
        if key not in keys.models.values():
            if (then := results.scenario_format(earlier.frame)) != stated["format"]:
                yield (
                    f"they were made under format {then}, and this run has the defaults of format {stated['format']} "
                    f"(to keep theirs, put format = {then} at the top of the scenario)"
                )
            if attributes["herring_mse_version"] != __version__:
                yield f"they are from herring-mse {attributes['herring_mse_version']}, and this is {__version__}"
            if attributes.get("code_key") != code_key():
                yield "they are from another build of herring-mse"
            for what in ("seed", "years"):
                if earlier.scenario[what] != stated[what]:
                    yield f"they have {what} = {earlier.scenario[what]}, not {stated[what]}"
            yield f'the model "{name}" ' + ("or its data has changed" if name in keys.models else "is not in this run")
    for name, key in old.procedures.items():
        if key not in keys.procedures.values():
            yield f'the procedure "{name}" ' + ("has changed" if name in keys.procedures else "is not in this run")
    if earlier.replicates and not (earlier.replicates[0] in replicates and earlier.replicates[-1] in replicates):
        yield f"they have replicates {_span(earlier.replicates)}, and this run has {_span(replicates)}"
    for name, key in old.fits.items():
        if keys.fits and key not in keys.fits.values():
            yield f'they rest on another fit of the model "{name}"'


def _span(replicates: range) -> str:
    return f"{replicates[0]:,} to {replicates[-1]:,}"
