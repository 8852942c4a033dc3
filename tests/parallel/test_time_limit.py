"""Limits of processor time, alone and nested."""

import subprocess
import sys
from pathlib import Path

from hivsim.parallel.time_limit import bounded

ROOT = Path(__file__).parents[2]
STRESS = """
from hivsim.parallel import time_limit as module
module.POLL_SECONDS = 0.0005

def nested():
    while True:
        module.bounded(tuple, 1000)

print({module.bounded(nested, 0.001) for _ in range(200)})
"""


def for_ever():
    while True:
        pass


def test_each_call_catches_its_own_limit():
    assert bounded(lambda: ("outer goes on", bounded(for_ever, 0.01)), 1000) == ("outer goes on", None)
    assert bounded(lambda: ("never reached", bounded(for_ever, 1000)), 0.01) is None


def test_a_limit_that_expires_as_nested_calls_begin_and_end_does_not_hang():
    # In a process of its own: interrupts this frequent would also land in pytest's hooks.
    done = subprocess.run(
        [sys.executable, "-c", STRESS], capture_output=True, text=True, timeout=120, cwd=ROOT
    )
    assert done.stdout.strip() == "{None}", done.stderr
