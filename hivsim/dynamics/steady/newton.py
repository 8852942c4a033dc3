"""Newton's method for equilibria, from many starts at once. Coordinates are on the first axis, starts on the last.

Conservation laws border the Jacobian, and a slight shift of its diagonal keeps the step finite on a continuum.
`log_newton.py` has the form in logarithms, for fields whose gains and losses are known apart.
"""

from typing import Protocol

import numpy as np

from hivsim.dynamics.steady import batched_algebra

ITERATIONS = 40
MATRIX_ENTRIES = 2_000_000  # starts times coordinates squared, at one time
SHIFT = 1e-12  # of a state's rate of turnover
LEAST_SHARE = 0.05  # a state that would turn negative keeps this share of its size
VANISHED = 1e-13  # a shrinking state below this share of the largest is empty
LARGEST_FACTOR = 10.0  # the factor by which one step may change the total that is kept from zero
RETURNED = 1e-3  # of the last step: an iterate this near an earlier one has closed a cycle
ROUNDING = 1e-14


class Equations(Protocol):
    """Rates that are zero at rest. A state may have many coordinates, as a density on a mesh has.

    `state_of` gives each coordinate's state. `infected`, `signed` and the columns of `laws` are by state.
    A rate below `tolerance` times its terms is zero, and so is a state below `floor` times the largest.
    """

    state_of: np.ndarray
    infected: np.ndarray
    signed: np.ndarray
    laws: np.ndarray
    totals: np.ndarray
    tolerance: float
    floor: float

    @property
    def scale(self) -> float:
        """The size of the initial population."""

    def sums(self, x: np.ndarray) -> np.ndarray:
        """Each state's total, along the first axis."""

    def spread(self, sums: np.ndarray) -> np.ndarray:
        """Points with these totals."""

    def rates(self, x: np.ndarray) -> np.ndarray: ...

    def jacobian(self, x: np.ndarray) -> np.ndarray: ...

    def is_at_rest(self, x: np.ndarray) -> np.ndarray: ...

    def is_singular(self, x: np.ndarray, free: np.ndarray) -> bool:
        """Whether one equilibrium has a neutral direction among the `free` states."""


