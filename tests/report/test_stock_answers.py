"""The answer for each stock, on results made so that it is known."""

import numpy as np

from herring_common.tables import Context
from mse.cli.summary import show_summary
from mse.performance.evaluation import evaluate
from mse.performance.keys import Judging
from mse.report.answer import answer
from mse.report.reported_study import ReportedStudy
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
        ["120 t", "50%", "5%"],
        ["130 t", "55%", "50%"],
    ]
    assert "with a risk of 50% against 25%" in rows[2][1].note and "Closing the fishery would pass." in rows[2][1].note
    # 20 replicates of 400 differ, so the paired error is √(0.05 × 0.95 / 400), or 1 point; unpaired it would be 4.
    assert "“p0” comes nearest, and adds 5 ±1 percentage points to the risk" in rows[3][1].note


def test_a_stock_out_of_reach_is_still_held_to_an_objective_relative_to_no_fishing():
    gentle = KEEP | {"at_least": 0.4, "relative_to": "no-fishing"}
    assert "“p1” does best: it meets “gentle”" in stock_table(study(keep=KEEP, gentle=gentle)).rows[3][1].note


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
    assert "If fished: catch 130 t a year. Risk 55% ±2, and 50% ±3 with no fishing." in printed
