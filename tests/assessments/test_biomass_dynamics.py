from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from mse.api.reading import read_data
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import mode_of, problem_for, starting_point
from mse.assessments.biomass_dynamics.model import LOGIT_Q_CHANGE, log_posterior, project, within
from mse.assessments.biomass_dynamics.posterior import draw
from mse.diagnostics.methods import examine
from mse.errors import MseError, mistakes_in
from mse.inputs.data import Data, Fleet, Survey
from tests.support import outcome

CATCH_T = np.array([3000, 6000, 9000, 9000, 7000, 0, 1000, 2000, 2000, 2500.0])
SURVEYS = (Survey(name="tags", q=1.0, timing=0.0), Survey(name="traps", timing=0.5), Survey(name="spawners", q=0.8))
ESCAPE_RINGS = {"survey": "traps", "from_year": 2006}


@pytest.fixture(scope="module")
def sablefish():
    return read_data("sablefish")


def known_stock(surveys=SURVEYS):
    """Exact indices of a stock with M = 0.08 and P = 3,000 t, its end-of-year biomass, and next year's start."""
    biomass_t, years, index, left_t = 40_000.0, np.arange(2001, 2011), [], []
    for year, catch_t in zip(years, CATCH_T, strict=True):
        share = catch_t / biomass_t
        z = 0.08 + brentq(lambda f, share=share: f / (f + 0.08) * (1 - np.exp(-f - 0.08)) - share, 0, 5)
        left_t.append(biomass_t * np.exp(-z))
        traps = 1e-4 * (0.75 if year >= 2006 else 1) * biomass_t * np.exp(-z / 2)
        index.append([biomass_t, traps, 0.8 * left_t[-1]])
        biomass_t = left_t[-1] + 3000
    index_t = np.array([[index]])[..., [SURVEYS.index(survey) for survey in surveys]]
    data = Data(
        stocks=("stock",),
        years=years,
        ages=np.array([], dtype=int),
        fleets=(Fleet(name="trap"),),
        surveys=surveys,
        catch_t=CATCH_T[None, None, :, None],
        index_t=index_t,
        index_sd=np.full_like(index_t, 0.05),
    )
    return data, left_t, biomass_t


@pytest.mark.parametrize("surveys", [SURVEYS, SURVEYS[2:]], ids=["three indices", "one index"])
def test_the_mode_recovers_a_known_stock(surveys):
    data, left_t, next_t = known_stock(surveys)
    estimate = BiomassDynamics.read({"years": 10, "q_change": ESCAPE_RINGS}).start()(data)
    assert estimate.spawning_biomass_t[0, 0] == pytest.approx(left_t, rel=1e-4)
    assert estimate.forecast_t.item() == pytest.approx(next_t * np.exp(-0.08), rel=1e-4)


def test_a_change_in_q_is_estimated():
    settings = BiomassDynamics.read({"years": 10, "q_change": ESCAPE_RINGS | {"factor": [0.1, 1]}})
    observed = problem_for(settings, known_stock()[0], 0, 0).observed
    assert within(mode_of(observed)[LOGIT_Q_CHANGE], observed.q_change_range)[0] == pytest.approx(0.75, rel=0.01)


@pytest.mark.parametrize("surveys", [SURVEYS, SURVEYS[2:]], ids=["three indices", "one index"])
def test_the_gradient_matches_finite_differences(surveys):
    settings = BiomassDynamics.read({"years": 10, "q_change": ESCAPE_RINGS})
    observed = problem_for(settings, known_stock(surveys)[0], 0, 0).observed
    point = starting_point(observed) + 0.3
    steps = 1e-6 * np.eye(len(point))
    differences = [
        (log_posterior(point + by, observed)[0] - log_posterior(point - by, observed)[0]) / 2e-6 for by in steps
    ]
    assert log_posterior(point, observed)[1] == pytest.approx(differences, rel=1e-5, abs=1e-5)
    point[0] = np.log(CATCH_T[0])
    assert log_posterior(point, observed)[0] == -np.inf


