"""CPU time of a refit of `survey` and `escapement` in the loop, and how far their forecasts err."""

import argparse
from typing import Any

from benchmarks.simple_assessments import HERRING, measure
from mse.batches.workers import one_thread

CASES: list[dict[str, Any]] = [{"kind": "survey"}, {"kind": "survey", "years": 3}, {"kind": "escapement"}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--years", type=int, default=25)
    options = parser.parse_args()
    with one_thread():
        for assessment in CASES:
            print(f"{assessment}\n  {measure(HERRING, 0.2, assessment, options.replicates, options.years)}")


if __name__ == "__main__":
    main()
