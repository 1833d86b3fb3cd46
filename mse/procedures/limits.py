"""The limits that any rule can carry. Their memory is the advice in the data, so real data can supply it."""

from dataclasses import replace

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.procedures.rules import Rule
from mse.procedures.status import Status


def tac_steps(rule: Rule, status: Status) -> dict[str, Floats]:
    """The TAC from the rule, and after each limit that it carries. The last one stands."""
    steps = {"rule": (tac_t := rule(status))}
    if rule.reopen_after_years > 1:
        steps["slow reopening"] = tac_t = np.where(_must_stay_closed(rule, status), 0.0, tac_t)
    if rule.max_increase is not None or rule.max_decrease is not None:
        steps["limit on change"] = tac_t = _within_yearly_change(rule, tac_t, status.last_tac_t)
    if rule.cap_t is not None:
        steps["cap"] = tac_t = np.minimum(tac_t, rule.cap_t)
    if rule.min_tac_t is not None:
        steps["smallest TAC"] = np.where(tac_t < rule.min_tac_t, 0.0, tac_t)
    return steps


def _within_yearly_change(rule: Rule, tac_t: Floats, last_t: Floats) -> Floats:
    lowest_t = 0.0 if rule.max_decrease is None else (1 - rule.max_decrease) * last_t
    highest_t = np.inf if rule.max_increase is None else (1 + rule.max_increase) * last_t
    return np.where((tac_t > 0) & (last_t > 0), np.clip(tac_t, lowest_t, highest_t), tac_t)


def _must_stay_closed(rule: Rule, status: Status) -> Flags:
    tac_t, forecast_t = status.data.tac_t, status.data.forecast_t
    if tac_t is None or forecast_t is None or not len(status.data.years):
        return np.zeros(status.forecast_t.shape, dtype=bool)
    # Years with no forecast (between assessments, or a failed one) are passed over.
    order = np.argsort(np.isfinite(forecast_t), axis=-1, kind="stable")
    recent_t = np.take_along_axis(forecast_t, order, axis=-1)[..., -(rule.reopen_after_years - 1) :]
    good_years = np.ones(status.forecast_t.shape)
    for earlier_t in np.moveaxis(recent_t, -1, 0):
        known = np.isfinite(earlier_t)
        wanted_t = rule(replace(status, forecast_t=np.where(known, earlier_t, status.forecast_t)))
        good_years += known & (wanted_t > 0) & (wanted_t >= (0.0 if rule.min_tac_t is None else rule.min_tac_t))
    return (tac_t[..., -1] == 0) & (good_years < rule.reopen_after_years)