def newton(
    equations: Equations, starts: np.ndarray, free: np.ndarray, present: np.ndarray | None = None
) -> np.ndarray:
    """Where each start ends, which need not be at rest. Only the `free` states move, and none turns negative.

    The rates are divided by the total of the states in `present`, which steers away from points without them.
    """
    count = max(MATRIX_ENTRIES // len(starts) ** 2, 1)
    blocks = (starts[:, k : k + count].copy() for k in range(0, starts.shape[1], count))
    return np.hstack([starts[:, :0], *(_iterate(equations, x, free, present) for x in blocks)])


def implicit_euler(equations: Equations, x: np.ndarray, free: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Steps of these lengths from one point. Growing ones follow the model towards a stable state."""
    points = x[:, None]
    for length in lengths:
        step, goes_on = _step(equations, points, free, 1 / length)
        if not goes_on.all():
            break
        points = _stepped(equations, points, step)
    return points[:, 0]


def _iterate(equations: Equations, x: np.ndarray, free: np.ndarray, present: np.ndarray | None) -> np.ndarray:
    active, visited = np.arange(x.shape[1]), np.empty((len(x), 0, x.shape[1]))
    for _ in range(ITERATIONS):
        now = x[:, active]
        step, goes_on = _step(equations, now, free)
        goes_on &= ~_is_cycling(equations, visited, now) & (np.abs(step) > ROUNDING * np.abs(now)).any(axis=0)
        if present is not None:
            size, change = (equations.sums(v)[present].sum(axis=0) for v in (now, step))
            goes_on &= np.abs(np.log10(size / equations.scale)) < 12
            ratio = np.clip((size + 2 * change) / (size + change), 1 / LARGEST_FACTOR, LARGEST_FACTOR)
            step = step * np.where(np.abs(change) > 1e-6 * size, (ratio - 1) * size / change, 1.0)
        if not goes_on.any():
            break
        active, visited = active[goes_on], np.concatenate([now[:, None], visited], axis=1)[..., goes_on]
        x[:, active] = _stepped(equations, now[:, goes_on], step[:, goes_on])
    return x


def _is_cycling(equations: Equations, visited: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Whether `x` is back at an earlier point, though far from the last; `visited` has the last first."""
    sizes = equations.sums(np.abs(x))[:, None]
    gaps = (equations.sums(np.abs(visited - x[:, None])) / np.where(sizes > 0, sizes, 1.0)).max(axis=0)
    return gaps[1:].min(axis=0, initial=np.inf) < RETURNED * gaps[:1].min(axis=0, initial=1.0)


def _step(
    equations: Equations, x: np.ndarray, free: np.ndarray, shift: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The step, and where it is to be taken: neither at rest, nor where it is undefined."""
    sums, state_of, laws = equations.sums, equations.state_of, equations.laws
    rates = np.where(free[state_of, None], equations.rates(x), 0.0)
    matrices = np.ascontiguousarray(np.moveaxis(equations.jacobian(x), -1, 0))
    matrices[~np.isfinite(matrices)] = 0.0
    sizes, residuals, magnitudes = sums(np.abs(x)), sums(np.abs(rates)), np.abs(matrices)
    turnover = sums((magnitudes @ np.abs(x.T)[:, :, None])[:, :, 0].T)
    offsets = laws @ sums(x) - equations.totals[:, None]
    at_rest = (residuals <= equations.tolerance * turnover).all(axis=0)
    at_rest &= (np.abs(offsets) <= 10 * equations.tolerance * (np.abs(laws) @ sizes)).all(axis=0)
    if at_rest.all():
        return np.zeros_like(x), ~at_rest

    # A state at zero that nothing feeds stays there, exactly, unless a total is not met without it.
    is_needed = (laws != 0).T @ ((np.abs(laws) @ sizes == 0) & (offsets != 0))
    moving = (free[:, None] & ((sizes > 0) | (residuals != 0) | is_needed))[state_of].T
    typical, diagonal = np.where(sizes > 0, sizes, equations.scale), np.arange(len(x))
    matrices[~moving] = matrices.mT[~moving] = 0.0
    shifts = np.where(moving, shift + SHIFT * (turnover / typical)[state_of].T, 1.0)
    matrices[:, diagonal, diagonal] -= shifts
    # Rows of equal weight let the pivots suit states of any size.
    scales = (typical[state_of].T * moving)[:, :, None]
    weights = (magnitudes @ scales) * moving[:, :, None] + shifts[:, :, None] * scales
    matrices /= (weights := np.where(weights > 0, weights, 1.0))
    right = -(rates.T * moving)[:, :, None] / weights
    if len(laws):
        border = laws[:, state_of] * moving[:, None]
        weights = np.where(border.any(axis=2, keepdims=True), np.abs(border) @ scales, 1.0)
        corner = np.tile(-SHIFT * np.eye(len(laws)), (x.shape[1], 1, 1))  # for laws that have become alike
        matrices = np.block([[matrices, border.mT], [border / weights, corner]])
        right = np.hstack([right, -offsets.T[:, :, None] / weights])
    step = batched_algebra.solve(*(np.moveaxis(side, 0, -1) for side in (matrices, right)))[: len(x), 0]
    return step * moving.T, ~at_rest & np.isfinite(step).all(axis=0)


def _stepped(equations: Equations, x: np.ndarray, step: np.ndarray) -> np.ndarray:
    old, new = equations.sums(x), equations.sums(x + step)
    shrinking = ~equations.signed[:, None] & (new < LEAST_SHARE * old)
    lands_on_zero = (new >= -LEAST_SHARE * old) & (new < VANISHED * old)
    empty = shrinking & (lands_on_zero | (old < VANISHED * np.abs(old).max(axis=0)))
    moved = np.where((shrinking & (new < 0))[equations.state_of], LEAST_SHARE * x, x + step)
    return np.where(empty[equations.state_of], 0.0, moved)
