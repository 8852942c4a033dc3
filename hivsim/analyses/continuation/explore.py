"""Every branch that can be reached from some equilibria, directly or by switching at branch points."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.continuation.curve import Curve, Family, Node
from hivsim.analyses.continuation.detect import Event, events_of, refined
from hivsim.analyses.continuation.follow import NEGATIVE, Path, follow
from hivsim.analyses.continuation.seeds import Seed
from hivsim.progress import Progress

MAX_BRANCHES = 100
ENTRY_LEVELS = (3.0, 1e-2, 1e3)  # times their floor: where invading states are first sought
SIDE_STEPS = (1e-2, 1e-3, 1e-1)  # how far from a crossing the other branch is first sought
STRAYED = 1e-2  # an equilibrium that Newton's method moves further was not one of this branch


@dataclass(frozen=True, eq=False)
class Traced:
    """A path with its special points."""

    path: Path
    events: tuple[Event, ...]


def explore(family: Family, seeds: Iterable[Seed], progress: Progress) -> tuple[list[Traced], list[Seed]]:
    """The branches, each once, and the seeds that lie on none of them."""
    traced: list[Traced] = []
    seeds = sorted(seeds, key=lambda seed: np.count_nonzero(seed.z[:-1]))
    lost = []
    for done, seed in enumerate(seeds):
        progress("continuation", done, len(seeds))
        if (start := _start_at(family, seed)) is None:
            lost += [] if _is_on_continuum(family, seed) else [seed]
        pending = deque([start] if start else [])
        while pending:
            curve, node = pending.popleft()
            if _is_known(curve, node.z, traced):
                continue
            if len(traced) >= MAX_BRANCHES:
                lost.append(Seed(node.z))
                continue
            path = refined(follow(curve, node))
            if len(path.nodes) < 2:
                lost += [] if is_continuum(curve) else [Seed(node.z)]
                continue
            traced.append(Traced(path, tuple(events_of(path))))
            pending += _neighbours(traced[-1], seed.continuum)
    return traced, [seed for seed in lost if not any(found.path.holds(seed.z) for found in traced)]


def _is_known(curve: Curve, z: np.ndarray, traced: list[Traced]) -> bool:
    """One member of a continuum stands for all."""
    alike = [found.path for found in traced if (found.path.curve.absent == curve.absent).all()]
    return any(path.holds(z) or (is_continuum(curve) and is_continuum(path.curve)) for path in alike)


def is_continuum(curve: Curve) -> bool:
    return len(curve.free) - 1 < int(np.sum(~curve.absent))


def _is_on_continuum(family: Family, seed: Seed) -> bool:
    return seed.continuum and is_continuum(
        Curve.through(family, seed.z, np.zeros(len(seed.z) - 1, bool), True)
    )


def _absent(family: Family, z: np.ndarray) -> np.ndarray:
    chart = family.chart
    return ~chart.whole_states(z[:-1] != 0) & chart.whole_states(~chart.signed)


def _start_at(family: Family, seed: Seed) -> tuple[Curve, Node] | None:
    curve = Curve.through(family, seed.z, _absent(family, seed.z), seed.continuum)
    if (directions := curve.null_space(seed.z)) is None:
        return None
    node = curve.node_near(seed.z, directions[0] * (np.sign(directions[0][-1]) or 1.0))
    if node is None or not _is_inside(node) or not curve.keeps_balance(node):
        return None
    moved = np.abs(node.point[0] - family.chart.point(seed.z)[0]) / family.chart.largest
    return (curve, node) if moved.max(initial=0.0) < STRAYED else None


def _is_inside(node: Node) -> bool:
    chart = node.family.chart
    low, high = chart.axis.ends
    return bool(low < node.z[-1] < high and (chart.levels(node.z) >= NEGATIVE).all())


def _neighbours(found: Traced, continuum: bool) -> Iterator[tuple[Curve, Node]]:
    """A point on each branch that meets this one."""
    path = found.path
    family = path.curve.family
    for ending, end in zip(path.ends, (path.nodes[0], path.nodes[-1]), strict=True):
        if (
            ending == "zero"
            and not is_continuum(path.curve)
            and (start := _start_at(family, Seed(end.z, continuum)))
        ):
            yield start
    for event in found.events:
        if event.entry is not None:
            yield from _invading(path.curve, event.node, event.entry)
        elif event.type == "branch-point":
            yield from _crossing(path.curve, event.node)


def _invading(curve: Curve, node: Node, entry: np.ndarray) -> Iterator[tuple[Curve, Node]]:
    family, chart, (x, p) = curve.family, curve.family.chart, node.point
    levels = np.where(curve.absent & ~chart.signed, entry / chart.floors[:-1], 0.0)
    normal = np.eye(1, len(node.z), int(levels.argmax()))[0]
    for level in ENTRY_LEVELS:
        guess = x + entry * level / levels.max()
        absent = curve.absent & ~chart.whole_states(guess != 0)
        # Some states, such as the co-infected, are fed only at second order.
        while (
            fed := absent & (np.nan_to_num(family.at(p).rates(np.where(absent, 0.0, chart.sizes))) != 0)
        ).any():
            absent &= ~chart.whole_states(fed)
        wider = Curve.through(family, chart.z(guess, p), absent)
        if (start := wider.node_near(chart.z(guess, p), normal)) and _is_inside(start):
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
