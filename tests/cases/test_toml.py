"""Scenario files as they are pasted, generated and mistyped."""

import tomllib

import pytest

import mse
from mse import MseError
from mse.performance.evaluation import evaluate
from mse.performance.keys import Judging
from mse.report import weak_spots
from mse.report.reported_study import ReportedStudy
from mse.scenario.toml_text import statement_lines, with_plain_spaces
from tests.support import TWO_STOCKS, case, scenario


def test_a_factor_whose_name_has_a_space_is_ranked(tmp_path):
    results = mse.run(case("toml", tmp_path) / "factor-with-space.toml", workers=1)
    ranking = next(weak_spots.doubts(ReportedStudy(evaluate(results, Judging.read({})), None)))
    assert {row[0].text for row in ranking.rows} == {"mortality.rate.Prince Rupert", "recruitment.steepness"}


def test_a_no_break_space_is_a_space(tmp_path):
    file = case("toml", tmp_path) / "no-break-space.toml"
    clean = tomllib.loads(file.read_text(encoding="utf-8").replace("\xa0", " "))
    assert mse.load_scenario(file).document.keys() == clean


def test_text_in_quotes_keeps_its_characters():
    text = "a\xa0=\u200b 'x\xa0y' # it's\nb =\u2009\"\\\"\xa0\""
    assert tomllib.loads(with_plain_spaces(text)) == {"a": "x\xa0y", "b": '"\xa0'}


def test_any_other_invisible_character_is_named():
    with pytest.raises(MseError, match=r"line 6, .*U\+2028 \(line separator\)"):
        scenario(text=TWO_STOCKS.replace("seed = 1", "seed =\u20281"))


@pytest.mark.parametrize(
    "statement",
    [
        ".".join("a" * 600) + " = 1",
        ".".join("a" * 200_000) + " = 1",
        "a = " + "{ a.a.a.a.a.a.a.a = " * 90 + "1" + "}" * 90,
    ],
    ids=["dotted", "very long", "in braces"],
)
def test_too_deep_a_key_is_one_message(statement):
    with pytest.raises(MseError, match=r"test\.toml, line 21: .*nested far deeper"):
        scenario(text=TWO_STOCKS + statement)


def test_a_mistake_in_a_long_list_is_found_in_a_few_readings(monkeypatch):
    readings, read = [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: readings.append(1) or read(text))
    with pytest.raises(MseError, match=r"line 11: .*weight_g: has 5009 values"):
        scenario(text=TWO_STOCKS.replace("weight_g = [", "weight_g = [\n" + "50,\n" * 5000))
    assert len(readings) < 10


def test_brackets_in_text_and_comments_start_no_statement():
    text = 'a = """\n[x]\nb = "1""""\n# [\nc = [ # ]\n"]", \'[\',\n]\n\n[t]\nd = \'\'\'\n\'\'\'\ne = 1'
    assert list(tomllib.loads(text)) == ["a", "c", "t"]
    assert statement_lines(text) == [1, 5, 9, 10, 12]
