"""Polynomials with rational coefficients, and rational equations as polynomial ones."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from hivsim.algebra.matrices import null_space
from hivsim.algebra.numbers import is_whole_power
from hivsim.parallel.time_limit import TooHard

MAX_MATRIX_ENTRIES = 1_000_000

Poly = Any  # flint.fmpq_mpoly; its variables go by their positions


class Cleared(NamedTuple):
    """Equations with each denominator D replaced by an unknown w, and with w*D - 1 = 0 added for it.

    That keeps a shared term the same in each equation, where a common denominator would not.
    """

    equations: tuple[sp.Expr, ...]
    reciprocals: dict[sp.Symbol, sp.Expr]


def cleared(expressions: Iterable[sp.Expr], unknowns: Iterable[sp.Symbol]) -> Cleared:
    """Raises `TooHard` unless the expressions are rational in the unknowns."""
    variables, names = set(unknowns), dict[sp.Expr, sp.Symbol]()

    @functools.cache
    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Symbol or not node.free_symbols & variables:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(visit, node.args))
        if not is_whole_power(node):
            raise TooHard
        base = visit(node.base)
        return (base if node.exp > 0 else names.setdefault(base, sp.Dummy("w"))) ** abs(node.exp)

    equations = [visit(expression) for expression in expressions]
    return Cleared((*equations, *(w * d - 1 for d, w in names.items())), {w: d for d, w in names.items()})


def variables_of(polynomial: Poly) -> list[int]:
    return [k for k, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients(polynomial: Poly, variable: int) -> list[Poly]:
    """The coefficient of each power of a variable, from power 0 up."""
    x, found = polynomial.context().gen(variable), []
    while not polynomial.is_zero():
        found.append(polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[-1]) / x
    return found


def hidden_linear(polynomials: Sequence[Poly], unknowns: int) -> list[Poly] | None:
    """The system with an equation replaced by a combination that is linear in the first `unknowns` variables.

    None if no combination cancels the nonlinear terms.
    """
    terms = [polynomial.to_dict() for polynomial in polynomials]
    nonlinear = list(dict.fromkeys(m for row in terms for m in row if sum(m[:unknowns]) > 1))
    if len(polynomials) < 2 or not nonlinear or len(nonlinear) * len(terms) > MAX_MATRIX_ENTRIES:
        return None
    changed = list(polynomials)
    for k, weights in null_space([[row.get(m, 0) for row in terms] for m in nonlinear]).items():
        changed[k] = sum(w * polynomial for w, polynomial in zip(weights, polynomials, strict=True) if w)
    return None if changed == list(polynomials) else changed
