"""The year's arithmetic, compiled: survival, biomass, and the Baranov catch equation with its solution for F.

Neighbouring ages often share a rate, and then share its exponential too, which is most of the work.
"""

import math

import numpy as np

from herring_common.arrays import Floats
from herring_common.compiling import compiled

SETTLED = 1e-10  # the most error left in F, as a share of it
MOST_ROUNDS = 2000


@compiled
def surviving(numbers: Floats, maturity: Floats, mortality: Floats, time: float) -> tuple[Floats, Floats]:
    """N × exp(−M t), as mature and immature fish. One `maturity` may hold for all the replicates."""
    mature, immature, last_m, survival = np.empty(numbers.shape), np.empty(numbers.shape), 0.0, 1.0
    for r in range(numbers.shape[0]):
        own = min(r, len(maturity) - 1)
        for s in range(numbers.shape[1]):
            for age in range(numbers.shape[2]):
                if mortality[r, s, age] != last_m:
                    last_m, survival = mortality[r, s, age], math.exp(-time * mortality[r, s, age])
                mature[r, s, age] = numbers[r, s, age] * survival * maturity[own, s, age]
                immature[r, s, age] = numbers[r, s, age] * survival * (1 - maturity[own, s, age])
    return mature, immature


@compiled
def tonnes(millions: Floats, weight_g: Floats) -> Floats:
    """Σ N × weight, [replicate, stock]. One `weight_g` may hold for all the replicates."""
    total_t = np.zeros(millions.shape[:2])
    for r in range(millions.shape[0]):
        own = min(r, len(weight_g) - 1)
        for s in range(millions.shape[1]):
            for age in range(millions.shape[2]):
                total_t[r, s] += millions[r, s, age] * weight_g[own, s, age]
    return total_t


@compiled
def baranov(numbers: Floats, mortality: Floats, fishing: Floats) -> Floats:
    """C = N × F / Z × (1 − exp(−Z)) [fleet, replicate, stock, age], with Z = M + Σ F over the fleets."""
    caught, last_z, dying_per_z = np.empty(fishing.shape), 0.0, 1.0
    for r in range(numbers.shape[0]):
        for s in range(numbers.shape[1]):
            for age in range(numbers.shape[2]):
                z = mortality[r, s, age]
                for fleet in range(len(fishing)):
                    z += fishing[fleet, r, s, age]
                if z != last_z:
                    last_z, dying_per_z = z, _dying_per_z(z)[0]
                for fleet in range(len(fishing)):
                    caught[fleet, r, s, age] = numbers[r, s, age] * fishing[fleet, r, s, age] * dying_per_z
    return caught


@compiled
def solve_f(
    numbers: Floats, mortality: Floats, selectivity: Floats, quota_g: Floats, wanted_t: Floats, max_f: float
) -> Floats:
    """F [fleet, replicate, stock] of fleets that share a season, in which M is `mortality`.

    A fleet's catch is Σ quota_g × N × F s / Z × (1 − exp(−Z)), with Z = M + Σ F s over the fleets. It is concave in
    its own F and falls with the others'. So Newton's steps from 0, fleet by fleet, climb to the root and never pass
    it. No fleet puts more than `max_f` on any age.
    """
    fleets, replicates, stocks, cells = selectivity.shape
    f, highest = np.zeros((fleets, replicates, stocks)), np.empty(fleets)
    for r in range(replicates):
        for s in range(stocks):
            for fleet in range(fleets):
                most_selected = 0.0
                for cell in range(cells):
                    most_selected = max(most_selected, selectivity[fleet, r, s, cell])
                fishes = wanted_t[fleet, r, s] > 0 and most_selected >= 1e-200
                highest[fleet] = max_f / most_selected if fishes else 0.0
            for _ in range(MOST_ROUNDS):
                moving = False
                for fleet in range(fleets):
                    if f[fleet, r, s] >= highest[fleet]:
                        continue
                    catch_t, slope, last_z, dying_per_z, bend = 0.0, 0.0, 0.0, 1.0, 0.0
                    for cell in range(cells):
                        z = mortality[r, s, cell]
                        for each in range(fleets):
                            z += f[each, r, s] * selectivity[each, r, s, cell]
                        if z != last_z:
                            last_z, (dying_per_z, bend) = z, _dying_per_z(z)
                        selected_t = numbers[r, s, cell] * quota_g[fleet, r, s, cell] * selectivity[fleet, r, s, cell]
                        catch_t += selected_t * f[fleet, r, s] * dying_per_z
                        slope += selected_t * (dying_per_z + f[fleet, r, s] * selectivity[fleet, r, s, cell] * bend)
                    if slope > 0:
                        step = (wanted_t[fleet, r, s] - catch_t) / slope
                        f[fleet, r, s] = min(f[fleet, r, s] + step, highest[fleet])
                        # Alone, a step leaves less than its square. Together, the others' steps leave more.
                        left = step * step * max_f / highest[fleet] if fleets == 1 else 100 * step
                        moving |= left > SETTLED * f[fleet, r, s]
                if not moving:
                    break
    return f


@compiled
def _dying_per_z(z: float) -> tuple[float, float]:
    """(1 − exp(−Z)) / Z, and its derivative."""
    if z < 1e-8:
        return 1 - z / 2, -1 / 2
    dying, per_z = -math.expm1(-z), 1 / z
    return dying * per_z, (1 - dying - dying * per_z) * per_z
