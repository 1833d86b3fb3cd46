"""The years of the stocks (Haist and Schweigert 2009, Appendix I). Each function has its reverse below it.

A `Row` has all the ages, so its arithmetic is that of each age, and `total` is the Σ over them.
"""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.lane_math import exp
from mse.assessments.catch_at_age.lanes import Lanes, of_older, of_younger, positions, total, where
from mse.assessments.catch_at_age.tape import IMMATURE, MATURE, Record, Records, Row, Rows


@compiled_inside
def set_availability(stock: Record, cells: Records, unfished: Records, ages: Records, shifts: Records) -> None:
    """Estimated availability takes the place of maturity at the youngest ages (Schweigert 2000, section 3)."""
    for a in range(len(ages)):
        unfished[a].d_maturity = 0.0
    for a in range(stock.available_ages):
        unfished[a].maturity = 1 / (1 + math.exp(-ages[a].logit_availability))
        for y in range(len(cells)):
            cells[y, a].maturity = unfished[a].maturity
            if a < shifts.shape[1]:
                cells[y, a].maturity = 1 / (1 + math.exp(-ages[a].logit_availability - shifts[y, a].availability_shift))


@compiled_inside
def reverse_availability(stock: Record, cells: Records, unfished: Records, ages: Records, shifts: Records) -> None:
    for a in range(stock.available_ages):
        ages[a].d_logit_availability += unfished[a].d_maturity * unfished[a].maturity * (1 - unfished[a].maturity)
        for y in range(len(cells) - 1):
            d_logit = cells[y, a].d_maturity * cells[y, a].maturity * (1 - cells[y, a].maturity)
            ages[a].d_logit_availability += d_logit
            if a < shifts.shape[1]:
                shifts[y, a].d_availability_shift += d_logit


@compiled_inside
def recruit(year: Record, cell: Row) -> None:
    """The parameter is log recruits + log(biomass of the older fish).

    That only changes coordinates, with a Jacobian of 1, so the posterior is the same. With plain log recruits a small
    change in an early year can grow for decades, since more fish mean a lower F and a lower density-dependent M.
    """
    year.older_t = older_biomass_t(cell)
    year.log_recruits, year.d_log_recruits = year.steered_recruits - math.log(year.older_t), 0.0
    cell.numbers = where(positions(cell.numbers) == 0, math.exp(year.steered_recruits) / year.older_t, cell.numbers)


@compiled_inside
def reverse_recruit(year: Record, cell: Row) -> None:
    year.d_steered_recruits = year.d_log_recruits + cell.d_numbers[0] * cell.numbers[0]
    cell.d_numbers -= where(positions(cell.numbers) > 0, year.d_steered_recruits / year.older_t * cell.weight_g, 0.0)


@compiled_inside
def older_biomass_t(cell: Row) -> float:
    return total(where(positions(cell.numbers) > 0, cell.numbers * cell.weight_g, 0.0))


@compiled_inside
def open_year(cell: Row, shoals: Rows, start: Rows) -> None:
    """The fish of each age are mature or immature for the whole year."""
    for j in range(len(shoals)):
        start[j].alive = cell.numbers * (cell.maturity if j == MATURE else 1 - cell.maturity)
        shoals[j].mortality, shoals[j].catch_weight_g = cell.mortality, cell.catch_weight_g
        start[j].d_alive = shoals[j].d_mortality = cell.d_maturity = 0.0


@compiled_inside
def reverse_open_year(cell: Row, shoals: Rows, start: Rows) -> None:
    for j in range(len(shoals)):
        cell.d_numbers += start[j].d_alive * (cell.maturity if j == MATURE else 1 - cell.maturity)
        cell.d_maturity += start[j].d_alive * (cell.numbers if j == MATURE else -cell.numbers)
        cell.d_mortality += shoals[j].d_mortality


@compiled_inside
def present(stage: Row, fraction: float) -> Lanes:
    """N × exp(−Z × fraction): the fish alive when this much of a period has gone."""
    return stage.alive if fraction == 0 else stage.alive * exp(-fraction * stage.z)


