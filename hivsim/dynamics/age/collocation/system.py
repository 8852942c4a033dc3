"""The expressions of a PDE model as pointwise functions with exact derivatives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.dynamics.age.coefficients import Coefficients
from hivsim.dynamics.age.collocation.new_infections import age_split
from hivsim.dynamics.age.lowering import Lowering
from hivsim.dynamics.steady.system import counters_of
from hivsim.language.functions import Cumulative
from hivsim.model.age import varies_with_age, with_totals
from hivsim.model.model import Model
from hivsim.model.piecewise.switches import switches_of


class Pointwise:
    """A lowered expression, and its derivatives with respect to the states and integrals in it."""

    def __init__(self, lowered: sp.Expr, changing: list[sp.Symbol]) -> None:
        self.changing = [symbol for symbol in changing if symbol in lowered.free_symbols]
        self._symbols = [*self.changing, *sorted(lowered.free_symbols - {*changing}, key=sp.default_sort_key)]
        graph = Graph(self._symbols)
        node = graph.add(lowered)
        self._value = Function(graph.program([node]))
        self._slopes = Function(graph.program(graph.jacobian([node], range(len(self.changing)))))

    def __call__(self, known: Mapping[sp.Symbol, Any]) -> np.ndarray:
        return self._value.bulk([known[symbol] for symbol in self._symbols])[0]

    def slopes(self, known: Mapping[sp.Symbol, Any]) -> dict[sp.Symbol, np.ndarray]:
        return dict(zip(self.changing, self._slopes.bulk([known[s] for s in self._symbols]), strict=True))


class Balance(NamedTuple):
    """Terms of the states' equations and of the densities' boundaries."""

    equations: Mapping[str, Pointwise]
    boundaries: Mapping[str, Pointwise]


class AgeSystem:
    """`parts` are the plain states, then the densities, without the `counters`: states that affect nothing.

    `gains` are the new infections among the `rates`. Get one from `model.derive(AgeSystem)`.
    """

    def __init__(self, model: Model) -> None:
        assert model.age
        self.model, self.lowering = model, Lowering(model)
        boundaries = {name: q.expression for name, q in model.age.boundaries.items()}
        self.counters = counters_of(model, {name: model.expand(e) for name, e in boundaries.items()})
        self.plain = [name for name in model.states if name not in (*model.densities, *self.counters)]
        self.parts = [*self.plain, *model.densities]
        self.infected = np.array([name in model.infected for name in self.parts])
        self.signed = np.array([model.states[name].min < 0 for name in self.parts])
        written = {name: with_totals(model, q.symbol) for name, q in model.definitions.items()}
        written |= {name: output.expression for name, output in model.outputs.items()}
        groups = [
            {name: q.expression for name, q in model.equations.items()},
            boundaries,
            *(model.derive(age_split) if model.infected else ({}, {})),
            {n: e for n, e in written.items() if not e.has(Cumulative) and not varies_with_age(model, e)},
        ]
        lowered = [{name: self.lowering(model.expand(e)) for name, e in group.items()} for group in groups]
        self.switches = switches_of(model)
        decisions = [self.lowering(switch.decision) for switch in self.switches]
        changing = [*map(sp.Symbol, self.parts), *self.lowering.operators]
        functions = [{name: Pointwise(e, changing) for name, e in group.items()} for group in lowered]
        self.rates, self.gains = Balance(*functions[:2]), Balance(*functions[2:4])
        self.observed = functions[4]
        self.decisions = [Pointwise(decision, changing) for decision in decisions]
        self.operators = {
            s: (Pointwise(o.integrand, changing), o.kernel) for s, o in self.lowering.operators.items()
        }
        read = {symbol for group in functions[:4] for f in group.values() for symbol in f.changing}
        for symbol, (integrand, _) in reversed(self.operators.items()):
            read.update(integrand.changing if symbol in read else ())
        self.needed = [symbol for symbol in self.operators if symbol in read]
        """The operators that the rates read, directly or not, in the order of evaluation."""
        self.coefficients = Coefficients(self.lowering)
