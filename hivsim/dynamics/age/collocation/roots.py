"""Characteristic roots: the eigenvalues of the collocated model that stay put when the mesh is refined.

Breda, Diekmann, Gyllenberg, Scarabel and Vermiglio (2016), SIAM J. Appl. Dyn. Syst. 15, 1-23.
"""

from __future__ import annotations

import math

import numpy as np

from hivsim.dynamics.age.collocation.collocation import Collocation
from hivsim.dynamics.age.collocation.discretisation import Discretisation
from hivsim.dynamics.steady.stability import reduced_jacobian

ZERO = 1e-8  # over the maximum age: a root this small is a neutral direction
PIVOT = 0.7319  # over the maximum age; any number that is no root would do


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
    moving = np.ones(level.size, bool) if free is None else free[level.part_of]
    laws = meshes.laws[:, level.part_of][:, moving]
    return spectrum_near_zero(
        reduced_jacobian(level.jacobian(x, returning=False)[np.ix_(moving, moving)], echelon(laws)), level.end
    )


def echelon(laws: np.ndarray) -> np.ndarray:
    """Laws in reduced echelon form, without those that have become empty or repeat another."""
    rows = np.zeros((0, laws.shape[1]))
    for law in laws:
        law = law - law[(rows != 0).argmax(axis=1)] @ rows
        law = np.where(np.abs(law) > 1e-9, law, 0.0)
        if law.any():
            pivot = (law != 0).argmax()
            rows = np.vstack([rows - np.outer(rows[:, pivot], law / law[pivot]), law / law[pivot]])
    return rows


def movements(fine: np.ndarray, coarse: np.ndarray, end: float) -> np.ndarray:
    """How far each eigenvalue is from the nearest on the coarser mesh, relative to its size."""
    gaps = np.abs(fine[:, None] - coarse).min(axis=1, initial=math.inf)
    return gaps / np.maximum(np.abs(fine), 1 / end)


def genuine(fine: np.ndarray, coarse: np.ndarray, end: float, tolerance: float) -> np.ndarray:
    """The eigenvalues that have settled. One that grows is never dropped: the method itself only damps."""
    return fine[(movements(fine, coarse, end) <= tolerance) | ~(fine.real <= 0)]


def has_zero(eigenvalues: np.ndarray, end: float) -> bool:
    return bool((np.abs(eigenvalues) < ZERO / end).any())
