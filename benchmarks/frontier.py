"""The search over two parameters: `python -m benchmarks.frontier [--small] [--grids]`.

It times a frontier under `catch-at-age`. With `--grids` it sets the search against dense grids instead.
"""

import sys
import time
import warnings

import numpy as np

import mse
from benchmarks.tuning import CHANGES

SIDE = 31
CUTOFF = ({"kind": "cutoff", "rate": 0.2, "cutoff_t": 12_500}, {"rate": (0, 1), "cutoff_t": (0, 50_000)})
STICK = (
    {"kind": "hockey-stick", "rate": 0.2, "lower_b0": 0.2, "upper_b0": 0.8},
    {"rate": (0, 1), "lower_b0": (0, 0.7)},
)
CAP = ({"kind": "constant-rate", "rate": 0.2, "cap_t": 8_000}, {"rate": (0, 0.6), "cap_t": (0, 32_000)})
# A rule with its ranges, the least share of years above the limit, and the most closed.
CASES = [(CUTOFF, 0.75, 1), (CUTOFF, 0.9, 1), (CUTOFF, 0.8, 0.1), (STICK, 0.85, 1), (STICK, 0.85, 0.05), (CAP, 0.8, 1)]


def time_a_frontier(replicates: int) -> None:
    start = time.perf_counter()
    study = mse.load_scenario("single-stock", overrides=CHANGES | {"replicates": replicates})
    tuning = mse.tune(study, procedure="with-cutoff", parameter=["rule.rate", "rule.cutoff_t"], workers=2)
    seconds = time.perf_counter() - start
    print(f"{tuning.message}\n{len(tuning.trials)} runs in {seconds:.0f} s (target: 300 or less)")


def against_a_grid(case: tuple, seed: int, side: int) -> tuple[float, int]:
    """The search's catch as a share of the grid's best, and its number of runs."""
    (rule, ranges), safe, closed = case
    keys = {
        "replicates": 50,
        "seed": seed,
        "objectives.conservation.at_least": safe,
        "objectives.open": {"metric": "prob_closed", "at_most": closed},
    }

    def study(**changes: object) -> object:
        procedure = {"assessment": {"kind": "noisy", "sd": 0.3}, "rule": rule | changes}
        return mse.load_scenario("single-stock", overrides=keys | {"procedures": {"rule": procedure}})

    between = {f"rule.{key}": ends for key, ends in ranges.items()}
    trials = mse.tune(study(), parameter=list(between), between=between, workers=1).trials
    grid = mse.run(
        study(**{key: {"each": np.linspace(*ends, side).tolist()} for key, ends in ranges.items()}), workers=1
    )
    over = ["operating_model", "replicate", "year", "stock"]
    meets = ((grid.spawning_biomass_t >= 0.3 * grid.b0_t).mean(over) >= safe) & ((grid.tac_t == 0).mean(over) <= closed)
    found_t = trials[trials.meets & ~trials.fresh].mean_catch_t.max()
    return found_t / grid.catch_t.mean(over).where(meets).max().item(), len(trials)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    is_small = "--small" in sys.argv
    if "--grids" not in sys.argv:
        time_a_frontier(4 if is_small else 200)
        sys.exit()
    side = 11 if is_small else SIDE
    for seed, case in enumerate(CASES, 1):
        share, runs = against_a_grid(case, seed, side)
        print(f"{case[0][0]['kind']}, {case[1:]}: {share:.1%} of the best of {side**2} runs, in {runs} (target: 98%)")
