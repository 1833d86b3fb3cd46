from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mse.diagnostics.circumstances.bands import check_all
from mse.diagnostics.circumstances.indicators import Indicator
from mse.diagnostics.circumstances.review import review
from mse.simulation.prepared_model import PreparedModel
from tests.diagnostics.futures import alarm_share, futures, with_index_times
from tests.support import scenario

NEW = range(1, 4)


@pytest.fixture(scope="module")
def tested():
    """What the evaluation simulated, and 200 other futures of the same model."""
    study = scenario()
    prepared, procedure = PreparedModel.of(study, "base"), study.procedures["rule"].procedure
    return futures(prepared, procedure, range(1, 501)), futures(prepared, procedure, range(501, 701))


def series(observed, simulated, **more):
    years = np.arange(2 - len(observed), 2)
    return Indicator(
        stock="a",
        name="x",
        unit="",
        logged=False,
        years=years,
        observed=np.array(observed),
        simulated=simulated,
        **more,
    )


def test_a_sound_procedure_seldom_raises_the_alarm(tested):
    assert alarm_share(tested[1], tested[0]) <= 0.10


def test_an_index_at_a_tenth_raises_it(tested):
    assert alarm_share(with_index_times(tested[1], 0.1), tested[0]) >= 0.95


@pytest.mark.parametrize("count", [1, 10])
def test_the_bands_of_independent_normals_are_sidaks(count):
    draws = np.random.default_rng(1).normal(10, 1, (count, 40_000, 1))
    check = check_all([series([12.0], each) for each in draws], NEW)[0]
    reach = stats.norm.isf((1 - 0.95 ** (1 / count)) / 2)
    assert check.band == pytest.approx([10 - reach, 10 + reach], abs=0.06)
    assert check.tail_probability == pytest.approx(2 * stats.norm.sf(2), rel=0.1)


def test_copies_of_one_indicator_do_not_widen_its_band():
    draws = np.random.default_rng(1).normal(10, 1, (40_000, 1))
    assert check_all([series([12.0], draws)] * 10, NEW)[0].band == pytest.approx([8.04, 11.96], abs=0.06)


def test_a_noisier_observation_has_a_wider_band():
    draws = np.random.default_rng(1).normal(10, 1, (40_000, 1))
    (check,) = check_all([series([13.0], draws, extra_variance=3.0)], NEW)
    assert check.band == pytest.approx([10 - 3.92, 10 + 3.92], abs=0.1) and not check.exceptional


def test_a_fixed_indicator_takes_its_band_from_the_history():
    (check,) = check_all([series([0.9, 1.1] * 5 + [1.5], np.ones((100, 11)))], NEW)
    reach = 0.1 * stats.t.isf(0.025, 10)
    assert check.basis == "history" and check.exceptional
    assert check.band == pytest.approx([1 - reach, 1 + reach])


def test_with_no_scatter_it_is_shown_untested(tested):
    real = tested[1].replicate(0)
    found = review(replace(real, weight_g=real.weight_g * np.where(real.years > 0, 0.5, 1)[:, None]), [tested[0]], NEW)
    weights = found.table().query("indicator == 'weight at age'")
    assert len(weights) == 6 and weights[["lower", "upper", "tail_probability"]].isna().all(axis=None)
    assert not weights["exceptional"].any()
    assert any("north, south: the weight at age is untested in 1-3" in line for line in found.untested)


def test_weights_far_below_their_past_scatter_raise_the_alarm(tested):
    real = tested[1].replicate(0)
    factor = np.where(real.years > 0, 0.5, 1 + 0.03 * (-1.0) ** real.years)
    found = review(replace(real, weight_g=real.weight_g * factor[:, None]), [tested[0]], NEW)
    assert found.table().query("indicator == 'weight at age'")["exceptional"].all()


def test_an_index_of_zero_is_below_its_band(tested):
    found = review(with_index_times(tested[1].replicate(0), 0), [tested[0]], NEW)
    assert 'north: the index "survey" was 0 t in 1, below its band' in found.alarms[0]


def test_a_sample_with_its_own_plus_group_is_held_against_its_like(tested):
    real = tested[1].replicate(0)
    counts = real.age_counts.copy()
    counts[..., 1], counts[..., 2:] = counts[..., 1:].sum(axis=-1), 0
    pooled = replace(real, age_counts=counts, oldest_aged=np.full(counts.shape[:-1], 3.0))
    ages = review(pooled, [tested[0]], NEW).table().query("indicator == 'mean age: survey'")
    assert len(ages) == 6 and (ages["lower"] < 3).all() and not ages["exceptional"].any()


def test_years_past_the_end_and_missing_tacs_are_named(tested):
    found = review(replace(tested[1].replicate(0), tac_t=None), [tested[0]], range(1, 3))
    assert set(found.table()["year"]) == {1, 2}
    assert "data of 3 are past the projection's end in 2" in found.warnings[0]
    assert "north, south: the catch of 1-2 is untested" in found.warnings[1]
