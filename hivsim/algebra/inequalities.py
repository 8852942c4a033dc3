"""Inequalities and their combinations: taken apart, measured for a search, and proved."""

import functools
from collections.abc import Iterable, Sequence

import sympy as sp

from hivsim.algebra.rational_functions import Ratio
from hivsim.algebra.ring import Ring
from hivsim.algebra.sign_proofs import Prover
from hivsim.language import functions as fn

Known = Sequence[tuple[Ratio, bool]]
"""Ratios that are positive, each with whether that is strict."""

ROUNDING = sp.Rational(1, 10**11)  # of the terms that cancel: a smaller margin may be rounding error
_TINY = sp.Rational(1, 10**300)  # keeps 0/0 out of a margin


def is_condition(expression: sp.Expr) -> bool:
    return isinstance(expression, fn.CONDITIONS)


def is_equation(condition: sp.Expr) -> bool:
    return isinstance(condition, fn.Equal) and not any(map(is_condition, condition.args))


def negation(c: sp.Expr) -> sp.Expr:
    if isinstance(c, fn.Less | fn.LessEqual):
        return (fn.LessEqual if isinstance(c, fn.Less) else fn.Less)(c.args[1], c.args[0])
    if isinstance(c, fn.All | fn.Some):
        return (fn.Some if isinstance(c, fn.All) else fn.All)(*map(negation, c.args))
    return c.args[0] if isinstance(c, fn.Not) else fn.Not(c)


def conjuncts(conditions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The simplest conditions that all have to hold."""
    found = []
    for c in conditions:
        if isinstance(c, fn.All):
            found += conjuncts(c.args)
        elif isinstance(c, fn.Not) and not isinstance(opposite := negation(c.args[0]), fn.Not):
            found += conjuncts([opposite])
        elif isinstance(c, fn.Equal) and not is_equation(c):
            a, b = c.args
            found += [fn.Some(negation(a), b), fn.Some(negation(b), a)]
        elif isinstance(c, fn.Less | fn.LessEqual) and isinstance(c.args[0], fn.Greatest):
            found += conjuncts(c.func(arg, c.args[1]) for arg in c.args[0].args)
        elif isinstance(c, fn.Less | fn.LessEqual) and isinstance(c.args[1], fn.Least):
            found += conjuncts(c.func(c.args[0], arg) for arg in c.args[1].args)
        elif c != 1:
            found.append(c)
    return found


def margin(c: sp.Expr) -> sp.Expr:
    """A number between -1 and 1 that is positive where the condition holds, whatever the units."""
    if isinstance(c, fn.Some):
        return functools.reduce(fn.Greatest, map(margin, c.args))
    if (parts := conjuncts([c])) != [c]:
        return functools.reduce(fn.Least, [margin(part) for part in parts] or [sp.S.One])
    if isinstance(c, fn.Not):
        return -margin(c.args[0])
    if not is_condition(c):
        return 2 * fn.Not(fn.Not(c)) - 1
    a, b = c.args
    noise = ROUNDING * (_extent(a) + _extent(b)) + _TINY
    size = sp.Add(*(fn.Magnitude(term) for side in c.args for term in sp.Add.make_args(side)))
    return ((-fn.Magnitude(b - a) if isinstance(c, fn.Equal) else b - a) + noise) / (size + noise)


def _extent(e: sp.Expr) -> sp.Expr:
    """How large the expression would be if nothing in it cancelled."""
    return e.func(*map(_extent, e.args)) if e.is_Add or e.is_Mul else fn.Magnitude(e)


def facts_of(ring: Ring, conditions: Iterable[sp.Expr]) -> Known:
    """What a proof can use of these conditions; leaving the rest out only makes it harder."""
    return [
        (ring.ratio(c.args[1] - c.args[0]), isinstance(c, fn.Less))
        for c in conjuncts(conditions)
        if isinstance(c, fn.Less | fn.LessEqual)
    ]


def is_proved(ring: Ring, known: Known, condition: sp.Expr) -> bool:
    def holds(c: sp.Expr) -> bool:
        if isinstance(c, fn.Some):
            others = [[negation(arg) for arg in c.args if arg != chosen] for chosen in c.args]
            return any(
                is_proved(ring, [*known, *facts_of(ring, rest)], chosen)
                for chosen, rest in zip(c.args, others, strict=True)
            )
        if is_equation(c):
            return ring.is_zero(ring.ratio(c.args[0] - c.args[1]))
        return any(Prover(ring, known).positive(*fact) for fact in facts_of(ring, [c]))

    return all(map(holds, conjuncts([condition])))
