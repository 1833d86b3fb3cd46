"""Small fits, one for each draw and stock at once. The steps are fixed, so that no draw depends on its batch."""

from collections.abc import Callable

import numpy as np

from herring_common.arrays import Floats

GOLDEN = (np.sqrt(5) - 1) / 2


def over_years(values: Floats) -> Floats:
    """The mean along the first axis, rounded alike for any number of draws."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1)).mean(axis=-1)


def misfit(observed: Floats, expected: Floats) -> Floats:
    """−log likelihood for each year, of lognormal deviations whose mean is 1 and whose SD is at its best."""
    logs = np.log(observed / np.maximum(expected, 1e-300))
    square = over_years(logs**2) + 1e-24
    variance = 2 * square / (np.sqrt(1 + square) + 1)
    return np.log(variance) / 2 + square / (2 * variance) + over_years(logs) / 2 + variance / 8


def least(cost: Callable[[Floats], Floats], low: Floats, high: Floats, *, points: int = 25, steps: int = 25) -> Floats:
    """Where `cost` is lowest: on a grid, and then by golden section beside its best point."""
    if (low == high).all():
        return low
    spacing = (high - low) / (points - 1)
    best = low + spacing * np.argmin([cost(low + spacing * point) for point in range(points)], axis=0)
    low, high = np.maximum(best - spacing, low), np.minimum(best + spacing, high)
    inner = low + GOLDEN * (high - low)
    inner_cost = cost(inner)
    for _ in range(steps):
        other = low + high - inner
        other_cost = cost(other)
        better = other_cost < inner_cost
        inner, worse = np.where(better, other, inner), np.where(better, inner, other)
        inner_cost = np.minimum(inner_cost, other_cost)
        low, high = np.where(worse < inner, worse, low), np.where(worse > inner, worse, high)
    return inner


def between(known: Floats, low: Floats | float, high: Floats | float) -> tuple[Floats, Floats]:
    """Bounds for `least` that hold each value that is known."""
    return np.where(np.isnan(known), low, known), np.where(np.isnan(known), high, known)
