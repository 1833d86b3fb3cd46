"""The published numbers of Tanasichuk (2002) and of Schweigert's (2000) escapement model."""

import numpy as np

from tests.support import ROOT
from validation.reports import escapement, strait_of_georgia


def test_the_strait_of_georgia_forecasts_are_reproduced():
    rows = [row for row in strait_of_georgia.rows() if row.tolerance is not None]
    assert len(rows) == 14
    assert [row.quantity for row in rows if not row.agrees] == []


def test_qcis_runs_are_as_printed_but_for_the_misprint_of_1974():
    runs = escapement.rows()[0]
    differing = np.abs(np.asarray(runs.ours) - np.asarray(runs.published)) > 2  # the index and total are rounded apart
    assert list(1971 + np.flatnonzero(differing)) == [1974]


def test_the_manual_reports_the_agreement_that_is_found():
    """No tolerance is known for the escapement model."""
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    for row in escapement.rows():
        assert " | ".join(row.cells()[:3]) in page
