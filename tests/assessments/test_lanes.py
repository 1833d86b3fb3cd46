"""Arithmetic on all the ages at once, against numpy, and the model where its ages fill a row or pass one."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_max_ulp

from mse.assessments.catch_at_age import lane_math, lanes
from mse.conditioning.handover import stocks_of
from mse.conditioning.recent_fishery import recent_fishery
from operating_models.fishery_setup import with_settings
from operating_models.history import given_past
from tests.assessments.stocks import FLEETS, fitted_model
from tests.assessments.test_gradient import assert_gradient_is_exact
from tests.support import outcome

WIDTH = lanes.NARROWEST


def applied(function, values):
    @numba.njit
    def apply(records):
        rows = lanes.in_lanes(records)
        for at in range(len(rows)):
            rows[at].result = function(rows[at].given)

    memory = np.zeros((len(values) // WIDTH, 2, WIDTH))
    memory[:, 0] = np.reshape(values, (-1, WIDTH))
    dtype = lanes.row_dtype(("given", "result"), WIDTH)
    apply(np.ndarray((len(memory), WIDTH), dtype, memory, strides=memory[:, 0].strides))
    return memory[:, 1].ravel()


def test_exp_is_numpys():
    generator = np.random.default_rng(1)
    x = np.concatenate([generator.uniform(-limit, limit, 100 * WIDTH) for limit in (1e-6, 1, 20, 708)])
    assert_array_max_ulp(applied(lane_math.exp, x), np.exp(x), maxulp=2)


def test_log_is_numpys():
    generator = np.random.default_rng(1)
    x = np.exp(np.concatenate([generator.uniform(-limit, limit, 100 * WIDTH) for limit in (1e-6, 1, 20, 690)]))
    assert_array_max_ulp(applied(lane_math.log, x), np.log(x), maxulp=4)


def test_exp_and_log_at_their_ends():
    found = applied(lane_math.exp, np.resize([0.0, np.nan, -np.inf, np.inf], WIDTH))
    assert found[0] == 1 and np.isnan(found[1])
    assert 0 <= found[2] < 1e-300 and found[3] > 1e300
    found = applied(lane_math.log, np.resize([1.0, np.nan], WIDTH))
    assert found[0] == 0 and np.isnan(found[1])


def test_a_row_holds_all_its_ages():
    assert [lanes.width_for(ages) for ages in (1, 16, 17, 32, 33, 100)] == [16, 16, 32, 32, 64, 128]


def long_lived(ages):
    """With a catch that is too large, and early samples whose plus group is younger."""
    biology = {"ages": [2, ages + 1], "weight_g": np.linspace(50, 200, ages).tolist()}
    biology |= {"maturity": np.minimum(np.linspace(0.2, 3, ages), 0.95).tolist(), "mortality.rate": 0.15}
    data = outcome(biology | {"history.years": 7, "fleets": FLEETS}, years=3, replicates=1).data.select(["north"])
    catch_t, counts = data.catch_t.copy(), data.age_counts.copy()
    catch_t[:, :, 5, 1] = 4 * data.index_t[:, :, 5, 0]
    counts[:, :, :2, :, -2], counts[:, :, :2, :, -1] = counts[:, :, :2, :, -2:].sum(axis=-1), 0
    oldest = np.full(counts.shape[:-1], np.nan)
    oldest[:, :, :2] = data.ages[-2]
    return replace(data, catch_t=catch_t, age_counts=counts, oldest_aged=oldest)


@pytest.mark.parametrize("ages", [WIDTH, WIDTH + 1])
def test_the_last_lane_and_the_next_width(ages):
    data = long_lived(ages)
    keys = fitted_model(data, mortality={"kind": "density-dependent"})
    fitted = assert_gradient_is_exact(keys.model_form(data.stocks), data)
    fishery = with_settings(recent_fishery(data, 0.009), keys, data.stocks)
    past = given_past(keys, fishery, stocks_of([fitted], data, with_movement=False))
    survivors = np.stack([year.next_state.survivors_millions[0] for year in past.years], axis=1)
    assert_allclose(survivors[..., 1:], fitted.numbers_millions[:, 1:, 1:], rtol=1e-6)
