"""Minimise the sum of squares by Levenberg-Marquardt steps that keep every cohort above 0."""

import numpy as np

from herring_common.arrays import Floats
from herring_common.compiling import compiled
from mse.assessments.kamishak_asa.model import FIRST_COHORT, STEADYING, Curvature, Observed, sums_of_squares

MOST_STEPS = 300
YOUNG_AGES = 3  # the data have at least this many
FEWEST_MILLIONS = 1e-12


@compiled
def minimise(start: Floats, observed: Observed, damping: float, tolerance: float) -> tuple[Floats, bool]:
    """The parameters, and whether the search ended: when a step promises under `tolerance` of the summed lambdas."""
    parameters = start.copy()
    total, slopes = _weighted(parameters, observed)
    hessian, tolerance = _hessian(slopes), tolerance * observed.lambdas.sum()
    for _ in range(MOST_STEPS):
        if not np.isfinite(total + hessian.sum() + slopes.gradient.sum()) or damping > 1e12:
            break
        trial, promised = _step(parameters, slopes.gradient, hessian, damping, observed)
        if promised * (1 + damping) < tolerance and damping < 1e-3:
            return trial, True
        trial_total, trial_slopes = _weighted(trial, observed)
        gain = total - trial_total
        if promised * (1 + damping) < tolerance and not gain > promised / 2:
            return parameters, True  # less damping would only overshoot
        damping = max(damping / 10, 1e-9) if gain > promised / 4 else max(damping * 5, 1e-3)
        if gain > 0:
            parameters, total, slopes, hessian = trial, trial_total, trial_slopes, _hessian(trial_slopes)
    return parameters, False


@compiled
def _weighted(parameters: Floats, observed: Observed) -> tuple[float, Curvature]:
    parts, slopes = sums_of_squares(parameters, observed)
    total = parts[STEADYING]
    for part in range(STEADYING):
        total += observed.lambdas[part] * parts[part]
    return total, slopes


@compiled
def _hessian(slopes: Curvature) -> Floats:
    hessian, product = slopes.direct, slopes.left.T @ slopes.right
    for row in range(len(hessian)):
        for column in range(row, len(hessian)):
            hessian[row, column] += product[row, column] + product[column, row]
            hessian[column, row] = hessian[row, column]
    return hessian


@compiled
def _step(
    parameters: Floats, gradient: Floats, hessian: Floats, damping: float, observed: Observed
) -> tuple[Floats, float]:
    """The next point, and the gain that it promises."""
    size, damped, downhill = len(parameters), hessian.copy(), -gradient
    first_free = FIRST_COHORT + np.argmax(observed.sampled)  # older cohorts just supply their catches
    for at in range(size):
        if at >= FIRST_COHORT:
            # Enough curvature that a cohort heading for 0 stops there (Coleman and Li's scaling).
            damped[at, at] = max(damped[at, at], gradient[at] / parameters[at])
        else:
            # A flat curve has almost no curvature to damp in proportion to.
            damped[at, at] += damping * observed.lambdas.sum() + abs(gradient[at])
        damped[at, at] = damped[at, at] * (1 + damping) + 1e-30
        if FIRST_COHORT <= at < first_free:
            damped[at, :], damped[:, at], downhill[at] = 0.0, 0.0, 0.0
            damped[at, at] = 1.0
    step, trial, promised = np.linalg.solve(damped, downhill), parameters.copy(), 0.0
    for at in range(size):
        promised += step[at] * downhill[at] / 2
        if at < FIRST_COHORT:
            trial[at] += min(max(step[at], -0.5), 0.5)
        else:
            change = step[at] * _stride(parameters[at], step[at], size - 1 - at, observed)
            trial[at] = max(parameters[at] + change, parameters[at] / 100, FEWEST_MILLIONS)
    return trial, abs(promised)


@compiled
def _stride(survivors: float, step: float, age: int, observed: Observed) -> float:
    """A young cohort's misfit is about (√N − seen)², on which Newton's step climbs too slowly by this factor."""
    if step <= 0 or age >= YOUNG_AGES:
        return 1.0
    half_growth = min(step / (survivors + observed.survival * observed.catch_millions[-1, age]) / 2, 0.8)
    return (1 - half_growth / 2) / (1 - half_growth) ** 2
