"""Messages about several runs of one problem."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hivsim.errors import ComputationError


@contextmanager
def naming(case: str) -> Iterator[None]:
    """Says in which of several runs a computation failed."""
    try:
        yield
    except ComputationError as error:
        raise ComputationError(f"{case}: {error.cause}", error.where, error.remedy) from error


def gathered(cases: Sequence[str], notes: Sequence[Sequence[str]], limit: int = 5) -> tuple[str, ...]:
    """The notes of several runs: each once, with the runs that it concerns unless it concerns all."""
    where: dict[str, list[str]] = {}
    for case, own in zip(cases, notes, strict=True):
        for note in dict.fromkeys(own):
            where.setdefault(note, []).append(case)
    lines = [
        note if len(at) == len(cases) else f"{at[0]}{f' and {len(at) - 1} more' if at[1:] else ''}: {note}"
        for note, at in where.items()
    ]
    return (*lines[:limit], *([f"{len(lines) - limit} more notes like these"] if lines[limit:] else []))
