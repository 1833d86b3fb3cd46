"""How often exceptional circumstances are declared three years on: python -m benchmarks.circumstances"""

from dataclasses import replace

import mse
from mse.api.evaluated import REPLICATES
from mse.batches.fits import prepared_outside_a_run
from tests.diagnostics.futures import alarm_share, futures, with_index_times
from tests.support import ROOT

DATA_SETS = range(REPLICATES + 1, REPLICATES + 201)  # none of those behind the bands
FITTED = ROOT / "tests" / "cases" / "newer-data" / "study.toml"
DOUBLED = {"chance": 1, "multiplier": 2}


def shares(study, model, procedure, overrides):
    def prepared(changes):
        scenario = mse.load_scenario(study, overrides=overrides | changes)
        scenario = replace(scenario, operating_models={model: scenario.operating_models[model]})
        return prepared_outside_a_run(scenario)[model], scenario.procedures[procedure].procedure

    simulated, sound = futures(*prepared({}), range(1, REPLICATES + 1)), futures(*prepared({}), DATA_SETS)
    dying = futures(*prepared({f"operating_models.{model}.mortality.pulses": DOUBLED}), DATA_SETS)
    cases = (sound, with_index_times(sound, 0.1), with_index_times(sound, 0.5), dying)
    return [alarm_share(real, simulated) for real in cases]


def main():
    print("| study | as tested | index at a tenth | index halved | M doubled |\n|---|---|---|---|---|")
    sampled = {"operating_models.herring.survey.age_samples": 200}
    for label, *study in (
        ("`single-stock`, with 200 fish aged a year", "single-stock", "herring", "with-cutoff", sampled),
        ("a model fitted to 25 years, under `catch-at-age`", FITTED, "fit", "caa", {}),
    ):
        print(f"| {label} | {' | '.join(f'{share:.1%}' for share in shares(*study))} |", flush=True)


if __name__ == "__main__":
    main()
