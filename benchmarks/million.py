"""A batch of a million refits on two workers, report included: `python -m benchmarks.million [--refits N]`.

Ten models, ten procedures and two stocks; random-walk M, 50 to 74 years of data, nine ages and three fleets.
"""

import argparse

from benchmarks.batches import REFITS_PER_PROJECTION, measure, study, warm_the_cache

MODELS = PROCEDURES = 10

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refits", type=int, default=1_000_000)
    per_replicate = MODELS * PROCEDURES * REFITS_PER_PROJECTION
    replicates = -(-parser.parse_args().refits // per_replicate)
    warm_the_cache()
    cost = measure(study(models=MODELS, procedures=PROCEDURES), replicates=replicates, workers=2)
    print(
        f"{replicates * per_replicate:,} refits in {cost.seconds / 60:.1f} minutes (target: a million in under 20), "
        f"of which the report took {cost.seconds - cost.simulating_seconds:.0f} s; "
        f"largest process {cost.peak_mb:.0f} MB (target: under 1,000)"
    )
