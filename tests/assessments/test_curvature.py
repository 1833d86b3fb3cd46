"""The guessed curvature beside the Hessian, which comes from differences of the exact gradient."""

import numpy as np
import pytest

from mse.assessments.catch_at_age.curvature import guess
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.search import Continuation, search_from_cold
from tests.assessments.stocks import FLEETS, assessment, fished_before
from tests.support import outcome

ALL_YEAR = {"name": "trawl", "season": [0, 1], "catches": "all", "catch_share": 1.0, "age_samples": 200}
FISHERIES = {
    "three fleets": ({"fleets": FLEETS}, {"mortality": "random-walk"}),
    "blocks of M": ({"fleets": FLEETS}, {"mortality_blocks": [10], "q": "estimated"}),
    "free, on all fish": (
        {"fleets": [ALL_YEAR], "spawning_time": 0.6},
        {"mortality": "constant", "selectivity": "free"},
    ),
}


def models(fishery, *last_years):
    model, keys = FISHERIES[fishery]
    data = outcome({"b0_t": {"north": 50_000}, "history.years": 20} | model, years=30, replicates=1).data
    data = fished_before(data, 20)
    return [Model(assessment(data, **keys).model_form, data.until(year)) for year in last_years]


def share_within_a_factor_of_two(inverse_hessian, model, x):
    """Of the directions. A true inverse would give a ratio of 1 in each."""
    ratios = np.linalg.eigvals(inverse_hessian @ model.hessian(x)).real
    return np.mean((ratios > 1 / 2) & (ratios < 2))


@pytest.mark.parametrize("fishery", FISHERIES)
def test_the_guess_is_near_the_inverse_hessian(fishery):
    (model,) = models(fishery, 30)
    x = search_from_cold(model).x
    assert share_within_a_factor_of_two(guess(model)[0], model, x) > 0.95


@pytest.mark.parametrize("fishery", FISHERIES)
def test_new_years_are_taken_in_before_any_step(fishery):
    earlier, later = models(fishery, 22, 30)
    onward, last = Continuation(earlier.parameters, later), search_from_cold(earlier)
    learnt, optimum = onward.search(last, most=1).inverse_hessian, onward.search(last).x
    unlearnt = onward.start(last)[1]
    shares = [share_within_a_factor_of_two(each, later, optimum) for each in (unlearnt, learnt)]
    assert shares[0] < 0.9 < shares[1]


def test_a_held_parameter_is_not_moved():
    (model,) = models("three fleets", 30)
    search_from_cold(model)
    held = np.array([parameter.name == "log_slope" for parameter in model.parameters])
    inverse_hessian = guess(model, held)[0]
    assert not inverse_hessian[held].any() and not inverse_hessian[:, held].any()
    assert (np.diag(inverse_hessian)[~held] > 0).all()
