"""A file that another program holds open, as Excel does on Windows."""

import pytest

from mse import MseError
from mse.files import UNSAVED, check_not_in_use, written_together, written_whole
from tests.support import held_open


def write(folder, text, names=("a.csv", "b.csv")):
    with written_together():
        for name in names:
            with written_whole(folder / name) as partial:
                partial.write_text(text, encoding="utf-8")


def texts(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir() if path.is_file()}


def test_neither_the_old_files_nor_the_new_are_lost_or_mixed(tmp_path):
    write(tmp_path, "old")
    with held_open(tmp_path / "b.csv"), pytest.raises(MseError, match=rf"b\.csv: .*Excel.*{UNSAVED}. Close it"):
        write(tmp_path, "new")
    assert texts(tmp_path) == {"a.csv": "old", "b.csv": "old"}
    assert texts(tmp_path / UNSAVED) == {"a.csv": "new", "b.csv": "new"}
    write(tmp_path, "newer")
    assert texts(tmp_path) == {"a.csv": "newer", "b.csv": "newer"} and not (tmp_path / UNSAVED).exists()


def test_a_file_in_use_is_found_before_the_work(tmp_path):
    write(tmp_path, "old")
    check_not_in_use([tmp_path / "a.csv", tmp_path / "absent.csv"])
    with held_open(tmp_path / "a.csv"), pytest.raises(MseError, match=r"a\.csv: .*Close it"):
        check_not_in_use([tmp_path / "b.csv", tmp_path / "a.csv"])


def test_a_failure_part_way_changes_nothing(tmp_path):
    write(tmp_path, "old")
    with pytest.raises(ZeroDivisionError), written_together():
        write(tmp_path, "new", ["a.csv"])
        write(tmp_path, str(1 / 0), ["b.csv"])
    assert texts(tmp_path) == {"a.csv": "old", "b.csv": "old"}
