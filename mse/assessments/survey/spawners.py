"""From survey indices to tonnes of spawners, and what to do about the years with no survey."""

from dataclasses import replace

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.spawning_run import mature_catch_t
from mse.assessments.whole_stock import Indices, check_any_usable, is_usable, whole_stock_indices
from mse.errors import MseError
from mse.inputs.data import Data


def ratio(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """`top` / `bottom`, and `otherwise` where `bottom` is not above 0."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def mean_where(values: Floats, counted: Flags, axis: int = -1) -> Floats:
    """NaN where nothing is counted."""
    return ratio(np.where(counted, values, 0.0).sum(axis=axis), counted.sum(axis=axis))


def catchabilities(indices: Indices, caught_t: Floats) -> Floats:
    """q [replicate, stock, survey], given the `caught_before_spawning_t`.

    A survey whose q the data do not state is scaled to those that have one, over the years in which both ran. With
    no such year its q is 1 if it is in tonnes, and otherwise NaN, so that it is not used.
    """
    stated = np.array([survey.q or np.nan for survey in indices.surveys])
    unscaled = np.array([1.0 if survey.in_tonnes else np.nan for survey in indices.surveys])
    if np.isnan(stated).all():
        stated = unscaled
    standard_t = np.maximum(indices.index_t / stated - caught_t, 0.0)
    standard_t = mean_where(standard_t, np.isfinite(standard_t))[..., None] + caught_t
    both = (standard_t > 0) & (indices.index_t > 0)
    scaled = ratio(np.where(both, indices.index_t, 0.0).sum(axis=2), np.where(both, standard_t, 0.0).sum(axis=2))
    return np.where(np.isnan(stated), np.where(np.isnan(scaled), unscaled, scaled), stated)


def caught_before_spawning_t(data: Data, indices: Indices) -> Floats:
    """[replicate, stock, year, survey]: the catch from each survey to spawning; below 0 for a survey that is later."""
    caught_t = np.zeros(indices.index_t.shape)
    for at, survey in enumerate(indices.surveys):
        if survey.timing not in (None, data.spawning_time):
            caught_t[..., at] = mature_catch_t(data) - mature_catch_t(data, survey.timing)
    return caught_t


def check_scale(data: Data, kind: str) -> None:
    check_any_usable(data, kind)
    if not any(survey.q or survey.unit != "relative" for survey in data.surveys if is_usable(survey, data)):
        raise MseError(
            f"{data.source}: the assessment `{kind}` needs an index in tonnes, but all that it can use are relative. "
            "State a survey's q in the table `surveys`, or choose an assessment that estimates it."
        )


def _by_survey_t(data: Data, indices: Indices) -> Floats:
    caught_t = caught_before_spawning_t(data, indices)
    return np.maximum(indices.index_t / catchabilities(indices, caught_t)[:, :, None] - caught_t, 0.0)


def surveyed_spawners_t(data: Data, further_q: Floats | None = None) -> Floats:
    """[replicate, stock, year]: the mean of index / q, less the catch still to come, over the surveys that ran.

    NaN where none did. `further_q` [stock] divides every index.
    """
    indices = whole_stock_indices(data)
    if further_q is not None:
        indices = replace(indices, index_t=indices.index_t / further_q[:, None, None])
    each_t = _by_survey_t(data, indices)
    return mean_where(each_t, np.isfinite(each_t))


def surveyed_log_sd(data: Data) -> Floats:
    """The SD of the log of `surveyed_spawners_t`, with surveys independent; NaN where one is not stated."""
    indices = whole_stock_indices(data)
    ran = np.isfinite(_by_survey_t(data, indices))
    return ratio(np.sqrt(np.where(ran, indices.index_sd**2, 0.0).sum(axis=-1)), ran.sum(axis=-1))


def latest_position(known: Flags) -> Integers:
    """For each year on the last axis, the position of the latest known year up to it; -1 before the first."""
    return np.maximum.accumulate(np.where(known, np.arange(known.shape[-1]), -1), axis=-1)


def most_recent(known: Flags, count: int) -> Flags:
    """The last `count` of the known years, on the last axis."""
    return known & (np.cumsum(known[..., ::-1], axis=-1)[..., ::-1] <= count)


def is_stale(spawners_t: Floats, max_gap_years: int) -> Flags:
    """[replicate, stock]: the data end with more than `max_gap_years` unsurveyed years, or hold no survey."""
    return np.isfinite(spawners_t[..., -(max_gap_years + 1) :]).sum(axis=-1) == 0


def with_gaps_filled(spawners_t: Floats, catch_t: Floats) -> Floats:
    """In a year with no survey, the run is taken to have been as in the last year with one."""
    latest = np.maximum(latest_position(np.isfinite(spawners_t + catch_t)), 0)
    run_t = np.take_along_axis(spawners_t + catch_t, latest, axis=-1)
    return np.where(np.isnan(spawners_t), np.maximum(run_t - catch_t, 0.0), spawners_t)
