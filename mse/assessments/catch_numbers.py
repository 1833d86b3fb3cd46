"""The catch in numbers at age, for methods that take it as known."""

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import Data


def catch_at_age_millions(data: Data) -> Floats:
    """[replicate, stock, year, age]: the table `catch_at_age` in the years that it covers, and else from the samples.

    NaN is left only where the catch is unknown, or there was one and no age sample in any year.
    """
    stated = data.catch_at_age_millions
    if stated is None:
        return _from_samples(data)
    covered = np.isfinite(stated).any(axis=-1, keepdims=True)
    return np.where(covered, np.nan_to_num(stated), 0.0 if covered.all() else _from_samples(data))


def catch_by_fleet_millions(data: Data) -> Floats:
    """[replicate, stock, year, fleet, age]: each fleet's tonnes over the mean weight of its sample, shared out by age.

    A fleet with no sample borrows the other fleets' of that year, then the surveys', then the nearest year's.
    """
    fished = data.catch_t[..., None] != 0
    if data.age_counts is None or data.weight_g is None:
        return np.where(fished, np.nan, np.zeros(len(data.ages)))
    samples = fully_aged(data)
    counts = samples[..., : len(data.fleets), :]
    if (fished & ~_has_fish(counts)).any():
        borrowed = _first_with_fish(counts.sum(axis=-2), samples[..., _may_lend(data), :].sum(axis=-2))
        counts = _first_with_fish(counts, nearest_year(borrowed)[..., None, :])
    sample_g = (counts * caught_weight_g(data)[..., None, :]).sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(fished, counts * (data.catch_t[..., None] / sample_g), 0.0)  # tonnes / grams = millions


def caught_weight_g(data: Data) -> Floats:
    """[replicate, stock, year, age]"""
    assert data.weight_g is not None
    return data.weight_g if data.catch_weight_g is None else data.catch_weight_g


def fully_aged(data: Data) -> Floats:
    """`Data.age_counts`, with each early plus group shared out as in the stock's samples that have every age.

    With no such samples, one that has an early plus group is left out.
    """
    assert data.age_counts is not None
    if data.oldest_aged is None:
        return data.age_counts
    early = (data.oldest_aged < data.ages[-1])[..., None]
    lumped = early & (data.ages >= data.oldest_aged[..., None])
    pattern = lumped * (data.age_counts * ~early).sum(axis=(2, 3), keepdims=True)
    total, plus = pattern.sum(axis=-1, keepdims=True), (data.age_counts * lumped).sum(axis=-1, keepdims=True)
    shared = np.where(lumped, plus * pattern / np.where(total > 0, total, 1.0), data.age_counts)
    return np.where((plus > 0) & (total == 0), 0.0, shared)


def _may_lend(data: Data) -> list[bool] | slice:
    """The samplers whose fish may stand for a fleet's: not the surveys of some ages only, or of immature fish too."""
    mature = [survey.ages is None and survey.measures in ("spawners", "eggs") for survey in data.surveys]
    return slice(None) if all(mature) else [True] * len(data.fleets) + mature


def _from_samples(data: Data) -> Floats:
    return catch_by_fleet_millions(data).sum(axis=-2)


def _has_fish(counts: Floats) -> np.ndarray:
    return counts.sum(axis=-1, keepdims=True) > 0


def _first_with_fish(counts: Floats, otherwise: Floats) -> Floats:
    return np.where(_has_fish(counts), counts, otherwise)


def nearest_year(counts: Floats) -> Floats:
    """Of two sampled years that are equally near, the earlier."""
    sampled, years = _has_fish(counts), counts.shape[-2]
    position = np.arange(years)[:, None]
    before = np.maximum.accumulate(np.where(sampled, position, -2 * years), axis=-2)
    after = np.minimum.accumulate(np.where(sampled, position, 3 * years)[..., ::-1, :], axis=-2)[..., ::-1, :]
    nearest = np.where(position - before <= after - position, before, after)
    return np.take_along_axis(counts, np.clip(nearest, 0, years - 1), axis=-2)
