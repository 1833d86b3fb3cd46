"""The Baranov catch equation, solved for the F that takes a catch in tonnes."""

import math

import numpy as np

from herring_common.arrays import Floats
from herring_common.compiling import compiled


@compiled
def fish(
    mature: Floats, weight_g: Floats, mortality: Floats, selectivity: Floats, wanted_t: Floats, max_f: float
) -> tuple[Floats, Floats, Floats]:
    """One fleet's period, with `mortality` its part of M. Gives F, the catch and the survivors, at age.

    C = N × F / Z × (1 − exp(−Z)), with Z = F + M. No age suffers an F above `max_f`.
    """
    fishing, caught, survivors = np.zeros_like(mature), np.zeros_like(mature), np.empty_like(mature)
    for replicate in range(mature.shape[0]):
        for stock in range(mature.shape[1]):
            at = (replicate, stock)
            f = _solve_f(mature[at], weight_g[at], mortality[at], selectivity[at], wanted_t[at], max_f)
            for age in range(mature.shape[2]):
                cell = (replicate, stock, age)
                fishing[cell] = f * selectivity[cell]
                z = fishing[cell] + mortality[cell]
                dying = -math.expm1(-z)
                survivors[cell] = mature[cell] * (1 - dying)
                if z > 0:
                    caught[cell] = mature[cell] * dying * fishing[cell] / z
    return fishing, caught, survivors


@compiled
def _solve_f(
    mature: Floats, weight_g: Floats, mortality: Floats, selectivity: Floats, wanted_t: float, max_f: float
) -> float:
    """The catch is concave in F, so Newton's method from 0 climbs to the root and never passes it."""
    if wanted_t <= 0:
        return 0.0
    most_selected = 0.0
    for age in range(len(mature)):
        most_selected = max(most_selected, selectivity[age])
    if most_selected < 1e-200:
        return 0.0
    f, highest = 0.0, max_f / most_selected
    for _ in range(100):
        catch_t, slope = 0.0, 0.0
        for age in range(len(mature)):
            fishing = f * selectivity[age]
            z = fishing + mortality[age]
            dying = -math.expm1(-z)
            dying_per_z = dying / z if z > 0 else 1.0
            fishing_share = fishing / z if z > 0 else 0.0
            biomass_t = mature[age] * weight_g[age]
            catch_t += biomass_t * fishing * dying_per_z
            slope += biomass_t * selectivity[age] * (dying_per_z + fishing_share * (1 - dying - dying_per_z))
        if slope <= 0:
            return f
        step = (wanted_t - catch_t) / slope
        f += step
        if f >= highest:
            return highest
        if step <= 1e-7 * f:  # the error left is about the square of this
            break
    return f
