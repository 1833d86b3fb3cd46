"""Find the value of a parameter that just meets an objective."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mse.performance.verdicts import Verdict

SCAN_POINTS = 9
MOST_STEPS = 18
DIGITS = 4
CLOSE_ENOUGH = 0.1  # Monte Carlo errors: searching more finely would only chase the noise


def meets(verdict: Verdict) -> bool:
    return verdict.margin >= 0


class Search:
    """The objective need not rise or fall steadily: mean catch, for one, has a peak."""

    def __init__(self, judge: Callable[[float], Verdict]) -> None:
        self._judge = judge
        self.tried: dict[float, Verdict] = {}

    def run(self, low: float, high: float, start: float, near: tuple[float, ...] = ()) -> float:
        """The value at the boundary nearest to `start`; with no boundary, the one nearest to the threshold.

        The values in `near` are tried first, where the boundary is expected among them.
        """
        first = ([start, value] for value in (*near, low, high))
        for values in (*first, np.linspace(low, high, SCAN_POINTS)[1:-1].tolist()):
            for value in values:
                self._try(value)
            if brackets := self._brackets():
                return self._narrow(*min(brackets, key=lambda ends: min(abs(end - start) for end in ends)))
        return min(self.tried, key=lambda value: np.nan_to_num(abs(self.tried[value].margin), nan=np.inf))

    def _try(self, value: float) -> float:
        if value not in self.tried:
            self.tried[float(value)] = self._judge(float(value))
        return float(value)

    def _brackets(self) -> list[tuple[float, float]]:
        """Neighbours of which the first meets the objective and the second does not."""
        pairs = [pair for low, high in pairwise(sorted(self.tried)) for pair in ((low, high), (high, low))]
        return [(good, bad) for good, bad in pairs if meets(self.tried[good]) and not meets(self.tried[bad])]

    def _narrow(self, good: float, bad: float) -> float:
        for step in range(MOST_STEPS):
            above, below = self.tried[good], self.tried[bad]
            gap = above.margin - below.margin
            if gap < CLOSE_ENOUGH * above.error or 0 < above.margin < CLOSE_ENOUGH * above.error:
                break
            # A straight line is quick on a smooth metric, and halving is sure on any.
            along = np.clip(above.margin / gap, 0.05, 0.95) if step % 3 < 2 and np.isfinite(gap) else 0.5
            rounded = (float(f"{good + share * (bad - good):.{DIGITS}g}") for share in (along, 0.5))
            value = next((one for one in rounded if min(good, bad) < one < max(good, bad)), None)
            if value is None:
                break
            good, bad = (value, bad) if meets(self.tried[self._try(value)]) else (good, value)
        return good
