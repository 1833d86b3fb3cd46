"""Runs that meet a file in use, a broken metric, a kill during --overwrite, or results of an earlier format."""

import shutil

import h5py
import numpy as np
import pytest

import mse
from mse import MseError
from mse.batches import runner
from tests.batches.studies import STUDY, assert_same, load, run_into, unbroken, write_study
from tests.support import ROOT, held_open

WITH_METRICS = (
    STUDY
    + """
[metrics.own.broken]
function = "metrics.py:broken"
definition = "It raises."
[metrics.own.sound]
function = "metrics.py:sound"
definition = "Mean catch."
"""
)
METRICS = "def broken(run):\n    return 1 / 0\ndef sound(run):\n    return run['catch_t'].mean('year')\n"
READS_A_FILE = """
import pathlib

def share(status, rate):
    return float(pathlib.Path(__file__).with_name("rate.txt").read_text()) * status.forecast_t
"""


@pytest.fixture
def with_metrics(folder):
    study = write_study(folder, WITH_METRICS)
    (folder / "metrics.py").write_text(METRICS, encoding="utf-8")
    return study


def test_a_metric_that_raises_costs_only_itself(with_metrics, folder, out, computed):
    with pytest.raises(MseError, match=r"ZeroDivisionError.*line 2.*The results and the report are in"):
        mse.run(with_metrics, out=out, workers=1)
    assert_same(results := load(out / "results.nc"))
    assert np.isnan(results["user_metric_broken"]).all() and np.isfinite(results["user_metric_sound"][..., 0]).all()
    assert "ZeroDivisionError" in (out / "report.html").read_text(encoding="utf-8")

    (folder / "metrics.py").write_text(METRICS.replace("1 / 0", "sound(run)"), encoding="utf-8")
    computed.clear()
    mended = mse.run(with_metrics, out=out, workers=1)
    assert not computed and mended["user_metric_broken"].equals(mended["user_metric_sound"])
    assert "ZeroDivisionError" not in mended.attrs["warnings"]


def test_results_that_are_only_in_memory_survive_a_metric_too(with_metrics):
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        assert_same(mse.run(with_metrics, workers=1))


def test_a_killed_overwrite_is_never_joined_to_the_old_results(folder, out, monkeypatch):
    study = write_study(folder, rules=READS_A_FILE)
    (folder / "rate.txt").write_text("0.1")
    old = run_into(out, study)
    (folder / "rate.txt").write_text("0.3")

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(runner, "write_results", interrupt)
        run_into(out, study, overwrite=True)
    with pytest.raises(MseError, match="--overwrite was stopped here"):
        run_into(out, study)
    assert_same(load(out / "results.nc"), old)
    own = run_into(out, study, overwrite=True).sel(procedure="my own")
    np.testing.assert_allclose(own["tac_t"], 0.3 * own["forecast_t"])
    assert run_into(out, study).sel(procedure="my own").equals(own)


@pytest.mark.parametrize("name", ["results.nc", "verdicts.csv"])
def test_a_file_in_use_stops_a_run_before_the_work(study, out, computed, name):
    mse.run(study, out=out, workers=1, replicates=2)
    before = {path: path.read_bytes() for path in out.glob("*.*")}
    computed.clear()
    with held_open(out / name), pytest.raises(MseError, match=f"{name}: this is open in another program"):
        run_into(out, study)
    assert not computed and {path: path.read_bytes() for path in out.glob("*.*")} == before


def test_a_file_opened_during_a_run_costs_no_work(study, out, computed, monkeypatch):
    unbroken()
    mse.run(study, out=out, workers=1, replicates=2)
    with monkeypatch.context() as later, held_open(out / "verdicts.csv"), pytest.raises(MseError, match="Close it"):
        later.setattr(runner, "check_replaceable", lambda file: None)
        run_into(out, study)
    assert (out / "metrics.csv").exists() and load(out / "results.nc").sizes["replicate"] == 2
    computed.clear()
    assert_same(run_into(out, study))
    assert not computed


@pytest.fixture
def unstated(tmp_path, monkeypatch):
    """Results of the first release in their usual folder, beside a scenario that states no format."""
    stored = shutil.copytree(ROOT / "tests" / "compatibility" / "format-1", tmp_path / "results" / "study")
    shutil.copytree(stored / "data", tmp_path / "data")
    text = (stored / "study.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(text.replace("format = 1", ""), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return stored


def test_a_rerun_is_told_that_the_defaults_have_changed(unstated, no_work):
    with pytest.raises(MseError, match=r"made under format 1.*format = 1"):
        mse.run("study.toml", out=unstated)


def test_a_replay_is_told_so_too(unstated):
    study = mse.load_scenario("study.toml")
    typed = next(name for name, entry in study.operating_models.items() if entry.data is None)
    with pytest.warns(UserWarning, match="--set format=1"):
        mse.simulate(study, operating_model=typed, procedure=next(iter(study.procedures)))


def test_the_page_of_such_results_gives_the_command_that_makes_them_again(unstated):
    with h5py.File(unstated / "results.nc", "r+") as file:
        file.attrs["scenario_text"] = (unstated.parents[1] / "study.toml").read_text(encoding="utf-8")
    assert "--set format=1</pre>" in mse.write_report(unstated).read_text(encoding="utf-8")
