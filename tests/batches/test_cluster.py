import contextlib
import http.server
import json
import os
import pickle
import pickletools
import shutil
import socket
import subprocess
import sys
import threading

import pytest

import mse
from mse import MseError
from mse.batches import cluster, plan, workers
from mse.batches.sending import packed
from tests.batches.studies import assert_same, run_into, set_traps, sprung, unbroken, wait_for, write_study
from tests.support import ROOT

distributed = pytest.importorskip("distributed")
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask(*arguments, folder):
    environment = os.environ | {"TRAPS": str(folder / "traps"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK_ONLY]
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def address_in(file):
    with contextlib.suppress(OSError, ValueError):
        return json.loads(file.read_text(encoding="utf-8"))["address"]


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(study, folder, out, tmp_path, monkeypatch):
    unbroken()
    monkeypatch.setattr(plan, "WORLD_BYTES", 25_000)
    traps, scenario = set_traps(tmp_path, "pass", "pass", "die"), mse.load_scenario(study)
    (folder / "rules.py").unlink()  # the workers must not need the disk
    with dask("scheduler", "--port", 0, "--scheduler-file", "address.json", folder=tmp_path):
        wait_for(lambda: address_in(tmp_path / "address.json"))
        address = address_in(tmp_path / "address.json")
        worker = ["worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
        with dask(*worker, folder=tmp_path) as first, dask(*worker, folder=tmp_path) as second:
            with distributed.Client(address) as client:  # as in a notebook that has a client of its own
                client.wait_for_workers(2, timeout=120)
                assert_same(run_into(out, scenario, scheduler=address))
            assert sprung(traps, "die") in ([first.pid], [second.pid])

            monkeypatch.setattr(cluster, "code_key", lambda: "another")
            with pytest.raises(MseError, match="another build of herring-mse"):
                run_into(out / "other", scenario, scheduler=address)

            # As when the worker's release has no such module.
            monkeypatch.setattr(cluster._Order, "__reduce__", lambda order: (__import__, ("mse.batches.absent",)))
            with pytest.raises(MseError, match=r"lacks this herring-mse.*Install the same versions"):
                run_into(out / "other", scenario, scheduler=address)


def test_a_scheduler_that_does_not_answer_is_one_message(study, out, monkeypatch, no_work):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed, pytest.raises(MseError, match="no scheduler answers there"):
        closed.bind(("127.0.0.1", 0))
        run_into(out, study, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_the_address_of_a_web_page_is_one_message(study, out, monkeypatch, no_work):
    """The dashboard's address is printed beside the scheduler's."""
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            for scheme in ("tcp", "http"):
                with pytest.raises(MseError, match="no scheduler answers there"):
                    run_into(out, study, scheduler=f"{scheme}://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()


def test_no_path_of_this_machine_is_sent(tmp_path, monkeypatch):
    folder = tmp_path / "private-folder"
    shutil.copytree(ROOT / "docs" / "example", folder / "data")
    text = f"""
        years = 2
        replicates = 2
        [operating_models.fitted]
        data = '{folder / "data"}'
        mortality = {{ kind = "constant" }}
        recruitment = {{ kind = "beverton-holt" }}
        [procedures.own]
        assessment = {{ kind = "survey" }}
        rule = {{ kind = "python", function = '{folder / "rules.py"}:share', rate = 0.1 }}
    """
    study, sent = write_study(folder, text), []
    here = run_into(tmp_path / "here", study, {"title": str(folder)})
    monkeypatch.setattr(workers, "perform", lambda task: sent.append(packed(task)) or pickle.loads(sent[-1])())
    assert_same(run_into(tmp_path / "there", study, {"title": str(folder)}), here)
    texts = [text for task in sent for _, text, _ in pickletools.genops(task) if isinstance(text, str)]
    assert len(sent) >= 2 and not any(b"private-folder" in task for task in sent)
    assert "rules.py" in texts and not any(text.startswith("pathlib") for text in texts)


def test_without_dask_the_message_names_the_extra(study, out, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MseError, match=r"pip install .*\[cluster\]"):
        run_into(out, study, scheduler="unused")
