from dataclasses import replace

import numpy as np
import pytest

from mse.assessments.catch_numbers import catch_at_age_millions
from mse.inputs.data import Data, Fleet, Survey


def two_fleets(catch_t, counts):
    """Fish of 100 g and 300 g. `counts` maps a year and a source (two fleets, then a survey) to a sample."""
    years = len(catch_t)
    samples = np.zeros((1, 1, years, 3, 2))
    for (year, source), sample in counts.items():
        samples[0, 0, year, source] = sample
    unsurveyed = np.full((1, 1, years, 1), np.nan)
    return Data(
        stocks=("stock",),
        years=np.arange(years),
        ages=np.array([3, 4]),
        fleets=(Fleet(name="a"), Fleet(name="b")),
        surveys=(Survey(name="survey"),),
        catch_t=np.array([[catch_t]], dtype=float),
        index_t=unsurveyed,
        index_sd=unsurveyed,
        age_counts=samples,
        weight_g=np.broadcast_to([100.0, 300.0], (1, 1, years, 2)),
    )


def test_each_fleet_has_its_own_sample():
    data = two_fleets([[400, 300]], {(0, 0): [50, 50], (0, 1): [0, 7]})
    assert catch_at_age_millions(data)[0, 0, 0] == pytest.approx([1, 2])


def test_a_missing_sample_is_borrowed_from_a_fleet_then_a_survey_then_the_nearest_year():
    counts = {(0, 1): [1, 0], (0, 2): [0, 1], (1, 2): [1, 1], (4, 0): [0, 1]}
    data = two_fleets([[1200, 0]] * 4 + [[0, 0]], counts)
    assert catch_at_age_millions(data)[0, 0].tolist() == [[12, 0], [3, 3], [3, 3], [0, 4], [0, 0]]


def test_the_stated_table_comes_first():
    stated = np.array([[[[9, np.nan], [np.nan, np.nan]]]])
    data = replace(two_fleets([[400, 0]] * 2, {(1, 0): [1, 1]}), catch_at_age_millions=stated)
    assert catch_at_age_millions(data)[0, 0].tolist() == [[9, 0], [1, 1]]


def test_a_catch_that_was_never_sampled_is_unknown():
    numbers = catch_at_age_millions(two_fleets([[400, 0], [0, 0]], {}))[0, 0]
    assert np.isnan(numbers[0]).all()
    assert (numbers[1] == 0).all()


def test_of_two_years_that_are_equally_near_the_earlier_lends_its_sample():
    data = two_fleets([[1200, 0]] * 3, {(0, 0): [1, 0], (2, 0): [0, 1]})
    assert catch_at_age_millions(data)[0, 0, 1].tolist() == [12, 0]
