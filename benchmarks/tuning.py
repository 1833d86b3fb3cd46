"""Tune a `catch-at-age` procedure on one stock, 200 replicates of 25 years: `python -m benchmarks.tuning`."""

import time

import mse

CHANGES = {
    "replicates": 200,
    "operating_models.herring.survey": {"sd": 0.3, "age_samples": 100},
    "operating_models.herring.fleets": [{"name": "roe", "age_samples": 100}],
    "procedures.twenty-percent.assessment": {"kind": "catch-at-age", "mortality": "random-walk"},
}

if __name__ == "__main__":
    start = time.perf_counter()
    study = mse.load_scenario("single-stock", overrides=CHANGES)
    tuning = mse.tune(study, procedure="with-cutoff", parameter="rule.rate", workers=2)
    print(f"{tuning.message}\n{len(tuning.trials)} runs in {time.perf_counter() - start:.0f} s (target: 120 or less)")
