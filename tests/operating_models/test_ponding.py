"""Spawn on kelp."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.errors import MseError
from tests.support import outcome, scenario, world

WEIGHT_G = np.array([50, 80, 105, 125, 140, 155, 165, 175, 185.0])
PRODUCT = {"quota_in": "product", "product_g_per_egg": 0.004}
PRODUCT_PER_T = 0.35 * 0.5 * 200 * 0.004


def ponds(catches="mature", **keys):
    fleet = {"name": "ponds", "season": [0.75, 0.75], "catches": catches, "spawn_on_kelp": {"dying_share": 0.3} | keys}
    return {"spawning_time": 0.8, "fleets": [fleet]}


def test_ponded_fish_miss_the_spawning_and_all_die_or_return():
    year = world(ponds()).past[-1]
    (harvest,), opening = year.harvests, year.opening
    ponded = harvest.catch_millions / 0.3
    assert_allclose(ponded @ WEIGHT_G, 0.15 * opening.prefishery_t)
    assert_allclose(year.spawning_t, opening.prefishery_t - ponded @ WEIGHT_G * np.exp(-0.4 * 0.05))
    lost = opening.numbers_millions.sum(axis=-1) * np.exp(-0.4) - year.next_state.survivors_millions.sum(axis=-1)
    assert_allclose(lost, 0.3 * ponded.sum(axis=-1) * np.exp(-0.4 * 0.25))


def test_a_quota_in_fish_counts_all_that_are_ponded_and_the_catch_those_that_die():
    result = outcome(ponds(product_g_per_egg=0.004))
    arrays = result.arrays
    assert_allclose(arrays["ponded_t"], arrays["tac_t"])
    assert_allclose(arrays["catch_t"], 0.3 * arrays["tac_t"])
    assert_allclose(arrays["kelp_product_t"], PRODUCT_PER_T * arrays["tac_t"])
    assert_allclose(result.data.catch_t[:, :, 30:, 0], np.moveaxis(arrays["catch_t"], 1, 2))
    assert not arrays["shortfall_t"].any()


@pytest.mark.parametrize("catches", ["mature", "all"])
def test_a_quota_in_product_needs_more_fish_where_some_are_immature(catches):
    steady = {"history.years": 0, "recruitment.sd": 0}
    arrays = outcome(ponds(catches, **PRODUCT) | steady, {"rule": {"kind": "constant-catch", "catch_t": 100}}).arrays
    biomass = np.exp(-0.4 * np.arange(9)) / [*[1] * 8, 1 - np.exp(-0.4)] * WEIGHT_G
    mature_share = biomass @ [0.25, 0.9, *[1] * 7] / biomass.sum() if catches == "all" else 1
    assert_allclose(arrays["kelp_product_t"], 100)
    assert_allclose(arrays["ponded_t"][:, 0], 100 / (PRODUCT_PER_T * mature_share))


def test_ponded_tags_return_too():
    """If none die in the ponds, the next fleet finds as many tags as with no ponds, in the years after."""
    tagging = {"tagging": {"released": 1e7, "years": [1, 1], "fleets": ["seine"]}, "recruitment.sd": 0}
    seine = {"name": "seine", "season": [0.5, 0.5], "catch_share": 0.5}
    harmless = {"name": "ponds", "season": [0.9, 0.9], "catch_share": 0.5, "spawn_on_kelp": {"dying_share": 0}}
    found = [
        outcome(tagging | {"fleets": fleets, "history.years": 0}, rule, years=2).data.tags.recovered.sum()
        for fleets, rule in (([seine, harmless], {}), ([seine | {"catch_share": 1}], {"rule.rate": 0.1}))
    ]
    assert found[0] == pytest.approx(found[1], rel=0.005)


def test_a_quota_in_product_needs_the_weight_of_product():
    with pytest.raises(MseError, match="product_g_per_egg: this key is missing"):
        scenario(ponds(quota_in="product"))
