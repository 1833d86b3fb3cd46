"""From survey indices to tonnes of spawners, and what to do about the years with no survey."""

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.errors import MseError
from mse.inputs.data import Data


def ratio(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """`top` / `bottom`, and `otherwise` where `bottom` is not above 0."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def mean_where(values: Floats, counted: Flags, axis: int = -1) -> Floats:
    """NaN where nothing is counted."""
    return ratio(np.where(counted, values, 0.0).sum(axis=axis), counted.sum(axis=axis))


def catchabilities(data: Data) -> Floats:
    """q [replicate, stock, survey].

    A survey whose q the data do not state is scaled to those that have one, over the years in which both ran. With
    no such year its q is 1 if it is in tonnes, and otherwise NaN, so that it is not used.
    """
    stated = np.array([survey.q or np.nan for survey in data.surveys])
    unscaled = np.array([1.0 if survey.in_tonnes else np.nan for survey in data.surveys])
    if np.isnan(stated).all():
        stated = unscaled
    standard_t = data.index_t / stated
    standard_t = mean_where(standard_t, np.isfinite(standard_t))[..., None]
    both = (standard_t > 0) & (data.index_t > 0)
    scaled = ratio(np.where(both, data.index_t, 0.0).sum(axis=2), np.where(both, standard_t, 0.0).sum(axis=2))
    return np.where(np.isnan(stated), np.where(np.isnan(scaled), unscaled, scaled), stated)


def check_scale(data: Data, kind: str) -> None:
    if not any(survey.q or survey.in_tonnes for survey in data.surveys):
        raise MseError(
            f"{data.source}: the assessment `{kind}` needs an index in tonnes, but all are relative. "
            "State a survey's q in the table `surveys`, or choose an assessment that estimates it."
        )


def surveyed_spawners_t(data: Data) -> Floats:
    """[replicate, stock, year]: the mean of index / q over the surveys that ran; NaN where none did."""
    each_t = data.index_t / catchabilities(data)[:, :, None]
    return mean_where(each_t, np.isfinite(each_t))


def surveyed_log_sd(data: Data) -> Floats:
    """The SD of the log of `surveyed_spawners_t`, with surveys independent; NaN where one is not stated."""
    ran = np.isfinite(data.index_t / catchabilities(data)[:, :, None])
    return ratio(np.sqrt(np.where(ran, data.index_sd**2, 0.0).sum(axis=-1)), ran.sum(axis=-1))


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
    latest = np.maximum(latest_position(np.isfinite(spawners_t)), 0)
    run_t = np.take_along_axis(spawners_t + catch_t, latest, axis=-1)
    return np.where(np.isnan(spawners_t), np.maximum(run_t - catch_t, 0.0), spawners_t)
