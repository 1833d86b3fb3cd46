import shutil
import warnings

import pytest

import mse
from tests.report.studies import ODD_STUDY, OWN_METRIC, SMALL_STUDY


def _run(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    (folder / "my_metrics.py").write_text(OWN_METRIC, encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        mse.run(folder / "study.toml", out=folder / "results", workers=1)
    return folder / "results"


@pytest.fixture(scope="session")
def odd_results(tmp_path_factory):
    """Every part of the page, with awkward names for everything. Not to be changed."""
    return _run(tmp_path_factory.mktemp("odd"), ODD_STUDY)


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    return _run(tmp_path_factory.mktemp("small"), SMALL_STUDY)


@pytest.fixture
def small_results(small_run, tmp_path, monkeypatch):
    """A copy of results.nc alone, in the folder `results` of an otherwise empty working folder."""
    (tmp_path / "results").mkdir()
    shutil.copy(small_run / "results.nc", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "results"


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)
