"""Tagged fish: all catchable, and otherwise like the mature ones (Haist and Schweigert 2009, Appendix I).

Each function has its reverse below it.
"""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.fishing import (
    exposure,
    fleet_catch_per_f,
    met_by,
    reverse_exposure,
    reverse_fleet_catch_per_f,
)
from mse.assessments.catch_at_age.lanes import in_lanes, total
from mse.assessments.catch_at_age.population import a_year_older, reverse_a_year_older
from mse.assessments.catch_at_age.tape import MATURE, Record, Records, Rows, Tape

FEWEST_EXPECTED = 1e-9  # so that a tag found where none can be is not fatal


@compiled_inside
def score_tags(tape: Tape) -> None:
    """Poisson recoveries in every scanned catch, from the year after release."""
    for g in range(len(tape.groups)):
        group, recoveries = tape.groups[g], tape.recoveries[g]
        if group.year >= group.last_year:
            continue
        period = tape.gears[group.stock, group.fleet, 0].period
        _release(tape, group, period)
        _survive(tape, group.year, period)
        for y in range(group.year + 1, group.last_year + 1):
            _move_and_age(tape.routes, in_lanes(tape.tagged), y, tape.stocks[0].plus)
            _survive(tape, y, 0)
            tape.stocks[group.stock].tags_cost += _recover(tape, recoveries, y)
        for y in range(group.last_year, group.year, -1):
            _reverse_survive(tape, y, 0)
            _reverse_move_and_age(tape.routes, in_lanes(tape.tagged), y, tape.stocks[0].plus)
        _reverse_survive(tape, group.year, period)
        _reverse_release(tape, group, period)


@compiled_inside
def _release(tape: Tape, group: Record, period: int) -> None:
    """Tags go on fish like the tagging fleet's catch, at the start of its period."""
    tagged, caught = in_lanes(tape.tagged)[group.year], fleet_catch_per_f(tape, group.stock, group.year, group.fleet)
    for s in range(len(tape.stocks)):
        tagged[s, period].alive = tagged[s, period].d_alive = 0.0
    tagged[group.stock, period].alive = _surviving_tags(group) / total(caught) * caught


@compiled_inside
def _reverse_release(tape: Tape, group: Record, period: int) -> None:
    caught = fleet_catch_per_f(tape, group.stock, group.year, group.fleet)
    tagged = in_lanes(tape.tagged)[group.year, group.stock, period]
    d_log_tags = total(tagged.d_alive * tagged.alive)
    group.d_logit_tag_survival += d_log_tags / (1 + math.exp(group.logit_tag_survival))
    d_caught = (tagged.d_alive * _surviving_tags(group) - d_log_tags) / total(caught)
    reverse_fleet_catch_per_f(tape, group.stock, group.year, group.fleet, d_caught)


@compiled_inside
def _surviving_tags(group: Record) -> float:
    return group.released / (1 + math.exp(-group.logit_tag_survival))


@compiled_inside
def _survive(tape: Tape, y: int, first_period: int) -> None:
    stages, tagged = in_lanes(tape.stages), in_lanes(tape.tagged)[y]
    for s in range(len(tape.stocks)):
        for p in range(first_period, len(tape.periods)):
            stage, before, after = stages[s, y, p, MATURE], tagged[s, p], tagged[s, p + 1]
            after.alive, after.d_alive = before.alive * stage.survival, 0.0


@compiled_inside
def _reverse_survive(tape: Tape, y: int, first_period: int) -> None:
    stages, tagged = in_lanes(tape.stages), in_lanes(tape.tagged)[y]
    for s in range(len(tape.stocks)):
        for p in range(len(tape.periods) - 1, first_period - 1, -1):
            stage, before, after = stages[s, y, p, MATURE], tagged[s, p], tagged[s, p + 1]
            before.d_alive += after.d_alive * stage.survival
            stage.d_z -= after.d_alive * after.alive


@compiled_inside
def _move_and_age(routes: Records, tagged: Rows, y: int, plus: int) -> None:
    """From the end of the year before."""
    for target in range(len(routes)):
        arriving = routes[0, target].share * tagged[y - 1, 0, -1].alive
        for origin in range(1, len(routes)):
            arriving += routes[origin, target].share * tagged[y - 1, origin, -1].alive
        tagged[y, target, 0].alive, tagged[y, target, 0].d_alive = a_year_older(arriving, plus), 0.0


@compiled_inside
def _reverse_move_and_age(routes: Records, tagged: Rows, y: int, plus: int) -> None:
    for target in range(len(routes)):
        d_arriving = reverse_a_year_older(tagged[y, target, 0].d_alive, plus)
        for origin in range(len(routes)):
            leaving, route = tagged[y - 1, origin, -1], routes[origin, target]
            leaving.d_alive += d_arriving * route.share
            route.d_share += total(d_arriving * leaving.alive)


@compiled_inside
def _recover(tape: Tape, recoveries: Records, y: int) -> float:
    """Expected recoveries are the share scanned times the tags' Baranov catch. This starts the reverse pass too."""
    cost = 0.0
    for s in range(len(tape.stocks)):
        for fleet in range(len(tape.turns)):
            season, recovery, p = tape.seasons[s, y, fleet], recoveries[s, y, fleet], tape.gears[s, fleet, 0].period
            if not season.scanned_share > 0:
                continue
            (stages, picks), tagged = met_by(tape, s, y, fleet), in_lanes(tape.tagged)[y, s, p]
            exposed = total(tagged.alive * exposure(stages[MATURE], picks[MATURE]))
            recovery.expected = season.scanned_share * season.f * exposed
            cost += recovery.expected
            if recovery.observed > 0:
                cost -= recovery.observed * math.log(recovery.expected + FEWEST_EXPECTED)

            d_caught = season.scanned_share * (1 - recovery.observed / (recovery.expected + FEWEST_EXPECTED))
            season.d_f += d_caught * exposed
            tagged.d_alive += d_caught * season.f * exposure(stages[MATURE], picks[MATURE])
            reverse_exposure(stages[MATURE], picks[MATURE], d_caught * season.f * tagged.alive)
    return cost
