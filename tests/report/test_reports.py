"""`mse report`, the Python functions, users' own metrics, and the manual's examples."""

import csv
import io
import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from pytest import approx
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.performance.keys import MetricSettings
from mse.report import digits
from tests.report.studies import FORMULA, HEILTSUK, JUDGING, MANUAL, MATH, NAMES, OWN_METRIC, SMALL_STUDY, examples
from tests.support import command


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)], catch_exceptions=False).output


def value(frame, metric, period="all"):
    return frame[(frame.metric == metric) & (frame.period == period) & (frame.stock == "stock")].value.item()


def test_the_results_file_alone_gives_the_same_files(small_run, small_results):
    finished = command("report", "results")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert '"rule"' in finished.stdout and "No fishing" in finished.stdout
    for name in ("metrics.csv", "verdicts.csv", "report.html"):
        assert (small_results / name).read_bytes() == (small_run / name).read_bytes()


def test_summarize_gives_the_rows_of_the_csv_file(small_run):
    written = pd.read_csv(small_run / "metrics.csv")
    assert list(written) == ["operating_model", "procedure", "stock", "period", "metric", "value", "mc_se"]
    with mse.open_results(small_run) as results:
        for source in (small_run, small_run / "results.nc", results):
            pd.testing.assert_frame_equal(mse.summarize(source), written)


def test_new_metrics_need_no_simulation(small_results):
    before = (small_results / "results.nc").read_bytes()
    report("results", "--set", "metrics.limit_t=14000", "--set", "metrics.periods.third=[3,3]")
    with mse.open_results(small_results) as results:
        expected = (results.spawning_biomass_t.sel(year=3) >= 14_000).mean().item()
    assert 0 < expected < 1
    assert value(pd.read_csv("results/metrics.csv"), "prob_above_limit", "third") == approx(expected)
    assert "limit_t = 14000" in Path("results/report.html").read_text(encoding="utf-8")
    assert (small_results / "results.nc").read_bytes() == before


def test_a_users_metric_survives_and_its_code_is_not_run(small_results):
    for folder in (small_results, small_results.parent):
        (folder / "my_metrics.py").write_text("raise SystemExit('this was run')", encoding="utf-8")
    with mse.open_results(small_results) as results:
        lean = results.catch_t.values < 2_000
    frame = mse.summarize(small_results)
    assert 0 < lean.mean() < 1
    assert [value(frame, "lean_years"), value(frame, "lean_years", "late")] == approx(
        [lean.mean(), lean[:, :, :, 5:].mean()]
    )
    assert "no values of your metric lean_years" in report("results", "--set", "metrics.periods.late=[7,10]")


def test_a_named_scenario_computes_a_users_metric_anew(small_results):
    Path("judging.toml").write_text(JUDGING, encoding="utf-8")
    Path("my_metrics.py").write_text(OWN_METRIC.replace("2_000", "1e9"), encoding="utf-8")
    assert value(mse.summarize(small_results, scenario="judging.toml"), "lean_years") == 1


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 / 0", r'for "rule" on "base", raised ZeroDivisionError.*line 2'),
        ("results.catch_t", r"returned the shape \(8, 10, 1\)"),
        ("results.b0_t * float('nan')", "returned NaN"),
        ("results.b0_t", "share outside 0 to 1"),
    ],
)
def test_a_faulty_metric_is_named(small_results, body, message):
    Path("judging.toml").write_text(JUDGING, encoding="utf-8")
    Path("my_metrics.py").write_text(f"def lean_years(results):\n    return {body}", encoding="utf-8")
    with pytest.raises(mse.MseError, match=f"metrics.own.lean_years: .*{message}"):
        mse.summarize(small_results, scenario="judging.toml")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: report("nowhere"), "nowhere: there is no such file"),
        (lambda: report("results", "--set", "years=5"), "only `metrics` and `objectives`"),
        (lambda: report("results", "--set", "metrics.limit=0.2"), "metrics.limit: unknown key"),
        (lambda: report("results", "--set", "metrics.periods.late=[6,11]"), "10 are projected"),
        (lambda: mse.figures("results", period="lat"), 'Did you mean "late"'),
        (lambda: mse.write_report(mse.open_results("results")), "Give `out`"),
        (lambda: mse.summarize(mse.open_results("results").isel(procedure=0)), "use lists"),
        (lambda: mse.summarize(mse.open_results("results").isel(year=[1, 2])), "some years are missing"),
    ],
)
def test_mistakes_write_nothing(small_results, call, message):
    with pytest.raises(mse.MseError, match=message):
        call()
    assert [path.name for path in Path().rglob("*")] == ["results", "results.nc"]


