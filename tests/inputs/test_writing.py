import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse import shipped
from mse.api.reading import read_data
from mse.errors import MseError
from mse.inputs.writing import write_csv, write_data, write_templates
from tests.inputs.samples import CLEAN, TAGS, assert_same, read
from tests.support import outcome

MORE = {
    "trawl": "stock,year,recruit_share\nsouth,2000,0.1234567890123456\n",
    "advice": "stock,year,tac_t,forecast_t\nsouth,2000,10,\nsouth,2001,0,300\n",
    "catch_at_age": "stock,year,age,numbers_millions\nsouth,2000,3,1.5\n",
    "weights": CLEAN["weights"] + "south,2002,2,45\n",
    "index": CLEAN["index"].replace("sd\n", "sd,index_relative\n") + "south,2001,traps,,,2.5\n",
    "caveats.txt": "One.\n\nTwo.",
}


def test_written_data_read_back_the_same(tmp_path):
    data = read(tmp_path / "in", CLEAN | TAGS | MORE)
    data = replace(data, catch_t=data.catch_t * np.pi)
    write_data(data, tmp_path / "out")
    assert_same(read_data(tmp_path / "out"), data, rtol=0)


@pytest.mark.parametrize("name", shipped.data_sets())
def test_shipped_data_read_back_the_same(tmp_path, name):
    data = read_data(name)
    write_data(data, tmp_path)
    assert_same(read_data(tmp_path), data)


@pytest.mark.parametrize("name", ["=1+1", "'=1", "#1", "-north", "@a", "NA", "12", 'a;"b",c', "鰊"])
def test_awkward_names_survive(tmp_path, name):
    data = replace(read(tmp_path / "in", CLEAN | TAGS), stocks=(name, "south"))
    write_data(data, tmp_path / "out")
    assert_same(read_data(tmp_path / "out"), data)


def test_tables_left_from_other_data_are_not_mixed_in(tmp_path):
    data = read(tmp_path / "in", CLEAN)
    read(tmp_path / "out", CLEAN | TAGS)
    with pytest.raises(MseError, match=r"tag_releases\.csv"):
        write_data(data, tmp_path / "out")


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=name": pd.Categorical(["=1+1", "Hélène", "a\r=b"]), "value": [-1.5, 2, np.nan]})
    write_csv(frame.assign(mixed=["-3", -4, "+x"]), tmp_path / "out.csv")
    raw = (tmp_path / "out.csv").read_bytes()
    assert raw.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(raw.decode("utf-8-sig").splitlines(keepends=True))) == [
        ["'=name", "value", "mixed"],
        ["'=1+1", "-1.5", "-3"],
        ["Hélène", "2.0", "-4"],
        ["a\n=b", "", "'+x"],
    ]
    assert frame.iloc[0, 0] == "=1+1"


def test_a_failed_write_names_the_file_and_leaves_nothing(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(MseError, match=r"out\.csv: this could not be written"):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_templates_can_be_filled_in_and_are_never_overwritten(tmp_path):
    assert tmp_path / "catch.csv" in write_templates(tmp_path)
    with pytest.raises(MseError, match="no yearly data"):
        read_data(tmp_path)
    with (tmp_path / "catch.csv").open("a", encoding="utf-8") as file:
        file.write(",2000,,150\n")
    assert write_templates(tmp_path) == []
    assert read_data(tmp_path).catch_t.tolist() == [[[[150]]]]


def test_simulated_data_read_back_the_same(tmp_path):
    data = outcome().data.replicate(2)
    write_data(data, tmp_path)
    assert_same(read_data(tmp_path), data)


def test_a_table_in_pieces_is_written_whole_or_not_at_all(tmp_path):
    def pieces(*names):
        for name in names:
            yield pd.DataFrame({"name": [name.lower()]})

    write_csv(pieces("a", "é"), tmp_path / "out.csv")
    with pytest.raises(AttributeError):
        write_csv(pieces("b", None), tmp_path / "out.csv")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["\ufeffname\na\né\n"]
