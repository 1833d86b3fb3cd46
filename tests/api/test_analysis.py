"""`mse assess`, its files and its page."""

import base64
import re
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse import shipped
from mse.assessments.base import Assessment
from mse.diagnostics.findings import ESTIMATE_COLUMNS, FIT_COLUMNS, Chart, Findings, Listing, estimate_rows
from mse.diagnostics.methods import examine
from mse.procedures.forecasts import Forecast
from mse.report.findings_page import Analysis, findings_page
from mse.report.findings_tables import as_text, residual_statistics, summary
from tests.assessments.examples import method, one_stock, write_tables
from tests.support import ROOT, command, outcome

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MANUAL = (ROOT / "docs" / "assessments.md").read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path):
    index, catch = "year,index_t\n2001,900\n2002,1100\n2003,1000\n", "year,catch_t\n2001,100\n2003,200\n"
    return write_tables(tmp_path / "data", index=index, catch=catch)


def test_the_command_writes_both_files_and_shows_the_forecast(folder, tmp_path):
    done = command("assess", folder, "--model", "survey", "--set", "years=2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert re.search(r"Forecast biomass \(t\) +2004 +1,150", done.stdout)
    out = tmp_path / "results" / "data-survey"
    lines = (out / "estimates.csv").read_text(encoding="utf-8").splitlines()
    assert (lines[0], lines[-1]) == (",".join(ESTIMATE_COLUMNS), "stock,2004,forecast_t,1150.0,,")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "years = 2" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_missing_table_is_named_and_nothing_is_written(folder, tmp_path):
    done = command("assess", folder, "--model", "escapement", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "needs the table `ages` and `weights`" in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_function_writes_only_when_asked_and_passes_on_reading(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    last = mse.assess(folder, model="survey", overrides={"reading.last_year": 2002}).iloc[-1]
    assert (last["year"], last["value"]) == (2003, 1100)
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize(
    ("model", "overrides", "message"),
    [
        ("servey", {}, 'Did you mean "survey"'),
        ("perfect", {}, "only in a simulation"),
        ("survey", {"yeers": 2}, 'yeers: unknown key. Did you mean "years"'),
        ("survey", {"kind": "escapement"}, "differs from the model"),
        ("trawl-survey", {}, "needs the table `trawl` or `trawl_tows`"),
        ("category", {}, "needs the table `assessed_run`"),
        ("category", {"assessment.kind": "survey"}, "estimates none"),
        ("category", {"assessment.kind": "escapement"}, "needs the table `ages`"),
        ("category", {"assessment": "escapement"}, "assessment: .* is not a table"),
    ],
)
def test_mistakes_say_what_to_do(folder, model, overrides, message):
    with pytest.raises(mse.MseError, match=message):
        mse.assess(folder, model=model, overrides=overrides)


@pytest.mark.parametrize("name", ["estimates.csv", "report.html"])
def test_only_our_own_files_are_replaced(folder, tmp_path, name):
    for _ in range(2):
        mse.assess(folder, model="survey", overrides={"reading.last_year": 2001}, out=tmp_path)
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match=f"{name}: this command did not write this"):
        mse.assess(folder, model="survey", out=tmp_path)
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


def test_the_trawl_forecast_works_from_tows_alone(tmp_path):
    folder = shutil.copytree(shipped.DATA / "sog-recruitment", tmp_path / "tows", ignore=lambda *_: ["trawl.csv"])
    found = mse.assess(folder, model="trawl-survey", out=tmp_path / "out")
    assert found.query("quantity == 'regression_slope' and year == 2000")["value"].item() == pytest.approx(
        0.697, abs=1e-3
    )


def test_three_pairs_give_a_regression_and_two_a_message(tmp_path):
    with pytest.warns(UserWarning, match="gives no forecast for 1990"):
        found = mse.assess("sog-recruitment", model="trawl-survey", overrides={"reading.last_year": 1989}, out=tmp_path)
    assert np.isfinite(found["value"]).all()
    with pytest.raises(mse.MseError, match="a regression needs 3 years"):
        mse.assess("sog-recruitment", model="trawl-survey", overrides={"reading.last_year": 1988})


@pytest.mark.parametrize("kind", ["category", "trawl-survey"])
def test_a_forecast_on_a_replicates_data_is_the_loops(kind):
    procedure = {"assessment": {"kind": "escapement"}, "forecast": {"kind": kind}}
    result = outcome({"trawl": {"sd": 0.3}}, procedure, replicates=1)
    data = result.data.until(result.data.years[-2])
    found = mse.assess(data, model=kind, overrides={"assessment.kind": "escapement"}).set_index("quantity")["value"]
    assert list(found["forecast_t"]) == pytest.approx(result.arrays["forecast_t"][0, -1])


def fits(stock):
    index = [(stock, "dive", 2001 + at, None, 5.0, 4.0, residual) for at, residual in enumerate([-1.0, 0, 4])]
    ages = [(stock, "dive", year, age, 0.5, 0.5, age - 3.5) for year in (2001, 2003) for age in (3, 4)]
    return pd.DataFrame([*index, *ages], columns=FIT_COLUMNS)


def test_sdnr_and_mar_are_given_for_each_source():
    rows = as_text(residual_statistics(fits("north"))).rows
    assert rows == [
        ["north", "dive", "by year", "2.65", "1", "1", "3"],
        ["north", "dive", "by age", "0.577", "0.500", "0", "4"],
    ]


def test_short_tons_stand_beside_tonnes():
    findings = Findings(method="", estimates=estimate_rows("bay", "forecast_t", 2000, 5742.5), short_tons=True)
    assert [row[1:] for row in summary(findings).rows] == [
        ["Forecast biomass (t)", "2000", "5,740"],
        ["Forecast biomass (short tons)", "2000", "6,330"],
    ]


def test_a_page_of_several_findings_shows_users_text_as_text():
    name = "_<b>$x_{$ & Haíɫzaqv"
    data = replace(one_stock([100, 120, 90]), stocks=(name,), notes=(name,), caveats=("Not advice.",))
    values = pd.DataFrame({"stock": name, "series": [name, "other"], "x": 1, "y": 2})
    findings = replace(
        examine(method("survey"), data),
        fits=fits(name),
        charts=[Chart(title=name, caption=name, x_label=name, y_label=name, values=values)],
        listings=[Listing(title=name, caption=name, rows=pd.DataFrame({name: [name]}))],
        warnings=[name],
    )
    ranking = Listing(title="Ranking", caption="", rows=pd.DataFrame({"AIC": [1234.6]}))
    page = findings_page(
        [Analysis(name=one, findings=findings, data=data) for one in (name, "two")],
        title=name,
        kicker="",
        compared=[ranking],
    )
    assert "<b>" not in page and "_&lt;b&gt;$x_{$ &amp; Haíɫzaqv" in page
    assert page.index("<td>1,235</td>") < page.index("<section")
    assert page.count("Not advice.") == 1 and page.count("<h2>Fit to the data</h2>") == 2
    comparison = base64.b64decode(re.search('base64,([^"]+)', page)[1]).decode()
    assert comparison.count("_&lt;b&gt;$x_{$") == 2 and ">two<" in comparison  # the title, and the legend


def test_the_manual_lists_every_method():
    assert [kind for kind in [*Assessment.kinds, *Forecast.kinds] if f"| `{kind}` |" not in MANUAL] == []


def test_the_manuals_procedure_runs():
    procedure = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, flags=re.DOTALL)[1])["procedures"]["trawl"]
    assert not outcome({"trawl": {"sd": 0.5}}, procedure).arrays["assessment_failed"].any()
