"""A PDE model on a mesh: a system of ODEs for the plain states and the masses of the densities."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.profiles import gauss
from hivsim.dynamics.age.collocation.mesh import Mesh, basis
from hivsim.dynamics.age.collocation.sides import from_inside
from hivsim.dynamics.age.collocation.system import AgeSystem, Balance, Pointwise
from hivsim.language.expressions import T
from hivsim.model.model import Values
from hivsim.model.values import parameter_vector

Known = dict[sp.Symbol, Any]


class Collocation:
    """`spans` gives each part's coordinates. What leaves a `closed` density at the last age returns at age 0."""

    def __init__(self, system: AgeSystem, values: Values, mesh: Mesh, closed: tuple[str, ...] = ()) -> None:
        model, lowering, coefficients = system.model, system.lowering, system.coefficients
        self.system, self.model, self.values, self.mesh, self.closed = (
            system,
            model,
            dict(values),
            mesh,
            closed,
        )
        self.end, parameters = float(mesh.edges[-1]), parameter_vector(model, values)
        sizes = [len(mesh.ages) if name in model.densities else 1 for name in system.parts]
        self.firsts, self.size = np.cumsum([0, *sizes[:-1]]), sum(sizes)
        self.spans = {
            n: slice(first, first + size)
            for n, first, size in zip(system.parts, self.firsts, sizes, strict=True)
        }
        self.part_of = np.repeat(np.arange(len(sizes)), sizes)
        self.infected = np.array([name in model.infected for name in system.parts])[self.part_of]
        self._fixed: Known = dict.fromkeys([T, *map(sp.Symbol, system.counters)], math.nan)
        for symbols, numbers in (
            (lowering.constants, parameters),
            (lowering.derived.values(), coefficients.derived(parameters, self.end)),
            (lowering.coefficients.values(), coefficients.profiles(parameters, self.end, mesh.ages)),
        ):
            self._fixed.update(zip(symbols, numbers, strict=True))
        self._kernels = self._kernel_matrices(parameters) if lowering.kernels else np.zeros(0)

    def totals(self, x: np.ndarray) -> np.ndarray:
        """Each part's total, along the first axis."""
        return np.add.reduceat(x, self.firsts)

    def rates(self, x: np.ndarray) -> np.ndarray:
        known, result = self._known(x, self.system.needed), np.empty(self.size)
        transport, inflow, outflow = self.mesh.transport
        for name, span in self.spans.items():
            result[span] = self.system.rates.equations[name](known)
            if name in self.system.rates.boundaries:
                entering = self.system.rates.boundaries[name](known) + (name in self.closed) * (
                    outflow @ x[span]
                )
                result[span] = result[span] * self.mesh.weights + transport @ x[span] + inflow * entering
        return result

    def total_rates(self, x: np.ndarray) -> dict[str, float]:
        """The change in the total of every state, counters too, if nobody left by the maximum age."""
        known, rates = self._known(x, self.system.needed), self.system.rates
        totals = {name: equation(known) for name, equation in rates.equations.items()}
        for name, boundary in rates.boundaries.items():
            totals[name] = (totals[name] * self.mesh.weights).sum() + boundary(known)
        return {name: float(total) for name, total in totals.items()}

    def jacobian(self, x: np.ndarray, returning: bool = True) -> np.ndarray:
        """Without `returning`, that of the model as written: a return to age 0 would add roots of its own."""
        matrix = self.slopes(self.system.rates, x)
        transport, inflow, outflow = self.mesh.transport
        for name in self.model.densities:
            span = self.spans[name]
            matrix[span, span] += (
                transport + np.outer(inflow, outflow) if returning and name in self.closed else transport
            )
        return matrix

    def slopes(self, balance: Balance, x: np.ndarray) -> np.ndarray:
        """The Jacobian of some terms of the equations and boundaries, without ageing."""
        return from_inside(self, functools.partial(self.slopes_at, balance), x)

    def decisions(self, x: np.ndarray) -> list[np.ndarray]:
        """The side that each switch of the rates takes, at each age if it varies with age."""
        known = self._known(x, self.system.operators)
        return [np.nan_to_num(decision(known)) for decision in self.system.decisions]

    def slopes_at(self, balance: Balance, x: np.ndarray) -> np.ndarray:
        """As `slopes`, on whichever side of a switch the point itself lies."""
        known, weights = self._known(x, self.system.needed), self.mesh.weights
        chains: dict[sp.Symbol, np.ndarray] = {}
        for symbol in self.system.needed:
            integrand, kernel = self.system.operators[symbol]
            rule = weights if kernel is None else self._kernels[kernel]
            chains[symbol] = rule @ self._chain(integrand, known, chains, len(weights))
        matrix = np.zeros((self.size, self.size))
        for name, span in self.spans.items():
            if name in balance.equations:
                rows = self._chain(balance.equations[name], known, chains, span.stop - span.start)
                matrix[span] = rows * weights[:, None] if name in self.model.densities else rows
            if name in balance.boundaries:
                matrix[span] += np.outer(
                    self.mesh.transport[1], self._chain(balance.boundaries[name], known, chains, 1)
                )
        return matrix

    def cohort(self, x: np.ndarray, name: str) -> np.ndarray:
        """The masses that a unit inflow into one density leaves in all of them, with the integrals held at `x`."""
        known, first = self._known(x, self.system.needed), len(self.system.plain)
        matrix, source = np.zeros((self.size, self.size)), np.zeros(self.size)
        for density in self.model.densities:
            span, slopes = self.spans[density], self.system.rates.equations[density].slopes(known)
            matrix[span, span] = self.mesh.transport[0]
            for other in self.model.densities:
                matrix[span, self.spans[other]] += np.eye(len(self.mesh.ages)) * slopes.get(
                    sp.Symbol(other), 0.0
                )
        source[self.spans[name]] = self.mesh.transport[1]
        source[first:] = np.linalg.solve(-np.nan_to_num(matrix[first:, first:]), source[first:])
        return source

    def observe(self, x: np.ndarray) -> dict[str, float]:
        """Every state, a density as its total, and the definitions and outputs that have one value."""
        known, totals = (
            self._known(x, self.system.operators),
            dict(zip(self.spans, self.totals(x).tolist(), strict=True)),
        )
        states = {name: totals.get(name, math.nan) for name in self.model.states}
        return states | {name: float(function(known)) for name, function in self.system.observed.items()}

    def profiles(self, x: np.ndarray, ages: np.ndarray) -> dict[str, np.ndarray]:
        matrix = self.mesh.values_at(ages)
        return {name: matrix @ x[self.spans[name]] for name in self.model.densities}

    def taken_from(self, other: Collocation, x: np.ndarray) -> np.ndarray:
        """A point of the same model on another mesh, in these coordinates."""
        densities = (profile * self.mesh.weights for profile in other.profiles(x, self.mesh.ages).values())
        return np.concatenate([x[: len(self.system.plain)], *densities])

    def _known(self, x: np.ndarray, operators: Iterable[sp.Symbol]) -> Known:
        known, weights = dict(self._fixed), self.mesh.weights
        for name, span in self.spans.items():
            known[sp.Symbol(name)] = x[span] / weights if name in self.model.densities else x[span.start]
        for symbol in operators:
            integrand, kernel = self.system.operators[symbol]
            rule = weights if kernel is None else self._kernels[kernel]
            known[symbol] = rule @ np.broadcast_to(integrand(known), weights.shape)
        return known

    def _chain(
        self, function: Pointwise, known: Known, chains: dict[sp.Symbol, np.ndarray], rows: int
    ) -> np.ndarray:
        """The derivative of a function, at each of `rows` nodes, with respect to the coordinates."""
        matrix = np.zeros((rows, self.size))
        for symbol, slope in function.slopes(known).items():
            if symbol in chains:
                matrix += np.reshape(slope, (-1, 1)) * chains[symbol]
            elif symbol.name in self.model.densities:
                matrix[np.arange(rows), self.spans[symbol.name].start + np.arange(rows)] += (
                    slope / self.mesh.weights
                )
            else:
                matrix[:, self.spans[symbol.name].start] += slope
        return matrix

    def _kernel_matrices(self, parameters: list[float]) -> np.ndarray:
        """Quadrature rules for each node. Within its own element a rule is split at the node, where kernels kink."""
        mesh, kernels = self.mesh, self.system.coefficients.kernels
        matrices = kernels(parameters, self.end, mesh.ages[:, None], mesh.ages) * mesh.weights
        for span, count, (low, high) in zip(
            mesh.spans, mesh.counts, itertools.pairwise(mesh.edges), strict=True
        ):
            (nodes, weights), width = gauss(count), high - low
            cut = nodes[:, None]
            points = np.hstack([cut * nodes, cut + (1 - cut) * nodes])
            shares = np.hstack([cut * weights, (1 - cut) * weights]) * width
            sampled = kernels(parameters, self.end, mesh.ages[span, None], low + width * points) * shares
            matrices[:, span, span] = np.einsum("kiq,iqj->kij", sampled, basis(count, points))
        return matrices
