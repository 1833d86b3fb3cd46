"""Rules on an index, on values worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import MseError
from mse.inputs.data import Data, Fleet, Survey
from mse.procedures.manager import Manager
from mse.procedures.procedure import Procedure
from tests.support import outcome

NAN = np.nan
TARGET = {"kind": "index-target", "target_t": 100}
SLOPE = {"kind": "index-slope"}


def data_of(index, catch_t=(1000,), tac_t=None):
    """The lists end in 2020. Earlier years have a catch of 1 t, and no advice."""

    def padded(values, fill):
        return np.array([[[fill] * (len(index) - len(values)) + list(values)]], dtype=float)

    return Data(
        stocks=("stock",),
        years=np.arange(2021 - len(index), 2021),
        ages=np.arange(0),
        fleets=(Fleet(name="roe"),),
        surveys=(Survey(name="dive", q=2.0),),
        catch_t=padded(catch_t, 1)[..., None],
        index_t=padded(index, NAN)[..., None],
        index_sd=padded([NAN], NAN)[..., None],
        tac_t=tac_t and padded(tac_t, NAN),
    )


def decision(rule, data, **keys):
    procedure = Procedure.read({"rule": rule} | keys)
    procedure.check(data)
    return Manager(procedure).decide(data, 2021)


def tac_t(rule, *lists, **named):
    return decision(rule, data_of(*lists, **named)).tac_t.item()


@pytest.mark.parametrize(
    ("keys", "index", "expected_t"),
    [
        ({}, [7, 90, 100, 110], 1000),
        ({}, [99, 99, 99], 990),
        ({}, [101, 101, 101], 1010),
        ({"gain": 0.5}, [60, NAN, 80, 100, NAN], 900),
        ({"gain": 2, "years": 1}, [100, 49], 0),
        ({"closed_under": 0.5, "years": 1}, [50], 500),
        ({"closed_under": 0.5, "years": 1}, [49.99], 0),
        ({"max_increase": 0.15}, [200], 1150),
        ({"max_decrease": 0.15}, [20], 850),
        ({"cap_t": 1500}, [200], 1500),
        ({"min_tac_t": 300}, [29], 0),
        ({"start_t": 4000}, [50], 2000),
    ],
)
def test_index_target(keys, index, expected_t):
    assert_allclose(tac_t(TARGET | keys, index), expected_t)


def test_a_target_from_years_is_their_mean_index():
    assert_allclose(
        tac_t({"kind": "index-target", "target_years": [2016, 2018], "years": 1}, [9, 30, NAN, 50, 9, 60]), 1500
    )


@pytest.mark.parametrize(
    ("keys", "log_index", "expected_t"),
    [
        ({}, [9, 3, 3, 3, 3, 3], 1000),
        ({}, [0, 0.01, 0.02, 0.03, 0.04], 1010),
        ({"gain": 2}, [0.2, 0.15, 0.1, 0.05, 0], 900),
        ({"years": 3}, [9, 0, 0.5, 0.2], 1100),  # (0.2 - 0) / 2
        ({"years": 2}, [0, NAN, NAN, 0.3, NAN], 1100),  # over three years
        ({"gain": 3}, [0.8, 0.4, 0], 0),
    ],
)
def test_index_slope(keys, log_index, expected_t):
    assert_allclose(tac_t(SLOPE | keys, np.exp(log_index)), expected_t)


def test_the_tac_on_record_comes_before_the_catch_and_the_start():
    assert tac_t(TARGET | {"start_t": 7}, [50, 50], tac_t=[600]) == 300


def test_after_a_closure_or_an_unknown_catch_the_last_open_year_is_scaled():
    assert tac_t(TARGET, [50] * 4, tac_t=[600, 0, 0]) == tac_t(TARGET, [50] * 4, catch_t=[600, NAN]) == 300


def test_a_slow_reopening_counts_the_years_of_advice_in_which_the_rule_would_have_opened():
    rule = TARGET | {"years": 1, "closed_under": 0.5, "reopen_after_years": 3}
    closed = {"catch_t": [1000, 0, 0, 0]}
    assert tac_t(rule, [40, 60, 60, 60], **closed, tac_t=[0, 0, 0]) == 600
    assert tac_t(rule, [60, 40, 60, 60], **closed, tac_t=[0, 0, 0]) == 0
    assert tac_t(rule, [60, 60, 60, 60], **closed) == 0


@pytest.mark.parametrize(("on_failure", "expected_t"), [("last-tac", 800), ("close", 0)])
@pytest.mark.parametrize(("rule", "index"), [(TARGET | {"max_gap_years": 1}, [50, NAN, NAN]), (SLOPE, [NAN, 50])])
def test_without_an_index_to_read_the_fallback_applies_and_is_counted(rule, index, on_failure, expected_t):
    decided = decision(rule | {"cap_t": 800}, data_of(index), on_failure=on_failure)
    assert decided.tac_t.item() == expected_t and decided.failed.item()


def test_the_survey_is_chosen_by_name_and_parts_add_up():
    surveys = (Survey(name="a", part_of="both"), Survey(name="b", part_of="both"), Survey(name="c", in_tonnes=False))
    data = replace(data_of([1]), surveys=surveys, index_t=np.array([[[[20.0, 30.0, 4.0]]]]))
    assert_allclose([decision(TARGET | {"survey": name}, data).tac_t.item() for name in ("a", "both")], [200, 500])
    assert decision({"kind": "index-target", "target_index": 2, "survey": "c"}, data).tac_t.item() == 2000
    for keys, message in [({}, "Choose from: both, c"), ({"survey": "c"}, "`target_index`"), ({"survey": "z"}, "lack")]:
        with pytest.raises(MseError, match=message):
            decision(TARGET | keys, data)


def test_a_part_that_ran_alone_is_the_whole_index_of_its_year():
    surveys = (Survey(name="surface", part_of="spawn"), Survey(name="dive", part_of="spawn"))
    index_t = np.array([[[[60, NAN], [20, 70], [NAN, NAN], [NAN, 210]]]])
    data = replace(data_of([1] * 4), surveys=surveys, index_t=index_t)
    assert decision(TARGET, data).tac_t.item() == pytest.approx(1000 * (60 + 90 + 210) / 3 / 100)


def test_a_survey_at_age_is_told_from_one_that_the_data_lack():
    surveys = tuple(Survey(name=f"trawl_age_{age}", series="trawl") for age in (1, 2))
    data = replace(data_of([1]), surveys=surveys, index_t=np.ones((1, 1, 1, 2)))
    with pytest.raises(MseError, match=r"one for each age\. Choose from: trawl_age_1, trawl_age_2"):
        decision(SLOPE | {"survey": "trawl"}, data)


def test_a_rule_with_nothing_to_scale_or_no_target_is_refused():
    with pytest.raises(MseError, match="Give the rule a `start_t`"):
        tac_t(TARGET, [50], [0])
    for years in ([1, 5], [2019, 2025]):
        with pytest.raises(MseError, match="The data run from 2019 to 2020"):
            tac_t({"kind": "index-target", "target_years": years}, [50, 50])


def test_in_the_loop_each_tac_is_the_last_one_scaled():
    text = {"procedures.rule": {"rule": {"kind": "index-slope", "years": 4, "gain": 0.5}}}
    result = outcome(**text)
    tacs_t, log_index = result.arrays["tac_t"][0, :, 0], np.log(result.data.index_t[0, 0, :, 0])
    slopes = np.array([np.polyfit(range(4), log_index[26 + year : 30 + year], 1)[0] for year in range(12)])
    assert_allclose(tacs_t, result.data.catch_t[0, 0, 29].sum() * np.cumprod(1 + 0.5 * slopes))