def test_with_one_index_and_no_catch_the_scale_is_that_of_the_prior_on_q():
    data = replace(known_stock(SURVEYS[2:])[0], catch_t=np.zeros((1, 1, 10, 1)))
    settings = BiomassDynamics(draws=1000)
    log_q = draw(settings, problem_for(settings, data, 0, 0)).posterior.pooled[:, -1]
    assert (log_q.mean(), log_q.std()) == pytest.approx((np.log(0.8), 0.5), abs=0.08)


def test_projections_follow_theory_and_survive_an_impossible_catch():
    stock = np.array([1000.0]), np.array([200.0]), np.array([0.1])
    assert project(*stock, 0.0, 300) == pytest.approx(200 / (1 - np.exp(-0.1)))
    assert project(*stock, 1e6, 1) == pytest.approx(1000 * np.exp(-3.1) + 200)


def test_it_tracks_a_herring_stock_in_the_loop():
    keys = {"kind": "biomass-dynamics", "natural_mortality": [0.3, 0.5], "q_sd": 0.1}
    arrays = outcome(None, {"assessment": keys}, replicates=20).arrays
    assert not arrays["assessment_failed"].any()
    assert np.median(arrays["forecast_t"] / arrays["prefishery_biomass_t"]) == pytest.approx(1, abs=0.1)
    assert np.array_equal(outcome(None, {"assessment": keys}, replicates=1).arrays["tac_t"][0], arrays["tac_t"][0])


def test_the_findings_report_convergence_the_decision_table_and_the_tags(sablefish):
    findings = examine(BiomassDynamics(draws=300), sablefish)
    listings = {listing.title.split(":")[0]: listing.rows for listing in findings.listings}
    assert {"R-hat", "Bulk ESS"} <= set(listings["Posterior"])
    assert {0, 2000, 2500, 3000, 3500} <= set(listings["Decision table"]["Catch (t)"])
    assert len(listings["Petersen estimates"]) == 11
    assert findings.fits.groupby("source")["year"].agg(list).tolist() == [list(range(1996, 2003))] * 2
    assert any("Take more draws" in warning for warning in findings.warnings)


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"years": 3}, lambda data: data),
        ({}, lambda data: replace(data, catch_t=data.catch_t * (data.years != 2000)[:, None])),
        ({}, lambda data: replace(data, index_t=data.index_t * (data.years != 2002)[:, None])),
        ({"natural_mortality": [0.08, 0.08]}, lambda data: data),
    ],
    ids=["three years", "no catch", "an index of 0", "a fixed M"],
)
def test_thin_data_give_a_result(sablefish, keys, change):
    findings = examine(BiomassDynamics.read({"draws": 100} | keys), change(sablefish))
    assert np.isfinite(findings.estimates[["value", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(findings.fits["residual"]).all()
    assert "forecast_t" in set(findings.estimates["quantity"])


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [
        ({}, lambda data: replace(data.until(1950), surveys=(), extra_tables={}), "needs the table `index`"),
        ({}, lambda data: data.until(1991), "only 2 of the last 7 years"),
        ({"surveys": ["trap-survey"]}, lambda data: data, "q is roughly known"),
        ({"surveys": ["peterson"]}, lambda data: data, 'Did you mean "petersen"'),
        ({"natural_mortality": [0.5, 0.3]}, lambda data: data, "natural_mortality: .* no range"),
    ],
)
def test_what_cannot_be_fitted_says_why(sablefish, keys, change, message):
    with pytest.raises(MseError, match=message), mistakes_in():
        examine(BiomassDynamics.read(keys), change(sablefish))


def test_too_few_indices_are_a_failure_in_the_loop(sablefish):
    assert BiomassDynamics().start()(sablefish.until(1991)).failed.all()
