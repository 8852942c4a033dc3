"""Ignoring a library's warnings in one thread.

`warnings.catch_warnings` swaps the filters of the whole process. It hides other threads' warnings, undoes
their changes, and when two threads overlap in it, leaves every warning ignored for good.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _InThread:
    """Stands in a filter for the pattern of messages, and matches all those of one thread."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()
        self.pattern = ""  # read by code that copies filters

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread


@contextlib.contextmanager
def warnings_ignored() -> Iterator[None]:
    filters: Any = warnings.filters
    messages = _InThread()
    entry = ("ignore", messages, Warning, None, 0)
    try:
        filters.insert(0, entry)
        yield
    finally:
        messages.thread = None  # another thread may have copied the filters
        for held in (filters, warnings.filters):
            with contextlib.suppress(ValueError):
                held.remove(entry)  # type: ignore[union-attr]
