"""Linear algebra on many small matrices, which lie along the last axis."""

import contextlib

import numpy as np

LARGEST_ELIMINATED = 7  # up to this size, array arithmetic beats a call of LAPACK for each matrix


def solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solutions for right-hand sides of the shape (size, columns, points); not finite where singular."""
    size = len(matrices)
    if size > LARGEST_ELIMINATED:
        stack, columns = np.moveaxis(matrices, -1, 0), np.moveaxis(right, -1, 0)
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.moveaxis(np.linalg.solve(stack, columns), 0, -1)
        is_regular = np.abs(np.linalg.slogdet(stack).sign) == 1
        stack = np.where(is_regular[:, None, None], stack, np.eye(size))
        return np.where(is_regular, np.moveaxis(np.linalg.solve(stack, columns), 0, -1), np.nan)
    rows, _ = _triangular(np.concatenate([matrices, right], axis=1))
    x = rows[:, size:]
    for k in reversed(range(size)):
        x[k] /= rows[k, k]
        x[:k] -= rows[:k, k, None] * x[k]
    return x


def determinant_sign(matrices: np.ndarray) -> np.ndarray:
    """1, -1, or 0 for a matrix that is singular or not finite."""
    if len(matrices) > LARGEST_ELIMINATED:
        sign = np.linalg.slogdet(np.moveaxis(matrices, -1, 0)).sign
    else:
        rows, sign = _triangular(matrices.copy())
        sign = sign * np.sign(np.diagonal(rows)).prod(axis=1)
    return np.nan_to_num(sign).astype(int)


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Of each matrix, on the first axis; NaN where an entry is not finite."""
    if len(matrices) == 1:
        return matrices[0]
    is_finite = np.isfinite(matrices).all(axis=(0, 1))
    return np.where(
        is_finite, np.linalg.eigvals(np.moveaxis(np.where(is_finite, matrices, 0.0), -1, 0)).T, np.nan
    )


def _triangular(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian elimination in place, with partial pivoting; also the sign of the permutation."""
    sign = np.ones(rows.shape[-1])
    for k in range(len(rows) - 1):
        for other in rows[k + 1 :, k:]:
            pivot = rows[k, k:]
            if (swap := np.abs(other[0]) > np.abs(pivot[0])).any():
                pivot[:], other[:] = np.where(swap, other, pivot), np.where(swap, pivot, other)
                sign[swap] *= -1
        rows[k + 1 :, k + 1 :] -= (rows[k + 1 :, k] / rows[k, k])[:, None] * rows[k, k + 1 :]
    return rows, sign
