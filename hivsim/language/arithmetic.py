"""Exact arithmetic that cannot run away: SymPy would spend hours on 9^9^9^9."""

import functools
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

from hivsim.language.functions import If

MAX_EXACT_BITS = 4096  # longer fractions are rounded to double precision
MAX_ROOT_BITS = 128  # SymPy factors a number before it takes its root
MAX_SIZE = 200_000
MAX_DEPTH = 120
_SIMPLE_DENOMINATOR = 10**6


class NotFinite(ArithmeticError):
    """A constant that is infinite, undefined or not real."""


def exact(value: float) -> sp.Rational:
    """The fraction that a float most likely stands for: 1/70 for 0.014285714285714285."""
    return _exact(float(value))


@functools.lru_cache(maxsize=4096)
def _exact(value: float) -> sp.Rational:
    decimal = Fraction(repr(value))
    simple = decimal.limit_denominator(_SIMPLE_DENOMINATOR)
    return sp.Rational(*(simple if float(simple) == value else decimal).as_integer_ratio())


def literal(digits: str) -> sp.Rational:
    """A typed number, exactly."""
    value = float(digits)
    if not math.isfinite(value):
        raise NotFinite(digits)
    if value == 0 or len(digits) > 100:
        return exact(value)
    return sp.Rational(*Fraction(digits).as_integer_ratio())


def apply(function: Any, args: Sequence[sp.Expr]) -> sp.Expr:
    """`function(*args)`, or `NotFinite` where that is a constant beyond the floats."""
    if function is sp.Pow:
        return _finite(_power(*args))
    if function is sp.exp and args[0].has(sp.log):
        # SymPy rewrites exp(n*log(x)) as x^n, which would go round the guard on powers.
        return _finite(sp.exp(args[0], evaluate=False))
    return _finite(function(*args))


def substitute(expression: sp.Expr, replacements: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """All replacements at once. The branch that a decided `if` does not take is never evaluated."""
    return substitute_sharing(expression, dict(replacements))


def substitute_sharing(expression: sp.Expr, done: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """As `substitute`; each part's result joins the replacements, for the next expression that has that part."""

    def visit(node: sp.Expr) -> sp.Expr:
        if not node.args or isinstance(node, sp.Tuple):
            return done.get(node, node)
        if node not in done:
            if isinstance(node, If) and visit(node.args[0]).is_Number:
                done[node] = visit(node.args[2 if visit(node.args[0]) == 0 else 1])
            else:
                args = [visit(arg) for arg in node.args]
                changed = any(new is not old for new, old in zip(args, node.args, strict=True))
                done[node] = apply(node.func, args) if changed else node
        return done[node]

    return visit(expression)


def is_oversized(expression: sp.Expr) -> bool:
    """Whether an expression, written out in full, is beyond the limits of size or depth."""
    size, depth = _size_and_depth(expression)
    return size > MAX_SIZE or depth > MAX_DEPTH


@functools.lru_cache(maxsize=65_536)
def _size_and_depth(node: sp.Basic) -> tuple[int, int]:
    parts = [] if isinstance(node, sp.Tuple) else [_size_and_depth(arg) for arg in node.args]
    return 1 + sum(p[0] for p in parts), 1 + max((p[1] for p in parts), default=0)


def _bits(number: sp.Rational) -> int:
    return max(int(number.p).bit_length(), int(number.q).bit_length())


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if not exponent.is_Rational:
        return sp.Pow(base, exponent)
    constant, rest = (base, 1) if base.is_number else base.as_independent(*base.free_symbols, as_Add=False)
    bits = max((_bits(number) for number in constant.atoms(sp.Rational)), default=2)
    has_cheap_root = exponent.is_Integer or max(bits, exponent.q) <= MAX_ROOT_BITS
    if (has_cheap_root and bits * abs(exponent) <= MAX_EXACT_BITS) or constant in (1, -1):
        return sp.Pow(base, exponent)
    if rest != 1 and constant.is_negative:
        constant, rest = -constant, -rest
    try:
        return exact(math.pow(float(constant), float(exponent))) * sp.Pow(rest, exponent)
    except (OverflowError, ValueError, TypeError) as error:
        raise NotFinite from error


def _finite(expression: sp.Expr) -> sp.Expr:
    parts = expression.args if expression.is_Mul or expression.is_Add else ()
    if any(part in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I) for part in (expression, *parts)):
        raise NotFinite
    number = expression if expression.is_Rational else parts[0] if parts and parts[0].is_Rational else None
    if number is not None:
        if abs(number.p) > int(sys.float_info.max) * number.q:
            raise NotFinite
        if _bits(number) > MAX_EXACT_BITS:
            rounded = exact(int(number.p) / int(number.q))
            return expression.func(rounded, *parts[1:]) if parts else rounded
    elif not expression.is_Symbol and expression.is_number:
        value = expression.evalf()
        if value.is_real is False or (value.is_Number and not math.isfinite(value)):
            raise NotFinite
    return expression


def with_zeros(expression: sp.Expr, symbols: Iterable[sp.Symbol]) -> sp.Expr:
    """The expression with these symbols at 0. An exponent is taken to be positive, so I^h is 0 too."""
    result = substitute(expression, dict.fromkeys(symbols, sp.S.Zero))
    return substitute(result, {power: sp.S.Zero for power in result.atoms(sp.Pow) if power.base == 0})
