"""The equations whose roots are a model's equilibria: of the whole model, or with some states held at zero."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.algebra.conservation_laws import Law, conservation_laws
from hivsim.algebra.polynomials import Cleared, cleared
from hivsim.compiler.evaluate import Function
from hivsim.compiler.gains_and_losses import gains_and_losses
from hivsim.compiler.graph import Graph
from hivsim.dynamics.steady.kinks.pieces import Pieces, evaluate
from hivsim.language.arithmetic import with_zeros
from hivsim.model.model import Model
from hivsim.parallel.time_limit import TooHard

BALANCED = 1e-9


class System:
    """The rates of the states in `names`. Every `Function` here takes `[*states, *free parameters]`."""

    def __init__(self, model: Model, names: Sequence[str], rates: Sequence[sp.Expr]) -> None:
        self.model, self.names, self.expressions = model, tuple(names), tuple(rates)
        self.unknowns = tuple(map(sp.Symbol, names))
        self.infected = np.array([name in model.infected for name in names], bool)
        self.signed = np.array([model.states[name].min < 0 for name in names], bool)
        self.graph = Graph([*self.unknowns, *model.free_symbols])
        self._nodes = [self.graph.add(rate) for rate in rates]
        self.rates = Function(self.graph.program(self._nodes))

    @functools.cached_property
    def jacobian(self) -> Function:
        return self._slopes(self._nodes)

    @functools.cached_property
    def balance(self) -> Function:
        """The gains of all states, then their losses."""
        return Function(self.graph.program(self._balance_nodes))

    @functools.cached_property
    def balance_jacobian(self) -> Function:
        return self._slopes(self._balance_nodes)

    @functools.cached_property
    def pieces(self) -> Pieces:
        return Pieces(self.model, self.unknowns, self.expressions)

    @functools.cached_property
    def general_laws(self) -> tuple[Law, ...]:
        """The conservation laws that hold for all values of the parameters."""
        return conservation_laws(self.expressions)

    @functools.cached_property
    def polynomial_form(self) -> Cleared | None:
        try:
            return cleared(self.expressions, self.unknowns)
        except TooHard:
            return None

    def slopes(self, expressions: Iterable[sp.Expr]) -> Function:
        """The derivatives with respect to the states, row by row."""
        return self._slopes(map(self.graph.add, expressions))

    def gains_and_losses(self, x: np.ndarray, parameters: Iterable[Any]) -> np.ndarray:
        found = evaluate(self.balance, x, parameters)
        return found.reshape(2, len(x), *found.shape[1:])

    def is_balanced(
        self, x: np.ndarray, parameters: Iterable[Any], tolerance: float = BALANCED
    ) -> np.ndarray:
        """Whether every rate is zero, relative to its gains and losses."""
        gains, losses = self.gains_and_losses(x, parameters)
        with np.errstate(all="ignore"):
            rates, sizes = gains - losses, np.abs(gains) + np.abs(losses)
            return (np.isfinite(rates) & (np.abs(rates) <= tolerance * sizes)).all(axis=0)

    def _slopes(self, nodes: Iterable[int]) -> Function:
        return Function(self.graph.program(self.graph.jacobian(nodes, range(len(self.names)))))

    @functools.cached_property
    def _balance_nodes(self) -> list[int]:
        inputs = (*self.names, *self.model.free)
        signed = {k for k, name in enumerate(inputs) if self.model.adjustable(name).min < 0}
        parts = gains_and_losses(self.graph, self._nodes, signed)
        return [part[side] for side in (0, 1) for part in parts]


def whole_system(model: Model) -> System:
    """All states but those that only count: nothing depends on them, and no conservation law needs them."""
    return model.derive(_whole_system)


def without_infection(model: Model, expression: sp.Expr) -> sp.Expr:
    return with_zeros(expression, map(sp.Symbol, model.infected))


def counters_of(model: Model, inflows: Mapping[str, sp.Expr]) -> list[str]:
    """The states that change, but that only such states depend on, by their rates or by further `inflows`."""
    rates = dict(zip(model.states, model.rates, strict=True))
    reads = {name: rate.free_symbols | inflows.get(name, rate).free_symbols for name, rate in rates.items()}
    needed, optional = set(rates), {name for name in rates if rates[name] != 0} - {*inflows, *model.infected}
    while True:
        idle = (needed & optional) - {symbol.name for name in needed for symbol in reads[name]}
        if not idle or idle == needed:
            return [name for name in rates if name not in needed]
        needed -= idle


def _whole_system(model: Model) -> System:
    rates, counters = dict(zip(model.states, model.rates, strict=True)), counters_of(model, {})
    needed = rates.keys() - counters

    def conserved(names: Sequence[str]) -> set[str]:
        laws = conservation_laws([rates[name] for name in names])
        return {name for law in laws for name, weight in zip(names, law, strict=True) if weight} & needed

    kept = list(rates)
    if counters:
        covered = conserved(kept)
        for counter in reversed(counters):
            fewer = [name for name in kept if name != counter]
            is_read = any(rates[name].has(sp.Symbol(counter)) for name in fewer)
            if not is_read and (not covered or conserved(fewer) == covered):
                kept = fewer
    return System(model, kept, [rates[name] for name in kept])


def disease_free_system(model: Model) -> System:
    """The uninfected states, with no infection. Raises `ArithmeticError` if a rate is then undefined."""
    rates = dict(zip(model.states, model.rates, strict=True))
    names = [name for name in whole_system(model).names if name not in model.infected]
    return System(model, names, [without_infection(model, rates[name]) for name in names])
