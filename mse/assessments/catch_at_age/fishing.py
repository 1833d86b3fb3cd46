"""The periods of one year, and the Baranov catch equation. Each function has its reverse below it.

`fleets` are those of one period, `seasons` is [fleet], `picks` is [pattern, fleet, shoal] and `stages` is [shoal].
The last two are rows of all the ages.
"""

import math

from herring_common.arrays import Floats, Integers
from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.lane_math import exp
from mse.assessments.catch_at_age.lanes import Lanes, in_lanes, total, where
from mse.assessments.catch_at_age.tape import MATURE, Record, Records, Row, Rows, Tape

HIGHEST_F = 20.0  # of one fleet; it can then take 95% of the fish, or 93% in a period with an M of 0.6
SHORTFALL_SD = 0.05  # of the log of the catch taken over the catch reported
NO_SATURATION = 1e-8  # below this the ceiling moves the gradient by less than its other errors
MOST_NEWTON_STEPS = 50


@compiled_inside
def fish(tape: Tape, s: int, y: int) -> None:
    """In each period, N' = N × exp(−Z), with Z = M × its length + Σ over its fleets of F × selectivity."""
    seasons, picks, shoals = tape.seasons[s, y], in_lanes(tape.picks)[s], in_lanes(tape.shoals)[s, y]
    all_stages = in_lanes(tape.stages)[s, y]
    for p in range(len(tape.periods)):
        period, stages, after = tape.periods[p], all_stages[p], all_stages[p + 1]
        fleets, length, strain = tape.turns[period.first : period.end], period.length, tape.strains[s, y, p]
        for j in range(len(stages)):
            stage = stages[j]
            stage.z = stage.mortality = length * shoals[j].mortality
            stage.alive_t, stage.d_z = stage.alive * shoals[j].catch_weight_g, 0.0
        strain.is_fished = _set_catches(fleets, seasons)
        if strain.is_fished:
            tape.stocks[s].catch_cost += _limit_catches(strain, fleets, seasons, picks, stages)
            _solve_f(fleets, seasons, picks, stages, tape.slopes, tape.stocks[s].plus)
        for j in range(len(stages)):
            if not strain.is_fished:
                stages[j].survival = exp(-stages[j].z)
            if len(fleets):
                _set_dying(stages[j])
            after[j].alive, after[j].d_alive = stages[j].alive * stages[j].survival, 0.0


@compiled_inside
def reverse_fish(tape: Tape, s: int, y: int) -> None:
    seasons, picks, shoals = tape.seasons[s, y], in_lanes(tape.picks)[s], in_lanes(tape.shoals)[s, y]
    all_stages = in_lanes(tape.stages)[s, y]
    for p in range(len(tape.periods) - 1, -1, -1):
        period, stages, after = tape.periods[p], all_stages[p], all_stages[p + 1]
        fleets, length, strain = tape.turns[period.first : period.end], period.length, tape.strains[s, y, p]
        for j in range(len(stages)):
            stage, d_after = stages[j], after[j].d_alive
            stage.d_alive, stage.d_z = stage.d_alive + d_after * stage.survival, stage.d_z - d_after * after[j].alive
        if strain.is_fished:
            _reverse_solve_f(fleets, seasons, picks, stages, shoals, tape.slopes)
            _reverse_limit_catches(strain, fleets, seasons, picks, stages, shoals, length)
        for j in range(len(stages)):
            shoals[j].d_mortality += length * stages[j].d_z


@compiled_inside
def met_by(tape: Tape, s: int, y: int, fleet: int) -> tuple[Rows, Rows]:
    """The shoals as a fleet's period starts, and its selectivity."""
    period, pattern = tape.gears[s, fleet, 0].period, tape.seasons[s, y, fleet].pattern
    return in_lanes(tape.stages)[s, y, period], in_lanes(tape.picks)[s, pattern, fleet]


@compiled_inside
def exposure(stage: Row, pick: Row) -> Lanes:
    """selectivity × (1 − exp(−Z)) / Z: the share of the fish that is caught, over F."""
    return pick.selectivity * stage.dying_per_z


@compiled_inside
def reverse_exposure(stage: Row, pick: Row, d_exposure: Lanes) -> None:
    d_z = d_exposure * pick.selectivity * stage.dying_slope
    pick.d_selectivity += d_exposure * stage.dying_per_z
    stage.d_z += d_z


@compiled_inside
def caught_per_f(stage: Row, pick: Row) -> Lanes:
    return stage.alive * exposure(stage, pick)


@compiled_inside
def reverse_caught_per_f(stage: Row, pick: Row, d_caught: Lanes) -> None:
    d_alive = d_caught * exposure(stage, pick)
    reverse_exposure(stage, pick, d_caught * stage.alive)
    stage.d_alive += d_alive


@compiled_inside
def fleet_catch_per_f(tape: Tape, s: int, y: int, fleet: int) -> Lanes:
    """Of all its shoals."""
    stages, picks = met_by(tape, s, y, fleet)
    caught: Lanes = 0.0
    for j in range(len(stages)):
        caught += caught_per_f(stages[j], picks[j])
    return caught


