import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse import MseError
from mse.inputs.data import YEARLY_TABLES
from mse.simulation.loop import ReplicateFailure
from tests.support import outcome, scenario


def rule_from(folder, source, **options):
    (folder / "my rules.py").write_text(source, encoding="utf-8")
    return {"rule": {"kind": "python", "function": "my rules.py:ramp", **options}}


def test_a_users_rule_gets_its_keys_and_carries_limits(tmp_path):
    source = "def ramp(status, slope):\n    return slope * status.forecast_t\n"
    arrays = outcome(None, rule_from(tmp_path, source, slope=0.3, cap_t=9000), folder=tmp_path).arrays
    assert_allclose(arrays["tac_t"], np.minimum(0.3 * arrays["prefishery_biomass_t"], 9000))


def test_a_rule_sees_nothing_of_the_year_it_advises_on(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "seen_by_rule", [], raising=False)
    source = (
        "import copy, sys\n"
        "def ramp(status):\n"
        "    sys.seen_by_rule.append((copy.deepcopy(status), status.data.index_t.base.copy()))\n"
        "    return 0.2 * status.forecast_t\n"
    )
    procedure = rule_from(tmp_path, source) | {"assessment": {"kind": "survey"}}
    outcome({"trawl": {"sd": 0.3}}, procedure, folder=tmp_path)
    assert [status.year for status, _ in sys.seen_by_rule] == list(range(1, 13))
    for status, whole_index_t in sys.seen_by_rule:
        data = status.data
        assert data.years[-1] == status.year - 1 and np.isnan(status.b0_t).all()
        assert {getattr(data, key).shape[2] for key in YEARLY_TABLES if getattr(data, key) is not None} == {
            len(data.years)
        }
        assert np.isnan(whole_index_t[:, :, len(data.years) :]).all()


@pytest.mark.parametrize("kind", ["survey", "escapement", "catch-at-age", "kamishak-asa", "biomass-dynamics"])
def test_advice_does_not_depend_on_its_own_year_or_later(kind):
    model = {"fleets": [{"name": "roe", "age_samples": 100}]}
    disaster = {
        "mortality.trend": {"to": 2, "years": [3, 3]},
        "recruitment.regimes": [{"years": [3, 4], "multiplier": 0}],
    }
    calm, struck = (
        outcome(keys, {"assessment": {"kind": kind}}, years=4, replicates=2).arrays
        for keys in (model, model | disaster)
    )
    assert_array_equal(struck["forecast_t"][:, :3], calm["forecast_t"][:, :3])
    assert (struck["prefishery_biomass_t"][:, 2] < 0.3 * calm["prefishery_biomass_t"][:, 2]).all()
    assert (struck["forecast_t"][:, 3] != calm["forecast_t"][:, 3]).all()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return status.forecast_t * float('nan')", 'returned NaN for "north"'),
        ("return -status.forecast_t", "returned -"),
        ("pass", "returned NoneType"),
        ("return status.forecast_t > 0", "not numbers"),
        ("return status.forecast_t[:, 0]", r"shape \(6,\), not \(6, 2\)"),
        ("return 1 / 0", r"ZeroDivisionError: division by zero \(my rules.py, line 2\)"),
        ("status.data.catch_t[:] = 0", "read-only"),
        ("status.forecast_t[:] = 0", "read-only"),
    ],
)
def test_a_rule_that_fails_is_named(tmp_path, body, message):
    with pytest.raises(ReplicateFailure, match=message):
        outcome(None, rule_from(tmp_path, f"def ramp(status):\n    {body}\n"), folder=tmp_path)


def test_a_failure_names_its_replicate_and_year(tmp_path):
    fourth_t = outcome().arrays["forecast_t"][3, 6, 0]
    source = f"def ramp(status):\n    assert {fourth_t} not in status.forecast_t\n    return 0.2 * status.forecast_t\n"
    with pytest.raises(ReplicateFailure) as caught:
        outcome(None, rule_from(tmp_path, source), folder=tmp_path)
    assert (caught.value.replicate, caught.value.year) == (4, 7)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("def rampe(status): pass", {}, 'no function "ramp". Did you mean "rampe"'),
        ("def ramp(status) pass", {}, r"SyntaxError.*line 1"),
        ("import no_such_module", {}, "ModuleNotFoundError"),
        ("def ramp(status, slope=1): pass", {"slop": 2}, 'rule.slop: unknown key.*Did you mean "slope"'),
        ("def ramp(status, slope): pass", {}, "missing a required argument: 'slope'"),
    ],
)
def test_a_rule_that_cannot_be_called_is_refused_before_the_run(tmp_path, source, options, message):
    with pytest.raises(MseError, match=message):
        scenario(None, rule_from(tmp_path, source, **options), folder=tmp_path)


def test_a_list_by_stock_is_told_from_one_by_replicate_of_the_same_length(tmp_path):
    by_stock = rule_from(tmp_path, "def ramp(status):\n    return [100, 200]\n")
    assert_array_equal(outcome(None, by_stock, folder=tmp_path, replicates=2).arrays["tac_t"][:, 0], [[100, 200]] * 2)
    with pytest.raises(ReplicateFailure, match="returned shape"):
        by_replicate = rule_from(tmp_path, "def ramp(status):\n    return status.forecast_t[:, 0]\n")
        outcome(None, by_replicate, folder=tmp_path, replicates=2)
