"""The fleets, and when each fishes."""

import math

from herring_common.seasons import Season, fleet_seasons
from herring_common.tables import KeyProblem
from herring_common.values import SHARE_TOLERANCE
from mse.inputs.data import Fleet
from mse.inputs.rows import Row, Tables

FLEET_TIMES = ("start", "end", "timing", "mortality_share")  # the columns that say when a fleet fishes


def read_fleets(tables: Tables, names: list[str], spawning_time: float) -> tuple[Fleet, ...]:
    rows = tables["fleets"]
    if not rows:
        return tuple(Fleet(name=name) for name in names)
    total = math.fsum(row["mortality_share"] or 0.0 for row in rows)
    if total > 1 + SHARE_TOLERANCE:
        raise rows[-1].mistake("mortality_share", f"the shares sum to {total:g}. Make them sum to 1 or less.")
    fleets = tuple(_fleet(row, max(total, 1.0)) for row in rows)
    _check_calendar(rows, fleets, spawning_time)
    return fleets


def _fleet(row: Row, total_share: float) -> Fleet:
    if row["selectivity"] == "free" and row["selects_by"] == "weight":
        raise row.mistake("selectivity", "free selectivity is by age, and this fleet selects by weight. Keep one.")
    return Fleet(
        name=row["fleet"],
        mortality_share=(row["mortality_share"] or 0.0) / total_share,
        selects_by_weight=row["selects_by"] == "weight",
        season=_season(row),
        catches=row["catches"] or "mature",
        free_selectivity=row["selectivity"] == "free",
    )


def _season(row: Row) -> Season | None:
    start, end, timing = row["start"], row["end"], row["timing"]
    if (start is None) != (end is None):
        problem = "a season needs both `start` and `end`. Give both, or a `timing` for a catch taken at once."
        raise row.mistake("start" if end is None else "end", problem)
    ways = [column for column in ("start", "timing") if row[column] is not None]
    ways += ["mortality_share"] if row["mortality_share"] else []
    if len(ways) > 1:
        raise row.mistake(ways[1], f"`{ways[0]}` and `{ways[1]}` both say when this fleet fishes. Keep one.")
    if start is not None and start > end:
        raise row.mistake(
            "end",
            f"the season ends at {end:g}, before its start at {start:g}. If it runs over the turn of the year, "
            "make it two fleets, or count the year from another date.",
        )
    return (start, end) if start is not None else None if timing is None else (timing, timing)


def _check_calendar(rows: list[Row], fleets: tuple[Fleet, ...], spawning_time: float) -> None:
    try:
        fleet_seasons(fleets, spawning_time)
    except KeyProblem as problem:
        named = [row for row in rows if f'"{row["fleet"]}"' in str(problem)]
        row = (named or [row for row in rows if row["mortality_share"]] or rows)[-1]
        column = next((column for column in FLEET_TIMES if row[column] is not None), "fleet")
        raise row.mistake(column, str(problem)) from None
