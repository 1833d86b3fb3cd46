"""What the doubts add to a run: in a new folder, and in a rerun or a later shard, which finds them kept."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import mse
from mse.batches import doubts, runner
from mse.simulation.checks import preflight


def only_preflight(scenario, settings, fits_folder):
    """The checks that a run needs with or without the doubts about its fits."""
    procedures = {name: entry.procedure for name, entry in scenario.procedures.items()}
    return [text for prepared in settings.values() for text in preflight(prepared, procedures)]


def timed_run(study, out, find, **options):
    """The seconds of the whole run, and of finding its doubts."""
    spent = []

    def timed_find(*arguments):
        start, found = time.perf_counter(), find(*arguments)
        spent.append(time.perf_counter() - start)
        return found

    runner.run_doubts, start = timed_find, time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        mse.run(study, out=out, **options)
    return time.perf_counter() - start, sum(spent)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", default="bc-herring")
    parser.add_argument("--replicates", type=int, help="Left out: the study's own.")
    parser.add_argument("--workers", type=int)
    options = vars(parser.parse_args())
    study = options.pop("study")
    with tempfile.TemporaryDirectory() as scratch:
        warm, without, with_them = (Path(scratch, name) for name in ("warm", "without", "with"))
        timed_run(study, warm, only_preflight, replicates=1, workers=1)  # compiles and imports
        plain, checks = timed_run(study, without, only_preflight, **options)
        whole, first = timed_run(study, with_them, doubts.run_doubts, **options)
        _, again = timed_run(study, with_them, doubts.run_doubts, **options)
    print(f"{study}: {plain:.1f} s without the doubts, and {whole:.1f} s with them ({whole / plain - 1:+.1%}).")
    print(f"Finding them took {first - checks:.1f} s, {(first - checks) / plain:.1%} of the run without.")
    print(f"In a rerun they took {max(again - checks, 0):.1f} s.")


if __name__ == "__main__":
    main()
