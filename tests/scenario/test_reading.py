import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

from mse import load_scenario
from mse.overrides import parse_overrides
from tests.support import ROOT, TWO_STOCKS, scenario


def test_extends_merges_key_by_key_and_a_new_kind_replaces_its_table():
    text = (
        TWO_STOCKS
        + """
[operating_models.grandchild]
extends = "child"
b0_t.south = 99
[operating_models.child]
extends = "base"
recruitment.multiplier = 0.8
mortality = { kind = "random-walk", rate = 0.3 }
"""
    )
    models = scenario({"mortality.by_age": [2] * 9}, text=text).operating_models
    model = models["grandchild"].model
    assert list(models) == ["base", "grandchild", "child"]
    assert_allclose([model.b0_t, model.recruitment.multiplier], [[50_000, 99], [0.8, 0.8]])
    assert_allclose(model.recruitment.steepness, 0.75)
    assert model.mortality.by_age is None


def test_a_threshold_in_other_units_replaces_the_inherited_one():
    text = TWO_STOCKS + '[procedures.child]\nextends = "rule"\nrule.cutoff_b0 = 0.3\n'
    rule = {"kind": "cutoff", "rate": 0.2, "cutoff_t": 5, "cap_t": 9}
    child = scenario(None, {"rule": rule}, text=text).procedures["child"].procedure.rule
    assert child.cutoff_t is None and child.cutoff_b0[0] == 0.3 and child.cap_t[0] == 9


def test_a_grid_has_every_combination_with_readable_names():
    kinds = [{"kind": "perfect"}, {"kind": "noisy", "sd": 0.3}]
    study = scenario(
        {"b0_t.north": {"each": [10, 20]}}, {"rule.rate": {"each": [0.1, 0.2]}, "assessment": {"each": kinds}}
    )
    assert list(study.operating_models) == ["base (b0_t.north=10)", "base (b0_t.north=20)"]
    assert len(study.procedures) == 4
    entry = study.procedures["rule (assessment=noisy, rate=0.1)"]
    assert entry.cell.factors == {"assessment": "noisy", "rule.rate": 0.1}
    assert (entry.procedure.assessment.kind, entry.procedure.rule.rate[0]) == ("noisy", 0.1)


def test_shares_near_one_are_rescaled():
    study = scenario({"movement": {"kind": "markov", "matrix": [[0.899, 0.099], [0.5, 0.502]]}})
    assert_allclose(study.operating_models["base"].model.movement.matrix[:, 0], [0.899 / 0.998, 0.5 / 1.002])


def test_set_takes_toml_bare_words_and_list_positions():
    overrides = parse_overrides(["years=3", "title=A = B", "operating_models.base.weight_g[2]=81.5"])
    study = scenario(**overrides)
    assert (study.years, study.title, study.operating_models["base"].model.weight_g[0, 1]) == (3, "A = B", 81.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = TWO_STOCKS.replace("Two stocks", "Baie Sainte-Hélène")
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_scenario(tmp_path / "s.toml").resolved() == scenario(text=text).resolved()


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import mse.cli", ["numpy", "pydantic"]),
        ("import mse; mse.load_scenario('bc-herring')", ["numba", "xarray", "matplotlib", "scipy"]),
    ],
)
def test_starting_up_imports_nothing_heavy(code, heavy):
    check = f"{code}; import sys; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", check], cwd=ROOT, text=True).strip() == "[]"


def test_a_matrix_by_name_does_not_depend_on_the_order_of_the_stocks():
    matrix = {"south": {"south": 0.98, "north": 0.02}, "north": {"south": 0.1, "north": 0.9}}
    study = scenario({"movement": {"kind": "markov", "matrix": matrix}})
    assert_allclose(study.operating_models["base"].model.movement.matrix, [[0.9, 0.1], [0.02, 0.98]])


def test_stocks_that_an_heir_does_not_name_keep_the_inherited_value():
    text = TWO_STOCKS + (
        '[operating_models.child]\nextends = "base"\nrecruitment.multiplier.north = 0.3\nmortality.rate.south = 0.6\n'
        '[operating_models.grandchild]\nextends = "child"\nrecruitment.multiplier.north = 0.2\n'
    )
    study = scenario({"recruitment.multiplier": 0.5}, text=text)
    model = study.operating_models["grandchild"].model
    assert_allclose([model.recruitment.multiplier, model.mortality.rate], [[0.2, 0.5], [0.4, 0.6]])
    assert study.resolved()["operating_models"]["child"]["recruitment"]["multiplier"] == {"north": 0.3, "south": 0.5}
