"""Expressions evaluated in exact fractions, or in any other ring."""

import functools
import operator
from collections.abc import Callable, MutableMapping
from typing import Any

import sympy as sp
from flint import fmpq

from hivsim.language.arithmetic import exact

MAX_POWER = 64  # a higher power counts as a function, not as repeated multiplication

Known = MutableMapping[sp.Expr, Any]


def to_fraction(number: sp.Rational | float) -> fmpq:
    rational = number if isinstance(number, sp.Rational) else exact(number)
    return fmpq(int(rational.p), int(rational.q))


def to_rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def is_whole_power(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Integer and abs(node.exp) <= MAX_POWER)


def fold(node: sp.Expr, known: Known, other: Callable[[sp.Expr], Any]) -> Any:
    """The value of sums, products and whole powers of what is `known`; `other` gives the value of the rest.

    Each value found is added to `known`.
    """
    if node not in known:
        if node.is_Rational:
            known[node] = to_fraction(node)
        elif node.is_Add or node.is_Mul:
            parts = (fold(arg, known, other) for arg in node.args)
            known[node] = functools.reduce(operator.add if node.is_Add else operator.mul, parts)
        elif is_whole_power(node):
            known[node] = fold(node.base, known, other) ** int(node.exp)
        else:
            known[node] = other(node)
    return known[node]
