"""Where in a step a comparison first changes, found on the solver's own interpolant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

PIECES = 4  # of a step; in each, a comparison may turn round once
SECTIONS, ZOOMS = 64, 10  # together they narrow a piece to the last digit

Sample = Callable[[np.ndarray], tuple[np.ndarray, ...]]
"""From times to the variables, each comparison's left side minus its right, and the slopes of those."""


class Crossing(NamedTuple):
    t: float
    y: np.ndarray
    truths: np.ndarray


def first_crossing(
    sample: Sample, start: float, end: float, truths: np.ndarray, pieces: int
) -> Crossing | None:
    """The first point after `start` at which a comparison differs from `truths`, even if it changes back."""
    times = np.linspace(start, end, pieces + 1)
    _, gaps, slopes = sample(times)
    differs = (gaps[:, 1:] <= 0) != truths[:, None]
    closing = np.where(truths[:, None], slopes, -slopes)
    reach = (closing[:, :-1] - closing[:, 1:]) * (end - start) / pieces
    nearest = np.minimum(np.abs(gaps[:, :-1]), np.abs(gaps[:, 1:]))
    turns = (closing[:, :-1] > 0) & ~(closing[:, 1:] > 0) & (nearest <= reach) & ~differs
    for piece in np.flatnonzero((differs | turns).any(axis=0)):
        low, high = times[piece : piece + 2]
        suspects = np.flatnonzero((differs | turns)[:, piece]).tolist()
        found = [_narrowed(sample, low, high, truths, k, turns[k, piece]) for k in suspects]
        if first := min(filter(None, found), key=lambda crossing: crossing.t, default=None):
            return first
    return None


def _narrowed(
    sample: Sample, low: float, high: float, truths: np.ndarray, k: int, turns: bool
) -> Crossing | None:
    found = None
    for _ in range(ZOOMS):
        times = np.linspace(low, high, SECTIONS + 1)
        y, gaps, slopes = sample(times)
        differs = (gaps[k] <= 0) != truths[k]
        is_past = differs | (turns & ~(slopes[k] * (1 if truths[k] else -1) > 0))
        is_past[0], is_past[-1] = False, True
        j = int(is_past.argmax())
        low, high = times[j - 1 : j + 1]
        if differs[j]:
            found = Crossing(float(high), y[:, j], gaps[:, j] <= 0)
        if high <= np.nextafter(low, np.inf):
            break
    return found
