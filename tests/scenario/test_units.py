"""Any key in tonnes may be given in kt or short tons."""

import pytest
import tomlkit
from numpy.testing import assert_allclose

import mse
from mse.scenario.rewriting import rewritten
from tests.support import ROOT, TWO_STOCKS, scenario

SHORT_TON_T = 2000 * 0.45359237 / 1000
CUTOFF = TWO_STOCKS.replace('"constant-rate", rate = 0.2', '"cutoff", rate = 0.2, cutoff_kt = 10')


def rule_of(study, name="rule"):
    return study.procedures[name].procedure.rule


def test_numbers_lists_and_tables_by_stock_are_read_as_tonnes():
    tiers = {"kind": "tiers", "rates": [0.1, 0.2], "thresholds_short_tons": {"north": [1, 2], "south": [3, 4]}}
    text = TWO_STOCKS.replace("b0_t = { north = 50_000, south = 150_000 }", "b0_kt = { north = 50, south = 150 }")
    study = scenario(None, {"rule": tiers | {"cap_kt": 2.5}}, text=text)
    assert_allclose(study.operating_models["base"].model.b0_t, [50_000, 150_000])
    assert_allclose(rule_of(study).thresholds_t, [[SHORT_TON_T, 3 * SHORT_TON_T], [2 * SHORT_TON_T, 4 * SHORT_TON_T]])
    assert_allclose(rule_of(study).cap_t, 2_500)


def test_extends_may_change_the_unit_for_all_stocks_or_for_one():
    text = f"""{CUTOFF}
        [procedures.all]
        extends = "rule"
        rule.cutoff_t = 7
        [procedures.north]
        extends = "rule"
        rule.cutoff_short_tons = {{ north = 100 }}
        [procedures.again]
        extends = "north"
        rule.cutoff_t = {{ north = 5 }}
        [procedures.share]
        extends = "rule"
        rule.cutoff_b0 = 0.25
    """
    study = scenario(text=text)
    for one in (study, scenario(text=tomlkit.dumps(study.resolved()))):
        assert_allclose(rule_of(one, "all").cutoff_t, 7)
        assert_allclose(rule_of(one, "north").cutoff_t, [100 * SHORT_TON_T, 10_000])
        assert_allclose(rule_of(one, "again").cutoff_t, [5, 10_000])
        assert rule_of(one, "share").cutoff_t is None


def test_a_grid_is_named_in_the_unit_that_it_was_given_in():
    study = scenario(None, {"rule.cutoff_kt": {"each": [1, 2]}}, text=CUTOFF)
    assert_allclose(rule_of(study, "rule (cutoff_kt=2)").cutoff_t, 2_000)


def test_an_override_replaces_the_key_in_any_unit_and_is_written_so():
    study = scenario({"b0_kt.south": 99}, {"rule.cutoff_short_tons": 1000}, text=CUTOFF)
    for one in (study, scenario(text=rewritten(study.document, ROOT))):
        assert_allclose(one.operating_models["base"].model.b0_t, [50_000, 99_000])
        assert_allclose(rule_of(one).cutoff_t, 1000 * SHORT_TON_T)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cutoff_kt = 10, cutoff_t = 3", r"line 20: procedures.rule.rule.cutoff_t: this repeats `cutoff_kt`"),
        ('cutoff_kt = "10"', r"line 20: procedures.rule.rule.cutoff_kt: '10' is not a number"),
        ("cutoff_kt = 10, rate_kt = 1", "rate_kt: unknown key"),
    ],
)
def test_a_mistake_names_the_key_as_it_was_written(keys, message):
    with pytest.raises(mse.MseError, match=message):
        scenario(text=CUTOFF.replace("cutoff_kt = 10", keys))
