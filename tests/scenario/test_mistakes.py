"""Every mistake is refused before the run, with the file, the place and the remedy."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse import MseError, load_scenario
from mse.errors import dotted
from tests.support import TWO_STOCKS, command, scenario

THREE = {"a": 1e4, "b": 1e4, "c": 1e4}
MODEL_MISTAKES = [
    ({"mortalty": {}}, 'base.mortalty: unknown key. Did you mean "mortality"'),
    ({"mortality.kind": "konstant"}, 'mortality.kind: unknown kind.*"constant"'),
    ({"mortality": {"rate": 0.4}}, "mortality: the key `kind` is missing. Add one of: constant"),
    ({"mortality": 0.4}, "mortality: 0.4 is not a table"),
    ({"mortality": {"kind": "constant"}}, "mortality.rate: this key is missing.*`data`"),
    ({"mortality.rate": -0.4}, "mortality.rate: -0.4 is out of range"),
    ({"mortality.rate": float("nan")}, "mortality.rate: nan is not a number"),
    ({"mortality.rate": "0.4"}, "without quotes"),
    ({"mortality.rate": [0.3, 0.4]}, "a list is not allowed.*each"),
    ({"mortality.rate": {"north": 0.4}}, "no value for south"),
    ({"mortality.trend": {"to": 0.5, "years": [5, 2]}}, r"trend.years: \[5, 2\] is no span"),
    ({"mortality.trend": {"to_mean_of_last": 5, "years": [1, 2]}}, "only a random walk's rate has a history"),
    ({"maturity": [1, 1]}, "maturity: has 2 values. Give a list of 9, one for each age, 2 to 10"),
    ({"maturity": [25, 90, *[100] * 7]}, r"maturity\[1\]: 25 is out of range"),
    ({"ages": [10, 2]}, "ages: give"),
    ({"recruitment.steepness": 1.2}, "steepness: 1.2 is out of range"),
    ({"movement": {"kind": "markov", "matrix": [[0.9, 0.3], [0, 1]]}}, r'matrix\[1\]: .*"north" sum to 1.2'),
    ({"movement": {"kind": "markov", "matrix": [[1]]}}, "Give 2 rows of 2"),
    ({"movement": {"kind": "markov", "matrix": "BaseT"}}, "is for the stocks QCI"),
    ({"b0_t": THREE, "recruitment.correlation": -0.9}, "correlation: is not positive semi-definite"),
    ({"b0_t": THREE, "recruitment.correlation": [[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]]}, "semi-definite"),
    ({"recruitment.correlation": [[1, 0.5], [0.2, 1]]}, "symmetric"),
    (
        {"recruitment.regimes": [{"years": [1, 5], "multiplier": {"nort": 0.5}}]},
        r'regimes\[1\].multiplier.nort: unknown stock. Did you mean "north"',
    ),
    ({"fleets": [{"name": "a", "catch_share": 0.5}, {"name": "b", "catch_share": 0.6}]}, "catch_share.*sum to 1.1"),
    ({"fleets": [{"name": "a", "mortality_share": 0.7}, {"name": "b", "catch_share": 1}]}, r"\[1\].catch_share"),
    ({"fleets": [{"name": name, "catch_share": 0.5, "mortality_share": 0.6} for name in "ab"]}, "sum to 1.2"),
    ({"fleets": [{"name": "a", "catch_share": 0.5}] * 2}, 'the name "a" is taken'),
    ({"tagging": {"released": 1, "years": [1, 2], "fleets": ["roe"]}}, 'unknown fleet "roe"'),
    ({"growth": {"kind": "resampled"}}, "growth: a typed model has one set of weights"),
    ({"extends": "bas"}, 'extends: there is no "bas"'),
    ({"extends": "base"}, "cycle: base → base"),
    ({"role": "robustness"}, "no model decides"),
    ({"b0_t": {"all": 5}}, "Rename that stock"),
]
POOL = {"stocks": ["north", "south"], "split": {"north": 0.5, "south": 0.6}}
PROCEDURE_MISTAKES = [
    ({"rule.rate": 20}, "rule.rate: 20 is out of range"),
    ({"rule": {"kind": "cutoff", "rate": 0.2}}, "exactly one of `cutoff_t` and `cutoff_b0`"),
    ({"rule": {"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": [5, 1]}}, "rising order"),
    ({"rule": {"kind": "tiers", "rates": [0.1, 0.2], "thresholds_t": [5]}}, "has 1 values for 2 rates"),
    ({"rule": {"kind": "python", "function": "gone.py:f"}}, "there is no file .*gone.py"),
    ({"assessment": {"kind": "survey"}, "rule": {"kind": "cutoff", "rate": 0.2, "cutoff_b0": 0.3}}, "shares of B0"),
    ({"forecast": {"kind": "stock-recruit"}}, "forecast: .*fits no stock-recruit curve"),
    ({"stock_rules": {"west": {"kind": "kamishak"}}}, "stock_rules.west: unknown stock"),
    ({"stock_rules": {"north": {"kind": "constant-rate"}}}, "stock_rules.north.rate: this key is missing"),
    ({"pools": {"coast": POOL}}, "pools.coast.split: the shares sum to 1.1"),
    ({"pools": {"coast": {"stocks": ["north", "east"], "split": "biomass"}}}, 'unknown stock "east"'),
    ({"rule.rate": {"each": []}}, "at least one value"),
    ({"rule.rate": {"each": [0.1, 0.1]}}, "comes up twice"),
    ({"rule.rate": {"each": [0.1, 7]}}, "7 is out of range"),
]


@pytest.mark.parametrize(("model", "message"), MODEL_MISTAKES, ids=str)
def test_a_mistake_in_a_model(model, message):
    with pytest.raises(MseError, match=f"^test.toml.*{message}"):
        scenario(model)


@pytest.mark.parametrize(("procedure", "message"), PROCEDURE_MISTAKES, ids=str)
def test_a_mistake_in_a_procedure(procedure, message):
    with pytest.raises(MseError, match=f"^test.toml.*{message}"):
        scenario(None, procedure)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steepness", "stepness", 'line 15: operating_models.base.recruitment.stepness: .*"steepness"'),
        ('assessment = { kind = "perfect" }', "", "line 18: procedures.rule.assessment: .*needs an assessment"),
        ("replicates = 6", "replicates = 1_000_000_000", "line 5: replicates: .*100000"),
        ("format = 1", "format = 3", "line 2: format: .*Upgrade"),
        ("rate = 0.2", "rate = 0,2", "line 20, .*decimal point"),
        ('"perfect"', "“perfect”", "line 19, .*straight quotes"),
        ("seed = 1", "seed = 1\nseed = 2", "line 7, .*each key once"),
        (
            "[procedures.rule]",
            '[operating_models.other]\nextends = "base"\nb0_t.east = 5\n[procedures.rule]',
            "same stocks",
        ),
    ],
)
def test_the_message_gives_the_line(old, new, message):
    with pytest.raises(MseError, match=f"^test.toml, .*{message}"):
        scenario(text=TWO_STOCKS.replace(old, new))


def test_an_inherited_mistake_is_shown_where_it_is_written():
    text = TWO_STOCKS.replace("[procedures.rule]", '[procedures.first]\nextends = "rule"\n[procedures.rule]')
    with pytest.raises(MseError, match="line 22: "):
        scenario(text=text.replace("rate = 0.2", "rate = 2"))


def test_a_method_that_lacks_its_table_says_which():
    with pytest.raises(MseError, match=r"needs the table `ages`.*age_samples"):
        scenario({"survey.age_samples": 0}, {"assessment": {"kind": "catch-at-age"}})


def test_a_grid_of_a_billion_cells_is_counted_not_built():
    grid = {
        key: {"each": [step / 1000 for step in range(1000)]} for key in ("rule.rate", "rule.cap_t", "rule.min_tac_t")
    }
    with pytest.raises(MseError, match="1,000,000,000 in all, over the limit"):
        scenario(None, grid)


def test_a_missing_file_and_a_mistyped_study():
    with pytest.raises(MseError, match=r"gone\.toml: there is no such file"):
        load_scenario("gone.toml")
    with pytest.raises(MseError, match='Did you mean "single-stock"'):
        load_scenario("single_stock")


@pytest.mark.parametrize("verb", ["run", "check"])
def test_the_command_exits_2_with_one_message_and_writes_nothing(tmp_path, verb):
    (tmp_path / "s.toml").write_text(TWO_STOCKS.replace("harvest_rate", "harvest"), encoding="utf-8")
    done = command(verb, "s.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert re.fullmatch(r'Error: s.toml, line 13: .*Did you mean "harvest_rate"\?\n', done.stderr)
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


def paths(value, path=()):
    if path:
        yield dotted(path)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths(item, (*path, key))


words = st.sampled_from(["kind", "each", "extends", "rate", "north", "data", "pools", "stock_rules", "base", ""])
values = st.recursive(
    st.booleans() | st.integers() | st.floats() | words,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=600, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(paths(tomllib.loads(TWO_STOCKS)))), values)
def test_any_value_anywhere_is_read_or_refused_with_the_files_name(path, value):
    try:
        study = scenario(**{path: value})
    except MseError as error:
        assert str(error).startswith("test.toml")
    else:
        assert study.years >= 1