def test_a_file_that_is_not_ours_is_left_alone(small_results):
    (small_results / "report.html").write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match="did not write this"):
        mse.write_report(small_results)
    assert (small_results / "report.html").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    "keys",
    [
        {"years": 1, "replicates": 1, "operating_models.base.history.years": 0, "metrics": {}, "objectives": {}},
        {"procedures.rule": {"rule": {"kind": "constant-catch", "catch_t": 0}}, "metrics.own": {}},
        {"procedures.rule.rule": {"kind": "constant-catch", "catch_t": 1e6}, "metrics.own": {}},
    ],
    ids=["one year and replicate", "no fishing alone", "collapse"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
def test_the_edges_still_give_a_page_and_figures(tmp_path, keys):
    (tmp_path / "study.toml").write_text(SMALL_STUDY, encoding="utf-8")
    results = mse.run(mse.load_scenario(tmp_path / "study.toml", overrides=keys), out=tmp_path, workers=1)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not {"nan", "nan%", "inf", "None"} & set(
        text.partition("<script")[0].replace(">", " ").replace("<", " ").split()
    )
    assert {"trade-off", "biomass", "kobe"} <= set(mse.figures(results))


def test_figures_show_the_stored_numbers(small_run):
    figures = mse.figures(small_run, period="all")
    with mse.open_results(small_run) as results:
        catch_t, depletion = results.catch_t.values, results.spawning_biomass_t.values[0, 0, ..., 0] / 30_000
    points = [bars.lines[0].get_xydata()[0] for bars in figures["trade-off"].axes[0].containers]
    assert points[-1] == approx([catch_t.mean(), (depletion >= 0.3).mean()], rel=1e-4)
    lines = [line.get_ydata()[-10:] for line in figures["biomass"].axes[0].lines if len(line.get_ydata()) == 11]
    assert lines[0] == approx(depletion[0], rel=1e-5)
    assert lines[-1] == approx(np.sort(depletion, axis=0)[3], rel=1e-5)


def test_names_stay_text_in_figures(odd_results):
    from fontTools.ttLib import TTFont

    settings, seen = dict(matplotlib.rcParams), set()
    figures = mse.figures(odd_results, stock=HEILTSUK, procedures=NAMES)
    assert {"movement", "doubts", "risk-map: <b>grid"} <= set(figures)
    for name in ("scorecard", "trade-off", "rules", "movement"):
        figures[name].savefig(io.BytesIO(), format="png", dpi=30)
        texts = figures[name].findobj(Text)
        assert not [text for text in texts if "$" in text.get_text() and text.get_parse_math()]
        seen |= {text.get_text() for text in texts}
    assert set(NAMES) <= seen
    font = matplotlib.font_manager.findfont(texts[0].get_fontproperties())
    assert {ord(letter) for letter in HEILTSUK + "✓✗−±→"} <= set(TTFont(font).getBestCmap())
    assert dict(matplotlib.rcParams) == settings


def test_names_stay_text_in_the_terminal_and_in_spreadsheets(odd_results, tmp_path):
    with mse.open_results(odd_results) as results:
        results.sel(procedure=list(NAMES)).to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    output = report(tmp_path)
    assert all(f" {name} " in output for name in NAMES)
    assert f'Warning: Model "{MATH}"' in output
    for file in ("metrics.csv", "verdicts.csv"):
        with (tmp_path / file).open(encoding="utf-8-sig", newline="") as rows:
            cells = {cell for row in csv.reader(rows) for cell in row}
        assert {f"'{FORMULA}", HEILTSUK, MATH} <= cells
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
        assert (tmp_path / file).read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize(
    ("number", "error", "unit", "written"),
    [
        (12_345.6, 230, "t", "12,300 t ±200"),
        (12_345.6, 0, "t", "12,300 t"),
        (12, 340, "t", "0 t ±300"),
        (2.345, 0.04, "", "2.35 ±0.04"),
        (0.7512, 0.021, "%", "75% ±2"),
        (0.9712, 0.0021, "%", "97.1% ±0.2"),
        (0.9999, 0.0001, "%", ">99.9% ±0.1"),
        (0.002, np.nan, "%", "<1%"),
        (-0.001, 0.02, "%", "0% ±2"),
        (np.nan, np.nan, "t", "–"),
    ],
)
def test_numbers_have_no_more_digits_than_their_error_allows(number, error, unit, written):
    text = f"{digits.quantity(number, error, unit)} {digits.plus_minus(number, error, unit)}"
    assert " ".join(text.split()) == written


def test_the_manual_defines_every_metric_and_variable(small_run):
    for name, metric in MetricSettings.read({}).built_in(("NAME",)).items():
        assert f"| `{name}` | {metric.definition} |" in MANUAL
    with mse.open_results(small_run) as results:
        assert [name for name in results.data_vars if f"`{name}`" not in MANUAL] == ["user_metric_lean_years"]


def test_the_manuals_r_example_reads_the_same_numbers(small_results):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(ncdf4)"], capture_output=True).returncode
    ):
        pytest.skip("R with the package ncdf4 is not installed")
    mse.write_report(small_results)
    Path("read.R").write_text(
        examples("r")[0] + "cat(procedures, nrow(metrics), biomass[1, 3, 2, 1, 1])", encoding="utf-8"
    )
    name, rows, biomass_t = subprocess.run(["Rscript", "read.R"], capture_output=True, text=True).stdout.split()
    with mse.open_results(small_results) as results:
        assert float(biomass_t) == approx(results.spawning_biomass_t.sel(year=3, replicate=2).item(), rel=1e-6)
    assert (name, int(rows)) == ("rule", len(mse.summarize(small_results)))
