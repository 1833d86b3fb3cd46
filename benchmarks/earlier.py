"""Time `mse run` in this checkout and in an earlier commit, by turns in the same run.

python -m benchmarks.earlier [refit|loop|first-run] [--commit a5c9cd7] [--rounds 3]
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from benchmarks.batches import HERE, PERFECT, REFITS_PER_PROJECTION, measure, study
from benchmarks.loop import PLAIN

FIRST_RELEASE = "a5c9cd7"


def unpack(commit: str, folder: Path) -> None:
    zipfile.ZipFile(io.BytesIO(_git("archive", "--format=zip", commit))).extractall(folder)


def checkout_of(commit: str) -> Path:
    """Its files stay in the user's cache, so that its kernels are compiled only once."""
    name = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    folder = platformdirs.user_cache_path("herring-mse", appauthor=False, ensure_exists=True) / f"commit-{name[:12]}"
    if not folder.exists():
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        unpack(name, unpacked)
        unpacked.rename(folder)
    return folder


def seconds_a_replicate(runs: Mapping[str, tuple[Path, str]], few: int, many: int, rounds: int) -> dict[str, float]:
    """The wall time that a further one adds. Each run is a checkout and a scenario's text. The median round counts."""
    for checkout, text in runs.values():
        measure(text, replicates=1, workers=1, checkout=checkout)  # compiles
    found: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(rounds):
        for name, (checkout, text) in runs.items():
            short, long = (measure(text, replicates=count, workers=1, checkout=checkout) for count in (few, many))
            found[name].append((long.seconds - short.seconds) / (many - few))
    return {name: statistics.median(seconds) for name, seconds in found.items()}


def show(what: str, costs: Mapping[str, float], unit: str) -> None:
    (commit, then), *others = costs.items()
    now = "; ".join(f"{name} {cost:.3g} {unit}, {then / cost:.2f} times as fast" for name, cost in others)
    print(f"{what}: {commit} {then:.3g} {unit}; {now}", flush=True)


def refit(commit: str, rounds: int) -> None:
    """Each replicate has its own history, so one fit in 25 is from cold."""
    first = study(file_format=1)
    runs = {commit: (checkout_of(commit), first), "format 1": (HERE, first), "format 2": (HERE, study())}
    seconds = seconds_a_replicate(runs, 10, 130, rounds)
    show("A refit", {name: 1e3 * each / REFITS_PER_PROJECTION for name, each in seconds.items()}, "ms")


def loop(commit: str, rounds: int) -> None:
    texts = {"one fleet": "format = 1" + PLAIN, "three fleets": study(assessment=PERFECT, file_format=1)}
    for what, text in texts.items():
        seconds = seconds_a_replicate({commit: (checkout_of(commit), text), "now": (HERE, text)}, 2000, 20_000, rounds)
        show(f"The loop, {what}", {name: 1e6 * each / REFITS_PER_PROJECTION for name, each in seconds.items()}, "µs")


def first_run(commit: str, rounds: int) -> None:
    """The README's command on the last commit, with nothing downloaded or compiled (on Linux, which moves caches)."""
    found: dict[str, list[float]] = {commit: [], "HEAD": []}
    for _ in range(rounds):
        for name, seconds in found.items():
            with tempfile.TemporaryDirectory() as scratch:
                unpack(name, clone := Path(scratch, "clone"))
                env, start = os.environ | {"XDG_CACHE_HOME": str(Path(scratch, "cache"))}, time.time()
                command = [sys.executable, "start.py", "run", "bc-herring"]
                subprocess.run(command, cwd=clone, env=env, check=True, capture_output=True)
                seconds.append(time.time() - start)
    show("To the first report", {name: statistics.median(seconds) for name, seconds in found.items()}, "s")


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=HERE, capture_output=True, check=False)
    if done.returncode:
        raise SystemExit(f"This needs a clone with its history. git said: {done.stderr.decode(errors='replace')}")
    return done.stdout


if __name__ == "__main__":
    parts = {"refit": refit, "loop": loop, "first-run": first_run}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="left out: all")
    parser.add_argument("--commit", default=FIRST_RELEASE)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    for part in [options.part] if options.part else parts:
        parts[part](options.commit, options.rounds)
