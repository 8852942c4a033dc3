"""Interval arithmetic, by midpoint and radius: each value has a rigorous error bound, so a sign is certain.

An undefined value, or a comparison that the bounds cannot decide, is NaN.
"""

import bisect
import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp
from flint import arb, arb_mat

from hivsim.algebra.integrals import integrate
from hivsim.algebra.matrices import eliminated
from hivsim.algebra.numbers import to_fraction
from hivsim.language import functions as fn

Interval = Any  # flint.arb
Point = Mapping[sp.Symbol, Interval]

PRECISION = 320  # bits: about 96 digits, of which Hurwitz determinants of stiff systems can lose 50
NEWTON_STEPS = 40
INFLATIONS = 4
_CONVERGED = 2.0 ** (60 - PRECISION)
NAN = arb("nan")


def interval(value: float | sp.Rational) -> Interval:
    """A float as the decimal or simple fraction that it stands for in a scenario file."""
    return arb(to_fraction(value))


def middle(x: Interval) -> float:
    return float(x.mid()) if x.is_finite() else float("nan")


def truth(x: Interval) -> bool | None:
    """Of a condition's value."""
    return False if x.is_zero() else True if x > 0 or x < 0 else None


def evaluate(expressions: Sequence[sp.Expr], point: Point) -> list[Interval]:
    done = dict(point)  # not functools.cache, which takes longer to set up than most calls take

    def visit(e: sp.Expr) -> Interval:
        if (found := done.get(e)) is not None:
            return found
        if isinstance(e, fn.AgeIntegral):
            found = arb(*integrate(e, {symbol: middle(x) for symbol, x in point.items()}))
        elif isinstance(e, fn.If):
            taken = truth(visit(e.args[0]))
            found = NAN if taken is None else visit(e.args[1 if taken else 2])
        else:
            found = _apply(e, [visit(arg) for arg in e.args if not isinstance(arg, sp.Tuple)])
        return done.setdefault(e, found)

    return [visit(expression) for expression in expressions]


def _decided(yes: bool, no: bool) -> Interval:
    return arb(1) if yes else arb(0) if no else NAN


def _apply(e: sp.Expr, args: list[Interval]) -> Interval:
    if not args:
        return interval(e) if e.is_Rational else {sp.pi: arb.pi(), sp.E: arb.const_e()}.get(e, NAN)
    if e.is_Add or e.is_Mul:
        return functools.reduce(operator.add if e.is_Add else operator.mul, args)
    if isinstance(e, fn.All | fn.Some):
        found = set(map(truth, args))
        if isinstance(e, fn.All):
            return _decided(found == {True}, False in found)
        return _decided(True in found, found == {False})
    a, b = args[0], args[-1]
    if not all(arg.is_finite() for arg in args):
        return NAN
    if e.is_Pow and e.exp.is_Integer and e.exp > 0 and a.contains(0):
        return arb(0, a.abs_upper() ** int(e.exp))  # FLINT gives NaN for an interval around zero
    if e.is_Pow:
        return a.sqrt() if e.exp == sp.S.Half else a**b
    if isinstance(e, fn.Less | fn.LessEqual):
        return _decided(a < b, a >= b) if isinstance(e, fn.Less) else _decided(a <= b, a > b)
    if isinstance(e, fn.Equal | fn.Not):
        differs = truth(a - b if isinstance(e, fn.Equal) else a)
        return _decided(differs is False, differs is True)
    if isinstance(e, fn.Least | fn.Greatest):
        return a.min(b) if isinstance(e, fn.Least) else a.max(b)
    if isinstance(e, fn.Magnitude | sp.Abs):
        return abs(a)
    if isinstance(e, fn.Factorial):
        return (a + 1).gamma()
    if isinstance(e, fn.StepTable | fn.LinearTable):
        return _table(e, a)
    return getattr(a, type(e).__name__.lower())()


def _table(table: sp.Function, x: Interval) -> Interval:
    knots, values = ([interval(number) for number in column] for column in table.args[1:])
    k = bisect.bisect_right([middle(knot) for knot in knots], middle(x))
    if isinstance(table, fn.StepTable) or k in (0, len(knots)):
        return values[max(k - 1, 0)]
    return values[k - 1] + (values[k] - values[k - 1]) * (x - knots[k - 1]) / (knots[k] - knots[k - 1])


@functools.lru_cache(maxsize=256)
def _slopes(equations: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...]) -> list[list[sp.Expr]]:
    return [[equation.diff(x) for x in unknowns] for equation in equations]


def enclose_root(
    equations: Sequence[sp.Expr], guess: Mapping[sp.Symbol, float], known: Point
) -> Point | None:
    """`known` with intervals that are certain to hold a root near `guess`, or None.

    Equations beyond the number of unknowns must be zero within the bounds.
    """
    slopes, x = _slopes(tuple(equations), tuple(guess)), [arb(value) for value in guess.values()]

    def at(values: Sequence[Interval]) -> Point:
        return {**known, **dict(zip(guess, values, strict=True))}

    if (chosen := _independent([evaluate(row, at(x)) for row in slopes], len(x))) is None:
        return None
    root = (
        _krawczyk([equations[k] for k in chosen], [e for k in chosen for e in slopes[k]], x, at) if x else x
    )
    if root is None or not all(r.is_finite() and r.contains(0) for r in evaluate(equations, at(root))):
        return None
    return at(root)


def _krawczyk(
    equations: list[sp.Expr],
    jacobian: list[sp.Expr],
    x: list[Interval],
    at: Callable[[list[Interval]], Point],
) -> list[Interval] | None:
    """Newton's method finds a root, and the test of Krawczyk (Computing 4, 1969) shows that it exists."""
    n, step = len(x), arb_mat(len(x), 1)
    for _ in range(NEWTON_STEPS):
        # The test needs the step from the last x, so that step is not taken.
        x = [(v - change).mid() for v, change in zip(x, step.entries(), strict=True)]
        inverse = arb_mat(n, n, evaluate(jacobian, at(x))).mid().inv(nonstop=True).mid()
        step = inverse * arb_mat(n, 1, evaluate(equations, at(x)))
        if not all(change.is_finite() for change in step.entries()):
            return None
        if all(
            change.abs_lower() <= _CONVERGED * abs(v) for change, v in zip(step.entries(), x, strict=True)
        ):
            break
    image = step.entries()
    for _ in range(INFLATIONS):
        radii = [8 * r.abs_upper() + _CONVERGED * abs(v) + 1e-300 for r, v in zip(image, x, strict=True)]
        box = [arb(0, radius.upper()) for radius in radii]
        slopes = arb_mat(n, n, evaluate(jacobian, at(list(map(operator.add, x, box)))))
        image = ((arb_mat(n, n, 1) - inverse * slopes) * arb_mat(n, 1, box) - step).entries()
        if all(r.is_finite() and b.contains_interior(r) for b, r in zip(box, image, strict=True)):
            return list(map(operator.add, x, image))
    return None


def _independent(rows: list[list[Interval]], size: int) -> list[int] | None:
    """`size` rows that are certainly independent, by elimination."""
    left, chosen = dict(enumerate(rows)), []
    for column in range(size):
        pivots = [k for k, row in left.items() if truth(row[column])]
        if not pivots:
            return None
        chosen.append(max(pivots, key=lambda k: middle(abs(left[k][column]) / sum(map(abs, left[k])))))
        pivot = left.pop(chosen[-1])
        left = {k: eliminated(row, pivot, column) for k, row in left.items()}
    return chosen
