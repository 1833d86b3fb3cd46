"""One stock's years made linear about the tape, for `curvature.py`. They only guide a search, so small terms are out.

A tangent is the derivative of a log by each parameter, at that parameter's number; place 0 takes those that are held.
Each observation has a row, which is its tangent times its precision.
"""

import math

from herring_common.arrays import Floats
from herring_common.compiling import compiled, compiled_inside, compiled_small
from mse.assessments.catch_at_age.lanes import in_lanes
from mse.assessments.catch_at_age.recruitment import curve
from mse.assessments.catch_at_age.selectivity import FLAT, FREE
from mse.assessments.catch_at_age.surveys import per_fish, seen
from mse.assessments.catch_at_age.tape import MATURE, Tape


@compiled_small
def follow(tape: Tape, first: int, numbers: Floats, rows: Floats, precisions: Floats, scratch: Floats) -> int:
    """Bring the tangents of the `numbers` at age from the year `first` to the end, and fill each year's rows.

    Those are of its recruits, each survey, and the ages of each sampler, or of all in one if there is no room for more.
    They end as tangents over SDs, with those that were observed in front; gives their count.
    The last row of `scratch` is left as the tangent of R0.
    """
    ages, fleets = len(numbers), len(tape.turns)
    alive, met, spare, r0 = scratch[:ages], scratch[ages : 2 * ages], scratch[-2], scratch[-1]
    _set_r0(tape, r0)
    for y in range(first, tape.seasons.shape[1]):
        own, weights, m = rows[y - first], precisions[y - first], int(tape.years[0, y].log_m_number)
        weights[0] = _recruit(tape, y, numbers, r0, own[0])
        for a in range(ages):
            _mix(alive[a], 0.0, numbers[a], 1.0)
        for p in range(len(tape.periods) + 1):
            for k in range(tape.surveys.shape[1]):
                if tape.surveys[0, k].period == p:
                    weights[1 + k] = _index(tape, y, k, alive, own[1 + k])
                    _sample(tape, y, fleets + k, alive, own, weights, spare)
            if p < len(tape.periods):
                for a in range(ages):
                    alive[a, m] -= tape.stages[0, y, p, MATURE, a].mortality / 2
                for fleet in tape.turns[tape.periods[p].first : tape.periods[p].end]:
                    _select(tape, y, fleet, alive, met)
                    for sampler in (fleet, tape.samples.shape[2] - 1):
                        if sampler == fleet or fleet == 0:  # the first fleet stands for the whole catch
                            _sample(tape, y, sampler, met, own, weights, spare)
                    _fish(tape, y, fleet, alive, met, spare)
                for a in range(ages):
                    alive[a, m] -= tape.stages[0, y, p, MATURE, a].mortality / 2
        _age(tape, y, numbers, alive)
    for a in range(ages):
        numbers[a, 0] = 0.0  # which is then also the tangent by a parameter that is yet to come
    count, width = 0, rows.shape[1]
    for y in range(len(rows)):
        for at in range(width):
            if precisions[y, at] > 0:
                _mix(rows[count // width, count % width], 0.0, rows[y, at], 1 / math.sqrt(precisions[y, at]))
                count += 1
    return count


@compiled
def _mix(target: Floats, kept: float, tangent: Floats, added: float) -> None:
    for i in range(len(target)):
        target[i] = kept * target[i] + added * tangent[i]


@compiled_inside
def _set_r0(tape: Tape, r0: Floats) -> None:
    """R0 is B0 over the spawners per recruit, whose log falls by the M that they have met since they were recruits."""
    stock, years, unfished = tape.stocks[0], tape.years[0, :-1], tape.unfished[0]
    met = mean_met = 0.0
    for a in range(len(unfished)):
        cell = unfished[a]
        waits = stock.spawning_time + (cell.survival / (1 - cell.survival) if a == len(unfished) - 1 else 0.0)
        spawners_g = cell.per_recruit * cell.to_spawning * cell.maturity * cell.weight_g
        mean_met += (met + waits * cell.mortality) * spawners_g / stock.per_recruit_g
        met += cell.mortality
    for y in range(len(years)):
        r0[int(years[y].log_m_number)] += mean_met * years[y].rate / stock.mean_rate / len(years)
    r0[int(stock.log_b0_number)] += 1


@compiled_inside
def _recruit(tape: Tape, y: int, numbers: Floats, r0: Floats, row: Floats) -> float:
    """The row of the deviation, with the older fish for the spawners. Gives its precision."""
    stock, year, cells = tape.stocks[0], tape.years[0, y], tape.cells[0, y]
    for a in range(1, len(cells)):
        _mix(numbers[0], 1.0 if a > 1 else 0.0, numbers[a], -cells[a].numbers * cells[a].weight_g / year.older_t)
    spawning_t = tape.years[0, max(y - stock.recruitment_lag, 0)].spawning_t
    _, by_depletion, by_steepness = curve(stock, spawning_t / stock.b0_t)
    _mix(row, 0.0, numbers[0], 1 + by_depletion)
    numbers[0, int(year.steered_recruits_number)] += 1
    row[int(year.steered_recruits_number)] += 1
    row[int(stock.log_b0_number)] += by_depletion
    row[int(stock.scaled_steepness_number)] -= by_steepness * stock.steepness_slope
    row[int(stock.log_recruitment_sd_number)] += stock.recruitment_sd**2
    precision = 1 / stock.recruitment_sd**2
    _mix(row, precision, r0, -precision)
    return precision


@compiled_inside
def _index(tape: Tape, y: int, k: int, alive: Floats, row: Floats) -> float:
    surveys, indices, total = tape.surveys[0], tape.indices[0, y], 0.0
    survey, precision = surveys[k], 1 / indices[k].variance
    if not (survey.is_first_part and indices[k].precision > 0):
        return 0.0
    amounts = seen(survey, in_lanes(tape.stages)[0, y, survey.period]) * per_fish(survey, in_lanes(tape.cells)[0, y])
    for a in range(survey.first, survey.end):
        _mix(row, 1.0, alive[a], amounts[a])
        total += amounts[a]
    _mix(row, precision / total, row, 0.0)
    while k >= 0:
        row[int(surveys[k].log_q_number)] += indices[k].share * precision
        k = surveys[k].next_part
    return precision


@compiled_inside
def _sample(tape: Tape, y: int, sampler: int, met: Floats, rows: Floats, precisions: Floats, mean: Floats) -> None:
    """The log of each age's share is seen with the precision of the fish that are expected at it."""
    sample, tallies = tape.samples[0, y, sampler], tape.tallies[0, y, sampler]
    if sample.size > 0:
        start, total = 1 + tape.surveys.shape[1], 0.0
        start += sampler * len(met) % (len(rows) - start)
        for a in range(sample.oldest + 1):
            _mix(mean, 1.0 if a else 0.0, met[a], tallies[a].expected)
            total += tallies[a].expected
        for a in range(sample.oldest + 1):
            fish = sample.size * tallies[a].expected / total
            precisions[start + a] += fish
            _mix(rows[start + a], 1.0, met[a], fish)
            _mix(rows[start + a], 1.0, mean, -fish / total)


@compiled_inside
def _select(tape: Tape, y: int, fleet: int, alive: Floats, met: Floats) -> None:
    season, steps = tape.seasons[0, y, fleet], tape.steps[0, fleet]
    gear, picks = tape.gears[0, fleet, season.block], tape.picks[0, season.pattern, fleet, MATURE]
    slope = math.exp(gear.log_slope)
    for a in range(len(alive)):
        _mix(met[a], 0.0, alive[a], 1.0)
        if gear.form == FREE:
            for older in range(a, len(alive)):
                met[a, int(steps[0, older].selectivity_step_number)] -= 1
            for later in range(1, season.block + 1):
                met[a, int(steps[later, a].selectivity_step_number)] += 1
        elif gear.form != FLAT:
            rise = slope * (1 - picks[a].logistic)
            met[a, int(gear.midpoint_number)] -= rise
            met[a, int(gear.log_slope_number)] += rise * (picks[a].size - gear.midpoint)


@compiled_inside
def _fish(tape: Tape, y: int, fleet: int, alive: Floats, met: Floats, f_tangent: Floats) -> None:
    """The catch is given, so F falls as the fish that the fleet meets rise."""
    season = tape.seasons[0, y, fleet]
    stages, picks = tape.stages[0, y, tape.gears[0, fleet, 0].period], tape.picks[0, season.pattern, fleet]
    if season.f > 0:
        catch_by_f_t = 0.0
        for j in range(len(stages)):
            for a in range(len(met)):
                stage, selectivity = stages[j, a], picks[j, a].selectivity
                selected_t = stage.alive_t * selectivity
                _mix(f_tangent, 1.0 if j + a else 0.0, met[a], -selected_t * stage.dying_per_z)
                catch_by_f_t += selected_t * (stage.dying_per_z + season.f * selectivity * stage.dying_slope)
        f_tangent[int(season.log_catch_number)] += season.taken_t / season.f
        for a in range(len(alive)):
            f = season.f * picks[MATURE, a].selectivity
            _mix(alive[a], 1 + f, met[a], -f)
            _mix(alive[a], 1.0, f_tangent, -f / catch_by_f_t)


@compiled_inside
def _age(tape: Tape, y: int, numbers: Floats, alive: Floats) -> None:
    """Those that no fleet could catch have met only M."""
    cells, end = tape.cells[0, y], tape.stages[0, y, -1, MATURE]
    for a in range(len(cells)):
        fished = 1.0 if len(tape.turns) and tape.gears[0, 0, 0].catches_all else end[a].alive / cells[a].survivors
        numbers[a, int(tape.years[0, y].log_m_number)] -= cells[a].mortality
        _mix(alive[a], fished, numbers[a], 1 - fished)
    for a in range(1, len(cells)):
        _mix(numbers[a], 0.0, alive[a - 1], 1.0)
    staying = cells[-1].survivors / (cells[-1].survivors + cells[-2].survivors)
    _mix(numbers[-1], 1 - staying, alive[-1], staying)
