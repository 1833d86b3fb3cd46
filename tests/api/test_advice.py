"""`simulate` and `advise`: the procedure that was tested is the one that gives advice."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.api.advice import give_advice
from mse.assessments.base import Estimate
from mse.procedures.manager import Manager
from tests.support import TWO_STOCKS, command, outcome, scenario

SAMPLED = {"fleets": [{"name": "roe", "age_samples": 100}], "trawl": {"sd": 0.3}}
REMEMBERING = {
    "kind": "cutoff",
    "rate": 0.2,
    "cutoff_t": {"north": 28_000, "south": 84_000},
    "max_increase": 0.1,
    "max_decrease": 0.1,
    "reopen_after_years": 2,
}
CATCH_AT_AGE = {"kind": "catch-at-age", "mortality": "random-walk"}


def seen_data(folder, procedure, years):
    mse.simulate(scenario(SAMPLED, procedure, years=years), replicate=2, out=folder)
    return mse.read_data(folder)


@pytest.mark.parametrize(
    "procedure",
    [
        {"assessment": CATCH_AT_AGE},
        {"assessment": CATCH_AT_AGE, "forecast": {"kind": "trawl-survey"}},
        {"assessment": {"kind": "escapement"}, "forecast": {"kind": "category"}},
        {"assessment": {"kind": "kamishak-asa"}},
        {"assessment": {"kind": "biomass-dynamics"}},
        {"assessment": {"kind": "survey"}, "pools": {"coast": {"stocks": ["north", "south"], "split": "biomass"}}},
        {
            "assessment": {"kind": "escapement"},
            "forecast": {"kind": "trawl-survey"},
            "pools": {"coast": {"stocks": ["north", "south"], "split": "biomass"}},
        },
    ],
    ids=str,
)
def test_advise_gives_the_loops_forecast(tmp_path, procedure):
    loop_t = outcome(SAMPLED, procedure, years=9, replicates=2).arrays["forecast_t"][1, 8]
    advice = mse.advise(scenario(SAMPLED, procedure), data=seen_data(tmp_path, procedure, 8))
    assert (advice["year"] == 9).all()
    assert_allclose(advice["forecast_t"], loop_t.sum() if "pools" in procedure else loop_t, rtol=0.005, equal_nan=False)


@pytest.mark.parametrize("every", [1, 3])
def test_a_rule_that_remembers_gives_the_loops_tac_in_every_year(tmp_path, every):
    procedure = {"assessment": {"kind": "survey"}, "rule": REMEMBERING, "assess_every_years": every}
    arrays = outcome(SAMPLED, procedure, years=20, replicates=2).arrays
    study, data = scenario(SAMPLED, procedure), seen_data(tmp_path, procedure, 19)
    forgetful_t = np.clip(arrays["forecast_t"][1] - [28_000, 84_000], 0, 0.2 * arrays["forecast_t"][1])
    assert not np.allclose(forgetful_t[::every], arrays["tac_t"][1, ::every])
    for year in range(1, 20):
        assert_allclose(give_advice(study, data.until(year), None).table["tac_t"], arrays["tac_t"][1, year])


def test_the_same_forecast_gives_the_same_tac_after_a_real_assessment(tmp_path):
    procedure = {"assessment": CATCH_AT_AGE, "rule": REMEMBERING}
    arrays = outcome(SAMPLED, procedure, years=9, replicates=2).arrays
    estimate = Estimate(forecast_t=arrays["forecast_t"][1:, 8], spawning_biomass_t=None, failed=np.zeros((1, 2), bool))
    manager = Manager(scenario(SAMPLED, procedure).procedures["rule"].procedure, lambda data: estimate)
    assert_allclose(manager.decide(seen_data(tmp_path, procedure, 8), 9).tac_t[0], arrays["tac_t"][1, 8], rtol=1e-12)


def test_advice_follows_the_stocks_by_name_and_says_what_it_lacks():
    study = scenario(None, {"assessment": {"kind": "survey"}, "rule": REMEMBERING})
    data, _ = mse.simulate(study)
    both = mse.advise(study, data=data.select(["south", "north"]))
    assert_array_equal(both["threshold_t"], [28_000, 84_000])
    with pytest.warns(UserWarning, match="No advice for north: not in the data"):
        assert mse.advise(study, data=data.select(["south"]))["tac_t"].tolist() == [both["tac_t"][1]]
    with pytest.warns(UserWarning, match="the table `advice` has none for 12"):
        mse.advise(study, data=replace(data, tac_t=None, forecast_t=None))


def test_a_yardstick_gives_no_advice():
    with pytest.raises(mse.MseError, match=r"test\.toml, line 19: .*`perfect` is fed the true biomass"):
        mse.advise(scenario(), data=mse.simulate(scenario())[0])


def test_the_commands_write_a_replicate_of_the_run_and_print_the_steps(tmp_path):
    text = TWO_STOCKS.replace('"perfect"', '"survey"').replace("rate = 0.2", "rate = 0.2, cap_t = 9000")
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    assert command("simulate", "s.toml", "--replicate", 4, "--out", "seen", cwd=tmp_path).returncode == 0
    truth = pd.read_csv(tmp_path / "seen" / "truth.csv").query("stock == 'south' and year > 0")
    assert_allclose(truth["spawning_biomass_t"], outcome(text=text).arrays["spawning_biomass_t"][3, :, 1])

    lines = command("advise", "s.toml", "--procedure", "rule", "--data", "seen", cwd=tmp_path).stdout.splitlines()
    forecast_t = outcome(text=text, years=13).arrays["forecast_t"][3, 12]
    assert lines[0] == "Advice for 13"
    steps = {" ".join(words[:-2]): words[-2:] for words in map(str.split, lines)}
    assert steps["Forecast biomass (t)"] == [f"{value:,.0f}" for value in forecast_t]
    assert steps["TAC (t)"] == steps["After the cap (t)"] == [f"{min(0.2 * value, 9000):,.0f}" for value in forecast_t]


def test_simulated_data_never_replace_real_ones(tmp_path):
    (tmp_path / "catch.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match=r"catch\.csv: simulated data would replace"):
        mse.simulate(scenario(), out=tmp_path)
    assert (tmp_path / "catch.csv").read_text(encoding="utf-8") == "mine"


def test_advice_warns_of_a_last_year_that_is_only_partly_entered():
    study = scenario(None, {"assessment": {"kind": "survey"}})
    data, _ = mse.simulate(study)
    index_t, catch_t = data.index_t.copy(), data.catch_t.copy()
    index_t[0, 0, -2:], catch_t[0, 1, -1] = np.nan, 0
    first, second = give_advice(study, replace(data, index_t=index_t, catch_t=catch_t), None).warnings
    assert first.startswith("north has no index after 10") and second.startswith("south had a TAC in 12 but has no")


def test_advice_carries_the_doubts_of_its_fit():
    study = scenario(SAMPLED, {"assessment": {"kind": "catch-at-age", "mortality": "constant", "q": "estimated"}})
    advice = give_advice(study, mse.simulate(scenario(SAMPLED))[0], None)
    assert any(warning.startswith("north: no survey has a known q") for warning in advice.warnings)


@pytest.mark.parametrize(
    ("kind", "doubt"), [("kamishak-asa", "north: Age samples start in"), ("escapement", "north: only 8 years have")]
)
def test_advice_says_that_age_samples_are_few(kind, doubt):
    study = scenario(SAMPLED, {"assessment": {"kind": kind}})
    data, _ = mse.simulate(study)
    counts = data.age_counts.copy()
    counts[0, 0, :-8] = 0
    assert any(text.startswith(doubt) for text in give_advice(study, replace(data, age_counts=counts), None).warnings)


def test_advice_says_when_the_trawl_points_the_wrong_way():
    study = scenario(SAMPLED, {"assessment": {"kind": "escapement"}, "forecast": {"kind": "trawl-survey"}})
    data, _ = mse.simulate(study)
    shares = data.recruit_share.copy()
    shares[0, 1] = 1 - shares[0, 1]  # negates the logit, and so the slope
    (text,) = [
        text for text in give_advice(study, replace(data, recruit_share=shares), None).warnings if "trawl" in text
    ]
    assert text.startswith("The trawl's regression for south has no positive slope")
