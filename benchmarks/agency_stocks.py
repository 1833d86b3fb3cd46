"""A closed loop on three agencies' stocks: how many refits converge, how long one takes, and whether anything jumps.

python -m benchmarks.agency_stocks [--replicates N] [--stock NAME]

It reads the agencies' files from the folder in HERRING_MSE_AGENCY_DATA. Each stock is fitted with the defaults that any
stock gets, and refitted in every year of every replicate.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_at_age import CatchAtAge
from mse.batches.fits import prepared_outside_a_run
from mse.batches.workers import one_thread
from mse.inputs.data import Data
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario
from mse.simulation.arrays import history_arrays
from mse.simulation.loop import Outcome, run_loop
from operating_models.world import World
from validation.agencies import agency_file

STOCKS = {  # the folder, and the operating model's M
    "sitka": ("alaska/sitka", "random-walk"),
    "prince-william-sound": ("alaska/prince-william-sound", "random-walk"),
    "north-sea": ("north-sea/lowestoft", "as-in-data"),
}
YEARS = 15
STUDY = """
format = 2

[operating_models.fit]
recruitment = { kind = "beverton-holt" }

[procedures.assessed]
assessment = { kind = "catch-at-age" }
rule = { kind = "constant-rate", rate = 0.15 }
"""


def study(stock: str, years: int = YEARS) -> Scenario:
    folder, mortality = STOCKS[stock]
    model = {"data": agency_file(folder).as_posix(), "mortality.kind": mortality}
    overrides = {f"operating_models.fit.{key}": value for key, value in model.items()} | {"years": years}
    return read_scenario(Document(label=stock, folder=Path(), text=STUDY, overrides=overrides))


def closed_loop(stock: str, replicates: int, years: int = YEARS) -> tuple[World, Outcome]:
    scenario = study(stock, years)
    prepared = prepared_outside_a_run(scenario)["fit"]
    world = prepared.world(range(1, replicates + 1))
    return world, run_loop(prepared, world, scenario.procedures["assessed"].procedure, observe_all=True)


def refit_ms(data: Data) -> float:
    first, *later = (data.until(year) for year in data.years[-YEARS - 1 : -1])
    assess = CatchAtAge.read({}).start()
    assess(first)
    started = time.process_time()
    for known in later:
        assess(known)
    return 1000 * (time.process_time() - started) / len(later) / first.replicates


def series(world: World, result: Outcome) -> Iterator[tuple[str, Floats]]:
    """[replicate, year], up to the first projected year."""
    history, past = history_arrays(world), len(world.past)
    for name in ("prefishery_biomass_t", "natural_mortality"):
        yield name, np.concatenate([history[name], result.arrays[name][:, :1]], axis=1)[..., 0]
    for at, survey in enumerate(result.data.surveys):
        if np.isfinite(index := result.data.index_t[:, 0, : past + 1, at])[0, -1]:
            yield survey.name, index[:, np.isfinite(index[0])]


def report(stock: str, replicates: int) -> None:
    world, result = closed_loop(stock, replicates)
    failed, arrays = result.arrays["assessment_failed"], result.arrays
    errors = np.quantile((arrays["forecast_t"] / arrays["prefishery_biomass_t"])[~failed], [0.05, 0.5, 0.95])
    print(
        f"{stock}: {1 - failed.mean():.2%} of {failed.size:,} converged; {refit_ms(result.data):.2f} ms a refit; "
        f"forecast over truth {errors[1]:.2f} (90% within {errors[0]:.2f} to {errors[2]:.2f})\n"
        "  median step into the projection, and the range of nine tenths of the earlier steps:"
    )
    for name, values in series(world, result):
        *earlier, step = np.median(values[:, 1:] / values[:, :-1], axis=0)
        print(f"  {name}: x{step:.2f} (x{np.quantile(earlier, 0.05):.2f} to x{np.quantile(earlier, 0.95):.2f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--stock", action="append", choices=STOCKS, help="left out: all")
    options = parser.parse_args()
    with one_thread():
        for stock in options.stock or STOCKS:
            report(stock, options.replicates)


if __name__ == "__main__":
    main()
