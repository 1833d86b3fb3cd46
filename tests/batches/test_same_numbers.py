import pickle
import subprocess
import sys

import numpy as np
import pytest

import mse
from mse.batches import plan
from mse.batches.repeated_runs import RepeatedRuns
from mse.simulation.arrays import model_arrays, procedure_arrays
from mse.simulation.prepared_model import PreparedModel
from tests.batches.studies import STUDY, assert_same, load, run_into, unbroken, write_study


def test_the_file_holds_what_the_loop_gives(study):
    scenario, results = mse.load_scenario(study), unbroken().sel(operating_model="two-fleets")
    prepared = PreparedModel.of(scenario, "two-fleets")
    world = prepared.world(range(1, 8))
    own = results.sel(procedure="my own", fleet=["winter", "roe"], history_year=[-2, -1, 0])
    arrays = model_arrays(world) | procedure_arrays(prepared, world, scenario.procedures["my own"].procedure)
    for name, values in arrays.items():
        np.testing.assert_array_equal(own[name], values, err_msg=name)
    assert results["history_catch_t"].sel(history_year=[-5, -4, -3]).isnull().all()
    assert (results["catch_by_fleet_t"].drop_sel(fleet=["winter", "roe"]) == 0).all()


def test_two_workers_from_a_script_with_no_main_guard(study, folder):
    script = folder / "script.py"
    script.write_text(
        "import multiprocessing, mse\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print('once')\n"
        "mse.run('study.toml', workers=2).to_netcdf('copy.nc', engine='h5netcdf')\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "once\n"), done.stderr
    assert_same(load(folder / "copy.nc"))
    assert {path.name for path in folder.iterdir()} == {"study.toml", "rules.py", "script.py", "copy.nc"}


def test_with_no_folder_nothing_is_left_on_the_disk(study, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    results = mse.run(study, workers=1)
    assert not list(scratch.iterdir())
    assert_same(results)


def test_warnings_reach_the_caller_and_the_file(study):
    kilograms = {"operating_models.two-fleets.weight_g": [0.05, 0.08, 0.1, 0.12]}
    with pytest.warns(UserWarning, match='Model "two-fleets".*kilograms'):
        results = mse.run(mse.load_scenario(study, overrides=kilograms), workers=1)
    assert "kilograms" in results.attrs["warnings"]


def test_the_size_of_the_blocks_changes_nothing(study, out, monkeypatch):
    monkeypatch.setattr(plan, "WORLD_BYTES", 25_000)
    monkeypatch.setattr(plan, "RESULT_BYTES", 1)
    assert_same(run_into(out, study))


def test_a_replicate_is_the_same_in_a_short_run_and_a_long_one(study, out):
    assert_same(run_into(out, study, {"replicates": 40}).sel(replicate=range(1, 8)))


def test_other_procedures_and_their_order_change_nothing(folder, out):
    head, fifth, own = STUDY.split("[procedures.")
    extra = 'closed]\nrule = { kind = "constant-catch", catch_t = 0 }\n'
    results = run_into(out, write_study(folder, "[procedures.".join([head, extra, own, fifth])))
    assert list(results["procedure"]) == ["closed", "my own", "fifth"]
    assert_same(results.sel(procedure=["fifth", "my own"]))


def test_two_seeds_share_no_replicate(study, out):
    first, second = (each["recruits_millions"] for each in (unbroken(), run_into(out, study, {"seed": 2})))
    assert not np.intersect1d(first, second).size


def test_trials_give_the_numbers_of_a_run_and_make_each_world_once(study, computed):
    expected = unbroken().sel(procedure=["fifth"], replicate=range(3, 7))
    computed.clear()
    with RepeatedRuns(workers=1) as runs:
        other = runs.run(mse.load_scenario(study, overrides={"procedures.fifth.rule.rate": 0.3}), "fifth", range(3, 7))
        trial = runs.run(mse.load_scenario(study), "fifth", range(3, 7))
    assert_same(trial, expected[list(trial.data_vars)])
    np.testing.assert_allclose(other["tac_t"].isel(year=0), 1.5 * trial["tac_t"].isel(year=0))
    assert computed.count(("base", "", 3)) == 1


@pytest.mark.parametrize("workers", [1, 64])
def test_every_replicate_is_planned_once_in_tasks_of_bounded_size(study, workers, monkeypatch):
    monkeypatch.setattr(plan, "LAST_TASK_SECONDS", 0.01)
    scenario = mse.load_scenario(study, overrides={"replicates": 100_000, "years": 50})
    prepared, procedure = PreparedModel.of(scenario, "base"), scenario.procedures["fifth"].procedure
    jobs = [plan.Job(key=str(number), procedure=procedure) for number in range(30)]
    tasks = plan.block_tasks([plan.Gap(prepared, job, range(11, 100_001)) for job in jobs], None, workers)
    for job in jobs:
        blocks = [task.replicates for task in tasks if job.key in [each.key for each in task.jobs]]
        assert sorted(k for block in blocks for k in block) == list(range(11, 100_001))
    largest = max(tasks, key=lambda task: len(task.jobs) * len(task.replicates))
    assert len(pickle.dumps(largest())) < plan.RESULT_BYTES
