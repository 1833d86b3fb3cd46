"""Tuning by stock, and over several parameters."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from mse.performance.tuner import Run, Tuned
from mse.performance.verdicts import Verdict
from mse.report.tuning_words import confirmation
from tests.support import TWO_STOCKS, command, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAFE = '\n[objectives.safe]\nmetric = "prob_above_limit"\nat_least = 0.8\n'
END = '\n[objectives.end]\nmetric = "final_depletion"\nat_least = { north = 0.63, south = 0.8 }\n'
UNEQUAL = {"recruitment.steepness": {"north": 0.4, "south": 0.9}, "history": {"years": 5, "harvest_rate": 0.05}}
MIXING = {"movement": {"kind": "markov", "matrix": [[0.9, 0.1], [0.03, 0.97]]}}
CUTOFF = {"rule": {"kind": "cutoff", "rate": 0.2, "cutoff_b0": 0.2}, "assessment": {"kind": "noisy", "sd": 0.3}}
OVER = ["operating_model", "replicate", "year"]


def calm(text=END, procedure=None, **top_level):
    """From B0 with no noise, the first year's spawning biomass is (1 − rate) B0."""
    return scenario({"recruitment.sd": 0, "history.years": 0}, procedure, text=TWO_STOCKS + text, years=1, **top_level)


def is_safe(results):
    return results.spawning_biomass_t >= 0.3 * results.b0_t


def test_each_stock_gets_the_rate_that_theory_gives():
    tuning = mse.tune(calm(), parameter="rule.rate", by_stock=True)
    assert tuning.value == approx({"north": 0.37, "south": 0.2}, abs=2e-4) and tuning.met and tuning.confirmed


@pytest.mark.parametrize("movement", [{}, MIXING], ids=["apart", "mixing"])
def test_a_poor_and_a_productive_stock_each_just_meet_the_objective_on_fresh_replicates(movement):
    model, text = UNEQUAL | movement, TWO_STOCKS + SAFE
    tuning = mse.tune(scenario(model, text=text, replicates=100), parameter="rule.rate", by_stock=True, workers=1)
    assert tuning.value["north"] < 0.8 * tuning.value["south"] and tuning.met and tuning.confirmed

    results = mse.run(scenario(model, {"rule.rate": tuning.value}, text=text, replicates=200), workers=1)
    shares = is_safe(results).mean("year").squeeze().values
    tuned, fresh = shares[:100], shares[100:]
    errors = np.hypot(tuned.std(axis=0), fresh.std(axis=0)) / 10
    assert ((tuned.mean(axis=0) >= 0.8 - 1e-9) & (tuned.mean(axis=0) < 0.81)).all()
    assert (abs(fresh.mean(axis=0) - 0.8) < 2 * errors).all()
    assert tuning.trials.query("fresh").metric.tolist() == approx(fresh.mean(axis=0))


def test_a_stock_that_nothing_saves_is_named_and_the_others_are_still_tuned(tmp_path):
    tuning = mse.tune(calm(END.replace("0.63", "1.1")), parameter="rule.rate", by_stock=True, out=tmp_path)
    assert tuning.value == approx({"north": 0, "south": 0.2}, abs=2e-4) and not tuning.met and not tuning.confirmed
    assert 'north: No value of rule.rate from 0 to 1 meets "end"' in tuning.message
    assert "NOT met for: north\n" in (tmp_path / "tuned.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (lambda: calm(END.replace("north = 0.63, ", "")), "no objective applies"),
        (lambda: calm(procedure={"stock_rules.north": {"kind": "constant-rate", "rate": 0.5}}), "it has a rule of its"),
    ],
)
def test_a_stock_that_is_not_tuned_keeps_its_value_and_is_named(study, reason):
    tuning = mse.tune(study(), parameter="rule.rate", by_stock=True)
    assert tuning.value["north"] == 0.2 and f"north is not tuned: {reason}" in tuning.message


def test_a_pool_gets_one_value():
    study = calm(procedure={"pools.both": {"stocks": ["north", "south"], "split": "biomass"}})
    assert mse.tune(study, parameter="rule.rate", by_stock=True).value == approx({"both": 0.2}, abs=2e-4)


