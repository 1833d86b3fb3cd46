"""The years of the stocks (Haist and Schweigert 2009, Appendix I). Each function has its reverse below it."""

import math

from herring_common.compiling import compiled
from mse.assessments.catch_at_age.tape import Record, Records


@compiled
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


@compiled
def reverse_availability(stock: Record, cells: Records, unfished: Records, ages: Records, shifts: Records) -> None:
    for a in range(stock.available_ages):
        ages[a].d_logit_availability += unfished[a].d_maturity * unfished[a].maturity * (1 - unfished[a].maturity)
        for y in range(len(cells) - 1):
            d_logit = cells[y, a].d_maturity * cells[y, a].maturity * (1 - cells[y, a].maturity)
            ages[a].d_logit_availability += d_logit
            if a < shifts.shape[1]:
                shifts[y, a].d_availability_shift += d_logit


@compiled
def recruit(year: Record, cells: Records) -> None:
    """The parameter is log recruits + log(biomass of the older fish).

    That only changes coordinates, with a Jacobian of 1, so the posterior is the same. With plain log recruits a small
    change in an early year can grow for decades, since more fish mean a lower F and a lower density-dependent M.
    """
    year.older_t = older_biomass_t(cells)
    year.log_recruits, year.d_log_recruits = year.steered_recruits - math.log(year.older_t), 0.0
    cells[0].numbers = math.exp(year.log_recruits)


@compiled
def reverse_recruit(year: Record, cells: Records) -> None:
    year.d_steered_recruits = year.d_log_recruits + cells[0].d_numbers * cells[0].numbers
    d_older_t = -year.d_steered_recruits / year.older_t
    for a in range(1, len(cells)):
        cells[a].d_numbers += d_older_t * cells[a].weight_g


@compiled
def older_biomass_t(cells: Records) -> float:
    total_t = 0.0
    for a in range(1, len(cells)):
        total_t += cells[a].numbers * cells[a].weight_g
    return total_t


@compiled
def open_year(cells: Records) -> None:
    """The mature fish suffer the share of M that no fleet's period claims."""
    for a in range(len(cells)):
        cell = cells[a]
        cell.spawners = cell.numbers * cell.maturity * cell.early_survival
        cell.d_spawners = cell.d_maturity = 0.0


@compiled
def reverse_open_year(stock: Record, cells: Records) -> None:
    for a in range(len(cells)):
        cell = cells[a]
        d_mature = cell.d_spawners * cell.early_survival
        cell.d_numbers += d_mature * cell.maturity
        cell.d_maturity += d_mature * cell.numbers
        cell.d_mortality -= d_mature * cell.numbers * cell.maturity * stock.unclaimed_share


@compiled
def spawn(year: Record, cells: Records) -> None:
    """What the fleets left spawns. The immature fish suffer the whole M."""
    spawning_t = 0.0
    for a in range(len(cells)):
        cell = cells[a]
        spawning_t += cell.spawners * cell.weight_g
        cell.survivors = cell.spawners + cell.numbers * (1 - cell.maturity) * cell.survival
        cell.d_survivors = 0.0
    year.spawning_t, year.d_spawning_t = spawning_t, 0.0


@compiled
def reverse_spawn(year: Record, cells: Records) -> None:
    for a in range(len(cells)):
        cell = cells[a]
        d_immature = cell.d_survivors * cell.survival
        cell.d_spawners += cell.d_survivors + year.d_spawning_t * cell.weight_g
        cell.d_numbers = d_immature * (1 - cell.maturity)
        cell.d_maturity -= d_immature * cell.numbers
        cell.d_mortality -= d_immature * cell.numbers * (1 - cell.maturity)


@compiled
def set_routes(routes: Records) -> None:
    """Each row of the movement matrix is in proportion to its odds."""
    for origin in range(len(routes)):
        total = 0.0
        for target in range(len(routes)):
            total += math.exp(routes[origin, target].log_odds)
        for target in range(len(routes)):
            route = routes[origin, target]
            route.share, route.d_share = math.exp(route.log_odds) / total, 0.0


@compiled
def reverse_routes(routes: Records) -> None:
    for origin in range(len(routes)):
        mean = 0.0
        for target in range(len(routes)):
            mean += routes[origin, target].share * routes[origin, target].d_share
        for target in range(len(routes)):
            route = routes[origin, target]
            route.d_log_odds += route.share * (route.d_share - mean)


@compiled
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


@compiled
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
