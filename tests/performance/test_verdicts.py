import math

import numpy as np
import pytest
from pytest import approx

import mse
from herring_common.tables import Context
from mse.performance.evaluation import evaluate
from mse.performance.keys import Judging
from mse.performance.ranking import rank
from mse.performance.verdicts import Verdict
from mse.report.answer import answer, cautions, caveats
from mse.report.reported_study import ReportedStudy
from tests.performance.made_up import results
from tests.support import scenario

CLOSE = "too close to call"
CONSERVE = {"metric": "prob_above_limit", "at_least": 0.75}


def verdict(value, error, threshold, replicates, *, sign=1, is_share=True):
    return Verdict(
        stock="s", value=value, error=error, threshold=threshold, sign=sign, replicates=replicates, is_share=is_share
    )


def judging(dataset, **objectives):
    return Judging.read({"objectives": objectives}, Context(stocks=tuple(dataset.stock.values)))


def study(safe, catch_t, **objectives):
    """A procedure for each number of safe replicates, out of 200, with each one's catch."""
    biomass_t = np.where(np.arange(200) < np.array(safe)[:, None], 50, 10)[..., None, None]
    catch_t = np.array(catch_t).reshape(-1, 1, 1, 1)
    dataset = results(
        replicates=200, years=2, procedures=len(safe), spawning_biomass_t=biomass_t, catch_t=catch_t, tac_t=catch_t
    )
    return ReportedStudy(evaluate(dataset, judging(dataset, **objectives)))


def test_a_yes_or_no_share_gets_the_agresti_coull_interval():
    from statsmodels.stats.proportion import proportion_confint

    found = verdict(0.85, math.sqrt(0.85 * 0.15 / 39), 0.75, 40).interval()
    assert found == approx(proportion_confint(34, 40, method="agresti_coull"), abs=1e-6)


@pytest.mark.parametrize(
    ("given", "outcome"),
    [
        (verdict(0.85, 0.01, 0.75, 200), "pass"),
        (verdict(0.76, 0.01, 0.75, 200), CLOSE),
        (verdict(0.70, 0.01, 0.75, 200), "fail"),
        (verdict(0.70, 0.01, 0.75, 200, sign=-1), "pass"),
        (verdict(0, 0, 0.75, 2), CLOSE),  # two misses in a row have a chance of 1 in 16
        (verdict(1, 0, 0.75, 5), CLOSE),
        (verdict(1, 0, 0.75, 50), "pass"),
        (verdict(1, 0, 0.95, 50), CLOSE),
        (verdict(0, 0, 0.05, 10, sign=-1), CLOSE),
        (verdict(1, math.nan, 0.1, 1), CLOSE),
        (verdict(0, math.nan, 0.9, 1), CLOSE),
        (verdict(1, 0, 1, 1000), CLOSE),
        (verdict(0.999, 0.001, 1, 1000), "fail"),
        (verdict(130, 10, 100, 3, is_share=False), CLOSE),  # t is 4.3
        (verdict(130, 10, 100, 30, is_share=False), "pass"),
        (verdict(100 - 1e-11, 0, 100, 30, is_share=False), "pass"),
        (verdict(200, 0, 100, 2, is_share=False), CLOSE),
        (verdict(math.nan, math.nan, 1, 30), "not measured"),
    ],
)
def test_outcomes(given, outcome):
    assert given.outcome == outcome


def test_the_replicates_that_would_settle_it():
    # The SD is 100 and the margin 10, so (1.96 × 100 / 10)² = 384 are needed.
    assert verdict(110, 10, 100, 100, is_share=False).replicates_needed == 400
    assert verdict(100.001, 10, 100, 100, is_share=False).replicates_needed is None
    assert verdict(200, 10, 100, 100, is_share=False).replicates_needed is None


@pytest.mark.parametrize(
    ("keys", "stock", "outcome"),
    [
        ({}, "s0", "fail"),
        ({"stocks": "all"}, "all", "pass"),
        ({"stocks": ["s1"]}, "s1", "pass"),
        ({"at_least": {"s0": 0.0, "s1": 0.99}}, "s1", CLOSE),
    ],
)
def test_a_large_stock_does_not_hide_a_small_one(keys, stock, outcome):
    dataset = results(replicates=50, years=2, stocks=2, b0_t=[100, 900], spawning_biomass_t=[10, 800])
    wanted = judging(dataset, keep=CONSERVE | keys)
    found = evaluate(dataset, wanted).verdict(wanted.objectives["keep"], 0)
    assert (found.stock, found.outcome) == (stock, outcome)


