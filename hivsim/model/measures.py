"""Measures: single numbers that sum up a scenario, such as R0 or peak(I)."""

from dataclasses import dataclass

import sympy as sp

from hivsim.errors import InputError, suggest
from hivsim.language.expressions import Call, Scope, T, read_expression
from hivsim.language.functions import Cumulative
from hivsim.model.model import Model

OF_TRAJECTORY = ("final", "peak", "peak_time")
OF_A_QUANTITY = (*OF_TRAJECTORY, "equilibrium")
OF_STABILITY = ("leading_real", "leading_imag")  # of the rightmost eigenvalue where equilibrium() reads
THRESHOLDS = ("R0", "growth_rate", "doubling_time")


@dataclass(frozen=True)
class Reading:
    """One basic measure: a `kind` from the lists above and, for some kinds, the name that it reads."""

    kind: str
    of: str = ""

    @property
    def symbol(self) -> sp.Symbol:
        return sp.Symbol(f"{self.kind}({self.of})")


@dataclass(frozen=True)
class Measure:
    """An expression, as written, of parameters and the symbols of its readings; most often one reading."""

    label: str
    expression: sp.Expr
    readings: tuple[Reading, ...]


def read_measure(model: Model, text: str) -> Measure:
    """The measure that `text` describes. `R0` always means the computed number."""
    found = {reading.symbol: reading for reading in map(Reading, (*THRESHOLDS, *OF_STABILITY))}
    quantities = [*model.states, *model.outputs, *model.definitions]

    def reading(call: Call) -> sp.Expr:
        kind, argument = call.node.text, call.only_argument()
        if argument.kind != "name":
            remedy = "Add the expression to `outputs`."
            raise call.error(f"{kind}() takes the name of a state or output", remedy)
        if argument.text not in quantities:
            cause = f"'{argument.text}' is not a state or output"
            raise InputError(cause, call.text.at(argument.offset), suggest(argument.text, quantities))
        if kind == "equilibrium" and model.quantity(argument.text).expression.has(Cumulative):
            raise call.error(f"'{argument.text}' is cumulative, so it has no equilibrium", "Use final().")
        result = Reading(kind, argument.text)
        found[result.symbol] = result
        return result.symbol

    free = set(model.free_symbols)
    constants = {n: q.symbol for n, q in model.named.items() if model.expand(q.symbol).free_symbols <= free}
    names = {**{r.kind: r.symbol for r in found.values()}, **constants, "R0": Reading("R0").symbol}
    barred = {name: f"Write final({name}), peak({name}) or equilibrium({name})." for name in quantities}
    barred |= dict.fromkeys([T.name, *model.parameters], "It changes with time.")
    expression = read_expression(text, Scope(names, dict.fromkeys(OF_A_QUANTITY, reading), barred))
    return Measure(str(text), expression, tuple(r for s, r in found.items() if expression.has(s)))


def default_measures(model: Model, simulated_only: bool = False) -> tuple[Measure, ...]:
    """What is reported when a scenario lists no measures."""
    names = (model.infected or tuple(model.states))[:4]
    texts = [f"{kind}({name})" for name in names for kind in ("peak", "final")]
    return tuple(read_measure(model, text) for text in ([] if simulated_only else ["R0"]) + texts)
