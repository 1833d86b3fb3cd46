import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from mse.simulation.checks import preflight
from mse.simulation.prepared_model import PreparedModel
from mse.simulation.references import reference_points, rule_curves
from tests.support import scenario

WEIGHT_G = np.array([50, 80, 105, 125, 140, 155, 165, 175, 185])
MATURITY = np.array([0.25, 0.9, 1, 1, 1, 1, 1, 1, 1])


def run_per_recruit_g(rate, m):
    alive, total_g = 1.0, 0.0
    for age in np.minimum(np.arange(500), 8):
        total_g += alive * np.exp(-m) * MATURITY[age] * WEIGHT_G[age]
        alive *= np.exp(-m) * (1 - rate * MATURITY[age])
    return total_g


def equilibrium(rate, m, curve, h):
    """Catch and spawning biomass as shares of B0, from the per-recruit calculation."""
    spawning_ratio = (1 - rate) * run_per_recruit_g(rate, m) / run_per_recruit_g(0, m)
    if curve == "ricker":
        depletion = 1 + np.log(spawning_ratio) / (1.25 * np.log(5 * h))
    else:
        depletion = (4 * h * spawning_ratio - (1 - h)) / (5 * h - 1)
    return depletion * rate / (1 - rate), depletion


@pytest.mark.parametrize(
    ("m", "curve", "h"), [(0.4, "beverton-holt", 0.75), (0.4, "ricker", 1.23), (0.08, "beverton-holt", 0.6)]
)
def test_simulated_msy_matches_the_per_recruit_calculation(m, curve, h):
    model = {"b0_t": {"one": 1e5}, "mortality.rate": m, "recruitment": {"kind": curve, "steepness": h, "sd": 0}}
    points = reference_points(PreparedModel.of(scenario(model), "base")).isel(stock=0)
    rate = minimize_scalar(lambda rate: -equilibrium(rate, m, curve, h)[0], bounds=(0, 0.7), options={"xatol": 1e-8}).x
    msy, bmsy = equilibrium(rate, m, curve, h)
    assert_allclose(points["msy_t"], 1e5 * msy, rtol=0.001)
    assert_allclose([points["msy_rate"], points["bmsy_t"]], [rate, 1e5 * bmsy], rtol=0.01)
    assert_allclose(points["yield_catch_t"].sel(yield_rate=0.05), 1e5 * equilibrium(0.05, m, curve, h)[0], rtol=0.001)


def prepared(model=None, procedure=None):
    study = scenario(model, procedure)
    return PreparedModel.of(study, "base"), {"rule": study.procedures["rule"].procedure}


def test_a_rules_curve_has_its_cap_but_no_memory():
    rule = {"kind": "cutoff", "rate": 0.2, "cutoff_b0": 0.25, "cap_t": 9000, "max_increase": 0.01}
    curve = rule_curves(*prepared(None, {"rule": rule})).isel(procedure=0, stock=0)
    biomass_t = curve["rule_biomass_t"].values
    assert_allclose(curve["rule_tac_t"], np.clip(np.minimum(0.2 * biomass_t, biomass_t - 12_500), 0, 9000))


@pytest.mark.parametrize(
    ("model", "procedure", "warning"),
    [
        ({"weight_g": (WEIGHT_G / 1000).tolist()}, None, "looks like kilograms"),
        (None, {"rule.max_increase": 15}, "rise by 1500% a year"),
        (None, {"rule": {"kind": "cutoff", "rate": 0.2, "cutoff_t": 0.25}}, "is only 0.25 t"),
        (
            {"trawl.sd": 0.3, "history.years": 6},
            {"assessment": {"kind": "escapement"}, "forecast": {"kind": "trawl-survey"}},
            "has 5 of the 8 years",
        ),
        ({"recruitment.multiplier": 0.4}, None, "drifts far from B0"),
        ({"history.harvest_rate": 0.6}, None, "starts from a collapsed stock"),
        (
            None,
            {"rule": {"kind": "cutoff", "rate": 0.2, "cutoff_t": 60_000}},
            "cutoff for north (60,000 t) is above its B0",
        ),
        ({"recruitment": {"kind": "ricker", "steepness": 1}}, None, "recruitment never varies"),
    ],
)
def test_what_is_legal_but_implausible_gets_a_warning(model, procedure, warning):
    assert any(warning in text for text in preflight(*prepared(model, procedure)))


def test_a_plausible_scenario_gets_no_warning():
    assert preflight(*prepared()) == []
    trawled = {"assessment": {"kind": "escapement"}, "forecast": {"kind": "trawl-survey"}}
    assert preflight(*prepared({"trawl.sd": 0.3}, trawled)) == []


def test_a_rule_in_f_is_drawn_as_a_share_of_the_biomass():
    rule = {"kind": "fishing-mortality", "f": 0.3, "ages": [2, 6], "trigger_t": 20_000}
    curve = rule_curves(*prepared(None, {"rule": rule})).isel(procedure=0, stock=0)
    biomass_t = curve["rule_biomass_t"].values
    assert_allclose(curve["rule_tac_t"], -np.expm1(-0.3 * np.minimum(biomass_t / 20_000, 1)) * biomass_t)


def test_a_rule_on_an_index_is_drawn_against_what_it_reads():
    rule = {"kind": "index-slope", "gain": 2, "max_increase": 0.1}
    curve = rule_curves(*prepared(None, {"rule": rule})).isel(procedure=0, stock=0)
    assert_allclose(curve["rule_trend_factor"], np.minimum(1 + 2 * curve["rule_trend"], 1.1))
    assert curve["rule_tac_t"].isnull().all() and "rule_level" not in curve
