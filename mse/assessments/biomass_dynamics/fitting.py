"""From data to the model's mode, and from its terms to ours."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.base import Estimate
from mse.assessments.biomass_dynamics.keys import DynamicsKeys
from mse.assessments.biomass_dynamics.model import FIRST_LOG_Q, LOGIT_MORTALITY, Observed, find_mode, trajectory, within
from mse.inputs.data import Data
from mse.inputs.rows import spans

FEWEST_INDEX_YEARS = 3
LOWEST_Q_SHARE = 0.05  # of its prior's centre: below it the mode has run off to an endless stock


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What is fitted for one stock."""

    observed: Observed
    years: Integers
    surveys: tuple[str, ...]
    spawning_time: float


class Unfittable(Exception):
    """Completes "the stock ...", with the remedy."""


def problem_for(settings: DynamicsKeys, data: Data, replicate: int, stock: int) -> Problem:
    """The window starts at its first index value, since nothing would bound the biomass before it."""
    index, sd = (values[replicate, stock, -settings.years :] for values in (data.index_t, data.index_sd))
    fitted = (index > 0) & _chosen(settings, data)
    if fitted.any(axis=1).sum() < FEWEST_INDEX_YEARS:
        raise Unfittable(
            f"has an index above 0 in only {fitted.any(axis=1).sum()} of the last {settings.years} years, and needs "
            f"{FEWEST_INDEX_YEARS}. Add rows to the table `index`, or raise `years`"
        )
    year, column = np.nonzero(fitted)
    columns = np.flatnonzero(fitted.any(axis=0))
    surveys, survey = [data.surveys[at] for at in columns], np.searchsorted(columns, column)
    years = data.years[year[0] - len(index) :]
    prior_q = np.array([one.q or np.nan for one in surveys])
    if np.isnan(prior_q).all():
        raise Unfittable(
            f"has no index with a known q in the last {settings.years} years, so nothing sets its scale. "
            "State one survey's q in the table `surveys`"
        )
    catch_t = data.catch_t[replicate, stock, -len(years) :].sum(axis=-1)
    if np.isnan(catch_t).any():
        raise Unfittable(
            f"has an unknown catch in {spans(years[np.isnan(catch_t)])}, among the years fitted. "
            "Give your best estimate in the table `catch`, or choose `catch-at-age`"
        )
    change = settings.q_change
    changed = np.array([change is not None and one.name == change.survey for one in surveys])[survey]
    observed = Observed(
        catch_t=catch_t,
        year=year - year[0],
        survey=survey,
        log_index=np.log(index[fitted]),
        sd=np.where(np.isnan(sd[fitted]), settings.index_sd, sd[fitted]),
        timing=np.array([data.spawning_time if one.timing is None else one.timing for one in surveys], dtype=float)[
            survey
        ],
        q_changed=changed & (years[year - year[0]] >= change.from_year) if change else changed,
        prior_q=prior_q,
        q_sd=settings.q_sd,
        mortality_range=np.array(settings.natural_mortality, dtype=float),
        q_change_range=np.array(change.factor if change else [1, 1], dtype=float),
    )
    return Problem(
        observed=observed, years=years, surveys=tuple(one.name for one in surveys), spawning_time=data.spawning_time
    )


def _chosen(settings: DynamicsKeys, data: Data) -> Flags:
    return np.array([settings.surveys is None or one.name in settings.surveys for one in data.surveys], dtype=bool)


def starting_point(observed: Observed) -> Floats:
    """A steady stock of the size that the indices suggest, and large enough for any of the catches."""
    log_biomass = np.nanmean(observed.log_index - np.log(observed.prior_q)[observed.survey])
    biomass_t = max(np.exp(log_biomass), 3 * observed.catch_t.max())
    production_t = observed.catch_t.mean() - biomass_t * np.expm1(-observed.mortality_range.mean())
    log_q = np.bincount(observed.survey, observed.log_index) / np.bincount(observed.survey) - np.log(biomass_t)
    return np.concatenate([[np.log(biomass_t), np.log(production_t), 0.0, 0.0], log_q])


def mode_of(observed: Observed) -> Floats | None:
    """None if the search fails, or ends at an endless stock."""
    start = starting_point(observed)
    for log_multiple in (0.0, 1.5):
        start[:LOGIT_MORTALITY] += log_multiple
        start[FIRST_LOG_Q:] -= log_multiple
        try:
            mode, converged = find_mode(start, observed)
        except np.linalg.LinAlgError:
            continue
        if converged and not (np.exp(mode[FIRST_LOG_Q:]) < LOWEST_Q_SHARE * observed.prior_q).any():
            return mode
    return None


def stock_at(parameters: Floats, problem: Problem) -> tuple[Floats, Floats, float]:
    """B at the start of each year and of the next; what is left of it at each spawning; and M."""
    biomass, z = trajectory(parameters, problem.observed)
    mortality = within(parameters[LOGIT_MORTALITY], problem.observed.mortality_range)[0]
    return biomass[:, 0], biomass[:-1, 0] * np.exp(-z[:, 0] * problem.spawning_time), mortality


def estimate_at_mode(settings: DynamicsKeys, data: Data) -> Estimate:
    """Pre-fishery biomass is B × exp(−M × spawning time), as with no catch. Years before the window are NaN."""
    spawning_t = np.full(data.catch_t.shape[:3], np.nan)
    forecast_t = np.full(spawning_t.shape[:2], np.nan)
    for replicate, stock in np.ndindex(*forecast_t.shape):
        try:
            problem = problem_for(settings, data, replicate, stock)
        except Unfittable:
            continue
        if (mode := mode_of(problem.observed)) is not None:
            biomass_t, left_t, mortality = stock_at(mode, problem)
            spawning_t[replicate, stock, -len(left_t) :] = left_t
            forecast_t[replicate, stock] = biomass_t[-1] * np.exp(-mortality * data.spawning_time)
    return Estimate(forecast_t=forecast_t, spawning_biomass_t=spawning_t, failed=np.isnan(forecast_t))
