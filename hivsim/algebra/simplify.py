"""The shortest readable form of a formula."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import fmpq

from hivsim.algebra.numbers import is_whole_power, to_rational
from hivsim.algebra.polynomials import Poly
from hivsim.algebra.rational_functions import FACTORABLE, work_limit
from hivsim.algebra.ring import Ring
from hivsim.parallel.time_limit import TooHard

MAX_EXPANDED_TERMS = 200  # a longer factor is no use to a reader


@functools.lru_cache(maxsize=65_536)
def size_of(expression: sp.Expr) -> int:
    """The number of names and numbers in an expression as printed, signs and reciprocals aside."""
    return sum(map(size_of, expression.args)) if expression.args else int(expression != -1)


@functools.lru_cache(maxsize=4096)
def tidy(expression: sp.Expr) -> sp.Expr:
    """An equal expression that is no longer: factored, with sums such as a + b kept whole if that helps."""
    forms = [expression]
    for leaves in dict.fromkeys(_leaves(expression, keep) for keep in (False, True)):
        ring = Ring.of(sorted((leaf for leaf in leaves if not leaf.is_Rational), key=sp.default_sort_key))
        with contextlib.suppress(TooHard, ZeroDivisionError), work_limit(limits=FACTORABLE):
            ratio = ring.ratio(expression)
            forms.insert(0, factored_ratio(ring, ratio.above, ratio.below))
    return min(forms, key=size_of)


def oriented(expression: sp.Expr, value: Callable[[sp.Expr], Any]) -> sp.Expr:
    """The same expression with pairs of brackets turned round where the `value` of both is negative."""
    if not expression.args or isinstance(expression, sp.Tuple):
        return expression
    args = [oriented(arg, value) for arg in expression.args]
    if expression.is_Mul:
        powers = [arg.as_base_exp() if is_whole_power(arg) else (arg, sp.S.One) for arg in args]
        negative = [
            k
            for k, (base, n) in enumerate(powers)
            if (base.is_Add or base.is_Number) and n.is_odd and value(base) < 0
        ]
        for k in negative[len(negative) % 2 :]:
            args[k] = (-powers[k][0]) ** powers[k][1]
    return expression if tuple(args) == expression.args else expression.func(*args)


def minus_signs(total: sp.Expr) -> list[bool]:
    """Whether each term of a sum has one."""
    return [term.could_extract_minus_sign() for term in sp.Add.make_args(total)]


@functools.lru_cache(maxsize=65_536)
def _leaves(node: sp.Expr, keep_sums: bool) -> frozenset[sp.Expr]:
    is_plain_sum = node.is_Add and all(arg.is_Atom or (-arg).is_Atom for arg in node.args)
    if (node.is_Add and not (keep_sums and is_plain_sum)) or node.is_Mul:
        return frozenset().union(*(_leaves(arg, keep_sums) for arg in node.args))
    return _leaves(node.base, keep_sums) if is_whole_power(node) else frozenset([node])


def factored_ratio(ring: Ring, above: Poly, below: Poly) -> sp.Expr:
    """above/below as a product of irreducible factors, with no leading minus sign if a difference can take it."""
    number, factors = fmpq(1), []
    for polynomial, sign in ((above, 1), (below, -1)):
        content, parts = polynomial.factor()
        if any(len(part) > MAX_EXPANDED_TERMS for part, _ in parts):
            raise TooHard
        number *= content**sign
        factors += [(_shortest(ring.expanded(part)), sign * int(power)) for part, power in parts]
    for k, (factor, power) in enumerate(factors):
        if all(minus_signs(factor)):
            factors[k], number = (-factor, power), -number if power % 2 else number
    for k, (factor, power) in enumerate(factors):
        if number < 0 and power % 2 and any(minus_signs(factor)):
            factors[k], number = (-factor, power), -number
    return sp.Mul(to_rational(number), *(factor**power for factor, power in factors))


def _shortest(polynomial: sp.Expr) -> sp.Expr:
    """A sum with the factor that most of its terms share pulled out, over and over."""
    terms = sp.Add.make_args(polynomial)
    shares: dict[sp.Expr, list[sp.Expr]] = {}
    for term in terms:
        for factor in sp.Mul.make_args(term.as_coeff_Mul()[1]):
            shares.setdefault(factor.base if is_whole_power(factor) else factor, []).append(term)
    shares = {factor: found for factor, found in shares.items() if factor != 1 and len(found) > 1}
    if len(terms) < 3 or not shares:
        return polynomial
    common = max(sorted(shares, key=sp.default_sort_key), key=lambda factor: len(shares[factor]))
    inner = sp.Add(*(term / common for term in shares[common]))
    rest = _shortest(sp.Add(*(term for term in terms if term not in shares[common])))
    negative = all(term.could_extract_minus_sign() for term in shares[common])
    return rest + sp.Mul(-1 if negative else 1, common, tidy(-inner if negative else inner))
