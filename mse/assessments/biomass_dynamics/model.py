"""The biomass dynamics model of Kronlund and others (2003, section 8), its posterior and its mode.

B is the vulnerable biomass at the start of a year. C = F / Z × (1 − exp(−Z)) × B, and next year's B is
B × exp(−Z) + P, with Z = F + M and a constant production P.

Parameters: log of the first B, log P, logit of M within its range, the same of the change in q, then each log q.
"""

import math
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from herring_common.compiling import compiled

LOG_FIRST_BIOMASS, LOG_PRODUCTION, LOGIT_MORTALITY, LOGIT_Q_CHANGE, FIRST_LOG_Q = range(5)
HIGHEST_PROJECTED_F = 3.0  # takes about 95% of the stock


class Observed(NamedTuple):
    """One stock's catches, its index values in one list, and the priors."""

    catch_t: Floats  # [year]
    year: Integers  # [value], position in catch_t
    survey: Integers  # [value]
    log_index: Floats  # [value]
    sd: Floats  # [value]
    timing: Floats  # [value], the share of the year gone
    q_changed: Flags  # [value]
    prior_q: Floats  # [survey]; NaN for a flat prior
    q_sd: float  # as a share of prior_q
    mortality_range: Floats
    q_change_range: Floats


@compiled
def within(logit: float, bounds: Floats) -> tuple[float, float]:
    """The value between `bounds`, and its derivative."""
    share, width = 1 / (1 + math.exp(-logit)), bounds[1] - bounds[0]
    return bounds[0] + width * share, width * share * (1 - share)


@compiled
def _share_caught(f: float, m: float) -> tuple[float, float, float]:
    """C / B, and its derivatives by F and M."""
    z = f + m
    dying_per_z = -math.expm1(-z) / z
    by_m = f * (math.exp(-z) - dying_per_z) / z
    return f * dying_per_z, dying_per_z + by_m, by_m


@compiled
def _solve_f(share: float, m: float) -> float:
    """The catch is concave in F, so Newton's method from 0 climbs to the root. `share` must be under 1."""
    f = 0.0
    for _ in range(100):
        caught, by_f, _by_m = _share_caught(f, m)
        step = (share - caught) / by_f
        f += step
        if step <= 1e-8 * f:
            break
    return f


@compiled
def trajectory(parameters: Floats, observed: Observed) -> tuple[Floats, Floats]:
    """B [year + 1, 4] and Z [year, 4]: the value, then its derivatives by the first three parameters.

    B is NaN after a catch that it cannot supply.
    """
    years, production_t = len(observed.catch_t), math.exp(parameters[LOG_PRODUCTION])
    m, m_slope = within(parameters[LOGIT_MORTALITY], observed.mortality_range)
    biomass, z = np.full((years + 1, 4), np.nan), np.full((years, 4), np.nan)
    biomass[0, :2], biomass[0, 2:] = math.exp(parameters[LOG_FIRST_BIOMASS]), 0.0
    for year in range(years):
        share = observed.catch_t[year] / biomass[year, 0]
        if not share < 0.999:
            break
        f = _solve_f(share, m)
        _, by_f, by_m = _share_caught(f, m)
        z[year, 0], survival = f + m, math.exp(-f - m)
        biomass[year + 1, 0] = biomass[year, 0] * survival + production_t
        for by in range(1, 4):
            z[year, by] = -share * biomass[year, by] / biomass[year, 0] / by_f
            if by == 1 + LOGIT_MORTALITY:
                z[year, by] += m_slope * (1 - by_m / by_f)
            biomass[year + 1, by] = survival * (biomass[year, by] - biomass[year, 0] * z[year, by])
        biomass[year + 1, 1 + LOG_PRODUCTION] += production_t
    return biomass, z


