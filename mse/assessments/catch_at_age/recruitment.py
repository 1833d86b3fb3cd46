"""The stock-recruit curves. Recruits are parameters; their distance from the curve is a cost."""

import math

from herring_common.compiling import compiled
from mse.assessments.catch_at_age.mortality import reverse_spawning_per_recruit, spawning_per_recruit_g
from mse.assessments.catch_at_age.tape import Record, Records

BEVERTON_HOLT, RICKER, ADJUSTED_BEVERTON_HOLT = 0, 1, 2


@compiled
def curve(stock: Record, depletion: float) -> tuple[float, float, float]:
    """log(R / R0), and its derivatives by log depletion and by steepness."""
    h, d = stock.steepness, depletion
    if stock.curve == RICKER:
        compensation = 1.25 * math.log(5 * h)
        return math.log(d) + compensation * (1 - d), 1 - compensation * d, 1.25 * (1 - d) / h
    below = 1 - h + (5 * h - 1) * d
    return math.log(4 * h * d / below), (1 - h) / below, 1 / h - (5 * d - 1) / below


@compiled
def deviation_cost(stock: Record, log_ratio: float, sd: float) -> float:
    """Charge for one year class, lognormal with mean 1 about its expectation. Gives the cost's derivative."""
    deviation = log_ratio / sd + sd / 2
    stock.recruitment_cost += deviation * deviation / 2
    return deviation / sd


@compiled
def score_recruits(stock: Record, years: Records, cells: Records, unfished: Records) -> None:
    """Year classes spawned before the data begin are expected at R0. The forecast year's is not scored."""
    if stock.curve == RICKER:
        stock.steepness = d_scaled = math.exp(stock.scaled_steepness)
    else:
        share = 1 / (1 + math.exp(-stock.scaled_steepness))
        stock.steepness, d_scaled = 0.2 + 0.8 * share, 0.8 * share * (1 - share)
    for y in range(len(years)):
        year, spawned = years[y], y - stock.recruitment_lag
        year.log_expected_recruits = stock.log_r0
        by_depletion = by_steepness = 0.0
        adjusted = spawned >= 0 and stock.curve == ADJUSTED_BEVERTON_HOLT
        if adjusted:  # R0 × S0 / S = B0 / S
            year.per_recruit_g = spawning_per_recruit_g(cells[spawned], unfished)
            year.log_expected_recruits = stock.log_b0 - math.log(year.per_recruit_g)
        if spawned >= 0:
            log_share, by_depletion, by_steepness = curve(stock, years[spawned].spawning_t / stock.b0_t)
            year.log_expected_recruits += log_share
        if y == len(years) - 1:
            break

        slope = deviation_cost(stock, year.log_recruits - year.log_expected_recruits, stock.recruitment_sd)
        year.d_log_recruits += slope
        stock.d_scaled_steepness -= slope * by_steepness * d_scaled
        stock.d_log_b0 += slope * by_depletion
        if spawned >= 0:
            years[spawned].d_spawning_t -= slope * by_depletion / years[spawned].spawning_t
        if adjusted:
            stock.d_log_b0 -= slope
            reverse_spawning_per_recruit(cells[spawned], unfished, slope / year.per_recruit_g)
        else:
            stock.d_log_r0 -= slope


@compiled
def score_first_numbers(stock: Record, cells: Records, ages: Records) -> None:
    """The first year's older fish are expected at R0, less that year's M and an early F on the mature."""
    early_f, plus = math.exp(stock.log_early_f), len(cells) - 1
    caught = -math.expm1(-early_f)
    plus_survival = cells[plus].survival * (1 - cells[plus].maturity * caught)
    log_expected = stock.log_r0
    for a in range(1, plus + 1):
        log_expected += math.log1p(-cells[a - 1].maturity * caught) - cells[a - 1].mortality
        if a == plus:
            log_expected -= math.log1p(-plus_survival)
        sd = stock.plus_group_sd if a == plus else stock.recruitment_sd
        ages[a].d_log_first_numbers = deviation_cost(stock, ages[a].log_first_numbers - log_expected, sd)

    d_log_older = 0.0
    for a in range(plus, -1, -1):
        d_log_survival = d_log_older
        if a == plus:
            d_log_survival = -ages[a].d_log_first_numbers * plus_survival / (1 - plus_survival)
        d_removed = -d_log_survival / (1 - cells[a].maturity * caught)
        cells[a].d_mortality -= d_log_survival
        cells[a].d_maturity += d_removed * caught
        stock.d_log_early_f += d_removed * cells[a].maturity * (1 - caught) * early_f
        if a > 0:
            d_log_older -= ages[a].d_log_first_numbers
    stock.d_log_r0 += d_log_older
