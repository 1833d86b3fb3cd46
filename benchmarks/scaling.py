"""How a whole `mse run`, report included, scales with workers, replicates and procedures.

python -m benchmarks.scaling [--seconds 60] [--only workers|replicates|procedures]
"""

import argparse
import functools
import statistics
from concurrent.futures import ThreadPoolExecutor

from benchmarks.batches import PERFECT, REFITS_PER_PROJECTION, measure, study, warm_the_cache

PILOT_REPLICATES = 40
ROUNDS = 3


def replicates_for(seconds: float) -> int:
    """As many as one worker refits in that time, from two short runs."""
    few, more = (measure(study(), replicates=count, workers=1).seconds for count in (1, 1 + PILOT_REPLICATES))
    return max(round(seconds * PILOT_REPLICATES / max(more - few, 0.1)), 10)


def by_workers(replicates: int) -> None:
    """Beside two independent runs of half as many, which show what the machine's second core is worth."""
    shares, half = [], functools.partial(measure, study(), replicates=replicates // 2, workers=1)
    for _ in range(ROUNDS):
        one, two = (measure(study(), replicates=replicates, workers=count).seconds for count in (1, 2))
        with ThreadPoolExecutor(2) as threads:
            apart = max(run.result().seconds for run in [threads.submit(half), threads.submit(half)])
        shares.append(apart / two)
        print(
            f"{replicates * REFITS_PER_PROJECTION:,} refits: one worker {one:.1f} s; two workers are {one / two:.2f} "
            f"times as fast, and two independent processes {one / apart:.2f}"
        )
    print(f"The workers reach {statistics.median(shares):.0%} of that gain, at the median (target: 90% or more)")


def by_replicates(name: str, text: str, replicates: int) -> None:
    few, many = (measure(text, replicates=count, workers=2) for count in (replicates // 10, replicates // 10 * 10))
    print(
        f"{name}, {replicates // 10:,} replicates {few.seconds:.1f} s, ten times as many {many.seconds:.1f} s: "
        f"{many.seconds / few.seconds:.1f} times the time (target: 11 or less); "
        f"largest process {few.peak_mb:.0f} MB and {many.peak_mb:.0f} MB"
    )


def by_procedures(replicates: int) -> None:
    texts = (study(models=2, procedures=count, assessment=PERFECT) for count in (5, 50))
    few, many = (measure(text, replicates=replicates, workers=2) for text in texts)
    print(
        f"{replicates:,} replicates, 5 procedures {few.peak_mb:.0f} MB, 50 procedures {many.peak_mb:.0f} MB: "
        f"{many.peak_mb / few.peak_mb:.2f} times the peak memory (target: 1.3 or less)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="the length of the run on two workers")
    parser.add_argument("--only", choices=["workers", "replicates", "procedures"])
    options = parser.parse_args()
    warm_the_cache()
    if options.only != "procedures":
        count = replicates_for(2 * options.seconds)
    if options.only in (None, "workers"):
        by_workers(count)
    if options.only in (None, "replicates"):
        by_replicates("catch-at-age", study(), count)
        by_replicates("perfect", study(assessment=PERFECT), min(round(2000 * options.seconds), 100_000))
    if options.only in (None, "procedures"):
        by_procedures(round(40 * options.seconds))
