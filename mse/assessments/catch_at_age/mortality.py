"""Natural mortality, and the unfished stock that it implies. Each function has its reverse below it."""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.lane_math import exp
from mse.assessments.catch_at_age.lanes import positions, total, where
from mse.assessments.catch_at_age.tape import Record, Records, Row

# The operating model keeps M within the same limits.
LOWEST_M, HIGHEST_M = 1e-9, 20.0


@compiled_inside
def set_rates(stock: Record, years: Records, m_shape: Row) -> None:
    """The yearly rates, with the priors on their steps and on their mean. The forecast year keeps the last.

    An estimated density-dependent M is stated at a typical biomass, where the data fix it, and not at B0, which they
    may hardly fix. That only changes coordinates, with a Jacobian of 1, but it straightens a curved ridge.
    """
    last = len(years) - 1
    stock.unfished_excess = 0.0
    if stock.is_depensatory:
        stock.strength, stock.d_strength = math.exp(stock.log_strength), 0.0
        stock.unfished_excess = math.exp(-stock.strength)
    to_unfished = stock.strength * (stock.typical_t * math.exp(-stock.log_b0) - 1) if stock.m_is_typical else 0.0
    all_rates, cost, share = 0.0, 0.0, stock.m_prior_share
    for y in range(last):
        years[y].base_rate = math.exp(years[y].log_m + to_unfished)
        years[y].rate = years[y].base_rate + stock.unfished_excess
        all_rates += years[y].base_rate
        if y > 0:
            step = (years[y].log_m - years[y - 1].log_m) / stock.walk_sd
            cost += step * step / 2
            years[y].d_log_m += share * step / stock.walk_sd
            years[y - 1].d_log_m -= share * step / stock.walk_sd
    years[last].base_rate, years[last].rate = years[last - 1].base_rate, years[last - 1].rate
    stock.mean_base_rate = all_rates / last
    stock.mean_rate = stock.mean_base_rate + stock.unfished_excess
    # The prior is on M itself and the parameters are logs, hence the Jacobian.
    distance = (stock.mean_rate - stock.usual_m) / stock.usual_m_sd
    stock.mortality_cost = share * (cost + distance * distance / 2 - math.log(stock.mean_base_rate))
    stock.d_mean_rate, stock.d_mean_base_rate = share * distance / stock.usual_m_sd, -share / stock.mean_base_rate
    m_shape.factor = m_shape.multiplier * exp(stock.m_age_slope * m_shape.from_middle)


@compiled_inside
def reverse_rates(stock: Record, years: Records) -> None:
    d_to_unfished = 0.0
    for y in range(len(years) - 1):
        years[y].d_log_m += (stock.d_mean_rate + stock.d_mean_base_rate) * years[y].base_rate / (len(years) - 1)
        d_to_unfished += years[y].d_log_m
    if stock.is_depensatory:
        stock.d_log_strength += (stock.d_strength - stock.d_mean_rate * stock.unfished_excess) * stock.strength
    if stock.m_is_typical:
        depletion = stock.typical_t / stock.b0_t
        stock.d_strength += d_to_unfished * (depletion - 1)
        stock.d_log_b0 -= d_to_unfished * stock.strength * depletion


@compiled_inside
def set_mortality(stock: Record, year: Record, cell: Row, m_shape: Row) -> None:
    """M is the year's rate, times the age's factor, times what the data give. Crowded ages have their own rate."""
    m = year.rate * m_shape.factor * cell.given_m
    if stock.crowded_from <= stock.plus:
        _set_crowded_rate(stock, year, cell)
        m = where(positions(m) >= stock.crowded_from, year.crowded_rate * m_shape.factor * cell.given_m, m)
    m = where(m < LOWEST_M, LOWEST_M, where(m > HIGHEST_M, HIGHEST_M, m))
    cell.mortality, cell.survival, cell.d_mortality = m, exp(-m), 0.0
    cell.to_spawning = cell.survival if stock.spawning_time == 1 else exp(-stock.spawning_time * m)


@compiled_inside
def reverse_mortality(stock: Record, year: Record, cell: Row, m_shape: Row) -> None:
    m = cell.mortality
    d_log_m = where(m > LOWEST_M, where(m < HIGHEST_M, cell.d_mortality * m, 0.0), 0.0)
    is_crowded = positions(m) >= stock.crowded_from
    d_log_rate = total(where(is_crowded, 0.0, d_log_m))
    stock.d_m_age_slope += total(d_log_m * m_shape.from_middle)
    year.d_log_m += d_log_rate * year.base_rate / year.rate
    stock.d_strength -= d_log_rate * stock.unfished_excess / year.rate
    if stock.crowded_from <= stock.plus:
        _reverse_crowded_rate(stock, year, cell, total(where(is_crowded, d_log_m, 0.0)))


