"""Draws from one stock's posterior, and the decision table made from them (Kronlund and others 2003, section 8.3)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import multivariate_t

from herring_common.arrays import Floats, Integers
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import Problem, starting_point, stock_at
from mse.assessments.biomass_dynamics.model import LOG_PRODUCTION, log_posterior, project
from mse.assessments.sampling import Posterior, sample_posterior

ROUGH_ROUNDS, ROUGH_DRAWS = 4, 4000
GROUPS = {"poor": (0.0, 0.25), "medium": (0.25, 0.75), "good": (0.75, 1.0), "all": (0.0, 1.0)}  # by rank of biomass


@dataclass(frozen=True, kw_only=True)
class Draws:
    """First axis: draw."""

    problem: Problem
    posterior: Posterior
    biomass_t: Floats  # [draw, year + 1] at the start of the year
    spawning_t: Floats  # [draw, year]
    mortality: Floats
    production_t: Floats

    @property
    def forecast_t(self) -> Floats:
        return self.biomass_t[:, -1] * np.exp(-self.mortality * self.problem.spawning_time)

    def groups(self) -> dict[str, Integers]:
        """The draws in each group of next year's biomass."""
        ranked = np.argsort(self.biomass_t[:, -1])
        return {name: ranked[int(low * len(ranked)) : int(high * len(ranked))] for name, (low, high) in GROUPS.items()}


def _peak(problem: Problem) -> Floats:
    """On the log scales that are sampled, this is not the mode that advice uses."""
    observed = problem.observed
    return minimize(lambda x: -log_posterior(x, observed)[0], starting_point(observed), method="Nelder-Mead").x


def rough_forecasts_t(problem: Problem) -> Floats:
    """Draws of the forecast in a fraction of the sampler's time, by importance sampling with an adapted Student's t."""
    observed, generator, centre = problem.observed, np.random.default_rng(1), _peak(problem)
    steps = np.eye(len(centre)) * 1e-4
    hessian = [log_posterior(centre - h, observed)[1] - log_posterior(centre + h, observed)[1] for h in steps]
    curvatures, directions = np.linalg.eigh(np.array(hessian) / 2e-4)
    shape = directions / np.maximum(curvatures, 0.1) @ directions.T
    for _ in range(ROUGH_ROUNDS):
        proposal = multivariate_t(centre, shape, df=4, seed=generator)
        x = proposal.rvs(ROUGH_DRAWS)
        log_weights = np.array([log_posterior(each, observed)[0] for each in x]) - proposal.logpdf(x)
        weights = softmax(np.nan_to_num(log_weights, nan=-np.inf))
        centre, shape = weights @ x, (shape + np.cov(x.T, aweights=weights, ddof=0)) / 2
    stocks = (stock_at(each, problem) for each in generator.choice(x, ROUGH_DRAWS, p=weights))
    return np.array([biomass_t[-1] * np.exp(-mortality * problem.spawning_time) for biomass_t, _, mortality in stocks])


def draw(settings: BiomassDynamics, problem: Problem) -> Draws:
    def log_density(parameters: Floats) -> tuple[float, Floats]:
        return log_posterior(parameters, problem.observed)

    peak = _peak(problem)
    posterior = sample_posterior(
        log_density, peak, seed=settings.seed, draws=settings.draws, tune=1000, target_accept=0.95
    )
    stocks = [stock_at(parameters, problem) for parameters in posterior.pooled]
    biomass_t, spawning_t, mortality = map(np.array, zip(*stocks, strict=True))
    return Draws(
        problem=problem,
        posterior=posterior,
        biomass_t=biomass_t,
        spawning_t=spawning_t,
        mortality=mortality,
        production_t=np.exp(posterior.pooled[:, LOG_PRODUCTION]),
    )


def decision_table(settings: BiomassDynamics, draws: Draws) -> pd.DataFrame:
    """For each production, catch and group: the chance that biomass rises, and the mean of final / present biomass."""
    now_t, groups, rows = draws.biomass_t[:, -1].copy(), draws.groups(), []
    for multiplier, catch_t in itertools.product(
        settings.production_multipliers, settings.catches_t or _steps_t(draws)
    ):
        final_t = project(now_t, multiplier * draws.production_t, draws.mortality, catch_t, settings.projection_years)
        ratio = final_t / now_t
        rows += [(multiplier, catch_t, name, (ratio[at] > 1).mean(), ratio[at].mean()) for name, at in groups.items()]
    columns = ["production_multiplier", "catch_t", "biomass_group", "prob_increase", "mean_ratio"]
    return pd.DataFrame(rows, columns=columns)


def _steps_t(draws: Draws) -> list[float]:
    """At most ten round steps, to beyond the mean catch, or with no catch to a tenth of the stock."""
    top_t = draws.problem.observed.catch_t.mean() or float(np.median(draws.biomass_t[:, -1])) / 10
    unit_t = 10.0 ** math.floor(math.log10(top_t / 10))
    step_t = next(unit_t * size for size in (1, 2, 5, 10, 20) if 10 * unit_t * size >= top_t)
    return [step_t * step for step in range(math.ceil(top_t / step_t) + 1)]