@compiled_inside
def reverse_fleet_catch_per_f(tape: Tape, s: int, y: int, fleet: int, d_caught: Lanes) -> None:
    stages, picks = met_by(tape, s, y, fleet)
    for j in range(len(stages)):
        reverse_caught_per_f(stages[j], picks[j], d_caught)


@compiled_inside
def _set_catches(fleets: Integers, seasons: Records) -> bool:
    """Says whether there is any. An unknown one is a parameter."""
    is_fished = False
    for fleet in fleets:
        season = seasons[fleet]
        if season.catch_is_unknown:
            season.catch_t = math.exp(season.log_catch)
        season.f = season.d_f = season.taken_t = 0.0
        is_fished |= season.catch_t > 0
    return is_fished


@compiled_inside
def _limit_catches(strain: Record, fleets: Integers, seasons: Records, picks: Rows, stages: Rows) -> float:
    """So that any parameters leave a living stock, the catch saturates. Gives the cost of what is not taken.

    A fleet's ceiling is Σ weight × N × F / (1 + Z) at the highest F, a little under the Baranov catch there. With u
    the sum of the fleets' catches over their ceilings, the share taken is (1 + u^8)^(−1/8).
    """
    demand = 0.0
    for fleet in fleets:
        season = seasons[fleet]
        _sum_selected(season, picks[season.pattern, fleet], stages)
        demand += season.catch_t / season.ceiling_t
    strain.demand, strain.saturation = demand, ((demand**2) ** 2) ** 2  # **8 compiles to a loop
    is_slight = strain.saturation < 1e-6  # nearly always
    strain.shortfall = strain.saturation / 8 if is_slight else math.log(1 + strain.saturation) / 8
    rough_share = 1.0 if is_slight else math.exp(-strain.shortfall)  # so that `_rough_f` need not wait for the above
    for fleet in fleets:
        season = seasons[fleet]
        season.rough_t = season.catch_t * rough_share
        season.taken_t = season.catch_t * (1 - strain.shortfall) if is_slight else season.rough_t
    return (strain.shortfall / SHORTFALL_SD) ** 2 / 2


@compiled_inside
def _reverse_limit_catches(
    strain: Record, fleets: Integers, seasons: Records, picks: Rows, stages: Rows, shoals: Rows, length: float
) -> None:
    d_shortfall = strain.shortfall / SHORTFALL_SD**2
    for fleet in fleets:
        d_shortfall -= seasons[fleet].d_taken_t * seasons[fleet].taken_t
    d_demand = d_shortfall * strain.saturation / (1 + strain.saturation) / strain.demand
    for fleet in fleets:
        season = seasons[fleet]
        own, d_log_demand = picks[season.pattern, fleet], d_demand * season.catch_t / season.ceiling_t
        season.d_log_catch = season.d_taken_t * season.taken_t + d_log_demand
        if strain.saturation < NO_SATURATION:
            continue
        d_ceiling_t = -d_log_demand / season.ceiling_t
        for j in range(len(stages)):
            stage, pick = stages[j], own[j]
            reach = _reach(stage, pick)
            d_selected_t = d_ceiling_t * reach
            d_reach = d_selected_t * stage.alive_t * pick.selectivity * reach
            pick.d_selectivity += d_selected_t * stage.alive_t - d_reach
            stage.d_alive += d_selected_t * pick.selectivity * shoals[j].catch_weight_g
            shoals[j].d_mortality -= d_reach * (length / HIGHEST_F)


@compiled_inside
def _sum_selected(season: Record, picks: Rows, stages: Rows) -> None:
    """The ceiling, and the biomass times the first three powers of selectivity, for `_rough_f`."""
    ceiling_t = first_t = second_t = third_t = 0.0
    for j in range(len(stages)):
        selectivity = picks[j].selectivity
        selected_t = stages[j].alive_t * selectivity
        ceiling_t += total(selected_t * _reach(stages[j], picks[j]))
        first_t += total(selected_t)
        second_t += total(selected_t * selectivity)
        third_t += total(selected_t * selectivity * selectivity)
    season.ceiling_t, season.first_t, season.second_t, season.third_t = ceiling_t, first_t, second_t, third_t


@compiled_inside
def _reach(stage: Row, pick: Row) -> Lanes:
    return HIGHEST_F / (1 + HIGHEST_F * pick.selectivity + stage.mortality)


@compiled_inside
def _solve_f(fleets: Integers, seasons: Records, picks: Rows, stages: Rows, slopes: Floats, plus: int) -> None:
    """Newton's method on each fleet's C = Σ weight × N × F × selectivity / Z × (1 − exp(−Z)), all at once."""
    for fleet in fleets:
        _rough_f(seasons[fleet], min(stages[MATURE].mortality[plus], 2.0))
    for _ in range(MOST_NEWTON_STEPS):
        for fleet in fleets:
            step, own = seasons[fleet].step, picks[seasons[fleet].pattern, fleet]
            for j in range(len(stages)):
                stages[j].z += step * own[j].selectivity
        for j in range(len(stages)):
            stages[j].survival = exp(-stages[j].z)
            _set_dying(stages[j])
        _invert_slopes(fleets, seasons, picks, stages, slopes)
        if not _step(fleets, seasons, slopes) > 1e-4:  # the error left is under the square of this
            break
    else:
        stages[MATURE].survival = math.nan
    for fleet in fleets:
        step, own = seasons[fleet].step, picks[seasons[fleet].pattern, fleet]
        for j in range(len(stages)):
            change = step * own[j].selectivity
            stages[j].z += change
            stages[j].survival *= 1 - change * (1 - change / 2)


