"""The age range in elements, each with a polynomial that is known by its values at Gauss nodes.

No node lies on an edge, so a rate is never evaluated at a jump or a pole.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from hivsim.compiler.profiles import gauss
from hivsim.dynamics.age.coefficients import Coefficients, has_pole

PROBES = 24  # nodes at which a rate is sampled to see which degree it needs
FEWEST_NODES, MOST_NODES = 2, 9  # for the rates alone; an element that needs more is split
RESOLVED = 1e-5  # of a rate; integrals and roots converge at twice the order, so they are far closer
LAYER = 0.2  # the share of an element that is split off towards a singular end
NARROWEST = 1e-7  # as a share of the age range
FIRST_EXTRA, EXTRA_GROWTH = 8, 1.6  # nodes for the profiles, over the whole range: at level 0, and by level
POLE_LAYERS = 7


@functools.cache
def _to_modes(count: int) -> np.ndarray:
    """From values at the Gauss nodes to Legendre coefficients."""
    nodes, weights = gauss(count)
    return (2 * np.arange(count) + 1)[:, None] * legendre.legvander(2 * nodes - 1, count - 1).T * weights


def basis(count: int, points: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the Gauss nodes, on the last axis, at points in [0, 1]."""
    return legendre.legvander(2 * points - 1, count - 1) @ _to_modes(count)


@functools.cache
def _element(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The transport of one element, and its polynomials at its first and last age."""
    nodes, weights = gauss(count)
    slopes = 2 * legendre.legvander(2 * nodes - 1, count - 2) @ legendre.legder(_to_modes(count))
    first, last = basis(count, np.array([0.0, 1.0]))
    return slopes.T * weights - np.outer(last, last), first, last


class Mesh:
    """`counts` nodes between each pair of `edges`. `breaks` are the edges at which a rate jumps or kinks.

    A density is held as its *masses*: its values at the nodes times the weights, which sum to its total.
    """

    def __init__(self, edges: np.ndarray, counts: Sequence[int], breaks: Sequence[float]) -> None:
        self.edges, self.counts, self.breaks, self.end = edges, counts, breaks, float(edges[-1])
        self.spans = [slice(*pair) for pair in itertools.pairwise([0, *itertools.accumulate(counts)])]
        nodes, weights = np.hstack([gauss(count) for count in counts])
        widths = np.repeat(np.diff(edges), counts)
        self.ages, self.weights = np.repeat(edges[:-1], counts) + widths * nodes, widths * weights

    @functools.cached_property
    def transport(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Ageing as a matrix on masses, how a unit inflow at age 0 enters them, and the outflow at the last age.

        Each element takes its inflow from the one before it: the upwind discontinuous Galerkin method.
        """
        size = len(self.ages)
        matrix, inflow, outflow = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        for span, count in zip(self.spans, self.counts, strict=True):
            inner, first, last = _element(count)
            matrix[span] = np.outer(first, outflow)
            matrix[span, span], outflow = inner, np.zeros(size)
            outflow[span] = last
        inflow[self.spans[0]] = _element(self.counts[0])[1]
        return matrix / self.weights, inflow, outflow / self.weights

    def values_at(self, ages: np.ndarray) -> np.ndarray:
        """The matrix from masses to the density at these ages."""
        matrix = np.zeros((len(ages), len(self.ages)))
        elements = np.clip(np.searchsorted(self.edges, ages, "right") - 1, 0, len(self.counts) - 1)
        for k, span in enumerate(self.spans):
            local = (ages[elements == k] - self.edges[k]) / (self.edges[k + 1] - self.edges[k])
            matrix[elements == k, span] = basis(self.counts[k], local)
        return matrix / self.weights

    def refined(self, level: int) -> Mesh:
        """With more nodes in every element at each level, and most in the wide ones."""
        shares = np.sqrt(np.diff(self.edges) / self.end)
        extra = level + np.floor(FIRST_EXTRA * EXTRA_GROWTH**level * shares).astype(int)
        return Mesh(self.edges, (self.counts + extra).tolist(), self.breaks)

    def moved(self, breaks: Sequence[float], end: float) -> Mesh:
        """The same elements, stretched to other breaks and another last age."""
        if len(breaks) == len(self.breaks):
            edges = np.interp(self.edges, [0, *self.breaks, self.end], [0, *breaks, end])
            return Mesh(edges, self.counts, breaks)
        # A break has come or gone, so the nearest free edges serve.
        edges = self.edges * end / self.end
        free = list(range(1, len(edges) - 1))
        for age in breaks[: len(free)]:
            edges[free.pop(int(np.abs(edges[free] - age).argmin()))] = age
        return Mesh(np.sort(edges), self.counts, breaks)


def fitted_mesh(coefficients: Coefficients, parameters: Sequence[float]) -> Mesh:
    """Elements that end at the breaks and resolve the rates; they shrink towards a pole."""
    end, profiles = coefficients.last_age(parameters), coefficients.profiles
    breaks = coefficients.breaks(parameters, end)
    fixed = [0.0, *breaks, end]
    poles = has_pole(profiles, parameters, end, end)[:, None]

    def sampled(low: float, high: float) -> np.ndarray:
        # Near a pole few are left, so its rate counts by the time that remains.
        values = profiles(parameters, end, low + (high - low) * gauss(PROBES)[0])
        return np.nan_to_num(values * (high - low) * np.where(poles, (end - low) / end, 1.0))

    fine = np.union1d(fixed, np.linspace(0, end, 33))
    sizes = sum(np.abs(sampled(*pair)) @ gauss(PROBES)[1] for pair in itertools.pairwise(fine))

    def elements(low: float, high: float, depth: int) -> list[tuple[float, int]]:
        modes = np.abs(sampled(low, high) @ _to_modes(PROBES).T) > RESOLVED * np.reshape(sizes, (-1, 1))
        needed = int(np.flatnonzero(modes.any(axis=0)).max(initial=0)) + 1
        if needed <= MOST_NODES or high - low < NARROWEST * end:
            return [(high, min(max(needed, FEWEST_NODES), MOST_NODES))]
        share = 0.5 if depth < 2 else LAYER if low in fixed else 1 - LAYER if high in fixed else 0.5
        middle = low + share * (high - low)
        return elements(low, middle, depth + 1) + elements(middle, high, depth + 1)

    # Spare edges serve a break that enters the range, or a pole that reaches its end, as a parameter varies.
    spare = [end / 2] if not breaks else []
    if coefficients.may_have_pole:
        spare += [end - (end - fixed[-2]) * LAYER**k for k in range(1, POLE_LAYERS + 1)]
    found = [e for pair in itertools.pairwise(sorted({*fixed, *spare})) for e in elements(*pair, 0)]
    counts = [max(count, math.ceil(MOST_NODES / 2) * (edge in spare)) for edge, count in found]
    return Mesh(np.array([0.0, *(edge for edge, _ in found)]), counts, breaks)
