"""Symbolic work under a limit of processor time, so that nothing hangs."""

import contextlib
import ctypes
import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

import flint
import mpmath

Result = TypeVar("Result")

POLL_SECONDS = 0.05
_current = threading.local()


class TooHard(Exception):
    """Raised by work that finds its problem beyond a limit of size; `bounded` then gives None."""


def bounded(work: Callable[[], Result], seconds: float) -> Result | None:
    """`work()`, or None if it raises `TooHard` or takes more than `seconds` of this thread's processor time.

    The limit is a last guard: it cannot stop a single call into a compiled library, and it depends on the
    machine. Work should bound itself by counts and sizes first. Calls may be nested, in any thread.
    """

    class Expired(BaseException):
        """Not an Exception, which libraries would catch; one class a call, so that each catches its own."""

    # The interrupt can land in the very code that would have put a precision back.
    with _watched() as watch, flint.ctx.workprec(flint.ctx.prec), mpmath.workprec(mpmath.mp.prec):
        try:
            try:
                watch.deadlines[Expired] = watch.clock() + seconds
                return _with_room(work)
            finally:
                watch.withdraw(Expired)
        except (Expired, TooHard, RecursionError, MemoryError):
            return None
        finally:
            watch.withdraw(Expired)  # the first attempt may itself have been interrupted


def _with_room(work: Callable[[], Result]) -> Result:
    return work()


# CPython maps and unmaps a chunk of its stack each time that a recursion crosses the end of one, which can take a
# fifth of the time. A frame this large gets a chunk with as much room again.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**15)


def _thread_clock() -> Callable[[], float]:
    """The processor time of this thread, for another to read; so that busy neighbours do not use up its limit."""
    if hasattr(time, "pthread_getcpuclockid"):
        return functools.partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    # Windows and macOS: a thread uses no more than its process, and no more than the time that passes.
    process, wall = time.process_time(), time.monotonic()
    return lambda: min(time.process_time() - process, time.monotonic() - wall)


class _Watch:
    """The deadlines of one thread's nested calls, outermost first."""

    def __init__(self) -> None:
        self.deadlines: dict[type[BaseException], float] = {}
        self.finished, self._lock = threading.Event(), threading.Lock()
        self.clock = _thread_clock()
        self._thread = ctypes.c_ulong(threading.get_ident())

    def withdraw(self, expired: type[BaseException]) -> None:
        """Once this returns, that exception can no longer arrive."""
        with self._lock:
            self.deadlines.pop(expired, None)

    def run(self) -> None:
        while not self.finished.wait(POLL_SECONDS):
            with self._lock:
                now = self.clock()
                if due := [expired for expired, deadline in self.deadlines.copy().items() if now > deadline]:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(self._thread, ctypes.py_object(due[0]))


@contextlib.contextmanager
def _watched() -> Iterator[_Watch]:
    """Nested calls share a watch: a thread that is being started can get its parent's interrupt, and hang it."""
    if watch := getattr(_current, "watch", None):
        yield watch
        return
    watch = _Watch()
    thread = threading.Thread(target=watch.run, daemon=True)
    try:
        _current.watch = watch
        thread.start()
        yield watch
    finally:
        _current.watch = None
        watch.finished.set()
        if thread.is_alive():
            thread.join()
