"""The posterior of a catch-at-age model, by NUTS on its compiled gradient."""

import copy
import threading
from collections.abc import Iterator

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import Optimum
from mse.assessments.sampling import Posterior, sample_posterior

TUNING_DRAWS = 300
TARGET_ACCEPTANCE = 0.85


def sample(optimum: Optimum, *, draws: int, seed: int = 1, chains: int = 2) -> Posterior:
    """`draws` from each chain, started and scaled by the normal approximation."""
    by_thread: dict[int, Model] = {}

    def log_density(x: Floats) -> tuple[float, Floats]:
        thread = threading.get_ident()
        if thread not in by_thread:
            by_thread[thread] = copy.copy(optimum.model)
        objective, gradient = by_thread[thread].objective(x)
        return -objective, -gradient

    return sample_posterior(
        log_density,
        optimum.x,
        root=optimum.root,
        seed=seed,
        draws=draws,
        tune=TUNING_DRAWS,
        chains=chains,
        target_accept=TARGET_ACCEPTANCE,
        low_rank=True,
    )


def watched_quantities(model: Model, draws: Floats) -> dict[str, Floats]:
    """What a user takes from the fit, for each draw, so that convergence is judged on these."""
    rows = [dict(_watched(model, x)) for x in draws]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _watched(model: Model, x: Floats) -> Iterator[tuple[str, float]]:
    stocks, fitted = model.data.stocks, model.predict(x)
    for at, stock in enumerate(stocks):
        yield f"B0 of {stock}", fitted.b0_t[at]
        yield f"depletion of {stock}", fitted.spawning_biomass_t[at, -1] / fitted.b0_t[at]
        yield f"M of {stock}", fitted.unfished_rate[at]
        yield f"steepness of {stock}", fitted.steepness[at]
        yield f"strength of {stock}", fitted.strength[at]
        if len(stocks) > 1:
            for target, share in zip(stocks, fitted.movement[at], strict=True):
                yield f"movement from {stock} to {target}", share
