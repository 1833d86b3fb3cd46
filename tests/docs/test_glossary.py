"""Each name in the glossary's column "in the code" is one that a user can meet."""

import re

import mse
from mse.diagnostics.circumstances.review import COLUMNS as CHECK_COLUMNS
from mse.inputs.accepted.estimates import AXES
from mse.inputs.layouts import LAYOUTS
from mse.results import IN_F
from tests.support import ROOT
from tools.scenario_reference import reference


def glossary_names():
    text = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        headings, *rows = (line.split("|") for line in table.splitlines())
        for row in rows:
            yield from re.findall(r"`(.+?)`", row[headings.index(" in the code ")])


def test_the_names_in_the_code_exist(tmp_path):
    results = mse.run("single-stock", replicates=2, workers=1, out=tmp_path)
    metrics = mse.summarize(results)
    keys = re.findall(r"^(?:\||#+) `(\w+)`", reference(), re.MULTILINE)
    kinds = re.findall(r'kind = "(.+?)"', reference())
    outputs = {*results.variables, *IN_F, *metrics.columns, *metrics["metric"], *CHECK_COLUMNS}
    names = set(glossary_names())
    assert names
    assert names - {*mse.__all__, *keys, *kinds, *LAYOUTS, *AXES, *outputs} == set()
