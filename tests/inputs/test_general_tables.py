"""The tables that describe any stock's year, biology and surveys."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.api.reading import read_data
from mse.cli.data import show_data
from mse.errors import MseError
from mse.inputs.data import Fleet, Survey
from mse.inputs.writing import write_data
from tests.inputs.samples import GENERAL, assert_same, read
from tests.support import agency, case


def test_the_year(tmp_path):
    data = read(tmp_path, GENERAL)
    assert data.spawning_time == 0.6
    assert data.fleets == (
        Fleet(name="trawl", season=(0.2, 0.9), catches="all", free_selectivity=True),
        Fleet(name="seine", season=(0.1, 0.1)),
    )
    assert_array_equal(data.catch_t[0, 0], [[100, 50], [np.nan, 0], [0, 70]])
    assert read(tmp_path, GENERAL | {"biology": "Spawning time\r\n0,6\r\n"}).spawning_time == 0.6


def test_the_surveys(tmp_path):
    data = read(tmp_path, GENERAL)
    at_age = {"measures": "numbers", "timing": 0.3, "series": "acoustic"}
    part = {"measures": "biomass", "timing": 0.5, "ages": (1, 2), "part_of": "Shelf"}
    assert data.surveys == (
        Survey(name="eggs", q=1, measures="eggs", every_years=2),
        Survey(name="acoustic_age_0", ages=(0, 0), **at_age),
        Survey(name="acoustic_age_1_plus", ages=(1, 2), **at_age),
        Survey(name="north", q=1, **part),
        Survey(name="south", **part),
    )
    assert [survey.unit for survey in data.surveys] == ["millions"] * 3 + ["t"] * 2
    assert not data.surveys[0].in_tonnes
    assert_allclose(data.index_t[0, 0, 2], [2.5e6, 7, np.nan, 600, 300])


def test_biology_by_year(tmp_path):
    data = read(tmp_path, GENERAL)
    assert_allclose(data.catch_weight_g[0, 0, :, 1], [70, 71, 72])
    assert_allclose(data.yearly_maturity[0, 0, :, 1], [0.2, 0.4, 0.9])
    assert_allclose([data.maturity[0, 1], data.until(2001).maturity[0, 1]], [0.5, 0.3])
    assert_allclose(data.natural_mortality[0, 0], [[0.9, 0.5, 0.3]] * 3)
    assert_allclose(data.eggs_per_fish[0, 0, :, 1:], [[4000, 9000], [4000, 10000], [4000, 11000]])
    by_year = read(tmp_path, GENERAL | {"natural_mortality": "year,M\n2000,0.2\n2002,0.4\n"})
    assert_allclose(by_year.natural_mortality[0, 0].T, [[0.2, 0.3, 0.4]] * 3)


def test_catch_weights_may_stand_beside_the_stocks_by_age(tmp_path):
    wide = "weight_g_0,weight_g_1,weight_g_2,catch_weight_kg_1,catch_weight_kg_2\n10,60,110,0.07,0.12\n"
    data = read(tmp_path, GENERAL | {"weights": wide})
    assert_allclose([data.weight_g[0, 0, 0], data.catch_weight_g[0, 0, 0]], [[10, 60, 110], [10, 70, 120]])


def test_each_sample_has_its_own_plus_group(tmp_path):
    data = read(tmp_path / "marked", GENERAL)
    assert data.oldest_aged[0, 0, 0, 0] == 1 and np.isfinite(data.oldest_aged).sum() == 1
    folder = case("plus-group", tmp_path)
    assert set(read_data(folder / "early-years").oldest_aged[0, 0, :12, 1]) == {6}
    assert read_data(folder / "control").oldest_aged is None


def test_a_table_that_never_writes_0_means_it_by_an_empty_cell(tmp_path):
    data = read(tmp_path, GENERAL | {"ages": "year,fleet,0,1,2\n2000,trawl,5,,2\n2002,seine,4,6,\n"})
    assert data.oldest_aged is None and data.age_counts.sum() == 17


def test_all_of_it_is_written_and_read_back(tmp_path):
    data = read(tmp_path / "in", GENERAL)
    write_data(data, tmp_path / "out")
    assert_same(read_data(tmp_path / "out"), data)


def test_check_shows_it(tmp_path, capsys):
    show_data(read(tmp_path, GENERAL))
    shown = " ".join(capsys.readouterr().out.split())
    for words in (
        "Spawning: at 0.6",
        "trawl: fishes from 0.2 to 0.9; catches all fish; selects freely by age",
        "acoustic: measures numbers by age, at 0-2; runs at 0.3",
        "catch unknown in 2001",
        "natural mortality at age: 0.9 0.5 0.3",
    ):
        assert words in shown
    assert "nan" not in shown


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("fleets", ",,,0.1", ",0.1,0.3,", r'fleets.csv, row 3, column "start": .*overlaps.*same season'),
        ("fleets", "0.2,0.9", "0.9,0.2", r"row 2.*before its start"),
        ("fleets", "0.2,0.9", "0.2,", "both `start` and `end`"),
        ("fleets", "0.9,,", "0.9,0.5,", "both say when"),
        ("biology", "0.6\n", "0.6\n0.7\n", "row 3: this table has one row"),
        ("surveys", "0.5,1,,,shelf", "0.5,1,7,,shelf", r'row 4, column "last_age": age 7 is outside'),
        ("surveys", ",,biomass,0.5", ",,biomass,0.4", "differ in their timing"),
        ("surveys", "1,eggs", "1,", r'index.csv, row 2.*"eggs" is a count'),
        ("surveys", "1,biomass", "1,numbers", "but this is a weight"),
        ("index", "2002,acoustic,0", "2002,acoustic,5", r'row 6, column "age": age 5 is outside'),
        ("index", "2002,acoustic,0", "2002,acoustic,", "rows with an age and rows with none"),
        ("natural_mortality", "2,0.3", "3,0.3", "row 4.*age 3 is outside"),
        ("natural_mortality", "2,0.3\n", "", "no value for stock at age 2"),
        ("catch", "Unknown", "NA", "the word unknown"),
        ("ages", "2002,seine,1", "2002,acoustic,1", "count twice"),
    ],
)
def test_mistakes_are_named(tmp_path, table, old, new, message):
    assert old in GENERAL[table]
    with pytest.raises(MseError, match=message):
        read(tmp_path, GENERAL | {table: GENERAL[table].replace(old, new)})


def test_eggs_need_a_fecundity(tmp_path):
    with pytest.raises(MseError, match=r'surveys.csv, row 2, column "measures": .*Add a table `fecundity`'):
        read(tmp_path, GENERAL | {"fecundity": None})


@pytest.mark.parametrize("name", ["alaska/sitka", "alaska/prince-william-sound", "north-sea/lowestoft", "dfo/2024-sog"])
def test_agencies_files_are_read_whole_and_written_back(tmp_path, name):
    data = read_data(agency(name))
    assert not [note for note in data.notes if "not read" in note]
    write_data(data, tmp_path)
    assert_same(read_data(tmp_path), data)
