"""Writing files so that each is either whole or as it was, and so that one open in Excel loses nothing."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from mse.errors import MseError

PARTIAL = ".partial"
UNSAVED = "mse-unsaved"  # a folder for new files that could not take their places
_IN_USE = "this is open in another program, such as Excel, or is read-only"

_waiting: ContextVar[list[Path] | None] = ContextVar("files that wait for their places", default=None)


def check_not_in_use(paths: Iterable[Path]) -> None:
    """Refuse, before the work, files that could not be replaced after it."""
    if path := next(filter(_is_in_use, paths), None):
        raise MseError(f"{path}: {_IN_USE}. Close it, and give the same command. Nothing was changed.")


@contextlib.contextmanager
def written_together() -> Iterator[None]:
    """The files written inside take their places at the end, all or none, so that old and new are never mixed."""
    if _waiting.get() is not None:
        yield
        return
    paths: list[Path] = []
    token = _waiting.set(paths)
    try:
        yield
        _put_in_place(list(dict.fromkeys(paths)))
    finally:
        _waiting.reset(token)
        for path in paths:
            _discard(_partial(path))


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a file to write, which takes the place of `path` only once it is complete."""
    with written_together(), _naming(path):
        waiting, partial = _waiting.get(), _partial(path)
        assert waiting is not None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.touch()  # a folder that cannot be written fails here, where `tempfile` would hang on Windows
            yield partial
        except BaseException:
            _discard(partial)
            raise
        waiting.append(path)


def _put_in_place(paths: list[Path]) -> None:
    if blocked := next(filter(_is_in_use, paths), None):
        raise _set_aside(paths, blocked)
    for at, path in enumerate(paths):
        with _naming(path):
            try:
                _partial(path).replace(path)
            except PermissionError:
                raise _set_aside(paths[at:], path) from None
        with contextlib.suppress(OSError):  # what an earlier command set aside is out of date
            _unsaved(path).unlink()
            _unsaved(path).parent.rmdir()


def _set_aside(paths: list[Path], blocked: Path) -> MseError:
    for path in paths:
        with _naming(_unsaved(path)):
            _unsaved(path).parent.mkdir(exist_ok=True)
            _partial(path).replace(_unsaved(path))
    return MseError(
        f"{blocked}: {_IN_USE}, so it was not replaced. The new {', '.join(path.name for path in paths)} "
        f"{'is' if len(paths) == 1 else 'are'} in {_unsaved(blocked).parent}. Close it, and give the same command."
    )


def _is_in_use(path: Path) -> bool:
    """Windows lets nobody rename a file that is open, even to its own name."""
    try:
        path.rename(path)
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MseError(
            f"{path}: this could not be written ({os.strerror(error.errno) if error.errno else error}). Check the "
            "disk's space and that you may write there, and give the same command. A run goes on where it stopped."
        ) from None


def _partial(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL)


def _unsaved(path: Path) -> Path:
    return path.parent / UNSAVED / path.name


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
