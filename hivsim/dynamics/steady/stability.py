"""Local stability: eigenvalues, the characteristic polynomial and the Routh-Hurwitz conditions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat

from hivsim.algebra.conservation_laws import Law, pivots_of

MARGINAL = 1e-12  # a real part below this share of the fastest rate is lost in rounding
MAX_HURWITZ_ORDER = 20  # beyond it the determinants leave the range of floats, and nobody reads them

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
    """The Jacobian within a level set of laws in reduced echelon form; for arrays of floats or of expressions."""
    if not len(laws):
        return jacobian
    pivots = pivots_of(list(laws))
    free = [k for k in range(len(jacobian)) if k not in pivots]
    return jacobian[np.ix_(free, free)] - jacobian[np.ix_(free, pivots)] @ np.array(laws)[:, free]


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


def hurwitz_matrix(coefficients: Sequence[Any], order: int) -> list[list[Any]]:
    """The leading block of the Hurwitz matrix of x^n + a1 x^(n-1) + ... + an."""
    a = dict(enumerate([1, *coefficients]))
    return [[a.get(2 * j - i + 1, 0) for j in range(order)] for i in range(order)]


def linearise(names: Sequence[str], jacobian: np.ndarray, laws: np.ndarray) -> Linearisation:
    """The polynomial and its determinants are exact for the Jacobian's floats, so no cancellation spoils a sign."""
    matrix, pivots = reduced_jacobian(jacobian, laws), pivots_of(list(laws))
    kept = tuple(name for k, name in enumerate(names) if k not in pivots)
    if not 0 < len(kept) <= MAX_HURWITZ_ORDER or not np.isfinite(matrix).all():
        return Linearisation(kept, matrix, (), ())
    entries = [[fmpq(*entry.as_integer_ratio()) for entry in row] for row in matrix.tolist()]
    a = fmpq_mat(entries).charpoly().coeffs()[-2::-1]
    minors = [fmpq_mat(hurwitz_matrix(a, order)).det() for order in range(1, len(a) + 1)]
    return Linearisation(kept, matrix, tuple(map(_to_float, a)), tuple(map(_to_float, minors)))


def characteristic_coefficients(matrix: sp.Matrix) -> list[sp.Expr]:
    """a1 to an of det(x I - matrix), in the entries as they stand. The cost grows fast: use `bounded`."""
    entries = {entry: sp.Dummy() for entry in matrix if entry != 0}
    plain = matrix.applyfunc(lambda entry: entries.get(entry, entry))
    back = {dummy: entry for entry, dummy in entries.items()}
    return [c.xreplace(back) for c in plain.charpoly(sp.Dummy()).all_coeffs()[1:]]


def _to_float(number: fmpq) -> float:
    try:
        return int(number.p) / int(number.q)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
