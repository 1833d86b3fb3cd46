"""Tagged fish: all catchable, and otherwise like the rest (Haist and Schweigert 2009, Appendix I).

`alive` is [year, stock, fleet + 1, age]: one group's tags at the start of each fleet's period, and after the last.
"""

import math

import numpy as np

from herring_common.arrays import Floats
from herring_common.compiling import compiled
from mse.assessments.catch_at_age.tape import Record, Records, Tape

FEWEST_EXPECTED = 1e-9  # so that a tag found where none can be is not fatal


@compiled
def score_tags(tape: Tape) -> None:
    """Poisson recoveries in every scanned catch, from the year after release."""
    stocks, years, fleets, ages = tape.hauls.shape
    alive = np.empty((years, stocks, fleets + 1, ages))
    d_alive, d_earlier = np.empty((stocks, ages)), np.empty((stocks, ages))
    for g in range(len(tape.groups)):
        group, recoveries = tape.groups[g], tape.recoveries[g]
        _release(group, tape.hauls, alive)
        for y in range(group.year + 1, group.last_year + 1):
            _move_and_age(tape.cells, tape.routes, alive, y)
            tape.stocks[group.stock].tags_cost += _recover(tape.seasons, tape.hauls, recoveries, alive, y)
        _clear(d_alive)
        for y in range(group.last_year, group.year, -1):
            _reverse_recover(tape.seasons, tape.hauls, recoveries, alive, d_alive, y)
            _reverse_move_and_age(tape.stocks, tape.cells, tape.routes, alive, d_alive, d_earlier, y)
            d_alive, d_earlier = d_earlier, d_alive
        _reverse_release(group, tape.hauls, alive, d_alive)


@compiled
def _clear(values: Floats) -> None:
    for stock in range(values.shape[0]):
        for a in range(values.shape[1]):
            values[stock, a] = 0.0


@compiled
def _release(group: Record, hauls: Records, alive: Floats) -> None:
    """Tags go on fish like the tagging fleet's catch, at the start of its period."""
    s, y, fleets, ages = group.stock, group.year, hauls.shape[2], hauls.shape[3]
    total = 0.0
    for a in range(ages):
        total += hauls[s, y, group.fleet, a].before * hauls[s, y, group.fleet, a].exposure
    tags_per_fish = group.released / (1 + math.exp(-group.logit_tag_survival)) / total
    for a in range(ages):
        per_caught = tags_per_fish
        for fleet in range(group.fleet, fleets):
            per_caught *= hauls[s, y, fleet, a].survival
        for stock in range(len(hauls)):
            alive[y, stock, fleets, a] = 0.0
        alive[y, s, 0, a] = per_caught  # kept for the reverse pass
        alive[y, s, fleets, a] = per_caught * hauls[s, y, group.fleet, a].before * hauls[s, y, group.fleet, a].exposure


@compiled
def _reverse_release(group: Record, hauls: Records, alive: Floats, d_alive: Floats) -> None:
    s, y, fleets, ages = group.stock, group.year, hauls.shape[2], hauls.shape[3]
    total = d_log_tags = 0.0
    for a in range(ages):
        total += hauls[s, y, group.fleet, a].before * hauls[s, y, group.fleet, a].exposure
        d_log_tags += d_alive[s, a] * alive[y, s, fleets, a]
    group.d_logit_tag_survival += d_log_tags / (1 + math.exp(group.logit_tag_survival))
    for a in range(ages):
        haul = hauls[s, y, group.fleet, a]
        d_caught = d_alive[s, a] * alive[y, s, 0, a] - d_log_tags / total
        haul.d_before += d_caught * haul.exposure
        haul.d_exposure += d_caught * haul.before
        for fleet in range(group.fleet, fleets):
            hauls[s, y, fleet, a].d_survival += d_alive[s, a] * alive[y, s, fleets, a] / hauls[s, y, fleet, a].survival


@compiled
def _move_and_age(cells: Records, routes: Records, alive: Floats, y: int) -> None:
    """From the end of the year before to the start of the first fleet's period."""
    end, plus = alive.shape[2] - 1, alive.shape[3] - 1
    for target in range(len(routes)):
        for a in range(plus + 1):
            alive[y, target, 0, a] = 0.0
        for a in range(plus + 1):
            arriving, older = 0.0, min(a + 1, plus)
            for origin in range(len(routes)):
                arriving += routes[origin, target].share * alive[y - 1, origin, end, a]
            alive[y, target, 0, older] += arriving * cells[target, y, older].early_survival


@compiled
def _reverse_move_and_age(
    stocks: Records, cells: Records, routes: Records, alive: Floats, d_alive: Floats, d_earlier: Floats, y: int
) -> None:
    end, plus = alive.shape[2] - 1, alive.shape[3] - 1
    _clear(d_earlier)
    for target in range(len(routes)):
        for a in range(plus + 1):
            cell = cells[target, y, a]
            cell.d_mortality -= d_alive[target, a] * alive[y, target, 0, a] * stocks[target].unclaimed_share
            d_alive[target, a] *= cell.early_survival
        for origin in range(len(routes)):
            share, d_share = routes[origin, target].share, 0.0
            for a in range(plus + 1):
                d_arriving = d_alive[target, min(a + 1, plus)]
                d_earlier[origin, a] += d_arriving * share
                d_share += d_arriving * alive[y - 1, origin, end, a]
            routes[origin, target].d_share += d_share


@compiled
def _recover(seasons: Records, hauls: Records, recoveries: Records, alive: Floats, y: int) -> float:
    """Expected recoveries are the share scanned times the tags' Baranov catch."""
    cost = 0.0
    for s in range(len(hauls)):
        for fleet in range(hauls.shape[2]):
            season, recovery, exposed = seasons[s, y, fleet], recoveries[s, y, fleet], 0.0
            for a in range(hauls.shape[3]):
                exposed += alive[y, s, fleet, a] * hauls[s, y, fleet, a].exposure
                alive[y, s, fleet + 1, a] = alive[y, s, fleet, a] * hauls[s, y, fleet, a].survival
            recovery.expected = season.scanned_share * season.f * exposed
            cost += recovery.expected
            if season.scanned_share > 0 and recovery.observed > 0:
                cost -= recovery.observed * math.log(recovery.expected + FEWEST_EXPECTED)
    return cost


@compiled
def _reverse_recover(
    seasons: Records, hauls: Records, recoveries: Records, alive: Floats, d_alive: Floats, y: int
) -> None:
    for s in range(len(hauls)):
        for fleet in range(hauls.shape[2] - 1, -1, -1):
            season, recovery, exposed = seasons[s, y, fleet], recoveries[s, y, fleet], 0.0
            d_caught = season.scanned_share * (1 - recovery.observed / (recovery.expected + FEWEST_EXPECTED))
            d_exposed = d_caught * season.f
            for a in range(hauls.shape[3]):
                haul, tags = hauls[s, y, fleet, a], alive[y, s, fleet, a]
                exposed += tags * haul.exposure
                haul.d_exposure += d_exposed * tags
                haul.d_survival += d_alive[s, a] * tags
                d_alive[s, a] = d_alive[s, a] * haul.survival + d_exposed * haul.exposure
            season.d_f += d_caught * exposed
