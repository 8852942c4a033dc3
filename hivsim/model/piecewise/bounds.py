"""What the ranges of states and parameters say about an expression: an interval that holds it, or its sign."""

import functools
import math
from collections.abc import Mapping

import sympy as sp

from hivsim.algebra.rational_functions import POSITIVE, Span, work_limit
from hivsim.algebra.ring import Ring
from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact
from hivsim.model.model import Model
from hivsim.parallel.time_limit import TooHard

Interval = tuple[float, float]

MAX_WORK = 200_000  # products of two terms; a sign that needs more is left undecided
REAL: Interval = (-math.inf, math.inf)
_RISING = {sp.exp: math.exp, sp.tanh: math.tanh, sp.atan: math.atan, sp.sinh: math.sinh, sp.log: math.log}


class Bounds:
    """Gives an interval that holds an expression, as written, at the non-negative states where it is defined."""

    def __init__(self, model: Model) -> None:
        self._expansions = model.expansions
        self._known: dict[sp.Expr, Interval] = {
            state.symbol: REAL if state.min < 0 else (0.0, math.inf) for state in model.states.values()
        }
        self._known |= {p.symbol: (p.min, p.max) for p in map(model.parameters.__getitem__, model.free)}
        if model.age:
            self._known |= dict.fromkeys((model.age.variable, model.age.other), (0.0, math.inf))

    def __call__(self, e: sp.Expr) -> Interval:
        if e not in self._known:
            try:
                low, high = self._interval(e)
            except (ArithmeticError, ValueError):
                low, high = REAL
            self._known[e] = (low, high) if low <= high else REAL
        return self._known[e]

    def _interval(self, e: sp.Expr) -> Interval:
        if e.is_Number or e.is_NumberSymbol:
            return float(e), float(e)
        if e.is_Symbol:
            return self(self._expansions[e]) if e in self._expansions else REAL
        if isinstance(e, fn.CONDITIONS):
            return 0.0, 1.0
        if isinstance(e, sp.sin | sp.cos | fn.StepTable | fn.LinearTable):
            return _image(e)
        parts = [self(arg) for arg in e.args]
        (low, high), (lows, highs) = parts[0], zip(*parts, strict=True)
        if e.is_Add:
            return sum(lows), sum(highs)
        if e.is_Mul:
            return functools.reduce(_product, parts)
        if e.is_Pow:
            return _power(parts[0], parts[1])
        if isinstance(e, fn.Greatest | fn.Least):
            return (max(lows), max(highs)) if isinstance(e, fn.Greatest) else (min(lows), min(highs))
        if isinstance(e, fn.Magnitude):
            return max(low, -high, 0.0), max(-low, high)
        if isinstance(e, fn.If):
            return min(lows[1:]), max(highs[1:])
        if isinstance(e, fn.AgeIntegral | fn.Mix):
            return _product(_product(*parts[:2]) if isinstance(e, fn.Mix) else parts[0], (0.0, math.inf))
        if type(e) in _RISING:
            return _RISING[type(e)](low), _RISING[type(e)](high)
        return REAL


def is_never_positive(e: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> bool:
    """Whether an expanded expression is surely at most 0. Unlike intervals, this sees that I/(S + I) <= 1."""
    inside = {symbol: _anywhere(*ranges.get(symbol, REAL)) for symbol in e.free_symbols}
    # Each function stands for any of its values, which keeps the rest a fraction of polynomials.
    calls = (part for part in e.atoms(sp.Function, sp.Pow) if not (part.is_Pow and part.exp.is_Integer))
    inside |= {call: _anywhere(*_image(call)) for call in calls}
    fraction = e.xreplace(inside | {number: exact(number) for number in e.atoms(sp.NumberSymbol)})
    ring = Ring({x: POSITIVE if x.is_positive else Span() for x in fraction.free_symbols}, {})
    try:
        with work_limit(MAX_WORK):
            return ring.ratio(-fraction).sign(ring.spans).side > 0
    except TooHard:
        return False


def _anywhere(low: float, high: float) -> sp.Expr:
    """An expression that takes every value between the ends."""
    x = sp.Dummy(positive=True)
    if math.isinf(low):
        return sp.Dummy(real=True) if math.isinf(high) else exact(high) - x
    return exact(low) + x if math.isinf(high) else (exact(low) + exact(high) * x) / (1 + x)


def _image(call: sp.Expr) -> Interval:
    """The values of a function, whatever its arguments."""
    if isinstance(call, sp.sin | sp.cos | sp.tanh):
        return -1.0, 1.0
    if isinstance(call, fn.StepTable | fn.LinearTable):
        return float(min(call.args[2])), float(max(call.args[2]))
    return (0.0, math.inf) if isinstance(call, sp.exp | fn.Magnitude) else REAL


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _power(base: Interval, exponent: Interval) -> Interval:
    if base[0] < 0:
        return (0.0, math.inf) if exponent[0] == exponent[1] and exponent[0] % 2 != 1 else REAL
    corners = [x**y if x or y >= 0 else math.inf for x in base for y in exponent]
    return min(corners), max(corners)
