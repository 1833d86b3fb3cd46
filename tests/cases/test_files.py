"""Workbooks and iSCAM files as they are saved."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import mse
from mse.errors import MseError
from tests.inputs.samples import NEWER_ISCAM, OLDER_ISCAM, assert_same, read
from tests.support import case


@pytest.fixture
def workbooks(tmp_path):
    return case("workbooks", tmp_path)


def workbook(path, merges=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for area in merges:
        sheet.merge_cells(area)
    book.save(path)
    return path


def rewritten(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            archive.writestr(name, text)
    return path


def test_formulas_stored_with_a_result_of_0_are_refused(workbooks):
    with pytest.raises(MseError, match=r'sheet "catch", row 17, column "catch_t": .*formula.*calculate'):
        mse.read_data(workbooks / "never-calculated.xlsx")


@pytest.mark.parametrize(
    "stored", ['<c r="B3"><f>IF(A3&gt;0,5,"")</f><v/></c>', '<c r="B3" t="str"><f>IF(A3&gt;0,5,"")</f></c>',
               '<c r="B3"><f t="shared" si="0"/><v>0</v></c>', '<c r="B3"><f t="array" ref="B3:B4">A3:A4</f></c>'],
)  # fmt: skip
def test_a_formula_of_any_form_needs_its_result(tmp_path, stored):
    path = workbook(tmp_path / "a.xlsx", index=[("year", "index_t"), (2000, 10), (2001, "=1")])
    with pytest.raises(MseError, match=r"row 3.*formula"):
        mse.read_data(rewritten(path, (r'<c r="B3">.*?</c>', stored)))


def test_a_calculated_0_is_a_0(tmp_path):
    path = workbook(tmp_path / "a.xlsx", catch=[("year", "catch_t"), (2000, 10), (2001, "=1-1")])
    rewritten(path, (r"</f><v\s*(/>|></v>)", "</f><v>0</v>"), (' fullCalcOnLoad="1"', ""))
    assert mse.read_data(path).catch_t.ravel().tolist() == [10, 0]


def test_a_heading_that_was_never_calculated_is_refused(tmp_path):
    with pytest.raises(MseError, match=r"row 1, column 3.*formula"):
        mse.read_data(workbook(tmp_path / "a.xlsx", ages=[("year", 2, "=B1+1"), (2000, 10, 20)]))


def test_an_empty_result_is_an_empty_cell(workbooks):
    assert np.isnan(mse.read_data(workbooks / "saved-empty-result.xlsx").index_t).sum() == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("file", "tac_t"), [("clean.xlsx", 2967), ("merged-sd.xlsx", 2593)])
def test_a_merged_sd_holds_for_all_its_rows(workbooks, file, tac_t):
    study = workbooks / "study.toml"
    study.write_text("format = 1\n" + study.read_text(encoding="utf-8"), encoding="utf-8")
    advice = mse.advise(study, data=workbooks / file)
    assert advice["tac_t"].item() == pytest.approx(tac_t, rel=0.005)


def test_merged_names_and_titles(tmp_path):
    rows = [("Catch",), ("fleet", "year", "catch_t"), ("roe", 2000, 1), (None, 2001, 2), ("bait", 2001, 3)]
    data = mse.read_data(workbook(tmp_path / "a.xlsx", ["A1:C1", "A3:A4"], catch=rows))
    assert data.catch_t[0, 0].tolist() == [[0, 1], [3, 2]]


def test_a_merged_amount_could_be_a_sum(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ["C2:D2"], ages=[("year", 2, 3, 4), (2000, 10, 20)])
    with pytest.raises(MseError, match=r'row 2, column "3": this cell is merged'):
        mse.read_data(path)


def iscam(folder, text):
    return read(folder, {"stock.dat": text}, "stock.dat")


def test_a_row_of_catch_types(tmp_path):
    text = (case("iscam", tmp_path) / "catch-type-row.dat").read_text(encoding="utf-8")
    assert_same(iscam(tmp_path, text), iscam(tmp_path, OLDER_ISCAM))
    assert_same(iscam(tmp_path, text.replace("1 1 1 1 1  #", "1 1 1 0 0  #")), iscam(tmp_path, OLDER_ISCAM))
    with pytest.raises(MseError, match="gear 3's catch is 3"):
        iscam(tmp_path, text.replace("1 1 1 1 1  #", "1 1 3 1 1  #"))


def test_an_unknown_weight_and_a_negative_year(tmp_path):
    folder = case("iscam", tmp_path)
    assert_allclose(mse.read_data(folder / "missing-weight.dat").weight_g[0, 0, :, -1], [110, 120, 130, 140])
    assert_allclose(mse.read_data(folder / "negative-year.dat").weight_g[0, 0, :, -1], [120, 120, 130, 140])


def test_an_age_that_was_never_weighed_follows_the_growth_curve(tmp_path):
    data = iscam(tmp_path, re.sub(r"0\.1[1-4]\n", "-99\n", NEWER_ISCAM))
    assert_allclose(data.weight_g[0, 0, :, -1], 1000 * 4e-6 * (25 * (1 - np.exp(-0.5 * 4))) ** 3.1)


def test_the_newer_layout_before_its_later_sections(tmp_path):
    text = NEWER_ISCAM
    for old, new in [("\n0 0 0 0\n", "\n"), ("100\n1 1\n", "100\n"), ("9\n1\n4\n", "9\n4\n"), ("1\n0\n999", "999")]:
        assert text.count(old) == 1
        text = text.replace(old, new)
        assert_same(iscam(tmp_path, text), iscam(tmp_path, NEWER_ISCAM))


def test_mean_weights_are_passed_over(tmp_path):
    text = NEWER_ISCAM.replace("1\n0\n999", "1\n1\n1986 0.08 1 1 1 0 1 0.5\n999")
    assert_same(iscam(tmp_path, text), iscam(tmp_path, NEWER_ISCAM))


def test_a_gear_may_be_aged_to_a_younger_plus_group(tmp_path):
    data = iscam(tmp_path, OLDER_ISCAM.replace("4 4\n1986 1 10 20 30", "3 4\n1986 1 10 50"))
    assert data.age_counts[0, 0, 0, 0].tolist() == [10, 50, 0]
    assert data.oldest_aged[0, 0, 0, 0] == 3 and np.isfinite(data.oldest_aged).sum() == 1


def test_numbered_surveys_keep_their_timing(tmp_path):
    text = NEWER_ISCAM.replace("2 4 5\n0.2", "2 4 6\n0 0.2").replace("1.2 1\n", "1.2 0.4\n")
    assert [(survey.timing, survey.q) for survey in iscam(tmp_path, text).surveys] == [(1, None), (0.4, 1)]


def test_the_layout_with_a_share_of_females_and_a_size_in_each_age_row(tmp_path):
    text = NEWER_ISCAM
    for old, new in [
        ("2 4 5\n", "2 4 5\n0.5\n"),
        ("\n0 0 0 0\n", "\n"),
        ("100\n1 1\n", "100\n1 1\n40\n0\n"),
        ("1986 1 1 1 0 10 20 30", "1986 60 1 1 1 0 1 2 3"),
        ("1987 2 1 1 0 5 6 7", "1987 18 2 1 1 0 5 6 7"),
        ("1988 2 1 1 0 1 0 9", "1988 10 2 1 1 0 0.1 0 0.9"),
    ]:
        assert text.count(old) == 1
        text = text.replace(old, new)
    assert_same(iscam(tmp_path, text), iscam(tmp_path, NEWER_ISCAM))
    assert_allclose(iscam(tmp_path, text.replace("40\n0\n", "40\n1\n")).age_counts[0, 0, 2, 1], [4, 0, 36])


def test_surveys_of_vulnerable_numbers_and_biomass(tmp_path):
    text = NEWER_ISCAM.replace("3 3\n", "1 2\n")
    data = iscam(tmp_path, text)
    assert [(survey.measures, survey.q) for survey in data.surveys] == [("numbers", None), ("biomass", None)]
    assert_allclose(np.nansum(data.index_t[0, 0], axis=-1), [10.5, 12, 20_000, 25_000])
    assert "selectivity to survey_4, survey_5" in data.caveats[0]
    files = {"stock.dat": text, "surveys": "survey,first_age\nsurvey_5,3\n"}
    surveys = {each.name: each for each in read(tmp_path, files, "stock.dat", add="surveys.csv").surveys}
    assert (surveys["survey_5"].measures, surveys["survey_5"].ages) == ("biomass", (3, 4))


def test_two_series_of_one_gear_each_have_their_q(tmp_path):
    data = iscam(tmp_path, NEWER_ISCAM.replace(" 5 1 1 0 1.2", " 4 1 1 0 1.2"))
    assert [(survey.name, survey.q) for survey in data.surveys] == [("survey_4", None), ("survey_4_2", 1)]
