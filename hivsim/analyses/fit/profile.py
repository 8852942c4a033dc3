"""Profile likelihood: step a quantity away from its estimate, refitting all else, until the fit is too poor.

After Raue and others, Bioinformatics 25, 2009, and for functions of the unknowns Kreutz, Raue and Timmer,
BMC Systems Biology 6, 2012. Steps are planned in the root of the deviance, which is nearly linear.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hivsim.analyses.fit.likelihood import Likelihood, Point
from hivsim.analyses.fit.plan import FitPlan
from hivsim.analyses.fit.result import LEVEL, End, Limit, Profile
from hivsim.analyses.fit.targets import Target

RISE = 0.45  # of the root in one step, which draws each side with about five points
MAX_RISE = 3 * RISE  # a larger rise may mean that the search lost the valley, so the step is retaken shorter
GROWTH = 3.0
BRIEF_SEARCH = 20  # iterations; a point that fits almost as well as the best needs no more
MAX_STEPS = 80
MAX_RETAKES = 8
MAX_REFINEMENTS = 10
PRECISION = 2e-3  # of the root at an end, which is about that share of a standard error
STALLED = 0.01  # a step that makes this share of its length has met the bounds
IMPROVEMENT = 0.01  # in the cost, for a point to replace the optimum
# A bound holds the optimum back if moving it a little would lower the deviance by this much. It sets the end
# of an interval if the gain there exceeds the cutoff, which would move that end by half its reach or more.
ACTIVE_GAIN = 1.0
WIDENING = 0.1  # "a little", as a share of a linear range; on a log scale it is a factor of e


class Improved(Exception):
    """A profile came upon a better optimum."""

    def __init__(self, point: Point) -> None:
        self.point = point


class _Node(NamedTuple):
    position: float
    root: float
    point: Point


def cutoff_for(plan: FitPlan) -> float:
    """The deviance at the ends of an interval.

    Where the noise size is known it is the chi-squared quantile. Where it is estimated, Student's t takes
    the normal's place, which is exact for one series and a linear model, and matters for short series.
    """
    count = sum(series.y.size for series in plan.series if series.estimates_noise)
    if not count:
        return float(scipy.special.chdtri(1, 1 - LEVEL))
    freedom = max(count * (1 - len(plan.unknowns) / plan.count) - (plan.noise_count - 1), 1.0)
    return count * math.log1p(scipy.special.stdtrit(freedom, (1 + LEVEL) / 2) ** 2 / freedom)


class Profiler:
    """Traces profiles from one optimum. `accepted` gathers every point found within the cutoff."""

    def __init__(self, likelihood: Likelihood, optima: Sequence[Point], may_improve: bool) -> None:
        self.likelihood, self.best, self.may_improve = likelihood, optima[0], may_improve
        self.cutoff = cutoff_for(likelihood.plan)
        self.threshold = math.sqrt(self.cutoff)
        self.covariance = likelihood.covariance(self.best)
        self.accepted = [point for point in optima if point.cost - self.best.cost < self.cutoff]
        self._active_at_best = set(self._active_bounds(self.best))
        self._gapped: set[Target] = set()
        self._nodes: dict[Target, list[_Node]] = {}
        self._ends: dict[tuple[Target, int], tuple[float, End]] = {}

    def profile(self, target: Target) -> Profile:
        """The profile. Calling again extends it over any accepted points that have since turned up beyond it."""
        nodes = self._nodes.setdefault(target, [self._node(target, self.best)])
        positions = target.positions_of(self.accepted)
        for side in (-1, 1):
            if (target, side) not in self._ends:
                self._ends[target, side] = self._trace(target, nodes[0], side)
            reach = side * (positions - self._ends[target, side][0])
            furthest = int(np.nan_to_num(reach, nan=-math.inf).argmax())
            if reach[furthest] > 10 * PRECISION * abs(self._ends[target, side][0] - nodes[0].position):
                self._extend(target, self._node(target, self.accepted[furthest]), side)
        ordered = sorted(nodes, key=lambda node: node.position)
        return Profile(
            np.array([target.value(node.position) for node in ordered]),
            np.array([node.root**2 for node in ordered]),
            (self._ends[target, -1][1], self._ends[target, 1][1]),
            target in self._gapped,
        )

    def _extend(self, target: Target, start: _Node, side: int) -> None:
        """Traces both ways from a point beyond an end; what it passes over was not the true profile."""
        nodes, old_end = self._nodes[target], self._ends[target, side][0]
        old, nodes[1:] = nodes[1:], [start]
        self._ends[target, side] = self._trace(target, start, side)
        inner = self._trace(target, start, -side)[0]
        nodes += [node for node in old if side * (node.position - inner) < 0]
        if side * (inner - old_end) > 0:
            self._gapped.add(target)

    def path(self, target: Target) -> list[Point]:
        """The points of a profile that are within the cutoff."""
        return [node.point for node in self._nodes[target] if node.root < self.threshold]

    def _node(self, target: Target, point: Point) -> _Node:
        if self.may_improve and point.cost < self.best.cost - IMPROVEMENT:
            raise Improved(point)
        return _Node(target.position(point), math.sqrt(max(point.cost - self.best.cost, 0.0)), point)

    def _solve(self, target: Target, position: float, step: float, starts: list[np.ndarray]) -> _Node | None:
        u = np.clip(starts, 0, 1)
        hold = target.hold(position, step, u)
        points = self.likelihood.points(u, hold)
        penalties = hold.penalty(u)[:, 0] ** 2 if hold.penalty else 0.0
        costs = np.array([point.cost for point in points]) + penalties
        costs[np.isnan(costs)] = math.inf
        if not math.isfinite(costs.min()):
            return None
        point = self.likelihood.minimise(points[int(costs.argmin())], hold, iterations=BRIEF_SEARCH)
        if not point.converged and point.cost - self.best.cost > RISE**2:
            point = self.likelihood.minimise(point, hold)
        node = self._node(target, point)
        if node.root < self.threshold:
            self.accepted.append(node.point)
        return node if math.isfinite(node.position + node.root) else None

    def _trace(self, target: Target, here: _Node, side: int) -> tuple[float, End]:
        """From a point within the cutoff outwards, to the position where the interval ends."""
        edge, spread = target.range[side > 0], target.spread(here.point, self.covariance)
        if spread == 0:  # the unknowns do not move it
            return here.position, End(target.value(here.position))
        step = min(RISE * spread, target.longest_step)
        tangent = self.covariance @ target.gradient(here.point) / spread**2
        retakes, known = 0, list(self.accepted)
        positions = target.positions_of(known)
        for _ in range(MAX_STEPS):
            if side * (edge - here.position) <= 0:
                return here.position, End(target.value(edge), "bound")
            step = min(step, abs(edge - here.position))
            goal = edge if step == abs(edge - here.position) else here.position + side * step
            nearest = known[int(np.nan_to_num(np.abs(positions - goal), nan=math.inf).argmin())]
            starts = [here.point.u, here.point.u + side * step * tangent, nearest.u]
            there = self._solve(target, goal, step, starts)
            if (there is None or there.root - here.root > MAX_RISE) and retakes < MAX_RETAKES:
                step, retakes = step / GROWTH, retakes + 1
                continue
            if there is None:
                break
            self._nodes[target].append(there)
            if there.root >= self.threshold:
                return self._refine(target, here, there, step)
            advance = side * (there.position - here.position)
            if advance < STALLED * step:
                return self._end(target, there.position, there.point.on_bounds(), "failure")
            tangent = (there.point.u - here.point.u) / (side * advance)
            step = min(advance * RISE / max(there.root - here.root, RISE / GROWTH), target.longest_step)
            here = there
        active = here.point.on_bounds() if retakes < MAX_RETAKES else {}
        return self._end(target, here.position, active, "failure")

    def _refine(self, target: Target, inside: _Node, outside: _Node, step: float) -> tuple[float, End]:
        """The crossing between two nodes, by false position."""
        lag = 0.0  # a penalty holds a little short of its goal
        for remaining in range(MAX_REFINEMENTS, -1, -1):
            share = (self.threshold - inside.root) / (outside.root - inside.root)
            position = inside.position + share * (outside.position - inside.position)
            nearest = min(inside, outside, key=lambda node: abs(node.root - self.threshold))
            if abs(nearest.root - self.threshold) < PRECISION or not remaining:
                break
            if remaining < MAX_REFINEMENTS // 2:  # false position is creeping, so bisect
                share, position = 0.5, (inside.position + outside.position) / 2
            between = inside.point.u + share * (outside.point.u - inside.point.u)
            node = self._solve(target, position + lag, step, [inside.point.u, between])
            if node is None:
                break
            lag += position - node.position
            inside, outside = (node, outside) if node.root < self.threshold else (inside, node)
        self._nodes[target].append(_Node(position, self.threshold, nearest.point))
        # Where the profile is very steep, only a point beyond the end shows which bounds are active.
        probe = nearest if abs(nearest.root - self.threshold) < RISE else outside
        active = [k for k in self._active_bounds(probe.point, target) if k not in self._active_at_best]
        return self._end(target, position, active, "data")

    def _active_bounds(self, point: Point, held: Target | None = None) -> list[int]:
        """The unknowns that are held back by a bound which the user could widen."""
        unknowns = self.likelihood.plan.unknowns
        sides = {k: side for k, side in point.on_bounds().items() if not unknowns[k].firm[side]}
        if not sides:
            return []
        residuals = self.likelihood.residuals(point.u[None], point.sizes)[0]
        gradient = 2 * residuals @ self.likelihood.jacobian(point)
        # Only moves that keep `held` in place count, so its Lagrange multiplier is taken out.
        if held and (normal := held.gradient(point)).any():
            free = [k for k in range(point.u.size) if k not in point.on_bounds()]
            free = free if normal[free].any() else list(range(point.u.size))
            gradient = gradient - normal * (gradient[free] @ normal[free]) / (normal[free] @ normal[free])
        moves = [min(1 / unknown.span, 1.0) if unknown.is_log else WIDENING for unknown in unknowns]
        enough = self.cutoff if held else ACTIVE_GAIN
        return [k for k, side in sides.items() if gradient[k] * moves[k] * (1 - 2 * side) > enough]

    def _end(self, target: Target, position: float, active: Iterable[int], limit: Limit) -> tuple[float, End]:
        """An end that the bounds of the `active` unknowns set, or without any, `limit`."""
        by = tuple(self.likelihood.plan.unknowns[k].name for k in active)
        return position, End(target.value(position), "others" if by else limit, by)
