"""Independent pieces of work on threads, on processes or on a Dask cluster, with their results in order."""

import collections
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from hivsim.errors import InputError
from hivsim.parallel.cluster import connected
from hivsim.parallel.locking import current_call, locked, unlocked
from hivsim.parallel.processes import Pool, ProcessPool, result_of
from hivsim.progress import Progress, silent

Piece = TypeVar("Piece")
Result = TypeVar("Result")

AHEAD = 3  # pieces in flight for each worker: enough to keep it busy, few enough to bound memory
_thread = threading.local()


class _Cancelled(BaseException):
    """Ends a piece whose result is no longer wanted."""


def checkpoint() -> None:
    """Long work calls this now and then, so that its thread stops promptly after Ctrl-C or an error."""
    if (cancelled := getattr(_thread, "cancelled", None)) and cancelled.is_set():
        raise _Cancelled


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Where work is done: on `count` cores (all, if None), or on the cluster at `scheduler`."""

    count: int | None = None
    scheduler: str | None = None
    progress: Progress = silent

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"the number of workers cannot be {self.count}", None, "Give 1 or more.")

    def map(
        self,
        task: str,
        work: Callable[[Piece], Result],
        pieces: Sequence[Piece],
        threads: bool,
        ahead: int = AHEAD,
    ) -> Generator[Result]:
        """`work(piece)` for each piece. Use `threads` if the work releases the GIL; else it must pickle."""
        count = min(self.count or available_cores(), len(pieces))
        pool: contextlib.AbstractContextManager[Pool]
        if self.scheduler:
            pool = connected(self.scheduler, work, threads)
        elif count <= 1:
            pool = contextlib.nullcontext((lambda piece: functools.partial(work, piece), lambda: 1))
        else:
            pool = _threads(work, count) if threads else ProcessPool(work, count).running()
        with pool as (submit, capacity):
            waiting: collections.deque[Callable[[], Result]] = collections.deque()
            for done in range(len(pieces)):
                self.progress(task, done, len(pieces))
                for k in range(done + len(waiting), min(done + ahead * capacity(), len(pieces))):
                    waiting.append(submit(pieces[k]))
                yield waiting.popleft()()
        self.progress(task, len(pieces), len(pieces))


@contextlib.contextmanager
def _threads(work: Callable[[Any], Any], count: int) -> Iterator[Pool]:
    cancelled, call = threading.Event(), current_call() or object()

    def work_on(piece: Any) -> Any:
        with locked(call):
            return work(piece)

    pool = ThreadPoolExecutor(count, initializer=lambda: setattr(_thread, "cancelled", cancelled))
    try:
        yield (lambda piece: functools.partial(result_of, pool.submit(work_on, piece))), lambda: count
    finally:
        cancelled.set()
        with unlocked():
            pool.shutdown(cancel_futures=True)
