"""Whether the multi-stock fit recovers a known truth, and how often its 90% intervals hold it.

python -m benchmarks.coverage [--replicates N] [--method normal|nuts] [--draws N] [--fished-before YEARS]

The truth is the study `tagging`. The fit is told its kinds of M and recruitment and the SD of recruitment, and that
the age samples are multinomial.
"""

import argparse

import numpy as np
import pandas as pd

import mse
from herring_common.arrays import Floats
from herring_common.tables import Context
from mse.conditioning.fit import fit_model
from mse.conditioning.fitted_keys import FittedModel
from mse.diagnostics.findings import INTERVAL
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from operating_models.model import TypedModel
from operating_models.streams import Streams
from tests.assessments.stocks import fished_before

DATA_YEARS_OF_HISTORY = 30


def quantities(*, movement: Floats, strength: Floats, b0_t: Floats, rate: Floats, final_t: Floats) -> dict[str, Floats]:
    staying = np.eye(len(movement), dtype=bool)
    return {
        "share that stays": movement[staying],
        "share that moves": movement[~staying],
        "strength": strength[:1],
        "B0": b0_t,
        "unfished M": rate,
        "last spawning biomass": final_t,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--method", choices=["normal", "nuts"], default="normal")
    parser.add_argument("--draws", type=int, default=400, help="in each chain")
    parser.add_argument("--fished-before", type=int, default=0, help="years of fishing to add before the data")
    options = parser.parse_args()

    history = {"operating_models.three-stocks.history.years": DATA_YEARS_OF_HISTORY + options.fished_before}
    study = mse.load_scenario("tagging", overrides=history)
    prepared = PreparedModel.of(study, "three-stocks")
    truth, world = prepared.entry.model, prepared.world(range(1, options.replicates + 1))
    assert isinstance(truth, TypedModel) and truth.recruitment.sd is not None
    known = run_loop(prepared, world, study.procedures["twenty-percent"].procedure, observe_all=True)
    settings = {"method": options.method, "draws": options.draws, "shared": ["strength", "steepness"]}
    keys = {name: {"kind": getattr(truth, name).kind} for name in ("mortality", "recruitment", "movement")}
    keys["fit"] = settings | {"age_overdispersion": 0.0, "recruitment_sd": float(truth.recruitment.sd[0])}
    model = FittedModel.read(keys | {"data": "simulated"}, Context(stocks=study.stocks, ages=tuple(known.data.ages)))

    data, rows = fished_before(known.data, options.fished_before), []
    for replicate in range(options.replicates):
        true = quantities(
            movement=world.history.movement_matrix[replicate],
            strength=world.biology.strength[replicate],
            b0_t=truth.b0_t,
            rate=truth.mortality.rate,
            final_t=known.arrays["spawning_biomass_t"][replicate, -1],
        )
        drawn = [
            quantities(
                movement=each.movement,
                strength=each.strength,
                b0_t=each.b0_t,
                rate=each.unfished_rate,
                final_t=each.spawning_biomass_t[:, -1],
            )
            for each in fit_model(model, data.replicate(replicate)).predictions(Streams(replicate, range(1, 401)))
        ]
        for name, value in true.items():
            lower, median, upper = np.quantile([each[name] for each in drawn], [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
            rows.append((name, np.mean((lower <= value) & (value <= upper)), np.median(median / value)))

    by_quantity = pd.DataFrame(rows, columns=["quantity", "held", "ratio"]).groupby("quantity", sort=False)
    table = {
        "intervals that hold the truth": by_quantity["held"].mean(),
        "its standard error": by_quantity["held"].sem(),
        "median estimate / truth": by_quantity["ratio"].median(),
    }
    print(f"{options.replicates} data sets, method {options.method}\n{pd.DataFrame(table).round(3).to_string()}")


if __name__ == "__main__":
    main()
