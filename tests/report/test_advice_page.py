"""The files of `mse advise --out`, and the page in Chromium."""

import json
import re

import pandas as pd
import pytest

import mse
from tests.report.studies import FORMULA, HEILTSUK, MARKUP, MATH, SCRIPT
from tests.report.test_browser import opened
from tests.support import TWO_STOCKS, case, command, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STOCKS = (SCRIPT, FORMULA, MATH, MARKUP, HEILTSUK)
RULE = {"kind": "cutoff", "rate": 0.2, "cutoff_t": 10_000, "max_increase": 0.25, "cap_t": 6_000, "min_tac_t": 500}


def write_data(folder, stocks):
    """Each stock had a TAC of 4,000 t on a forecast of 20,000 t. The nth one's run is now n x 9,000 t."""
    folder.mkdir()
    rows = pd.DataFrame({"stock": stocks, "year": 2024})
    rows.assign(catch_t=3_000).to_csv(folder / "catch.csv", index=False)
    rows.assign(index_t=9_000 * (rows.index + 1) - 3_000).to_csv(folder / "index.csv", index=False)
    rows.assign(tac_t=4_000, forecast_t=20_000).to_csv(folder / "advice.csv", index=False)
    caveats = [f"{SCRIPT} {at}: {'a doubt of some length, ' * 8}" for at in range(6)]
    (folder / "caveats.txt").write_text("\n\n".join(caveats), encoding="utf-8")
    return folder


def study_of(stocks, procedure, **top_level):
    text = TWO_STOCKS.replace("[procedures.rule]", f"[procedures.{json.dumps(SCRIPT)}]")
    keys = {f'procedures."{SCRIPT}"': procedure, "title": f"</title>{SCRIPT}"}
    return scenario({"b0_t": dict.fromkeys(stocks, 50_000)}, text=text, **keys, **top_level)


@pytest.fixture(scope="module")
def five_stocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    study = study_of(STOCKS, {"assessment": {"kind": "survey"}, "rule": RULE})
    mse.advise(study, data=write_data(folder / "data", STOCKS), out=folder / "out")
    return folder / "out"


@pytest.fixture
def page(browser, five_stocks):
    with opened(browser, five_stocks, explorer=False) as page:
        yield page


def words(text):
    return " ".join(text.split())


def test_the_page_gives_each_tac_with_its_reason_and_last_year(page):
    answers = [words(text) for text in page.locator(".answer > div").all_inner_texts()]
    assert answers[0] == (
        f"{SCRIPT}: Closed. The TAC in 2024 was 4,000 t. The forecast is 9,000 t, under the threshold of 10,000 t."
    )
    assert answers[3] == (
        f"{MARKUP}: TAC 5,000 t. 25% above the TAC of 2024, 4,000 t. The forecast is 36,000 t, of which the rule "
        "takes 20.0%: 7,200 t. The limit on yearly change makes that 5,000 t."
    )
    steps = [words(text) for text in page.locator(".unit").nth(1).locator("tr").all_inner_texts()]
    assert {"Forecast biomass (t) 18,000 20,000", "TAC (t) 3,600 4,000", "Catch (t) 3,000"} <= set(steps)
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 5


def test_names_stay_text(page, five_stocks):
    assert page.locator("script").count() == 0
    assert page.locator(".unit h3").all_inner_texts() == list(STOCKS)
    assert f"“{SCRIPT}” of the study “</title>{SCRIPT}”" in page.inner_text("header")
    assert page.locator("#doubts li", has_text=SCRIPT).count() == 6
    assert f"\n'{FORMULA},2025," in (five_stocks / "tac.csv").read_text(encoding="utf-8")


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert page.locator(".unit img").first.bounding_box()["width"] > 280


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_five_stocks_print_on_two_sheets(page, paper):
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


@pytest.mark.parametrize(
    ("procedure", "units", "expected"),
    [
        (
            {"rule": {"kind": "index-target", "target_t": 12_000}},
            "kt",
            "50% of its target, so the rule gives 2.000 kt.",
        ),
        ({"rule": {"kind": "index-slope"}}, "t", "The survey is lacking, so last year’s 4,000 t stands."),
        ({"rule": {"kind": "constant-catch", "catch_short_tons": 500}}, "short_tons", "TAC 500 short tons."),
        (
            {"assessment": {"kind": "survey"}, "rule": RULE | {"cap_t": 3_500}, "assess_every_years": 2},
            "t",
            "No assessment is due, so last year’s 4,000 t stands. The cap holds that to 3,500 t.",
        ),
    ],
)
def test_other_ways_to_a_tac_are_put_in_words_in_the_studys_unit(tmp_path, procedure, units, expected):
    study = study_of(["north"], procedure, units=units)
    table = mse.advise(study, data=write_data(tmp_path / "data", ["north"]), out=tmp_path / "out")
    assert expected in words((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "tac.csv"), table)
    assert table[f"tac_{units}"].item() == pytest.approx({"kt": 2, "short_tons": 500}.get(units, table["tac_t"].item()))


def test_advice_replaces_only_earlier_advice_and_never_goes_among_data(tmp_path):
    folder = case("advise-reading", tmp_path)
    for _ in range(2):
        mse.advise(folder / "study.toml", out=folder / "advice")
    for name in ("data", "extra"):
        with pytest.raises(mse.MseError, match="this folder holds data"):
            mse.advise(folder / "study.toml", out=folder / name)
        assert not (folder / name / "tac.csv").exists()
    (folder / "report.html").write_text("mine", encoding="utf-8")
    refused = command("advise", "study.toml", "--out", ".", cwd=folder)
    assert refused.returncode and "report.html: this command did not write this file" in refused.stderr
    assert (folder / "report.html").read_text(encoding="utf-8") == "mine"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_five_stocks_with_their_checks_print_on_two_sheets(browser, tmp_path):
    model = {"b0_t": dict.fromkeys("abcde", 50_000), "survey.age_samples": 100}
    study = scenario(model, {"assessment": {"kind": "survey"}, "rule": RULE}, years=3)
    mse.run(study, out=tmp_path / "results", workers=1).close()
    mse.simulate(study, out=tmp_path / "later")
    mse.advise(study, data=tmp_path / "later", results=tmp_path / "results", out=tmp_path / "out")
    with opened(browser, tmp_path / "out", explorer=False) as page:
        assert page.locator(".bands img").count() >= 15
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 2
