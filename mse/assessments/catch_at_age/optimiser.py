"""BFGS, compiled, so that it can go on from an earlier fit's inverse Hessian at the cost of a few gradients."""

import math

import numpy as np

from herring_common.arrays import Floats, Integers
from herring_common.compiling import call_at, compiled
from mse.assessments.catch_at_age.objective import Wiring
from mse.assessments.catch_at_age.tape import Tape

LONGEST_STEP = 1.0  # in any parameter's own scale


@compiled
def minimise(
    evaluate: int,
    tape: Tape,
    wiring: Wiring,
    x: Floats,
    objective: float,
    gradient: Floats,
    inverse: Floats,
    scales: Floats,
    tolerance: float,
    most_gradients: int,
) -> tuple[float, float, int]:
    """Improve `x` and `inverse` in place, until the objective is expected to fall by less than `tolerance`.

    `evaluate` is the address of that kernel, and `objective` and `gradient` are what it gives at `x`.
    A parameter whose row and column of `inverse` are 0 stays where it is. The tape starts and ends at `x`.
    Gives the objective, the fall still expected, and the number of gradients used.
    """
    n = len(x)
    direction, used = np.empty(n), 1
    trial, trial_gradient, trial_direction = np.empty(n), np.empty(n), np.empty(n)
    if not math.isfinite(objective):
        return objective, math.inf, used
    _descent(inverse, gradient, direction)
    slope = _dot(gradient, direction)
    while -slope / 2 > tolerance and used < most_gradients:
        length = 1.0
        for i in range(n):
            length = min(length, LONGEST_STEP * scales[i] / abs(direction[i]))
        # Search for a step that meets the weak Wolfe conditions, which suit the kink at M's floor too.
        too_short, too_long, found = 0.0, math.inf, False
        value = objective
        for _ in range(25):
            for i in range(n):
                trial[i] = x[i] + length * direction[i]
            value, used = call_at(evaluate, (tape, wiring, trial, trial_gradient)), used + 1
            if value > objective + 1e-4 * length * slope:
                too_long = length
                parabola = -slope * length / (2 * (value - objective - slope * length))
                length = (too_short + length) / 2 if too_short else length * min(max(parabola, 0.1), 0.5)
            elif _dot(trial_gradient, direction) < 0.9 * slope:
                too_short = length
                length = min(3 * length, (length + too_long) / 2)
            else:
                found = True
                break
        if not found:
            for i in range(n):
                trial[i] = x[i]
            call_at(evaluate, (tape, wiring, trial, trial_gradient))
            break
        _descent(inverse, trial_gradient, trial_direction)
        _learn(inverse, length, direction, gradient, trial_direction, trial_gradient)
        for i in range(n):
            x[i], gradient[i] = trial[i], trial_gradient[i]
        objective, slope = value, _dot(gradient, direction)
    return objective, abs(slope) / 2 if slope <= tolerance else math.inf, used


@compiled
def _learn(
    inverse: Floats, length: float, direction: Floats, gradient: Floats, new_direction: Floats, new_gradient: Floats
) -> None:
    """The BFGS update, H += s v' + v s', with s the step. `direction` becomes the next one.

    `new_direction` is −H × `new_gradient` for the old H, so H y is a difference and needs no product.
    """
    n = len(gradient)
    step, v = np.empty(n), np.empty(n)
    curvature = y_h_y = 0.0
    for i in range(n):
        step[i], v[i] = length * direction[i], direction[i] - new_direction[i]
        curvature += step[i] * (new_gradient[i] - gradient[i])
        y_h_y += v[i] * (new_gradient[i] - gradient[i])
    for i in range(n):
        v[i] = ((1 + y_h_y / curvature) * step[i] / 2 - v[i]) / curvature
    for i in range(n):
        row, step_i, v_i = inverse[i], step[i], v[i]
        for j in range(n):
            row[j] += step_i * v[j] + v_i * step[j]
    along_v, along_step = _dot(v, new_gradient), _dot(step, new_gradient)
    for i in range(n):
        direction[i] = new_direction[i] - step[i] * along_v - v[i] * along_step


@compiled
def _descent(inverse: Floats, gradient: Floats, direction: Floats) -> None:
    """−H × gradient. Adding up rows lets the compiler use vector instructions, in a fixed order."""
    for j in range(len(gradient)):
        direction[j] = 0.0
    for i in range(len(gradient)):
        row, weight = inverse[i], gradient[i]
        for j in range(len(gradient)):
            direction[j] -= weight * row[j]


@compiled
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def grown(inverse: Floats, sources: Integers, added: Floats) -> Floats:
    """The covariance of parameters that are each an old one (or none, at −1) plus new noise of variance `added`."""
    result = np.empty((len(sources), len(sources)))
    for i in range(len(sources)):
        row, old = result[i], inverse[sources[i]]
        for j in range(len(sources)):
            row[j] = old[np.uint64(max(sources[j], 0))]
    for i in range(len(sources)):
        if sources[i] < 0:
            for j in range(len(sources)):
                result[i, j] = result[j, i] = 0.0
        result[i, i] += added[i]
    return result
