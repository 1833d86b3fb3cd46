"""The stock-recruit curves. Recruits are parameters; their distance from the curve is a cost."""

import math

from herring_common.compiling import compiled, compiled_inside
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


@compiled_inside
def set_steepness(stock: Record) -> None:
    if stock.curve == RICKER:
        stock.steepness = stock.steepness_slope = math.exp(stock.scaled_steepness)
    else:
        share = 1 / (1 + math.exp(-stock.scaled_steepness))
        stock.steepness, stock.steepness_slope = 0.2 + 0.8 * share, 0.8 * share * (1 - share)


@compiled_inside
def set_spread(stock: Record) -> None:
    """The plus group sums many year classes, so it varies less than one: its lognormal has that sum's variance."""
    stock.recruitment_sd = math.exp(stock.log_recruitment_sd)
    stock.plus_group_sd = math.sqrt(math.log1p(math.expm1(stock.recruitment_sd**2) * stock.plus_group_share))


@compiled_inside
def deviation_cost(stock: Record, log_ratio: float, sd: float, information: float) -> tuple[float, float]:
    """Charge for one year class, lognormal with mean 1 about the curve. Gives the derivatives by its log and log SD.

    An estimated SD brings the normalising term, log SD, and the posterior is sampled with that. An optimum cannot be
    sought with it, since it rewards without limit an SD near 0 with every year class on the curve. There the year
    class is integrated out (Laplace), given the `information` that the samples hold on its log, and the term becomes
    log(1 + SD² × information) / 2. That is log SD for a year class that is well seen, and 0 for one that is not.
    """
    deviation = log_ratio / sd + sd / 2
    stock.recruitment_cost += deviation * deviation / 2
    by_log_sd = deviation * (sd - deviation)
    if stock.estimates_sd and stock.is_sampled:
        stock.recruitment_cost += math.log(sd)
        by_log_sd += 1
    elif stock.estimates_sd:
        seen = sd * sd * information
        stock.recruitment_cost += math.log(1 + seen) / 2
        by_log_sd += seen / (1 + seen)
    return deviation / sd, by_log_sd


@compiled_inside
def reverse_curve(stock: Record, d_log_share: float, by_depletion: float, by_steepness: float) -> float:
    """Gives the derivative by the log of the spawning biomass."""
    stock.d_scaled_steepness += d_log_share * by_steepness * stock.steepness_slope
    stock.d_log_b0 -= d_log_share * by_depletion
    return d_log_share * by_depletion


@compiled_inside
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
        slope, by_log_sd = deviation_cost(stock, log_ratio, stock.recruitment_sd, year.information)
        year.d_log_recruits += slope
        stock.d_log_recruitment_sd += by_log_sd
        d_spawning_t = reverse_curve(stock, -slope, by_depletion, by_steepness) / spawning_t
        if spawned >= 0:
            years[spawned].d_spawning_t += d_spawning_t
        else:
            early.d_early_spawning_t += d_spawning_t
        if adjusted:
            stock.d_log_b0 -= slope
            reverse_spawning_per_recruit(stock, cells[spawned], unfished, slope / year.per_recruit_g)
        else:
            stock.d_log_r0 -= slope


@compiled_inside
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
        slope, by_log_sd = deviation_cost(stock, log_ratio, sd, ages[a].information)
        stock.d_log_recruitment_sd += by_log_sd if a < plus else by_log_sd * _plus_group_elasticity(stock)
        ages[a].d_log_early_recruits += slope
        early.d_early_spawning_t += reverse_curve(stock, -slope, by_depletion, by_steepness) / early.early_spawning_t
        stock.d_log_r0 -= slope


@compiled_inside
def _plus_group_elasticity(stock: Record) -> float:
    """The derivative of the log of the plus group's SD by that of a year class's."""
    variance, of_plus_group = stock.recruitment_sd**2, stock.plus_group_sd**2
    return stock.plus_group_share * math.exp(variance - of_plus_group) * variance / of_plus_group
