import math
import tomllib

import pytest

import mse
from mse.performance.search import Search
from mse.performance.verdicts import Verdict
from tests.support import TWO_STOCKS, command, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OBJECTIVE = '\n[objectives.safe]\nmetric = "prob_above_limit"\nat_least = 0.8\n'


def searched(metric, threshold, start):
    def judge(value):
        return Verdict(
            stock="a", value=metric(value), error=1e-4, threshold=threshold, sign=1, replicates=9, is_share=False
        )

    return Search(judge).run(0, 1, start)


def test_the_search_ends_on_the_side_that_meets_the_objective():
    assert 0 <= math.log(2) / 3 - searched(lambda x: math.exp(-3 * x), 0.5, 0.9) < 2e-4
    assert 0 <= searched(lambda x: x**2, 0.5, 0.1) - math.sqrt(0.5) < 2e-4


def test_the_search_finds_a_peak_that_both_ends_miss():
    assert searched(lambda x: x * (1 - x), 0.21, 0.05) == pytest.approx(0.3, abs=1e-3)
    assert searched(lambda x: x * (1 - x), 0.21, 0.95) == pytest.approx(0.7, abs=1e-3)


def test_tuning_finds_the_rate_that_theory_gives():
    # From B0 with no noise, the first year's spawning biomass is (1 − rate) B0.
    text = TWO_STOCKS + '[objectives.end]\nmetric = "final_depletion"\nat_least = 0.63\n'
    study = scenario({"recruitment.sd": 0, "history.years": 0}, text=text, years=1)
    tuning = mse.tune(study, parameter="rule.rate")
    assert tuning.value == pytest.approx(0.37, abs=2e-4) and tuning.met and tuning.confirmed


def test_the_tuned_file_keeps_comments_and_paths_and_just_meets_the_objective(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def take(status, rate):\n    return rate * status.forecast_t\n", encoding="utf-8"
    )
    rule = 'rule = { kind = "python", function = "mine.py:take", rate = 0.2 }  # Haíɫzaqv’s rule'
    text = "# My notes\n" + TWO_STOCKS.replace('rule = { kind = "constant-rate", rate = 0.2 }', rule) + OBJECTIVE
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    arguments = ["--procedure", "rule", "--parameter", "rule.rate", "--objective", "safe", "--replicates", 100]
    done = command("tune", "s.toml", *arguments, "--out", "far/away", cwd=tmp_path)
    assert done.returncode == 0 and "On 100 fresh replicates" in done.stdout, done.stderr

    file = tmp_path / "far/away/tuned.toml"
    tuned = file.read_text(encoding="utf-8")
    assert "# My notes\n" in tuned and "  # Haíɫzaqv’s rule\n" in tuned
    rate = tomllib.loads(tuned)["procedures"]["rule"]["rule"]["rate"]

    def worst_share(rate):
        results = mse.run(mse.load_scenario(file, overrides={"procedures.rule.rule.rate": rate}), workers=1)
        return (results["spawning_biomass_t"] >= 0.3 * results["b0_t"]).mean(["replicate", "year"]).min()

    assert worst_share(rate + 0.005) < 0.8 <= worst_share(rate)


def test_an_inherited_value_is_tuned_for_that_procedure_alone(tmp_path):
    study = scenario(text=TWO_STOCKS + '[procedures.child]  # the heir\nextends = "rule"\n' + OBJECTIVE)
    tuning = mse.tune(study, procedure="child", parameter="rule.rate", out=tmp_path)
    rules = {name: one.procedure.rule for name, one in mse.load_scenario(tmp_path / "tuned.toml").procedures.items()}
    assert (rules["rule"].rate[0], rules["child"].rate[0]) == (0.2, tuning.value)
    assert "# the heir" in (tmp_path / "tuned.toml").read_text(encoding="utf-8")


def test_with_no_value_that_meets_it_the_nearest_is_given_and_nothing_written(tmp_path):
    tuning = mse.tune(scenario(text=TWO_STOCKS + OBJECTIVE), parameter="rule.rate", between=(0.5, 0.9), out=tmp_path)
    assert (tuning.met, tuning.value) == (False, 0.5)
    assert tuning.message.startswith('No value of rule.rate from 0.5 to 0.9 meets "safe". The nearest is 0.5')
    assert not (tmp_path / "tuned.toml").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "rule.rat"}, 'Did you mean "rate"'),
        ({"parameter": "rule.cap_t"}, "Give --between"),
        ({"parameter": "rule.reopen_after_years"}, "only whole numbers, so it cannot be tuned"),
        ({"parameter": "assess_every_years", "between": (1, 5), "by_stock": True}, "only whole numbers"),
        ({"parameter": ["rule.rate", "assess_every_years"]}, "only whole numbers"),
        ({"parameter": "rule.kind"}, "not one number"),
        ({"parameter": "rule.rate", "objective": "save"}, 'Did you mean "safe"'),
        ({"parameter": "rule.rate", "between": (0, 2)}, "2 is out of range"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(mse.MseError, match=message):
        mse.tune(scenario(text=TWO_STOCKS + OBJECTIVE), **options)


def test_another_tuning_does_not_replace_this_one_but_can_go_on_from_it(tmp_path):
    study = scenario(text=TWO_STOCKS + '[procedures.child]\nextends = "rule"\nrule.rate = 0.1\n' + OBJECTIVE)
    first = mse.tune(study, procedure="rule", parameter="rule.rate", out=tmp_path)
    with pytest.raises(mse.MseError, match="this holds other work"):
        mse.tune(study, procedure="child", parameter="rule.rate", out=tmp_path)
    second = mse.tune(tmp_path / "tuned.toml", procedure="child", parameter="rule.rate", out=tmp_path)
    rates = [one.procedure.rule.rate[0] for one in mse.load_scenario(tmp_path / "tuned.toml").procedures.values()]
    assert rates == [first.value, second.value]
