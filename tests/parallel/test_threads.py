"""The library in another program: called from several threads, and leaving the process as it was."""

import gc
import logging
import os
import pickle
import random
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flint
import matplotlib
import mpmath
import numpy as np
import pytest

import hivsim
from hivsim.parallel import locking
from hivsim.parallel.time_limit import bounded
from hivsim.parallel.warning_filters import warnings_ignored

AUDIT = {
    "model": {
        "states": {"S": 990, "I": 10},
        "infected": ["I"],
        "parameters": {"L": 20, "b": 0.001, "m": 0.02, "g": 0.1},
        "equations": {"S": "L - b*S*I - m*S", "I": "b*S*I - (g + m)*I"},
    },
    "claims": [
        {"id": "wrong", "R0": "b*L/(m*g)"},
        {"id": "endemic", "equilibrium": {"S": "(g + m)/b"}},
        {"id": "local", "stable": "disease-free", "when": "R0 < 1"},
    ],
}
PATIENCE_SECONDS = 120  # reached only if a test fails
STUDY = {
    "model": "omar",
    "time": {"points": 21},
    "events": [{"at": 5, "set": {"beta1": "beta1/2"}}],
    "measures": ["R0", "peak(I)"],
    "sensitivity": {"methods": ["prcc"], "parameters": ["beta1", "d"], "samples": 64},
}
VALUES = {"beta1": np.linspace(0.1, 2, 9000)}


def process_state():
    return {
        "filters": list(warnings.filters),
        "numpy": (np.geterr(), np.get_printoptions(), pickle.dumps(np.random.get_state())),
        "random": random.getstate(),
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "precision": (flint.ctx.prec, mpmath.mp.prec),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "environment": (dict(os.environ), Path.cwd(), sys.stdout, sys.stderr),
        "interpreter": (gc.isenabled(), gc.get_threshold(), sys.getrecursionlimit(), sys.getswitchinterval()),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "threads": set(threading.enumerate()),
    }


def files_of(results):
    return {path.name: path.read_bytes() for path in results.files}


def jobs(folder):
    """Calls that between them simulate, prove, compile and draw; some share a scenario that is not yet used."""
    study, claims = hivsim.load(STUDY), hivsim.load(AUDIT)
    return [
        lambda: files_of(hivsim.run(study, folder / "study", only="sensitivity")),
        lambda: hivsim.ensemble(study, VALUES, workers=2).values.tobytes(),
        lambda: files_of(hivsim.run(claims, folder / "claims")),
        lambda: files_of(hivsim.run(claims, folder / "again")),
        lambda: hivsim.ensemble(study, {"I": [1, 2]}).values.tobytes(),
        lambda: hivsim.run(hivsim.load("omar", {"beta1": 0.44})).summary,
    ]


@pytest.fixture(scope="module")
def one_at_a_time(tmp_path_factory):
    return [job() for job in jobs(tmp_path_factory.mktemp("alone"))]


def test_threads_get_the_same_results_and_leave_the_process_as_it_was(one_at_a_time, tmp_path):
    before = process_state()
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda job: job(), jobs(tmp_path)))
    assert process_state() == before
    assert together == one_at_a_time


def test_the_caller_s_settings_change_no_result_and_are_kept(one_at_a_time, tmp_path):
    with np.errstate(all="raise"), flint.ctx.workprec(10), mpmath.workdps(3), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        before = process_state()
        assert [job() for job in jobs(tmp_path)] == one_at_a_time
        assert process_state() == before


def test_another_thread_can_call_while_progress_is_reported():
    seen = []

    def progress(task, done, total):
        seen.append(flint.ctx.prec)
        assert pool.submit(hivsim.load, "omar").result(PATIENCE_SECONDS).name == "omar"

    with ThreadPoolExecutor(1) as pool:
        hivsim.ensemble(STUDY, VALUES, workers=2, progress=progress)
        hivsim.run(AUDIT, only="claims", progress=progress)
    assert set(seen) == {flint.ctx.prec}


def test_an_interrupt_leaves_neither_the_lock_nor_a_thread():
    def interrupt(task, done, total):
        if done:
            raise KeyboardInterrupt

    before = threading.enumerate()
    with pytest.raises(KeyboardInterrupt):
        hivsim.ensemble(STUDY, VALUES, workers=2, progress=interrupt)
    assert (locking.current_call(), threading.enumerate()) == (None, before)


def test_the_public_functions_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(hivsim.run)) is hivsim.run


def test_ignoring_warnings_spares_other_threads_and_their_filters():
    def elsewhere():
        warnings.warn("shown", stacklevel=1)
        warnings.filterwarnings("error", "theirs")

    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with warnings_ignored(), ThreadPoolExecutor(1) as pool:
            warnings.warn("hidden", stacklevel=1)
            pool.submit(elsewhere).result()
        assert (warnings.filters[0][0], warnings.filters[1:]) == ("error", before)
    assert [str(warning.message) for warning in shown] == ["shown"]


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="needs a clock for each thread")
def test_a_busy_thread_does_not_use_up_another_s_limit():
    def burn():
        while time.thread_time() < 0.5:
            pass
        return "done"

    with ThreadPoolExecutor(1) as pool:
        assert bounded(lambda: pool.submit(burn).result(), 0.1) == "done"


def test_work_that_runs_out_of_time_leaves_the_precision_as_it_was():
    def careless():
        flint.ctx.prec = mpmath.mp.prec = 999
        while True:
            pass

    before = flint.ctx.prec, mpmath.mp.prec
    assert bounded(careless, 0.01) is None
    assert (flint.ctx.prec, mpmath.mp.prec) == before
