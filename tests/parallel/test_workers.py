"""Pools, and a Dask cluster of real processes on loopback."""

import json
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import hivsim
from hivsim.parallel import cluster, processes
from hivsim.parallel.workers import Workers
from tests import pieces

SOBOL = {
    "model": "omar",
    "time": {"points": 11},
    "measures": ["R0", "peak(I)", "equilibrium(I)"],
    "sensitivity": {"methods": ["sobol"], "parameters": ["beta1", "d", "delta1", "I"], "samples": 8192},
}


@pytest.mark.parametrize("threads", [True, False])
def test_results_come_in_order_with_progress(threads):
    seen = []
    workers = Workers(3, progress=lambda *state: seen.append(state))
    assert list(workers.map("task", abs, range(0, -20, -1), threads)) == list(range(20))
    assert seen == [("task", done, 20) for done in range(21)]


@pytest.mark.parametrize("threads", [True, False])
def test_an_interrupt_ends_work_that_would_never_finish(threads):
    def interrupt(task, done, total):
        if done:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        list(Workers(2, progress=interrupt).map("task", pieces.endless, range(9), threads))
    assert threading.active_count() <= before


@pytest.fixture
def only_workers(monkeypatch):
    """The caller takes no piece, so that even short work reaches the processes."""
    monkeypatch.setattr(processes.ProcessPool, "_work_on_next", lambda self: False)
    monkeypatch.setattr(processes, "START_AFTER_SECONDS", 0)


def test_a_worker_process_that_dies_is_an_error(only_workers):
    with pytest.raises(hivsim.ComputationError, match=r"ended unexpectedly \(exit code 7\)"):
        list(Workers(2).map("task", os._exit, [7, 7], threads=False))


def test_a_worker_s_error_reaches_the_caller_and_its_printing_does_no_harm(only_workers):
    assert list(Workers(2).map("task", print, ["a", "b"], threads=False)) == [None, None]
    with pytest.raises(ValueError, match="'x'"):
        list(Workers(2).map("task", int, ["1", "x", "y"], threads=False))


def test_the_caller_and_a_worker_share_the_pieces(tmp_path):
    found = set(Workers(2).map("task", pieces.meet, [(tmp_path, 2)] * 2, threads=False))
    assert len(found) == 2 and os.getpid() in found


def test_more_workers_than_a_windows_pool_allows(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "START_EVERY_SECONDS", 0)
    assert len(set(Workers(64).map("task", pieces.meet, [(tmp_path, 64)] * 64, threads=False))) == 64


@pytest.mark.parametrize("executable", ["missing/python", "QGIS.exe", None])
def test_where_no_worker_can_start_the_caller_does_the_work(monkeypatch, executable):
    monkeypatch.setattr(processes, "START_AFTER_SECONDS", 0)
    monkeypatch.setattr(sys, "executable", executable)
    assert list(Workers(3).map("task", time.sleep, [0.02] * 5, threads=False)) == [None] * 5


def test_a_cluster_s_worker_of_another_version_is_refused():
    work, piece = pickle.dumps(abs), pickle.dumps(-3)
    assert cluster._run(hivsim.__version__, work, piece, False) == 3
    with (
        pytest.raises(hivsim.ComputationError, match="cannot run hivsim: it has version"),
        cluster._explained(""),
    ):
        cluster._run("0.0", work, piece, False)


@pytest.fixture
def start(tmp_path):
    """Starts a Dask command, and ends it after the test."""
    pytest.importorskip("distributed")
    started, environment = [], {**os.environ, "PYTHONPATH": str(Path(hivsim.__file__).parents[1])}

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


def until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.1)
    raise TimeoutError


def killing(process):
    """A progress report that kills a process while Sobol's runs are under way."""
    return lambda task, done, total: task == "Sobol sample" and done == 2 < total - 4 and process.kill()


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed(start, tmp_path, monkeypatch):
    from distributed import Client

    scheduler, file = start("scheduler", "--port", "0"), tmp_path / "scheduler.json"
    address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
    values = {"beta1": np.linspace(0.1, 2, 20)}
    with monkeypatch.context() as patch, pytest.raises(hivsim.ComputationError, match="no worker"):
        patch.setattr(cluster, "WORKER_SECONDS", 0.5)
        hivsim.ensemble(SOBOL, values, scheduler=address)
    workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    local = hivsim.run(SOBOL, only="sensitivity", workers=1).sensitivity
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    remote = hivsim.run(
        SOBOL, only="sensitivity", scheduler=address, progress=killing(workers[0])
    ).sensitivity
    assert workers[0].wait(10) != 0
    assert remote.indices == local.indices
    there, here = hivsim.ensemble(SOBOL, values, scheduler=address), hivsim.ensemble(SOBOL, values)
    assert np.array_equal(there.states, here.states)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with pytest.raises(hivsim.ComputationError, match="did not finish"):
        hivsim.run(SOBOL, only="sensitivity", scheduler=address, progress=killing(scheduler))


def test_an_unreachable_scheduler_is_a_clear_error(run_text, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    text = "model: omar\nmeasures: [R0]\ngrid: {beta1: [1, 2]}"
    with socket.socket() as reserved:  # bound and not listening, so nothing else can be there
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = run_text(text, "--only", "grid", "--scheduler", address)
    assert outcome.code == 1
    assert f"no Dask scheduler answers at {address}" in outcome.err
    assert run_text(text, "--only", "grid", "--scheduler", "tcp://127.0.0.1:port").code == 2
