"""Refits in a closed loop on three agencies' stocks: how many converge, and how long one takes.

python -m benchmarks.agency_stocks [--replicates N] [--stock NAME]

It reads the agencies' files from the folder in HERRING_MSE_AGENCY_DATA.
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from mse.assessments.catch_at_age import CatchAtAge
from mse.conditioning.fit import fit_model
from mse.conditioning.fitted_keys import FittedModel
from mse.simulation.loop import Outcome, run_loop
from mse.simulation.prepared_model import PreparedModel
from tests.support import scenario
from validation.agencies import agency_file

STOCKS = {  # the folder, and the operating model's M
    "sitka": ("alaska/sitka", "random-walk"),
    "prince-william-sound": ("alaska/prince-william-sound", "random-walk"),
    "north-sea": ("north-sea/lowestoft", "as-in-data"),
}
YEARS = 15
STUDY = """
format = 2

[operating_models.base]
recruitment = { kind = "beverton-holt" }

[procedures.rule]
assessment = { kind = "catch-at-age" }
rule = { kind = "constant-rate", rate = 0.15 }
"""


def closed_loop(stock: str, replicates: int, years: int = YEARS) -> Outcome:
    folder, mortality = STOCKS[stock]
    model = {"data": str(agency_file(folder)), "mortality": {"kind": mortality}}
    study = scenario(model, text=STUDY, years=years, replicates=replicates)
    entry = study.operating_models["base"]
    assert isinstance(entry.model, FittedModel) and entry.data is not None
    prepared = PreparedModel.of(study, "base", fit_model(entry.model, entry.data))
    world = prepared.world(range(1, replicates + 1))
    return run_loop(prepared, world, study.procedures["rule"].procedure, observe_all=True)


def refit_ms(result: Outcome) -> float:
    first, *later = (result.data.until(year) for year in result.data.years[-YEARS - 1 : -1])
    assess = CatchAtAge.read({}).start()
    assess(first)
    started = time.process_time()
    for data in later:
        assess(data)
    return 1000 * (time.process_time() - started) / len(later) / first.replicates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--stock", action="append", choices=STOCKS, help="left out: all")
    options = parser.parse_args()
    for stock in options.stock or STOCKS:
        with threadpool_limits(1):
            result = closed_loop(stock, options.replicates)
            failed, arrays = result.arrays["assessment_failed"], result.arrays
            errors = np.quantile((arrays["forecast_t"] / arrays["prefishery_biomass_t"])[~failed], [0.05, 0.5, 0.95])
            print(
                f"{stock}: {1 - failed.mean():.2%} of {failed.size:,} converged; {refit_ms(result):.2f} ms a refit; "
                f"forecast over truth {errors[1]:.2f} (90% within {errors[0]:.2f} to {errors[2]:.2f})"
            )


if __name__ == "__main__":
    main()
