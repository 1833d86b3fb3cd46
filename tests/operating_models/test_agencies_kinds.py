"""Depensatory and noisy M, and segmented and stratified recruitment, against values worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import MseError
from operating_models.population import live
from tests.support import outcome, scenario, world

CALM = {"recruitment.sd": 0, "history": {"years": 0}}
CLOSED = {"rule": {"kind": "constant-catch", "catch_t": 0}}
DEPENSATORY = {"kind": "depensatory", "base_rate": 0.3, "strength": 3, "from_age": 3}


def test_depensatory_m_follows_dfos_equation():
    truth = world({"mortality": DEPENSATORY})
    opening, unfished_t = truth.past[-1].opening, truth.biology.unfished_biomass_t
    crowding = (opening.numbers_millions * opening.traits.weight_g)[..., 1:].sum(-1) / unfished_t[..., 1:].sum(-1)
    assert_allclose(opening.mortality[..., -1], 0.3 + np.exp(-3 * crowding))
    assert_allclose(opening.mortality[..., 0], 0.3 + np.exp(-3))


@pytest.mark.parametrize(
    "keys", [{"mortality": DEPENSATORY}, {"recruitment": {"kind": "segmented", "breakpoint_t": 20_000}}]
)
def test_an_unfished_stock_rests_at_b0(keys):
    assert_allclose(outcome(CALM | keys, CLOSED).arrays["spawning_biomass_t"] / [50_000, 150_000], 1)


def test_a_segmented_curve_rises_to_its_breakpoint():
    truth = world({"recruitment": {"kind": "segmented", "breakpoint_t": 20_000}})
    for spawning_t, share in {0: 0, 5000: 0.25, 20_000: 1, 1e6: 1}.items():
        expected = truth.model.recruitment.curve(np.full((6, 2), spawning_t), None, truth.biology)
        assert_allclose(expected, share * truth.biology.r0_millions)


def test_noise_in_m_has_mean_one_and_does_not_add_up():
    m = outcome({"mortality.noise_sd": 0.3}, CLOSED, replicates=200, years=50).arrays["natural_mortality"]
    assert m.mean() == pytest.approx(0.4, rel=0.01)
    assert np.log(m).std() == pytest.approx(0.3, rel=0.02)
    assert abs(np.corrcoef(m[:, 1:].ravel(), m[:, :-1].ravel())[0, 1]) < 0.03


@pytest.mark.parametrize(("basis", "m"), [("last-spawning", 0.8), ("start-of-year", 0.4)])
def test_a_pulse_tests_the_biomass_of_its_basis(basis, m):
    """Unfished, the mature biomass at the start of the year is exp(0.4) = 1.49 B0."""
    pulses = {"chance": 1, "multiplier": 2, "below_b0": 1.2, "basis": basis}
    assert_allclose(outcome(CALM | {"mortality.pulses": pulses}).arrays["natural_mortality"][:, 0], m)


def test_the_mean_deviation_scales_the_projection_alone():
    plain, halved = world(), world({"recruitment.mean": 0.5})
    assert_allclose(halved.projection.year_classes.values, 0.5 * plain.projection.year_classes.values)
    assert_array_equal(halved.start.survivors_millions, plain.start.survivors_millions)


def test_pre_recruits_suffer_the_m_of_the_year_before():
    keys = CALM | {"mortality.trend": {"to": 0.9, "years": [1, 1]}}
    plain, thinned = (
        outcome(keys | {"recruitment.pre_recruit_mortality": suffer}, CLOSED).arrays["recruits_millions"][0, :2, 0]
        for suffer in (False, True)
    )
    assert_allclose(thinned / plain, [1, np.exp(0.4 - 0.9)])


def test_recruits_come_from_the_stratum_of_their_own_spawners():
    truth = world(
        {
            "recruitment": {
                "kind": "resampled",
                "steepness": 0.75,
                "sd": 0.6,
                "strata_t": {"north": [35_000], "south": []},
            }
        },
        years=60,
    )
    years = [*truth.past, *live(truth.start, truth.projection)]
    recruits = np.array([year.opening.numbers_millions[:, 0, 0] for year in years])
    is_high = np.array([np.full(6, 50_000)] * 2 + [year.spawning_t[:, 0] for year in years[:-2]]) >= 35_000
    assert is_high[30:].any() and not is_high[30:].all()
    for year, replicate in np.ndindex(60, 6):
        alike = is_high[:30, replicate] == is_high[30 + year, replicate]
        assert recruits[30 + year, replicate] in recruits[:30, replicate][alike if alike.any() else ...]


def from_pairs(tmp_path, rows, **keys):
    (tmp_path / "pairs.csv").write_text("stock,spawners_kt,recruits_millions\n" + "\n".join(rows))
    return CALM | {"recruitment": {"kind": "resampled", "pairs": str(tmp_path / "pairs.csv"), **keys}}


PAIRS = ["north,10,1000", "north,20,2000", "north,60,1", "north,70,2", "south,1,5", "south,50,7"]


def test_pairs_are_drawn_by_stratum_with_equal_chance_in_any_order_of_rows(tmp_path):
    arrays, reversed_ = (
        outcome(from_pairs(tmp_path, rows, strata_t=[40_000]), CLOSED, years=100, replicates=20).arrays
        for rows in (PAIRS, PAIRS[::-1])
    )
    recruits, was_high = arrays["recruits_millions"][:, 2:, 0], arrays["spawning_biomass_t"][:, :-2, 0] >= 40_000
    assert set(recruits[was_high]) == {1, 2} and set(recruits[~was_high]) == {1000, 2000}
    assert np.isin(recruits, [1, 1000]).mean() == pytest.approx(0.5, abs=0.04)
    assert_array_equal(reversed_["recruits_millions"], arrays["recruits_millions"])


def test_pairs_without_strata_are_all_drawn(tmp_path):
    recruits = outcome(from_pairs(tmp_path, PAIRS), CLOSED).arrays["recruits_millions"]
    assert set(recruits[..., 0].ravel()) == {1, 2, 1000, 2000} and set(recruits[..., 1].ravel()) == {5, 7}


def test_mistakes_in_pairs(tmp_path):
    with pytest.raises(MseError, match="no pair has spawners of 65,000 t or more"):
        scenario(from_pairs(tmp_path, PAIRS, strata_t=[40_000, 65_000]))
    with pytest.raises(MseError, match=r'pairs\.csv: there is no pair for "south"'):
        scenario(from_pairs(tmp_path, PAIRS[:4]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mortality": DEPENSATORY | {"rate": 0.4}}, "has no `rate`"),
        ({"mortality": {"kind": "depensatory", "strength": 3}}, "base_rate: this key is missing"),
        ({"mortality.pulses": {"chance": 1, "multiplier": 2, "basis": "start-of-year"}}, "without `below_b0`"),
        ({"recruitment": {"kind": "segmented"}}, "breakpoint_t: this key is missing"),
        ({"recruitment": {"kind": "segmented", "breakpoint_t": 60_000}}, "is not under B0"),
        ({"recruitment": {"kind": "resampled", "steepness": 0.7, "strata_t": [2, 1]}}, "do not rise"),
        ({"recruitment": {"kind": "resampled", "steepness": 0.7, "mean": 1}}, "is of deviations"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(MseError, match=message):
        scenario(keys)