def test_the_search_comes_within_two_percent_of_a_dense_grid_in_a_quarter_of_its_runs():
    text = TWO_STOCKS + SAFE + '[objectives.open]\nmetric = "prob_closed"\nat_most = 0.2\n'
    between = {"rule.rate": (0, 0.7), "rule.cutoff_b0": (0, 0.56)}
    study = scenario(UNEQUAL, CUTOFF, text=text, replicates=20)
    tuning = mse.tune(study, parameter=list(between), between=between, workers=1)

    def catch_if_allowed(keys):
        results = mse.run(scenario(UNEQUAL, {**CUTOFF, **keys}, text=text, replicates=20), workers=1)
        allowed = (is_safe(results).mean(OVER) >= 0.8 - 1e-9) & ((results.tac_t == 0).mean(OVER) <= 0.2 + 1e-9)
        return results.catch_t.mean(OVER).sum("stock").where(allowed.all("stock"))

    grid_t = catch_if_allowed({key: {"each": np.linspace(*ends, 15).tolist()} for key, ends in between.items()})
    assert len(tuning.trials) <= len(grid_t) / 4
    assert catch_if_allowed(tuning.value).item() >= 0.98 * grid_t.max().item()
    assert (np.diff(tuning.frontier.risk) > 0).all() and (np.diff(tuning.frontier.mean_catch_t) > 0).all()


def test_keys_that_bound_each_other_are_searched_together():
    # The stock is at B0, so the most that any of these rules can take is its full rate.
    stick = {"rule": {"kind": "hockey-stick", "rate": 0.2, "lower_b0": 0.3, "upper_b0": 0.6}}
    tuning = mse.tune(
        calm(procedure=stick, **{"objectives.end.at_least": 0.7}), parameter=["rule.lower_b0", "rule.upper_b0"]
    )
    tried = tuning.trials
    assert (tried["rule.lower_b0"] < tried["rule.upper_b0"]).all() and tried["rule.lower_b0"].max() > 0.6
    assert tried.query("fresh").mean_catch_t.item() == approx(0.2 * 200_000)


def test_where_objectives_conflict_the_nearest_keeps_to_the_first():
    rich = '[objectives.rich]\nmetric = "mean_catch_t"\nat_least = 150_000\nstocks = "all"\n'
    tuning = mse.tune(calm(END + rich), parameter="rule.rate")
    assert not tuning.met and 0.1 < tuning.value <= 0.2


def test_a_winner_that_fails_afresh_is_not_confirmed():
    def run(value):
        verdict = Verdict(stock="a", value=value, error=0.01, threshold=0.8, sign=1, replicates=99, is_share=False)
        return Run({}, SimpleNamespace(demands=[("safe", verdict)], meets=value >= 0.8))

    def tuned(fresh):
        rest = dict.fromkeys(("goal", "seeks_boundary", "parts", "stocks_mix", "runs", "searched", "comparable"))
        return Tuned(found=run(0.8), fresh=run(fresh), **rest)

    def words(fresh):
        return confirmation(SimpleNamespace(by_stock=True, study=SimpleNamespace(replicates=99)), tuned(fresh))

    # 1.96 errors of the fresh run are 0.0196.
    assert not tuned(0.781).unconfirmed and tuned(0.780).unconfirmed
    assert words(0.8).endswith("it is confirmed.") and "NOT confirmed for a" in words(0.78)
    assert "a near miss for a" in words(0.799) and "confirmed" not in words(0.799)


def test_the_command_takes_several_parameters_with_their_ranges(tmp_path):
    text = TWO_STOCKS.replace('"constant-rate"', '"cutoff", cutoff_t = 9_000') + SAFE
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    keys = ["--parameter", "rule.rate=0.1:0.5", "--parameter", "rule.cutoff_kt"]
    done = command("tune", "s.toml", *keys, "--by-stock", "--workers", 1, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0 and "run together on 6 fresh replicates" in done.stdout, done.stderr
    assert "Warning: With 6 replicates" in done.stdout
    rule = mse.load_scenario(tmp_path / "out" / "tuned.toml").procedures["rule"].procedure.rule
    frontier = pd.read_csv(tmp_path / "out" / "frontier.csv")
    richest = frontier[frontier.meets].groupby("stock").last()
    assert frontier["rule.rate"].between(0.1, 0.5).all()
    assert rule.rate == approx(richest["rule.rate"]) and rule.cutoff_t == approx(1000 * richest["rule.cutoff_kt"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": ["rule.rate", "rule.rate"]}, "each of them once"),
        ({"parameter": ["rule.rate", "rule.cap_t"]}, "Give --parameter rule.cap_t=LOW:HIGH"),
        ({"parameter": ["rule.rate", "rule.cap"]}, 'Did you mean "cap_t"'),
        ({"parameter": ["rule.rate", "rule.cap_t"], "between": (0, 1)}, "--between is for one parameter"),
        ({"parameter": "rule.rate", "between": {"rule.rat": (0, 1)}}, "only for what is tuned"),
        ({"parameter": "rule.rate", "between": (0.5, 0.1)}, "the lower value first"),
        ({"parameter": "assess_every_years", "between": (1, 3), "by_stock": True}, "assess_every_years"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(mse.MseError, match=message):
        mse.tune(calm(), **options)


def test_a_page_that_is_not_ours_is_left_alone(tmp_path):
    (tmp_path / "tuning.html").write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match="did not write this"):
        mse.tune(calm(), parameter="rule.rate", out=tmp_path)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]
