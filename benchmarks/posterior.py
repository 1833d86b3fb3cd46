"""How long the posterior takes on DFO's data to 2008, and whether it converges. It uses two cores.

python -m benchmarks.posterior one-stock | five-stocks [--draws N]

Both have density-dependent M and Ricker recruitment. The five stocks also share strength and steepness, and have
estimated movement and tags: run MddT-R1 of Haist and Schweigert (2009).
"""

import argparse
import time
from typing import Any

import pandas as pd

import mse
from herring_common.tables import Context
from mse.conditioning.fit import fit_model
from mse.conditioning.fitted_keys import FittedModel
from mse.diagnostics.conditioning import fit_doubts
from validation.agencies import STOCK_FILES, Unavailable, dfo_file
from validation.reports.haist_schweigert import READING

DRAWS = {"one-stock": 3000, "five-stocks": 7000}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", choices=DRAWS)
    parser.add_argument("--stock", choices=STOCK_FILES, default="WCVI", help="for one-stock")
    parser.add_argument("--draws", type=int, help="in each chain")
    options = parser.parse_args()
    together = options.size == "five-stocks"
    try:
        files = {
            name: str(dfo_file(f"2011/{STOCK_FILES[name]}")) for name in (STOCK_FILES if together else [options.stock])
        }
    except Unavailable as reason:
        print(f"Skipped: {reason}.")
        return
    data = mse.read_data(files, reading=READING | ({"add": "bc-herring/tags"} if together else {}))
    keys: dict[str, Any] = {
        "data": files,
        "mortality": {"kind": "density-dependent"},
        "recruitment": {"kind": "ricker"},
    }
    settings: dict[str, Any] = {"method": "nuts", "draws": options.draws or DRAWS[options.size]}
    if together:
        keys["movement"], settings["shared"] = {"kind": "markov"}, ["strength", "steepness"]
    model = FittedModel.read(keys | {"fit": settings}, Context(stocks=data.stocks, ages=tuple(data.ages.tolist())))

    wall, cpu = time.perf_counter(), time.process_time()
    fit = fit_model(model, data)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    table = pd.DataFrame(fit.convergence).sort_values("ess_bulk")
    print(table.round(3).to_string(index=False), *fit_doubts(fit), sep="\n")
    print(
        f"{wall:.0f} s ({cpu:.0f} s of CPU) for 2 x {settings['draws']:,} draws: "
        f"highest R-hat {table['r_hat'].max():.4f}, "
        f"fewest effective draws {table['ess_bulk'].min():.0f} (in the tails {table['ess_tail'].min():.0f}), "
        f"{fit.divergent_share:.2%} divergent"
    )


if __name__ == "__main__":
    main()
