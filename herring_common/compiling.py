"""Compile hot kernels with numba, and keep the machine code between runs."""

import functools
import getpass
import hashlib
import inspect
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """`numba.njit`, cached outside the install. Division by zero gives inf or NaN, as in numpy."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    # numba reads this setting while decorating, so the user's own numba code is unaffected.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, folder or config.CACHE_DIR
    try:
        return cast(Function, numba.njit(cache=bool(folder), error_model="numpy", nogil=True)(function))
    finally:
        config.CACHE_DIR = previous


@functools.cache
def _cache_folder(source_folder: Path) -> str | None:
    """numba misses a change to a kernel in another file, so the name depends on all that lie beside it."""
    sources = (path.read_bytes() for path in sorted(source_folder.glob("*.py")))
    kernels = b"".join(source for source in sources if b"@compiled" in source)
    name = hashlib.sha256(kernels).hexdigest()[:12]
    for root in (_user_cache, _temporary_cache):
        try:
            folder = root() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, KeyError):
            continue
        return str(folder)
    return None


def _user_cache() -> Path:
    return platformdirs.user_cache_path("herring-mse", appauthor=False)


def _temporary_cache() -> Path:
    folder = Path(tempfile.gettempdir()) / f"herring-mse-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    # Cached code is run, so nobody else may write it. This fails on another user's folder.
    folder.chmod(0o700)
    return folder
