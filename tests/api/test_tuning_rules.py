"""Each kind of rule can be tuned, in any unit."""

import pytest

import mse
from tests.support import scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PERFECT = {"assessment": {"kind": "perfect"}}
SLIDING = {"kind": "hockey-stick", "rate": 0.6, "lower_rate": 0.4, "lower_t": 10_000, "upper_t": 60_000}


@pytest.mark.parametrize(
    ("procedure", "parameter", "between"),
    [
        (PERFECT | {"rule": SLIDING}, "lower_kt", (1, 50)),
        (PERFECT | {"rule": {"kind": "surplus", "rate": 0.8, "cutoff_short_tons": 10_000}}, "cutoff_short_tons", None),
        (PERFECT | {"rule": {"kind": "fishing-mortality", "f": 0.3, "ages": [3, 6], "trigger_kt": 10}}, "f", None),
        ({"rule": {"kind": "index-target", "target_kt": 30}}, "target_kt", (5, 60)),
        ({"rule": {"kind": "index-slope", "start_t": 5_000}}, "start_t", None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_value_found_lies_between_passing_and_failing_and_is_written(tmp_path, procedure, parameter, between):
    keys = {"procedures.rule": procedure, "objectives.safe": {"metric": "prob_above_limit", "at_least": 0.9}}
    study = scenario({"b0_t": 50_000}, **keys)
    tuned = mse.tune(study, parameter=f"rule.{parameter}", between=between, workers=1, out=tmp_path)
    assert tuned.met and tuned.trials["metric"].min() < 0.9 < tuned.trials["metric"].max()
    assert mse.load_scenario(tmp_path / "tuned.toml").procedures["rule"].cell.keys["rule"][parameter] == tuned.value
