"""The piece of a branch between two nodes: points within it, and the zeros of functions along it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from hivsim.analyses.continuation.curve import Curve, Node

CORNER = 1e-8  # a segment this short straddles a corner, or is as good as a point
NARROW = 2e-3  # of a segment: the error of a cubic falls with its fourth power, to below rounding
SAME = 1e-6  # two points this close in every coordinate are one


@dataclass(frozen=True, eq=False)
class Segment:
    """Places on it are shares, from 0 at `a` to 1 at `b`."""

    curve: Curve
    a: Node
    b: Node

    @property
    def chord(self) -> np.ndarray:
        return self.b.z - self.a.z

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.chord))

    def guess(self, s: float) -> Node:
        """The point of the cubic that has the ends and their tangents."""
        if s in (0, 1):
            return self.b if s else self.a
        chord, length = self.chord, self.length
        first, second = length * self.a.tangent - chord, length * self.b.tangent - chord
        z = self.a.z + s * chord + s * (1 - s) * ((1 - s) * first - s * second)
        slope = chord + (1 - s) * (1 - 3 * s) * first + s * (3 * s - 2) * second
        return Node(self.a.family, z, slope / np.linalg.norm(slope), self.a.orientation)

    def node(self, s: float) -> Node | None:
        """The point of the branch itself, unless it is too near a singular point to be found."""
        guess = self.guess(s)
        if s in (0, 1):
            return guess
        node = self.curve.node_near(guess.z, self.chord / self.length)
        return node if node and np.linalg.norm(node.z - guess.z) < 0.1 * self.length else None

    def zero(self, test: Callable[[Node], float]) -> Node:
        """Where `test` changes sign, at a point that no other branch passes through."""
        if self.length < CORNER:
            return self.b
        return self._nearest(_root(lambda s: test(self._nearest(s)), 1e-13))

    def around(self, test: Callable[[Node], float]) -> Segment:
        """A narrow segment in which `test` changes sign."""
        s = _root(lambda s: test(self._nearest(s)), NARROW / 10)
        a, b = self._nearest(max(s - NARROW, 0)), self._nearest(min(s + NARROW, 1))
        return Segment(self.curve, a, b) if test(a) * test(b) <= 0 else self

    def interpolated_zero(self, test: Callable[[Node], float]) -> Node:
        """Where `test` changes sign on a short segment, without Newton's method, which fails where branches cross."""
        return self.guess(_root(lambda s: test(self.guess(s)), 1e-13))

    def share_of(self, z: np.ndarray) -> float:
        return float((z - self.a.z) @ self.chord) / self.length**2

    def holds(self, z: np.ndarray) -> bool:
        """Whether an equilibrium lies on this segment, and not merely beside it."""
        if min(np.abs(z - end.z).max() for end in (self.a, self.b)) < SAME:
            return True
        if self.length < CORNER or not 0 < (s := self.share_of(z)) < 1:
            return False
        guess, normal = self.guess(s).z, self.chord / self.length
        if np.linalg.norm(guess - z) > 0.1 * self.length:
            return False
        guess = guess + normal * (normal @ (z - guess))
        node = self.curve.node_near(guess, normal)
        return bool(np.abs((node.z if node else guess) - z).max() < SAME)

    def _nearest(self, s: float) -> Node:
        return self.node(s) or self.guess(s)


def _root(function: Callable[[float], float], tolerance: float) -> float:
    """A zero in [0, 1]; if rounding has taken the change of sign away, the end that is nearer to one."""
    ends = {0.0: function(0.0), 1.0: function(1.0)}
    if np.sign(ends[0]) * np.sign(ends[1]) != -1:
        return min(ends, key=lambda s: abs(ends[s]))
    return brentq(
        lambda s: ends[s] if s in ends else np.nan_to_num(function(s)), 0, 1, xtol=tolerance, disp=False
    )
