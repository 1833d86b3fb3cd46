"""Whether a value meets a threshold, given what so many replicates can show."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from scipy.special import stdtrit

from mse.performance.estimates import Z_95

Outcome = Literal["fail", "not measured", "too close to call", "pass"]
WORST_FIRST: tuple[Outcome, ...] = ("fail", "not measured", "too close to call", "pass")
# Were a value as likely above the threshold as below, fewer replicates would all agree more than 5% of the time.
FEWEST_THAT_AGREE = 6
_ROUND_NUMBERS = [round(step * 10**power) for power in range(1, 5) for step in (1, 1.5, 2, 3, 4, 5, 7)] + [100_000]


@dataclass(frozen=True, kw_only=True)
class Verdict:
    stock: str
    value: float
    error: float  # NaN with one replicate
    threshold: float
    sign: int  # 1 for at least, −1 for at most
    replicates: int
    is_share: bool
    headroom: float = 0.0
    is_exact: bool = False  # so by definition, as no fishing is against itself

    @property
    def margin(self) -> float:
        """By how much the value meets the threshold; negative if it does not."""
        return self.sign * (self.value - self.threshold)

    @property
    def outcome(self) -> Outcome:
        return self._outcome_with(self.replicates)

    @property
    def replicates_needed(self) -> int | None:
        """How many would settle a close call, if the value stayed where it is. None if no run could."""
        if self.outcome != "too close to call" or self.replicates < 2:
            return None
        more = (count for count in _ROUND_NUMBERS if count > self.replicates)
        return next((count for count in more if self._outcome_with(count) != "too close to call"), None)

    def interval(self, replicates: int | None = None) -> tuple[float, float]:
        """The 95% interval, with these replicates or with as many as are given."""
        if self.is_exact:
            return self.value, self.value
        count = replicates or self.replicates
        shrinking = math.sqrt(self.replicates / count)
        return interval(self.value, self.error * shrinking, self.headroom * shrinking, count, is_share=self.is_share)

    def _outcome_with(self, replicates: int) -> Outcome:
        if math.isnan(self.value):
            return "not measured"
        # A TAC of just the threshold is caught only to within the solver's rounding.
        slack = 1e-9 * abs(self.threshold)
        margins = [self.sign * (end - self.threshold) + slack for end in self.interval(replicates)]
        if min(margins) >= 0:
            return "pass"
        demands_always = self.is_share and self.threshold == (self.sign > 0)
        if max(margins) < 0 or (demands_always and self.margin < -1e-9):
            return "fail"
        return "too close to call"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The one that decides, where every one must pass."""
    return min(verdicts, key=lambda one: (WORST_FIRST.index(one.outcome), one.margin / (abs(one.threshold) or 1)))


def outcome_of(verdicts: Iterable[Verdict]) -> Outcome:
    """Where every one must pass."""
    return min((one.outcome for one in verdicts), key=WORST_FIRST.index, default="pass")


def interval(value: float, error: float, headroom: float, replicates: int, *, is_share: bool) -> tuple[float, float]:
    """The 95% interval."""
    if replicates < 2 or (error == 0 and replicates < FEWEST_THAT_AGREE and not is_share):
        return (0, 1) if is_share else (-math.inf, math.inf)
    if not is_share:
        return value - t_95(replicates) * error, value + t_95(replicates) * error
    low, high = _share_interval(value, error, replicates)
    return max(low, 0), min(high + headroom, 1)


def t_95(replicates: int) -> float:
    return float(stdtrit(replicates - 1, 0.975))


def _share_interval(share: float, error: float, replicates: int) -> tuple[float, float]:
    """Agresti and Coull's: about two replicates are added at 0 and two at 1, for futures that did not come up."""
    added = Z_95**2 / 2
    count = replicates + 2 * added
    centre = (replicates * share + added) / count
    squares = error**2 * replicates * (replicates - 1) + replicates * (share - centre) ** 2
    reach = Z_95 * math.sqrt(squares + added * (centre**2 + (1 - centre) ** 2)) / count
    # With a handful of replicates that is too narrow: all but this share of futures could be of a kind not yet seen.
    seen = 0.025 ** (1 / replicates)
    return min(centre - reach, share * seen), max(centre + reach, 1 - (1 - share) * seen)
