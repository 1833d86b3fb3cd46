import threading

import numpy as np
import pytest

from mse.assessments.sampling import Posterior, hessian_at, sample_posterior
from mse.diagnostics.sampling import sampling_doubts

MEAN = np.array([5.0, -300.0])
COVARIANCE = np.array([[0.01, 0.95], [0.95, 100.0]])
PRECISION = np.linalg.inv(COVARIANCE)


def doubts(posterior, convergence):
    return list(sampling_doubts(convergence, posterior.divergent.mean()))


def normal(x):
    gradient = PRECISION @ (MEAN - x)
    return 0.5 * (x - MEAN) @ gradient, gradient


def test_draws_have_the_moments_of_a_badly_scaled_normal():
    posterior = sample_posterior(normal, MEAN, seed=1, draws=1500, tune=200)
    table = posterior.convergence({"first": posterior.pooled[:, 0], "fixed": np.ones(3000)})
    error = np.sqrt(np.diag(COVARIANCE) / table["ess_bulk"].min())
    assert (abs(posterior.pooled.mean(axis=0) - MEAN) < 4 * error).all()
    assert np.cov(posterior.pooled.T) == pytest.approx(COVARIANCE, rel=0.15)
    assert list(table["quantity"]) == ["first"]
    assert doubts(posterior, table) == []


def test_the_hessian_of_a_normal_is_its_precision():
    assert hessian_at(normal, MEAN) == pytest.approx(PRECISION, rel=1e-5)


def test_draws_follow_the_seed_and_not_the_cores():
    one, two, other = (
        sample_posterior(normal, MEAN, seed=seed, cores=cores, draws=20, tune=30).draws
        for seed, cores in ((1, 1), (1, 2), (2, 2))
    )
    assert np.array_equal(one, two)
    assert not np.array_equal(two, other)
    assert not np.array_equal(one[0], one[1])


def test_two_chains_are_inside_the_density_at_once():
    meeting, met = threading.Barrier(2), set()

    def waits_for_the_other_chain(x):
        if threading.get_ident() not in met:
            met.add(threading.get_ident())
            meeting.wait(timeout=30)
        return normal(x)

    sample_posterior(
        waits_for_the_other_chain,
        MEAN,
        root=np.linalg.cholesky(np.linalg.inv(PRECISION)),
        seed=1,
        cores=2,
        draws=5,
        tune=20,
    )
    assert len(met) == 2
    assert not meeting.broken


def test_impossible_parameters_are_never_drawn_and_the_wall_is_reported():
    def half_normal(x):
        return (-0.5 * x[0] ** 2 if x[0] > 0 else -np.inf), -x

    posterior = sample_posterior(half_normal, np.array([0.1]), seed=1, draws=300, tune=100)
    assert posterior.draws.min() > 0
    assert "diverged" in doubts(posterior, posterior.convergence({"x": posterior.pooled}))[-1]


def test_chains_that_disagree_are_reported():
    draws = np.random.default_rng(1).normal([[[0.0]], [[3.0]]], size=(2, 500, 1))
    posterior = Posterior(draws=draws, divergent=np.zeros((2, 500), dtype=bool))
    disagree, few = doubts(posterior, posterior.convergence({"biomass": posterior.pooled}))
    assert "R-hat" in disagree and "biomass" in disagree
    assert "independent" in few
