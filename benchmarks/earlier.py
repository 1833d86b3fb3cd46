"""Time `mse run` in this checkout and in an earlier commit, by turns in the same run."""

import io
import statistics
import subprocess
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from benchmarks.batches import HERE, measure

FIRST_RELEASE = "a5c9cd7"


@dataclass(frozen=True)
class Added:
    """What one further replicate adds to a run."""

    seconds: float
    cpu_seconds: float  # the better guide on a busy machine


def checkout_of(commit: str = FIRST_RELEASE) -> Path:
    """Its files, from git. They stay in the user's cache, so that its kernels are compiled only once."""
    name = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    folder = platformdirs.user_cache_path("herring-mse", appauthor=False, ensure_exists=True) / f"commit-{name[:12]}"
    if not folder.exists():
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        zipfile.ZipFile(io.BytesIO(_git("archive", "--format=zip", name))).extractall(unpacked)
        unpacked.rename(folder)
    return folder


def added_by_a_replicate(runs: Mapping[str, tuple[Path, str]], *, few: int, many: int, rounds: int) -> dict[str, Added]:
    """Each run is a checkout and a scenario's text, on one worker. The median round counts."""
    for checkout, text in runs.values():
        measure(text, replicates=1, workers=1, checkout=checkout)  # compiles
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in runs}
    for _ in range(rounds):
        for name, (checkout, text) in runs.items():
            short, long = (measure(text, replicates=count, workers=1, checkout=checkout) for count in (few, many))
            found[name].append((long.seconds - short.seconds, long.cpu_seconds - short.cpu_seconds))
    return {
        name: Added(*(statistics.median(times) / (many - few) for times in zip(*pairs, strict=True)))
        for name, pairs in found.items()
    }


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=HERE, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"This needs a clone with its history. git said: {done.stderr.decode(errors='replace')}")
    return done.stdout
