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
def set_steepness(stock: Record) -> None:
    if stock.curve == RICKER:
        stock.steepness = stock.steepness_slope = math.exp(stock.scaled_steepness)
    else:
        share = 1 / (1 + math.exp(-stock.scaled_steepness))
        stock.steepness, stock.steepness_slope = 0.2 + 0.8 * share, 0.8 * share * (1 - share)


@compiled
def deviation_cost(stock: Record, log_ratio: float, sd: float, by_depletion: float, by_steepness: float) -> float:
    """Charge for one year class, lognormal with mean 1 about the curve. Gives the derivative by its log size."""
    deviation = log_ratio / sd + sd / 2
    stock.recruitment_cost += deviation * deviation / 2
    slope = deviation / sd
    stock.d_scaled_steepness -= slope * by_steepness * stock.steepness_slope
    stock.d_log_b0 += slope * by_depletion
    return slope


@compiled
def score_recruits(stock: Record, years: Records, cells: Records, unfished: Records, ages: Records) -> None:
    """The forecast year's are not scored. The curve is adjusted for M only in the years of the data."""
    for y in range(len(years)):
        year, spawned = years[y], y - stock.recruitment_lag
        early = ages[min(max(-spawned, 1), len(ages) - 1)]
        spawning_t = years[spawned].spawning_t if spawned >= 0 else early.early_spawning_t
        log_share, by_depletion, by_steepness = curve(stock, spawning_t / stock.b0_t)
        year.log_expected_recruits = stock.log_r0 + log_share
        adjusted = spawned >= 0 and stock.curve == ADJUSTED_BEVERTON_HOLT
        if adjusted:  # R0 × S0 / S = B0 / S
            year.per_recruit_g = spawning_per_recruit_g(cells[spawned], unfished)
            year.log_expected_recruits = stock.log_b0 - math.log(year.per_recruit_g) + log_share
        if y == len(years) - 1:
            break

        log_ratio = year.log_recruits - year.log_expected_recruits
        slope = deviation_cost(stock, log_ratio, stock.recruitment_sd, by_depletion, by_steepness)
        year.d_log_recruits += slope
        if spawned >= 0:
            years[spawned].d_spawning_t -= slope * by_depletion / spawning_t
        else:
            early.d_early_spawning_t -= slope * by_depletion / spawning_t
        if adjusted:
            stock.d_log_b0 -= slope
            reverse_spawning_per_recruit(cells[spawned], unfished, slope / year.per_recruit_g)
        else:
            stock.d_log_r0 -= slope


@compiled
def score_early_recruits(stock: Record, ages: Records) -> None:
    """Those of the first year's older fish. The plus group's, with which the stock starts, are expected at R0."""
    plus = len(ages) - 1
    for a in range(1, plus + 1):
        early = ages[min(a + stock.recruitment_lag, plus)]
        log_share, by_depletion, by_steepness, sd = 0.0, 0.0, 0.0, stock.plus_group_sd
        if a < plus:
            log_share, by_depletion, by_steepness = curve(stock, early.early_spawning_t / stock.b0_t)
            sd = stock.recruitment_sd
        log_ratio = math.log(ages[a].early_recruits) - stock.log_r0 - log_share
        slope = deviation_cost(stock, log_ratio, sd, by_depletion, by_steepness)
        ages[a].d_log_early_recruits += slope
        early.d_early_spawning_t -= slope * by_depletion / early.early_spawning_t
        stock.d_log_r0 -= slope
