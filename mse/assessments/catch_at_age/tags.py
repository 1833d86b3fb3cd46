"""Tagged fish: all catchable, and otherwise like the mature ones (Haist and Schweigert 2009, Appendix I).

Each function has its reverse below it.
"""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.fishing import caught_per_f, exposure, met_by, reverse_caught_per_f, reverse_exposure
from mse.assessments.catch_at_age.population import age_of
from mse.assessments.catch_at_age.tape import Record, Records, Tape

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
            _move_and_age(tape.routes, tape.tagged, y)
            _survive(tape, y, 0)
            tape.stocks[group.stock].tags_cost += _recover(tape, recoveries, y)
        for y in range(group.last_year, group.year, -1):
            _reverse_survive(tape, y, 0)
            _reverse_move_and_age(tape.routes, tape.tagged, y)
        _reverse_survive(tape, group.year, period)
        _reverse_release(tape, group, period)


@compiled_inside
def _release(tape: Tape, group: Record, period: int) -> None:
    """Tags go on fish like the tagging fleet's catch, at the start of its period."""
    s, y, ages = group.stock, group.year, tape.ages.shape[1]
    stages, picks = met_by(tape, s, y, group.fleet)
    for stock in range(len(tape.stocks)):
        for a in range(ages):
            tape.tagged[y, stock, period, a].alive = tape.tagged[y, stock, period, a].d_alive = 0.0
    tags_per_fish = _surviving_tags(group) / _total_per_f(stages, picks)
    for j in range(len(stages)):
        tape.tagged[y, s, period, age_of(j, ages)].alive += tags_per_fish * caught_per_f(stages[j], picks[j])


@compiled_inside
def _reverse_release(tape: Tape, group: Record, period: int) -> None:
    s, y, ages = group.stock, group.year, tape.ages.shape[1]
    stages, picks = met_by(tape, s, y, group.fleet)
    tagged, tags, total = tape.tagged[y, s, period], _surviving_tags(group), _total_per_f(stages, picks)
    d_log_tags = 0.0
    for a in range(ages):
        d_log_tags += tagged[a].d_alive * tagged[a].alive
    group.d_logit_tag_survival += d_log_tags / (1 + math.exp(group.logit_tag_survival))
    for j in range(len(stages)):
        reverse_caught_per_f(stages[j], picks[j], (tagged[age_of(j, ages)].d_alive * tags - d_log_tags) / total)


@compiled_inside
def _surviving_tags(group: Record) -> float:
    return group.released / (1 + math.exp(-group.logit_tag_survival))


@compiled_inside
def _total_per_f(stages: Records, picks: Records) -> float:
    total = 0.0
    for j in range(len(stages)):
        total += caught_per_f(stages[j], picks[j])
    return total


@compiled_inside
def _survive(tape: Tape, y: int, first_period: int) -> None:
    for s in range(len(tape.stocks)):
        for p in range(first_period, len(tape.periods)):
            stages, before, after = tape.stages[s, y, p], tape.tagged[y, s, p], tape.tagged[y, s, p + 1]
            for a in range(len(after)):
                after[a].alive, after[a].d_alive = before[a].alive * stages[a].survival, 0.0


@compiled_inside
def _reverse_survive(tape: Tape, y: int, first_period: int) -> None:
    for s in range(len(tape.stocks)):
        for p in range(len(tape.periods) - 1, first_period - 1, -1):
            stages, before, after = tape.stages[s, y, p], tape.tagged[y, s, p], tape.tagged[y, s, p + 1]
            for a in range(len(after)):
                before[a].d_alive += after[a].d_alive * stages[a].survival
                stages[a].d_z -= after[a].d_alive * after[a].alive


@compiled_inside
def _move_and_age(routes: Records, tagged: Records, y: int) -> None:
    """From the end of the year before."""
    end, plus = tagged.shape[2] - 1, tagged.shape[3] - 1
    for target in range(len(routes)):
        start = tagged[y, target, 0]
        for a in range(plus + 1):
            start[a].alive = start[a].d_alive = 0.0
        for a in range(plus + 1):
            arriving = 0.0
            for origin in range(len(routes)):
                arriving += routes[origin, target].share * tagged[y - 1, origin, end, a].alive
            start[min(a + 1, plus)].alive += arriving


@compiled_inside
def _reverse_move_and_age(routes: Records, tagged: Records, y: int) -> None:
    end, plus = tagged.shape[2] - 1, tagged.shape[3] - 1
    for target in range(len(routes)):
        for origin in range(len(routes)):
            leaving, share, d_share = tagged[y - 1, origin, end], routes[origin, target].share, 0.0
            for a in range(plus + 1):
                d_arriving = tagged[y, target, 0, min(a + 1, plus)].d_alive
                leaving[a].d_alive += d_arriving * share
                d_share += d_arriving * leaving[a].alive
            routes[origin, target].d_share += d_share


@compiled_inside
def _recover(tape: Tape, recoveries: Records, y: int) -> float:
    """Expected recoveries are the share scanned times the tags' Baranov catch. This starts the reverse pass too."""
    cost = 0.0
    for s in range(len(tape.stocks)):
        for fleet in range(len(tape.turns)):
            season, recovery, p = tape.seasons[s, y, fleet], recoveries[s, y, fleet], tape.gears[s, fleet, 0].period
            if not season.scanned_share > 0:
                continue
            stages, picks, tagged = tape.stages[s, y, p], tape.picks[s, season.pattern, fleet], tape.tagged[y, s, p]
            exposed = 0.0
            for a in range(len(tagged)):
                exposed += tagged[a].alive * exposure(stages[a], picks[a])
            recovery.expected = season.scanned_share * season.f * exposed
            cost += recovery.expected
            if recovery.observed > 0:
                cost -= recovery.observed * math.log(recovery.expected + FEWEST_EXPECTED)

            d_caught = season.scanned_share * (1 - recovery.observed / (recovery.expected + FEWEST_EXPECTED))
            season.d_f += d_caught * exposed
            for a in range(len(tagged)):
                tagged[a].d_alive += d_caught * season.f * exposure(stages[a], picks[a])
                reverse_exposure(stages[a], picks[a], d_caught * season.f * tagged[a].alive)
    return cost
