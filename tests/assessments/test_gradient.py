"""The reverse pass against finite differences."""

import functools
import itertools
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.search import first_guess
from mse.assessments.catch_at_age.specification import Curve, MortalityForm, Shareable, Specification
from tests.assessments.stocks import FLEETS, MOVING, TAGGING
from tests.support import outcome

ESTIMATED = np.array([[1, np.nan], [np.nan, 1]])


@functools.cache
def awkward_data():
    """With tags, weights that change, a closed year with a sample, a missed survey and a catch that is too large."""
    fleets = [FLEETS[0] | {"mortality_share": 0.6}, FLEETS[1] | {"mortality_share": 0.0}, FLEETS[2]]
    tagging = TAGGING | {"years": [1, 3], "fleets": ["seine", "gillnet"]}
    model = {"history.years": 7, "fleets": fleets, "movement": MOVING, "tagging": tagging}
    data = outcome(model, years=6, replicates=1).data
    catch_t, index_t = data.catch_t.copy(), data.index_t.copy()
    catch_t[:, :, 2], index_t[:, :, 4] = 0, np.nan
    catch_t[:, :, 5, 1] = 4 * index_t[:, :, 5, 0]
    weight_g = data.weight_g * np.random.default_rng(1).uniform(0.9, 1.1, data.weight_g.shape)
    return replace(data, catch_t=catch_t, index_t=index_t, weight_g=weight_g)


def assert_gradient_is_exact(specification, data, **set_to):
    model = Model(specification, data)
    x = first_guess(model, 0.4) + 0.1 * model.scales * np.random.default_rng(2).standard_normal(len(model.parameters))
    x = np.array([set_to.get(parameter.name, value) for parameter, value in zip(model.parameters, x, strict=True)])
    gradient = model.objective(x)[1] * model.scales
    differences = [(model.objective(x + h)[0] - model.objective(x - h)[0]) / 2e-6 for h in np.diag(1e-6 * model.scales)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)
    assert model.components(x)["catch"] > 0.1
    return model.predict(x)


@pytest.mark.parametrize(
    ("mortality", "recruitment", "by_year", "ties"),
    list(itertools.product(get_args(MortalityForm), get_args(Curve), [False, True], ["none", "tags", "shared"])),
)
def test_gradient_for_every_combination_of_options(mortality, recruitment, by_year, ties):
    specification = Specification(
        mortality=mortality,
        recruitment=recruitment,
        availability_by_year=by_year,
        q="one" if by_year else "estimated",
        movement=None if ties == "none" else ESTIMATED,
        shared=get_args(Shareable) if ties == "shared" else (),
    )
    data = awkward_data()
    assert_gradient_is_exact(specification, replace(data, tags=None) if ties == "none" else data)


@pytest.mark.parametrize(("floor", "from_age"), list(itertools.product([None, 0.3], [None, 4])))
def test_gradient_on_both_sides_of_the_floor(floor, from_age):
    specification = Specification(
        mortality="density-dependent",
        recruitment="adjusted-beverton-holt",
        shared=("rate",),
        floor=floor and np.array([floor]),
        from_age=from_age,
    )
    fitted = assert_gradient_is_exact(specification, awkward_data(), strength=1.0, log_b0=np.log(40_000))
    at_floor = np.isclose(fitted.mortality[:, :-1, -1], floor or fitted.mortality_rate / 2)
    assert at_floor.any() and not at_floor.all()


def test_gradient_with_all_that_can_be_held():
    held = {key: np.array([value]) for key, value in {"rate": 0.4, "strength": 0.5, "steepness": 1.0, "q": 0.9}.items()}
    specification = Specification(mortality="density-dependent", movement=np.array([[0.9, 0.1], [0, 1]]), **held)
    fitted = assert_gradient_is_exact(specification, awkward_data())
    np.testing.assert_allclose(
        [fitted.unfished_rate, fitted.strength, fitted.steepness, fitted.q[:, 0]], np.tile([*held.values()], 2)
    )
