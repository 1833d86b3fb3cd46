import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import mse
from mse.batches.commands import Invocation, command_line
from mse.cli import main
from mse.overrides import parse_overrides
from tests.batches.studies import STUDY, assert_same, load, run_into, unbroken, unbroken_file, write_study

RAISING = """
import numpy as np

def share(status, rate):
    if status.year == 4 and np.any(status.forecast_t == {forecast!r}):
        raise ValueError("no quota today")
    return rate * status.forecast_t
"""


@pytest.fixture
def mse_command(study, folder, monkeypatch, capsys):
    """Gives the exit code, the output and the errors. It runs in this process, to save the imports."""
    monkeypatch.chdir(folder)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["mse", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return call


def test_a_failed_scenario_does_not_stop_the_rest(mse_command, folder):
    (folder / "broken.toml").write_text(STUDY.replace("years = 5", "yaers = 5"), encoding="utf-8")
    code, printed, errors = mse_command("run", "broken.toml", "study.toml", "--workers", 1)
    assert code == 2
    assert errors.splitlines()[1:] == ["Error: 1 of 2 scenarios failed: broken.toml"] and "yaers" in errors
    assert "fifth" in printed and "\x1b" not in printed and "Simulating" not in printed
    out = folder / "results" / "study"
    assert_same(load(out / "results.nc"))
    assert {path.name for path in out.iterdir()} >= {"metrics.csv", "report.html"}

    # The report's files are known for ours, and go with the results that they were made from.
    run_into(out, folder / "study.toml", {"seed": 2}, overwrite=True)
    assert {path.name for path in out.iterdir()} <= {"results.nc", ".mse-lock"}


def test_two_scenarios_cannot_share_a_folder(mse_command, folder, no_work):
    write_study(folder / "other")
    code, _, errors = mse_command("run", "study.toml", "other/study.toml")
    assert code == 2 and "another scenario would also write" in errors


def test_shards_may_share_one_folder(mse_command, out):
    for shard in ("2/2", "1/2"):
        assert mse_command("run", "study.toml", "--shard", shard, "--out", out, "--workers", 1)[0] == 0
    assert mse_command("merge", out, "--out", out)[0] == 0
    assert_same(load(out / "results.nc"))
    assert set(pd.read_csv(out / "metrics.csv")["procedure"]) >= {"fifth", "my own"}


@pytest.mark.skipif(sys.platform == "win32", reason="reads the command as a POSIX shell does")
def test_a_rule_that_raises_gives_the_command_that_replays_it(mse_command, study, folder, out):
    changes = {"seed": 3, "operating_models.base.b0_t": {"nord": 1e4, "sud-é": 2e4}, "title": "it's $HOME"}
    results = run_into(out, study, changes)
    forecast_t = results["forecast_t"].sel(operating_model="two-fleets", procedure="my own", replicate=6, year=4)
    write_study(folder, rules=RAISING.format(forecast=float(forecast_t[0])))
    rerun = shlex.split(results.attrs["command"].replace(shlex.quote(str(study)), "study.toml"))

    code, _, errors = mse_command(*rerun[1:], "--workers", 1)
    message, replay = errors.splitlines()
    assert code == 2
    assert 'model "two-fleets", procedure "my own", replicate 6, year 4' in message
    assert "ValueError: no quota today (rules.py, line 6)" in message

    code, _, errors = mse_command(*shlex.split(replay)[1:])
    assert code == 2 and "replicate 6, year 4" in errors and "no quota today" in errors


def test_changes_survive_the_command_line(study):
    changes = {"title": 'a "b"\nc', "procedures.new.rule": {"kind": "constant-catch", "catch_t": {"each": [0, 1e3]}}}
    invocation = Invocation.of(mse.load_scenario(study, overrides=changes).document)
    assert parse_overrides(f"{path}={value}" for path, value in invocation.overrides) == changes


def test_quoting_for_windows():
    # As Microsoft's "Parsing C command-line arguments" has it.
    words = ["mse", r"C:\plain\a.toml", "rule (rate=0.1)", 'title="a"', "my folder\\"]
    expected = r'mse C:\plain\a.toml "rule (rate=0.1)" "title=""a""" "my folder\\"'
    assert command_line(*words, windows=True) == expected


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_the_results(tmp_path):
    (tmp_path / "results.nc").write_bytes(unbroken_file())
    script = """
    if (!require(ncdf4, quietly = TRUE)) quit(status = 77)
    file <- nc_open("results.nc")
    cat(ncvar_get(file, "procedure")[2], sprintf("%.17g", ncvar_get(file, "catch_t")[2, 5, 7, 2, 1]), sep = "\n")
    """
    (tmp_path / "read.R").write_text(script, encoding="utf-8")
    done = subprocess.run(["Rscript", "read.R"], cwd=tmp_path, capture_output=True, text=True, check=False)
    if done.returncode == 77:
        pytest.skip("R's package ncdf4 is not installed")
    name, catch_t = done.stdout.splitlines()
    assert (name, float(catch_t)) == ("my own", unbroken()["catch_t"][0, 1, 6, 4, 1])
