"""The years of the stocks (Haist and Schweigert 2009, Appendix I). Each function has its reverse below it."""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.tape import Record, Records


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
def recruit(year: Record, cells: Records) -> None:
    """The parameter is log recruits + log(biomass of the older fish).

    That only changes coordinates, with a Jacobian of 1, so the posterior is the same. With plain log recruits a small
    change in an early year can grow for decades, since more fish mean a lower F and a lower density-dependent M.
    """
    year.older_t = older_biomass_t(cells)
    year.log_recruits, year.d_log_recruits = year.steered_recruits - math.log(year.older_t), 0.0
    cells[0].numbers = math.exp(year.log_recruits)


@compiled_inside
def reverse_recruit(year: Record, cells: Records) -> None:
    year.d_steered_recruits = year.d_log_recruits + cells[0].d_numbers * cells[0].numbers
    d_older_t = -year.d_steered_recruits / year.older_t
    for a in range(1, len(cells)):
        cells[a].d_numbers += d_older_t * cells[a].weight_g


@compiled_inside
def older_biomass_t(cells: Records) -> float:
    total_t = 0.0
    for a in range(1, len(cells)):
        total_t += cells[a].numbers * cells[a].weight_g
    return total_t


@compiled_inside
def open_year(cells: Records, shoals: Records, start: Records) -> None:
    """The fish of each age are mature or immature for the whole year."""
    for j in range(len(shoals)):
        cell = cells[age_of(j, len(cells))]
        start[j].alive = cell.numbers * (cell.maturity if j < len(cells) else 1 - cell.maturity)
        shoals[j].mortality, shoals[j].catch_weight_g = cell.mortality, cell.catch_weight_g
        start[j].d_alive = shoals[j].d_mortality = cell.d_maturity = 0.0


@compiled_inside
def reverse_open_year(cells: Records, shoals: Records, start: Records) -> None:
    for j in range(len(shoals)):
        cell, is_mature = cells[age_of(j, len(cells))], j < len(cells)
        cell.d_numbers += start[j].d_alive * (cell.maturity if is_mature else 1 - cell.maturity)
        cell.d_maturity += start[j].d_alive * (cell.numbers if is_mature else -cell.numbers)
        cell.d_mortality += shoals[j].d_mortality


@compiled_inside
def age_of(shoal: int, ages: int) -> int:
    return shoal if shoal < ages else shoal - ages


@compiled_inside
def present(stage: Record, fraction: float) -> float:
    """N × exp(−Z × fraction): the fish alive when this much of a period has gone."""
    return stage.alive if fraction == 0 else stage.alive * math.exp(-fraction * stage.z)


@compiled_inside
def reverse_present(stage: Record, fraction: float, d_present: float) -> None:
    if fraction > 0:
        d_present *= math.exp(-fraction * stage.z)
        stage.d_z -= d_present * stage.alive * fraction
    stage.d_alive += d_present


@compiled_inside
def spawn(stock: Record, year: Record, cells: Records, stages: Records) -> None:
    """The mature fish that are alive at the spawning time."""
    spawning_t = 0.0
    for a in range(len(cells)):
        spawning_t += present(stages[stock.spawning_period, a], stock.spawning_fraction) * cells[a].weight_g
    year.spawning_t, year.d_spawning_t = spawning_t, 0.0


@compiled_inside
def reverse_spawn(stock: Record, year: Record, cells: Records, stages: Records) -> None:
    for a in range(len(cells)):
        d_spawners = year.d_spawning_t * cells[a].weight_g
        reverse_present(stages[stock.spawning_period, a], stock.spawning_fraction, d_spawners)


@compiled_inside
def close_year(cells: Records, end: Records) -> None:
    """Immature fish that nothing meets need not be followed: they suffer the whole M."""
    for a in range(len(cells)):
        cell, j = cells[a], len(cells) + a
        immature = end[j].alive if j < len(end) else cell.numbers * (1 - cell.maturity) * cell.survival
        cell.survivors, cell.d_survivors = end[a].alive + immature, 0.0


@compiled_inside
def reverse_close_year(cells: Records, end: Records) -> None:
    for a in range(len(cells)):
        cell, j = cells[a], len(cells) + a
        end[a].d_alive += cell.d_survivors
        if j < len(end):
            end[j].d_alive += cell.d_survivors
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
        total = 0.0
        for target in range(len(routes)):
            total += math.exp(routes[origin, target].log_odds)
        for target in range(len(routes)):
            route = routes[origin, target]
            route.share, route.d_share = math.exp(route.log_odds) / total, 0.0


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
def move_and_age(cells: Records, routes: Records, y: int) -> None:
    """N'(r) = Σ over s of matrix(s, r) × N(s), a year older, from year `y` to the next."""
    plus = cells.shape[2] - 1
    for target in range(len(cells)):
        cells[target, y + 1, 0].numbers = 0.0
        for a in range(plus + 1):
            arriving = 0.0
            for origin in range(len(cells)):
                arriving += routes[origin, target].share * cells[origin, y, a].survivors
            if a < plus:
                cells[target, y + 1, a + 1].numbers = arriving
            else:
                cells[target, y + 1, plus].numbers += arriving


@compiled_inside
def reverse_move_and_age(cells: Records, routes: Records, y: int) -> None:
    plus = cells.shape[2] - 1
    for origin in range(len(cells)):
        for target in range(len(cells)):
            share, d_share = routes[origin, target].share, 0.0
            for a in range(plus + 1):
                d_arriving = cells[target, y + 1, min(a + 1, plus)].d_numbers
                cells[origin, y, a].d_survivors += d_arriving * share
                d_share += d_arriving * cells[origin, y, a].survivors
            routes[origin, target].d_share += d_share
