"""The posterior of a catch-at-age model, by NUTS on its compiled gradient."""

import copy
import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import Optimum, refit_holding
from mse.assessments.sampling import Posterior, sample_posterior

FEWEST_TUNING_DRAWS, MOST_TUNING_DRAWS = 200, 1000
# One stock's posterior narrows sharply at high strength. With more stocks, their number keeps the steps short.
TARGET_ACCEPTANCE_ALONE, TARGET_ACCEPTANCE = 0.95, 0.85
RIDGE_STEPS = (-0.2, 0.3, 0.6, 1.0)  # in log B0, at which the ridge is traced


def sample(optimum: Optimum, *, draws: int, seed: int = 1) -> Posterior:
    """`draws` from each of two chains, started and scaled by the normal approximation."""
    with threadpool_limits(1):
        ridges, routes = Ridges(optimum), Routes(optimum)
    by_thread: dict[int, Model] = {}

    def log_density(point: Floats) -> tuple[float, Floats]:
        thread = threading.get_ident()
        if thread not in by_thread:
            by_thread[thread] = copy.copy(optimum.model)
            by_thread[thread].tape.stocks["is_sampled"] = True
        with np.errstate(all="ignore"):  # the sampler tries impossible points, and rejects them
            straight, log_jacobian = routes.stretch(point)
            objective, gradient = by_thread[thread].objective(ridges.bend(straight))
            if not np.isfinite(objective - log_jacobian):
                return -np.inf, np.zeros_like(point)
            return log_jacobian - objective, routes.reverse_stretch(point, -ridges.reverse_bend(straight, gradient))

    posterior = sample_posterior(
        log_density,
        optimum.x,
        root=optimum.root,
        seed=seed,
        draws=draws,
        tune=min(max(draws // 4, FEWEST_TUNING_DRAWS), MOST_TUNING_DRAWS),
        target_accept=TARGET_ACCEPTANCE if len(optimum.model.data.stocks) > 1 else TARGET_ACCEPTANCE_ALONE,
        low_rank=True,
    )
    parameters = np.apply_along_axis(lambda point: ridges.bend(routes.stretch(point)[0]), -1, posterior.draws)
    return replace(posterior, draws=parameters)


class Routes:
    """Coordinates that are linear in the odds of moving, and logarithmic only well below the optimum's.

    The stocks depend on the share that moves, not on its log. Odds are the optimum's × softplus(u) / softplus(u0).
    """

    U0 = 2.0
    SOFTPLUS_U0 = np.logaddexp(0, U0)
    PACE = SOFTPLUS_U0 / expit(U0)  # of u, so that near the optimum nothing changes

    def __init__(self, optimum: Optimum) -> None:
        self._at = np.flatnonzero([each.name == "log_odds" for each in optimum.model.parameters])
        self._centre = optimum.x[self._at]

    def stretch(self, point: Floats) -> tuple[Floats, float]:
        """The point in log odds, and the log of the Jacobian."""
        if not len(self._at):
            return point, 0.0
        softplus, _, slope = self._terms(point)
        stretched = point.copy()
        stretched[self._at] = self._centre + np.log(softplus / self.SOFTPLUS_U0)
        return stretched, float(np.log(slope).sum())

    def reverse_stretch(self, point: Floats, gradient: Floats) -> Floats:
        """The gradient of a log density, with that of the log of the Jacobian added."""
        if not len(self._at):
            return gradient
        _, logistic, slope = self._terms(point)
        gradient = gradient.copy()
        gradient[self._at] = (gradient[self._at] - 1) * slope + self.PACE * (1 - logistic)
        return gradient

    def _terms(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        u = self.U0 + self.PACE * (point[self._at] - self._centre)
        softplus, logistic = np.logaddexp(0, u), expit(u)
        return softplus, logistic, self.PACE * logistic / softplus


class Ridges:
    """Coordinates in which each stock's ridge along log B0 is straight.

    Density-dependent M depends on strength / B0, so as log B0 moves by t, the best values of the other parameters
    follow strength × exp(−t). The sampler's coordinates leave that bend out. It is a shear that never moves B0 or
    strength themselves, so its Jacobian is 1 and the posterior is the same.
    """

    def __init__(self, optimum: Optimum) -> None:
        parameters, x = optimum.model.parameters, optimum.x
        self._b0 = np.array([at for at, each in enumerate(parameters) if each.name == "log_b0"])
        strength = np.array([at for at, each in enumerate(parameters) if each.name == "strength"], dtype=np.int64)
        held = [*self._b0, *strength]
        self._centre = x[self._b0]
        self._bends = np.array([self._trace(optimum, at, held) for at in self._b0])
        # [stock, parameter]: gives the change in each stock's strength as a share, unless that is near 0.
        self._per_strength = np.zeros_like(self._bends)
        for stock, at in enumerate(np.resize(strength, len(self._b0)) if len(strength) else []):
            self._per_strength[stock, at] = 1 / x[at] if abs(x[at]) > 0.5 else 0.0
        self._strength_centre = self._per_strength @ x

    def bend(self, straight: Floats) -> Floats:
        t, stronger = straight[self._b0] - self._centre, self._per_strength @ straight - self._strength_centre
        return straight + ((1 + stronger) * np.expm1(-t) + t) @ self._bends

    def reverse_bend(self, straight: Floats, gradient: Floats) -> Floats:
        t, stronger = straight[self._b0] - self._centre, self._per_strength @ straight - self._strength_centre
        d_bend = self._bends @ gradient
        gradient = gradient + (d_bend * np.expm1(-t)) @ self._per_strength
        gradient[self._b0] += d_bend * (1 - (1 + stronger) * np.exp(-t))
        return gradient

    @staticmethod
    def _trace(optimum: Optimum, moved: int, held: list[int]) -> Floats:
        parameters, x = optimum.model.parameters, optimum.x
        path: list[Floats] = []
        if optimum.model.model_form.mortality != "density-dependent":
            return np.zeros_like(x)
        for t in RIDGE_STEPS:
            values = {parameters[at]: x[at] + t * (at == moved) for at in held}
            found = refit_holding(optimum, values, x + path[-1] if path else x)
            if found is None:
                return np.zeros_like(x)
            path.append(found - x)
        steps = np.array(RIDGE_STEPS)
        bend = np.linalg.lstsq(np.column_stack([steps, np.expm1(-steps) + steps]), np.array(path))[0][1]
        bend[held] = 0.0
        return bend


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
        yield f"SD of recruitment of {stock}", fitted.recruitment_sd[at]
        for name in ("steepness", "strength"):
            yield name if name in model.model_form.shared else f"{name} of {stock}", getattr(fitted, name)[at]
        if len(stocks) > 1:
            for target, share in zip(stocks, fitted.movement[at], strict=True):
                yield f"movement from {stock} to {target}", share
