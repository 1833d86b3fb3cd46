"""A closed loop on Sitka, Prince William Sound and the North Sea: `python -m benchmarks.three_stocks [REPLICATES]`.

Each is fitted with the defaults that any stock gets, and refitted in every year of every replicate.
"""

import sys
import time
from pathlib import Path

import numpy as np

from mse.batches.fits import prepared_outside_a_run
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario
from mse.simulation.arrays import model_arrays
from mse.simulation.loop import run_loop
from validation.agencies import agency_file

STUDY = """
format = 2
years = 15
[operating_models.fit]
recruitment = { kind = "beverton-holt" }
[procedures.assessed]
assessment = { kind = "catch-at-age" }
rule = { kind = "hockey-stick", rate = 0.2, lower_b0 = 0.1, upper_b0 = 0.4 }
"""
STOCKS = {
    "Sitka": ("alaska/sitka", {"mortality.kind": "random-walk"}),
    "Prince William Sound": ("alaska/prince-william-sound", {"mortality.kind": "random-walk"}),
    "North Sea": ("north-sea/lowestoft", {"mortality.kind": "as-in-data"}),
}


def study(stock: str, years: int = 15) -> Scenario:
    folder, keys = STOCKS[stock]
    overrides = {f"operating_models.fit.{key}": value for key, value in keys.items()}
    overrides |= {"operating_models.fit.data": agency_file(folder).as_posix()}
    return read_scenario(Document(label=stock, folder=Path(), text=STUDY, overrides={**overrides, "years": years}))


def report(stock: str, replicates: int) -> None:
    scenario = study(stock)
    prepared, start = prepared_outside_a_run(scenario)["fit"], time.process_time()
    world = prepared.world(range(1, replicates + 1))
    arrays = run_loop(prepared, world, scenario.procedures["assessed"].procedure).arrays
    seconds, past_t = time.process_time() - start, model_arrays(world)["history_prefishery_biomass_t"]
    biomass_t = np.concatenate([past_t, arrays["prefishery_biomass_t"][:, :1]], axis=1)[..., 0]
    steps = np.median(biomass_t[:, 1:] / biomass_t[:, :-1], axis=0)
    errors = np.nanmedian(arrays["forecast_t"] / arrays["prefishery_biomass_t"], axis=0)[:, 0]
    print(
        f"{stock}: {1 - arrays['assessment_failed'].mean():.2%} of refits converged, in {seconds:.0f} s of CPU. "
        f"Biomass changes by ×{steps[-1]:.2f} into the projection; nine tenths of its past changes are from "
        f"×{np.quantile(steps[:-1], 0.05):.2f} to ×{np.quantile(steps[:-1], 0.95):.2f}. "
        f"Median forecast over truth in years 1, 2 and 15: {errors[0]:.2f}, {errors[1]:.2f}, {errors[-1]:.2f}."
    )


if __name__ == "__main__":
    for name in STOCKS:
        report(name, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
