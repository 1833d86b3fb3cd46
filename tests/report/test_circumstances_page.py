"""`mse advise --results`, from an evaluation to the checks of three later years."""

import re
import shutil

import pandas as pd
import pytest

import mse
from tests.report.studies import SCRIPT
from tests.report.test_browser import opened
from tests.support import ROOT, case, command

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory):
    """A study with its results, and in `later` one of its own futures, under an awkward survey name."""
    folder = case("reopening", tmp_path_factory.mktemp("evaluated"))
    study = folder / "study.toml"
    study.write_text(study.read_text().replace(", reopen_after_years = 3", ""))
    index = pd.read_csv(folder / "data" / "index.csv")
    index.assign(survey=SCRIPT).to_csv(folder / "data" / "index.csv", index=False)
    mse.run(study, out=folder / "results", workers=1)
    mse.simulate(mse.load_scenario(study, overrides={"years": 3}), out=folder / "later")
    return folder


@pytest.fixture(scope="module")
def collapsed(evaluated):
    folder = shutil.copytree(evaluated / "later", evaluated / "collapsed")
    index = pd.read_csv(folder / "index.csv")
    index.loc[index["year"] > index["year"].max() - 3, "index_t"] /= 20
    index.to_csv(folder / "index.csv", index=False)
    return command("advise", "study.toml", "--data", folder, "--results", "results", "--out", "alarm", cwd=evaluated)


def warnings_of(folder, study="study.toml", overrides=None, **arguments):
    with pytest.warns(UserWarning) as caught:
        mse.advise(mse.load_scenario(folder / study, overrides=overrides), results=folder / "results", **arguments)
    return " ".join(str(each.message) for each in caught)


def test_an_alarm_is_a_warning_with_its_figures_and_exits_0(evaluated, collapsed):
    assert collapsed.returncode == 0 and "Warning: Exceptional circumstances" in collapsed.stdout
    checks = pd.read_csv(evaluated / "alarm" / "checks.csv")
    assert list(checks) == [
        "stock",
        "year",
        "indicator",
        "observed",
        "lower",
        "upper",
        "tail_probability",
        "exceptional",
    ]
    index = checks[checks["indicator"] == f"index: {SCRIPT}"]
    assert len(index) == 3 and index["exceptional"].all() and (index["observed"] < index["lower"]).all()
    assert not re.search("another procedure|older code|Simulated again", collapsed.stdout)


def test_the_alarm_heads_a_page_that_fits_a_phone_and_two_sheets(browser, evaluated, collapsed):
    with opened(browser, evaluated / "alarm", explorer=False) as page:
        assert f'The index "{SCRIPT}" was' in page.inner_text(".alarm") and page.locator("script").count() == 0
        assert page.locator(".alarm").bounding_box()["y"] < page.locator(".answer").bounding_box()["y"]
        assert page.locator(".bands img").count() >= 3
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) <= 2
        page.set_viewport_size({"width": 320, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_years_added_to_the_evaluations_own_files_are_checked(evaluated, tmp_path):
    folder = shutil.copytree(evaluated, tmp_path / "copy")
    for table in ("catch", "index"):
        rows = pd.read_csv(folder / "data" / f"{table}.csv")
        last = rows.tail(1)
        pd.concat([rows, last.assign(year=last["year"] + 1)]).to_csv(folder / "data" / f"{table}.csv", index=False)
    said = warnings_of(folder, out=folder / "advice")
    assert "Simulated again" not in said and "Add its TAC to the table `advice`" in said
    assert set(pd.read_csv(folder / "advice" / "checks.csv")["year"]) == {last["year"].item() + 1}
    mse.advise(folder / "study.toml", out=folder / "advice")
    assert not (folder / "advice" / "checks.csv").exists()


def test_changed_past_data_are_named(evaluated, tmp_path):
    folder = shutil.copytree(evaluated, tmp_path / "copy")
    index = pd.read_csv(folder / "data" / "index.csv")
    index.assign(index_t=2 * index["index_t"]).to_csv(folder / "data" / "index.csv", index=False)
    assert "Simulated again, fit does not give the biomass" in warnings_of(folder, data=folder / "later")


def test_another_procedure_and_data_with_nothing_new_are_named(evaluated):
    said = warnings_of(evaluated, overrides={"procedures.slow.rule.rate": 0.1})
    assert "of another procedure" in said and "none are new" in said


def test_results_of_format_1_are_named_as_of_older_code():
    folder = ROOT / "tests" / "compatibility" / "format-1"
    study = mse.load_scenario(folder / "study.toml")
    name = next(name for name, entry in study.procedures.items() if entry.cell.keys["assessment"]["kind"] != "noisy")
    with pytest.warns(UserWarning, match="of older code"):
        mse.advise(study, data=folder / "data", procedure=name, results=folder)
