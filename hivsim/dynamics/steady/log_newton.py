"""Newton's method on log(gains) = log(losses), in the logarithms of the states that are present.

That equation is nearly linear at every scale and has no root on the edge of its face, so unstable and tiny
endemic states are found as readily as stable ones. Each point, on the last axis, may have its own parameters.
"""

from typing import NamedTuple

import numpy as np

from hivsim.dynamics.steady import batched_algebra
from hivsim.dynamics.steady.system import System

ITERATIONS = 80
STALL_ITERATIONS = 12  # iterations in which a start must gain a tenth, or be dropped
LARGEST_STEP = 3.0
CONVERGED = 1e-7  # a step in the logarithms; the error after it is about its square
SOLVED = 1e-12  # a residual, where the matrix is too near singular for the step to tell
NEARLY_SOLVED = 1e-7
SHIFT = 1e-14  # keeps the step finite on a continuum
ILL_CONDITIONED = 1e7
DIVERGING = 300.0  # steps in the logarithms grow like this only as a state heads for zero


class Iterates(NamedTuple):
    """Where each start ends. One that `came_close` and is not `regular` is at a fold, a threshold or a continuum."""

    x: np.ndarray
    solved: np.ndarray
    regular: np.ndarray
    came_close: np.ndarray


def log_newton(
    system: System,
    laws: np.ndarray,
    totals: np.ndarray,
    parameters: np.ndarray,
    x: np.ndarray,
    face: np.ndarray,
    points: np.ndarray,
    reach: float,
    stop_early: bool = False,
) -> Iterates:
    """From these `points` among the starts `x`, until a logarithm has moved by `reach`.

    With `stop_early`, a start is dropped at the first sign that it is leaving the face.
    """
    x, present, (size, count) = np.array(x, order="C"), np.flatnonzero(face), x.shape
    chosen, rows = _independent(laws[:, face])
    weights = np.maximum([laws[chosen], -laws[chosen]], 0.0)
    offsets = np.maximum([-totals[chosen], totals[chosen]], 0.0)
    solved, regular, came_close = np.full((3, count), not present.size)
    active, moved = points if present.size else points[:0], np.zeros((present.size, points.size))
    earlier, diagonal = np.full(points.size, np.inf), np.arange(present.size)
    probe = np.sqrt(diagonal + 2.0)[:, None]  # its solution is large if the matrix is singular
    for iteration in range(1, ITERATIONS + 1):
        if not active.size:
            break
        now = x.take(active, axis=1)
        inputs = [*now, *parameters.take(active, axis=1)]
        sides = system.balance.bulk(inputs).reshape(2, size, -1)[:, present]
        slopes = system.balance_jacobian.bulk(inputs).reshape(2, size, size, -1)
        slopes = slopes if face.all() else slopes[:, present[:, None], present]
        if rows:
            sides[:, rows] = np.einsum("slk,kp->slp", weights, now) + offsets[:, :, active]
            slopes[:, rows] = weights[:, :, face, None]
        residual = np.where(sides.any(axis=0), np.log(sides[0] / sides[1]), 0.0)
        slopes /= np.where(sides.any(axis=0), sides, 1.0)[:, :, None]
        matrix = (slopes[0] - slopes[1]) * now[present]
        matrix[diagonal, diagonal] -= SHIFT
        right = np.stack(np.broadcast_arrays(-residual, probe), axis=1)
        step, response = batched_algebra.solve(matrix, right).swapaxes(0, 1)
        error, length = np.abs(residual).max(axis=0), np.abs(step).max(axis=0)
        is_regular = np.abs(response).max(axis=0) < ILL_CONDITIONED
        is_solved = (length < CONVERGED) | (~is_regular & (error < SOLVED))
        step = np.where(is_solved & ~is_regular, 0.0, step / np.maximum(length / LARGEST_STEP, 1.0))
        x[present[:, None], active] = now[present] * np.exp(step)
        moved += step
        came_close[active] |= error < NEARLY_SOLVED
        solved[active], regular[active] = is_solved, is_solved & is_regular
        is_leaving = (moved.min(axis=0) < -2 * LARGEST_STEP) & (length > DIVERGING) & stop_early
        going = ~is_solved & (np.abs(moved).max(axis=0) < reach) & ~is_leaving
        if iteration % STALL_ITERATIONS == 0:
            going, earlier = going & (error < 0.9 * earlier), error
        active, moved, earlier = active[going], moved[:, going], earlier[going]
    return Iterates(x, solved, regular, came_close)


def _independent(laws: np.ndarray) -> tuple[list[int], list[int]]:
    """As many independent laws as there are, and for each a state whose equation it makes redundant."""
    rest, chosen, columns = laws.copy(), [], []
    for k, law in enumerate(rest):
        if np.abs(law).max(initial=0.0) > 1e-12:
            chosen.append(k)
            columns.append(int(np.abs(law).argmax()))
            rest[k + 1 :] -= np.outer(rest[k + 1 :, columns[-1]] / law[columns[-1]], law)
    return chosen, columns
