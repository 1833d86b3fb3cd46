"""What each fleet selects. F is solved for, so the scale is free. Each function has its reverse below it."""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.lanes import in_lanes, total, where
from mse.assessments.catch_at_age.tape import IMMATURE, MATURE, Record, Records, Row, Tape

FLAT, BY_AGE, BY_WEIGHT, FREE = 0, 1, 2, 3


@compiled_inside
def select(tape: Tape, s: int, fleet: int) -> None:
    """Years in a row that have the same selectivity share that of the first, their `pattern`."""
    seasons, cells = tape.seasons[s], in_lanes(tape.cells)[s]
    for y in range(len(seasons)):
        season = seasons[y, fleet]
        gear = tape.gears[s, fleet, season.block]
        goes_on = y > 0 and season.block == seasons[y - 1, fleet].block
        if goes_on and (gear.form != BY_WEIGHT or _same_weights(cells[y], cells[y - 1])):
            season.pattern = seasons[y - 1, fleet].pattern
            continue
        season.pattern, picks, shoals = y, tape.picks[s, y, fleet, MATURE], in_lanes(tape.picks)[s, y, fleet]
        if gear.form == FREE:
            _free(tape.steps[s, fleet], season.block, picks)
        else:
            for a in range(len(picks)):
                picks[a].size = tape.cells[s, y, a].weight_g if gear.form == BY_WEIGHT else tape.ages[s, a].age
            season.largest = _logistic(gear, picks)
        shoals[MATURE].d_selectivity = 0.0
        if len(shoals) > IMMATURE:
            shoals[IMMATURE].selectivity = shoals[MATURE].selectivity * gear.catches_all
            shoals[IMMATURE].d_selectivity = 0.0


@compiled_inside
def reverse_select(tape: Tape, s: int, fleet: int) -> None:
    seasons = tape.seasons[s]
    for y in range(len(seasons)):
        season = seasons[y, fleet]
        if season.pattern == y:
            gear, picks = tape.gears[s, fleet, season.block], tape.picks[s, y, fleet, MATURE]
            shoals = in_lanes(tape.picks)[s, y, fleet]
            if len(shoals) > IMMATURE:
                shoals[MATURE].d_selectivity += shoals[IMMATURE].d_selectivity * gear.catches_all
            if gear.form == FREE:
                _reverse_free(tape.steps[s, fleet], season.block, picks)
            elif gear.form != FLAT:
                _reverse_logistic(gear, picks, picks[season.largest])


@compiled_inside
def _logistic(gear: Record, picks: Records) -> int:
    """Logistic in size (age or weight), over its value at the largest, whose position it gives."""
    slope, largest = math.exp(gear.log_slope), 0
    for a in range(len(picks)):
        pick = picks[a]
        pick.logistic = 1.0 if gear.form == FLAT else 1 / (1 + math.exp(-slope * (pick.size - gear.midpoint)))
        if pick.size > picks[largest].size:
            largest = a
    scale = 1 / picks[largest].logistic
    for a in range(len(picks)):
        picks[a].selectivity = picks[a].logistic * scale
    return largest


@compiled_inside
def _reverse_logistic(gear: Record, picks: Records, top: Record) -> None:
    d_midpoint = d_log_slope = 0.0
    top_by_slope = (top.size - gear.midpoint) * (1 - top.logistic)
    for a in range(len(picks)):
        pick = picks[a]
        d_log = pick.d_selectivity * pick.selectivity
        d_midpoint += d_log * (pick.logistic - top.logistic)
        d_log_slope += d_log * ((pick.size - gear.midpoint) * (1 - pick.logistic) - top_by_slope)
    slope = math.exp(gear.log_slope)
    gear.d_midpoint += d_midpoint * slope
    gear.d_log_slope += d_log_slope * slope


@compiled_inside
def _free(steps: Records, block: int, picks: Records) -> None:
    """In the first block each step is the rise in log selectivity to the next age. Later ones add their change."""
    log_first = 0.0
    for a in range(steps.shape[1] - 1, -1, -1):
        log_first -= steps[0, a].selectivity_step
        change = 0.0
        for later in range(1, block + 1):
            change += steps[later, a].selectivity_step
        picks[a].selectivity = math.exp(log_first + change)


@compiled_inside
def _reverse_free(steps: Records, block: int, picks: Records) -> None:
    d_log_younger = 0.0
    for a in range(steps.shape[1]):
        d_log = picks[a].d_selectivity * picks[a].selectivity
        d_log_younger += d_log
        steps[0, a].d_selectivity_step -= d_log_younger
        for later in range(1, block + 1):
            steps[later, a].d_selectivity_step += d_log


@compiled_inside
def _same_weights(cell: Row, other: Row) -> bool:
    return total(where(cell.weight_g == other.weight_g, 0.0, 1.0)) == 0
