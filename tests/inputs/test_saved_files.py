"""A file as people save it reads as the clean one does, or is refused with its cause."""

import codecs
import contextlib
import csv
import io
import random
import re
import unicodedata

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.errors import MseError
from mse.inputs.cells import as_number
from mse.inputs.text import read_text
from tests.inputs.samples import CLEAN, NEWER_ISCAM, OLDER_ISCAM, TAGS, assert_same, read, save


def rewritten(text, cell=str, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([cell(one) for one in row] for row in csv.reader(text.splitlines()))
    return out.getvalue()


def grouped(cell, thousands, decimal):
    if not re.fullmatch(r"[\d.]+", cell) or cell in ("1999", "2000", "2001"):
        return cell
    return f"{float(cell):,}".removesuffix(".0").translate({ord(","): thousands, ord("."): decimal})


def with_header(text, change):
    header, _, body = text.partition("\n")
    return f"{change(header)}\n{body}"


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda text: rewritten(text, lambda cell: grouped(cell, "", ","), delimiter=";"),
    "quoted decimal commas": lambda text: rewritten(text, lambda cell: grouped(cell, "", ",")),
    "thousands commas": lambda text: rewritten(text, lambda cell: grouped(cell, ",", ".")),
    "thousands points": lambda text: rewritten(text, lambda cell: grouped(cell, ".", ","), delimiter=";"),
    "thousands spaces": lambda text: rewritten(text, lambda cell: grouped(cell, "\u202f", ","), delimiter=";"),
    "stray spaces": lambda text: rewritten(text, lambda cell: f" {cell}\u00a0"),
    "headings": lambda text: with_header(text, lambda line: re.sub(r"_(\w+)", r" (\1)", line).upper()),
    "case of names": lambda text: text.replace("south,2001", "SOUTH,2001"),
    "empty rows and columns": lambda text: text.replace("\n", ",,\n,,,\n\n"),
    "title": lambda text: f"sep=,\nHerring catch, by year\nUpdated,2021\n\n{text}",
    "NA": lambda text: text.replace(",\n", ",NA\n"),
    "seasons": lambda text: text.replace(",2000,", ",1999/2000,").replace(",2001,", ",2000-01,"),
    "plus group": lambda text: re.sub(r"(?m)(^|,)4,", r"\g<1>4+,", text),
    "row names from R": lambda text: "".join(f'"{at or ""}",{line}\n' for at, line in enumerate(text.splitlines())),
}


@pytest.fixture
def clean(tmp_path):
    return read(tmp_path / "clean", CLEAN)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_clean_file(tmp_path, clean, variant):
    changed = {name: VARIANTS[variant](text) for name, text in CLEAN.items()}
    assert changed != CLEAN
    assert_same(read(tmp_path, changed), clean)


@pytest.mark.parametrize("ages", ["2,3,4+", "age_2,Age 3,age_4_plus", "X2,X3,X4."])
def test_ages_as_columns(tmp_path, clean, ages):
    wide = {
        "ages": f"stock,year,fleet,{ages}\nBaie-Sainte-Hélène,1999,winter,10,25,5\nsouth,2001,dive,7,,3\n",
        "maturity": f"{ages}\n0.25,0.9,1\n",
    }
    assert_same(read(tmp_path, CLEAN | wide), clean)


@pytest.mark.parametrize(
    ("weights", "keys"),
    [("2,3\n2000,50,80", {}), ("2 (kg),weight_kg_3\n2000,0.05,0.08", {}), ("2,3\n2000,0.05,0.08", {"unit": "kg"})],
)
def test_the_unit_of_weights_by_age_column(tmp_path, weights, keys):
    data = read(tmp_path, {"catch": "year,catch_t\n2000,1\n", "weights": f"year,{weights}\n"}, tables={"weights": keys})
    assert data.weight_g.ravel().tolist() == pytest.approx([50, 80])


def test_a_file_with_its_own_names_and_surveys_side_by_side(tmp_path):
    index = {"columns": {"year": "Yr", "index_kt": {"air": "Aerial", "dive": "Divers"}}, "zero_is_missing": True}
    data = read(tmp_path, {"mine": "Yr,Divers,Aerial\n2000,0,1.5\n2001,2.5,0\n"}, "mine.csv", tables={"index": index})
    assert [survey.name for survey in data.surveys] == ["air", "dive"]
    assert str(data.index_t[0, 0].tolist()) == "[[1500.0, nan], [nan, 2500.0]]"


@pytest.mark.parametrize(
    ("cell", "decimal", "tonnes"),
    [("1,234", "comma", 1.234), ("1,234", "point", 1234), ("1.234", "comma", 1234), ("1.234", "point", 1.234)],
)
def test_a_number_with_two_readings_needs_the_decimal_mark(tmp_path, cell, decimal, tonnes):
    tables = {"catch": f"year;catch_t\n2000;{cell}\n"}
    with pytest.raises(MseError, match=r'row 2, column "catch_t": .* could be .*reading\.decimal'):
        read(tmp_path, tables)
    assert read(tmp_path, tables, decimal=decimal).catch_t.item() == tonnes


