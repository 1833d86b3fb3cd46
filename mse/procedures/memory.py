"""What the data say of past management. Arrays are [replicate, stock]."""

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.inputs.data import Data


def last_tac_t(data: Data) -> Floats:
    """Last year's TAC, or else its catch. If that is unknown it was no closure, so the last open year stands in."""
    if not len(data.years):
        return np.zeros(data.catch_t.shape[:2])
    last_t = _allowed_t(data, slice(-1, None))[..., 0]
    return np.where(np.isnan(last_t), last_open_tac_t(data), last_t) if np.isnan(last_t).any() else last_t


def last_open_tac_t(data: Data) -> Floats:
    """The latest TAC, or else catch, that is known and above 0; 0 if there is none."""
    allowed_t = _allowed_t(data, slice(None))
    if not len(data.years):
        return allowed_t.sum(axis=-1)
    latest = len(data.years) - 1 - (allowed_t > 0)[..., ::-1].argmax(axis=-1)
    return np.nan_to_num(np.take_along_axis(allowed_t, latest[..., None], axis=-1)[..., 0])


def was_closed(data: Data) -> Flags:
    """Last year had a TAC of 0, or else no catch."""
    if not len(data.years):
        return np.zeros(data.catch_t.shape[:2], dtype=bool)
    return _allowed_t(data, slice(-1, None))[..., 0] == 0


def _allowed_t(data: Data, years: slice) -> Floats:
    catch_t = data.catch_t[:, :, years].sum(axis=-1) + (0.0 if data.fleets else np.nan)
    return (
        catch_t if data.tac_t is None else np.where(np.isnan(data.tac_t[..., years]), catch_t, data.tac_t[..., years])
    )
