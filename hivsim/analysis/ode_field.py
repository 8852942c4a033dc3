"""The `Field` of an ODE model."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.analysis.algebra.numbers import Constants
from hivsim.analysis.conservation import Law, conservation_laws
from hivsim.analysis.piecewise.guards import unguarded
from hivsim.analysis.piecewise.sides import Sides
from hivsim.analysis.piecewise.switches import Kink
from hivsim.analysis.stability import reduced_jacobian, spectrum
from hivsim.analysis.system import System, whole_system
from hivsim.model.arithmetic import exact, substitute
from hivsim.model.expressions import T
from hivsim.model.functions import Cumulative
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem
from hivsim.solve.evaluate import Function
from hivsim.solve.values import initial_state, parameter_vector

CLEARLY_INDEPENDENT = 1e-6  # far above what rounding leaves of a true law
AT_REST = 1e-11  # a rate, relative to its gains and losses, that counts as zero


class OdeField:
    """A `System` at given values. `anchor`, the initial state unless given, fixes the conserved totals."""

    def __init__(
        self,
        system: System,
        values: Values,
        start: float = 0.0,
        anchor: Sequence[sp.Expr] | None = None,
        laws: tuple[Law, ...] | None = None,
    ) -> None:
        self.system, self.model, self.values, self.start = system, system.model, dict(values), start
        self.names, self.infected, self.signed = system.names, system.infected, system.signed
        self.parameters = parameter_vector(self.model, values)
        self._anchor, self.is_piecewise = anchor, bool(system.pieces.switches)
        self.exact_laws = self._find_laws() if laws is None else laws
        self.laws = np.array(self.exact_laws, float).reshape(len(self.exact_laws), len(self.names))
        self.totals = self.laws @ self.initial if self.exact_laws else np.zeros(0)

    @classmethod
    def of(cls, problem: Problem, values: Values) -> OdeField:
        """Of the model without its guards, but for those against a division by zero if R0's state needs them."""
        from hivsim.analysis.equilibria.disease_free import disease_free_state

        typed = problem.model.freeing(values)
        plain, cautious = unguarded(typed), unguarded(typed, cautious=True)
        if plain is typed or plain.rates == cautious.rates:
            return cls(whole_system(plain), values, problem.start)

        def rank(field: OdeField) -> int:
            state = disease_free_state(field, problem.seed)
            return 0 if state is None else 1 + state.is_stable

        first = cls(whole_system(plain), values, problem.start)
        if (best := rank(first)) == 2:
            return first
        second = cls(whole_system(cautious), values, problem.start)
        return second if rank(second) > best else first

    def _find_laws(self) -> tuple[Law, ...]:
        """Exact arithmetic is needed only if the rates look dependent in floats."""
        size = len(self.names)
        if not size:
            return ()
        rates = self.rates(np.random.default_rng(0).uniform(0.1, 1, (size, 2 * size + 3)))
        lengths = np.linalg.norm(rates, axis=1, keepdims=True)
        is_usable = np.isfinite(lengths).all() and lengths.all()
        if is_usable and np.linalg.svd(rates / lengths, compute_uv=False).min() > CLEARLY_INDEPENDENT:
            return ()
        return conservation_laws(self.system.expressions, self.constants)

    @property
    def has_general_laws(self) -> bool:
        """Whether the laws at these values are those of all values."""
        return not self.exact_laws or self.exact_laws == self.system.general_laws

    def at(self, values: Values) -> OdeField:
        general = self.has_general_laws
        changed = {**self.values, **values}
        return OdeField(self.system, changed, self.start, self._anchor, self.exact_laws if general else None)

    @functools.cached_property
    def constants(self) -> Constants:
        return Constants(self.model, self.values)

    @functools.cached_property
    def anchor(self) -> tuple[sp.Expr, ...]:
        """The state that fixes the totals, in terms of the parameters."""
        if self._anchor is not None:
            return tuple(self._anchor)
        given = {name: exact(value) for name, value in self.values.items() if name in self.model.states}
        written = self.model.initial_given(given) if given else self.model.initial
        by_name = dict(zip(self.model.states, written, strict=True))
        return tuple(substitute(by_name[name], {T: exact(self.start)}) for name in self.names)

    @functools.cached_property
    def initial(self) -> np.ndarray:
        """`anchor` in numbers."""
        if self._anchor is not None:
            return np.array([float(self.constants(expression)) for expression in self._anchor])
        by_name = dict(
            zip(self.model.states, initial_state(self.model, self.values, self.start), strict=True)
        )
        return np.array([by_name[name] for name in self.names])

    @property
    def total_formulas(self) -> list[sp.Expr]:
        return [sp.Add(*(w * x for w, x in zip(law, self.anchor, strict=True))) for law in self.exact_laws]

    def evaluate(self, function: Function, x: np.ndarray) -> np.ndarray:
        """A function of the system at one point, or at the points along the last axis of `x`."""
        if x.ndim == 1:
            return np.array(function([*x.tolist(), *self.parameters]))
        return function.bulk([*x, *self.parameters])

    def rates(self, x: np.ndarray) -> np.ndarray:
        return self.evaluate(self.system.rates, x)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """At one point on a switch, that of a side among the non-negative states."""
        if x.ndim == 1 and (sides := self.sides(x)):
            return sides.jacobians[0].copy()
        return self.evaluate(self.system.jacobian, x).reshape(len(x), *x.shape)

    def sides(self, x: np.ndarray) -> Sides | None:
        """The smooth pieces that meet at a point; None if it is on no switch."""
        return Sides.at(self, x.copy()) if self.is_piecewise else None

    def kink(self, x: np.ndarray) -> Kink | None:
        return sides.kink if (sides := self.sides(x)) else None

    def turnover(self, x: np.ndarray) -> np.ndarray:
        """The gains plus the losses of each state."""
        return self.evaluate(self.system.balance, x).reshape(2, *x.shape).sum(axis=0)

    def is_at_rest(self, x: np.ndarray) -> np.ndarray:
        """Whether each point is an equilibrium with the right totals."""
        offsets = np.abs((self.laws @ x).T - self.totals).T
        with np.errstate(all="ignore"):
            balanced = (np.abs(self.rates(x)) <= AT_REST * self.turnover(x)) & np.isfinite(self.rates(x))
            return balanced.all(axis=0) & (offsets <= AT_REST * (np.abs(self.laws) @ np.abs(x))).all(axis=0)

    def speed(self, x: np.ndarray) -> float:
        """The fastest turnover of any state, which is the scale of rounding error in the eigenvalues."""
        slopes = np.abs(self.evaluate(self.system.balance_jacobian, x).reshape(2, len(x), len(x))).sum(axis=0)
        return float(np.nan_to_num(slopes.diagonal(), posinf=0.0).max(initial=0.0))

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        return spectrum(reduced_jacobian(self.jacobian(x), self.laws))

    def observe(self, x: np.ndarray) -> dict[str, float]:
        names, function = self.model.derive(_observer)
        known = dict(zip(self.names, x.tolist(), strict=True))
        states = {name: known.get(name, math.nan) for name in self.model.states}
        return states | dict(
            zip(names, function([math.nan, *states.values(), *self.parameters]), strict=True)
        )


def _observer(model: Model) -> tuple[list[str], Function]:
    written = {name: q.expression for name, q in {**model.definitions, **model.outputs}.items()}
    names = [name for name, expression in written.items() if not expression.has(Cumulative)]
    symbols = [T, *model.state_symbols, *model.free_symbols]
    return names, Function.of(symbols, [model.expand(written[name]) for name in names])
