"""Matrix algebra without division, so that one code serves exact ratios, balls and arrays of samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

Rows = Sequence[Sequence[Any]]


def rows_of(entries: Sequence[Any], size: int) -> list[list[Any]]:
    return [list(entries[k * size : (k + 1) * size]) for k in range(size)]


def stacked(entries: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """One matrix for each sample, and which of them are finite; the others are made zero."""
    matrices = np.moveaxis(entries[: size * size].reshape(size, size, -1), -1, 0)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    return np.where(finite[:, None, None], matrices, 0.0), finite


def blocks(rows: Rows, is_zero: Any = lambda entry: entry == 0) -> list[list[list[Any]]]:
    """The diagonal blocks of the block-triangular form; together they have the matrix's eigenvalues."""
    links = np.array([[not is_zero(entry) for entry in row] for row in rows])
    count, labels = connected_components(links, connection="strong")
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return [[[rows[i][j] for j in group] for i in group] for group in groups]


def multiplied(p: Sequence[Any], q: Sequence[Any]) -> list[Any]:
    """The product of two polynomials, each by falling powers."""
    return [
        sum(p[i] * q[k - i] for i in range(max(0, k - len(q) + 1), min(k + 1, len(p))))
        for k in range(len(p) + len(q) - 1)
    ]


def divided(p: Sequence[Any], monic: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Quotient and remainder."""
    rest, length = list(p), len(p) - len(monic) + 1
    for k in range(length):
        for j in range(1, len(monic)):
            rest[k + j] = rest[k + j] - rest[k] * monic[j]
    return rest[:length], rest[length:]


def characteristic(rows: Rows) -> list[Any]:
    """det(xI - A) by falling powers, by the method of Berkowitz (Inf. Process. Lett. 18, 1984)."""
    polynomial = [rows[0][0] * 0 + 1]
    for n, row in enumerate(rows):
        toeplitz, column = [polynomial[0], -row[n]], [rows[i][n] for i in range(n)]
        for power in range(n):
            toeplitz.append(-sum(row[j] * column[j] for j in range(n)))
            if power < n - 1:
                column = [sum(rows[i][j] * column[j] for j in range(n)) for i in range(n)]
        polynomial = [
            sum(toeplitz[k - i] * polynomial[i] for i in range(min(k, n) + 1)) for k in range(n + 2)
        ]
    return polynomial


def determinant(rows: Rows) -> Any:
    return characteristic(rows)[-1] * (-1) ** len(rows)


def hurwitz_minor(polynomial: Sequence[Any], order: int) -> Any:
    """The leading minor of the Hurwitz matrix, expanded along its rows with each smaller minor found once."""
    a = dict(enumerate(polynomial))
    minors: dict[tuple[int, ...], Any] = {(): polynomial[0] * 0 + 1}
    for row in range(order):
        larger: dict[Any, Any] = {}
        for columns, minor in minors.items():
            for column in range(order):
                if column not in columns and (k := 2 * column - row + 1) in a:
                    term = minor * a[k] * (-1) ** sum(other > column for other in columns)
                    key = tuple(sorted((*columns, column)))
                    larger[key] = larger[key] + term if key in larger else term
        minors = larger
    return minors[tuple(range(order))]


def inverse(matrix: sp.Matrix) -> sp.Matrix:
    """Without simplification, which can take SymPy minutes. Pivots are chosen at an arbitrary point."""
    size = matrix.rows
    point = {
        s: sp.Rational(1009 + 97 * k * k, 1301 + k) for k, s in enumerate(sp.ordered(matrix.free_symbols))
    }
    rows = matrix.row_join(sp.eye(size)).tolist()
    for k in range(size):
        pivots = [i for i in range(k, size) if abs(rows[i][k].xreplace(point).evalf(30, chop=True)) > 0]
        if not pivots:
            raise ZeroDivisionError
        rows[k], rows[pivots[0]] = rows[pivots[0]], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i in (i for i in range(size) if i != k):
            rows[i] = [a - rows[i][k] * b for a, b in zip(rows[i], rows[k], strict=True)]
    return sp.Matrix([row[size:] for row in rows])
