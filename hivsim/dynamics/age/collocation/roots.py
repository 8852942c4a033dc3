"""Characteristic roots: the eigenvalues of the collocated model that stay put when the mesh is refined.

For a population that is linear without infection, the rightmost is its Lotka growth rate.
Breda, Diekmann, Gyllenberg, Scarabel and Vermiglio (2016), SIAM J. Appl. Dyn. Syst. 15, 1-23.
"""

import math

import numpy as np

from hivsim.dynamics.age.collocation.discretisation import Discretisation, echelon
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.steady.stability import reduced_jacobian

ZERO = 1e-8  # over the maximum age: a root this small is a neutral direction
PIVOT = 0.7319  # over the maximum age; any number that is no root would do
ROUNDS = 50  # in the search for a growth rate: a linear model needs two, one with ratios of states more
SAME_RATE = 1e-9  # over the maximum age
STATIONARY = 1e-6  # over the maximum age: a slower growth is none


def spectrum_near_zero(matrix: np.ndarray, end: float) -> np.ndarray:
    """The eigenvalues, rightmost first. Inverting first keeps the huge ones from blurring the rest."""
    if not np.isfinite(matrix).all():
        return np.array([math.nan], complex)
    pivot = PIVOT / end
    inverses = np.linalg.eigvals(np.linalg.inv(matrix - pivot * np.eye(len(matrix)))).astype(complex)
    roots = pivot + 1 / inverses[np.abs(inverses) > 1e-9 * end]
    return roots[np.lexsort((-roots.imag, -roots.real))]


def eigenvalues_of(
    meshes: Discretisation, level: Collocation, x: np.ndarray, free: np.ndarray | None = None
) -> np.ndarray:
    """All eigenvalues of the `free` parts, spurious ones too, but for those of the conservation laws."""
    matrix, laws = level.jacobian(x, returning=False), meshes.laws[:, level.part_of]
    if free is not None and not free.all():
        moving = free[level.part_of]
        matrix, laws = matrix[np.ix_(moving, moving)], echelon(meshes.laws * free)[:, level.part_of[moving]]
    return spectrum_near_zero(reduced_jacobian(matrix, laws), level.end)


def movements(fine: np.ndarray, coarse: np.ndarray, end: float) -> np.ndarray:
    """How far each eigenvalue is from the nearest on the coarser mesh, relative to its size."""
    gaps = np.abs(fine[:, None] - coarse).min(axis=1, initial=math.inf)
    return gaps / np.maximum(np.abs(fine), 1 / end)


def genuine(fine: np.ndarray, coarse: np.ndarray, end: float, tolerance: float) -> np.ndarray:
    """The eigenvalues that have converged. One that grows is never dropped: the method itself only damps."""
    return fine[(movements(fine, coarse, end) <= tolerance) | ~(fine.real <= 0)]


def has_zero(eigenvalues: np.ndarray, end: float) -> bool:
    return bool((np.abs(eigenvalues) < ZERO / end).any())


def stable_growth(level: Collocation, x: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The rate at which the uninfected grow in the end, and their distribution then, with the total of `x`."""
    healthy, total = ~level.infected, x[~level.infected].sum() or 1.0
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
        if abs(rate - earlier) < SAME_RATE / level.end:
            return rate, x
    return None


def growth_on_first_mesh(meshes: Discretisation) -> tuple[float, np.ndarray] | None:
    """`stable_growth` from the initial state, for a model that is homogeneous without infection."""
    healthy = ~meshes.infected
    if not healthy.any() or len(meshes.laws) or not meshes.is_homogeneous(healthy):
        return None
    return stable_growth(meshes.first, meshes.starting_point + 1e-12 * meshes.spread(meshes.scale * healthy))
