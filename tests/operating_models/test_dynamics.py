"""The year's equations, against theory and a plain reference."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from operating_models.movement import move
from tests.support import outcome, world

NO_CATCH = {"rule": {"kind": "constant-catch", "catch_t": 0}}
WEIGHT_G = [50, 80, 105, 125, 140, 155, 165, 175, 185]
MATURITY = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
FLEETS = [
    {"name": "winter", "mortality_share": 0.7, "catch_share": 0.2},
    {
        "name": "roe",
        "mortality_share": 0.1,
        "catch_share": 0.8,
        "selectivity": {"kind": "logistic", "age50": 3.5, "slope": 2},
    },
]
MORTALITIES = {
    "constant": ({"kind": "constant", "rate": 0.4}, 200),
    "by age": ({"kind": "constant", "rate": 0.4, "by_age": [2, 1.5, 1, 1, 1, 1, 1.2, 1.4, 1.6]}, 200),
    "still walk": ({"kind": "random-walk", "rate": 0.4, "sd": 0}, 200),
    "density-dependent": ({"kind": "density-dependent", "rate": 0.4, "strength": 1.05, "from_age": 3}, 20),
}


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker", "adjusted-beverton-holt"])
@pytest.mark.parametrize("mortality", MORTALITIES)
def test_an_unfished_stock_without_noise_stays_at_b0(curve, mortality):
    table, years = MORTALITIES[mortality]
    recruitment = {"kind": curve, "steepness": 0.8, "sd": 0}
    model = {"mortality": table, "recruitment": recruitment, "history.years": 0, "fleets": FLEETS}
    arrays = outcome(model, NO_CATCH, years=years, replicates=1).arrays
    for name in ("spawning_biomass_t", "dynamic_b0_t"):
        assert_allclose(arrays[name][0], [[50_000, 150_000]] * years, rtol=1e-9)


@pytest.mark.parametrize(("curve", "steepness"), [("beverton-holt", 0.67), ("ricker", 1.23)])
def test_steepness_is_the_share_of_r0_at_a_fifth_of_b0(curve, steepness):
    truth = world({"recruitment": {"kind": curve, "steepness": steepness}})
    biology = truth.biology
    recruits = truth.model.recruitment.curve(0.2 * biology.b0_t, biology.unfished_mortality, biology)
    assert_allclose(recruits / biology.r0_millions, steepness)


def per_recruit_g(m):
    """Ages far past the plus group, summed one by one."""
    ages = range(400)
    return sum(WEIGHT_G[min(a, 8)] * MATURITY[min(a, 8)] * math.exp(-m * (a + 1)) for a in ages)


def test_the_adjusted_curve_makes_up_for_spawning_lost_to_mortality():
    truth = world({"recruitment": {"kind": "adjusted-beverton-holt", "steepness": 0.7}})
    biology = truth.biology
    recruits = truth.model.recruitment.curve(biology.b0_t, np.full_like(biology.unfished_mortality, 0.6), biology)
    assert_allclose(recruits[0], np.array([50_000, 150_000]) / per_recruit_g(0.6))


def reference_run(b0_t, matrix, tac_t, years):
    """Density-dependent M, Ricker, two fleets and movement, one fish at a time as the documents state them."""
    stocks, ages, rate = range(2), range(9), 0.4
    r0 = [b0 / per_recruit_g(rate) for b0 in b0_t]
    unfished = [math.exp(-rate * a) / (1 - math.exp(-rate) if a == 8 else 1) for a in ages]
    n = [[r0[s] * survivors for survivors in unfished] for s in stocks]
    spawning = [list(b0_t), list(b0_t)]
    periods = [(0.7, 0.2, [1.0] * 9), (0.1, 0.8, [1 / (1 + math.exp(-2 * (a + 2 - 3.5))) for a in ages])]
    for _ in range(years):
        survivors, spawned = [], []
        for s in stocks:
            beta = math.log(5 * 1.23) / (0.8 * b0_t[s])
            n[s][0] = spawning[-2][s] * math.exp(math.log(r0[s] / b0_t[s]) + beta * (b0_t[s] - spawning[-2][s]))
            density = sum(WEIGHT_G[a] * n[s][a] for a in ages) / sum(WEIGHT_G[a] * r0[s] * unfished[a] for a in ages)
            m = max(0.2, rate * math.exp(1.05 * (1 - density)))
            mature = [n[s][a] * MATURITY[a] * math.exp(-0.2 * m) for a in ages]
            for m_share, catch_share, selected in periods:

                def surplus_t(f, m=m * m_share, mature=mature, selected=selected, aim=catch_share * tac_t[s]):
                    z = [f * selected[a] + m for a in ages]
                    caught = [mature[a] * f * selected[a] / z[a] * (1 - math.exp(-z[a])) for a in ages]
                    return sum(WEIGHT_G[a] * caught[a] for a in ages) - aim

                f = brentq(surplus_t, 0, 3, xtol=1e-14)
                mature = [mature[a] * math.exp(-f * selected[a] - m * m_share) for a in ages]
            spawned.append(sum(WEIGHT_G[a] * mature[a] for a in ages))
            survivors.append([mature[a] + n[s][a] * (1 - MATURITY[a]) * math.exp(-m) for a in ages])
        spawning.append(spawned)
        moved = [[sum(matrix[s][r] * survivors[s][a] for s in stocks) for a in ages] for r in stocks]
        n = [[0.0, *row[:7], row[7] + row[8]] for row in moved]
    return spawning[2:]


def test_the_fast_year_matches_a_plain_one():
    matrix = [[0.9, 0.1], [0.02, 0.98]]
    model = {
        "mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 1.05},
        "recruitment": {"kind": "ricker", "steepness": 1.23, "sd": 0},
        "movement": {"kind": "markov", "matrix": matrix},
        "history.years": 0,
        "fleets": FLEETS,
    }
    rule = {"kind": "constant-catch", "catch_t": {"north": 3000, "south": 15_000}}
    arrays = outcome(model, {"rule": rule}, years=15, replicates=1).arrays
    expected = reference_run([50_000, 150_000], matrix, [3000, 15_000], 15)
    assert_allclose(arrays["spawning_biomass_t"][0], expected, rtol=1e-9)


def test_movement_goes_from_row_to_column_and_conserves_fish():
    moved = move(np.array([[[100.0, 10], [200, 20]]]), np.array([[[0.9, 0.1], [0.25, 0.75]]]))
    assert_allclose(moved, [[[140, 14], [160, 16]]])


def test_the_catch_taken_is_the_tac_in_the_fleets_shares():
    arrays = outcome({"fleets": FLEETS}).arrays
    assert_allclose(arrays["catch_by_fleet_t"], arrays["tac_t"][..., None] * [0.2, 0.8], rtol=1e-10)
    assert not arrays["shortfall_t"].any()


def test_perfect_knowledge_takes_exactly_the_rate():
    arrays = outcome().arrays
    assert_allclose(arrays["catch_t"], 0.2 * arrays["prefishery_biomass_t"], rtol=1e-10)
    assert_allclose(arrays["spawning_biomass_t"], 0.8 * arrays["prefishery_biomass_t"], rtol=1e-10)


@pytest.mark.parametrize("fleets", [[], FLEETS])
def test_a_tac_of_ten_times_the_biomass_leaves_a_recorded_shortfall(fleets):
    rule = {"kind": "constant-catch", "catch_t": {"north": 500_000, "south": 1_500_000}}
    arrays = outcome({"fleets": fleets}, {"rule": rule}, years=60).arrays
    for name in ("spawning_biomass_t", "prefishery_biomass_t", "catch_t", "recruits_millions"):
        assert np.isfinite(arrays[name]).all() and (arrays[name] >= 0).all()
    assert_allclose(arrays["catch_t"] + arrays["shortfall_t"], arrays["tac_t"])
    assert (arrays["shortfall_t"] > 0.7 * arrays["tac_t"]).all()


def test_the_highest_f_leaves_its_share():
    rule = {"kind": "constant-catch", "catch_t": 1e7}
    arrays = outcome({"implementation.max_fishing_mortality": 1.5}, {"rule": rule}).arrays
    assert_allclose(arrays["spawning_biomass_t"], math.exp(-1.5) * arrays["prefishery_biomass_t"])


def test_the_twin_is_the_same_stock_never_fished():
    model = {"mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 0.5}}
    fished = outcome(model).arrays
    never = outcome(model | {"history.harvest_rate": 0}, NO_CATCH).arrays
    assert_allclose(fished["dynamic_b0_t"], never["spawning_biomass_t"], rtol=1e-9)
    assert_allclose(fished["history_dynamic_b0_t"], never["history_spawning_biomass_t"], rtol=1e-9)
    assert_allclose(fished["no_fishing_biomass_t"], outcome(model, NO_CATCH).arrays["spawning_biomass_t"], rtol=1e-9)


def test_the_floor_defaults_to_half_the_rate_and_zero_lifts_it():
    mortality = {"kind": "density-dependent", "rate": 0.4, "strength": 1.05}
    model = {"mortality": mortality, "recruitment.multiplier": 4}
    assert outcome(model, NO_CATCH).arrays["natural_mortality"].min() == 0.2
    assert outcome(model | {"mortality.floor": 0}, NO_CATCH).arrays["natural_mortality"].min() < 0.05


def test_density_dependence_spares_younger_ages_and_has_a_strength_for_each_stock():
    mortality = {"kind": "density-dependent", "rate": 0.4, "strength": {"north": 1, "south": 0}, "from_age": 4}
    truth = world({"mortality": mortality})
    opening = truth.past[-1].opening
    assert (opening.mortality[:, 0, :2] == 0.4).all() and (opening.mortality[:, 1] == 0.4).all()
    unfished_t = truth.biology.unfished_millions[0, 0, 2:] @ WEIGHT_G[2:]
    density = opening.numbers_millions[:, 0, 2:] @ WEIGHT_G[2:] / unfished_t
    assert_allclose(opening.mortality[:, 0, 2], np.maximum(0.2, 0.4 * np.exp(1 - density)))


def test_a_published_matrix_follows_the_order_of_the_stocks():
    stocks = {"WCVI": 7e4, "SOG": 2e5, "CC": 5e4, "PRD": 6e4, "QCI": 4e4}
    matrix = world({"b0_t": stocks, "movement": {"kind": "markov", "matrix": "BaseT"}}).model.movement.matrix
    assert_allclose(matrix[0], [0.910, 0.082, 0, 0.008, 0], atol=1e-3)  # Haist and Schweigert, Table 14
    assert_allclose(matrix.sum(axis=1), 1)


def test_dispersal_follows_its_equation():
    table = {"kind": "density-dependent", "matrix": [[0.9, 0.1], [0.2, 0.8]], "strength": 1}
    truth = world({"movement": table}, replicates=1)
    biomass_t = truth.biology.unfished_biomass_t * np.array([2, 0.5])[:, None]
    matrix = truth.model.movement.in_year(truth.projection.movement_matrix, biomass_t, truth.biology)[0]
    crowded, sparse = 0.9**math.e, 0.8 ** math.exp(-0.5)
    assert_allclose(matrix, [[crowded, 1 - crowded], [1 - sparse, sparse]])
