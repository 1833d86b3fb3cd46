"""Numbers at age in the run, and their apparent survival. Arrays are [replicate, stock, year, age], in millions."""

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.assessments.survey.spawners import latest_position, mean_where, ratio


def numbers_millions(tonnes: Floats, composition: Floats, weight_g: Floats) -> Floats:
    """`tonnes` as fish of this age composition; NaN where there is none."""
    return composition * ratio(tonnes, (composition * weight_g).sum(axis=-1))[..., None]


def apparent_survival(escapement: Floats, run: Floats, oldest: int) -> Floats:
    """[replicate, stock, age]: the geometric mean of run(age + 1, year + 1) / escapement(age, year).

    Ages from position `oldest` up share one value. Ratios with a 0 in them are skipped, and an age that is left with
    none takes the value of the age below.
    """
    before, after = _lumped(escapement[:, :, :-1], oldest), _lumped(run[:, :, 1:, 1:], oldest)
    ratios = ratio(after, before)
    survival = np.exp(mean_where(np.log(np.where(ratios > 0, ratios, 1.0)), ratios > 0, axis=2))
    source = np.maximum(latest_position(np.isfinite(survival)), 0)
    return np.take_along_axis(survival, source[..., np.minimum(np.arange(run.shape[-1]), oldest)], axis=-1)


def _lumped(numbers: Floats, oldest: int) -> Floats:
    return np.concatenate([numbers[..., :oldest], numbers[..., oldest:].sum(axis=-1, keepdims=True)], axis=-1)


def next_run(escapement: Floats, survival: Floats, recruits: Floats, recruit_position: int) -> Floats:
    """[replicate, stock, age]. Fish younger than the recruits are left out, as in the report."""
    survivors = np.where(escapement == 0, 0.0, escapement * survival)
    run = np.zeros_like(escapement)
    run[..., recruit_position] = recruits
    run[..., recruit_position + 1 :] = survivors[..., recruit_position:-1]
    run[..., -1] += survivors[..., -1]
    return run


def left_to_spawn(run: Floats, spawners_t: Floats, catch_t: Floats, weight_g: Floats) -> Floats:
    """A forecast run, scaled to that year's survey, or if there was none, less that year's catch."""
    left_t = np.where(np.isnan(spawners_t), np.maximum((run * weight_g).sum(axis=-1) - catch_t, 0.0), spawners_t)
    return np.where(left_t[..., None] == 0, 0.0, numbers_millions(left_t, run, weight_g))


def is_known(numbers: Floats) -> Flags:
    return np.isfinite(numbers[..., 0])
