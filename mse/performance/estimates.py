"""Statistics with their Monte Carlo errors. The replicate is the independent unit, never the year."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats

Z_95 = 1.959964
RESAMPLES = 200
RESAMPLED_AT_ONCE = 2_000  # replicates
MOST_SORTED = 500_000  # values at once; more are sorted a stock at a time


@dataclass(frozen=True)
class Estimate:
    """A statistic for each stock, and how far each replicate pulls it.

    To first order, the statistic's error is the mean of the pulls. Replicate k meets the same random numbers in every
    model and procedure, so adding or subtracting pulls replicate by replicate gives the error of a sum or difference.
    """

    value: Floats  # [stock]
    pulls: Floats  # [replicate, stock], summing to 0
    headroom: Floats | float = 0.0  # added to the upper bound of a statistic that is biased low

    @property
    def error(self) -> Floats:
        return np.where(np.isnan(self.value), np.nan, _error_of_mean(self.pulls))

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.pulls - other.pulls)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """By the delta method. It is NaN where `other` is 0."""
        value = divide(self.value, other.value)
        pulls = _without_rounding(divide(self.pulls - value * other.pulls, other.value), value)
        return Estimate(value, pulls, divide(self.headroom, other.value))

    def of_stock(self, position: int) -> "Estimate":
        return Estimate(self.value[[position]], self.pulls[:, [position]])


class WeightedMean:
    """The weighted mean of estimates that come one at a time, over those that exist."""

    def __init__(self) -> None:
        self._sums: list[Floats | float] = [0.0] * 4

    def add(self, estimate: Estimate, weight: float) -> None:
        known = ~np.isnan(estimate.value)
        terms = (1.0, estimate.value, estimate.pulls, estimate.headroom)
        self._sums = [total + weight * np.where(known, term, 0) for total, term in zip(self._sums, terms, strict=True)]

    def result(self) -> Estimate:
        weight, value, pulls, headroom = self._sums
        return Estimate(divide(value, weight), divide(pulls, weight), divide(headroom, weight))


def divide(top: Floats | float, bottom: Floats | float, otherwise: float = np.nan) -> Floats:
    defined = np.greater(bottom, 0)
    return np.where(defined, top / np.where(defined, bottom, 1), otherwise)


def mean(values: np.ndarray) -> Estimate:
    """Of [replicate, stock] or [replicate, year, stock]."""
    by_replicate = replicate_means(values)
    value = by_replicate.mean(axis=0)
    return Estimate(value, _without_rounding(by_replicate - value, value))


def replicate_means(values: np.ndarray) -> Floats:
    return values.mean(axis=1) if values.ndim == 3 else values.astype(float)


def ratio(tops: np.ndarray, bottoms: np.ndarray) -> Estimate:
    """Σ tops / Σ bottoms, of [replicate, year, stock]."""
    top, bottom = tops.sum(axis=1), bottoms.sum(axis=1)
    value = divide(top.sum(axis=0), bottom.sum(axis=0))
    return Estimate(value, _without_rounding(divide(top - value * bottom, bottom.mean(axis=0)), value))


def quantile(values: Floats, share: float = 0.5) -> Estimate:
    """Of [replicate, stock] or [replicate, year, stock], passing over NaN.

    The error is Woodruff's: that of the share of values under the quantile, carried back through their distribution.
    """
    values = values if values.ndim == 3 else values[:, None]
    if values.size > MOST_SORTED and values.shape[-1] > 1:
        each = [quantile(values[..., stock : stock + 1], share) for stock in range(values.shape[-1])]
        return Estimate(np.concatenate([one.value for one in each]), np.array([one.pulls[:, 0] for one in each]).T)
    ordered, known = np.sort(values.reshape(-1, values.shape[-1]), axis=0), ~np.isnan(values)
    last, stocks = np.maximum(known.sum(axis=(0, 1)) - 1, 0), np.arange(values.shape[-1])

    def at(shares: Floats | float) -> Floats:
        place = shares * last
        below, above = ordered[np.floor(place).astype(int), stocks], ordered[np.ceil(place).astype(int), stocks]
        return below + (above - below) * (place % 1)

    value = at(share)
    # Where many values tie with the quantile, it is the nearer end of the tie that could move it.
    under, up_to = ratio(values < value, known), ratio(values <= value, known)
    pulls = np.nan_to_num(np.where(abs(under.value - share) < abs(up_to.value - share), under.pulls, up_to.pulls))
    reach = Z_95 * np.nan_to_num(_error_of_mean(pulls))
    low, high = np.maximum(share - reach, 0), np.minimum(share + reach, 1)
    return Estimate(value, _without_rounding(-pulls * divide(at(high) - at(low), high - low, 0), value))


def lowest_yearly_mean(values: np.ndarray) -> Estimate:
    """Of [replicate, year, stock]. Which year is lowest is itself uncertain, so replicates are resampled."""
    replicates, years, stocks = values.shape
    yearly = values.mean(axis=0)
    value, blocks = yearly.min(axis=0), np.split(values, range(RESAMPLED_AT_ONCE, replicates, RESAMPLED_AT_ONCE))
    noise = _resampled_means((block - yearly for block in blocks), replicates).reshape(-1, years, stocks)
    lowest = (yearly + noise).min(axis=1, keepdims=True)
    is_lowest = yearly + noise <= lowest + 1e-12
    chances = (is_lowest / is_lowest.sum(axis=1, keepdims=True)).mean(axis=0)
    pulls = np.concatenate([((block - yearly) * chances).sum(axis=1) for block in blocks])
    spread = lowest[:, 0].std(axis=0) * np.sqrt(replicates / max(replicates - 1, 1))
    # The lowest of several like years is too low, so its upper bound comes from bounds that hold for all years at once.
    errors = noise.std(axis=0)
    reach = np.quantile(divide(noise, errors, 0).max(axis=1), 0.975, axis=0)
    headroom = np.maximum((yearly + reach * errors).min(axis=0) - value - Z_95 * spread, 0)
    return Estimate(value, pulls * divide(spread, _error_of_mean(pulls), 0), headroom)


def _resampled_means(deviations: Iterable[Floats], replicates: int) -> Floats:
    """Normal draws with the covariance of the means over replicates, which come a block at a time."""
    blocks = (block.reshape(len(block), -1) for block in deviations)
    means = sum(_multipliers(number, len(rows)) @ rows for number, rows in enumerate(blocks)) / replicates
    return np.concatenate([means, -means])


@functools.lru_cache(maxsize=2)
def _multipliers(block: int, replicates: int) -> Floats:
    return np.random.default_rng(block).standard_normal((RESAMPLES, replicates))


def _error_of_mean(pulls: Floats) -> Floats:
    replicates = len(pulls)
    return np.sqrt((pulls**2).sum(axis=0) / (replicates * (replicates - 1) or np.nan))


def _without_rounding(pulls: Floats, value: Floats) -> Floats:
    """Replicates that differ only by rounding agree."""
    return pulls * (np.abs(pulls).max(axis=0) > 1e-9 * np.abs(value))
