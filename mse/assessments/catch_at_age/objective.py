"""The negative log posterior and its exact gradient. This alone decides the order of events."""

import math
from typing import NamedTuple

from herring_common.arrays import Floats, Integers
from herring_common.compiling import compiled_inside, compiled_small, written_in
from mse.assessments.catch_at_age.ages import score_ages
from mse.assessments.catch_at_age.early_years import reverse_early_years, set_early_years
from mse.assessments.catch_at_age.fishing import fish, reverse_fish
from mse.assessments.catch_at_age.lanes import in_lanes, total
from mse.assessments.catch_at_age.mortality import (
    reverse_mortality,
    reverse_rates,
    reverse_unfished,
    set_mortality,
    set_rates,
    set_unfished,
)
from mse.assessments.catch_at_age.population import (
    close_year,
    move_and_age,
    older_biomass_t,
    open_year,
    recruit,
    reverse_availability,
    reverse_close_year,
    reverse_move_and_age,
    reverse_open_year,
    reverse_recruit,
    reverse_routes,
    reverse_spawn,
    set_availability,
    set_routes,
    spawn,
)
from mse.assessments.catch_at_age.recruitment import score_early_recruits, score_recruits, set_spread, set_steepness
from mse.assessments.catch_at_age.selectivity import reverse_select, select
from mse.assessments.catch_at_age.surveys import score_indices
from mse.assessments.catch_at_age.tags import score_tags
from mse.assessments.catch_at_age.tape import Tape

DERIVATIVE, PRIOR_MEAN, PRIOR_SD, NUMBER = 1, 2, 3, 4  # how far each lies beyond its parameter


class Wiring(NamedTuple):
    """Parameter `owners[i]` is copied to `slots[i]` of the tape's memory. The first slots are one for each."""

    slots: Integers
    owners: Integers
    tag_groups: int | None  # None leaves their code out, which is slow to compile


@compiled_small
def evaluate(tape: Tape, wiring: Wiring, x: Floats, gradient: Floats) -> float:
    """The objective at `x`; infinite where it cannot be computed. Fills `gradient` and the tape."""
    memory, slots, owners = tape.memory, wiring.slots, wiring.owners
    for i in range(len(slots)):
        memory[slots[i]], memory[slots[i] + DERIVATIVE] = x[owners[i]], 0.0
    _live(tape)
    objective = _score(tape)
    _score_any_tags(tape, wiring.tag_groups)
    _reverse(tape)

    for s in range(len(tape.stocks)):
        objective += tape.stocks[s].tags_cost
    for i in range(len(x)):
        sd = memory[slots[i] + PRIOR_SD]
        distance = (x[i] - memory[slots[i] + PRIOR_MEAN]) / sd
        objective += distance * distance / 2
        gradient[i] = distance / sd
    check = objective
    for i in range(len(slots)):
        gradient[owners[i]] += memory[slots[i] + DERIVATIVE]
        check += memory[slots[i] + DERIVATIVE]
    return objective if math.isfinite(check) else math.inf


@written_in
def _live(tape: Tape) -> None:
    stocks, years, cells, ages, m_shapes = tape.stocks, tape.years, tape.cells, tape.ages, in_lanes(tape.m_shapes)
    set_routes(tape.routes)
    for s in range(len(stocks)):
        stock = stocks[s]
        stock.index_cost = stock.ages_cost = stock.catch_cost = stock.tags_cost = stock.recruitment_cost = 0.0
        set_rates(stock, years[s], m_shapes[s])
        set_steepness(stock)
        set_spread(stock)
        set_availability(stock, cells[s], tape.unfished[s], ages[s], tape.shifts[s])
        set_unfished(stock, tape.unfished[s], tape.m_shapes[s])
        for fleet in range(len(tape.turns)):
            select(tape, s, fleet)
        for a in range(1, ages.shape[1]):
            cells[s, 0, a].numbers = math.exp(ages[s, a].log_first_numbers)

    rows, shoals, all_stages = in_lanes(cells), in_lanes(tape.shoals), in_lanes(tape.stages)
    for y in range(years.shape[1] - 1):
        for s in range(len(stocks)):
            stock, year, now, stages = stocks[s], years[s, y], rows[s, y], all_stages[s, y]
            recruit(year, now)
            set_mortality(stock, year, now, m_shapes[s])
            open_year(now, shoals[s, y], stages[0])
            fish(tape, s, y)
            spawn(stock, year, now, stages)
            close_year(now, stages[-1])
        move_and_age(rows, tape.routes, y, stocks[0].plus)
    for s in range(len(stocks)):
        years[s, -1].older_t = older_biomass_t(rows[s, -1])
        set_early_years(stocks[s], cells[s, 0], tape.unfished[s], ages[s])


