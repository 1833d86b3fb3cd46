import pytest

from mse import MseError, read_data


def test_a_missing_catch_beside_another_fleets_is_not_taken_as_zero(tmp_path):
    (tmp_path / "catch.csv").write_text("year,seine,gillnet\n2000,10,5\n2001,12,NA\n", encoding="utf-8")
    reading = {"tables": {"catch": {"columns": {"catch_t": {"seine": "seine", "gillnet": "gillnet"}}}}}
    with pytest.raises(MseError, match=r"catch\.csv.*3.*there is no catch"):
        read_data(tmp_path, reading=reading)
