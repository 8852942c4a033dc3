"""A layered layout of a directed graph, after Sugiyama, Tagawa and Toda (1981).

Coordinates are *along* the main direction of the arrows and *across* it, so either may be horizontal.
Nodes stand in the even layers. An edge has a waypoint in each layer that it crosses, and the middle one
has the size of its label, so that no label can overlap anything.
"""

from __future__ import annotations

import graphlib
import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

Edge = tuple[int, int]

SWEEPS = 8  # both orders and positions have converged by then on grids of 50 nodes
LAYER_GAP, NEIGHBOUR_GAP = 24.0, 14.0  # pixels
SLOPE_ROOM = 0.15  # extra gap between layers for each pixel that an edge moves across, so that edges part


@dataclass(eq=False)
class Slot:
    """The room for a node, a label or a bare waypoint; `before` and `after` extend across from its centre."""

    length: float = 0.0
    before: float = 0.0
    after: float = 0.0
    along: float = 0.0
    across: float = 0.0
    earlier: list[Slot] = field(default_factory=list, repr=False)
    later: list[Slot] = field(default_factory=list, repr=False)

    def behind(self, sweep: int) -> list[Slot]:
        """The neighbours that a sweep has just passed; odd sweeps run backwards."""
        return self.later if sweep % 2 else self.earlier


def ranks(count: int, edges: Sequence[Edge]) -> list[int]:
    """Each node's rank. Edges lead to higher ranks, but for those that close a cycle against the nodes' order."""
    reaches = np.eye(count, dtype=bool)
    before: dict[int, set[int]] = {node: set() for node in range(count)}
    for source, target in sorted(edges, key=lambda edge: edge[0] > edge[1]):
        first, second = (target, source) if reaches[target, source] else (source, target)
        before[second].add(first)
        reaches[reaches[:, first]] |= reaches[second]
    rank = [0] * count
    order = list(graphlib.TopologicalSorter(before).static_order())
    for node in order:
        rank[node] = max((rank[other] + 1 for other in before[node]), default=0)
    for node in order:
        if not before[node]:
            rank[node] = min((rank[other] - 1 for other in before if node in before[other]), default=0)
    return rank


def place(
    nodes: Sequence[Slot], rank: Sequence[int], edges: Sequence[Edge], labels: Sequence[Slot]
) -> list[list[Slot]]:
    """Sets the position of every slot, and gives each edge's route from its source to its target."""
    layers: list[list[Slot]] = [[] for _ in range(2 * max(rank) + 1)]
    for node, node_rank in zip(nodes, rank, strict=True):
        layers[2 * node_rank].append(node)
    routes = []
    for edge, label in zip(edges, labels, strict=True):
        low, high = sorted(edge, key=rank.__getitem__)
        crossed = range(2 * rank[low] + 1, 2 * rank[high])
        middle = crossed[::2][(len(crossed) - 1) // 4]
        route = [nodes[low], *(label if layer == middle else Slot() for layer in crossed), nodes[high]]
        for layer, waypoint in zip(crossed, route[1:-1], strict=True):
            layers[layer].append(waypoint)
        for first, second in itertools.pairwise(route):
            first.later.append(second)
            second.earlier.append(first)
        routes.append(route if low == edge[0] else route[::-1])
    layers = _reduce_crossings(layers)
    _place_across(layers)
    _place_along(layers)
    return routes


def _reduce_crossings(layers: list[list[Slot]]) -> list[list[Slot]]:
    """The order with the fewest crossings that the barycentre heuristic meets."""
    places = {slot: float(k) for layer in layers for k, slot in enumerate(layer)}
    best, fewest = layers, np.inf
    for sweep in range(SWEEPS):
        layers = [list(layer) for layer in layers]
        for layer in layers[::-1] if sweep % 2 else layers:
            layer.sort(key=lambda slot: statistics.fmean(places[s] for s in slot.behind(sweep) or [slot]))
            places.update({slot: k for k, slot in enumerate(layer)})
        crossings = 0
        for layer in layers:
            ends = np.array([end for slot in layer for end in sorted(places[other] for other in slot.later)])
            crossings += int(np.triu(ends[:, None] > ends).sum())
        if crossings < fewest:
            best, fewest = layers, crossings
    return best


def _place_across(layers: list[list[Slot]]) -> None:
    """Each layer in turn goes as near to its neighbours as its order and sizes allow."""
    from scipy.optimize import isotonic_regression

    for sweep in range(SWEEPS + 1):
        for layer in filter(None, layers[::-1] if sweep % 2 else layers):
            steps = (a.after + NEIGHBOUR_GAP + b.before for a, b in itertools.pairwise(layer))
            packed = np.cumsum([0.0, *steps])
            neighbours = (slot.behind(sweep) or slot.earlier or slot.later or [slot] for slot in layer)
            medians = [statistics.median(slot.across for slot in slots) for slots in neighbours]
            for slot, across in zip(layer, packed + isotonic_regression(medians - packed).x, strict=True):
                slot.across = float(across)
    edge = min(slot.across - slot.before for layer in layers for slot in layer)
    for slot in itertools.chain(*layers):
        slot.across -= edge


def _place_along(layers: list[list[Slot]]) -> None:
    """The slots of a layer get one length, so that edges bend only between layers."""
    start = 0.0
    for layer in filter(None, layers):
        length = max(slot.length for slot in layer)
        for slot in layer:
            slot.along, slot.length = start + length / 2, length
        rise = max((abs(other.across - slot.across) for slot in layer for other in slot.later), default=0.0)
        start += length + LAYER_GAP + SLOPE_ROOM * rise
