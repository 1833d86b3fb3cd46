"""Natural mortality, and the unfished stock that it implies. Each function has its reverse below it."""

import math

from herring_common.compiling import compiled
from mse.assessments.catch_at_age.tape import Record, Records

# The operating model keeps M within the same limits.
LOWEST_M, HIGHEST_M = 1e-9, 20.0


@compiled
def set_rates(stock: Record, years: Records, ages: Records) -> None:
    """The yearly rates, with the priors on their steps and on their mean. The forecast year keeps the last.

    An estimated density-dependent M is stated at a typical biomass, where the data fix it, and not at B0, which they
    may hardly fix. That only changes coordinates, with a Jacobian of 1, but it straightens a curved ridge.
    """
    last = len(years) - 1
    to_unfished = stock.strength * (stock.typical_t * math.exp(-stock.log_b0) - 1) if stock.m_is_typical else 0.0
    total, cost, share = 0.0, 0.0, stock.m_prior_share
    for y in range(last):
        years[y].rate = math.exp(years[y].log_m + to_unfished)
        total += years[y].rate
        if y > 0:
            step = (years[y].log_m - years[y - 1].log_m) / stock.walk_sd
            cost += step * step / 2
            years[y].d_log_m += share * step / stock.walk_sd
            years[y - 1].d_log_m -= share * step / stock.walk_sd
    years[last].rate = years[last - 1].rate
    stock.mean_rate = total / last
    # The prior is on M itself and the parameters are logs, hence the Jacobian.
    distance = (stock.mean_rate - stock.usual_m) / stock.usual_m_sd
    stock.mortality_cost = share * (cost + distance * distance / 2 - math.log(stock.mean_rate))
    stock.d_mean_rate = share * (distance / stock.usual_m_sd - 1 / stock.mean_rate)
    for a in range(len(ages)):
        ages[a].m_factor = math.exp(stock.m_age_slope * ages[a].from_middle)


@compiled
def reverse_rates(stock: Record, years: Records) -> None:
    d_to_unfished = 0.0
    for y in range(len(years) - 1):
        years[y].d_log_m += stock.d_mean_rate * years[y].rate / (len(years) - 1)
        d_to_unfished += years[y].d_log_m
    if stock.m_is_typical:
        depletion = stock.typical_t / stock.b0_t
        stock.d_strength += d_to_unfished * (depletion - 1)
        stock.d_log_b0 -= d_to_unfished * stock.strength * depletion


@compiled
def set_mortality(stock: Record, year: Record, cells: Records, ages: Records) -> None:
    """M = max(floor, rate × exp(strength × (1 − D / D0))) at the crowded ages, and `rate` at the others."""
    if stock.crowded_from < len(cells):
        year.crowd_t = 0.0
        for a in range(stock.crowded_from, len(cells)):
            year.crowd_t += cells[a].numbers * cells[a].weight_g
        rate = year.rate * math.exp(stock.strength * (1 - year.crowd_t / stock.unfished_crowd_t))
        floor = year.rate / 2 if math.isnan(stock.floor) else stock.floor
        if not stock.keeps_floor:
            year.at_floor = rate < floor
        year.crowded_rate = floor if year.at_floor else rate
    last = survival = early_survival = -1.0
    for a in range(len(cells)):
        m = (year.crowded_rate if a >= stock.crowded_from else year.rate) * ages[a].m_factor
        m = min(max(m, LOWEST_M), HIGHEST_M)
        if m != last:
            last, survival, early_survival = m, math.exp(-m), math.exp(-stock.unclaimed_share * m)
        cell = cells[a]
        cell.mortality, cell.survival, cell.early_survival, cell.d_mortality = m, survival, early_survival, 0.0


