"""The cost of refitting each assessment, how often it converges, and its agreement with a fit from cold.

python -m benchmarks.refit [--replicates N] [--assessment '{ kind = "catch-at-age", mortality = "constant" }']
"""

import argparse
import time
import tomllib
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.tables import Context
from mse.assessments.base import Assessment
from mse.batches.workers import one_thread
from mse.inputs.data import Data
from tests.assessments.stocks import FLEETS
from tests.support import outcome

ASSESSMENTS: list[dict[str, Any]] = [
    {"kind": "catch-at-age", "mortality": "random-walk"},
    {"kind": "catch-at-age", "mortality": "constant"},
    {"kind": "catch-at-age", "mortality": "density-dependent", "recruitment": "ricker"},
    {"kind": "catch-at-age", "mortality": "by-decade", "availability": "by-year", "q": "one"},
]
FIRST_FIT_YEARS, REFITS, COLD_EVERY = 50, 25, 5


@dataclass(frozen=True)
class Measures:
    first_fit_ms: float
    refit_ms: float
    converged: float
    differences: np.ndarray  # of the forecast from a cold fit's, as a share


def simulated_data(replicates: int) -> Data:
    """Two stocks with random-walk M, 9 ages, 3 fleets and 75 years."""
    model = {
        "fleets": FLEETS,
        "history.years": FIRST_FIT_YEARS,
        "survey.age_samples": 0,
        "mortality": {"kind": "random-walk", "rate": 0.4, "sd": 0.05},
    }
    return outcome(model, years=REFITS, replicates=replicates).data


def measure(keys: dict[str, Any], data: Data) -> Measures:
    assessment = Assessment.read(keys, Context(stocks=data.stocks))
    series = [data.until(year) for year in data.years[-REFITS - 1 :]]
    warm_up = assessment.start()  # compiles
    for known in series[:2]:
        warm_up(known.replicate(0))

    assess, fits, clock = assessment.start(), data.replicates * len(data.stocks), time.process_time
    started = clock()
    assess(series[0])
    first_done = clock()
    refits = [assess(known) for known in series[1:]]
    finished = clock()

    differences = []
    for known, warm in list(zip(series[1:], refits, strict=True))[COLD_EVERY - 1 :: COLD_EVERY]:
        cold = assessment.start()(known)
        both = ~cold.failed & ~warm.failed
        differences.append(np.abs(warm.forecast_t[both] / cold.forecast_t[both] - 1))
    return Measures(
        first_fit_ms=1000 * (first_done - started) / fits,
        refit_ms=1000 * (finished - first_done) / fits / REFITS,
        converged=1 - float(np.mean([estimate.failed for estimate in refits])),
        differences=np.concatenate(differences),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--assessment", action="append", help="a table as in a scenario file; left out: all")
    options = parser.parse_args()
    tables = [tomllib.loads(f"keys = {text}")["keys"] for text in options.assessment or []] or ASSESSMENTS
    data = simulated_data(options.replicates)
    print(f"{2 * options.replicates * REFITS:,} refits of 51 to 75 years, in CPU time on one core")
    with one_thread():
        for keys in tables:
            found = measure(keys, data)
            print(
                f"{keys}\n  {found.refit_ms:.2f} ms a refit, {found.first_fit_ms:.1f} ms the first fit, "
                f"{found.converged:.2%} converged; {np.mean(found.differences <= 0.005):.2%} of "
                f"{len(found.differences)} forecasts within 0.5% of a cold fit's, "
                f"the worst {found.differences.max():.2%}"
            )


if __name__ == "__main__":
    main()
