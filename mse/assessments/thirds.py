"""Poor, average and good recruitment. Years are on the last axis, and NaN marks one that is unknown."""

import numpy as np

from herring_common.arrays import Floats, Integers

CATEGORIES = ("poor", "average", "good")
POOR, AVERAGE, GOOD = range(3)
BREAKPOINT_QUANTILES = (0.33, 0.67)  # Tanasichuk (2002)


def means_of_thirds(recruits: Floats) -> Floats:
    """[..., category] (Schweigert 2000, section 2.2). A year on the border of two thirds is shared between them."""
    third = np.isfinite(recruits).sum(axis=-1)[..., None, None] / 3
    ranks, starts = np.arange(recruits.shape[-1]), third * np.arange(3)[:, None]
    weights = np.maximum(np.minimum(ranks + 1, starts + third) - np.maximum(ranks, starts), 0.0)
    totals = (weights * np.nan_to_num(np.sort(recruits, axis=-1))[..., None, :]).sum(axis=-1)
    return totals / np.where(third > 0, third, np.nan)[..., 0]


def breakpoints(recruits: Floats) -> Floats:
    """[..., 2]: poor lies below the first and good above the second. As `np.nanquantile`, which is far slower."""
    last = np.maximum(np.isfinite(recruits).sum(axis=-1, keepdims=True) - 1, 0)
    rank, ordered = last * np.array(BREAKPOINT_QUANTILES), np.sort(recruits, axis=-1)
    below, above = (np.take_along_axis(ordered, at(rank).astype(np.int64), axis=-1) for at in (np.floor, np.ceil))
    return below + (rank % 1) * (above - below)


def category_of(recruits: Floats, limits: Floats) -> Integers:
    """Positions in `CATEGORIES`, by the breakpoints `limits` [..., 2]. An unknown number counts as average."""
    return AVERAGE + (recruits > limits[..., 1]).astype(np.int64) - (recruits < limits[..., 0])
