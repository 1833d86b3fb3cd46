"""Whether to trust draws from a posterior."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

# Vehtari and others (2021), Bayesian Analysis 16: 667-718.
HIGHEST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
MOST_DIVERGENT_SHARE = 0.001


def sampling_doubts(convergence: pd.DataFrame, divergent_share: float) -> Iterator[str]:
    """`convergence` is that of a `Posterior`. A diagnostic that is NaN counts as failed."""
    r_hat = convergence["r_hat"].fillna(np.inf)
    if r_hat.max() > HIGHEST_R_HAT:
        yield (
            f"The chains disagree: R-hat is {r_hat.max():.3f} for {convergence['quantity'][r_hat.idxmax()]}, "
            f"and should be at most {HIGHEST_R_HAT}. Take more draws before you use these results."
        )
    effective = convergence[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if effective.min() < FEWEST_EFFECTIVE_DRAWS:
        yield (
            f"The draws of {convergence['quantity'][effective.idxmin()]} are worth only {effective.min():.0f} "
            f"independent ones, where intervals need {FEWEST_EFFECTIVE_DRAWS}. Take more draws."
        )
    if divergent_share > MOST_DIVERGENT_SHARE:
        yield (
            f"{divergent_share:.1%} of the draws diverged: the sampler could not follow part of the posterior, so the "
            "intervals may be too narrow. Firmer priors usually help."
        )
