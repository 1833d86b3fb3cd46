"""Draws from one stock's posterior, and the decision table made from them (Kronlund and others 2003, section 8.3)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from herring_common.arrays import Floats, Integers
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import Problem, starting_point, stock_at
from mse.assessments.biomass_dynamics.model import LOG_PRODUCTION, log_posterior, project
from mse.assessments.sampling import Posterior, sample_posterior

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
        return self.biomass_t[:, -1] * np.exp(-self.mortality)

    def groups(self) -> dict[str, Integers]:
        """The draws in each group of next year's biomass."""
        ranked = np.argsort(self.biomass_t[:, -1])
        return {name: ranked[int(low * len(ranked)) : int(high * len(ranked))] for name, (low, high) in GROUPS.items()}


def draw(settings: BiomassDynamics, problem: Problem) -> Draws:
    def log_density(parameters: Floats) -> tuple[float, Floats]:
        return log_posterior(parameters, problem.observed)

    # On the log scales that are sampled, the peak is not the mode that advice uses.
    start = starting_point(problem.observed)
    peak = minimize(lambda parameters: -log_density(parameters)[0], start, method="Nelder-Mead").x
    posterior = sample_posterior(
        log_density, peak, seed=settings.seed, draws=settings.draws, tune=1000, target_accept=0.95
    )
    stocks = [stock_at(parameters, problem.observed) for parameters in posterior.pooled]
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
