"""CPU time of a refit of `kamishak-asa` and `biomass-dynamics` in the loop, and how far their forecasts err."""

import argparse
import math
import time
from typing import Any

import numpy as np

from mse.api.reading import read_data
from mse.assessments.base import Assessment
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.batches.workers import one_thread
from mse.diagnostics.methods import examine
from tests.support import outcome

KAMISHAK = {
    "b0_t": 30_000,
    "ages": [3, 13],
    "weight_g": [75, 122, 143, 162, 180, 195, 205, 215, 225, 232, 270],
    "maturity": [0.092, 0.248, 0.517, 0.776, 0.919, 0.973, 0.992, 0.997, 0.999, 1, 1],
    "history": {"years": 22, "harvest_rate": 0.1},
    "recruitment.sd": 0.8,
}
HERRING = {"b0_t": 100_000}
SABLEFISH = {
    "b0_t": 100_000,
    "ages": [2, 35],
    "weight_g": [4000 * (1 - math.exp(-0.25 * age)) ** 3 for age in range(2, 36)],
    "maturity": [1 / (1 + math.exp(5 - age)) for age in range(2, 36)],
    "history": {"years": 30, "harvest_rate": 0.05},
    "mortality.rate": 0.08,
}
ASA = {"kind": "kamishak-asa", "plus_group": True}
DYNAMICS = {"kind": "biomass-dynamics", "q_sd": 0.1, "years": 10}
CASES: list[tuple[str, dict[str, Any], float, dict[str, Any]]] = [
    ("Kamishak", KAMISHAK, 0.1, {"kind": "kamishak-asa"}),
    ("Kamishak", KAMISHAK, 0.1, ASA),
    ("BC herring", HERRING, 0.2, {"kind": "kamishak-asa"}),
    ("BC herring", HERRING, 0.2, ASA),
    ("sablefish", SABLEFISH, 0.05, ASA | {"survival": 0.923}),
    ("Kamishak", KAMISHAK, 0.1, DYNAMICS | {"natural_mortality": [0.3, 0.5]}),
    ("BC herring", HERRING, 0.2, DYNAMICS | {"natural_mortality": [0.3, 0.5]}),
    ("sablefish", SABLEFISH, 0.05, {"kind": "biomass-dynamics"}),
    ("sablefish", SABLEFISH, 0.05, DYNAMICS),
]


def measure(stock: dict[str, Any], rate: float, assessment: dict[str, Any], replicates: int, years: int) -> str:
    """The refits are timed alone, on the data that the loop made. The first, cold fit is among them."""
    model = stock | {"b0_t": {"stock": stock["b0_t"]}, "fleets": [{"name": "seine", "age_samples": 100}]}
    procedure = {"assessment": assessment, "rule.rate": rate}
    result, method = outcome(model, procedure, replicates=replicates, years=years), Assessment.read(assessment)
    seen, arrays = [result.data.until(year) for year in result.data.years[-years - 1 : -1]], result.arrays
    assess, began = method.start(), time.process_time()
    warm_t = [assess(data).forecast_t for data in seen][-1]
    refit_ms = 1000 * (time.process_time() - began) / (replicates * years)
    gap = np.nanmax(np.abs(warm_t / method.start()(seen[-1]).forecast_t - 1))
    low, median, high = np.nanquantile(arrays["forecast_t"] / arrays["prefishery_biomass_t"], [0.05, 0.5, 0.95])
    failed = arrays["assessment_failed"].mean()
    return (
        f"{refit_ms:.2f} ms a refit, {failed:.1%} failed, forecast / truth {median:.2f} ({low:.2f} to {high:.2f}), "
        f"last refit within {gap:.2%} of a cold fit"
    )


def measure_posterior() -> str:
    data = read_data("sablefish")
    examine(BiomassDynamics(draws=100), data)  # compiles and imports
    began, cpu_began = time.perf_counter(), time.process_time()
    examine(BiomassDynamics(), data)
    return f"{time.perf_counter() - began:.1f} s, and {time.process_time() - cpu_began:.1f} s of CPU"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--years", type=int, default=25)
    parser.add_argument("--kind", help='only this assessment, or "posterior"')
    options = parser.parse_args()
    with one_thread():
        for name, stock, rate, assessment in CASES:
            if options.kind in (None, assessment["kind"]):
                print(f"{name}, {assessment}\n  {measure(stock, rate, assessment, options.replicates, options.years)}")
    if options.kind in (None, "posterior"):
        print(f"The sablefish posterior and decision table\n  {measure_posterior()}")


if __name__ == "__main__":
    main()
