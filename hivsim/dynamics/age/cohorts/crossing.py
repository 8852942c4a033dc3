"""Where a comparison first changes in a run of a PDE model, found by trial runs from a copy of the state."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from hivsim.dynamics.age.cohorts.cohorts import Cohorts
from hivsim.errors import ComputationError

RESOLUTION = 1e-9  # of a cell; the time loop tells apart no finer stops
_NO_FILMS = np.empty((0, 1, 1))


def first_crossing(
    cohorts: Cohorts, stops: np.ndarray, truths: np.ndarray
) -> tuple[float, np.ndarray] | None:
    """The first time, among the steps through `stops`, at which the truths differ; and those there."""
    with _trial(cohorts):
        low, found = stops[0], None
        # A run may fail only because the event has not happened.
        with contextlib.suppress(ComputationError):
            for times, seen in _steps(cohorts, stops, truths.size):
                changed = np.flatnonzero((seen != truths).any(axis=1) & (times > stops[0]))
                if changed.size:
                    low = times[changed[0] - 1] if changed[0] else low
                    found = float(times[changed[0]]), seen[changed[0]]
                    break
                low = times[-1]
    if found is None:
        return None
    with _trial(cohorts):
        _truths_at(cohorts, stops[0], low, truths.size)
        resolution = max(RESOLUTION * cohorts.end / cohorts.cells, 4 * np.spacing(abs(found[0])))
        start = low
        while found[0] - low > resolution:
            middle = (low + found[0]) / 2
            with _trial(cohorts):
                there = _truths_at(cohorts, start, middle, truths.size)
            low, found = (low, (middle, there)) if (there != truths).any() else (middle, found)
    return found


@contextlib.contextmanager
def _trial(cohorts: Cohorts) -> Iterator[None]:
    parts = cohorts.march.y, cohorts.march.clock, cohorts.march.negative
    copies = [part.copy() for part in parts]
    yield
    for part, copy in zip(parts, copies, strict=True):
        part[:] = copy


def _steps(cohorts: Cohorts, stops: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for log in cohorts.advance(stops, _NO_FILMS, np.full(len(stops), -1)):
        yield log[:, 0], log[:, -count:] <= 0


def _truths_at(cohorts: Cohorts, start: float, end: float, count: int) -> np.ndarray:
    return [truths[-1] for _, truths in _steps(cohorts, np.array([start, end]), count)][-1]
