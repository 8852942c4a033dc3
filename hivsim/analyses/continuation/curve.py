"""The equations of a branch, and Newton's method on them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from hivsim.analyses.continuation.family import Family
from hivsim.dynamics.steady.stability import MARGINAL
from hivsim.model.piecewise.switches import Kink

NEWTON_STEPS = 10
CONVERGED = 1e-10  # the last step; the error after it is far smaller
STAGNATED, ROUNDING = 1e-7, 1e-13  # near a singular point, steps stay this long with so small a residual
BALANCED = 1e-8  # what is left of an equation, relative to its terms
DRIFT = 1e-5  # the slope of an equation along a branch, relative to its largest slope
DEPENDENT = 1e-10  # an equation this close to a combination of the others says nothing more
ALONG = 1e-5  # a step that leaves a kink which is crossed, and whose square is lost in one that is followed


class Local(NamedTuple):
    """What the field says at a node. `speed` is the fastest rate, the scale of rounding error in the eigenvalues.

    `kink` is one that the branch runs along. Where a branch only crosses one, each side has its own eigenvalues.
    """

    eigenvalues: np.ndarray
    speed: float
    values: Mapping[str, float]
    kink: Kink | None


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a branch. The sign `orientation` changes only where another branch crosses."""

    family: Family
    z: np.ndarray
    tangent: np.ndarray
    orientation: float = 0.0

    @functools.cached_property
    def point(self) -> tuple[np.ndarray, float]:
        return self.family.point(self.z)

    @property
    def noise(self) -> float:
        return MARGINAL * self.local.speed

    def distance(self, other: Node) -> float:
        """In the coordinate that differs most."""
        return float(np.abs(self.z - other.z).max())

    def reversed(self) -> Node:
        return Node(self.family, self.z, -self.tangent, -self.orientation)

    @functools.cached_property
    def local(self) -> Local:
        """Taken together, because the field at this value may be costly to make and too large to keep."""
        (x, p), family = self.point, self.family
        field = family.at(p)
        x = np.where(family.whole_states(family.levels(self.z) < 0), 0.0, x)
        eigenvalues = field.eigenvalues(x)
        speed = max(float(np.nan_to_num(np.abs(eigenvalues)).max(initial=0.0)), field.speed(x))
        if kink := field.kink(x):
            inward = family.axis.inward(self.z[-1]) * np.sign(self.tangent[-1]) or 1.0
            further, p = family.point(self.z + ALONG * inward * self.tangent)
            kink = kink if family.at(p).kink(further) else None
        return Local(eigenvalues * (np.nan if kink else 1.0), speed, field.observe(x), kink)


@dataclass(frozen=True, eq=False)
class Curve:
    """A branch moves in the `free` coordinates, the last of which is the parameter, and solves `rows`.

    States that are absent are held at exactly zero, so a branch cannot slip onto one that crosses it there.
    """

    family: Family
    free: np.ndarray
    rows: np.ndarray
    absent: np.ndarray

    @classmethod
    def through(cls, family: Family, z: np.ndarray, absent: np.ndarray, continuum: bool = False) -> Curve:
        """On a `continuum`, as many more coordinates are held as it has dimensions."""
        free = np.flatnonzero(np.append(~absent, True))
        laws = family.field.laws[:, ~absent] * family.slopes(z)[free[:-1]]
        kept = _independent(laws.T / np.maximum(np.abs(laws).max(axis=1, initial=0.0), 1e-300))
        implied = free[_independent(family.field.laws[kept][:, ~absent])]
        rows = np.concatenate([np.setdiff1d(free[:-1], implied), len(absent) + kept])
        if continuum and (found := family.linearised(z, free)):
            matrix = found[1][rows, :-1]
            rows, free = rows[_independent(matrix.T)], np.append(free[_independent(matrix)], free[-1])
        return cls(family, free, rows, absent)

    @property
    def is_continuum(self) -> bool:
        return len(self.free) - 1 < int(np.sum(~self.absent))

    def node_near(
        self, guess: np.ndarray, normal: np.ndarray, heading: np.ndarray | None = None
    ) -> Node | None:
        """Where the branch cuts the plane through `guess`; its tangent points along `heading`, or `normal`."""
        z, last = guess.copy(), np.inf
        border, sides = normal[self.free], np.zeros((len(self.free), 2))
        sides[-1, 1] = 1.0
        moving = self.free[:-1] if normal[-1] and not normal[:-1].any() else self.free
        # Near a state's zero the tangent, which is one step old, is that much more sensitive.
        lowest = np.abs(self.family.levels(guess)[~self.absent]).min(initial=1.0)
        tolerance = CONVERGED * max(lowest, 1e-3)
        for _ in range(NEWTON_STEPS):
            if (found := self.family.linearised(z, self.free)) is None:
                return None
            residual, matrix = found[0], np.vstack([found[1][self.rows], border])
            sides[:-1, 0] = -residual[self.rows]
            try:
                step, direction = np.linalg.solve(matrix, sides).T
            except np.linalg.LinAlgError:
                return None
            z[moving] += step[: len(moving)]
            size = np.abs(step).max()
            if size < tolerance or (last / 2 < size < STAGNATED and np.abs(sides[:, 0]).max() < ROUNDING):
                if np.abs(residual).max() > BALANCED + len(z) * size:
                    return None
                tangent = np.zeros(len(z))
                tangent[self.free] = direction / np.linalg.norm(direction)
                node = Node(self.family, z, tangent, np.linalg.slogdet(matrix)[0])
                return node.reversed() if heading is not None and tangent @ heading < 0 else node
            if not size < min(2 * last, 10.0):
                return None
            last = size
        return None

    def null_space(self, z: np.ndarray, dimension: int = 1) -> np.ndarray | None:
        """The directions, as rows, in which the equations change least."""
        if (found := self.family.linearised(z, self.free)) is None:
            return None
        basis = np.zeros((dimension, len(z)))
        basis[:, self.free] = np.linalg.svd(found[1][self.rows])[2][-dimension:]
        return basis

    def keeps_balance(self, node: Node) -> bool:
        """Whether the equations that are not solved, such as those of absent states, go on holding past `node`."""
        found = self.family.linearised(node.z, self.free)
        return found is not None and bool(np.abs(found[1] @ node.tangent[self.free]).max() < DRIFT)

    def determinant(self, z: np.ndarray, border: np.ndarray) -> float:
        """Zero where another branch crosses; its sign is a node's orientation along `border`."""
        if (found := self.family.linearised(z, self.free)) is None:
            return np.nan
        sign, logarithm = np.linalg.slogdet(np.vstack([found[1][self.rows], border[self.free]]))
        return float(sign * np.exp(max(logarithm, -600.0)))


def _independent(matrix: np.ndarray) -> np.ndarray:
    """The positions of a largest set of independent columns."""
    if not matrix.size:
        return np.zeros(0, int)
    triangle, order = qr(matrix, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > DEPENDENT)])
