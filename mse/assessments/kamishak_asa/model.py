"""The model of Otis (2000) and its sum of squares, in his terms: N is the fish alive just before the fishery.

He estimates each cohort's first N. Here the parameter is its last, and the earlier ones follow by adding back the
catches. It is the same model, but no N can turn negative, so the search meets no false minimum at that edge.

Parameters: age50 and log slope of selectivity, the same of maturity, then the cohorts from the oldest.
"""

import math
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from herring_common.compiling import compiled

SELECTIVITY, MATURITY, FIRST_COHORT = 0, 2, 4
CATCH_AGES, SURVEY, RUN_AGES, STEADYING = 0, 1, 2, 3  # the parts of the sum of squares
ROWS_A_YEAR = 4  # of the Hessian's factors: one for each source, and one for the last age
# This share of the weights holds in place what the data do not determine. It moves Otis's forecast by under 1 t.
STEADYING_SHARE = 3e-7
WALL_SHARE = 0.3
# A cohort that no sample covers leans on mean recruitment: SD 0.8 in its log, against about 0.3 for a survey.
UNSAMPLED_SURVEY_SHARE = (0.3 / 0.8) ** 2


class Observed(NamedTuple):
    """One stock's data. Ages are counted from the first."""

    catch_millions: Floats  # [year, age]
    weight_g: Floats  # [year, age]
    catch_angles: Floats  # [year, age] arcsin(√share); NaN in a year with no sample
    run_angles: Floats
    log_run_t: Floats  # [year]
    year_weights: Floats  # [year]; 0 where no survey is fitted
    youngest_seen: Integers  # in the catch and in the run; each curve is 0 below it, which no logistic reaches
    sampled: Flags  # [cohort] old enough to be seen in a year with an age sample
    maturity: Floats  # [age]; NaN if it is estimated
    lambdas: Floats  # of CATCH_AGES, SURVEY and RUN_AGES
    survival: float
    plus_group: bool


class Curvature(NamedTuple):
    """The gradient, and an approximate Hessian as `direct` + leftᵀ right + its transpose."""

    gradient: Floats
    direct: Floats  # its upper triangle
    left: Floats
    right: Floats


@compiled
def abundance(parameters: Floats, observed: Observed) -> Floats:
    """N [year + 1, age], from N(a+1, y+1) = S × (N(a, y) − C(a, y)). The last year has no recruits yet."""
    catch, survival = observed.catch_millions, observed.survival
    years, ages = catch.shape
    numbers = np.zeros((years + 1, ages))
    for year in range(years, -1, -1):
        for age in range(1 if year == years else 0, ages):
            if year == years or age == ages - 1:
                numbers[year, age] = parameters[FIRST_COHORT + year + ages - 1 - age]
            else:
                numbers[year, age] = numbers[year + 1, age + 1] / survival + catch[year, age]
    if observed.plus_group:
        for year in range(years):
            numbers[year + 1, -1] += survival * _escaped(numbers[year, -1], catch[year, -1])[0]
    return numbers


@compiled
def _escaped(number: float, catch: float) -> tuple[float, float]:
    """max(N − C, 0) and its slope. The corner is rounded, by at most 5% of C, or the search would stick on it."""
    rounded = math.sqrt((number - catch) ** 2 + (catch / 10) ** 2)
    return (number - catch + rounded) / 2, (1 + (number - catch) / rounded) / 2


