"""Each survey's q and error, from its index and what it would have seen of a history."""

import numpy as np

from herring_common.arrays import Floats
from mse.conditioning.recent_fishery import view_of
from mse.conditioning.regression import over_years
from mse.inputs.data import Data
from operating_models.population import Year

FEWEST_FOR_AN_SD = 3


def fitted_surveys(years: tuple[Year, ...], data: Data, q: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """[replicate, stock, survey], with estimates in place of NaN. An SD that rests on too few years stays NaN."""
    q, sd = q.copy(), sd.copy()
    for parts in _sums(data):
        if not np.isnan(q[..., parts] + sd[..., parts]).any():
            continue
        seen = np.array([view_of(data.surveys[parts[0]]).amount(year) for year in years]).clip(min=1e-300)
        for stock, index in enumerate(np.nan_to_num(data.index_t[0][..., parts])):
            if (surveyed := index.any(axis=-1)).any():
                whole = index[surveyed].sum(axis=-1, keepdims=True)
                ratios, at = np.log(whole / seen[surveyed, :, stock]), (slice(None), stock, parts)
                q[at], sd[at] = _regressed(ratios, index[surveyed] / whole, q[at], sd[at])
    return np.nan_to_num(q, nan=1.0), sd


def _sums(data: Data) -> list[list[int]]:
    """The surveys, in groups that add up to one index."""
    sums: dict[tuple[bool, str], list[int]] = {}
    for at, survey in enumerate(data.surveys):
        sums.setdefault((survey.part_of is None, survey.part_of or survey.name), []).append(at)
    return list(sums.values())


def _regressed(log_ratios: Floats, shares: Floats, q: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """log(index / seen) [year, replicate] = Σ share × log q + error, with `shares` [year, part]."""
    estimated = len(shares) * over_years(log_ratios[..., None] * np.linalg.pinv(shares).T[:, None])
    log_q = np.where(np.isnan(q), estimated, np.log(q))
    squares = (log_ratios - (shares[:, None] * log_q).sum(axis=-1))[..., None] ** 2
    years, freedom = shares.sum(axis=0), np.isnan(q)
    variance = len(shares) * over_years(squares * shares[:, None]) / np.maximum(years - freedom, 1.0)
    found = np.where(years >= FEWEST_FOR_AN_SD, np.sqrt(variance), np.nan)
    return np.where(np.isnan(q), np.exp(log_q), q), np.where(np.isnan(sd), found, sd)
