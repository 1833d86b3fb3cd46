"""A study that asks for its report in other units."""

import re

import pytest
from pytest import approx

import mse
from tests.support import TWO_STOCKS, command, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
JUDGING = '[metrics]\nlimit_t = 9_071.8474\n[objectives.rich]\nmetric = "mean_catch_t"\nat_least = 907.18474\n'


def test_every_tonnage_is_shown_in_the_studys_unit_and_stored_in_tonnes(tmp_path):
    rule = {"rule": {"kind": "constant-catch", "catch_t": 1814.36948}}  # 2,000 short tons
    mse.run(scenario(None, rule, text=TWO_STOCKS + JUDGING, units="short_tons"), out=tmp_path, workers=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace("\u00a0", " ")
    page = page[page.index("<main>") : page.index("What was assumed")]
    assert "the limit: 10,000 short tons" in page and "at least 1,000 short tons" in page
    assert "catches 4,000 short tons a year" in page and not re.search(r"\d t\b", page)

    figures = mse.figures(tmp_path, stock="north")
    labels = [
        label for one in figures.values() for axes in one.axes for label in (axes.get_xlabel(), axes.get_ylabel())
    ]
    assert "Catch (short tons)" in labels and not [label for label in labels if "(t" in label]
    assert figures["catch"].axes[0].lines[-1].get_ydata()[-1] == approx(2_000)
    assert figures["biomass"].axes[0].lines[-1].get_ydata() == approx([10_000] * 2)
    assert figures["trade-off"].axes[0].containers[-1].lines[0].get_xdata()[0] == approx(2_000, rel=1e-4)
    assert mse.summarize(tmp_path).query("metric == 'mean_catch_t'").value.iloc[0] == approx(1814.36948)


def test_a_tuning_gives_an_objective_on_catch_in_the_studys_unit(tmp_path):
    (tmp_path / "study.toml").write_text('units = "short_tons"\n' + TWO_STOCKS + JUDGING, encoding="utf-8")
    flags = ["--procedure", "rule", "--parameter", "rule.rate", "--objective", "rich", "--workers", "1"]
    printed = " ".join(command("tune", "study.toml", *flags, cwd=tmp_path).stdout.split())
    found = re.search(r"mean_catch_short_tons is ([\d,.]+) ± \S+ short tons \(\w+\), against at least 1000\.", printed)
    assert found and 1_000 <= float(found[1].replace(",", "")) < 1_100, printed
