"""What a model may say, but almost surely does not mean."""

import math
from collections.abc import Iterator

import sympy as sp

from hivsim.errors import difference, look, warning_at
from hivsim.language.functions import CONDITIONS
from hivsim.language.printing import condition_text
from hivsim.model.lint.pulses import rates_as_written
from hivsim.model.model import Model


def slips(model: Model) -> Iterator[str]:
    """Warnings about the rates and the names of a model."""
    yield from _conditions_as_rates(model)
    yield from _look_alike_names(model)
    yield from _shadowed_constants(model)


def _conditions_as_rates(model: Model) -> Iterator[str]:
    for rate in rates_as_written(model):
        expression = _unsigned(rate.expression)
        while expression.is_Symbol and expression.name in model.named:
            expression = _unsigned(model.named[expression.name].expression)
        if isinstance(expression, CONDITIONS):
            cause = f"the comparison '{condition_text(expression)}' is used as a rate, which is then 1 or 0"
            yield warning_at(rate.where, f"{cause}. Write if(condition, rate, 0).")


def _unsigned(expression: sp.Expr) -> sp.Expr:
    return -expression if expression.is_Mul and expression.args[0] == -1 else expression


def _look_alike_names(model: Model) -> Iterator[str]:
    first: dict[str, str] = {}
    for name, quantity in (*model.states.items(), *model.named.items()):
        if (twin := first.setdefault(look(name), name)) != name:
            cause = f"'{name}' and '{twin}' are two names.{difference(name, twin)} Rename one."
            yield warning_at(quantity.where, cause)


def _shadowed_constants(model: Model) -> Iterator[str]:
    """Papers call the recruitment rate pi and an efficacy e, and still write cos(2*pi*t) and e^(-mu*t)."""
    usual = {"pi": math.pi, "π": math.pi, "e": math.e}
    own = {
        n for n in usual if n in model.free and abs(float(model.parameters[n].expression) - usual[n]) > 0.05
    }
    for quantity in (*rates_as_written(model), *model.named.values()) if own else ():
        expression = quantity.expression
        in_waves = {s.name for wave in expression.atoms(sp.sin, sp.cos) for s in wave.free_symbols}
        for name in sorted(own & in_waves - {"e"}):
            cause = f"'{name}' in this sine or cosine is the model's parameter, not 3.14159"
            yield warning_at(quantity.where, f"{cause}. Rename the parameter.")
        powers = [power.exp for power in expression.atoms(sp.Pow) if power.base == sp.Symbol("e")]
        if "e" in own and not all(exponent.is_Number for exponent in powers):
            cause = "'e' in this power is the model's parameter, not 2.71828"
            yield warning_at(quantity.where, f"{cause}. Write exp(x) for the exponential.")
