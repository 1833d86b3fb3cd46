"""The catch-at-age model against the reports, and against DFO's assessment."""

import numpy as np
import pytest

import mse
from benchmarks import agency_stocks
from tests.support import agency
from validation.reports import age_structured_2000, central_coast_2020, haist_schweigert, other_herring, wcvi_2017
from validation.rows import Unavailable


def disagreements(rows_of, *arguments):
    try:
        rows = rows_of(*arguments)
    except Unavailable as reason:
        pytest.skip(str(reason))
    assert any(row.tolerance is not None for row in rows)
    return [row.cells() for row in rows if not row.agrees]


@pytest.mark.parametrize("run", haist_schweigert.RUNS)
def test_the_runs_of_2009(run):
    assert disagreements(haist_schweigert.rows_of, run) == []


def test_dfos_wcvi_assessment():
    assert disagreements(wcvi_2017.rows) == []


def test_dfos_b0_for_the_central_coast():
    assert disagreements(central_coast_2020.rows) == []


@pytest.mark.parametrize("stock", ["Sitka", "North Sea"])
def test_other_agencies_stocks_are_followed_unedited_and_with_the_defaults(stock):
    assert disagreements(other_herring.rows_of, stock) == []


@pytest.mark.parametrize("stock", agency_stocks.STOCKS)
def test_refits_converge_in_a_closed_loop_on_other_agencies_stocks(stock):
    agency(agency_stocks.STOCKS[stock][0])
    _, outcome = agency_stocks.closed_loop(stock, replicates=4, years=8)
    assert not outcome.arrays["assessment_failed"].any()


@pytest.mark.parametrize("model", age_structured_2000.MORTALITY)
def test_at_the_published_q_the_models_of_2000_are_nearer_to_the_report_than_its_survey_is(model):
    """No tolerance is known, so the yardstick is the index over q, which needs no model."""
    data = mse.read_data("bc-herring").select(["QCI"])
    biomass, _ = age_structured_2000.rows_of(model, data, q_is_held=True)
    q = age_structured_2000.published("catch-at-age", "qci_parameters").set_index("model").loc[model, "q"]
    surveyed_t = np.nansum(data.index_t[0, 0], axis=-1) / q
    ours, surveys = (np.mean(np.log(each / biomass.published) ** 2) for each in (biomass.ours, surveyed_t))
    assert ours < surveys
