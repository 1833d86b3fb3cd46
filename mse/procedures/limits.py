"""The limits that any rule can carry. Their memory is the advice in the data, so real data can supply it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.procedures.memory import last_tac_t, was_closed
from mse.procedures.rules import Rule
from mse.procedures.status import Status


def tac_steps(rule: Rule, status: Status) -> dict[str, Floats]:
    """The TAC from the rule, and after each limit that it carries. The last one stands."""
    return with_limits(rule, rule(status), status)


def with_limits(rule: Rule, tac_t: Floats, status: Status) -> dict[str, Floats]:
    """`tac_t` may come from the rule, from last year or from the fallback: the limits hold for all of them."""
    steps = {"before limits": tac_t}
    if rule.reopen_after_years > 1:
        steps["slow reopening"] = tac_t = np.where(_must_stay_closed(rule, tac_t, status), 0.0, tac_t)
    if rule.max_increase is not None or rule.max_decrease is not None:
        steps["limit on change"] = tac_t = within_yearly_change(rule, tac_t, status.last_tac_t)
    if rule.cap_t is not None:
        steps["cap"] = tac_t = np.minimum(tac_t, rule.cap_t)
    if rule.min_tac_t is not None:
        steps["smallest TAC"] = np.where(tac_t < rule.min_tac_t, 0.0, tac_t)
    return steps


def within_yearly_change(rule: Rule, tac_t: Floats, last_t: Floats) -> Floats:
    lowest_t = 0.0 if rule.max_decrease is None else (1 - rule.max_decrease) * last_t
    highest_t = np.inf if rule.max_increase is None else (1 + rule.max_increase) * last_t
    return np.where((tac_t > 0) & (last_t > 0), np.clip(tac_t, lowest_t, highest_t), tac_t)


def _must_stay_closed(rule: Rule, tac_t: Floats, status: Status) -> Flags:
    reopening = (tac_t > 0) & was_closed(status.data)
    if not reopening.any():
        return reopening
    earlier = _on_earlier_data if rule.ignores_assessment else _on_earlier_forecasts
    smallest_t = 0.0 if rule.min_tac_t is None else rule.min_tac_t
    good_years = 1 + sum((wanted_t > 0) & (wanted_t >= smallest_t) for wanted_t in earlier(rule, status))
    return reopening & (good_years < rule.reopen_after_years)


def _on_earlier_forecasts(rule: Rule, status: Status) -> Iterator[Floats]:
    """What the rule wants at each of the last forecasts on record; 0 where there are too few."""
    if (forecast_t := status.data.forecast_t) is None:
        return
    # Years with no forecast (between assessments, or a failed one) are passed over.
    order = np.argsort(np.isfinite(forecast_t), axis=-1, kind="stable")
    recent_t = np.take_along_axis(forecast_t, order, axis=-1)[..., -(rule.reopen_after_years - 1) :]
    for earlier_t in np.moveaxis(recent_t, -1, 0):
        known = np.isfinite(earlier_t)
        yield np.where(known, rule(replace(status, forecast_t=np.where(known, earlier_t, status.forecast_t))), 0.0)


def _on_earlier_data(rule: Rule, status: Status) -> Iterator[Floats]:
    """What the rule wants from the data before each of the last years; 0 where that year has no advice on record."""
    data = status.data
    if data.tac_t is None:
        return
    for back in range(1, min(rule.reopen_after_years, len(data.years) + 1)):
        before = data.until(status.year - back - 1)
        wanted_t = rule(replace(status, data=before, last_tac_t=last_tac_t(before), year=status.year - back))
        yield np.where(np.isfinite(data.tac_t[..., -back]), wanted_t, 0.0)
