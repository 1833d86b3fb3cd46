"""What a release has offered keeps working, and what it has stored keeps opening."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mse
from mse.conditioning import saved
from tests.compatibility.interface import current, recorded
from tests.support import ROOT


@pytest.fixture(params=["format-1", "format-2"])
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / request.param)


def test_no_function_argument_command_flag_or_key_is_gone_or_changed():
    assert recorded() - current() == set()


def test_what_is_new_is_on_record():
    new = current() - recorded()
    assert new == set(), "this is forever once released. If it is meant: python -m tests.compatibility.interface"


def test_a_stored_scenario_reads_as_it_did(stored):
    with xr.open_dataset(stored / "results.nc", engine="h5netcdf") as results:
        assert mse.load_scenario(stored / "study.toml").resolved() == json.loads(results.attrs["scenario"])


def test_stored_results_open_whole_and_give_their_metrics_and_a_report(stored):
    with xr.open_dataset(stored / "results.nc", engine="h5netcdf") as raw, mse.open_results(stored) as opened:
        for name in raw.variables:
            xr.testing.assert_equal(opened[name], raw[name])
    keys = ["operating_model", "procedure", "stock", "period", "metric"]
    then, now = pd.read_csv(stored / "metrics.csv").set_index(keys), mse.summarize(stored).set_index(keys)
    assert_allclose(now.loc[then.index], then, rtol=1e-9, atol=1e-12)
    assert f"A study of format {stored.name[-1]}" in mse.write_report(stored).read_text(encoding="utf-8")


def test_a_stored_fit_is_reused_and_gives_its_replicates(stored, monkeypatch):
    monkeypatch.setattr(saved, "fit_model", lambda *_: pytest.fail("the saved fit was not used"))
    with mse.open_results(stored) as results:
        then_t = results[["b0_t", "spawning_biomass_t"]].load()
    for name in ("results.nc", "metrics.csv"):
        (stored / name).unlink()
    now_t = mse.run(stored / "study.toml", out=stored, workers=1)
    assert_allclose(now_t["b0_t"], then_t["b0_t"], rtol=1e-6)
    assert_allclose(now_t["spawning_biomass_t"], then_t["spawning_biomass_t"], rtol=0.005)


def test_newer_results_are_refused(stored):
    with h5py.File(stored / "results.nc", "r+") as file:
        file.attrs["format"] = np.int32(3)
    with pytest.raises(mse.MseError, match=r"results\.nc: .*format 3.*Upgrade"):
        mse.open_results(stored)


def test_a_newer_fit_is_refused(stored):
    (file,) = (stored / "fits").glob("*.npz")
    np.savez(file, header=np.array(json.dumps({"format": 3})))
    with pytest.raises(mse.MseError, match=r"format 3.*Upgrade"):
        mse.condition(stored / "study.toml", out=stored)


def test_the_citation_names_this_version():
    assert f"\nversion: {mse.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
