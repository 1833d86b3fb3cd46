"""docs/data.md says what the readers do."""

import re
import tomllib

import numpy as np
from numpy.testing import assert_allclose

from mse.inputs.layouts import LAYOUTS
from mse.inputs.reading import Reading, TableReading
from tests.inputs.samples import read
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, flags=re.DOTALL)


def test_every_table_and_key_is_listed():
    for table, layout in LAYOUTS.items():
        columns = ", ".join(f"`{column.name}`{'?' * column.optional}" for column in layout.columns)
        assert f"| `{table}` | {columns} |" in MANUAL
    for key in Reading.model_fields.keys() - {"tables"}:
        assert f"| `{key}` |" in MANUAL
    for key in TableReading.model_fields:
        assert f"| `tables.TABLE.{key}` |" in MANUAL


def test_the_examples(tmp_path):
    own_names, by_stock = (tomllib.loads(text)["reading"] for text in examples("toml"))
    data = read(tmp_path, {"spawn": examples("csv")[0]}, **own_names)
    assert_allclose(data.index_t[0, 0], [[41500, np.nan], [38200, np.nan], [np.nan, 52750]])
    assert Reading.read(by_stock).add == ["tags"]
