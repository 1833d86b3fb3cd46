"""How often a fit from cold, as `mse advise` makes, differs from the loop's yearly refits of the same data.

python -m benchmarks.cold_fits [--data-sets N] [--assessment '{ recruitment_sd = 0.8 }']
"""

import argparse
import tomllib
from dataclasses import replace
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_at_age import CatchAtAge
from mse.batches.workers import one_thread
from mse.inputs.data import Data
from tests.assessments.stocks import fished_before
from tests.support import outcome

ASSESSMENTS: list[dict[str, Any]] = [
    {"mortality": "constant"},
    {"mortality": "constant", "recruitment_sd": 0.8},
    {"mortality": "random-walk"},
]
YEARS, REFITS, NOTABLE = 25, 5, 0.01


def simulated_data(data_sets: int) -> Data:
    """25 years of a stock that was fished before them, with a sharp survey in every other year.

    The one fleet takes the mature fish as they come, so a logistic curve can match it in two ways: early, or flat.
    """
    model = {
        "b0_t": {"north": 50_000},
        "fleets": [{"name": "seine", "catch_share": 1.0, "age_samples": 200}],
        "survey": {"sd": 0.1, "age_samples": 0},
        "recruitment.sd": 0.4,
    }
    data = outcome(model, {"rule.rate": 0.15}, years=YEARS, replicates=data_sets).data
    data = fished_before(data, len(data.years) - YEARS)
    skipped = (np.arange(YEARS) % 2 == 1) | (np.arange(YEARS) == YEARS - 1)
    return replace(data, index_t=np.where(skipped[:, None], np.nan, data.index_t))


def differences(keys: dict[str, Any], data: Data) -> Floats:
    """Of the cold forecast from the refitted one, as a share; infinite where either fit failed."""
    assessment = CatchAtAge.read(keys)
    refit = assessment.start()
    *_, warm = (refit(data.until(year)) for year in data.years[-REFITS - 1 :])
    cold = assessment.start()(data)
    return np.where(cold.failed | warm.failed, np.inf, np.abs(cold.forecast_t / warm.forecast_t - 1)).ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--assessment", action="append", help="keys of catch-at-age, as in a scenario file")
    options = parser.parse_args()
    tables = [tomllib.loads(f"keys = {text}")["keys"] for text in options.assessment or []] or ASSESSMENTS
    data = simulated_data(options.data_sets)
    with one_thread():
        for keys in tables:
            found = differences(keys, data)
            print(
                f"{keys}: {(found > NOTABLE).sum()} of {len(found)} cold forecasts are over {NOTABLE:.0%} from the "
                f"refits', the worst {found.max():.2%}"
            )


if __name__ == "__main__":
    main()
