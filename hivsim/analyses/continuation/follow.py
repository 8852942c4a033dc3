"""Pseudo-arclength continuation of one branch, in both directions from a point of it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from hivsim.analyses.continuation.curve import Curve, Node
from hivsim.analyses.continuation.diagram import Ending

CORNER = 1e-8  # a segment this short straddles a corner, or is as good as a point
NARROW = 2e-3  # of a segment: the error of a cubic falls with its fourth power, to below rounding
SAME = 1e-6  # two points this close in every coordinate are one
FIRST_STEP = 0.02
LARGEST_CHANGE = 1.0  # of any coordinate in one step: a factor of e
SMALLEST_STEP = CORNER / 10
BEND = 0.12  # radians between neighbouring tangents that the steps aim at; twice as much is refused
RANGE_SHARE = 1 / 60  # the most that a step covers of the range,
SIZE_SHARE = 1 / 25  # and of a state's size, so that curves are drawn smooth
CROSSING_STEP = 1e-3  # branches that pass closer than this are taken to cross
UNBOUNDED = 1e8  # times a state's usual size
NEGATIVE = -1e-9  # of a state's floor; anything nearer to zero is rounding
VANISHED = 1e-3  # of a state's value one node earlier
DEPARTED = 1e-4  # a branch closes only after it has been this far from its start
LAST_STEP = 100  # a branch that would need longer to reach the end beside it is not heading there
NEAR_EDGE = 1e-2  # this close to zero, a straight line finds a branch's end to within rounding
MAX_NODES = 5000  # in each direction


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


@dataclass(frozen=True, eq=False)
class Path:
    """The nodes of a branch in order, with their tangents pointing onwards."""

    curve: Curve
    nodes: tuple[Node, ...]
    ends: tuple[Ending, Ending]

    @property
    def segments(self) -> list[Segment]:
        return [Segment(self.curve, a, b) for a, b in itertools.pairwise(self.nodes)]

    def holds(self, z: np.ndarray) -> bool:
        points = np.array([node.z for node in self.nodes])
        distances = np.linalg.norm(points - z, axis=1)
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        near = np.flatnonzero(distances[:-1] + distances[1:] < 1.5 * lengths + 1e-5)
        return any(Segment(self.curve, *self.nodes[k : k + 2]).holds(z) for k in near)


def follow(curve: Curve, start: Node) -> Path:
    """The whole branch through `start`."""
    ahead, last = _walk(curve, start)
    if last == "closed":
        return Path(curve, tuple(ahead), (last, last))
    behind, first = _walk(curve, start.reversed())
    return Path(curve, (*(node.reversed() for node in behind[:0:-1]), *ahead), (first, last))


def _walk(curve: Curve, start: Node) -> tuple[list[Node], Ending]:
    family, nodes, h, departed = curve.family, [start], FIRST_STEP, False
    while len(nodes) < MAX_NODES:
        here = nodes[-1]
        if family.axis.is_at_end(here.z[-1]) and (finish := _finish(curve, here)):
            return nodes + finish[0], finish[1]
        h = min(h, _longest_step(here))
        node = _step(curve, here, h) if h > SMALLEST_STEP else _round_corner(curve, here)
        if node is None:
            if last := _edge_ahead(curve, here):
                return [*nodes, last], "zero"
            if h <= SMALLEST_STEP:
                return nodes, "stopped"
            h /= 3
            continue
        segment = Segment(curve, here, node)
        if (family.levels(node.z) < NEGATIVE).any():
            return nodes + _up_to_zero(segment), "zero"
        if departed and segment.holds(start.z):
            return [*nodes, start], "closed"
        departed = departed or here.distance(start) > DEPARTED
        nodes.append(node)
        if node.z[-1] in family.axis.ends:
            return nodes, "range"
        if (np.abs(node.point[0]) > np.maximum(UNBOUNDED * family.sizes, 10 * family.largest)).any():
            return nodes, "infinity"
        h = max(h * BEND / max(_angle(here, node), BEND / 2), 4 * SMALLEST_STEP)
    return nodes, "stopped"


def _finish(curve: Curve, here: Node) -> tuple[list[Node], Ending] | None:
    """The last step to the end of the range, which is left out if the model is singular there."""
    family, x = curve.family, here.point[0]
    end = family.axis.ends[np.abs(family.axis.ends - here.z[-1]).argmin()]
    if not 0 < (h := (end - here.z[-1]) / here.tangent[-1]) < LAST_STEP:
        return None
    if ((h * here.tangent[:-1] > 0.1) & (x > np.sqrt(UNBOUNDED) * family.sizes)).any():
        return [], "infinity"
    # States that vanish with the parameter are straight lines in their own units, not in the scaled ones.
    guess = family.z(x + h * (here.tangent * family.slopes(here.z))[:-1], 0.0)
    guess[-1] = end
    node = curve.node_near(guess, _parameter_direction(here))
    allowed = 0.01 * family.slopes(here.z)[:-1]
    if node is None or (np.abs(node.point[0] - family.point(guess)[0]) > allowed).any():
        return [], "range"
    last = _last_node(here, node.z)
    return [last] if family.linearised(last.z, curve.free) else [], "range"


def _parameter_direction(node: Node) -> np.ndarray:
    return np.eye(1, len(node.z), len(node.z) - 1)[0]


def _longest_step(node: Node) -> float:
    family, span, x = node.family, node.family.axis.span, node.point[0]
    sizes = family.largest + x**2 / family.largest
    allowed = np.append(SIZE_SHARE * sizes, RANGE_SHARE * (span.high - span.low))
    allowed = np.minimum(allowed / family.slopes(node.z), LARGEST_CHANGE)
    if span.log:
        allowed[-1] = min(RANGE_SHARE * np.ptp(family.axis.ends), LARGEST_CHANGE)
    return float(1 / (np.abs(node.tangent) / allowed).max())


def _step(curve: Curve, here: Node, h: float) -> Node | None:
    """The next node, which is at the end of the range if that is near; None if the step is too long to trust."""
    low, high = curve.family.axis.ends
    guess, normal = here.z + h * here.tangent, here.tangent
    if not low < (further := guess[-1] + 0.1 * h * here.tangent[-1]) < high and here.tangent[-1]:
        end = low if further <= low else high
        h = (end - here.z[-1]) / here.tangent[-1]
        guess, normal = here.z + h * here.tangent, _parameter_direction(here)
        guess[-1] = end
    node = curve.node_near(guess, normal, here.tangent)
    if node is None or not low <= node.z[-1] <= high:
        return None
    if _angle(here, node) > 2 * BEND or np.linalg.norm(node.z - guess) > 2 * BEND * h:
        return None
    leaves = (curve.family.levels(node.z) < NEGATIVE).any()
    # A long step over a narrow gap between two branches would look like a crossing.
    return None if node.orientation != here.orientation and h > CROSSING_STEP and not leaves else node


def _round_corner(curve: Curve, here: Node) -> Node | None:
    """The first node past a kink in the rates, as from `min` or `if`. A branch keeps its orientation there."""
    past = here.z + 3.5 * SMALLEST_STEP * here.tangent
    if (directions := curve.null_space(past)) is None or abs(directions[0] @ here.tangent) > np.cos(BEND):
        return None
    heading = directions[0] * np.sign(curve.determinant(past, directions[0])) * here.orientation
    for h in (4 * SMALLEST_STEP, 1e-7, 1e-6):
        node = curve.node_near(past + h * heading, heading)
        if node and node.tangent @ heading > np.cos(BEND) and np.linalg.norm(node.z - here.z) < 10 * h:
            return node if node.orientation == here.orientation else None
    return None


def _edge_ahead(curve: Curve, here: Node) -> Node | None:
    """Where a state is about to reach zero. Past that, a term such as max(0, I) would turn the branch aside."""
    falling = ~curve.absent & ~curve.family.signed & (here.tangent[:-1] < 0)
    if not curve.family.field.is_piecewise or not falling.any():
        return None
    h = (-np.tanh(here.z[:-1][falling]) / here.tangent[:-1][falling]).min()
    return _last_node(here, here.z + h * here.tangent) if 0 <= h < NEAR_EDGE else None


def _up_to_zero(segment: Segment) -> list[Node]:
    """A node just before the first state reaches zero, and the point where it does."""
    family = segment.curve.family
    leaving = family.levels(segment.b.z) < NEGATIVE

    def lowest(node: Node) -> float:
        return float(family.levels(node.z)[leaving].min())

    near = segment.around(lowest)
    end = near.interpolated_zero(lowest)
    last = replace(_last_node(segment.a, end.z), tangent=end.tangent)
    return [last] if near.a is segment.a else [near.a, last]


def _last_node(before: Node, z: np.ndarray) -> Node:
    """The node at `z`, with exact zeros for the states that have just vanished."""
    family = before.family
    gone = family.whole_states(~family.signed & (family.levels(z) <= VANISHED * family.levels(before.z)))
    return replace(before, z=np.where(np.append(gone, False), 0.0, z))


def _angle(a: Node, b: Node) -> float:
    return float(np.linalg.norm(a.tangent - b.tangent))
