"""Pieces of work on a Dask cluster. Dask runs a piece again if its worker dies."""

import contextlib
import functools
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import hivsim
from hivsim.errors import ComputationError, HivsimError, InputError
from hivsim.parallel.locking import locked, unlocked
from hivsim.parallel.processes import Pool

CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # how long a cluster may be without any worker
POLL_SECONDS = 1
_SIDE_BY_SIDE = object()  # the pieces that a worker's threads may run at once
_thread = threading.local()
_settings, _users = contextlib.ExitStack(), list[None]()


@contextlib.contextmanager
def connected(address: str, work: Callable[[Any], Any], thread_safe: bool) -> Iterator[Pool]:
    with _configured(), _client(address) as client:
        packed = pickle.dumps(work)
        threads, counted_at = 0, -float(POLL_SECONDS)

        def capacity() -> int:
            nonlocal threads, counted_at
            if not threads or time.monotonic() > counted_at + POLL_SECONDS:
                with _explained(address):
                    threads, counted_at = sum(client.nthreads().values()), time.monotonic()
            return max(threads, 1)

        def result(future: Any) -> Any:
            deadline = time.monotonic() + WORKER_SECONDS
            while time.monotonic() < deadline:
                with unlocked(), _explained(address), contextlib.suppress(TimeoutError):
                    return future.result(timeout=POLL_SECONDS)
                capacity()
                deadline = time.monotonic() + WORKER_SECONDS if threads else deadline
            cause = f"the cluster at {address} has had no worker for {WORKER_SECONDS} s"
            raise ComputationError(cause, None, "Start some with `dask worker ADDRESS`.")

        def submit(piece: Any) -> Callable[[], Any]:
            with _explained(address):
                task = (hivsim.__version__, packed, pickle.dumps(piece), thread_safe)
                return functools.partial(result, client.submit(_run, *task, pure=False))

        yield submit, capacity


def _client(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        remedy = "Write it as the scheduler prints it, such as tcp://127.0.0.1:8786."
        raise InputError(f"'{address}' is not the address of a scheduler", None, remedy) from None
    except (OSError, RuntimeError):
        remedy = "Start one with `dask scheduler`, and its workers with `dask worker ADDRESS`."
        raise ComputationError(f"no Dask scheduler answers at {address}", None, remedy) from None


@contextlib.contextmanager
def _explained(address: str) -> Iterator[None]:
    try:
        yield
    except HivsimError:
        raise
    except ImportError as error:
        remedy = "Install the same version of hivsim on every worker."
        raise ComputationError(f"a worker of the cluster cannot run hivsim: {error}", None, remedy) from error
    except Exception as error:
        reason = f"{type(error).__name__}: {str(error)[:200]}"
        cause = f"the cluster at {address} did not finish the work ({reason})"
        remedy = "Check that its scheduler is still running, and that every worker has hivsim installed."
        raise ComputationError(cause, None, remedy) from error


@contextlib.contextmanager
def _configured() -> Iterator[None]:
    """Dask gives up on a lost scheduler promptly, and logs no traceback for what is reported anyway."""
    try:
        import dask
        import distributed  # noqa: F401 - it sets the level of its logs on import
    except ImportError:
        remedy = "Install it with `pip install 'hivsim[cluster]'`."
        raise InputError("a scheduler needs Dask, which is not installed", None, remedy) from None
    # Both settings belong to the process, so of calls that overlap the first makes them and the last undoes them.
    with locked():
        if not _users:
            logger = logging.getLogger("distributed")
            _settings.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
            _settings.enter_context(dask.config.set({"distributed.comm.timeouts.connect": CONNECT_SECONDS}))
        _users.append(None)
    try:
        yield
    finally:
        with locked():
            _users.pop()
            if not _users:
                _settings.close()


def _run(version: str, packed: bytes, piece: bytes, thread_safe: bool) -> Any:
    if version != hivsim.__version__:
        raise ImportError(f"it has version {hivsim.__version__}, not {version}")
    # Each thread keeps its copy of the work, and with it the compiled model.
    if getattr(_thread, "packed", None) != packed:
        with locked():
            _thread.work = pickle.loads(packed)
        _thread.packed = packed
    with locked(_SIDE_BY_SIDE if thread_safe else None):
        return _thread.work(pickle.loads(piece))
