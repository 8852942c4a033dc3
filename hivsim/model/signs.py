"""Inequalities that follow from the ranges of states and parameters alone, such as I/N < 5."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy as sp

from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact

MAX_TERMS = 500  # of a fraction when multiplied out; a larger one is left undecided

Ranges = Mapping[sp.Symbol, tuple[float, float]]


def is_never_positive(expression: sp.Expr, ranges: Ranges) -> bool:
    """Whether the expression is surely at most 0 while each symbol stays in its range. False if in doubt."""
    inside = {
        symbol: _anywhere(*ranges.get(symbol, (-math.inf, math.inf))) for symbol in expression.free_symbols
    }
    # Each function stands for any of its values, which keeps the rest a fraction of polynomials.
    inside |= {part: _anywhere(*_values(part)) for part in expression.atoms(sp.Function)}
    inside |= {p: _anywhere(-math.inf, math.inf) for p in expression.atoms(sp.Pow) if not p.exp.is_Integer}
    fraction = expression.xreplace(inside)
    if max(_terms(fraction)) > MAX_TERMS:
        return False
    above, below = (sp.expand(side) for side in fraction.as_numer_denom())
    return bool((above.is_nonpositive and below.is_positive) or (above.is_nonnegative and below.is_negative))


def _anywhere(low: float, high: float) -> sp.Expr:
    """An expression that takes every value between the ends."""
    x = sp.Dummy(positive=True)
    if math.isinf(low):
        return sp.Dummy(real=True) if math.isinf(high) else exact(high) - x
    return exact(low) + x if math.isinf(high) else (exact(low) + exact(high) * x) / (1 + x)


def _values(function: sp.Expr) -> tuple[float, float]:
    if isinstance(function, sp.sin | sp.cos | sp.tanh):
        return -1, 1
    if isinstance(function, fn.StepTable | fn.LinearTable):
        return float(min(function.args[2])), float(max(function.args[2]))
    return (0 if isinstance(function, sp.exp | fn.Magnitude) else -math.inf), math.inf


def _terms(expression: sp.Expr) -> tuple[int, int]:
    """At most how many terms stand above and below the line."""
    if expression.is_Pow:
        power = min(abs(int(expression.exp)), MAX_TERMS) if expression.exp.is_Integer else 1
        above, below = (min(count**power, MAX_TERMS + 1) for count in _terms(expression.base))
        return (above, below) if expression.exp.is_positive else (below, above)
    parts = [_terms(arg) for arg in expression.args]
    below = math.prod(part[1] for part in parts)
    if expression.is_Add:
        return sum(part[0] * below // part[1] for part in parts), below
    return math.prod(part[0] for part in parts), below
