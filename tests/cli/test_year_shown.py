"""`mse check` draws the year, and lists the surveys that go on."""

import pytest

import mse
from mse.scenario.timetable import survey_rows, year_of_model
from mse.scenario.wording import describe_procedure, in_full
from mse.simulation.checks import preflight
from mse.simulation.prepared_model import PreparedModel
from tests.support import case, command, scenario


def test_the_year_is_one_line_in_the_order_of_events():
    fleets = [
        {"name": "late", "season": [0.6, 1], "catch_share": 0.4, "catches": "all"},
        {"name": "later", "season": [0.6, 1], "catch_share": 0.3},
        {"name": "roe", "season": [0.6, 0.6], "catch_share": 0.3},
    ]
    surveys = {"spawn": {}, "sonar": {"timing": 0.2}, "old": {"every_years": 0}}
    study = scenario({"fleets": fleets, "spawning_time": 0.6, "surveys": surveys})
    assert year_of_model(study.operating_models["base"].fishery).split(" -> ") == [
        "0: recruits enter",
        "0.2: survey sonar",
        "0.6: fishing by roe",
        "0.6: spawning",
        "0.6: survey spawn",
        "0.6 to 1: fishing by late (immature fish too), later together",
    ]


def test_each_survey_is_listed_for_the_stocks_that_have_it(tmp_path):
    study = mse.load_scenario(case("survey-by-stock", tmp_path) / "study.toml")
    rows = list(survey_rows(study.operating_models["fit"].fishery.surveys, study.stocks))
    assert sorted((row[3], row[4]) for row in rows) == [("north", "every year"), ("south", "every year")]


def test_check_gives_the_rhythm_and_warns_where_no_index_goes_on(tmp_path):
    folder = case("triennial-survey", tmp_path)
    assert "every 3 years" in command("check", "data", cwd=folder).stdout
    ended = command("check", "study.toml", "--set", "operating_models.fit.survey.every_years=0", cwd=folder).stdout
    assert "1: spawning" in ended and " ended " in ended and "goes on in the projected years" in ended


def test_a_large_stock_is_described_in_full_numbers():
    rule = {"kind": "fishing-mortality", "f": 0.22, "ages": [2, 6], "trigger_t": 1_400_000}
    procedure = scenario(procedure={"rule": rule}).procedures["rule"].procedure
    assert "(f 0.22, ages [2, 6], trigger_t 1,400,000)" in describe_procedure(procedure)
    assert [in_full(each, 4) for each in (306.64, 9_999.6, 78_031.2)] == ["306.6", "10,000", "78,031"]


@pytest.mark.parametrize(
    ("ages", "model", "is_told"), [([3, 6], {}, True), ([3, 9], {}, False), ([3, 6], {"mean_f_ages": [4, 5]}, False)]
)
def test_a_rule_in_f_is_told_if_the_results_average_f_over_other_ages(ages, model, is_told):
    """Age 3 is the first that is half mature, and 9 the last below the plus group."""
    fleets = [{"name": "trawl", "season": [0, 1], "catches": "all"}]
    study = scenario(model | {"fleets": fleets}, {"rule": {"kind": "fishing-mortality", "f": 0.2, "ages": ages}})
    warnings = preflight(PreparedModel.of(study, "base"), {"rule": study.procedures["rule"].procedure})
    assert any("`mean_f_ages = [3, " in each for each in warnings) == is_told
