"""Pseudo-arclength continuation of one branch, in both directions from a point of it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.continuation.curve import Curve, Node
from hivsim.analyses.continuation.diagram import Ending
from hivsim.analyses.continuation.segment import CORNER, Segment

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
LAST_STRIDE = 100  # a branch that would need longer to reach the end beside it is not heading there
NEAR_EDGE = 1e-2  # this close to zero, a straight line finds a branch's end to within rounding
MAX_NODES = 5000  # in each direction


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
        distances, lengths = (
            np.linalg.norm(points - z, axis=1),
            np.linalg.norm(np.diff(points, axis=0), axis=1),
        )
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
    chart, nodes, h, departed = curve.family.chart, [start], FIRST_STEP, False
    while len(nodes) < MAX_NODES:
        here = nodes[-1]
        if chart.axis.is_at_end(here.z[-1]) and (finish := _finish(curve, here)):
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
        if (chart.levels(node.z) < NEGATIVE).any():
            return nodes + _up_to_zero(segment), "zero"
        if departed and segment.holds(start.z):
            return [*nodes, start], "closed"
        departed = departed or np.abs(here.z - start.z).max() > DEPARTED
        nodes.append(node)
        if node.z[-1] in chart.axis.ends:
            return nodes, "range"
        if (np.abs(node.point[0]) > np.maximum(UNBOUNDED * chart.sizes, 10 * chart.largest)).any():
            return nodes, "infinity"
        h = max(h * BEND / max(_angle(here, node), BEND / 2), 4 * SMALLEST_STEP)
    return nodes, "stopped"


def _finish(curve: Curve, here: Node) -> tuple[list[Node], Ending] | None:
    """The last stride to the end of the range, which is left out if the model is singular there."""
    chart, x = curve.family.chart, here.point[0]
    end = chart.axis.ends[np.abs(chart.axis.ends - here.z[-1]).argmin()]
    if not 0 < (h := (end - here.z[-1]) / here.tangent[-1]) < LAST_STRIDE:
        return None
    if ((h * here.tangent[:-1] > 0.1) & (x > np.sqrt(UNBOUNDED) * chart.sizes)).any():
        return [], "infinity"
    # States that vanish with the parameter are straight lines in their own units, not in the chart's.
    guess = chart.z(x + h * (here.tangent * chart.slopes(here.z))[:-1], 0.0)
    guess[-1] = end
    node = curve.node_near(guess, _parameter_direction(here))
    if (
        node is None
        or (np.abs(node.point[0] - chart.point(guess)[0]) > 0.01 * chart.slopes(here.z)[:-1]).any()
    ):
        return [], "range"
    z = _without_vanished(node, here)
    is_defined = curve.family.linearised(z, curve.free) is not None
    return [Node(here.family, z, here.tangent, here.orientation)] if is_defined else [], "range"


def _parameter_direction(node: Node) -> np.ndarray:
    return np.eye(1, len(node.z), len(node.z) - 1)[0]


def _longest_step(node: Node) -> float:
    chart = node.family.chart
    span, x = chart.axis.span, np.abs(node.point[0])
    allowed = np.append(
        SIZE_SHARE * (chart.largest + x**2 / chart.largest), RANGE_SHARE * (span.high - span.low)
    )
    allowed = np.minimum(allowed / chart.slopes(node.z), LARGEST_CHANGE)
    if span.log:
        allowed[-1] = min(RANGE_SHARE * np.ptp(chart.axis.ends), LARGEST_CHANGE)
    return float(1 / (np.abs(node.tangent) / allowed).max())


def _step(curve: Curve, here: Node, h: float) -> Node | None:
    """The next node, which is at the end of the range if that is near; None if the step is too long to trust."""
    low, high = curve.family.chart.axis.ends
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
    leaves = (curve.family.chart.levels(node.z) < NEGATIVE).any()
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
    falling = ~curve.absent & ~curve.family.chart.signed & (here.tangent[:-1] < 0)
    if not curve.family.field.is_piecewise or not falling.any():
        return None
    h = (-np.tanh(here.z[:-1][falling]) / here.tangent[:-1][falling]).min()
    if not 0 <= h < NEAR_EDGE:
        return None
    end = Node(here.family, here.z + h * here.tangent, here.tangent)
    return Node(here.family, _without_vanished(end, here), here.tangent, here.orientation)


def _up_to_zero(segment: Segment) -> list[Node]:
    """A node just before the first state reaches zero, and the point where it does."""
    chart = segment.curve.family.chart
    leaving = chart.levels(segment.b.z) < NEGATIVE

    def lowest(node: Node) -> float:
        return float(chart.levels(node.z)[leaving].min())

    near = segment.around(lowest)
    end = near.interpolated_zero(lowest)
    last = Node(end.family, _without_vanished(end, segment.a), end.tangent, segment.a.orientation)
    return [last] if near.a is segment.a else [near.a, last]


def _without_vanished(node: Node, before: Node) -> np.ndarray:
    """The node's coordinates, with exact zeros for the states that have just vanished."""
    chart = node.family.chart
    gone = chart.whole_states(~chart.signed & (chart.levels(node.z) <= VANISHED * chart.levels(before.z)))
    return np.where(np.append(gone, False), 0.0, node.z)


def _angle(a: Node, b: Node) -> float:
    return float(np.linalg.norm(a.tangent - b.tangent))
