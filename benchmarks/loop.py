"""CPU time of the loop with `perfect`, for each stock, replicate and projected year: `python -m benchmarks.loop`.

It counts all that a run simulates: the 30 years of history, the unfished twin and the no-fishing run too.
"""

import time
from pathlib import Path

from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.simulation.arrays import model_arrays, procedure_arrays
from mse.simulation.prepared_model import PreparedModel

PLAIN = """
years = 25
[operating_models.base]
b0_t = { north = 50_000, south = 150_000 }
ages = [2, 10]
weight_g = [50, 80, 105, 125, 140, 155, 165, 175, 185]
maturity = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
history = { years = 30, harvest_rate = 0.15 }
mortality = { kind = "density-dependent", rate = 0.4, strength = 1.05 }
recruitment = { kind = "ricker", steepness = 1.23, sd = 0.6, autocorrelation = 0.2, correlation = 0.4 }
movement = { kind = "markov", matrix = [[0.9, 0.1], [0.02, 0.98]] }
implementation = { sd = 0.1 }
[procedures.rule]
assessment = { kind = "perfect" }
rule = { kind = "cutoff", rate = 0.2, cutoff_b0 = 0.25 }
"""
SELECTIVE = {"kind": "logistic", "age50": 3.5, "slope": 2}
CASES = {
    "one fleet": {},
    "three fleets": {
        "fleets": [
            {"name": "winter", "mortality_share": 0.9, "catch_share": 0.2},
            {"name": "seine", "mortality_share": 0.05, "catch_share": 0.4, "selectivity": SELECTIVE},
            {"name": "gillnet", "mortality_share": 0.05, "catch_share": 0.4, "selectivity": SELECTIVE},
        ]
    },
    "one fleet, with options": {
        "mortality.pulses": {"chance": 0.1, "multiplier": 1.5},
        "recruitment.failures": {"chance": 0.1},
        "recruitment.switching": {"multiplier": 0.7, "mean_years": 8},
        "implementation.carry_over": {"under": 0.1},
    },
}
REPLICATES = range(1, 501)
REPEATS = 7


def microseconds(changes: dict[str, object]) -> tuple[float, float]:
    """The best of the repeats, for the first procedure and for each further one."""
    overrides = {f"operating_models.base.{key}": value for key, value in changes.items()}
    scenario = read_scenario(Document(label="benchmark", folder=Path(), text=PLAIN, overrides=overrides))
    prepared, procedure = PreparedModel.of(scenario, "base"), scenario.procedures["rule"].procedure
    whole, further = [], []
    for _ in range(REPEATS):
        start = time.process_time()
        world = prepared.world(REPLICATES)
        model_arrays(world)
        middle = time.process_time()
        procedure_arrays(prepared, world, procedure)
        whole.append(time.process_time() - start)
        further.append(time.process_time() - middle)
    per_step = 1e6 / (len(REPLICATES) * len(scenario.stocks) * scenario.years)
    return min(whole) * per_step, min(further) * per_step


if __name__ == "__main__":
    for name, changes in CASES.items():
        print(
            "{}: {:.2f} µs a stock-replicate-year; {:.2f} µs for each further procedure".format(
                name, *microseconds(changes)
            )
        )
