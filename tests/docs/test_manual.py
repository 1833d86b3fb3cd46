"""The manual's examples run, its links lead somewhere, and its reference is the schema's."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import mse
from mse import shipped
from mse.user_code.finding_r import find_rscript
from tests.support import ROOT, command
from tools.scenario_reference import PAGE, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def steps(page):
    """Titled blocks are files, `sh` blocks are commands and `python` blocks scripts. A `console` block is not run."""
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title or language == "python":
            yield title or "python", text
        elif language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((line.split()[0], line) for line in lines if line.startswith(("mse ", "Rscript ")))


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    if find_rscript() is None and any(what.endswith(".R") for what, _ in steps(page)):
        pytest.skip("needs R")
    shutil.copytree(ROOT / "docs" / "example", tmp_path / "example")
    for what, text in steps(page):
        if what == "mse":
            done = command(*shlex.split(text, comments=True)[1:], cwd=tmp_path)
        elif what == "Rscript":
            script = [find_rscript(), *text.split()[1:]]
            done = subprocess.run(script, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
        elif what == "python":
            script = [sys.executable, "-X", "utf8", "-c", text]
            done = subprocess.run(script, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
        else:
            (tmp_path / what).write_text(text, encoding="utf-8")
            continue
        assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_the_schemas():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run: python -m tools.scenario_reference"


@pytest.mark.filterwarnings("ignore:Model ")
@pytest.mark.parametrize("study", shipped.studies())
def test_each_shipped_study_ends_with_a_report(study, tmp_path):
    results = mse.run(study, replicates=2, workers=1, out=tmp_path)
    assert (results["spawning_biomass_t"] >= 0).all() and not results["assessment_failed"].any()
    assert results.attrs["title"].endswith("?") and (tmp_path / "report.html").stat().st_size > 10_000