@compiled
def residuals(parameters: Floats, observed: Observed) -> tuple[Floats, Floats]:
    """(predicted − observed) / SD of each log index, then of each q against its prior; and their Jacobian.

    The predicted index is q × exp(−timing × Z) × B.
    """
    values, surveys = len(observed.year), len(observed.prior_q)
    errors, jacobian = np.zeros(values + surveys), np.zeros((values + surveys, len(parameters)))
    biomass, z = trajectory(parameters, observed)
    change, change_slope = within(parameters[LOGIT_Q_CHANGE], observed.q_change_range)
    for at in range(values):
        year, q_at, timing, sd = (
            observed.year[at],
            FIRST_LOG_Q + observed.survey[at],
            observed.timing[at],
            observed.sd[at],
        )
        predicted = parameters[q_at] + math.log(biomass[year, 0]) - timing * z[year, 0]
        if observed.q_changed[at]:
            predicted, jacobian[at, LOGIT_Q_CHANGE] = predicted + math.log(change), change_slope / change / sd
        errors[at], jacobian[at, q_at] = (predicted - observed.log_index[at]) / sd, 1 / sd
        for by in range(3):
            jacobian[at, by] = (biomass[year, by + 1] / biomass[year, 0] - timing * z[year, by + 1]) / sd
    for survey in range(surveys):
        at, q_at = values + survey, FIRST_LOG_Q + survey
        ratio = math.exp(parameters[q_at]) / observed.prior_q[survey]
        if math.isnan(ratio):
            continue
        # With one index, a normal prior lets q fall to 0 and the stock grow without limit, so it is lognormal.
        error, slope = (ratio - 1, ratio) if surveys > 1 else (math.log(ratio), 1.0)
        errors[at], jacobian[at, q_at] = error / observed.q_sd, slope / observed.q_sd
    if math.isnan(biomass[-1, 0]):
        errors[:] = np.nan
    return errors, jacobian


@compiled
def _misfit(parameters: Floats, observed: Observed) -> tuple[float, Floats, Floats]:
    """Minus the log density, with B, P and q on their own scales; its gradient; and the residuals' Jacobian."""
    errors, jacobian = residuals(parameters, observed)
    total, gradient = 0.0, np.zeros(len(parameters))
    for row in range(len(errors)):
        total += errors[row] ** 2 / 2
        for at in range(len(parameters)):
            gradient[at] += errors[row] * jacobian[row, at]
    for at in (LOGIT_MORTALITY, LOGIT_Q_CHANGE):  # uniform within the range
        total += 2 * math.log(math.cosh(parameters[at] / 2))
        gradient[at] += math.tanh(parameters[at] / 2)
    return (total if math.isfinite(total) else np.inf), gradient, jacobian


@compiled
def log_posterior(parameters: Floats, observed: Observed) -> tuple[float, Floats]:
    """The flat priors are on P and q themselves, so sampling their logs adds log P + Σ log q."""
    misfit, gradient, _ = _misfit(parameters, observed)
    log_density = -misfit
    for at in range(len(parameters)):
        gradient[at] = -gradient[at]
        if at == LOG_PRODUCTION or at >= FIRST_LOG_Q:
            log_density, gradient[at] = log_density + parameters[at], gradient[at] + 1
    return log_density, gradient


@compiled
def find_mode(start: Floats, observed: Observed) -> tuple[Floats, bool]:
    """Levenberg-Marquardt. Also says whether it converged."""
    parameters, damping, size = start.copy(), 1.0, len(start)
    misfit, gradient, jacobian = _misfit(parameters, observed)
    for _ in range(500):
        hessian = jacobian.T @ jacobian
        if not math.isfinite(misfit + hessian.sum()):
            break
        for at in range(size):
            hessian[at, at] += damping + (0.5 if at in (LOGIT_MORTALITY, LOGIT_Q_CHANGE) else 0.0)
        # The mode may have no production at all; this walks log P toward it without overshooting.
        hessian[LOG_PRODUCTION, LOG_PRODUCTION] += abs(gradient[LOG_PRODUCTION])
        step = np.linalg.solve(hessian, -gradient)
        promised = -(step * gradient).sum() / 2
        if promised * (1 + damping) < 1e-9:
            return parameters, True
        trial = parameters + step / max(np.abs(step).max(), 1.0)
        trial_misfit, trial_gradient, trial_jacobian = _misfit(trial, observed)
        damping = max(damping / 5, 1e-6) if misfit - trial_misfit > promised / 4 else max(damping * 4, 0.1)
        if trial_misfit < misfit:
            parameters, misfit, gradient, jacobian = trial, trial_misfit, trial_gradient, trial_jacobian
    return parameters, False


@compiled
def project(biomass_t: Floats, production_t: Floats, mortality: Floats, catch_t: float, years: int) -> Floats:
    """Each draw's B after `years` of a fixed catch, or of the highest F where that cannot be taken."""
    final_t = biomass_t.copy()
    for draw in range(len(final_t)):
        most = _share_caught(HIGHEST_PROJECTED_F, mortality[draw])[0]
        for _ in range(years):
            f = _solve_f(min(catch_t / final_t[draw], most), mortality[draw])
            final_t[draw] = final_t[draw] * math.exp(-f - mortality[draw]) + production_t[draw]
    return final_t
