"""A band for each new observation, so wide that a sound procedure seldom leaves any of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from herring_common.arrays import Floats
from mse.diagnostics.circumstances.indicators import Indicator

FALSE_ALARMS = 0.05  # the chance of any alarm, over all the indicators, stocks and years
HISTORY_SHARE = 0.2  # of that chance, for the bands from the history where there are both kinds
FEWEST_REPLICATES, FEWEST_PAST_YEARS = 30, 5
RECENT_YEARS = 5  # whose mean is an indicator's recent level
TAIL = 0.05  # each side's spread is read from this quantile
NO_SPREAD = 1e-6

Basis = Literal["simulated", "history", "not simulated", "no scatter"]


@dataclass(frozen=True, kw_only=True)
class Check:
    """One observation, on the indicator's own scale. The distribution is a t with a scale for each side."""

    indicator: Indicator
    year: int
    observed: float
    basis: Basis
    centre: float = np.nan
    below: float = np.nan
    above: float = np.nan
    freedom: float = np.inf
    replicate_tails: Floats | None = None  # what `tail_probability` would be for each replicate's own value
    alarm_below: float = np.nan  # the tail probability at the band's edge

    @property
    def tested(self) -> bool:
        return self.basis in ("simulated", "history")

    @property
    def shown(self) -> float:
        return float(self.indicator.shown(np.array(self.observed)))

    @property
    def tail_probability(self) -> float:
        """The chance of a value this far out, on either side."""
        return float(self.tails(np.array(self.observed)))

    @property
    def exceptional(self) -> bool:
        return self.tail_probability < self.alarm_below

    @property
    def band(self) -> Floats:
        reach = -special.stdtrit(self.freedom, self.alarm_below / 2)
        edges = self.indicator.shown(self.centre + reach * np.array([-self.below, self.above]))
        return np.maximum(edges, 0.0)

    def tails(self, values: Floats) -> Floats:
        distance = np.where(
            values < self.centre, (self.centre - values) / self.below, (values - self.centre) / self.above
        )
        return 2 * special.stdtr(self.freedom, -distance)


def check_all(indicators: Iterable[Indicator], years: range) -> list[Check]:
    """`years` are those since the evaluation's data ended."""
    checks = [
        _check(indicator, int(at), years.start)
        for indicator in indicators
        for at in np.flatnonzero(np.isin(indicator.years, years) & np.isfinite(indicator.observed))
    ]
    simulated = [check for check in checks if check.basis == "simulated"]
    from_history = sum(check.basis == "history" for check in checks)
    history_chance = FALSE_ALARMS * (HISTORY_SHARE if simulated else 1.0) * bool(from_history)
    edges = {"history": history_chance / max(from_history, 1)}
    if simulated:
        edges["simulated"] = _joint_edge(simulated, FALSE_ALARMS - history_chance)
    return [replace(check, alarm_below=edges.get(check.basis, np.nan)) for check in checks]


def _joint_edge(checks: Sequence[Check], chance: float) -> float:
    """The tail probability that only `chance` of the replicates pass in any check (Westfall and Young's min P)."""
    smallest = np.fmin.reduce([check.replicate_tails for check in checks if check.replicate_tails is not None])
    # A replicate's tails flatter it, since it helped to set the bands; so the edge is never wider than one check's.
    return float(np.clip(np.nanquantile(smallest, chance, method="weibull"), 1e-300, chance))


def _check(indicator: Indicator, at: int, first_year: int) -> Check:
    check = Check(
        indicator=indicator, year=int(indicator.years[at]), observed=indicator.observed[at], basis="not simulated"
    )
    values = indicator.simulated[:, at]
    if np.isfinite(values).sum() < FEWEST_REPLICATES:
        return check
    values = _from_the_real_start(values, indicator, first_year)
    low, centre, high = np.nanquantile(values, [TAIL, 0.5, 1 - TAIL])
    if min(centre - low, high - centre) < NO_SPREAD:
        return _by_history(replace(check, centre=centre), first_year)
    scales = np.array([centre - low, high - centre]) / -special.ndtri(TAIL)
    check = replace(check, basis="simulated", centre=centre, below=scales[0], above=scales[1])
    below, above = np.sqrt(scales**2 + np.broadcast_to(indicator.extra_variance, indicator.years.shape)[at])
    return replace(check, replicate_tails=check.tails(values), below=below, above=above)


def _from_the_real_start(values: Floats, indicator: Indicator, first_year: int) -> Floats:
    """A typed model's replicates each have their own history. A regression gives them all the real one's last years."""
    last = np.flatnonzero((indicator.years < first_year) & np.isfinite(indicator.observed))[-3:]
    starts, known = indicator.simulated[:, last], np.isfinite(values)
    useful = np.isfinite(starts[known]).all(axis=0) & (np.ptp(starts[known], axis=0) > NO_SPREAD)
    if not useful.any():
        return values
    gaps = starts[:, useful] - indicator.observed[last[useful]]
    slopes = np.linalg.lstsq(gaps[known] - gaps[known].mean(axis=0), values[known], rcond=None)[0]
    return values - gaps @ slopes


def _by_history(check: Check, first_year: int) -> Check:
    """The model holds this indicator fixed. Its scale is how far the same assumption missed in past years."""
    indicator = check.indicator
    past = (indicator.years < first_year) & np.isfinite(indicator.observed)
    years, values = indicator.years[past], indicator.observed[past]
    errors, overlap = values - check.centre, 1.0
    if indicator.drifts:
        ahead = check.year - first_year + 1
        earlier = [values[years <= year - ahead][-RECENT_YEARS:] for year in years]
        errors = np.array([value - each.mean() for value, each in zip(values, earlier, strict=True) if len(each)])
        overlap = ahead + 1.0  # neighbouring errors share most of their years
    if len(errors) < FEWEST_PAST_YEARS or (scale := float(np.sqrt(np.mean(errors**2)))) < NO_SPREAD:
        return replace(check, basis="no scatter")
    return replace(check, basis="history", below=scale, above=scale, freedom=max(len(errors) / overlap, 2.0))
