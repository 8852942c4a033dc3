"""The coordinates in which branches are followed.

Each state, and last the parameter, is z = asinh(u / floor): logarithmic above its floor and linear below.
A step of fixed length is then a fixed relative change, whatever the units, and zero is still within reach.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.continuation.diagram import Span

STATE_FLOOR = 1e-6  # of a state's usual size: a fold this close to a branch point is still seen
PARAMETER_FLOOR = 1e-3  # of the smallest value known to matter
INSET = 1e-5  # of the range: at its very ends a model is often degenerate, as at a rate of 0


@dataclass(frozen=True, eq=False)
class Axis:
    """The parameter's coordinate."""

    span: Span
    floor: float

    @classmethod
    def of(cls, span: Span, landmarks: Iterable[float] = ()) -> Axis:
        """`landmarks` are values at which something happens; they set the scale of a range that starts at 0."""
        if span.low < 0 < span.high:
            return cls(span, span.high - span.low)
        sizes = [abs(value) for value in (span.low, span.high, *landmarks) if value]
        return cls(span, PARAMETER_FLOOR * min(sizes))

    @functools.cached_property
    def ends(self) -> np.ndarray:
        return np.arcsinh(np.array([self.span.low, self.span.high]) / self.floor)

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


@dataclass(frozen=True, eq=False)
class Chart:
    """`owners` numbers the state of each coordinate, since a density has many; `sizes` are their usual sizes."""

    axis: Axis
    owners: np.ndarray
    signed: np.ndarray
    sizes: np.ndarray
    largest: np.ndarray
    floors: np.ndarray

    @classmethod
    def of(cls, axis: Axis, owners: np.ndarray, signed: np.ndarray, points: Sequence[np.ndarray]) -> Chart:
        """The chart that suits some equilibria."""
        magnitudes = np.abs(np.array(points))
        ranges = np.zeros((3, len(owners)))
        for owner in np.unique(owners):
            seen = magnitudes[:, owners == owner].max(axis=1)
            if seen.any():
                ranges[:, owners == owner] = np.quantile(seen[seen > 0], [[0], [0.5], [1]], method="lower")
        unseen = ranges[1] == 0
        ranges[:, unseen] = 1.0 if unseen.all() else ranges[1, ~unseen].min()
        least, sizes, largest = ranges
        floors = np.where(signed, sizes, np.minimum(STATE_FLOOR * sizes, least / 10))
        return cls(axis, owners, signed, sizes, largest, np.append(floors, axis.floor))

    def z(self, x: np.ndarray, p: float) -> np.ndarray:
        return np.arcsinh(np.append(x, p) / self.floors)

    def point(self, z: np.ndarray) -> tuple[np.ndarray, float]:
        """The state and the parameter; the ends of the range come back exactly."""
        u, (low, high) = self.floors * np.sinh(z), self.axis.ends
        return u[:-1], self.axis.span.low if z[-1] == low else self.axis.span.high if z[
            -1
        ] == high else float(u[-1])

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """du/dz."""
        return self.floors * np.cosh(z)

    def levels(self, z: np.ndarray) -> np.ndarray:
        """Each state over its floor; infinite where it may be negative."""
        return np.where(self.signed, np.inf, np.sinh(z[:-1]))

    def whole_states(self, marked: np.ndarray) -> np.ndarray:
        """All coordinates of the states that have a marked one."""
        return np.bincount(self.owners, marked)[self.owners] > 0
