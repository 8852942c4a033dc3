"""Roots of a system, before they are classified."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Root:
    """An equilibrium; with `continuum`, one point that stands for a whole family."""

    x: np.ndarray
    continuum: bool = False


def distinct(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Marks the first of each set of rows that agree, entry by entry, to a relative tolerance."""
    repeated = np.zeros(len(points), bool)
    for k, x in enumerate(points):
        if not repeated[k]:
            repeated[k + 1 :] |= (np.abs(points[k + 1 :] - x) <= tolerance * np.abs(x)).all(axis=1)
    return ~repeated
