"""Compiled code is kept outside the install, and a machine with nowhere to keep it still runs."""

import tempfile

import numpy as np
import pytest

from herring_common import compiling
from tests.support import ROOT, command


@pytest.fixture
def fresh_folders():
    compiling._cache_folder.cache_clear()
    yield
    compiling._cache_folder.cache_clear()


def doubled(values):
    return 2 * values


def test_a_run_writes_no_compiled_code_into_the_install(tmp_path):
    assert command("simulate", "single-stock", "--procedure", "no-fishing", "--out", tmp_path).returncode == 0
    assert [path for package in ("mse", "operating_models") for path in (ROOT / package).rglob("*.nb[ic]")] == []


@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_compiling_needs_no_writable_home(tmp_path, monkeypatch, fresh_folders, has_temporary_folder):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(compiling, "_user_cache", lambda: tmp_path / "a file" / "cache")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_temporary_folder else tmp_path / "a file"))
    assert compiling.compiled(doubled)(np.ones(2)).tolist() == [2, 2]
    assert any(tmp_path.rglob("*.nbc")) == has_temporary_folder
