"""Real signals: they leave no process behind, and no mixture of two runs."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hivsim.report.folder import write_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and named pipes")

PATIENCE_SECONDS = 60  # reached only if the test fails
BUSY = """
import signal, sys
from hivsim.parallel.workers import Workers
from tests.pieces import hold_open

signal.signal(signal.SIGINT, signal.default_int_handler)
list(Workers(2).map("", hold_open, [sys.argv[1]] * 2, threads=False))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_workers_end_with_their_run(name, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    command = [sys.executable, "-c", BUSY, pipe]
    with (
        subprocess.Popen(command, cwd=Path(__file__).parents[2], stderr=subprocess.DEVNULL) as run,
        pipe.open("rb") as held,
    ):
        (worker,) = {int(held.readline()) for _ in range(2)} - {run.pid}
        run.send_signal(getattr(signal, name))
        # The pipe closes when the last process that holds it has ended.
        closed = select.select([held], [], [], PATIENCE_SECONDS)[0]
        if not closed:
            run.kill()
            os.kill(worker, signal.SIGKILL)
    assert closed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_between_two_renames_leaves_one_whole_set(tmp_path, monkeypatch, number):
    def interrupted(path, target):
        path.rename(target)
        signal.raise_signal(number)

    write_folder(tmp_path, {"a.csv": "1", "b.csv": "1"})
    monkeypatch.setattr(Path, "replace", interrupted)
    usual = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_folder(tmp_path, {"a.csv": "2", "b.csv": "2"})
    finally:
        signal.signal(number, usual)
    assert [path.read_text() for path in tmp_path.glob("*.csv")] == ["2", "2"]
