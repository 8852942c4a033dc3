"""The `Field` of a model that is at rest where its rates, as formulas in its states, are zero."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.algebra.conservation_laws import Law, conservation_laws, pivots_of
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.steady.kinks.pieces import evaluate
from hivsim.dynamics.steady.kinks.sides import Sides
from hivsim.dynamics.steady.stability import reduced_jacobian, spectrum
from hivsim.dynamics.steady.system import System
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import T
from hivsim.language.functions import Cumulative
from hivsim.model.model import Model, Values
from hivsim.model.piecewise.switches import Kink
from hivsim.model.values import Constants, initial_state, parameter_vector

CLEARLY_INDEPENDENT = 1e-6  # far above what rounding leaves of a true law
AT_REST = 1e-11  # a rate, relative to its gains and losses, that counts as zero
SINGULAR = 1e-9  # an eigenvalue, once each rate is divided by its state's turnover


class SymbolicField:
    """A `System` at given values. `anchor`, the initial state unless given, fixes the conserved totals."""

    tolerance, floor = 1e-14, 0.0  # see `Equations`
    sums = spread = staticmethod(np.asarray)  # each state is one coordinate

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
        self.parameters, self.state_of = parameter_vector(self.model, values), np.arange(len(self.names))
        self._anchor, self.pieces, self.is_piecewise = anchor, system.pieces, bool(system.pieces.switches)
        self.exact_laws = self._find_laws() if laws is None else laws
        self.laws = np.array(self.exact_laws, float).reshape(len(self.exact_laws), len(self.names))
        self.totals = self.laws @ self.initial if self.exact_laws else np.zeros(0)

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

    def at(self, values: Values) -> SymbolicField:
        laws = self.exact_laws if self.has_general_laws else None
        return type(self)(self.system, {**self.values, **values}, self.start, self._anchor, laws)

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
        is_kept = [name in self.names for name in self.model.states]
        return initial_state(self.model, self.values, self.start)[is_kept]

    @property
    def scale(self) -> float:
        return float(np.abs(self.initial).max(initial=0.0)) or 1.0

    @property
    def total_formulas(self) -> list[sp.Expr]:
        return [sp.Add(*map(sp.Mul, law, self.anchor)) for law in self.exact_laws]

    @property
    def law_equations(self) -> list[sp.Expr]:
        """What each law keeps at zero."""
        pairs = zip(self.exact_laws, self.total_formulas, strict=True)
        return [sp.Add(*map(sp.Mul, law, self.system.unknowns)) - total for law, total in pairs]

    def evaluate(self, function: Function, x: np.ndarray) -> np.ndarray:
        return evaluate(function, x, self.parameters)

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
        return self.system.gains_and_losses(x, self.parameters).sum(axis=0)

    def is_at_rest(self, x: np.ndarray) -> np.ndarray:
        """Whether each point is an equilibrium with the right totals."""
        with np.errstate(all="ignore"):
            offsets, sizes = np.abs((self.laws @ x).T - self.totals).T, np.abs(self.laws) @ np.abs(x)
        return (offsets <= AT_REST * sizes).all(axis=0) & self.system.is_balanced(x, self.parameters, AT_REST)

    def is_singular(self, x: np.ndarray, free: np.ndarray) -> bool:
        """Each rate counts on its own time scale, or a slow mode of a stiff model would pass for a neutral one."""
        speeds = self._speeds(x)
        speeds = np.delete(np.where(speeds > 0, speeds, speeds.max() or 1.0), pivots_of(self.laws))
        eigenvalues = spectrum(reduced_jacobian(self.jacobian(x), self.laws) / speeds[:, None])
        return bool(np.abs(eigenvalues).min(initial=np.inf) <= SINGULAR)

    def speed(self, x: np.ndarray) -> float:
        """The fastest turnover of any state, which is the scale of rounding error in the eigenvalues."""
        return float(self._speeds(x).max(initial=0.0))

    def _speeds(self, x: np.ndarray) -> np.ndarray:
        slopes = np.abs(self.evaluate(self.system.balance_jacobian, x).reshape(2, len(x), len(x))).sum(axis=0)
        return np.nan_to_num(slopes.diagonal(), posinf=0.0)

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        return self.modes(reduced_jacobian(self.jacobian(x), self.laws))

    def modes(self, jacobian: np.ndarray) -> np.ndarray:
        """The exponents of the solutions of the linearised equations, rightmost first."""
        return spectrum(jacobian)

    def parameter_slopes(self, name: str, x: np.ndarray) -> np.ndarray | None:
        if name not in self.model.free:
            return None
        return self.evaluate(self.model.derive(_parameter_slopes, self.system, name), x)

    def observe(self, x: np.ndarray) -> dict[str, float]:
        names, function = self.model.derive(_observer)
        known = dict(zip(self.names, x.tolist(), strict=True))
        states = {name: known.get(name, math.nan) for name in self.model.states}
        found = function([math.nan, *states.values(), *self.parameters])
        return states | dict(zip(names, found, strict=True))


def _parameter_slopes(model: Model, system: System, name: str) -> Function:
    graph, position = system.graph, len(system.names) + model.free.index(name)
    return Function(graph.program(graph.jacobian(map(graph.add, system.expressions), [position])))


def _observer(model: Model) -> tuple[list[str], Function]:
    written = {name: q.expression for name, q in {**model.definitions, **model.outputs}.items()}
    names = [name for name, expression in written.items() if not expression.has(Cumulative)]
    symbols = [T, *model.state_symbols, *model.free_symbols]
    return names, Function.of(symbols, [model.expand(written[name]) for name in names])