@written_in
def _score(tape: Tape) -> float:
    cost = 0.0
    for s in range(len(tape.stocks)):
        stock = tape.stocks[s]
        score_ages(tape, s)
        score_indices(tape, s)
        score_recruits(stock, tape.years[s], tape.cells[s], tape.unfished[s], tape.ages[s])
        score_early_recruits(stock, tape.ages[s])
        cost += stock.index_cost + stock.ages_cost + stock.catch_cost + stock.recruitment_cost + stock.mortality_cost
    return cost


@compiled_inside
def _score_any_tags(tape: Tape, groups: int | None) -> None:
    if groups is not None:
        score_tags(tape)


@written_in
def _reverse(tape: Tape) -> None:
    stocks, years, cells, ages, m_shapes = tape.stocks, tape.years, tape.cells, tape.ages, in_lanes(tape.m_shapes)
    rows, shoals, all_stages = in_lanes(cells), in_lanes(tape.shoals), in_lanes(tape.stages)
    for s in range(len(stocks)):
        reverse_early_years(stocks[s], cells[s, 0], ages[s])
    for y in range(years.shape[1] - 2, -1, -1):
        reverse_move_and_age(rows, tape.routes, y, stocks[0].plus)
        for s in range(len(stocks)):
            stock, year, now, stages = stocks[s], years[s, y], rows[s, y], all_stages[s, y]
            reverse_close_year(now, stages[-1])
            reverse_spawn(stock, year, now, stages)
            reverse_fish(tape, s, y)
            reverse_open_year(now, shoals[s, y], stages[0])
            reverse_mortality(stock, year, now, m_shapes[s])
            reverse_recruit(year, now)

    for s in range(len(stocks)):
        for a in range(1, ages.shape[1]):
            ages[s, a].d_log_first_numbers += cells[s, 0, a].d_numbers * cells[s, 0, a].numbers
        for fleet in range(len(tape.turns)):
            reverse_select(tape, s, fleet)
        reverse_unfished(stocks[s], tape.unfished[s], tape.m_shapes[s])
        reverse_availability(stocks[s], cells[s], tape.unfished[s], ages[s], tape.shifts[s])
        reverse_rates(stocks[s], years[s])
    reverse_routes(tape.routes)


@compiled_small
def forecast(tape: Tape) -> None:
    """After `evaluate`: open the year after the data, with the curve's recruits times the mean deviation."""
    last = tape.years.shape[1] - 1
    for s in range(len(tape.stocks)):
        stock, years, rows = tape.stocks[s], tape.years[s], in_lanes(tape.cells)[s]
        # The first year classes were spawned before the data, so their deviations are left out, as in projections.
        first, deviations = min(stock.recruitment_lag, last - 3), 0.0
        for y in range(first, last):
            deviations += math.exp(years[y].log_recruits - years[y].log_expected_recruits)
        stock.mean_deviation = deviations / (last - first)
        tape.cells[s, last, 0].numbers = stock.mean_deviation * math.exp(years[last].log_expected_recruits)
        set_mortality(stock, years[last], rows[last], in_lanes(tape.m_shapes)[s])
        for y in range(last + 1):
            cell = rows[y]
            years[y].prefishery_t = total(cell.numbers * cell.maturity * cell.to_spawning * cell.weight_g)