@compiled_inside
def _reverse_solve_f(
    fleets: Integers, seasons: Records, picks: Rows, stages: Rows, shoals: Rows, slopes: Floats
) -> None:
    """The Fs are defined by the catches, so their derivatives come from the implicit function theorem."""
    for fleet in fleets:
        own, d_f = picks[seasons[fleet].pattern, fleet], 0.0
        for j in range(len(stages)):
            d_f += total(stages[j].d_z * own[j].selectivity)
        seasons[fleet].d_f += d_f
    _invert_slopes(fleets, seasons, picks, stages, slopes)
    for fleet in fleets:
        season = seasons[fleet]
        season.d_taken_t = 0.0
        for other in fleets:
            season.d_taken_t += seasons[other].d_f * slopes[other, fleet]
        own, d_caught_t = picks[season.pattern, fleet], -season.d_taken_t * season.f
        for j in range(len(stages)):
            reverse_caught_per_f(stages[j], own[j], d_caught_t * shoals[j].catch_weight_g)
    for fleet in fleets:
        f, own = seasons[fleet].f, picks[seasons[fleet].pattern, fleet]
        for j in range(len(stages)):
            own[j].d_selectivity += stages[j].d_z * f


@compiled_inside
def _invert_slopes(fleets: Integers, seasons: Records, picks: Rows, stages: Rows, slopes: Floats) -> None:
    """`slopes` becomes the derivative of each F by each catch, and `gap_t` what each fleet has yet to take."""
    for fleet in fleets:
        season = seasons[fleet]
        own = picks[season.pattern, fleet]
        for other in fleets:
            theirs, catch_per_f, crowding = picks[seasons[other].pattern, other], 0.0, 0.0
            for j in range(len(stages)):
                selected_t = stages[j].alive_t * own[j].selectivity
                catch_per_f += total(selected_t * stages[j].dying_per_z)
                crowding += total(selected_t * theirs[j].selectivity * stages[j].dying_slope)
            slopes[fleet, other] = season.f * crowding + (catch_per_f if other == fleet else 0.0)
            season.gap_t = season.taken_t - season.f * catch_per_f
    if len(fleets) == 1:  # most periods; the loops below would take longer than the division
        slopes[fleets[0], fleets[0]] = 1 / slopes[fleets[0], fleets[0]]
        return
    for pivot in fleets:  # Gauss-Jordan, in place; a fleet's own F weighs most, so no rows are swapped
        scale, slopes[pivot, pivot] = 1 / slopes[pivot, pivot], 1.0
        for column in fleets:
            slopes[pivot, column] *= scale
        for row in fleets:
            if row != pivot:
                factor, slopes[row, pivot] = slopes[row, pivot], 0.0
                for column in fleets:
                    slopes[row, column] -= factor * slopes[pivot, column]


@compiled_inside
def _step(fleets: Integers, seasons: Records, slopes: Floats) -> float:
    """Moves each F, and gives the whole length of the move."""
    length = 0.0
    for fleet in fleets:
        season, step = seasons[fleet], 0.0
        for other in fleets:
            step += slopes[fleet, other] * seasons[other].gap_t
        step = max(step, -season.f / 2)
        step *= 1 + min(abs(step), 0.1) * math.copysign(season.bend, step)  # the curve that Newton's line leaves out
        season.step = step
        season.f += step
        length += abs(step)
    return length


@compiled_inside
def _rough_f(season: Record, m: float) -> None:
    """The first step: it inverts a lone fleet's series in F to the third order, at the oldest fish's M."""
    per_t = 1 / season.first_t
    u = season.rough_t * per_t * (1 + m * (1 / 2 + m * (1 / 12)))
    bend, twist = season.second_t * per_t * (1 / 2 - m * (1 / 12)), season.third_t * per_t * (1 / 6 - m * (1 / 24))
    season.f = season.step = u / max(1 - u * (bend + u * (bend * bend - twist)), 0.3)
    season.bend = min(bend, 0.5)


@compiled_inside
def _set_dying(stage: Row) -> None:
    """(1 − exp(−Z)) / Z, and its derivative. Near 0 the division would lose its digits."""
    z, survival, per_z = stage.z, stage.survival, 1 / stage.z
    dying_per_z = (1 - survival) * per_z
    stage.dying_per_z = where(z < 1e-3, 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24))), dying_per_z)
    stage.dying_slope = where(z < 1e-3, -1 / 2 + z * (1 / 3 - z * (1 / 8)), (survival - dying_per_z) * per_z)
