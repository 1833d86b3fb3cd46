"""`catch-at-age` in a general year, against the operating model, with which it shares no code."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from herring_common.tables import Context
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.search import first_guess
from mse.conditioning.handover import stocks_of
from mse.conditioning.recent_fishery import recent_fishery, view_of
from mse.errors import MseError
from mse.inputs.data import Survey
from operating_models.fishery_setup import with_settings
from operating_models.history import given_past
from tests.assessments.stocks import assessment, best_fit, fitted_model
from tests.assessments.test_gradient import CALENDARS, general_data
from tests.support import outcome

SHARP = {"b0_t": {"north": 50_000}, "survey.sd": 0.01, "survey.age_samples": 100_000}
EXACT = {"age_overdispersion": 0.0}


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(
    "mortality",
    [{"kind": "as-in-data"}, {"kind": "depensatory", "from_age": 3, "by_age": np.linspace(1.5, 1, 9).tolist()}],
    ids=lambda keys: keys["kind"],
)
def test_the_operating_model_gets_the_same_year_from_the_same_fs(calendar, mortality):
    data = replace(general_data(calendar), tags=None)
    keys = fitted_model(data, mortality=mortality, recruitment={"kind": "adjusted-beverton-holt", "lag_years": 3})
    model = Model(keys.model_form(data.stocks), data)
    fitted = model.predict(first_guess(model, 2.0) + 0.1 * np.random.default_rng(1).standard_normal(len(model.slots)))
    fishery = with_settings(recent_fishery(data, 0.009), keys, data.stocks)
    past = given_past(keys, fishery, stocks_of([fitted], data, with_movement=False))

    def theirs(of_year):
        return np.stack([of_year(year)[0] for year in past.years], axis=1)

    assert_allclose(theirs(lambda year: year.spawning_t), fitted.spawning_biomass_t, rtol=1e-6)
    assert_allclose(theirs(lambda year: year.opening.prefishery_t), fitted.prefishery_biomass_t[:, :-1], rtol=1e-6)
    assert_allclose(theirs(lambda year: year.catch_t), fitted.catch_t, rtol=1e-6)
    survivors = theirs(lambda year: year.next_state.survivors_millions)
    assert_allclose(survivors[..., 1:], fitted.numbers_millions[:, 1:, 1:], rtol=1e-6)
    expected = theirs(lambda year: year.opening.state.expected_recruits[0])
    assert_allclose(expected[:, 3:], fitted.expected_recruits_millions[:, 3:-1], rtol=1e-6)
    for at, survey in enumerate(data.surveys[:5]):
        assert_allclose(theirs(view_of(survey).amount) * fitted.q[:, [at]], fitted.index_t[..., at], rtol=1e-6)
    if mortality["kind"] == "depensatory":
        assert_allclose(past.era.mortality_by_age / mortality["by_age"], 1, rtol=1e-6)


def fleet(values, **keys):
    selectivity = {"kind": "at-age", "values": values}
    return {"name": "trawl", "catch_share": 1.0, "age_samples": 100_000, "selectivity": selectivity} | keys


DOME = [0.3, 0.7, 1.0, 0.9, 0.7, 0.6, 0.5, 0.4, 0.4]


@functools.cache
def domed():
    return outcome(SHARP | {"spawning_time": 0.7, "fleets": [fleet(DOME, season=[0, 1], catches="all")]}, replicates=1)


def test_a_free_selectivity_finds_a_dome():
    fitted = best_fit(domed().data, mortality="constant", selectivity="free", **EXACT)
    assert_allclose(fitted.selectivity[0, :, 0], np.tile(DOME, (42, 1)), atol=0.03)
    assert fitted.unfished_rate == pytest.approx(0.4, rel=0.03)


def test_an_unknown_catch_is_estimated():
    data = domed().data
    catch_t = data.catch_t.copy()
    catch_t[:, :, 35] = np.nan
    fitted = best_fit(replace(data, catch_t=catch_t), mortality="constant", selectivity="free", **EXACT)
    assert fitted.catch_t[0, 35] == pytest.approx(data.catch_t[0, 0, 35], rel=0.1)


def test_m_is_the_datas_by_default_but_not_in_format_1():
    data = domed().data
    given = replace(data, natural_mortality=np.linspace(0.5, 0.3, 9) * np.linspace(0.9, 1.1, 42)[None, None, :, None])
    fitted = best_fit(given)
    assert_allclose(fitted.mortality[:, :-1], given.natural_mortality[0])
    assert_allclose(fitted.mortality[:, -1], given.natural_mortality[0, :, -5:].mean(axis=1))
    assert CatchAtAge.read({}, Context(format=1)).model_form.for_data(given).mortality == "random-walk"
    assert assessment(given, mortality_rate=0.4).model_form.for_data(given).mortality == "random-walk"


def test_blocks_find_a_step_in_m():
    stepped = {"kind": "constant", "rate": 0.4, "trend": {"years": [1, 1], "to": 0.6}}
    data = outcome(SHARP | {"mortality": stepped}, replicates=1).data
    fitted = best_fit(data, mortality_blocks=[int(data.years[30])], **EXACT)
    assert_allclose(fitted.mortality_rate[0], [0.4] * 30 + [0.6] * 12, rtol=0.02)


def test_blocks_find_a_change_in_selectivity():
    """One fleet takes over from another, and the data have both under one name."""
    early, late = ({"kind": "logistic", "age50": age50, "slope": 2} for age50 in (3, 5))
    fleets = [fleet([], name="early", selectivity=early), fleet([], name="late", catch_share=0.0, selectivity=late)]
    fleets = [fleets[0] | {"catch_share": 0.999}, fleets[1] | {"catch_share": 0.001}]
    data = outcome(SHARP | {"fleets": fleets, "history.harvest_rate": 0.01}, {"rule.rate": 0.01}, replicates=1).data
    counts = data.age_counts[..., 1:, :].copy()
    counts[:, :, :20, 0] = data.age_counts[:, :, :20, 0]
    one = replace(data, fleets=data.fleets[:1], catch_t=data.catch_t.sum(axis=-1, keepdims=True), age_counts=counts)
    fitted = best_fit(one, mortality="constant", selectivity_blocks={"early": [int(data.years[20])]}, **EXACT)
    assert_allclose(fitted.selectivity[0, [19, 20], 0], 1 / (1 + np.exp(-2 * (data.ages - [[3], [5]]))), atol=0.02)
    assert fitted.midpoint == pytest.approx(5, abs=0.05)


def test_depensatory_m_is_found():
    truth = {"mortality": {"kind": "depensatory", "base_rate": 0.3, "strength": 3}, "recruitment.sd": 0.7}
    fitted = best_fit(outcome(SHARP | truth, replicates=1).data, mortality="depensatory", **EXACT)
    known = outcome(SHARP | truth, replicates=1).arrays["natural_mortality"][0, :, 0]
    assert_allclose(fitted.mortality[0, -13:-1, -1], known, rtol=0.03)


def test_parts_add_up_to_one_index_with_their_q_and_variance_weighted_by_their_shares():
    data = outcome(SHARP, replicates=1).data
    dive = np.clip(np.linspace(-0.5, 1.5, 42), 0, 1)[:, None]
    shares = np.hstack([1 - dive, dive])
    parts = replace(
        data,
        surveys=(Survey(name="surface", part_of="spawn"), Survey(name="dive", part_of="spawn", q=1.0)),
        index_t=np.where(shares > 0, data.index_t * (0.5 * (1 - dive) + dive) * shares, np.nan),
        index_sd=np.broadcast_to([0.04, 0.02], (1, 1, 42, 2)),
        age_counts=np.pad(data.age_counts, [(0, 0)] * 3 + [(0, 1), (0, 0)]),
    )
    fitted = best_fit(parts, mortality="constant", **EXACT)
    assert_allclose(fitted.q[0], [0.5, 1], rtol=0.02)
    assert_allclose(np.nanmax(fitted.index_variance[0], axis=-1), shares @ [0.04**2, 0.02**2])


def test_the_outlook_is_behind_the_forecast():
    estimate = assessment(domed().data, selectivity="free", **EXACT).start()(domed().data)
    outlook = estimate.outlook
    run_t = outlook.numbers_millions * outlook.maturity * np.exp(-0.7 * outlook.natural_mortality) * outlook.weight_g
    assert_allclose(run_t.sum(axis=-1), estimate.forecast_t)
    assert_allclose(outlook.selectivity[0, 0, 0] / outlook.selectivity.max(), DOME, atol=0.05)


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [
        ({"mortality": "as-in-data"}, {}, "no table `natural_mortality`"),
        ({"selectivity_blocks": {"trowl": [2030]}}, {}, 'no fleet "trowl".*Did you mean "trawl"'),
        ({"mortality_blocks": [-5000]}, {}, "In `mortality_blocks`, list only later years"),
        ({}, {"surveys": (Survey(name="spawn", measures="eggs"),)}, "needs the table `fecundity`"),
        ({}, {"surveys": (Survey(name="spawn", ages=(0, 1)),)}, 'no fish that "spawn" could see'),
        ({}, {"catch_t": np.full((1, 1, 42, 1), np.nan)}, 'unknown catches of "trawl"'),
    ],
)
def test_what_cannot_be_fitted_is_refused(keys, change, message):
    with pytest.raises(MseError, match=message):
        assessment(domed().data, **keys).check(replace(domed().data, **change))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"recruitment_sd": "estimate"}, 'Give "estimated"'),
        ({"index_sd": 0}, "out of range"),
        ({"mortality_blocks": [2010, 2000]}, "rising"),
        ({"mortality": "random-walk", "mortality_blocks": [2010]}, "already changes with time"),
        ({"mortality": "as-in-data", "mortality_rate": 0.4}, "the data give M"),
        ({"mortality": "density-dependent", "strength": 7}, "at most 5"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        CatchAtAge.read(keys)
