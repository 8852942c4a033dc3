"""What a model may say, but almost surely does not mean."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from hivsim.errors import difference, look, warning_at
from hivsim.language import functions as fn
from hivsim.language.printing import condition_text
from hivsim.model.model import Model
from hivsim.model.pulses import rates_as_written

CONDITIONS = (fn.Less, fn.LessEqual, fn.Equal, fn.All, fn.Some, fn.Not)


def slips(model: Model) -> Iterator[str]:
    """Warnings about the rates and the names of a model."""
    yield from _conditions_as_rates(model)
    yield from _twin_names(model)
    yield from _hidden_constants(model)


def _conditions_as_rates(model: Model) -> Iterator[str]:
    for rate in rates_as_written(model):
        expression = _unsigned(rate.expression)
        while named := expression.is_Symbol and {**model.parameters, **model.definitions}.get(
            expression.name
        ):
            expression = _unsigned(named.expression)
        if isinstance(expression, CONDITIONS):
            cause = f"the comparison '{condition_text(expression)}' is used as a rate, which is then 1 or 0"
            yield warning_at(rate.where, f"{cause}. Write if(condition, rate, 0).")


def _unsigned(expression: sp.Expr) -> sp.Expr:
    return -expression if expression.is_Mul and expression.args[0] == -1 else expression


def _twin_names(model: Model) -> Iterator[str]:
    first: dict[str, str] = {}
    for name, quantity in (*model.states.items(), *model.parameters.items(), *model.definitions.items()):
        if (twin := first.setdefault(look(name), name)) != name:
            cause = f"'{name}' and '{twin}' are two names.{difference(name, twin)} Rename one."
            yield warning_at(quantity.where, cause)


def _hidden_constants(model: Model) -> Iterator[str]:
    """Papers call the recruitment rate pi and an efficacy e, and still write cos(2*pi*t) and e^(-mu*t)."""
    own = {
        name
        for name, usual in (("pi", math.pi), ("π", math.pi), ("e", math.e))
        if name in model.parameters and name in model.free
        if abs(float(model.parameters[name].expression) - usual) > 0.05
    }
    written = (
        (*rates_as_written(model), *model.parameters.values(), *model.definitions.values()) if own else ()
    )
    for quantity in written:
        expression = quantity.expression
        in_waves = {s.name for wave in expression.atoms(sp.sin, sp.cos) for s in wave.free_symbols}
        for name in sorted(own & in_waves - {"e"}):
            cause = f"'{name}' in this sine or cosine is the model's parameter, not 3.14159"
            yield warning_at(quantity.where, f"{cause}. Rename the parameter.")
        powers = [power.exp for power in expression.atoms(sp.Pow) if power.base == sp.Symbol("e")]
        if "e" in own and not all(exponent.is_Number for exponent in powers):
            cause = "'e' in this power is the model's parameter, not 2.71828"
            yield warning_at(quantity.where, f"{cause}. Write exp(x) for the exponential.")