@compiled
def curve(parameters: Floats, first: int, observed: Observed) -> Floats:
    """Rows [age]: 1 / (1 + exp(−slope × (age − age50))), and its log's derivatives by age50 and log slope."""
    rows, slope = np.zeros((3, len(observed.maturity))), math.exp(parameters[first + 1])
    for age in range(rows.shape[1]):
        if first == MATURITY and not math.isnan(observed.maturity[age]):
            rows[0, age] = observed.maturity[age]
            continue
        if age < observed.youngest_seen[first // 2]:
            continue
        logit = slope * (age - parameters[first])
        rows[0, age] = 1 / (1 + math.exp(-logit))
        rows[1, age], rows[2, age] = -slope * (1 - rows[0, age]), logit * (1 - rows[0, age])
    return rows


@compiled
def sums_of_squares(parameters: Floats, observed: Observed) -> tuple[Floats, Curvature]:
    """The four parts before their lambdas, and the derivatives of their weighted sum."""
    (years, ages), size = observed.catch_millions.shape, len(parameters)
    rows = ROWS_A_YEAR * years + 1
    slopes = Curvature(np.zeros(size), np.zeros((size, size)), np.zeros((rows, size)), np.zeros((rows, size)))
    parts, numbers, terms = np.zeros(4), abundance(parameters, observed), np.zeros((3, ages))
    selectivity, maturity = curve(parameters, SELECTIVITY, observed), curve(parameters, MATURITY, observed)
    by_cohort = _log_slopes(numbers, observed)
    for year in range(years):
        plus_weight = 0.0
        for part, first, angles, counted in (
            (CATCH_AGES, SELECTIVITY, observed.catch_angles, selectivity),
            (RUN_AGES, MATURITY, observed.run_angles, maturity),
        ):
            if not math.isnan(angles[year, 0]):
                _shares(terms[0], counted[0], numbers[year])
                parts[part] += _composition(terms, angles[year], observed.lambdas[part])
                _add_composition(slopes, ROWS_A_YEAR * year + part, terms, counted, first, by_cohort[year], year)
                plus_weight += terms[2, -1]
        for cohort in range(year + 1):  # those in the last age
            slopes.left[ROWS_A_YEAR * year + 3, FIRST_COHORT + cohort] = by_cohort[year, cohort]
            slopes.right[ROWS_A_YEAR * year + 3, FIRST_COHORT + cohort] = plus_weight * by_cohort[year, cohort] / 2
        if observed.year_weights[year] > 0:
            run_t = _shares(terms[0], maturity[0] * observed.weight_g[year], numbers[year])
            residual, row = math.log(run_t) - observed.log_run_t[year], ROWS_A_YEAR * year + SURVEY
            parts[SURVEY] += observed.year_weights[year] * residual**2
            _to_parameters(slopes.left[row], terms[0], maturity, MATURITY, by_cohort[year], year)
            _add_square(slopes, row, residual, observed.lambdas[SURVEY] * observed.year_weights[year])
    parts[STEADYING] = _steady_recruits(slopes, numbers, by_cohort, observed)
    parts[STEADYING] += _steady_curves(slopes, parameters, observed)
    return parts, slopes


@compiled
def _log_slopes(numbers: Floats, observed: Observed) -> Floats:
    """[year, cohort]: d log N / d parameter, for the N that the cohort is part of in that year."""
    years, ages = observed.catch_millions.shape
    slopes, growth = np.zeros((years, years + ages - 1)), (1 / observed.survival) ** np.arange(ages + 1)
    carried = np.zeros(years)  # of one more fish in the last age, into the next year
    for year in range(years):
        for cohort in range(year, year + ages):
            slopes[year, cohort] = growth[min(cohort, years) - year] / numbers[year, ages - 1 - cohort + year]
        if observed.plus_group:
            carried[year] = observed.survival * _escaped(numbers[year, -1], observed.catch_millions[year, -1])[1]
            for cohort in range(year - 1, -1, -1):
                slopes[year, cohort] = slopes[year, cohort + 1] * carried[cohort]
    return slopes


@compiled
def _shares(shares: Floats, counted: Floats, numbers: Floats) -> float:
    """Fill `shares` with each age's share of Σ counted × N, and give that sum."""
    total = 0.0
    for age in range(len(shares)):
        shares[age] = counted[age] * numbers[age]
        total += shares[age]
    for age in range(len(shares)):
        shares[age] /= total
    return total


@compiled
def _composition(terms: Floats, angles: Floats, weight: float) -> float:
    """Σ (arcsin √p − angle)², for the shares p in terms[0].

    terms[1] gets the weighted sum's derivative by the log of each age's number, and terms[2] its curvature in log p.
    """
    total, mean_slope = 0.0, 0.0
    for age in range(len(angles)):
        share = min(terms[0, age], 1 - 1e-12)
        angle, odds = math.asin(math.sqrt(share)), share / (1 - share)
        residual = angle - angles[age]
        total += residual**2
        terms[1, age] = weight * residual * math.sqrt(odds)
        # Gauss-Newton alone overshoots where a few fish were seen at an age that the model nearly lacks.
        terms[2, age] = weight * odds / 2 * max(angles[age] / (angle + 1e-30), 0.3)
        mean_slope += terms[1, age]
    for age in range(len(angles)):
        terms[1, age] -= terms[0, age] * mean_slope
    return total


@compiled
def _to_parameters(into: Floats, by_age: Floats, counted: Floats, first: int, by_cohort: Floats, year: int) -> None:
    """The chain rule: add to `into` a derivative by the log of curve × N at each age."""
    ages, cohorts, by_age50, by_slope = len(by_age), into[FIRST_COHORT:], 0.0, 0.0
    for age in range(ages):
        by_age50 += by_age[age] * counted[1, age]
        by_slope += by_age[age] * counted[2, age]
        cohorts[year + ages - 1 - age] += by_age[age] * by_cohort[year + ages - 1 - age]
    into[first] += by_age50
    into[first + 1] += by_slope
    for cohort in range(year):
        cohorts[cohort] += by_age[ages - 1] * by_cohort[cohort]


@compiled
def _add_square(slopes: Curvature, row: int, residual: float, weight: float) -> None:
    """For weight × residual², when the residual's derivatives are in `left[row]`."""
    left, right, gradient = slopes.left[row], slopes.right[row], slopes.gradient
    for at in range(len(gradient)):
        right[at] = weight * left[at]
        gradient[at] += 2 * residual * right[at]


@compiled
def _add_composition(
    slopes: Curvature, row: int, terms: Floats, counted: Floats, first: int, by_cohort: Floats, year: int
) -> None:
    """In log numbers the Hessian is diag(w) + p vᵀ + v pᵀ, with v = p Σw / 2 − w. The caller adds the last age's w."""
    ages, weights, scratch = terms.shape[1], terms[2], terms[1]
    _to_parameters(slopes.gradient, terms[1], counted, first, by_cohort, year)
    _to_parameters(slopes.left[row], terms[0], counted, first, by_cohort, year)
    half_total = weights.sum() / 2
    for age in range(ages):
        scratch[age] = terms[0, age] * half_total - weights[age]
    _to_parameters(slopes.right[row], scratch, counted, first, by_cohort, year)
    for one in range(2):
        for age in range(ages):
            scratch[age] = weights[age] * counted[1 + one, age]
        _to_parameters(slopes.direct[first + one], scratch, counted, first, by_cohort, year)
    for age in range(ages - 1):
        cohort = year + ages - 1 - age
        slopes.direct[FIRST_COHORT + cohort, FIRST_COHORT + cohort] += weights[age] * by_cohort[cohort] ** 2


@compiled
def _steady_recruits(slopes: Curvature, numbers: Floats, log_slopes: Floats, observed: Observed) -> float:
    """Pull each log recruitment toward the mean of the sampled ones, which leaves the stock's scale free."""
    years, ages = observed.catch_millions.shape
    sampled, faint = observed.sampled[ages - 1 :], STEADYING_SHARE * observed.lambdas.sum()
    mean, count = 0.0, sampled.sum()
    for year in range(years):
        mean += sampled[year] * math.log(numbers[year, 0]) / count
    total, total_slope, total_weight = 0.0, 0.0, 0.0
    for year in range(years):
        at, by_cohort = FIRST_COHORT + ages - 1 + year, log_slopes[year, year + ages - 1]
        weight = faint if sampled[year] else faint + UNSAMPLED_SURVEY_SHARE * observed.lambdas[SURVEY]
        residual = math.log(numbers[year, 0]) - mean
        total += weight * residual**2
        total_slope, total_weight = total_slope + 2 * weight * residual, total_weight + weight
        slopes.gradient[at] += 2 * weight * residual * by_cohort
        slopes.direct[at, at] += 2 * weight * (1 + max(-residual, 0.0)) * by_cohort**2
        slopes.left[-1, at], slopes.right[-1, at] = sampled[year] * by_cohort / count, -2 * weight * by_cohort
    for at in range(len(slopes.gradient)):
        slopes.gradient[at] -= total_slope * slopes.left[-1, at]
        slopes.right[-1, at] += total_weight * slopes.left[-1, at]
    return total


@compiled
def _steady_curves(slopes: Curvature, parameters: Floats, observed: Observed) -> float:
    """A knife edge or a flat curve would send a parameter to infinity, so each meets a soft wall."""
    total, ages = 0.0, len(observed.maturity)
    for at in range(FIRST_COHORT):
        lowest, highest = (
            (math.log(0.2), math.log(6)) if at % 2 else (observed.youngest_seen[at // 2] - 2.0, float(ages))
        )
        beyond = parameters[at] - min(max(parameters[at], lowest), highest)
        faint, wall = STEADYING_SHARE * observed.lambdas.sum(), WALL_SHARE * observed.lambdas.sum() * (beyond != 0)
        total += faint * parameters[at] ** 2 + wall * beyond**2
        slopes.gradient[at] += 2 * (faint * parameters[at] + wall * beyond)
        slopes.direct[at, at] += 2 * (faint + wall)
    return total
