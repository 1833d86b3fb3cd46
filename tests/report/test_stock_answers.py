"""The answer for each stock, on results made so that it is known."""

import numpy as np
import pytest

from herring_common.tables import Context
from herring_common.units import MASS_UNITS
from mse.cli.summary import show_summary
from mse.performance.evaluation import evaluate
from mse.performance.keys import Judging
from mse.report.answer import answer
from mse.report.reported_study import ReportedStudy
from mse.report.rule_words import rule_in_words
from mse.report.stock_answers import grounds, headlines, provisos, stock_table
from tests.performance.made_up import results

KEEP = {"metric": "prob_above_limit", "at_least": 0.75}
# Of 400 replicates, by procedure and stock.
SAFE = [[400, 380, 200, 180], [380, 200, 100, 100], [200, 100, 50, 40]]
SAFE_UNFISHED = [400, 400, 380, 200]
CATCH_T = [[100, 110, 120, 130], [200, 210, 220, 230], [300, 310, 320, 330]]


def study(safe=SAFE, unfished=SAFE_UNFISHED, catch_t=CATCH_T, movement=0, **objectives):
    order, catch_t = np.arange(400).reshape(-1, 1, 1), np.array(catch_t)[:, None, None]
    dataset = results(
        replicates=400,
        years=2,
        procedures=len(safe),
        stocks=len(unfished),
        spawning_biomass_t=np.where(order < np.array(safe)[:, None, None], 50, 10),
        no_fishing_biomass_t=np.where(order < unfished, 50, 10),
        catch_t=catch_t,
        tac_t=catch_t,
        movement=movement,
    )
    judging = Judging.read({"objectives": objectives}, Context(stocks=tuple(dataset.stock.values)))
    return ReportedStudy(evaluate(dataset, judging))


def test_each_stock_gets_its_own_best_with_its_catch_and_risk():
    reported = study(keep=KEEP)
    assert headlines(reported) == [
        "s0: can be fished, under “p1”.",
        "s1: can be fished, under “p0”.",
        "s2: no catch advised, every procedure tried is too risky.",
        "s3: no catch advised, at risk even with no fishing.",
    ]
    assert "“keep” asks for a risk of at most 25%." in grounds(reported)
    rows = stock_table(reported).rows
    assert [[cell.text.replace("\u00a0", " ") for cell in row[2:5]] for row in rows] == [
        ["200 t", "5%", "0%"],
        ["110 t", "5%", "0%"],
        ["None", "5%", "5%"],
        ["None", "50%", "50%"],
    ]
    assert "with a risk of 50% where 25% is allowed. It catches 120\u00a0t a year" in rows[2][1].note
    assert "Closing the fishery would pass." in rows[2][1].note
    # 20 replicates of 400 differ, so the paired error is √(0.05 × 0.95 / 400), or 1 point; unpaired it would be 4.
    assert (
        "“p0” comes nearest: it catches 130\u00a0t a year, and adds 5 ±1 percentage points to the risk"
        in rows[3][1].note
    )


def test_a_stock_out_of_reach_is_still_held_to_an_objective_relative_to_no_fishing():
    gentle = KEEP | {"at_least": 0.4, "relative_to": "no-fishing"}
    reported = study(keep=KEEP, gentle=gentle)
    note = stock_table(reported).rows[3][1].note
    assert "“p1” does best" in note and note.endswith("meets “gentle”.")
    assert "“gentle” asks that fishing cut the number of years above the limit by at most 60%." in grounds(reported)


def test_the_procedures_in_the_table_are_explained_and_no_others():
    reported = study(keep=KEEP)
    rule = {"kind": "constant-rate", "rate": 0.1}
    procedures = {"p0": {"rule": rule, "stock_rules": {"s1": rule | {"rate": 0.2}}}, "p2": {"rule": rule}}
    reported.scenario["procedures"] = procedures
    assert "For s1, the procedure “p0” takes 20% of" in grounds(reported) and "“p2”" not in grounds(reported)
    assert grounds(reported).count("The procedure “p0” takes 10% of") == 1


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            {"kind": "hockey-stick", "rate": 0.1, "lower_b0": 0.3, "upper_b0": 0.6},
            "takes 10% of a stock above 60% of its unfished size, less of a smaller one, and nothing under 30%",
        ),
        ({"kind": "hockey-stick", "rate": 0.1, "lower_kt": 2, "upper_t": 4_000}, "and nothing under 2,000 t"),
        ({"kind": "cutoff", "rate": 0.2, "cutoff_kt": {"a": 10.7, "b": 5}}, "less than 5,000 t to 10,700 t"),
        (
            {"kind": "surplus", "rate": 0.5, "cutoff_b0": 0.25},
            "50% of what the stock has above 25% of its unfished size",
        ),
        ({"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": {"a": [1, 5], "b": [2, 6]}}, "under 1 t to 2 t"),
        ({"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": [{"a": 1, "b": 2}, 9]}, "under 1 t to 2 t"),
        ({"kind": "constant-catch", "catch_t": 500, "cap_kt": 1}, "500 t every year, within further limits"),
        ({"kind": "fishing-mortality", "f": 0.25, "trigger_t": 900}, "of 0.25, and less when the stock is under 900 t"),
    ],
)
def test_a_rule_is_put_in_words_however_its_keys_are_written(rule, words):
    assert rule_in_words(rule, MASS_UNITS["t"]).replace("\u00a0", " ").endswith(words)


def test_a_stock_out_of_reach_is_not_handed_to_an_objective_for_catch():
    choice = study(keep=KEEP, rich={"metric": "mean_catch_t", "at_least": 300}).stock_choices[3]
    assert (choice.procedure, choice.out_of_reach) == (0, ["keep"])


def test_a_close_call_and_a_stock_with_no_objective_are_not_advised_on():
    reported = study([[304, 0]], [400, 400], [[1, 1]], keep=KEEP | {"stocks": ["s0"]})
    assert headlines(reported) == ["s0: this run cannot say.", "s1: no objective to judge by."]


def test_mixing_and_objectives_for_the_stocks_together_are_named():
    assert list(provisos(study(movement=np.eye(4), keep=KEEP))) == []
    mixing, together = provisos(study(movement=0.25, keep=KEEP, total=KEEP | {"stocks": "all"}))
    assert "same procedure on its neighbours" in mixing and "“total”" in together


def test_one_stock_out_of_reach_is_told_what_fishing_adds():
    assert "it adds 5 ±1 percentage points to the risk" in answer(study([[180]], [200], [[1]], keep=KEEP))[1]


def test_the_terminal_gives_the_stocks_first(capsys):
    show_summary(study(keep=KEEP))
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.startswith('s0: can be fished, under "p1".')
    assert "Catch 110 t a year. Risk 5% ±1, and 0% with no fishing." in printed and printed.count("Catch ") == 2
