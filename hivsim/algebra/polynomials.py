"""Rational equations as polynomial ones, and the elimination of a variable from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from hivsim.algebra.numbers import fold, is_whole_power, to_rational
from hivsim.parallel.time_limit import TooHard

MAX_TERMS = 3000  # factoring a longer polynomial can take seconds, and cannot be interrupted
MAX_PRODUCT = 1_000_000  # pairs of terms in one multiplication

Polynomial: TypeAlias = fmpq_mpoly


@dataclass(frozen=True)
class Cleared:
    """Equations with each denominator D replaced by an unknown w, and with w*D - 1 = 0 added for it.

    That keeps a force of infection the same term in each equation, where a common denominator would not.
    """

    equations: tuple[sp.Expr, ...]
    reciprocals: dict[sp.Symbol, sp.Expr]


def cleared(expressions: Iterable[sp.Expr], unknowns: Iterable[sp.Symbol]) -> Cleared:
    """Raises `TooHard` unless the expressions are rational in the unknowns."""
    variables, names = set(unknowns), dict[sp.Expr, sp.Symbol]()
    done: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            if node.is_Symbol or not node.free_symbols & variables:
                done[node] = node
            elif node.is_Add or node.is_Mul:
                done[node] = node.func(*map(visit, node.args))
            elif not is_whole_power(node):
                raise TooHard
            else:
                base = visit(node.base)
                done[node] = (base if node.exp > 0 else names.setdefault(base, sp.Dummy("w"))) ** abs(
                    node.exp
                )
        return done[node]

    equations = [visit(expression) for expression in expressions]
    return Cleared((*equations, *(w * d - 1 for d, w in names.items())), {w: d for d, w in names.items()})


class Ring:
    """Polynomials in the given SymPy expressions, most often symbols; variables are positions among them."""

    def __init__(self, generators: Sequence[sp.Expr]) -> None:
        self.generators = tuple(generators)
        self.context = fmpq_mpoly_ctx.get(("x", max(len(generators), 1)), "degrevlex")
        self.gens = self.context.gens()
        self.zero = self.context.constant(0)
        self._known = {g: _Guarded(x) for g, x in zip(generators, self.gens, strict=False)}

    def polynomial(self, expression: sp.Expr, constant: Callable[[sp.Expr], Any]) -> Polynomial:
        """`constant` gives the value of each part that holds no generator."""
        own = set(self.generators)

        def settle(node: sp.Expr) -> None:
            if node in self._known:
                return
            if node.free_symbols & own:
                for arg in node.args:
                    settle(arg)
            else:
                self._known[node] = _Guarded(self.zero + constant(node))

        settle(expression)
        return fold(expression, self._known, constant).polynomial

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(
                    to_rational(c), *(g ** int(e) for g, e in zip(self.generators, powers, strict=False) if e)
                )
                for powers, c in polynomial.terms()
            )
        )


@dataclass(frozen=True)
class _Guarded:
    polynomial: Polynomial

    def __add__(self, other: _Guarded) -> _Guarded:
        return _Guarded(self.polynomial + other.polynomial)

    def __mul__(self, other: _Guarded) -> _Guarded:
        return _Guarded(product(self.polynomial, other.polynomial))

    def __pow__(self, exponent: int) -> _Guarded:
        return self if exponent == 1 else self * self ** (exponent - 1)


def product(a: Polynomial, b: Polynomial) -> Polynomial:
    """a*b, or `TooHard`."""
    if len(a) * len(b) > MAX_PRODUCT or len(result := a * b) > MAX_TERMS:
        raise TooHard
    return result


def variables_of(polynomial: Polynomial) -> list[int]:
    return [k for k, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficient of each power of a variable, from power 0 up."""
    x, found = polynomial.context().gen(variable), []
    while not polynomial.is_zero():
        found.append(polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[-1]) / x
    return found


def eliminated(polynomial: Polynomial, variable: int, above: Polynomial, below: Polynomial) -> Polynomial:
    """The numerator of a polynomial once `variable` is above/below."""
    if polynomial.degrees()[variable] <= 0:
        return polynomial
    *lower, result = coefficients(polynomial, variable)
    power = below
    for k, coefficient in enumerate(reversed(lower)):
        power = product(power, below) if k else below
        result = product(result, above) + product(coefficient, power)
    return result


def hidden_linear(polynomials: Sequence[Polynomial], unknowns: int) -> list[Polynomial] | None:
    """The system with an equation replaced by a combination that is linear in the first `unknowns` variables.

    That is how S' + I' cancels the incidence. None if there is no such combination.
    """
    terms = [polynomial.to_dict() for polynomial in polynomials]
    nonlinear = list(dict.fromkeys(m for row in terms for m in row if sum(m[:unknowns]) > 1))
    if len(polynomials) < 2 or not nonlinear or len(nonlinear) * len(terms) > MAX_PRODUCT:
        return None
    reduced, rank = fmpq_mat([[row.get(monomial, 0) for row in terms] for monomial in nonlinear]).rref()
    pivots = [next(j for j in range(len(terms)) if reduced[i, j] != 0) for i in range(rank)]
    spare = [j for j in range(len(terms)) if j not in pivots]
    if not spare:
        return None
    changed = list(polynomials)
    for j in spare:
        for i, pivot in enumerate(pivots):
            changed[j] = changed[j] - reduced[i, j] * polynomials[pivot]
    return None if changed == list(polynomials) else changed
