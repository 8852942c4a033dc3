"""Where a comparison first changes in a run of a PDE model, found by trial runs from a copy of the state."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from hivsim.dynamics.age.characteristics.cohorts import Cohorts
from hivsim.errors import ComputationError

RESOLUTION = 1e-9  # of a cell; the time loop tells apart no finer stops


def first_crossing(
    cohorts: Cohorts, stops: np.ndarray, truths: np.ndarray
) -> tuple[float, np.ndarray] | None:
    """The first time, among the steps through `stops`, at which the truths differ; and those there."""

    def steps(ends: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for log in cohorts.advance(ends, np.empty((0, 1, 1)), np.full(len(ends), -1)):
            yield log[:, 0], log[:, -truths.size :] <= 0

    def truths_after(*ends: float) -> np.ndarray:
        return [seen[-1] for _, seen in steps(np.array(ends))][-1]

    low, found = stops[0], None
    # A run may fail only because the event has not happened.
    with _trial(cohorts), contextlib.suppress(ComputationError):
        for times, seen in steps(stops):
            changed = np.flatnonzero((seen != truths).any(axis=1) & (times > stops[0]))
            if changed.size:
                low = times[changed[0] - 1] if changed[0] else low
                found = float(times[changed[0]]), seen[changed[0]]
                break
            low = times[-1]
    if found is None:
        return None
    with _trial(cohorts):
        truths_after(stops[0], low)
        start, resolution = low, max(RESOLUTION * cohorts.width, 4 * np.spacing(abs(found[0])))
        while found[0] - low > resolution:
            middle = (low + found[0]) / 2
            with _trial(cohorts):
                there = truths_after(start, middle)
            low, found = (low, (middle, there)) if (there != truths).any() else (middle, found)
    return found


@contextlib.contextmanager
def _trial(cohorts: Cohorts) -> Iterator[None]:
    parts = cohorts.state.y, cohorts.state.clock, cohorts.state.negative
    copies = [part.copy() for part in parts]
    yield
    for part, copy in zip(parts, copies, strict=True):
        part[:] = copy
