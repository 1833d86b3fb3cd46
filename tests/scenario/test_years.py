"""A year with a digit too many is refused as it is read."""

import shutil

import pytest

import mse
from mse import MseError
from tests.support import ROOT, scenario

EXAMPLE = ROOT / "docs" / "example"


@pytest.mark.parametrize(
    "changes",
    [
        {"first_year": 20224},
        {"years": 20224},
        {"model": {"survey.missed_years": [3, 20224]}},
        {"model": {"mortality.trend": {"to": 0.6, "years": [1, 20224]}}},
        {"model": {"recruitment.regimes": [{"years": [1, 20224], "multiplier": 0.5}]}},
        {"procedure": {"rule": {"kind": "index-target", "target_years": [2000, 20224]}}},
        {"procedure": {"assessment": {"kind": "escapement", "survival_from_year": 20224}}},
        {"metrics.periods": {"late": [5, 20224]}},
        {"metrics.limit_history": {"years": [-5, 20224], "share": 0.5}},
    ],
    ids=str,
)
def test_in_a_scenario(changes):
    with pytest.raises(MseError, match="20224"):
        scenario(**changes)


def test_in_the_keys_for_reading():
    with pytest.raises(MseError, match="last_year: 20224 is not a year"):
        mse.read_data(EXAMPLE, reading={"last_year": 20224})


@pytest.mark.parametrize("table", ["catch", "index", "ages"])
def test_in_a_table(table, tmp_path):
    file = shutil.copytree(EXAMPLE, tmp_path / "data") / f"{table}.csv"
    *rows, last = file.read_text(encoding="utf-8").splitlines()
    file.write_text("\n".join([*rows, "20224" + last[4:]]), encoding="utf-8")
    with pytest.raises(MseError, match=rf"{table}\.csv, row {len(rows) + 1}.*20224.* is not a year"):
        mse.read_data(file.parent)
