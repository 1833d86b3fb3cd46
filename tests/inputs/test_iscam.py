import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.errors import MseError
from mse.inputs.data import Fleet
from tests.inputs.samples import NEWER_ISCAM, OLDER_ISCAM, assert_same, read


def iscam(folder, text, **reading):
    return read(folder, {"stock.dat": text}, "stock.dat", **reading)


def test_the_older_layout(tmp_path):
    data = iscam(tmp_path, OLDER_ISCAM)
    assert data.fleets == (
        Fleet(name="winter", mortality_share=0.9),
        Fleet(name="roe_seine", mortality_share=0.05),
        Fleet(name="roe_gillnet", mortality_share=0.05, selects_by_weight=True),
    )
    assert [(survey.name, survey.q) for survey in data.surveys] == [("surface", None), ("dive", 1)]
    assert_allclose(data.catch_t[0, 0], [[1500, 0, 0], [0, 2250, 500], [0, 0, 0], [100, 3000, 0.8]])
    assert_allclose(data.index_t[0, 0].T, [[10500, 12000, np.nan, np.nan], [np.nan, np.nan, 20000, 25000]])
    assert_allclose(np.nansum(data.index_sd[0, 0], axis=-1), [0.35, 0.35, 0.3, 0.3])
    assert data.age_counts[0, 0, 2, 1].tolist() == [1, 0, 9] and data.age_counts.sum() == 88
    assert_allclose(data.weight_g[0, 0, 3], [60, 90, 140])
    assert_allclose(data.maturity[0], [1 / (1 + math.exp(2)), 0.5, 1 / (1 + math.exp(-2))])


def test_the_layouts_agree(tmp_path):
    assert_same(iscam(tmp_path, NEWER_ISCAM), iscam(tmp_path, OLDER_ISCAM, maturity=[0.25, 0.9, 1]))
    assert_same(iscam(tmp_path, NEWER_ISCAM.replace("1\n0.25 0.9 1.", "0\n0")), iscam(tmp_path, OLDER_ISCAM))


def test_commas_tabs_and_line_ends_do_not_matter(tmp_path):
    changed = OLDER_ISCAM.replace(" 1 ", ",\t1,").replace("\n", "\r\n").encode("utf-16")
    assert_same(iscam(tmp_path, changed), iscam(tmp_path, OLDER_ISCAM))


def test_a_rows_weight_divides_its_sd(tmp_path):
    sd = iscam(tmp_path, OLDER_ISCAM.replace("25 5 1.2", "25 5 2.4")).index_sd[0, 0, 2:, 1]
    assert sd[0] / sd[1] == pytest.approx(2)


def test_other_gears_are_named_by_number(tmp_path):
    data = iscam(tmp_path, NEWER_ISCAM.replace("2 4 5\n0.2", "2 4 6\n0 0.2"))
    assert [fleet.name for fleet in data.fleets] == ["gear_1", "gear_2", "gear_3"]
    assert [(survey.name, survey.q) for survey in data.surveys] == [("survey_4", None), ("survey_5", 1)]
    assert data.index_sd[0, 0, 0, 0] / data.index_sd[0, 0, 3, 1] == pytest.approx(1.2)


def test_files_by_stock_must_end_together(tmp_path):
    files = {"a.dat": OLDER_ISCAM, "b.dat": NEWER_ISCAM.replace("1986 1989 2", "1986 1988 2")}
    by_stock = {"west": "b.dat", "east": "a.dat"}
    with pytest.raises(MseError, match=r"west in 1988, east in 1989.*last_year = 1988"):
        read(tmp_path, files, by_stock)
    data = read(tmp_path, files, by_stock, last_year=1988)
    assert data.stocks == ("west", "east") and data.maturity[:, 1].tolist() == [0.9, 0.5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("999\n", "", "ends before the 999"),
        ("1987 12 4 1 1 0 1 1\n", "", r"stock.dat, row \d+: .*counts of rows"),
        ("2.25", "2.2S", 'row 11: "2.2S" is not a number'),
        ("1 1 1  #", "1 1 2  #", "number of sexes is 2"),
        ("1 1 0 1 1.5", "1 1 0 2 1.5", "type of catch is 2"),
        ("3 3\n", "3 4\n", "4 cannot be the type of survey"),
        ("100 100\n1 1", "100 100\n1 2", "kind of composition is 2"),
        ("1986 1989 2", "1986 9999 2", "9999 cannot be the last year"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(MseError, match=message):
        iscam(tmp_path, NEWER_ISCAM.replace(old, new))
