"""A model across the range of its parameter, in the coordinates in which branches are followed.

Each state, and last the parameter, is z = asinh(u / floor): logarithmic above its floor and linear below.
A step of fixed length is then a fixed relative change, whatever the units, and zero is still within reach.
"""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from hivsim.analyses.continuation.diagram import Span
from hivsim.dynamics.steady.field import Field
from hivsim.errors import HivsimError

STATE_FLOOR = 1e-6  # of a state's usual size: a fold this close to a branch point is still seen
PARAMETER_FLOOR = 1e-3  # of the smallest value known to matter
DIFFERENCE = 1e-7  # for the slope in the parameter, which steers Newton's method but does not move its root
INSET = 1e-5  # of the range: at its very ends a model is often degenerate, as at a rate of 0


class Axis:
    """The parameter's coordinate. The values where something happens, `known`, scale a range that starts at 0."""

    def __init__(self, span: Span, known: Iterable[float]) -> None:
        least = min(abs(value) for value in (span.low, span.high, *known) if value)
        self.span = span
        self.floor = span.high - span.low if span.low < 0 < span.high else PARAMETER_FLOOR * least
        self.ends = np.arcsinh(np.array([span.low, span.high]) / self.floor)

    def inward(self, z: float) -> float:
        """The sign of a step towards the middle of the range."""
        return 1.0 if z < self.ends.mean() else -1.0

    def is_at_end(self, z: float) -> bool:
        """Whether a point is nearer to an end than any seed."""
        return bool(np.abs(z - self.ends).min() < 0.5 * INSET * np.ptp(self.ends))

    def spread(self, shares: np.ndarray) -> np.ndarray:
        """Values at these shares of the range: every other one on a linear scale, the rest on this one."""
        low, high = self.ends
        values = self.floor * np.sinh(low + shares * (high - low))
        if not self.span.log:
            values[1:-1:2] = self.span.low + shares[1:-1:2] * (self.span.high - self.span.low)
        return np.sort(np.clip(values, self.span.low, self.span.high))


class Family:
    """The fields along an axis, scaled to suit some equilibria. `sizes` are the usual sizes of the coordinates."""

    def __init__(self, field: Field, axis: Axis, points: Sequence[np.ndarray]) -> None:
        self.field, self.axis, self.signed = field, axis, field.signed
        self.at = functools.lru_cache(8)(lambda p: field.at({axis.span.parameter: p}))
        self._owners = owners = field.state_of
        magnitudes, ranges = np.abs(np.array(points)), np.zeros((3, len(owners)))
        for owner in np.unique(owners):
            seen = magnitudes[:, owners == owner].max(axis=1)
            if seen.any():
                ranges[:, owners == owner] = np.quantile(seen[seen > 0], [[0], [0.5], [1]], method="lower")
        unseen = ranges[1] == 0
        ranges[:, unseen] = 1.0 if unseen.all() else ranges[1, ~unseen].min()
        least, self.sizes, self.largest = ranges
        floors = np.where(self.signed, self.sizes, np.minimum(STATE_FLOOR * self.sizes, least / 10))
        self.floors = np.append(floors, axis.floor)

    def z(self, x: np.ndarray, p: float) -> np.ndarray:
        return np.arcsinh(np.append(x, p) / self.floors)

    def point(self, z: np.ndarray) -> tuple[np.ndarray, float]:
        """The state and the parameter; the ends of the range come back exactly."""
        u, span, (low, high) = self.floors * np.sinh(z), self.axis.span, self.axis.ends
        return u[:-1], span.low if z[-1] == low else span.high if z[-1] == high else float(u[-1])

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """du/dz."""
        return self.floors * np.cosh(z)

    def levels(self, z: np.ndarray) -> np.ndarray:
        """Each state over its floor; infinite where it may be negative."""
        return np.where(self.signed, np.inf, np.sinh(z[:-1]))

    def whole_states(self, marked: np.ndarray) -> np.ndarray:
        """All coordinates of the states that have a marked one."""
        return np.bincount(self._owners, marked)[self._owners] > 0

    def residual(self, x: np.ndarray, p: float) -> np.ndarray:
        """The rates, then the offsets from the conserved totals; NaN where the model is undefined."""
        try:
            field = self.at(p)
            if field.laws.shape == self.field.laws.shape:
                return np.concatenate([field.rates(x), field.laws @ x - field.totals])
        except (ArithmeticError, HivsimError):
            pass
        return np.full(len(x) + len(self.field.laws), np.nan)

    def linearised(self, z: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The residual and its slopes in the `free` coordinates, each row scaled to a largest slope of 1."""
        (x, p), slopes = self.point(z), self.slopes(z)
        if not np.isfinite(slopes).all() or not np.isfinite(residual := self.residual(x, p)).all():
            return None
        field = self.at(p)
        matrix = np.empty((len(residual), len(z)))
        matrix[: len(x), :-1], matrix[len(x) :, :-1] = field.jacobian(x), field.laws
        exact = field.parameter_slopes(self.axis.span.parameter, x)
        if exact is None or len(field.laws):
            near = p + self.axis.inward(z[-1]) * DIFFERENCE * float(slopes[-1])
            matrix[:, -1] = (self.residual(x, near) - residual) / (near - p)
        if exact is not None:
            matrix[: len(x), -1] = exact
        matrix = (matrix * slopes)[:, free]
        weights = np.abs(matrix).max(axis=1)
        weights[weights == 0] = 1.0
        return (residual / weights, matrix / weights[:, None]) if np.isfinite(weights).all() else None
