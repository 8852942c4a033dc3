"""Work for the tests of workers, in a module that a worker process imports quickly."""

import os
import time

from hivsim.parallel.workers import checkpoint


def endless(piece):
    while piece:
        checkpoint()
        time.sleep(0.01)


def meet(piece):
    """This process's id, once that many processes have come to the folder."""
    folder, count = piece
    (folder / str(os.getpid())).touch()
    deadline = time.monotonic() + 120
    while len(os.listdir(folder)) < count and time.monotonic() < deadline:  # noqa: PTH208
        time.sleep(0.1)
    return os.getpid()


def hold_open(pipe):
    os.write(os.open(pipe, os.O_WRONLY), b"%d\n" % os.getpid())
    time.sleep(600)
