"""Writing a file so that it is either whole or as it was."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from mse.errors import MseError

PARTIAL = ".partial"


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a file to write, which takes the place of `path` only once it is complete."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise MseError(
            f"{path}: this could not be written ({os.strerror(error.errno) if error.errno else error}). Free some disk "
            "space, or close any program that has it open, and give the same command. A run goes on where it stopped."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
