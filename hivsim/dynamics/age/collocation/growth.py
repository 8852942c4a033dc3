"""A population that is linear without infection: its Lotka growth rate and stable age distribution."""

from __future__ import annotations

import numpy as np

from hivsim.dynamics.age.collocation.collocation import Collocation
from hivsim.dynamics.age.collocation.discretisation import Discretisation
from hivsim.dynamics.age.collocation.roots import PIVOT, spectrum_near_zero

ROUNDS = 50  # a linear model needs two; one with ratios of states needs more
SETTLED = 1e-9  # over the maximum age
STATIONARY = 1e-6  # over the maximum age: a slower growth is none


def stable_growth(
    meshes: Discretisation, level: Collocation, x: np.ndarray
) -> tuple[float, np.ndarray] | None:
    """The rate at which the uninfected grow in the end, and their distribution then, with the total of `x`."""
    healthy, total = ~level.infected, x[~level.infected].sum() or meshes.scale
    x, rate = np.where(healthy, np.abs(x), 0.0), np.inf
    for _ in range(ROUNDS):
        matrix = level.jacobian(x)[np.ix_(healthy, healthy)]
        leading, earlier = spectrum_near_zero(matrix, level.end)[:1], rate
        if not leading.size or not np.isfinite(leading[0]) or leading[0].imag:
            return None
        rate = float(leading[0].real)
        # Inverse iteration from the present state: of several directions that grow alike, it keeps its mixture.
        shifted = (rate + 1e-7 * PIVOT / level.end) * np.eye(len(matrix)) - matrix
        for _ in range(3):
            x[healthy] = np.linalg.solve(shifted, x[healthy])
            x *= total / x.sum()
        if abs(rate - earlier) < SETTLED / level.end:
            return rate, x
    return None


def growth_on_first_mesh(meshes: Discretisation) -> tuple[float, np.ndarray] | None:
    """`stable_growth` from the initial state, for a model that is homogeneous without infection."""
    healthy = ~meshes.infected
    if not healthy.any() or len(meshes.laws) or not meshes.is_homogeneous(healthy):
        return None
    first = meshes.level(0)
    return stable_growth(
        meshes,
        first,
        meshes.starting_point + 1e-12 * meshes.spread(meshes.scale * healthy) * ~first.infected,
    )
