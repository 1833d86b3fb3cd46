"""A careful fit, with its Hessian and the normal approximation to the posterior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.search import COLD_SIZES, Continuation, descend, search_from_cold
from mse.errors import MseError

FINE_TOLERANCE = 1e-9
FLATTEST = 0.01  # the least curvature allowed in any direction, with each parameter on its own scale


@dataclass(frozen=True, kw_only=True)
class Optimum:
    model: Model
    x: Floats  # in the order of `model.parameters`
    objective: float
    root: Floats  # root @ root.T is the covariance, the inverse of the Hessian

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    def flattest(self) -> Parameter | None:
        """The parameter that weighs most in a direction where the objective is flat, if there is one."""
        spreads, directions = np.linalg.eigh(self.root / self.model.scales[:, None])
        is_flat = np.isclose(spreads[-1], FLATTEST**-0.5)
        return self.model.parameters[np.abs(directions[:, -1]).argmax()] if is_flat else None

    def draw(self, generator: np.random.Generator) -> Floats:
        """All the parameters at once, from the normal approximation."""
        # Not a matrix product, whose rounding can depend on the number of threads.
        return self.x + (self.root * generator.standard_normal(len(self.x))).sum(axis=1)


def find_optimum(model: Model) -> Optimum:
    """The best of several cold starts, polished with the Hessian."""
    stocks = ", ".join(f'"{stock}"' for stock in model.data.stocks)
    best = min((search_from_cold(model, size=size) for size in COLD_SIZES), key=lambda point: point.objective)
    if np.isfinite(best.objective):
        root = _covariance_root(model, best.x)
        best = descend(model, best.x, root @ root.T, tolerance=FINE_TOLERANCE)
    if not best.converged:
        raise MseError(
            f"{model.data.source}: the catch-at-age model found no optimum for {stocks}. Check the units of the "
            "catch and the index, or give it less to estimate: constant M, or a fixed steepness."
        )
    return Optimum(model=model, x=best.x, objective=best.objective, root=_covariance_root(model, best.x))


def refit_holding(optimum: Optimum, held: Mapping[Parameter, float], start: Floats | None = None) -> Floats | None:
    """The best parameters with some held, as for a profile; None if the search fails. Held ones keep their priors."""
    model, covariance = optimum.model, optimum.covariance
    x = np.array(optimum.x if start is None else start)
    at = [model.parameters.index(parameter) for parameter in held]
    regression = np.linalg.solve(covariance[np.ix_(at, at)], covariance[at]).T
    x += regression @ (np.array(list(held.values())) - x[at])
    x[at] = list(held.values())
    covariance -= regression @ covariance[at]
    covariance[at] = covariance[:, at] = 0.0
    point = descend(model, x, covariance)
    return point.x if point.converged else None


def suggested_recruitment_sd(optimum: Optimum) -> Floats:
    """[stock]: the SD of recruitment when the same fit estimates it. NaN if that search fails."""
    model = optimum.model
    free = Model(replace(model.model_form, recruitment_sd=None), model.data)
    held = descend(model, np.array(optimum.x), optimum.covariance)
    point = Continuation(model.parameters, free).search(held)
    return free.tape.stocks["recruitment_sd"] * (1.0 if point.converged else np.nan)


def _covariance_root(model: Model, x: Floats) -> Floats:
    scales = model.scales
    curvatures, directions = np.linalg.eigh(np.nan_to_num(model.hessian(x)) * np.outer(scales, scales))
    # The symmetric root: eigenvectors' signs differ between machines, and this does not depend on them.
    return scales[:, None] * (directions / np.sqrt(np.maximum(curvatures, FLATTEST))) @ directions.T
