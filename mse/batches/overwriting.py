"""A note that a run with --overwrite is under way. It stays if the run is killed.

Such a run computes anew what the old results hold under the same keys, since a user's function may read files that no
key knows of. Going on without the flag would join its pieces to the old results.
"""

from collections.abc import Iterable
from pathlib import Path

from mse.errors import MseError
from mse.files import written_whole

NOTE = ".mse-overwriting"  # beside the results; it lists the keys that are being computed


def begin_overwriting(file: Path, keys: Iterable[str]) -> None:
    if file.exists() and (noted := _noted(file) | set(keys)):
        with written_whole(file.with_name(NOTE)) as partial:
            partial.write_text("\n".join(sorted(noted)), encoding="ascii")


def end_overwriting(file: Path) -> None:
    file.with_name(NOTE).unlink(missing_ok=True)


def refuse_to_go_on_without_the_flag(file: Path, keys: set[str]) -> None:
    if file.exists() and keys & _noted(file):
        raise MseError(
            f"{file.parent}: a run with --overwrite was stopped here, and the old results are still in place. "
            "Give --overwrite again to finish it, or --out another folder."
        )


def _noted(file: Path) -> set[str]:
    note = file.with_name(NOTE)
    return set(note.read_text(encoding="ascii", errors="replace").split()) if note.exists() else set()
