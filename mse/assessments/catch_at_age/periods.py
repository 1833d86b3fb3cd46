"""The year cut into periods, in each of which the same fleets fish, or none."""

from collections.abc import Sequence
from typing import NamedTuple

from herring_common.seasons import Season, in_turn


class Period(NamedTuple):
    start: float
    end: float
    fleets: tuple[int, ...] = ()


def periods_of(seasons: Sequence[Season]) -> list[Period]:
    periods, time = [], 0.0
    for fleets in in_turn(seasons):
        start, end = seasons[fleets[0]]
        if start > time:
            periods.append(Period(time, start))
        periods.append(Period(start, end, fleets))
        time = end
    return periods if time == 1 else [*periods, Period(time, 1.0)]


def moment(periods: Sequence[Period], time: float) -> tuple[int, float]:
    """How many periods are over by `time`, pulses at that moment among them, and the fraction gone of the next."""
    for over, (start, end, _) in enumerate(periods):
        if time < end:
            return over, (time - start) / (end - start)
    return len(periods), 0.0