@compiled
def reverse_mortality(stock: Record, year: Record, cells: Records, ages: Records) -> None:
    d_log_rate = d_log_crowded = d_slope = 0.0
    for a in range(len(cells)):
        m = cells[a].mortality
        d_log_m = cells[a].d_mortality * m if LOWEST_M < m < HIGHEST_M else 0.0
        d_slope += d_log_m * ages[a].from_middle
        if a >= stock.crowded_from:
            d_log_crowded += d_log_m
        else:
            d_log_rate += d_log_m
    stock.d_m_age_slope += d_slope
    year.d_log_m += d_log_rate + (0.0 if year.at_floor and not math.isnan(stock.floor) else d_log_crowded)
    if stock.crowded_from < len(cells) and not year.at_floor:
        crowding = year.crowd_t / stock.unfished_crowd_t
        stock.d_strength += d_log_crowded * (1 - crowding)
        d_crowd_t = -d_log_crowded * stock.strength / stock.unfished_crowd_t
        stock.d_unfished_crowd_t -= d_crowd_t * crowding
        for a in range(stock.crowded_from, len(cells)):
            cells[a].d_numbers += d_crowd_t * cells[a].weight_g


@compiled
def spawning_per_recruit_g(cells: Records, unfished: Records) -> float:
    """S = Σ weight × maturity × l × exp(−M), at the M of `cells`, with the plus group counted once in l."""
    alive, total_g = 1.0, 0.0
    for a in range(len(cells)):
        cell = cells[a]
        cell.per_recruit = alive if a < len(cells) - 1 else alive / (1 - cell.survival)
        cell.d_per_recruit = 0.0
        total_g += unfished[a].weight_g * unfished[a].maturity * cell.per_recruit * cell.survival
        alive *= cell.survival
    return total_g


@compiled
def reverse_spawning_per_recruit(cells: Records, unfished: Records, d_total_g: float) -> None:
    d_log_older = 0.0
    for a in range(len(cells) - 1, -1, -1):
        cell = cells[a]
        d_maturity = d_total_g * unfished[a].weight_g * cell.per_recruit * cell.survival
        d_log_spawners = d_maturity * unfished[a].maturity
        d_log_alive = d_log_spawners + cell.d_per_recruit * cell.per_recruit
        unfished[a].d_maturity += d_maturity
        cell.d_mortality -= d_log_spawners + d_log_older
        if a == len(cells) - 1:
            cell.d_mortality -= d_log_alive * cell.survival / (1 - cell.survival)
        d_log_older += d_log_alive


@compiled
def set_unfished(stock: Record, unfished: Records, ages: Records) -> None:
    """R0 = B0 / S0, and D0, at the mean of the yearly rates."""
    for a in range(len(ages)):
        cell = unfished[a]
        cell.mortality = stock.mean_rate * ages[a].m_factor
        cell.survival, cell.d_mortality = math.exp(-cell.mortality), 0.0
    stock.b0_t = math.exp(stock.log_b0)
    stock.per_recruit_g = spawning_per_recruit_g(unfished, unfished)
    stock.log_r0 = stock.log_b0 - math.log(stock.per_recruit_g)
    stock.unfished_crowd_t = stock.d_unfished_crowd_t = stock.d_log_r0 = 0.0
    for a in range(stock.crowded_from, len(ages)):
        stock.unfished_crowd_t += stock.b0_t / stock.per_recruit_g * unfished[a].per_recruit * unfished[a].weight_g


@compiled
def reverse_unfished(stock: Record, unfished: Records, ages: Records) -> None:
    for a in range(stock.crowded_from, len(ages)):
        unfished[a].d_per_recruit = stock.d_unfished_crowd_t * stock.b0_t / stock.per_recruit_g * unfished[a].weight_g
    d_log_r0 = stock.d_log_r0 + stock.d_unfished_crowd_t * stock.unfished_crowd_t
    stock.d_log_b0 += d_log_r0
    reverse_spawning_per_recruit(unfished, unfished, -d_log_r0 / stock.per_recruit_g)
    for a in range(len(ages)):
        stock.d_mean_rate += unfished[a].d_mortality * ages[a].m_factor
        stock.d_m_age_slope += unfished[a].d_mortality * unfished[a].mortality * ages[a].from_middle
