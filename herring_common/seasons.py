"""The fleets' calendar. Time runs from 0 to 1, and a season that starts where it ends is a pulse."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, Protocol

from herring_common.tables import KeyProblem

Season = tuple[float, float]
Catches = Literal["mature", "all"]

INSTANT = 1e-9  # a season this long is too short for M to count, yet its fleets fish together
DIGITS = 12  # so that shares which add up to a typed time meet it exactly


class Fishing(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def season(self) -> Season | None: ...
    @property
    def mortality_share(self) -> float | None: ...


def fleet_seasons(fleets: Sequence[Fishing], spawning_time: float) -> tuple[Season, ...]:
    """Fleets that state no season fish back to back, each for its `mortality_share`, and end at spawning."""
    seasons: list[Season] = []
    end = spawning_time
    for fleet in reversed(fleets):
        if fleet.season is None:
            start = round(end - (fleet.mortality_share or 0.0), DIGITS) if fleet.mortality_share else end
            seasons.insert(0, (max(start, 0.0), max(end, 0.0)))
            end = start
        else:
            seasons.insert(0, fleet.season)
    if end < -INSTANT:
        problem = f"the `mortality_share` values sum to more than the `spawning_time` of {spawning_time:g}"
        raise KeyProblem(f"{problem}. Lower them, or give each fleet its season.", "fleets")
    _refuse_overlaps([fleet.name for fleet in fleets], seasons)
    return tuple(seasons)


def _refuse_overlaps(names: Sequence[str], seasons: Sequence[Season]) -> None:
    for (name, one), (other_name, other) in combinations(zip(names, seasons, strict=True), 2):
        if one != other and one[0] < other[1] and other[0] < one[1]:
            raise KeyProblem(
                f'the season of "{other_name}", {other[0]:g} to {other[1]:g}, overlaps that of "{name}", '
                f"{one[0]:g} to {one[1]:g}. Give both the same season, so that they fish together, or keep them apart.",
                "fleets",
            )


def in_turn(seasons: Sequence[Season]) -> tuple[tuple[int, ...], ...]:
    """The fleets' positions in the order of the year, grouped where they fish together. Pulses go one by one."""
    groups: dict[tuple[float, float, int], list[int]] = {}
    for position, (start, end) in enumerate(seasons):
        groups.setdefault((start, end, position if start == end else 0), []).append(position)
    return tuple(tuple(groups[key]) for key in sorted(groups))


def share_gone(season: Season, time: float) -> float:
    """The share of a season's F that has acted by `time`. A pulse comes before whatever else happens at its moment."""
    start, end = season
    return 1.0 if time >= end else 0.0 if time <= start else (time - start) / (end - start)


def just_before(time: float) -> Season:
    """The season of fleets whose order is not listed."""
    return (max(time - INSTANT, 0.0), time)
