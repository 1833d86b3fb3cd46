"""The search over several parameters: for the most catch that meets the objectives, and for the frontier.

Runs are dear, and with the same random numbers they vary smoothly with the parameters. So splines are laid through
all the runs so far, and the next run is where they promise most.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.performance.candidates import Candidate, Steps, Values

# Runs for each parameter.
SPREAD_RUNS, CLIMBING_RUNS, MAPPING_RUNS, FINISHING_RUNS = 5, 6, 8, 5
# In turn, the least distance from earlier runs as a share of each range, and the Monte Carlo errors to keep in hand.
STRIDES = ((0.08, 0.0), (0.01, 0.0), (0.0005, 0.05))
FINE_STRIDES = ((0.003, 0.0), (0.0005, 0.03), (0.02, 0.0), (0.0005, 0.01), (0.0005, 0.1))
MAPPING_DISTANCE = 0.01
RISK_BEYOND = 0.25  # the frontier is mapped this far past the accepted risk
NEARBY_SDS = (0.1, 0.03, 0.01, 0.003)

Runs = Generator[Values, Candidate, None]


@dataclass(frozen=True)
class Space:
    """Where to search."""

    spans: tuple[tuple[float, float], ...]
    allows: Callable[[Values], bool] = lambda values: True  # one key can bound another

    def values(self, shares: Iterable[float]) -> Values:
        """At these shares of the ranges, with no more digits than matter."""
        return tuple(
            min(max(round(low + float(share) * (high - low), 3 - math.floor(math.log10((high - low) / 2))), low), high)
            for share, (low, high) in zip(shares, self.spans, strict=True)
        )

    def shares(self, values: Values) -> Floats:
        low, high = np.array(self.spans).T
        return (np.array(values) - low) / (high - low)


def runs_for(parameters: int) -> int:
    return 1 + parameters * (SPREAD_RUNS + CLIMBING_RUNS + MAPPING_RUNS + FINISHING_RUNS)


def best(candidates: Iterable[Candidate]) -> Candidate:
    """The most catch among those that meet the objectives; with none, the nearest by the objectives in their order."""

    def worth(one: Candidate) -> tuple:
        shortfalls = dict.fromkeys(one.goal.objectives, 0.0)
        for (name, _), margin in zip(one.demands, np.nan_to_num(one.margins, nan=-np.inf), strict=True):
            shortfalls[name] = min(shortfalls[name], margin)
        return *shortfalls.values(), one.catch_t[0], -one.risk[0]

    return max(candidates, key=worth)


def frontier(candidates: list[Candidate]) -> list[Candidate]:
    """By rising risk, those that catch more than any safer one. They meet the other objectives, if any does."""
    found: list[Candidate] = []
    allowed = [one for one in candidates if one.meets_the_rest] or candidates
    for one in sorted(allowed, key=lambda one: (one.risk[0], -one.catch_t[0])):
        if not found or one.catch_t[0] > found[-1].catch_t[0]:
            found.append(one)
    return found


def most_catch(space: Space, start: Values) -> Steps:
    count, known = len(space.spans), list[Candidate]()
    for values in _spread(space, start):
        known.append((yield values))
    yield from _climb(space, known, STRIDES, CLIMBING_RUNS * count)
    yield from map_frontier(space, known, MAPPING_RUNS * count)
    yield from _climb(space, known, FINE_STRIDES, FINISHING_RUNS * count)
    return best(known).values


def map_frontier(space: Space, known: list[Candidate], runs: int) -> Runs:
    """Each run goes where it would add most to the area under the frontier. `known` is added to."""
    for _ in range(runs):
        edge = frontier(known)
        points, risk, catch_t, margins = _foresee(space, known, edge, MAPPING_DISTANCE)
        others = [name != edge[0].risk_objective for name, _ in edge[0].demands]
        accepted = [1 - one.threshold for name, one in edge[0].demands if name == edge[0].risk_objective]
        lowest = min(one.risk[0] for one in known)
        levels = np.linspace(lowest, max([lowest, *accepted]) + RISK_BEYOND, 100)
        so_far_t = np.array([max((one.catch_t[0] for one in edge if one.risk[0] <= at), default=0) for at in levels])
        gain = (np.maximum(catch_t[:, None] - so_far_t, 0) * (risk[:, None] <= levels)).sum(axis=1)
        gain *= (margins[:, others] >= 0).all(axis=1) | (not edge[0].meets_the_rest)
        yield from _try_first(space, known, points[np.argsort(-gain)][: np.count_nonzero(gain)])


def _spread(space: Space, start: Values) -> list[Values]:
    count = len(space.spans)
    # Thicker at the low ends, since what a stock can bear is most often a small part of a rate's range.
    evenly = qmc.Halton(count, scramble=False).random(100 * count) ** 1.5
    allowed: Iterator[Values] = filter(space.allows, dict.fromkeys([start, *map(space.values, evenly)]))
    found = [values for values, _ in zip(allowed, range(1 + SPREAD_RUNS * count), strict=False)]
    if len(found) <= SPREAD_RUNS * count:
        raise MseError("the procedure allows hardly any values in these ranges. Give others, as KEY=LOW:HIGH.")
    return found


def _climb(space: Space, known: list[Candidate], strides: tuple[tuple[float, float], ...], runs: int) -> Runs:
    for step in range(runs):
        leader, (distance, errors_in_hand) = best(known), strides[step % len(strides)]
        points, _, catch_t, margins = _foresee(space, known, [leader], distance)
        errors = np.nan_to_num([one.error / (abs(one.threshold) or 1) for _, one in leader.demands])
        shortfall = np.minimum(margins - errors_in_hand * errors, 0).min(axis=1)
        yield from _try_first(space, known, points[np.lexsort((-catch_t, -shortfall))])


def _foresee(
    space: Space, known: list[Candidate], around: list[Candidate], distance: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Many untried points, thickest near `around`, with the risk, catch and margins that the splines give them."""
    count, random = len(space.spans), np.random.default_rng(len(known))
    tried = np.array([space.shares(one.values) for one in known])
    centres = random.choice([space.shares(one.values) for one in around], 1000 * count)
    nearby = centres + random.choice(NEARBY_SDS, (len(centres), 1)) * random.standard_normal(centres.shape)
    points = np.concatenate([nearby, random.uniform(-0.05, 1.05, centres.shape)]).clip(0, 1)
    points = points[cdist(points, tried).min(axis=1) >= distance]
    seen = np.nan_to_num([[one.risk[0], one.catch_t[0], *one.margins] for one in known], nan=-1)
    foreseen = RBFInterpolator(tried, seen, kernel="thin_plate_spline", smoothing=1e-8)(points)
    return points, foreseen[:, 0], foreseen[:, 1], foreseen[:, 2:]


def _try_first(space: Space, known: list[Candidate], points: Floats) -> Runs:
    tried = {one.values for one in known}
    for values in map(space.values, points):
        if values not in tried and space.allows(values):
            known.append((yield values))
            return
