"""The last cell under a death rate c/(max - a), which has no finite mean there.

Survival ends like (max - a)^c. For c below 1 that would lower the order of the method to 1 + c, so the rate's line
in the last cell is chosen to cancel that error: in the number of people, and in the time that they live.
"""

from __future__ import annotations

import functools

import numpy as np

from hivsim.compiler.profiles import gauss

GAUSS_LINE = (3.0, 6.0)  # the mean and rise of 1/(1 - x) on [0, 1] by two Gauss nodes
WEAK_FACTORS = (0.4, -0.8)  # the solution as c tends to 0; the one that is followed from there is the mildest
WEAKEST, STRONGEST = 1e-4, 0.9  # outside these, the error is lost in the others
FAR_CELLS = 200  # from the pole; the error that does not belong to it is extrapolated away


@functools.lru_cache(maxsize=64)
def last_line(strength: float) -> tuple[float, float]:
    """Factors on the mean and the rise that two Gauss nodes give the last cell."""
    if not WEAKEST < strength < STRONGEST:
        return 1.0, 1.0
    from scipy.optimize import root

    def error(factors: np.ndarray) -> np.ndarray:
        near, far = (
            _errors(strength, cells, *(factors * GAUSS_LINE)) for cells in (FAR_CELLS, 2 * FAR_CELLS)
        )
        return (far - 2 ** (strength - 1) * near) / strength

    mean, rise = root(error, WEAK_FACTORS, options={"eps": 1e-8}).x
    return float(mean), float(rise)


def _errors(c: float, cells: int, last_mean: float, last_rise: float) -> np.ndarray:
    """Of a cohort that starts `cells` unit cells before the last: in its sizes at whole steps, and in its lifetime."""
    left = np.arange(cells, 0, -1.0)
    means = np.append(np.log1p(1 / left), last_mean)
    rises = np.append(12 * ((left + 0.5) * means[:-1] - 1), last_rise)
    nodes, weights = gauss(12)
    s = np.append(nodes, 1.0)[:, None]
    hazards = means[:-1] * (s - s**2 / 2) + means[1:] * s**2 / 2 - np.diff(rises) * (s**2 / 4 - s**3 / 6)
    start = ((cells + 1) ** (1 + c) - cells ** (1 + c)) / (1 + c)
    sizes = start * np.exp(-c * np.append(0.0, hazards[-1].cumsum()))
    leaving = weights @ ((1 - nodes) * np.exp(-c * (last_mean * nodes + last_rise * nodes**2 / 4)))
    lifetime = sizes[:-1] @ (weights @ np.exp(-c * hazards[:-1])) + sizes[-1] * leaving
    exact_lifetime = ((cells + 1) ** (2 + c) - cells ** (2 + c)) / ((1 + c) * (2 + c))
    return np.array([sizes.sum() - (cells + 1) ** (1 + c) / (1 + c), lifetime - exact_lifetime])
