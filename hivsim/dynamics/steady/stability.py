"""Local stability, from the eigenvalues of the Jacobian."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hivsim.algebra.conservation_laws import Law, pivots_of

MARGINAL = 1e-12  # a real part below this share of the fastest rate is lost in rounding

Stability = Literal["stable", "unstable", "marginal"]


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The Jacobian in the states `names`, which leave out one state for each conservation law.

    `coefficients` are a1 to an of the monic characteristic polynomial, and `hurwitz` its Hurwitz
    determinants: all are positive exactly when the equilibrium is stable. Both are empty for large models.
    """

    names: tuple[str, ...]
    jacobian: np.ndarray
    coefficients: tuple[float, ...]
    hurwitz: tuple[float, ...]


def reduced_jacobian(jacobian: Any, laws: np.ndarray | Sequence[Law]) -> Any:
    """The Jacobian within a level set of laws in reduced echelon form; of floats or expressions, or a stack."""
    if not len(laws):
        return jacobian
    pivots = pivots_of(laws)
    free = [k for k in range(jacobian.shape[-1]) if k not in pivots]
    rows = jacobian[..., free, :]
    return rows[..., free] - rows[..., pivots] @ np.array(laws)[:, free]


def spectrum(matrix: np.ndarray) -> np.ndarray:
    """The eigenvalues, rightmost first; NaN if an entry is not finite."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), math.nan, complex)
    eigenvalues = np.linalg.eigvals(matrix).astype(complex)
    return eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))]


def verdict(eigenvalues: np.ndarray, scale: float = 0.0) -> Stability:
    """`marginal` where the linearisation does not decide; `scale` is the model's fastest rate, if known."""
    if not eigenvalues.size:
        return "stable"
    leading, noise = eigenvalues.real.max(), MARGINAL * max(scale, float(np.abs(eigenvalues).max()))
    return "stable" if leading < -noise else "unstable" if leading > noise else "marginal"
