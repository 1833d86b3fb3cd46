"""Compiled code is kept outside the install, and a machine with nowhere to keep it still runs."""

import os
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


def flip_a_bit_of_machine_code(content):
    at = len(content) // 4
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: bytes(len(content))),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", flip_a_bit_of_machine_code),
    ],
)
def test_a_damaged_cache_heals(tmp_path, monkeypatch, fresh_folders, ending, damage):
    def is_loaded():
        kernel = compiling.compiled(doubled)
        assert kernel(1.5) == 3
        return bool(kernel.stats.cache_hits)

    monkeypatch.setattr(compiling, "_user_cache", lambda: tmp_path)
    assert not is_loaded()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch, fresh_folders):
    tries, really_open = [], os.open

    def refusing(path, *arguments, **options):
        if "locked" not in os.fspath(path):
            return really_open(path, *arguments, **options)
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("Windows would try without end"))
    monkeypatch.setattr(compiling, "_user_cache", lambda: tmp_path / "locked")
    monkeypatch.setattr(compiling, "_temporary_cache", lambda: tmp_path / "open")
    assert compiling._cache_folder(tmp_path).startswith(str(tmp_path / "open")) and len(tries) == 1