def test_robustness_models_decide_nothing_but_are_reported():
    biomass_t = np.array([50, 10]).reshape(2, 1, 1, 1, 1)
    keys = {"objectives": {"keep": CONSERVE}}
    roles = ["reference", "robustness"]
    dataset = results(replicates=50, years=2, models=2, roles=roles, judging=keys, spawning_biomass_t=biomass_t)
    rows = mse.summarize(dataset, table="verdicts").set_index(["procedure", "operating_model"]).verdict
    assert rows["p0"].to_dict() == {"(reference models)": "pass", "m0": "pass", "m1": "fail"}
    assert set(rows["(no fishing)"]) == {"pass"}
    sentences = answer(ReportedStudy(evaluate(dataset, judging(dataset, keep=CONSERVE))))
    assert sentences[0] == "“p0” meets the objective."
    assert "“p0” fails in the robustness model “m1”." in sentences[2]


def test_the_order_and_who_is_beaten():
    reported = study([100, 190, 200, 152, 180], [900, 500, 300, 700, 400], keep=CONSERVE)
    assert [(one.procedure, one.outcome, one.beaten_by) for one in rank(reported.evaluation)] == [
        (1, "pass", None),
        (4, "pass", 1),
        (2, "pass", None),
        (3, CLOSE, None),
        (0, "fail", None),
    ]


def test_a_lead_that_could_be_chance_beats_nobody():
    assert [one.beaten_by for one in study([190, 189], [500, 500]).standings] == [None, None]


def test_the_answer_says_who_passes_what_it_costs_and_how_sure_that_is():
    headline, leader, doubt, unfished = answer(study([100, 190, 200, 156], [1000, 600, 300, 700], keep=CONSERVE))
    assert headline == "2 of the 4 procedures clearly meet the objective: “p1” and “p2”."
    assert "“p1” catches the most: 600 t a year, 300 t more than “p2”" in leader.replace("\u00a0", " ")
    assert "above the limit (30% of B0) in 95% of years" in leader
    assert "gives up 400 t a year (40%) against “p0”" in leader.replace("\u00a0", " ")
    assert doubt.startswith("“p3” is too close to call on “keep”, with 78% against 75%: about 1,000 replicates")
    assert "above the limit in 100% of years" in unfished


def test_when_all_fail_the_nearest_leads():
    headline, leader, _ = answer(study([60, 120], [1000, 600], keep=CONSERVE))
    assert headline == "No procedure meets the objective."
    assert leader.startswith("“p1” comes nearest, but fails “keep”, with 60% against 75%.")


def test_an_objective_that_even_no_fishing_fails_is_said_to_be_so():
    dataset = results(replicates=50, years=3, spawning_biomass_t=10, no_fishing_biomass_t=20, catch_t=1)
    headline, *_, unfished = answer(ReportedStudy(evaluate(dataset, judging(dataset, keep=CONSERVE))))
    assert headline == "“p0” does not meet the objective."
    assert unfished.endswith("“keep” would still not be met. Late in the run it is typically at 20% of B0.")


def test_caveats_failures_and_shortfalls_are_cautions():
    failed = np.array([1, 0, 0, 0]).reshape(4, 1)
    dataset = results(replicates=40, years=4, forecast_t=50, assessment_failed=failed, shortfall_t=1 - failed)
    dataset.attrs["data_sources"] = '[{"caveats": ["Rebuilt from model output."]}]'
    study = ReportedStudy(evaluate(dataset, judging(dataset)))
    failures, shortfalls = cautions(study)
    assert caveats(study) == ["Rebuilt from model output."]
    assert "failed" in failures and "25% of years" in failures
    assert "too few fish" in shortfalls and "75% of years" in shortfalls


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metrics.limit_b0": 30}, "metrics.limit_b0: 30 is out of range"),
        ({"metrics": {"limit_b0": 0.3, "limit_t": 5}}, "metrics.limit_t: `limit_b0` is given too"),
        ({"metrics.periods.long": [5, 13]}, "periods.long: this ends in year 13, but 12 are projected"),
        ({"metrics.periods.all": [1, 2]}, "periods.all: .* Rename"),
        ({"metrics.own.mine.definition": "x"}, "own.mine.function: this key is missing"),
        ({"metrics.own.aav.definition": "x"}, "own.aav: .* no built-in"),
        ({"objectives.a": {"metric": "aav"}}, "objectives.a: it has no threshold"),
        ({"objectives.a": CONSERVE | {"at_most": 0.9}}, "at_most: `at_least` is given too"),
        ({"objectives.a": CONSERVE | {"at_least": 75}}, "at_least: this metric is a share"),
        ({"objectives.a": {"metric": "aav", "at_most": 20}}, "at_most: this metric is a fraction"),
        ({"objectives.a": CONSERVE | {"metric": "prob_above_limt"}}, 'Did you mean "prob_above_limit"'),
        ({"objectives.a": CONSERVE | {"period": "long"}}, 'a.period: there is no period "long"'),
        ({"objectives.a": CONSERVE | {"stocks": ["nort"]}}, 'a.stocks: .* Did you mean "north"'),
    ],
)
def test_mistakes_are_refused_before_the_run(keys, message):
    with pytest.raises(mse.MseError, match=message):
        scenario(**keys)
