"""A system's switches as functions: which side a point is on, and the rates on any side."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.model.model import Model
from hivsim.model.piecewise.switches import decided, switches_of

ON_SWITCH = 1e-9  # a gap this small against the states in it is zero, to the accuracy of an equilibrium


def evaluate(function: Function, x: np.ndarray, parameters: Iterable[Any]) -> np.ndarray:
    """A function of states and parameters at one point, or at the points along the last axis of `x`."""
    return np.array(function([*x.tolist(), *parameters])) if x.ndim == 1 else function.bulk([*x, *parameters])


class Pieces:
    """The switches of some rates. A function `given` decisions takes them after the states and parameters."""

    def __init__(self, model: Model, states: Sequence[sp.Symbol], rates: Sequence[sp.Expr]) -> None:
        self.states, self._rates, self._symbols = states, rates, [*states, *model.free_symbols]
        self.switches = [s for s in switches_of(model) if s.node.free_symbols <= set(self._symbols)]
        graph = Graph(self._symbols)
        decisions = [graph.add(switch.decision) for switch in self.switches]
        gaps = [graph.add(switch.gap) for switch in self.switches]
        reaches = [graph.zero] * len(gaps)  # how far each gap moves if every state moves by its own size
        for (j, gap), (k, state) in itertools.product(enumerate(gaps), enumerate(states)):
            if (move := graph.node("mul", graph.derivative(gap, k), graph.add(state))) != graph.zero:
                reaches[j] = graph.node("add", reaches[j], graph.node("abs", move))
        self._gaps = Function(graph.program([*decisions, *gaps, *reaches]))

    def read(
        self, x: np.ndarray, parameters: Iterable[Any], tolerance: float = ON_SWITCH
    ) -> tuple[np.ndarray, np.ndarray]:
        """The decision of each switch, and whether the point lies on it."""
        found = evaluate(self._gaps, x, parameters)
        decisions, gaps, reaches = found.reshape(3, len(self.switches), *x.shape[1:])
        return decisions, np.abs(gaps) <= tolerance * np.nan_to_num(reaches, posinf=0.0)

    def is_on_switch(self, x: np.ndarray, parameters: Iterable[Any]) -> np.ndarray:
        return np.asarray(self.read(x, parameters)[1].any(axis=0) if self.switches else False)

    def names(self, marked: Iterable[Any]) -> tuple[str, ...]:
        return tuple(switch.name for switch in itertools.compress(self.switches, marked))

    def crossed(self, x: np.ndarray, other: np.ndarray, parameters: Sequence[float]) -> tuple[str, ...]:
        """The switches that lie between two points, and not at the first."""
        (here, is_tied), there = self.read(x, parameters), self.read(other, parameters)[0]
        return self.names((here != there) & ~is_tied)

    def given(self, expressions: Sequence[sp.Expr]) -> Function:
        """Each expression, followed by its derivatives with respect to the states."""
        stand_ins = {switch.node: sp.Dummy() for switch in self.switches}
        graph = Graph([*self._symbols, *stand_ins.values()])
        nodes = [graph.add(node) for node in decided(expressions, stand_ins)]
        rows = ([node, *graph.jacobian([node], range(len(self.states)))] for node in nodes)
        return Function(graph.program(node for row in rows for node in row))

    @functools.cached_property
    def rates(self) -> Function:
        return self.given(self._rates)
