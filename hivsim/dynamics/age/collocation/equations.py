"""A PDE model on a mesh: a system of ODEs for the plain states and the masses of the densities."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.profiles import gauss
from hivsim.dynamics.age.collocation.mesh import Mesh, basis
from hivsim.dynamics.age.collocation.system import AgeSystem, Balance, Pointwise
from hivsim.dynamics.steady.kinks.sides import NUDGE, SAME
from hivsim.language.expressions import T
from hivsim.model.model import Values
from hivsim.model.piecewise.switches import Kink
from hivsim.model.values import parameter_vector

TRACE = 1e-11  # of the population: enough for 1 - exp(-x) to be positive, and too little to move a slope
SLIGHT = 1e-4  # the share of the other absent parts in a step along one
WINDOWS = 12  # of age, in each of which a density is moved alone
DIFFERENT = 1e-3  # relative: slopes on two sides that differ by more than the step explains

Known = dict[sp.Symbol, Any]


class Collocation:
    """`spans` gives each part's coordinates. What leaves a `closed` density at the last age returns at age 0."""

    def __init__(self, system: AgeSystem, values: Values, mesh: Mesh, closed: tuple[str, ...] = ()) -> None:
        model, lowering, coefficients = system.model, system.lowering, system.coefficients
        self.system, self.model, self.values = system, model, dict(values)
        self.mesh, self.end, self.closed = mesh, mesh.end, closed
        parameters = parameter_vector(model, values)
        sizes = [len(mesh.ages) if name in model.densities else 1 for name in system.parts]
        self.firsts, self.size = np.cumsum([0, *sizes[:-1]]), sum(sizes)
        self.spans = dict(zip(system.parts, map(slice, self.firsts, self.firsts + sizes), strict=True))
        self.part_of = np.repeat(np.arange(len(sizes)), sizes)
        self.infected = system.infected[self.part_of]
        ones = np.ones(len(system.plain))
        self.uniform = np.append(ones, np.tile(mesh.weights / mesh.end, len(model.densities)))
        """Each part with a total of 1, even over age."""
        self._fixed: Known = dict.fromkeys([T, *map(sp.Symbol, system.counters)], math.nan)
        for symbols, numbers in (
            (lowering.constants, parameters),
            (lowering.derived.values(), coefficients.derived(parameters, self.end)),
            (lowering.coefficients.values(), coefficients.profiles(parameters, self.end, mesh.ages)),
        ):
            self._fixed.update(zip(symbols, numbers, strict=True))
        self._rules: dict[int | None, np.ndarray] = {None: mesh.weights[None]}
        """Of quadrature: for an integral, and for the mix with each kernel."""
        if lowering.kernels:
            self._rules.update(enumerate(self._kernel_matrices(parameters)))

    def at(self, values: Values) -> Collocation:
        """The same elements at other values, stretched to their breaks and maximum age."""
        coefficients, parameters = self.system.coefficients, parameter_vector(self.model, values)
        end = coefficients.last_age(parameters)
        mesh = self.mesh.moved(coefficients.breaks(parameters, end), end)
        return Collocation(self.system, values, mesh, self.closed)

    def totals(self, x: np.ndarray) -> np.ndarray:
        """Each part's total, along the first axis."""
        return np.add.reduceat(x, self.firsts)

    def rates(self, x: np.ndarray) -> np.ndarray:
        """At one point, or at each row."""
        known, result = self._known(x, self.system.needed), np.empty(x.shape)
        (equations, boundaries), (transport, inflow, outflow) = self.system.rates, self.mesh.transport
        for name, span in self.spans.items():
            rate, own = equations[name](known), x[..., span]
            if name in boundaries:
                entering = boundaries[name](known) + (own @ outflow[:, None] if name in self.closed else 0.0)
                rate = rate * self.mesh.weights + own @ transport.T + inflow * entering
            result[..., span] = rate
        return result

    def total_rates(self, x: np.ndarray) -> np.ndarray:
        """The change in the total of every state, counters too, if nobody left by the maximum age."""
        known, rates = self._known(x, self.system.needed), self.system.rates
        totals = {name: equation(known) for name, equation in rates.equations.items()}
        for name, boundary in rates.boundaries.items():
            totals[name] = (totals[name] * self.mesh.weights).sum() + boundary(known)
        return np.array([totals[name].item() for name in self.model.states])

    def jacobian(self, x: np.ndarray, returning: bool = True) -> np.ndarray:
        """Without `returning`, that of the model as written: a return to age 0 would add roots of its own."""
        matrix = self.slopes(self.system.rates, x)
        transport, inflow, outflow = self.mesh.transport
        for name in self.model.densities:
            span, returns = self.spans[name], returning and name in self.closed
            matrix[span, span] += transport + np.outer(inflow, outflow) if returns else transport
        return matrix

    def slopes(self, balance: Balance, x: np.ndarray) -> np.ndarray:
        """The Jacobian of some terms, without ageing. If absent parts decide a switch, its limit as they vanish."""
        if self.system.switches and (step := self._trace(x)).any() and self.flipped(x, x + step):
            return self._limit(balance, x, step)
        return self._slopes_at(balance, x)

    def kink(self, x: np.ndarray, among: np.ndarray | slice = np.s_[:]) -> Kink | None:
        """A jump, or a kink that changes the slopes `among` some coordinates."""
        if not self.system.switches:
            return None
        inward = self._trace(x)
        for step in (inward, *self._steps(x, inward)):
            if terms := self.flipped(x, x + step):
                here, near, far = (self.rates(x + k * step) for k in range(3))
                size = SAME * np.abs(np.nan_to_num(self.jacobian(x))) @ np.abs(x) + 100 * np.abs(far - near)
                if (self.totals(np.abs(near - here)) > self.totals(size)).any():
                    return Kink(terms, jump=True)
            if terms := self.flipped(x + inward, x + step):
                one, other = (self._limit(self.system.rates, x, side, among) for side in (inward, step))
                if (np.abs(one - other) > DIFFERENT * (np.abs(one) + np.abs(other))).any():
                    return Kink(terms)
        return None

    def flipped(self, x: np.ndarray, other: np.ndarray) -> tuple[str, ...]:
        """The switches between two points. One that a profile crosses at a single age is no kink of the whole."""
        points = [self._known(point, self.system.operators) for point in (x, other)]
        sides = ([np.nan_to_num(decision(known)) for known in points] for decision in self.system.decisions)
        pairs = zip(self.system.switches, sides, strict=True)
        return tuple(switch.name for switch, (a, b) in pairs if np.count_nonzero(a != b) > (a.size > 1))

    def cohort(self, x: np.ndarray, name: str) -> np.ndarray:
        """The masses that a unit inflow into one density leaves in all of them, with the integrals held at `x`."""
        known, first = self._known(x, self.system.needed), len(self.system.plain)
        matrix, source = np.zeros((self.size, self.size)), np.zeros(self.size)
        for density in self.model.densities:
            span, slopes = self.spans[density], self.system.rates.equations[density].slopes(known)
            matrix[span, span] = self.mesh.transport[0]
            for other in self.model.densities:
                slope = slopes.get(sp.Symbol(other), 0.0)
                matrix[span, self.spans[other]] += np.eye(len(self.mesh.ages)) * slope
        source[self.spans[name]] = self.mesh.transport[1]
        source[first:] = np.linalg.solve(-np.nan_to_num(matrix[first:, first:]), source[first:])
        return source

    def observe(self, x: np.ndarray) -> dict[str, float]:
        """Every state, a density as its total, and the definitions and outputs that have one value."""
        known, states = self._known(x, self.system.operators), dict.fromkeys(self.model.states, math.nan)
        states.update(zip(self.spans, self.totals(x).tolist(), strict=True))
        return states | {name: function(known).item() for name, function in self.system.observed.items()}

    def profiles(self, x: np.ndarray, ages: np.ndarray) -> dict[str, np.ndarray]:
        matrix = self.mesh.values_at(ages)
        return {name: matrix @ x[self.spans[name]] for name in self.model.densities}

    def taken_from(self, other: Collocation, x: np.ndarray) -> np.ndarray:
        """A point of the same model on another mesh, in these coordinates."""
        densities = (profile * self.mesh.weights for profile in other.profiles(x, self.mesh.ages).values())
        return np.concatenate([x[: len(self.system.plain)], *densities])

    def _known(self, x: np.ndarray, operators: Iterable[sp.Symbol]) -> Known:
        """The value of each symbol, with the ages on the last axis."""
        known, weights = dict(self._fixed), self.mesh.weights
        for name, span in self.spans.items():
            known[sp.Symbol(name)] = x[..., span] / weights if name in self.model.densities else x[..., span]
        everywhere = np.zeros(len(weights))  # spreads an integrand that does not vary with age
        for symbol in operators:
            integrand, kernel = self.system.operators[symbol]
            known[symbol] = (integrand(known) + everywhere) @ self._rules[kernel].T
        return known

    def _slopes_at(self, balance: Balance, x: np.ndarray) -> np.ndarray:
        """As `slopes`, on whichever side of a switch the point itself lies."""
        known, weights = self._known(x, self.system.needed), self.mesh.weights
        of_integrals: dict[sp.Symbol, np.ndarray] = {}

        def chain_rule(function: Pointwise, rows: int) -> np.ndarray:
            matrix, nodes = np.zeros((rows, self.size)), np.arange(rows)
            for symbol, slope in function.slopes(known).items():
                if symbol in of_integrals:
                    matrix += np.reshape(slope, (-1, 1)) * of_integrals[symbol]
                elif symbol.name in self.model.densities:
                    matrix[nodes, self.spans[symbol.name].start + nodes] += slope / weights
                else:
                    matrix[:, self.spans[symbol.name].start] += slope
            return matrix

        for symbol in self.system.needed:
            integrand, kernel = self.system.operators[symbol]
            of_integrals[symbol] = self._rules[kernel] @ chain_rule(integrand, len(weights))
        matrix = np.zeros((self.size, self.size))
        for name, span in self.spans.items():
            if name in balance.equations:
                rows = chain_rule(balance.equations[name], span.stop - span.start)
                matrix[span] = rows * weights[:, None] if name in self.model.densities else rows
            if name in balance.boundaries:
                matrix[span] += np.outer(self.mesh.transport[1], chain_rule(balance.boundaries[name], 1))
        return matrix

    def _limit(
        self, balance: Balance, x: np.ndarray, step: np.ndarray, among: np.ndarray | slice = np.s_[:]
    ) -> np.ndarray:
        """A slope that shrinks with the step is zero at the point, and one that grows as it shrinks has no limit."""
        near, far = (self._slopes_at(balance, x + k * step)[among][:, among] for k in (1, 2))
        limit = np.where(np.abs(near) < 0.75 * np.abs(far), 0.0, near)
        return np.where(np.abs(near) > 1.01 * np.abs(far) + SAME * np.abs(far).max(), np.nan, limit)

    def _trace(self, x: np.ndarray) -> np.ndarray:
        """A little of each absent part."""
        sizes = self.totals(np.abs(x))
        shares = (sizes == 0) * np.linspace(1, 0.6, len(sizes))
        return TRACE * (sizes.max() or 1.0) * shares[self.part_of] * self.uniform

    def _steps(self, x: np.ndarray, inward: np.ndarray) -> Iterator[np.ndarray]:
        """Each part up and, where it can, down; a density at one range of ages at a time."""
        for (name, span), sign in itertools.product(self.spans.items(), (1, -1)):
            is_absent = not x[span].any()
            if sign > 0 or not is_absent or self.model.states[name].min < 0:
                for own in filter(np.size, np.array_split(np.arange(span.start, span.stop), WINDOWS)):
                    step = SLIGHT * inward
                    step[own] = sign * (inward[own] if is_absent else NUDGE * x[own])
                    yield step

    def _kernel_matrices(self, parameters: list[float]) -> np.ndarray:
        """Quadrature rules for each node. Within its own element a rule is split at the node, where kernels kink."""
        mesh, kernels = self.mesh, self.system.coefficients.kernels
        matrices = kernels(parameters, self.end, mesh.ages[:, None], mesh.ages) * mesh.weights
        for k, span in enumerate(mesh.spans):
            (nodes, weights), (low, high) = gauss(mesh.counts[k]), mesh.edges[k : k + 2]
            cut = nodes[:, None]
            points = np.hstack([cut * nodes, cut + (1 - cut) * nodes])
            shares = np.hstack([cut * weights, (1 - cut) * weights]) * (high - low)
            sampled = kernels(parameters, self.end, mesh.ages[span, None], low + (high - low) * points)
            matrices[:, span, span] = np.einsum("kiq,iqj->kij", sampled * shares, basis(len(nodes), points))
        return matrices