@compiled_inside
def reverse_present(stage: Row, fraction: float, d_present: Lanes) -> None:
    if fraction > 0:
        d_present *= exp(-fraction * stage.z)
        stage.d_z -= d_present * stage.alive * fraction
    stage.d_alive += d_present


@compiled_inside
def spawn(stock: Record, year: Record, cell: Row, stages: Rows) -> None:
    """The mature fish that are alive at the spawning time."""
    spawners = present(stages[stock.spawning_period, MATURE], stock.spawning_fraction)
    year.spawning_t, year.d_spawning_t = total(spawners * cell.weight_g), 0.0


@compiled_inside
def reverse_spawn(stock: Record, year: Record, cell: Row, stages: Rows) -> None:
    reverse_present(stages[stock.spawning_period, MATURE], stock.spawning_fraction, year.d_spawning_t * cell.weight_g)


@compiled_inside
def close_year(cell: Row, end: Rows) -> None:
    """Immature fish that nothing meets need not be followed: they suffer the whole M."""
    immature = end[IMMATURE].alive if len(end) > IMMATURE else cell.numbers * (1 - cell.maturity) * cell.survival
    cell.survivors, cell.d_survivors = end[MATURE].alive + immature, 0.0


@compiled_inside
def reverse_close_year(cell: Row, end: Rows) -> None:
    end[MATURE].d_alive += cell.d_survivors
    if len(end) > IMMATURE:
        end[IMMATURE].d_alive += cell.d_survivors
        cell.d_numbers = 0.0
    else:
        d_immature = cell.d_survivors * cell.survival
        cell.d_numbers = d_immature * (1 - cell.maturity)
        cell.d_maturity -= d_immature * cell.numbers
        cell.d_mortality -= d_immature * cell.numbers * (1 - cell.maturity)


@compiled_inside
def set_routes(routes: Records) -> None:
    """Each row of the movement matrix is in proportion to its odds."""
    for origin in range(len(routes)):
        all_odds = 0.0
        for target in range(len(routes)):
            all_odds += math.exp(routes[origin, target].log_odds)
        for target in range(len(routes)):
            route = routes[origin, target]
            route.share, route.d_share = math.exp(route.log_odds) / all_odds, 0.0


@compiled_inside
def reverse_routes(routes: Records) -> None:
    for origin in range(len(routes)):
        mean = 0.0
        for target in range(len(routes)):
            mean += routes[origin, target].share * routes[origin, target].d_share
        for target in range(len(routes)):
            route = routes[origin, target]
            route.d_log_odds += route.share * (route.d_share - mean)


@compiled_inside
def move_and_age(cells: Rows, routes: Records, y: int, plus: int) -> None:
    """N'(r) = Σ over s of matrix(s, r) × N(s), a year older, from year `y` to the next."""
    for target in range(len(cells)):
        arriving = routes[0, target].share * cells[0, y].survivors
        for origin in range(1, len(cells)):
            arriving += routes[origin, target].share * cells[origin, y].survivors
        cells[target, y + 1].numbers = a_year_older(arriving, plus)


@compiled_inside
def reverse_move_and_age(cells: Rows, routes: Records, y: int, plus: int) -> None:
    for target in range(len(cells)):
        d_arriving = reverse_a_year_older(cells[target, y + 1].d_numbers, plus)
        for origin in range(len(cells)):
            cells[origin, y].d_survivors += d_arriving * routes[origin, target].share
            routes[origin, target].d_share += total(d_arriving * cells[origin, y].survivors)


@compiled_inside
def a_year_older(fish: Lanes, plus: int) -> Lanes:
    """The plus group keeps its own too."""
    age = positions(fish)
    return where(age <= plus, of_younger(fish), 0.0) + where(age == plus, fish, 0.0)


@compiled_inside
def reverse_a_year_older(d_older: Lanes, plus: int) -> Lanes:
    age = positions(d_older)
    return where(age < plus, of_older(d_older), where(age == plus, d_older, 0.0))
