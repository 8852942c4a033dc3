"""Every branch that can be reached from some equilibria, directly or by switching at branch points."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from hivsim.analyses.continuation.curve import Curve, Node
from hivsim.analyses.continuation.detect import Event, events_of, refined
from hivsim.analyses.continuation.family import Family
from hivsim.analyses.continuation.follow import NEGATIVE, Path, follow
from hivsim.progress import Progress

MAX_BRANCHES = 100
ENTRY_LEVELS = (3.0, 1e-2, 1e3)  # times their floor: where invading states are first sought
SIDE_STEPS = (1e-2, 1e-3, 1e-1)  # how far from a crossing the other branch is first sought
STRAYED = 1e-2  # an equilibrium that Newton's method moves further was not one of this branch

Traced = dict[Path, list[Event]]
"""Paths with their special points."""
Seed = tuple[np.ndarray, bool]
"""An equilibrium in scaled coordinates, and whether it may be one of a continuum."""


def explore(family: Family, seeds: Iterable[Seed], progress: Progress) -> tuple[Traced, list[np.ndarray]]:
    """The branches, each once, and the equilibria that lie on none of them."""
    traced: Traced = {}
    lost, seeds = [], sorted(seeds, key=lambda seed: np.count_nonzero(seed[0][:-1]))
    for done, (z, continuum) in enumerate(seeds):
        progress("continuation", done, len(seeds))
        pending = deque(_start_at(family, z, continuum))
        none_absent = np.zeros(len(z) - 1, bool)
        if not pending and not (continuum and Curve.through(family, z, none_absent, True).is_continuum):
            lost.append(z)
        while pending:
            curve, node = pending.popleft()
            if any(_covers(path, curve, node.z) for path in traced):
                continue
            if len(traced) >= MAX_BRANCHES:
                lost.append(node.z)
            elif len((path := refined(follow(curve, node))).nodes) > 1:
                traced[path] = events_of(path)
                pending += _neighbours(path, traced[path], continuum)
            elif not curve.is_continuum:
                lost.append(node.z)
    return traced, [z for z in lost if not any(path.holds(z) for path in traced)]


def _covers(path: Path, curve: Curve, z: np.ndarray) -> bool:
    """One member of a continuum stands for all."""
    is_alike = np.array_equal(path.curve.absent, curve.absent)
    return is_alike and (path.holds(z) or (curve.is_continuum and path.curve.is_continuum))


def _start_at(family: Family, z: np.ndarray, continuum: bool) -> Iterator[tuple[Curve, Node]]:
    """The branch through an equilibrium, if there is one."""
    absent = ~family.whole_states(z[:-1] != 0) & family.whole_states(~family.signed)
    curve = Curve.through(family, z, absent, continuum)
    if (directions := curve.null_space(z)) is None:
        return
    node = curve.node_near(z, directions[0] * (np.sign(directions[0][-1]) or 1.0))
    if node and _is_inside(node) and curve.keeps_balance(node):
        moved = np.abs(node.point[0] - family.point(z)[0]) / family.largest
        if moved.max(initial=0.0) < STRAYED:
            yield curve, node


def _is_inside(node: Node) -> bool:
    low, high = node.family.axis.ends
    return bool(low < node.z[-1] < high and (node.family.levels(node.z) >= NEGATIVE).all())


def _neighbours(path: Path, events: list[Event], continuum: bool) -> Iterator[tuple[Curve, Node]]:
    """A point on each branch that meets this one."""
    for ending, end in zip(path.ends, (path.nodes[0], path.nodes[-1]), strict=True):
        if ending == "zero" and not path.curve.is_continuum:
            yield from _start_at(end.family, end.z, continuum)
    for event in events:
        if event.entry is not None:
            yield from _invading(path.curve, event.node, event.entry)
        elif event.type == "branch-point":
            yield from _crossing(path.curve, event.node)


def _invading(curve: Curve, node: Node, entry: np.ndarray) -> Iterator[tuple[Curve, Node]]:
    family, (x, p) = curve.family, node.point
    levels = np.where(curve.absent & ~family.signed, entry / family.floors[:-1], 0.0)
    normal = np.eye(1, len(node.z), int(levels.argmax()))[0]
    for level in ENTRY_LEVELS:
        guess = x + entry * level / levels.max()
        absent = curve.absent & ~family.whole_states(guess != 0)
        # Some states, such as the co-infected, are fed only at second order.
        rates = family.at(p).rates
        while (fed := absent & (np.nan_to_num(rates(np.where(absent, 0.0, family.sizes))) != 0)).any():
            absent &= ~family.whole_states(fed)
        wider = Curve.through(family, family.z(guess, p), absent)
        if (start := wider.node_near(family.z(guess, p), normal)) and _is_inside(start):
            yield wider, start
            return


def _crossing(curve: Curve, node: Node) -> Iterator[tuple[Curve, Node]]:
    if len(curve.free) < 2 or (plane := curve.null_space(node.z, 2)) is None:
        return
    along = plane @ node.tangent
    across = along[1] * plane[0] - along[0] * plane[1]
    for side in (1, -1):
        starts = (curve.node_near(node.z + side * h * across, side * across) for h in SIDE_STEPS)
        if start := next((start for start in starts if start and _is_inside(start)), None):
            yield curve, start
