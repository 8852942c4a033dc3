"""One lock for all calls into hivsim, so that a program may make them from several threads.

Much of what hivsim computes with belongs to the whole process: the precision of flint and mpmath, SymPy's
caches, Matplotlib's settings and its parser of formulas, and LSODA's state in older SciPy. That work holds
the GIL, so taking turns costs it nothing. A call shares the lock with its own worker threads, and gives it
up while it waits or reports progress.
"""

import collections
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _GroupLock:
    """Held by any number of threads of one group at a time. Threads get it in the order in which they ask."""

    def __init__(self) -> None:
        self.groups: dict[int, object] = {}  # of the threads that hold it
        self._waiting: collections.deque[int] = collections.deque()
        self._changed = threading.Condition()

    def acquire(self, group: object) -> None:
        me = threading.get_ident()
        with self._changed:
            try:
                self._waiting.append(me)
                while self._waiting[0] != me or any(other is not group for other in self.groups.values()):
                    self._changed.wait(1)  # on Windows, Ctrl-C cannot end a wait that has no limit
                self.groups[me] = group
            finally:
                self._waiting.remove(me)
                self._changed.notify_all()

    def release(self) -> None:
        with self._changed:
            self.groups.pop(threading.get_ident(), None)
            self._changed.notify_all()


_lock = _GroupLock()
if hasattr(os, "register_at_fork"):  # a caller's forked child lacks the threads that would release it
    os.register_at_fork(after_in_child=lambda: _GroupLock.__init__(_lock))


def current_call() -> object | None:
    """What this thread's worker threads pass to `locked`."""
    return _lock.groups.get(threading.get_ident())


@contextlib.contextmanager
def locked(call: object | None = None) -> Iterator[None]:
    """Holds the lock as a new call, or together with the other threads of `call`. May be nested."""
    if current_call() is not None:
        yield
        return
    try:
        _lock.acquire(call or object())
        yield
    finally:
        _lock.release()


@contextlib.contextmanager
def unlocked() -> Iterator[None]:
    """Lets other calls go on. Use it only where no setting of the process is changed and no solver is in mid-run."""
    call = current_call()
    try:
        _lock.release()
        yield
    finally:
        if call is not None:
            _lock.acquire(call)


def entry_point(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A public function: it holds the lock, and ignores how its caller has NumPy treat underflow and the like."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        import numpy as np

        if progress := kwargs.get("progress"):
            kwargs["progress"] = unlocked()(progress)  # type: ignore[type-var]
        with locked(), np.errstate(all="warn", under="ignore"):
            return function(*args, **kwargs)

    return call
