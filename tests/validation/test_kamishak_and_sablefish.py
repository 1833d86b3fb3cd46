from functools import partial

import numpy as np
import pandas as pd
import pytest

from mse.assessments.biomass_dynamics.posterior import decision_table
from mse.diagnostics.sampling import sampling_doubts
from tests.support import ROOT
from validation import page
from validation.agreement import biomass_rows
from validation.reports import kamishak, sablefish
from validation.rows import Row, Unavailable


@pytest.mark.parametrize("report", [kamishak, sablefish], ids=lambda report: report.TITLE)
def test_the_published_numbers_are_met(report):
    rows = report.rows()
    assert sum(row.tolerance is not None for row in rows) >= 10
    assert {row.quantity: row.largest_difference for row in rows if not row.agrees} == {}


def test_the_posterior_agrees_with_long_independent_chains():
    """Five Metropolis chains of 2 to 4 million steps, from another implementation of the two-index model."""
    draws = sablefish.reference_case()
    table = decision_table(sablefish.SETTINGS, draws).query("biomass_group == 'all'")
    chances = table.pivot_table("prob_increase", "production_multiplier", "catch_t").to_numpy()
    assert chances[0] == pytest.approx([0.907, 0.585, 0.395, 0.187, 0.055], abs=0.03)
    assert np.median(draws.biomass_t[:, -1]) == pytest.approx(18_900, rel=0.03)
    assert (np.diff(chances, axis=1) < 0).all() and (np.diff(chances, axis=0) > 0).all()
    convergence = draws.posterior.convergence({"biomass": draws.biomass_t[:, -1], "production": draws.production_t})
    assert not list(sampling_doubts(convergence, draws.posterior.divergent.mean()))


class Report:
    TITLE, YEAR, SUMMARY, MEASURE = "Cod", 2020, ("Its biomass.", "Its ages."), "Biomass"
    LEFT_OUT = ("Its maps.",)

    def __init__(self, ours):
        self.ours = ours

    def rows(self):
        if self.ours is None:
            raise Unavailable("no files")
        return [Row(quantity="biomass", published=100, ours=self.ours, tolerance=0.02, relative=True, drawn_as="cod")]


def test_rows_whose_files_are_absent_are_kept_as_they_stand(tmp_path):
    first, disagreements = page.remake("", {"cod": Report(101)}, ["cod"], tmp_path)
    assert "| biomass | 100 | 101 |" in first and "Its maps." in first
    assert "| [Cod](#cod) | Its biomass. | Its ages. |" in first and "(figures/cod.svg)" in first
    assert disagreements == []
    assert page.remake(first, {"cod": Report(None)}, ["cod"], tmp_path)[0] == first


def test_the_figure_of_a_series_that_may_not_be_passed_on_holds_only_our_ratio_to_it(tmp_path):
    ratio, drawn = pd.Series([1.1, 0.9, 1.0], [2001, 2002, 2003]), []
    for theirs_t in (pd.Series([5.0, 7.0, 20.0], ratio.index), pd.Series([64.0, 8.0, 16.0], ratio.index)):
        report = Report(None)
        report.rows = partial(
            biomass_rows, "cod", "theirs", ratio * theirs_t, theirs_t, least_correlation=0.9, reason=""
        )
        page.remake("", {"cod": report}, ["cod"], tmp_path)
        drawn.append((tmp_path / "cod.svg").read_bytes())
    assert drawn[0] == drawn[1]


@pytest.mark.parametrize("name", page.all_reports())
def test_the_page_has_a_line_a_figure_and_rows_for_each_source(name):
    text, module = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8"), page.all_reports()[name]
    assert " | ".join(module.SUMMARY) in text and f"(figures/{name}.svg)" in text
    assert not hasattr(module, "rows") or f"## {module.TITLE}\n\n{page.COLUMNS}\n| " in text


@pytest.mark.parametrize("ours", [103, np.nan])
def test_a_row_out_of_tolerance_is_marked(ours, tmp_path):
    text, disagreements = page.remake("", {"cod": Report(ours)}, ["cod"], tmp_path)
    assert "Out of tolerance" in text
    assert disagreements == ["Cod: biomass"]
