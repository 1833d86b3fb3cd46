"""On the agencies' own files, the projection goes on from the fit without a step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.agency_stocks import STOCKS, study
from mse.batches.fits import prepared_outside_a_run
from mse.simulation.loop import run_loop
from operating_models.population import open_year
from tests.support import agency

GOING_ON = {"sitka": {"spawn"}, "prince-william-sound": {"milt"}, "north-sea": {"HERAS", "IBTS-Q1", "IBTS0"}}


@pytest.mark.parametrize("stock", STOCKS)
def test_nothing_jumps_when_the_projection_starts(stock):
    agency(STOCKS[stock][0])
    scenario = study(stock, years=3)
    prepared = prepared_outside_a_run(scenario)["fit"]
    world = prepared.world(range(1, 7))
    drawn, past = prepared.fit.predictions(world.streams), len(world.past)

    # The estimator shares no code with the operating model.
    for name, ours in (("spawning_biomass_t", "spawning_t"), ("catch_t", "catch_t")):
        history = np.stack([getattr(year, ours) for year in world.past], axis=2)
        assert_allclose(history, [getattr(each, name) for each in drawn], rtol=1e-5, atol=1e-3)
    first = open_year(world.start, world.projection, 0)
    assert_allclose(first.numbers_millions[..., 1:], [each.numbers_millions[:, -1, 1:] for each in drawn], rtol=1e-5)
    assert_allclose(first.mortality, [each.mortality[:, -1] for each in drawn], rtol=0.4)  # a walk's step has SD 0.1
    seen = np.stack([plan.view.amount(world.past[-1]) for plan in world.fishery.surveys], axis=-1)
    assert_allclose(world.survey_q * seen, [each.index_t[:, -1] for each in drawn], rtol=1e-5)

    outcome = run_loop(prepared, world, scenario.procedures["assessed"].procedure, observe_all=True)
    data, arrays = outcome.data, outcome.arrays
    going_on = np.isfinite(data.index_t[:, :, past:]).all(axis=(0, 1, 2))
    assert {survey.series or survey.name for survey in np.array(data.surveys)[going_on]} == GOING_ON[stock]
    assert_array_equal(data.catch_t[0, :, :past], prepared.entry.data.catch_t[0])
    if data.catch_at_age_millions is not None:
        caught_t = (data.catch_at_age_millions * data.catch_weight_g)[:, :, past:].sum(axis=-1)
        assert_allclose(caught_t, data.catch_t[:, :, past:, 0])
    assert not arrays["assessment_failed"].any()
    assert_allclose(np.median(arrays["forecast_t"] / arrays["prefishery_biomass_t"], axis=0), 1, atol=0.4)
