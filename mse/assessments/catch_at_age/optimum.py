"""A careful fit, with its Hessian and the normal approximation to the posterior."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.search import COLD_SIZES, descend, search_from_cold
from mse.errors import MseError

FINE_TOLERANCE = 1e-9
FLATTEST = 0.01  # the least curvature allowed in any direction, with each parameter on its own scale
NOTABLE_SHORTFALL = 0.1


@dataclass(frozen=True, kw_only=True)
class Optimum:
    model: Model
    x: Floats  # in the order of `model.parameters`
    objective: float
    root: Floats  # root @ root.T is the covariance, the inverse of the Hessian
    warnings: tuple[str, ...]

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    def draw(self, generator: np.random.Generator) -> Floats:
        """All the parameters at once, from the normal approximation."""
        # Not a matrix product, whose rounding can depend on the number of threads.
        return self.x + (self.root * generator.standard_normal(len(self.x))).sum(axis=1)


def find_optimum(model: Model) -> Optimum:
    """The best of several cold starts, polished with the Hessian."""
    stocks = ", ".join(f'"{stock}"' for stock in model.data.stocks)
    best = min((search_from_cold(model, size=size) for size in COLD_SIZES), key=lambda point: point.objective)
    if np.isfinite(best.objective):
        root, _ = _covariance_root(model, best.x)
        best = descend(model, best.x, root @ root.T, tolerance=FINE_TOLERANCE)
    if not best.converged:
        raise MseError(
            f"{model.data.source}: the catch-at-age model found no optimum for {stocks}. Check the units of the "
            "catch and the index, or give it less to estimate: constant M, or a fixed steepness."
        )
    root, flattest = _covariance_root(model, best.x)
    warnings = _data_warnings(model, best.x)
    if flattest:
        warnings.append(f"The data for {stocks} do not determine {flattest}, so the intervals may be too narrow.")
    return Optimum(model=model, x=best.x, objective=best.objective, root=root, warnings=tuple(warnings))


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


def _covariance_root(model: Model, x: Floats) -> tuple[Floats, Parameter | None]:
    """With the parameter that weighs most in a direction where the objective is flat, if there is one."""
    scales = model.scales
    curvatures, directions = np.linalg.eigh(np.nan_to_num(model.hessian(x)) * np.outer(scales, scales))
    flattest = model.parameters[np.abs(directions[:, 0]).argmax()] if curvatures[0] < FLATTEST else None
    # The symmetric root: eigenvectors' signs differ between machines, and this does not depend on them.
    return scales[:, None] * (directions / np.sqrt(np.maximum(curvatures, FLATTEST))) @ directions.T, flattest


def _data_warnings(model: Model, x: Floats) -> list[str]:
    data, taken_t, warnings = model.data, model.predict(x).catch_t.sum(axis=-1), []

    def listed(flags: Flags) -> str:
        return ", ".join(map(str, data.years[flags]))

    if data.tags is not None and model.specification.movement is None:
        elsewhere = data.tags.release_stock[:, None] != np.arange(len(data.stocks))
        if strays := int(data.tags.recovered[0][elsewhere].sum()):
            warnings.append(
                f"{strays:,} tags were found outside their stock, but the model has no movement, so M and tag "
                'survival absorb their leaving. Add movement = { kind = "markov" }, or leave the tags out.'
            )
    for at, stock in enumerate(data.stocks):
        if (short := taken_t[at] < (1 - NOTABLE_SHORTFALL) * data.catch_t[0, at].sum(axis=-1)).any():
            warnings.append(
                f'The fit has too few fish in "{stock}" for the catch of {listed(short)}, and takes over '
                f"{NOTABLE_SHORTFALL:.0%} less. Check that catch, and the survey's q."
            )
        if (empty := (data.index_t[0, at] <= 0).any(axis=-1)).any():
            warnings.append(f'The index for "{stock}" is 0 in {listed(empty)}, which the fit takes as not surveyed.')
    return warnings
