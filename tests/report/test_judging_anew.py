import shutil

import pytest

import mse
from tests.support import scenario


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    mse.run(scenario(), out=out, workers=1)
    return out


def test_a_mistyped_table_is_refused(folder, tmp_path):
    (tmp_path / "new.toml").write_text("[metric]\nlimit_b0 = 0.4\n", encoding="utf-8")
    with pytest.raises(mse.MseError, match=r'line 1: metric: unknown key. Did you mean "metrics"'):
        mse.summarize(folder, scenario=tmp_path / "new.toml")


def test_another_runs_report_is_not_replaced(folder, tmp_path):
    other = shutil.copytree(folder, tmp_path / "other")
    with pytest.raises(mse.MseError, match=r"belongs to its results\.nc"):
        mse.write_report(folder, out=other)


def test_a_procedure_that_never_closes_meets_an_objective_on_closures(folder):
    overrides = {"objectives.short": {"metric": "closure_years", "at_most": 2}}
    assert set(
        mse.summarize(folder, table="verdicts", overrides=overrides).query("procedure == 'rule'")["verdict"]
    ) == {"pass"}