@compiled_inside
def _set_crowded_rate(stock: Record, year: Record, cell: Row) -> None:
    """max(floor, rate × exp(strength × (1 − D / D0))), or if depensatory, base rate + exp(−strength × D / D0)."""
    year.crowd_t = total(where(positions(cell.numbers) >= stock.crowded_from, cell.numbers * cell.weight_g, 0.0))
    crowding = year.crowd_t / stock.unfished_crowd_t
    if stock.is_depensatory:
        year.crowded_rate = year.base_rate + math.exp(-stock.strength * crowding)
    else:
        rate = year.rate * math.exp(stock.strength * (1 - crowding))
        floor = year.rate / 2 if math.isnan(stock.floor) else stock.floor
        if not stock.keeps_floor:
            year.at_floor = rate < floor
        year.crowded_rate = floor if year.at_floor else rate


@compiled_inside
def _reverse_crowded_rate(stock: Record, year: Record, cell: Row, d_log_rate: float) -> None:
    crowding = year.crowd_t / stock.unfished_crowd_t
    if year.at_floor:
        year.d_log_m += d_log_rate if math.isnan(stock.floor) else 0.0
        return
    if stock.is_depensatory:
        year.d_log_m += d_log_rate * year.base_rate / year.crowded_rate
        d_exponent = d_log_rate * (1 - year.base_rate / year.crowded_rate)
        stock.d_strength -= d_exponent * crowding
    else:
        year.d_log_m += d_log_rate
        d_exponent = d_log_rate
        stock.d_strength += d_exponent * (1 - crowding)
    d_crowd_t = -d_exponent * stock.strength / stock.unfished_crowd_t
    stock.d_unfished_crowd_t -= d_crowd_t * crowding
    cell.d_numbers += where(positions(cell.numbers) >= stock.crowded_from, d_crowd_t * cell.weight_g, 0.0)


@compiled_inside
def spawning_per_recruit_g(cells: Records, unfished: Records) -> float:
    """S = Σ weight × maturity × l × exp(−M × spawning time), at the M of `cells`. l counts the plus group once."""
    alive, total_g = 1.0, 0.0
    for a in range(len(cells)):
        cell = cells[a]
        cell.per_recruit = alive if a < len(cells) - 1 else alive / (1 - cell.survival)
        cell.d_per_recruit = 0.0
        total_g += unfished[a].weight_g * unfished[a].maturity * cell.per_recruit * cell.to_spawning
        alive *= cell.survival
    return total_g


@compiled_inside
def reverse_spawning_per_recruit(stock: Record, cells: Records, unfished: Records, d_total_g: float) -> None:
    d_log_older = 0.0
    for a in range(len(cells) - 1, -1, -1):
        cell = cells[a]
        d_maturity = d_total_g * unfished[a].weight_g * cell.per_recruit * cell.to_spawning
        d_log_spawners = d_maturity * unfished[a].maturity
        d_log_alive = d_log_spawners + cell.d_per_recruit * cell.per_recruit
        unfished[a].d_maturity += d_maturity
        cell.d_mortality -= stock.spawning_time * d_log_spawners + d_log_older
        if a == len(cells) - 1:
            cell.d_mortality -= d_log_alive * cell.survival / (1 - cell.survival)
        d_log_older += d_log_alive


@compiled_inside
def set_unfished(stock: Record, unfished: Records, m_shape: Records) -> None:
    """R0 = B0 / S0, and D0, at the mean of the yearly rates."""
    for a in range(len(unfished)):
        cell = unfished[a]
        cell.mortality = stock.mean_rate * m_shape[a].factor * cell.given_m
        cell.to_spawning = math.exp(-stock.spawning_time * cell.mortality)
        cell.survival, cell.d_mortality = math.exp(-cell.mortality), 0.0
    stock.b0_t = math.exp(stock.log_b0)
    stock.per_recruit_g = spawning_per_recruit_g(unfished, unfished)
    stock.log_r0 = stock.log_b0 - math.log(stock.per_recruit_g)
    stock.unfished_crowd_t = stock.d_unfished_crowd_t = stock.d_log_r0 = 0.0
    for a in range(stock.crowded_from, len(unfished)):
        stock.unfished_crowd_t += stock.b0_t / stock.per_recruit_g * unfished[a].per_recruit * unfished[a].weight_g


@compiled_inside
def reverse_unfished(stock: Record, unfished: Records, m_shape: Records) -> None:
    for a in range(stock.crowded_from, len(unfished)):
        unfished[a].d_per_recruit = stock.d_unfished_crowd_t * stock.b0_t / stock.per_recruit_g * unfished[a].weight_g
    d_log_r0 = stock.d_log_r0 + stock.d_unfished_crowd_t * stock.unfished_crowd_t
    stock.d_log_b0 += d_log_r0
    reverse_spawning_per_recruit(stock, unfished, unfished, -d_log_r0 / stock.per_recruit_g)
    for a in range(len(unfished)):
        stock.d_mean_rate += unfished[a].d_mortality * m_shape[a].factor * unfished[a].given_m
        stock.d_m_age_slope += unfished[a].d_mortality * unfished[a].mortality * m_shape[a].from_middle
