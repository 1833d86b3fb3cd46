"""Each option moves the result the right way, changes nothing at its neutral value, and shifts no other's draws."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.inputs.data import YEARLY_TABLES
from operating_models.growth import RecentMean
from tests.support import outcome, world

MATRIX = [[0.8, 0.2], [0.05, 0.95]]
IDENTITY = [[1, 0], [0, 1]]
SPAN = [2, 8]


def fleet(**keys):
    return [{"name": "fishery", **keys}]


NEUTRAL = [
    {"mortality.by_age": [1] * 9},
    {"mortality.trend": {"to": 0.4, "years": SPAN}},
    {"mortality.pulses": {"chance": 0, "multiplier": 2}},
    {"mortality.pulses": {"chance": 0.5, "multiplier": 1}},
    {"mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 0}},
    {"mortality": {"kind": "random-walk", "rate": 0.4, "sd": 0}},
    {"recruitment.multiplier": 1},
    {"recruitment.autocorrelation": 0},
    {"recruitment.correlation": 0},
    {"recruitment.correlation": IDENTITY},
    {"recruitment.regimes": [{"years": SPAN, "multiplier": 1}]},
    {"recruitment.switching": {"multiplier": 1, "mean_years": 3}},
    {"recruitment.failures": {"chance": 0}},
    {"recruitment.failures": {"chance": 0.5, "multiplier": 1}},
    {"movement": {"kind": "markov", "matrix": IDENTITY}},
    {"movement": {"kind": "density-dependent", "matrix": IDENTITY, "strength": 1}},
    {"growth": {"kind": "recent-mean", "last_years": 2}},
    {"growth": {"kind": "trend", "multiplier": 1, "years": SPAN}},
    {"fleets": fleet(mortality_share=0, catch_share=1, age_samples=0)},
    {"fleets": fleet(selectivity={"kind": "at-age", "values": [1] * 9})},
    {"fleets": fleet(selectivity={"kind": "gillnet", "weight50_g": 1, "slope_per_g": 10})},
    {"survey.autocorrelation": 0, "survey.q_drift": 0, "survey.hyperstability": 0},
    {"survey.missed_chance": 0, "survey.missed_years": []},
    {"observation": {"lag_years": 0, "age_overdispersion": 0, "ageing_sd_years": 0, "unreported_catch": 0}},
    {"trawl": {"sd": 0.5}},
    {"tagging": {"released": 1000, "years": SPAN}},
    {"implementation": {"sd": 0, "bias": 0, "fixed_catch_t": 0, "carry_over": {"under": 0, "over": 0}}},
]


@functools.cache
def plain():
    return outcome()


def assert_same(result, expected):
    for name in expected.arrays.keys() - {"movement"}:
        assert_array_equal(result.arrays[name], expected.arrays[name], name)
    for name in YEARLY_TABLES:
        if getattr(expected.data, name) is not None:
            assert_array_equal(getattr(result.data, name), getattr(expected.data, name), name)


@pytest.mark.parametrize("model", NEUTRAL, ids=str)
def test_a_neutral_value_gives_the_same_numbers_as_none(model):
    assert_same(outcome(model), plain())


def test_dispersal_of_no_strength_is_markov():
    dispersal = outcome({"movement": {"kind": "density-dependent", "matrix": MATRIX, "strength": 0}})
    assert_same(dispersal, outcome({"movement": {"kind": "markov", "matrix": MATRIX}}))


def test_the_adjusted_curve_is_the_plain_one_under_constant_mortality():
    adjusted = outcome({"recruitment.kind": "adjusted-beverton-holt"})
    assert_allclose(adjusted.arrays["spawning_biomass_t"], plain().arrays["spawning_biomass_t"], rtol=1e-12)


LOWER_BIOMASS = [
    {"mortality.trend": {"to": 0.6, "years": SPAN}},
    {"mortality.pulses": {"chance": 0.3, "multiplier": 2}},
    {"mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 0.7}},
    {"recruitment.multiplier": 0.8},
    {"recruitment.steepness": 0.4},
    {"recruitment.regimes": [{"years": SPAN, "multiplier": 0.5}]},
    {"recruitment.switching": {"multiplier": 0.5, "mean_years": 3}},
    {"recruitment.failures": {"chance": 0.2, "length_years": 2}},
    {"recruitment": {"kind": "resampled", "steepness": 0.75, "sd": 0.5, "third": "poor"}},
    {"growth": {"kind": "trend", "multiplier": 0.7, "years": SPAN}},
    {"observation.unreported_catch": 0.5},
    {"implementation.bias": 0.3},
    {"implementation.fixed_catch_t": 1000},
    {"history.harvest_rate": 0.4},
]


@pytest.mark.parametrize("model", LOWER_BIOMASS, ids=str)
def test_an_option_lowers_biomass(model):
    means = [result.arrays["spawning_biomass_t"].mean(axis=(0, 1)) for result in (outcome(model), plain())]
    assert (means[0] < 0.99 * means[1]).all()


def test_no_process_shifts_anothers_random_numbers():
    noisy = {"assessment": {"kind": "noisy", "sd": 0.2}}
    base = {"implementation.sd": 0.1, "mortality": {"kind": "random-walk", "rate": 0.4}}
    more = {
        "recruitment.failures": {"chance": 0.2, "multiplier": 0.5},
        "recruitment.switching": {"multiplier": 0.25, "mean_years": 3},
        "mortality.pulses": {"chance": 0.3, "multiplier": 2},
        "survey.missed_chance": 0.3,
        "survey.age_samples": 500,
        "trawl": {"sd": 0.5},
        "tagging": {"released": 1000, "years": SPAN},
    }

    def errors(result):
        arrays = result.arrays
        return (
            arrays["catch_t"] / arrays["tac_t"],
            arrays["forecast_t"] / arrays["prefishery_biomass_t"],
            np.moveaxis(result.data.index_t[:, :, 30:, 0], 1, 2) / arrays["spawning_biomass_t"],
        )

    for few, many in zip(errors(outcome(base, noisy)), errors(outcome(base | more, noisy)), strict=True):
        assert_allclose(many[np.isfinite(many)], few[np.isfinite(many)], rtol=1e-9)
    few, many = world(base).projection, world(base | more).projection
    assert_array_equal(few.mortality_rate, many.mortality_rate)
    assert set((many.year_classes.values / few.year_classes.values).flat) == {1, 0.5, 0.25, 0.125}


def test_a_longer_run_starts_with_the_same_years():
    longer = outcome(years=20)
    assert_array_equal(longer.arrays["spawning_biomass_t"][:, :12], plain().arrays["spawning_biomass_t"])
    assert_array_equal(longer.data.age_counts[:, :, :42], plain().data.age_counts)


def test_mortality_by_age_multiplies_the_rate():
    by_age = [2, 1.5, 1, 1, 1, 1, 1, 1, 3]
    assert_allclose(world({"mortality.by_age": by_age}).past[0].opening.mortality[0, 0], 0.4 * np.array(by_age))


def test_a_trend_is_log_linear_over_its_years():
    mortality = outcome({"mortality.trend": {"to": 1.6, "years": [3, 4]}}).arrays["natural_mortality"]
    assert_allclose(mortality[0, :6, 0], [0.4, 0.4, 0.8, 1.6, 1.6, 1.6])


def test_a_trend_to_the_recent_mean():
    mortality = {"kind": "random-walk", "rate": 0.4, "trend": {"to_mean_of_last": 10, "years": [1, 1]}}
    with_trend, without = (
        outcome({"mortality": table}).arrays for table in (mortality, {"kind": "random-walk", "rate": 0.4})
    )
    past = without["history_natural_mortality"]
    ratio = with_trend["natural_mortality"][:, 0] / without["natural_mortality"][:, 0]
    assert_allclose(ratio, past[:, -10:].mean(axis=1) / past[:, -1])


def test_pulses_can_be_kept_for_low_biomass():
    arrays = outcome({"mortality.pulses": {"chance": 1, "multiplier": 1.5, "below_b0": 0.45}}).arrays
    was_low = arrays["spawning_biomass_t"][:, :-1] < 0.45 * arrays["b0_t"][:, None]
    assert 0 < was_low.mean() < 1
    assert_array_equal(arrays["natural_mortality"][:, 1:] > 0.5, was_low)


def test_a_regime_holds_for_its_years_and_stocks():
    model = {"recruitment.sd": 0, "recruitment.regimes": [{"years": [2, 3], "multiplier": {"south": 0.5}}]}
    assert_array_equal(world(model).projection.year_classes.values[:4, 0], [[1, 1], [1, 0.5], [1, 0.5], [1, 1]])


def test_movement_feeds_the_stock_that_fish_go_to():
    moved = outcome({"movement": {"kind": "markov", "matrix": [[0.8, 0.2], [0, 1]]}}).arrays["spawning_biomass_t"]
    still = plain().arrays["spawning_biomass_t"]
    assert (moved[..., 0] < still[..., 0]).all() and (moved[..., 1] > still[..., 1]).all()


def test_dispersal_keeps_fish_in_a_depleted_stock():
    def north_t(strength):
        movement = {"kind": "density-dependent", "matrix": [[0.8, 0.2], [0, 1]], "strength": strength}
        return outcome({"movement": movement}).arrays["spawning_biomass_t"][..., 0].mean()

    assert north_t(2) > 1.2 * north_t(0)


def test_weights_follow_their_trend_and_the_data_show_it():
    weight_g = outcome({"growth": {"kind": "trend", "multiplier": 0.8, "years": [2, 3]}}).data.weight_g
    assert_allclose(weight_g[0, 0, 29:34, 0], [50, 50, 45, 40, 40])


def test_the_recent_mean_of_weights():
    past_g = np.arange(1.0, 11)[:, None, None]
    assert RecentMean.read({}).follow(past_g, None, None, 1).item() == 8
    assert RecentMean.read({"last_years": 2}).follow(past_g, None, None, 1).item() == 9.5


def test_a_gillnet_takes_older_fish_as_they_shrink():
    gillnet = fleet(selectivity={"kind": "gillnet", "weight50_g": 125, "slope_per_g": 0.1})
    era = world({"fleets": gillnet, "growth": {"kind": "trend", "multiplier": 125 / 155, "years": [2, 2]}}).projection
    first, later = (era.gears[0].selected(era.traits.weight_g[year])[0, 0] for year in (0, 1))
    assert_allclose([first[3], later[5]], 0.5)


def index_over_truth(model):
    result = outcome({"survey.sd": 0} | model)
    spawning_t = result.arrays["spawning_biomass_t"][..., 0]
    return result.data.index_t[:, 0, 30:, 0] / spawning_t, spawning_t


def test_q_is_biased_and_drifts():
    ratio, _ = index_over_truth({"survey.q": 0.5, "survey.q_drift": 0.02})
    assert_allclose(ratio[0], 0.5 * 1.02 ** np.arange(1, 13))


def test_a_hyperstable_index_falls_more_slowly_than_the_stock():
    ratio, spawning_t = index_over_truth({"survey.hyperstability": 0.5})
    assert_allclose(ratio * spawning_t, 50_000 * np.sqrt(spawning_t / 50_000))


def test_a_missed_survey_gives_no_index_and_no_ages():
    data = outcome({"survey.missed_years": [2, 5, 99]}).data
    assert list(data.years[np.isnan(data.index_t[0, 0, :, 0])]) == [2, 5]
    assert list(data.years[data.age_counts[0, 0].sum(axis=(1, 2)) == 0]) == [2, 5]


def test_late_data_are_the_same_data_but_catches_are_on_time():
    late = outcome({"observation.lag_years": 2}).data
    assert np.isnan(late.index_t[:, :, -2:]).all() and not late.age_counts[:, :, -2:].any()
    assert_array_equal(late.index_t[:, :, :-2], plain().data.index_t[:, :, :-2])
    assert_array_equal(late.catch_t, plain().data.catch_t)


def test_ageing_error_and_overdispersion_reach_the_samples():
    def shares(observation):
        model = {
            "recruitment.sd": 0,
            "history.harvest_rate": 0,
            "survey.age_samples": 10_000,
            "observation": observation,
        }
        return outcome(model).data.age_counts[:, 0, :30, -1] / 10_000

    assert shares({"age_overdispersion": 0.01})[..., 1].std() > 5 * shares({})[..., 1].std()
    assert shares({"ageing_sd_years": 1})[..., 1].mean() < shares({})[..., 1].mean() - 0.03  # the commonest age


def test_a_closed_fishery_gives_no_samples_but_the_survey_goes_on():
    data = outcome({"fleets": fleet(age_samples=80)}, {"rule.rate": {"north": 0, "south": 0.2}}).data
    assert_array_equal(data.age_counts[0, :, -1].sum(axis=-1), [[0, 100], [80, 100]])
    assert np.isfinite(data.index_t).all()


def test_unreported_catch_is_removed_but_not_in_the_data():
    result = outcome({"observation.unreported_catch": 0.25})
    assert_allclose(result.arrays["catch_t"], 1.25 * result.arrays["tac_t"])
    assert_allclose(np.moveaxis(result.data.catch_t[:, :, 30:, 0], 1, 2), result.arrays["tac_t"])


def test_a_fixed_catch_is_taken_in_closed_years_too():
    arrays = outcome({"implementation.fixed_catch_t": 136}, {"rule.rate": {"north": 0, "south": 0.2}}).arrays
    assert_allclose(arrays["catch_t"], arrays["tac_t"] + 136)


@pytest.mark.parametrize(
    ("bias", "carry_over", "catches_t"),
    [
        (-0.2, {"under": 0.1}, [800, 880, 880]),  # 200 t are left, and 100 t may be carried
        (-0.05, {"under": 0.1}, [950, 997.5, 999.875]),
        (0.2, {"over": 0.05}, [1200, 1140, 1140]),
        (0.2, {"under": 0.1}, [1200, 1200, 1200]),
    ],
)
def test_quota_is_carried_over_up_to_its_limit(bias, carry_over, catches_t):
    model = {"implementation": {"bias": bias, "carry_over": carry_over}}
    arrays = outcome(model, {"rule": {"kind": "constant-catch", "catch_t": 1000}}).arrays
    assert_allclose(arrays["catch_t"][0, :3, 0], catches_t)


def test_only_the_named_fleets_are_scanned_for_tags():
    fleets = [{"name": "winter", "catch_share": 0.1}, {"name": "roe", "catch_share": 0.9}]
    tags = outcome({"fleets": fleets, "tagging": {"released": 5000, "years": [1, 2], "fleets": ["roe"]}}).data.tags
    assert list(tags.release_year) == [1, 1, 2, 2] and list(tags.release_stock) == [0, 1, 0, 1]
    assert not tags.recovered[..., 0].any() and tags.recovered[..., 1].any()
    assert not tags.recovered[:, 0, 1].any()  # no movement
