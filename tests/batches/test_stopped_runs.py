import os
import signal
import subprocess
import sys

import joblib
import psutil
import pytest

from mse import MseError
from mse.batches import runner
from tests.batches.studies import assert_same, run_into, set_traps, sprung, unbroken, unbroken_file, wait_for

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals or limits")
two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="one core runs no workers")
PROJECTIONS = 2 * 3 * 7  # models × (their own arrays, and two procedures) × replicates

# `mse run`, killed just before the n-th time that it does something to a file whose name ends so.
DYING_RUN = """
import os, sys, psutil
from mse.cli import main

event, ending, times = sys.argv.pop(1), sys.argv.pop(1), [None] * int(sys.argv.pop(1))

def die(happening, arguments):
    if happening == event and str(arguments[0]).endswith(ending) and os.path.exists(arguments[0]):
        times.pop()
        if not times:
            psutil.Process().kill()

sys.addaudithook(die)
main()
"""


@pytest.mark.parametrize(
    ("moment", "left"),
    [
        (("os.rename", ".npz.partial", 7), 14),  # two models' reference points and four of six pieces are in place
        (("os.rename", "results.nc.partial", 1), 0),
        (("os.remove", ".npz", 3), 0),
    ],
    ids=["half way", "joining the pieces", "clearing them"],
)
def test_a_killed_run_resumes(study, out, computed, moment, left):
    unbroken()
    computed.clear()
    arguments = [*moment, "run", study, "--out", out, "--workers", 1]
    killed = subprocess.run([sys.executable, "-c", DYING_RUN, *map(str, arguments)], capture_output=True, check=False)
    assert killed.returncode not in (0, 1, 2), killed.stderr
    assert_same(run_into(out, study))
    assert len(computed) == left
    assert {path.name for path in out.iterdir()} <= {"results.nc", ".mse-lock"}


@two_cores
@pytest.mark.parametrize("how", ["kill", pytest.param("Ctrl-C", marks=posix_only)])
def test_a_stopped_run_leaves_no_worker_and_no_lock(study, folder, out, computed, how):
    unbroken()
    computed.clear()
    traps = set_traps(folder, "hang")
    run = psutil.Popen(
        [sys.executable, "-m", "mse", "run", study, "--out", out, "--workers", "2"],
        env=os.environ | {"TRAPS": str(traps)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and the run would inherit that from the tests.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if how == "Ctrl-C" else None,
    )
    try:
        wait_for(lambda: sprung(traps, "hang") and len(list(out.glob("pieces/*.npz"))) == 5)
        with pytest.raises(MseError, match="another run is writing here"):
            run_into(out, study)
        worker = psutil.Process(sprung(traps, "hang")[0])
        assert worker.pid != run.pid and worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
        os.killpg(run.pid, signal.SIGINT) if how == "Ctrl-C" else run.kill()
        printed = run.communicate(timeout=30)[0].decode(errors="replace")  # waits for the workers, who share the pipe
    finally:
        if run.poll() is None:
            run.kill()
    if how == "Ctrl-C":
        assert run.returncode == 130 and "same command" in printed and "Traceback" not in printed
    assert_same(run_into(out, study))
    assert len(computed) == PROJECTIONS / 2


@two_cores
def test_a_dead_worker_is_replaced(study, folder, out, monkeypatch):
    monkeypatch.setenv("TRAPS", str(traps := set_traps(folder, "pass", "die")))
    results = run_into(out, study, workers=2)
    assert len(sprung(traps, "die")) == 1
    assert_same(results)


@two_cores
def test_workers_that_keep_dying_end_the_run_with_a_message(study, folder, out, monkeypatch):
    unbroken()
    monkeypatch.setattr("mse.batches.workers.DEATHS_IN_A_ROW", 1)
    with monkeypatch.context() as trapped, pytest.raises(MseError, match="workers died"):
        trapped.setenv("TRAPS", str(set_traps(folder, "die")))
        run_into(out, study, workers=2)
    assert_same(run_into(out, study))


def stop_before_joining(out, study, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(runner, "write_results", interrupt)
        run_into(out, study)
    return sorted(out.glob("pieces/*-1-7.npz"))


def flip_a_bit(content):
    at = content.index(b"NUMPY") + 140
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda content: content[: len(content) // 2], lambda content: b"", flip_a_bit],
    ids=["truncated", "emptied", "one bit flipped"],
)
def test_only_a_damaged_piece_is_computed_again(study, out, monkeypatch, computed, damage):
    unbroken()
    piece = stop_before_joining(out, study, monkeypatch)[0]
    piece.write_bytes(damage(piece.read_bytes()))
    computed.clear()
    assert_same(run_into(out, study))
    assert len(computed) == 7


def test_pieces_of_another_scenario_are_neither_used_nor_lost(study, out, monkeypatch):
    pieces = stop_before_joining(out, study, monkeypatch)
    other = run_into(out, study, {"seed": 2})
    assert_same(other, run_into(out / "fresh", study, {"seed": 2}))
    assert sorted(out.glob("pieces/*-1-7.npz")) == pieces
    run_into(out, study, {"seed": 2}, overwrite=True)
    assert not (out / "pieces").exists()


@posix_only
@pytest.mark.parametrize(("share", "name"), [(0.02, "npz"), (0.5, "results.nc"), (0.99, "results.nc")])
def test_a_failed_write_loses_nothing(study, out, share, name):
    import resource

    run_into(out, study, {"replicates": 2})
    before, limits = (out / "results.nc").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * len(unbroken_file())), limits[1]))
    try:
        with pytest.raises(MseError, match=f"{name}: this could not be written"):
            run_into(out, study)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (out / "results.nc").read_bytes() == before and not list(out.rglob("*.partial"))
    assert_same(run_into(out, study))
