"""The shipped herring data, and DFO's own files where they are at hand."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse.api.reading import read_data
from mse.cli.data import show_data
from mse.errors import MseError

DFO = Path(os.environ.get("HERRING_MSE_AGENCY_DATA", ""), "dfo")
needs_dfo = pytest.mark.skipif(
    not (DFO / "2011").is_dir(), reason="HERRING_MSE_AGENCY_DATA names no folder of DFO's files"
)


def test_bc_herring():
    data = read_data("bc-herring")
    assert data.stocks == ("QCI", "PRD", "CC", "SOG", "WCVI") and data.years[[0, -1]].tolist() == [1951, 2000]
    assert len(data.fleets) == 1 and [(one.name, one.q) for one in data.surveys] == [("surface", None), ("dive", 1)]
    assert (data.index_sd[0, :, :37, 0] == 0.35).all() and (data.index_sd[0, :, 37:, 1] == 0.3).all()
    assert (data.maturity == [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]).all()
    assert_allclose(data.age_counts[0, [1, 2, 4], :, 0].sum(axis=-1), 50, atol=0.05)
    assert "too narrow" in data.caveats[0] and "no advice for today" in data.caveats[1]
    assert data.notes == ()


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(MseError, match='Did you mean "bc-herring"'):
        read_data("bc-hering")


def test_a_results_folder_does_not_hide_the_data_set(tmp_path, monkeypatch):
    (tmp_path / "bc-herring").mkdir()
    (tmp_path / "bc-herring" / "metrics.csv").touch()
    monkeypatch.chdir(tmp_path)
    assert len(read_data("bc-herring").stocks) == 5


def test_what_was_read_is_shown(capsys):
    show_data(read_data("bc-herring"))
    shown = capsys.readouterr().out
    for words in ("1951-2000", "2-10+", "QCI, PRD, CC, SOG, WCVI", "QCI: closed in 1970, 1995-1996", "too narrow"):
        assert words in shown


@needs_dfo
def test_the_2011_files_take_the_published_tags():
    files = {path.name.lower().partition("herring")[0].upper(): path for path in (DFO / "2011").glob("*.dat")}
    data = read_data(files, reading={"last_year": 2008, "add": "bc-herring/tags"})
    assert len(data.stocks) == 5 and data.years[[0, -1]].tolist() == [1951, 2008]
    assert_allclose(np.nansum(data.index_sd[0], axis=-1), np.tile(np.where(data.years < 1988, 0.35, 0.3), (5, 1)))
    later = data.years > data.tags.release_year[:, None]
    assert len(data.tags.released) == 13
    assert ((data.tags.scanned_share > 0) & later[:, None, :, None]).sum() == 378


@needs_dfo
def test_both_layouts_give_the_same_early_catch_of_one_stock():
    older = read_data(DFO / "2011" / "WCVIHerring2011.dat", reading={"last_year": 1970})
    newer = read_data(DFO / "2017" / "HerringWCVI2017v2.dat", reading={"last_year": 1970})
    assert_allclose(newer.catch_t, older.catch_t, atol=1)


@needs_dfo
def test_dfos_csv_files_read_unedited():
    path = DFO / "csv" / "prop-spawn-hg.csv"
    data = read_data(path, reading={"tables": {"index": {"columns": {"index_t": "Spawn index"}}}})
    assert_allclose(data.index_t.ravel(), pd.read_csv(path, thousands=",")["Spawn index"])
    path = DFO / "csv" / "SOG_BlendedIdx.csv"
    index = {"columns": {"index_kt": {"dive": "Dive", "surface": "Surface"}}, "zero_is_missing": True}
    data = read_data(path, reading={"tables": {"index": index}})
    assert_allclose(data.index_t[0, 0], 1000 * pd.read_csv(path)[["Surface", "Dive"]].replace(0, np.nan))
