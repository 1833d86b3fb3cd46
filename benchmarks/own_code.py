"""Wall time of one call to a user's assessment that does nothing: making the tables, sending them, and the reply."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import mse
from mse.user_code.sessions import ending_sessions

STUDY = """
years = 10

[operating_models.herring]
b0_t = { herring = 50_000 }
ages = [2, 10]
weight_g = [50, 80, 105, 125, 140, 155, 165, 175, 185]
maturity = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
history = { years = 60, harvest_rate = 0.15 }
mortality = { kind = "constant", rate = 0.4 }
recruitment = { kind = "beverton-holt", steepness = 0.67, sd = 0.6 }
survey = { sd = 0.3, age_samples = 200 }
fleets = [
  { name = "winter", mortality_share = 0.9, catch_share = 0.2, age_samples = 200 },
  { name = "seine", mortality_share = 0.05, catch_share = 0.4, age_samples = 200 },
  { name = "gillnet", mortality_share = 0.05, catch_share = 0.4, age_samples = 200 },
]

[procedures.R]
assessment = { kind = "r", function = "idle.R:assess" }
rule = { kind = "constant-rate", rate = 0.2 }

[procedures.Python]
extends = "R"
assessment = { kind = "python", function = "idle.py:assess" }

[procedures."Python with a time limit"]
extends = "Python"
assessment.time_limit_seconds = 60
"""
FILES = {
    "study.toml": STUDY,
    "idle.R": "assess <- function(data) list(forecast_t = nrow(data$ages))\n",
    "idle.py": "def assess(data):\n    return {'forecast_t': len(data['ages'])}\n",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=2000)
    calls = parser.parse_args().calls
    with tempfile.TemporaryDirectory() as folder, ending_sessions():
        for name, text in FILES.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        study = mse.load_scenario(Path(folder, "study.toml"))
        data, _ = mse.simulate(study, procedure="Python")
        for name, entry in study.procedures.items():
            assert entry.procedure.assessment is not None
            assess, ms = entry.procedure.assessment.start(), []
            rows = assess(data).forecast_t.item()  # this call starts the process
            for _ in range(calls):
                started = time.perf_counter()
                assess(data)
                ms.append(1000 * (time.perf_counter() - started))
            size = f"{len(data.years)} years, {rows:,.0f} rows of ages"
            print(f"{name}: mean {np.mean(ms):.2f} ms a call, median {np.median(ms):.2f} ms ({size})")


if __name__ == "__main__":
    main()
