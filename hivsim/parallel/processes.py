"""Pieces of work shared between the calling thread and worker processes.

A worker is a fresh interpreter that imports hivsim and nothing of the user's, and talks through two pipes.
`multiprocessing` would either fork, which Windows cannot and threads make unsafe, or run the user's script
again in each worker; and its pools stop at 61 workers on Windows.

A worker takes a second or two to start. The caller works meanwhile, so short work never waits for one, and
where none can start the caller does it all.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import IO, Any

from hivsim.errors import ComputationError
from hivsim.parallel import COLLECT_AFTER
from hivsim.parallel.locking import unlocked

Pool = tuple[Callable[[Any], Callable[[], Any]], Callable[[], int]]
"""A function that starts a piece and gives one that waits for its result, and a function that counts the workers."""

START_AFTER_SECONDS = 0.3  # work that is over by then starts no process
START_EVERY_SECONDS = 0.03  # nor does work that is nearly over start them all
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"ready " + os.fsencode(Path(__file__).resolve()) + b"\n"  # from the same copy of hivsim


class ProcessPool:
    """`count` cores: the caller's, and a process for each of the others."""

    def __init__(self, work: Callable[[Any], Any], count: int) -> None:
        self._work, self._count = work, count
        self._waiting: queue.SimpleQueue = queue.SimpleQueue()  # pieces with their futures
        self._starting, self._closed = threading.Lock(), threading.Event()
        self._threads: list[threading.Thread] = []
        self._processes: list[subprocess.Popen] = []

    @contextlib.contextmanager
    def running(self) -> Iterator[Pool]:
        try:
            self._start()
            yield self._submit, lambda: self._count
        finally:
            with self._starting:
                self._closed.set()
                for process in self._processes:
                    process.terminate()
            for _ in range(self._count):
                self._waiting.put(None)  # wakes a thread that waits for a piece
            for thread in self._threads:
                thread.join()

    def _start(self) -> None:
        # In a program that embeds Python or is frozen, `executable` is that program.
        if "python" not in Path(sys.executable or "").name.lower():
            return
        try:
            packed = pickle.dumps(self._work)
        except RecursionError:  # of a deeply nested expression
            return
        for k in range(self._count - 1):
            delay = START_AFTER_SECONDS + k * START_EVERY_SECONDS
            thread = threading.Thread(target=self._manage, args=(packed, delay), daemon=True)
            thread.start()
            self._threads.append(thread)

    def _submit(self, piece: Any) -> Callable[[], Any]:
        """Queues a piece, and gives the function that works until it has the result."""
        future: Future = Future()
        self._waiting.put((piece, future))

        def result() -> Any:
            while not future.done() and self._work_on_next():
                pass
            return result_of(future)

        return result

    def _work_on_next(self) -> bool:
        try:
            piece, future = self._waiting.get_nowait()
        except queue.Empty:
            return False
        try:
            future.set_result(self._work(piece))
        except Exception as error:  # raised in its turn, so that it is always the same piece that fails first
            future.set_exception(error)
        return True

    def _manage(self, packed: bytes, delay: float) -> None:
        """The life of one worker. Until it has taken a piece, its failure costs only speed."""
        self._closed.wait(delay)
        with contextlib.suppress(OSError):
            with self._starting:
                if self._closed.is_set():
                    return
                self._processes.append(process := _start_worker())
            with process:
                assert process.stdin and process.stdout
                _send(process.stdin, packed)
                # Python's start-up files may print first.
                if any(line.endswith(_READY) for line in process.stdout):
                    while (task := self._waiting.get()) and not self._closed.is_set():
                        _delegate(process, *task)


def result_of(future: Future) -> Any:
    """Waits without the lock, and in short spells, since on Windows Ctrl-C cannot end a wait."""
    with unlocked():
        while not future.done():
            with contextlib.suppress(TimeoutError):
                future.exception(0.2)
    return future.result()


def _start_worker() -> subprocess.Popen:
    path = [entry for entry in sys.path if isinstance(entry, str)] + [str(Path(__file__).parents[2])]
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Out of reach of Ctrl-C, which the caller answers.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _delegate(process: subprocess.Popen, piece: Any, future: Future) -> None:
    assert process.stdin and process.stdout
    try:
        _send(process.stdin, pickle.dumps(piece))
        failed, outcome = pickle.loads(pickle.load(process.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        code = process.wait()
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        remedy = "If memory is short, use fewer workers; `--workers 1` starts none."
        future.set_exception(ComputationError(f"a worker process ended unexpectedly ({how})", None, remedy))
    except Exception as error:
        future.set_exception(error)
    else:
        (future.set_exception if failed else future.set_result)(outcome)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pickle.dump(message, pipe)  # which says where the message ends
    pipe.flush()


def serve() -> None:
    """A worker's main program."""
    # The pipes move aside, so that nothing a library prints or reads gets mixed with the messages.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # even if the caller ignores it
    gc.set_threshold(COLLECT_AFTER)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    try:
        work = pickle.loads(messages.get())
        replies.write(_READY)
        replies.flush()
        while True:
            _send(replies, _answer(work, messages.get()))
    finally:
        os._exit(1)


def _listen(requests: IO[bytes], messages: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the caller ends, even if it is killed; the worker then ends too, in mid-piece."""
    try:
        while True:
            messages.put(pickle.load(requests))
    finally:
        os._exit(1)


def _answer(work: Callable[[Any], Any], piece: bytes) -> bytes:
    try:
        return pickle.dumps((False, work(pickle.loads(piece))))
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pickle.dumps((True, error))
