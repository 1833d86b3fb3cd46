"""What the tables mean, and which are refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.api.reading import read_data
from mse.errors import MseError
from mse.inputs.data import Fleet, Survey
from tests.inputs.samples import CLEAN, TAGS, assert_same, read, save

NORTH = "Baie-Sainte-Hélène"
CATCH = "year,catch_t\n1999,100\n2000,200\n"


def noted(data, words):
    return any(words in note for note in data.notes)


def test_each_row_lands_in_its_cell(tmp_path):
    data = read(tmp_path, CLEAN)
    assert data.stocks == (NORTH, "south")
    assert (data.years.tolist(), data.ages.tolist()) == ([1999, 2000, 2001], [2, 3, 4])
    assert [fleet.name for fleet in data.fleets] == ["roe", "winter"]
    assert data.surveys == (Survey(name="surface"), Survey(name="dive", q=1.0))
    assert data.catch_t[0].tolist() == [[[300, 1250.5], [0, 0], [12400, 0]], [[0, 40.25], [2100, 0], [0, 0]]]
    assert_array_equal(data.index_t[0, 1], [[np.nan, np.nan], [np.nan, 950], [np.nan, 1300]])
    assert_array_equal(data.index_sd[0, 1, :, 1], [np.nan, np.nan, 0.25])
    assert data.age_counts[0, 0, 0, 1].tolist() == [10, 25, 5]
    assert data.age_counts[0, 1, 2, 3].tolist() == [7, 0, 3]
    assert data.age_counts.sum() == 50
    assert data.maturity.tolist() == [[0.25, 0.9, 1]] * 2
    assert noted(data, f"{NORTH} has no catch row for 2000") and noted(data, '"dive", the most recent, has q = 1')


def test_gaps_in_weights_are_filled_and_marked(tmp_path):
    data = read(tmp_path, CLEAN)
    assert data.weight_g[0, 0, 1].tolist() == [55, 85, 120.25]
    assert data.weight_g[0, 1].tolist() == [[40, 70, 100]] * 3
    assert data.weighed_years.tolist() == [1999, 2001]


def test_weights_of_the_year_after_add_no_year(tmp_path):
    data = read(tmp_path, {"catch": CATCH, "weights": "year,age,weight_kg\n1999,2,0.05\n1999,3,0.08\n2001,2,0.07\n"})
    assert data.years.tolist() == [1999, 2000]
    assert_allclose(data.next_weight_g, [[70, 80]])
    assert_allclose(data.weight_g[0, 0], [[50, 80], [50, 80]])


def test_weights_with_no_year_hold_for_all(tmp_path):
    data = read(tmp_path, {"catch": CATCH, "weights": "age,weight_g\n2,50\n3,80\n"})
    assert data.weight_g[0, 0].tolist() == [[50, 80]] * 2
    assert data.next_weight_g is None and data.weighed_years is None


def test_an_empty_row_for_next_year_adds_no_closed_year(tmp_path):
    assert read(tmp_path, {"catch": CATCH, "index": "year,index_t\n2000,900\n2001,NA\n"}).years[-1] == 2000


@pytest.mark.parametrize(("unit", "tonnes"), [("kt", 1000), ("kg", 0.001), ("short_tons", 2000 * 0.45359237e-3)])
def test_the_unit_is_in_the_name(tmp_path, unit, tonnes):
    assert_allclose(read(tmp_path, {"catch": f"year,catch_{unit}\n2000,1\n"}).catch_t, tonnes)


def test_fleets_and_surveys_tables_set_order_and_properties(tmp_path):
    fleets = "fleet,mortality_share,selects_by\nroe,0.1,Weight\nwinter,90%,\n"
    data = read(tmp_path, CLEAN | {"fleets": fleets, "surveys": "survey,q,timing\ndive,,0.5\nsurface,0.4,\n"})
    assert data.fleets == (
        Fleet(name="roe", mortality_share=0.1, selects_by_weight=True),
        Fleet(name="winter", mortality_share=0.9),
    )
    assert data.surveys == (Survey(name="surface", q=0.4), Survey(name="dive", timing=0.5))
    assert data.catch_t[0, 0, 0].tolist() == [300, 1250.5]


def test_a_relative_index_is_never_taken_for_biomass(tmp_path):
    data = read(tmp_path, {"index": "year,survey,index_t,index_relative\n1999,tags,5000,\n2000,traps,,2.5\n"})
    assert data.surveys == (Survey(name="tags", q=1.0), Survey(name="traps", in_tonnes=False))
    assert data.tables() == {"index"}


def test_years_may_be_zero_or_negative(tmp_path):
    assert read(tmp_path, {"catch": "year,catch_t\n-1,5\n1,6\n"}).years.tolist() == [-1, 0, 1]


def test_older_fish_join_the_plus_group(tmp_path):
    data = read(tmp_path, CLEAN | {"ages": CLEAN["ages"] + "south,2001,dive,7,2\n"})
    assert data.age_counts[0, 1, 2, 3].tolist() == [7, 0, 5]


def test_catch_at_age_is_unknown_in_years_with_no_row(tmp_path):
    data = read(tmp_path, {"catch": CATCH, "catch_at_age": "year,age,numbers_thousands\n2000,2,500\n2000,4,250\n"})
    assert_array_equal(data.catch_at_age_millions[0, 0], [[np.nan] * 3, [0.5, 0, 0.25]])


def test_a_methods_table_keeps_its_factors_and_repeats(tmp_path):
    data = read(tmp_path, {"catch_rates": "Year,catch,effort,Depth band\n2001,3,25,deep\n2000,0,25,\n2000,0,25,1\n"})
    frame = data.extra_tables["catch_rates"]
    assert frame["year"].tolist() == [2000, 2000, 2001] and set(frame["stock"]) == {"stock"}
    assert frame["depth_band"].fillna("none").tolist() == ["1", "none", "deep"]


def test_tags(tmp_path):
    tags = read(tmp_path, CLEAN | TAGS).tags
    assert (tags.release_stock.tolist(), tags.release_year.tolist(), tags.released.tolist()) == ([1], [1999], [5000])
    assert (tags.scanned_share[1, 1, 0], tags.scanned_share.sum()) == (0.25, 0.75)
    assert (tags.recovered[0, 0, 1, 1, 0], tags.recovered[0, 0, 0, 2, 0], tags.recovered.sum()) == (12, 2, 14)


def test_added_tables_join_or_replace(tmp_path):
    more = TAGS | {"maturity": "age,maturity\n2,0\n3,0.5\n4,1\n"}
    save(tmp_path / "a" / "more", more)
    assert_same(read(tmp_path / "a", CLEAN, add="more"), read(tmp_path / "b", CLEAN | more))


def test_last_year_hides_everything_later(tmp_path):
    data = read(tmp_path, CLEAN | TAGS, last_year=2000)
    assert data.years[-1] == 2000 and data.next_weight_g is None and data.tags.recovered.sum() == 12
    assert data.weight_g[0, 0, 1].tolist() == [50, 80, 110]


def test_last_year_may_be_a_closed_one(tmp_path):
    assert read(tmp_path, {"catch": CATCH + "2005,50\n"}, last_year=2003).years[-1] == 2003


def test_maturity_is_replaced_by_stock(tmp_path):
    assert read(tmp_path, CLEAN, maturity={"south": [0, 0.5, 1]}).maturity.tolist() == [[0.25, 0.9, 1], [0, 0.5, 1]]


def test_stocks_picked_from_one_folder_keep_the_tags_that_moved(tmp_path):
    whole = read(tmp_path, CLEAN | TAGS)
    assert_same(read(tmp_path, {}, source={"south": ".", NORTH: "."}), whole.select(["south", NORTH]))


def test_caveats_are_paragraphs(tmp_path):
    assert read(tmp_path, CLEAN | {"caveats.txt": "One,\nwrapped.\n\nTwo.\n"}).caveats == ("One, wrapped.", "Two.")


def test_what_is_not_read_is_listed(tmp_path):
    data = read(tmp_path, {"catch": "year,catch_t,cv\n1999,1,2\n#2000,3,4\n", "weight": "", "truth": ""})
    assert noted(data, '"cv"') and noted(data, "# were not read: 3") and noted(data, '"weight.csv"')
    assert not noted(data, "truth")


def test_a_likely_slip_of_unit_is_pointed_out(tmp_path):
    assert noted(read(tmp_path, {"catch": CATCH, "index": "year,index_t\n2000,1.5\n"}), "Check the units")
    assert not noted(read(tmp_path, {"index": "year,index_kt\n2000,1.5\n"}), "Check the units")


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        ("catch", "south,2000,roe,5", r"catch.csv, row 8, .*repeats row 6"),
        ("catch", "south,2001,winter,lots", r'catch.csv, row 8, column "catch_t": "lots" is not a number'),
        ("catch", "south,2001,winter,-5", r'row 8, column "catch_t": -5 is out of range'),
        ("catch", "south,2001,winter,NA", r'row 8, column "catch_t": there is no value'),
        ("catch", "south,2001,winter,1e999", "not a number"),
        ("catch", "south,2001,winter,1,200", r"row 8, column 5: .* comma has split"),
        ("catch", "south,2001", "row 8: .* cut short"),
        ("catch", '"south,2001,winter,5\nsouth,2002,winter,5', "row 8: a quotation mark"),
        ("catch", "south,201,winter,5", r'row 8, column "year": 201 is 1798 years from'),
        ("catch", "south,20010101,winter,5", "is not a year"),
        ("catch", "south,1999/2001,winter,5", "is not a year"),
        ("index", "soutj,1999,dive,5,", r'index.csv, row 6, column "stock": the stock "soutj" is in `index` only'),
        ("index", "south,1999,dive,0,", r'row 6, column "index_t": .*zero_is_missing'),
        ("index", "south,1999,dive,5,30", r'column "sd": 30 is out of range'),
        ("index", "south,2001,surface,5,", "not clear which"),
        ("ages", "south,2001,winetr,2,5", r'ages.csv, row 7, column "fleet": .*Did you mean "winter"'),
        ("ages", "south,2001,dive,1,5", "age 1 has no weight"),
        ("ages", "south,2001,dive,3+,5", "plus group at 3\\+, and also fish of age 4"),
        ("ages", "south,2001,dive,2.5,5", "not a whole number"),
        ("maturity", "5,1", "`weights` has no value .* at age 5"),
        ("maturity", "5,90", "90 is out of range"),
        ("tag_releases", "south,1990,10", r'tag_releases.csv, row 3, column "year": 1990 is outside'),
        ("tag_recoveries", "south,2000,south,2001,roe,1", "no release in south in 2000"),
        ("tag_recoveries", "south,1999,south,1999,winter,1", "nothing scanned"),
        ("tag_scanning", "west,2000,roe,0.1", 'no stock "west"'),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, table, row, message):
    tables = CLEAN | TAGS
    with pytest.raises(MseError, match=message):
        read(tmp_path, tables | {table: f"{tables[table]}{row}\n"})


@pytest.mark.parametrize(
    ("tables", "reading", "message"),
    [
        ({"catch": "year,catch\n1999,5\n"}, {}, "must give the unit"),
        ({"catch": "year,catch_tons\n1999,5\n"}, {}, "must give the unit"),
        ({"advice": "year,tac\n1999,5\n"}, {}, "unit is not stated"),
        ({"catch": "year,catch_t,catch_t\n1999,5,6\n"}, {}, "columns 2 and 3"),
        ({"catch": "year,catch_t,catch_kt\n1999,5,6\n"}, {}, "Keep one"),
        ({"catch": "year,catch_t\n1999,5\n"}, {}, "no stock is named"),
        ({"catch": "1998,4\nyear,catch_t\n1999,5\n"}, {}, "row 1: this looks like data"),
        ({"catch": ""}, {}, "empty"),
        ({"catch.tsv": CATCH}, {}, "both"),
        ({"ages": "stock,year,fleet,2,3,4\nsouth,1999,roe,0.5,0.3,0.2\n"}, {}, "shares"),
        ({"ages": "stock,year,fleet,2,3,4-9\nsouth,1999,roe,5,3,2\n"}, {}, "not one age"),
        ({"weights": "year,2,3,4\n1999,0.05,0.08,0.11\n"}, {}, "unit is not stated"),
        ({"fleets": "fleet,mortality_share\nwinter,0.9\nroe,0.3\n"}, {}, "sum to 1.2"),
        ({"fleets": "fleet\nwinter\n"}, {}, 'no fleet "roe"'),
        ({"tag_releases": TAGS["tag_releases"]}, {}, "`tag_scanning` is missing"),
        (TAGS | {"tag_releases": "stock,year,released\nsouth,1999,5\n"}, {}, "more than released"),
        ({}, {"maturity": [0.5, 1]}, "has 2 values"),
        ({}, {"last_year": 1900}, "start in 1999"),
        ({}, {"add": "nowhere"}, "no such file"),
        ({}, {"encoding": "rot13"}, "unknown encoding"),
        ({}, {"tables": {"indx": {}}}, 'reading.tables.indx: .*"index"'),
        ({}, {"tables": {"index": {"file": "spawn.csv"}}}, 'no file or sheet "spawn.csv"'),
        ({}, {"tables": {"index": {"columns": {"index_t": "Spawn"}}}}, 'no column "Spawn"'),
        ({}, {"tables": {"index": {"columns": {"index": "Spawn"}}}}, "unknown column"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, tables, reading, message):
    with pytest.raises(MseError, match=message):
        read_data(save(tmp_path, CLEAN | tables), reading=reading)


def test_absurd_sizes_are_refused_before_they_are_allocated(tmp_path):
    rows = "".join(f"s{at},{at * 14},f{at},1\n" for at in range(200))
    ages = ",".join(map(str, range(200)))
    with pytest.raises(MseError, match="too many"):
        read(tmp_path, {"catch": f"stock,year,fleet,catch_t\n{rows}"})
    with pytest.raises(MseError, match="over 20 MB"):
        read(tmp_path, {"catch": b"1" * 20_000_001})
    with pytest.raises(MseError, match="over 300,000 values"):
        read(tmp_path / "wide", {"ages": f"year,{ages}\n" + "2000\n" * 2000})