def test_mixed_decimal_marks_are_refused(tmp_path):
    with pytest.raises(MseError, match=r"row 3, .*different decimal marks"):
        read(tmp_path, {"catch": "year;catch_t\n2000;1.5\n2001;2,5\n"})


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_keep_their_value(cents, marks):
    text = f"{cents / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert as_number(text, marks[1]) == cents / 100


def test_a_code_page_is_named_and_can_be_set(tmp_path):
    tables = {"catch": "stock,year,catch_t\nŁeba,2000,1\n".encode("cp1250")}
    assert "reading.encoding" in read(tmp_path, tables).notes[0]
    assert read(tmp_path, tables, encoding="cp1250").stocks == ("Łeba",)


def test_text_is_decoded_or_refused(tmp_path):
    path = tmp_path / "study.toml"
    for raw in ("é\r\nx".encode("cp1252"), "é\r\nx".encode("utf-16"), codecs.BOM_UTF8 + "é\nx".encode()):
        path.write_bytes(raw)
        assert read_text(path) == "é\nx"
    for raw, cause in (("é à ü\n".encode() + b"\xe9", "row 2"), ("title = 'Сельдь'".encode("cp1251"), "code page")):
        path.write_bytes(raw)
        with pytest.raises(MseError, match=cause):
            read_text(path)


def workbook(tables):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for name, text in tables.items():
        sheet = book.create_sheet(name.title())
        sheet.append(["Herring"])
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in row])
    book.save(out)
    return out.getvalue()


def test_a_workbook_reads_as_the_folder(tmp_path, clean):
    assert_same(read(tmp_path, {"data.xlsx": workbook(CLEAN)}, "data.xlsx"), clean)


def test_a_formula_with_no_value_is_not_taken_for_a_gap(tmp_path):
    with pytest.raises(MseError, match=r'sheet "Index", row 4, column "index_t": this is a formula'):
        read(tmp_path, {"data.xlsx": workbook({"index": "year,index_t\n1999,5\n2000,=B3*2\n"})}, "data.xlsx")


def damaged(raw, generator):
    """Cut short, with its lines or bytes shuffled, or with one byte changed."""
    at, lines = generator.randrange(len(raw)), raw.split(b"\n")
    byte = bytes([generator.choice(b'0159,;.-+"#e \n\t\0\xe9')])
    return generator.choice(
        [
            raw[:at],
            raw[at:],
            raw[:at] + byte + raw[at + 1 :],
            raw[:at] + byte + raw[at:],
            b"\n".join(generator.sample(lines, len(lines))),
            b"\n".join(generator.choices(lines, k=len(lines))),
            bytes(generator.sample(raw, len(raw))),
        ]
    )


def refusals(folder, tables, source, trials):
    generator, count = random.Random(1), 0
    save(folder, tables)
    for _ in range(trials):
        name = generator.choice(list(tables))
        raw = tables[name].encode() if isinstance(tables[name], str) else tables[name]
        count += 1
        with contextlib.suppress(MseError):
            data = read(folder, {name: damaged(raw, generator)}, source)
            assert (data.catch_t >= 0).all() and not (data.index_t <= 0).any()
            assert data.weight_g is None or (data.weight_g > 0).all()
            count -= 1
        save(folder, {name: raw})
    return count


@pytest.mark.parametrize(
    ("tables", "source", "trials"),
    [
        (CLEAN | TAGS, ".", 500),
        ({"old.dat": OLDER_ISCAM}, "old.dat", 300),
        ({"new.dat": NEWER_ISCAM}, "new.dat", 300),
        ({"data.xlsx": workbook(CLEAN)}, "data.xlsx", 40),
    ],
    ids=["folder", "older iSCAM", "newer iSCAM", "workbook"],
)
def test_damaged_files_give_data_or_a_message(tmp_path, tables, source, trials):
    assert refusals(tmp_path, tables, source, trials) > 0


def test_the_order_of_rows_changes_only_the_order_of_stocks(tmp_path):
    tables = CLEAN | TAGS | {"fleets": "fleet\nwinter\nroe\n"}
    expected, generator = read(tmp_path, tables), random.Random(1)
    for _ in range(20):
        lines = {name: text.splitlines() for name, text in (CLEAN | TAGS).items()}
        shuffled = {name: "\n".join([top, *generator.sample(rows, len(rows))]) for name, (top, *rows) in lines.items()}
        assert_same(read(tmp_path, shuffled).select(expected.stocks), expected)
