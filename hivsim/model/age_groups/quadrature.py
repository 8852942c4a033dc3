"""Integrals over age as plain expressions, so that parameters stay symbolic in a model of age groups.

Jumps and kinks, straight lines and exponentials are integrated exactly; anything else by a Gauss rule.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.compiler.jumps import linear_root, linear_slope
from hivsim.compiler.profiles import gauss
from hivsim.errors import InputError
from hivsim.language import functions as fn
from hivsim.language.arithmetic import NotFinite, exact, substitute
from hivsim.language.printing import to_text
from hivsim.model.events import at_the_moment
from hivsim.model.model import Model
from hivsim.model.values import sample

RULES = (2, 4, 8, 16, 32)  # numbers of Gauss nodes
TOLERANCE = 1e-7  # against the rule of twice the most nodes, at the present values
DIVERGENT_RULE = 8  # for a pole, whose mean does not exist
MAX_MOVABLE_BREAKS = 6  # each break whose place depends on a parameter doubles the expression
CACHE_SIZE = 1024  # expressions; every group asks about the same ones

Ends = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Quadrature:
    """`order` lists ages that are known to rise, whatever the parameters. `nodes` fixes the rule, if given.

    An integral is divided by `per` piece by piece, so that the mean of a constant is that constant as written.
    """

    model: Model
    order: Sequence[sp.Expr]
    ages: frozenset[sp.Symbol]
    nodes: int | None = None
    per: sp.Expr = sp.S.One

    def __call__(self, f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        try:
            return self._over(_as_conditions(sp.S.One * f, x), x, low, high, (low, high), 0)
        except NotFinite:
            cause = f"'{to_text(f.as_independent(x)[1])}' is not a finite real number at some ages"
            where = self.model.age.max.where if self.model.age else None
            raise InputError(cause, where, "Correct it, or lower the maximum age.") from None

    def _over(
        self, f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, bounds: Ends, depth: int
    ) -> sp.Expr:
        """`bounds` enclose the limits, and are simpler than them."""
        if not f.has(x):
            return f * ((high - low) / self.per)
        if f.is_Add:
            return sp.Add(*(self._over(term, x, low, high, bounds, depth) for term in f.args))
        factor, rest = f.as_independent(x, as_Add=False)
        if factor != 1:
            return factor * self._over(rest, x, low, high, bounds, depth)
        cut = _break(f, x, self.ages) if depth < MAX_MOVABLE_BREAKS else None
        if cut is None:
            return self._smooth(f, x, low, high, bounds)
        age, before, after = cut
        if (is_past := self._is_ordered(age, bounds[0])) or self._is_ordered(bounds[1], age):
            return self._over(after if is_past else before, x, low, high, bounds, depth)
        middle = age if self._is_ordered(low, age) else fn.Greatest(age, low)
        if high not in self.ages and not self._is_ordered(middle, high):
            middle = fn.Least(middle, high)
        inner, depth = ((age, age), depth) if age.is_number else (bounds[::-1], depth + 1)
        first = self._over(before, x, low, middle, (bounds[0], inner[0]), depth)
        both = first + self._over(after, x, middle, high, (inner[1], bounds[1]), depth)
        if high not in self.ages:
            return both
        # Up to the age outside, as in survival: one branch for each piece, not a sum over all of them.
        return fn.If(fn.Less(high, age), self._over(before, x, low, high, (bounds[0], inner[0]), depth), both)

    def _is_ordered(self, first: sp.Expr, second: sp.Expr) -> bool:
        if first in self.order and second in self.order:
            return self.order.index(first) <= self.order.index(second)
        return bool(first.is_Number and second.is_Number and first <= second)

    def _smooth(self, f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, bounds: Ends) -> sp.Expr:
        width, share = high - low, (high - low) / self.per
        if linear_slope(f, x) is not None:
            return share * substitute(f, {x: (low + high) / 2})
        if self.nodes is None and (exponential := _exponential(f, x)):
            exponent, rate = exponential
            first, last = (
                sp.exp(exponent.xreplace({x: e}), evaluate=not e.free_symbols) for e in (low, high)
            )
            whole = (last - first) / (rate * self.per)
            may_vanish = not rate.as_numer_denom()[0].is_number
            return fn.If(fn.Equal(rate, 0), share * first, whole) if may_vanish else whole
        rule = zip(*gauss(self.nodes or self._nodes_for(f, x, bounds)), strict=True)
        mean = sp.Add(*(exact(w) * substitute(f, {x: low + width * exact(node)}) for node, w in rule))
        return share * (exact(float(mean)) if mean.is_number else mean)

    def _nodes_for(self, f: sp.Expr, x: sp.Symbol, bounds: Ends) -> int:
        oldest = dict.fromkeys(self.ages, self.order[-1])  # a limit that is the age outside may reach it
        f, *ends = map(at_the_moment, (f, *bounds))
        low, high = (sample(self.model, end.xreplace(oldest), x, np.zeros(1))[0] for end in ends)
        nodes, weights = zip(*map(gauss, (*RULES, 2 * RULES[-1])), strict=True)
        values = sample(self.model, f, x, low + (high - low) * np.concatenate(nodes))
        *means, best = map(np.dot, np.split(values, np.cumsum(RULES)), weights)
        errors = [abs(mean - best) for mean in means]
        enough = (count for count, error in zip(RULES, errors, strict=True) if error <= TOLERANCE * abs(best))
        return next(enough, RULES[-1] if errors[-1] < errors[-2] / 4 else DIVERGENT_RULE)


@functools.lru_cache(CACHE_SIZE)
def _break(f: sp.Expr, x: sp.Symbol, ages: frozenset[sp.Symbol]) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """An age at which `f` switches, and what it is before and after."""
    for table in sorted(f.atoms(fn.StepTable, fn.LinearTable), key=sp.default_sort_key):
        if table.args[0] == x:
            age, before, after = _halves(table)
            return age, substitute(f, {table: before}), substitute(f, {table: after})
    sides: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
    for test in sorted(f.atoms(fn.Less, fn.LessEqual), key=sp.default_sort_key):
        gap = test.args[0] - test.args[1]
        if gap.has(x) and not gap.free_symbols & ages - {x} and (slope := linear_slope(gap, x)) is not None:
            sides.setdefault(sp.expand_mul(linear_root(gap, x)), {})[test] = slope
    for age in sorted(sides, key=sp.default_sort_key)[len(sides) // 2 :]:
        before, after = ({test: fn.Less(0, k * slope) for test, slope in sides[age].items()} for k in (1, -1))
        return age, substitute(f, before), substitute(f, after)
    return None


@functools.lru_cache(CACHE_SIZE)
def _exponential(f: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The exponent and its slope, if `f` is the exponential of a straight line."""
    factors = sp.Mul.make_args(f)
    if not all(isinstance(factor, sp.exp) for factor in factors):
        return None
    exponent = sp.Add(*(factor.args[0] for factor in factors))
    return None if (slope := linear_slope(exponent, x)) is None else (exponent, slope)


def _as_conditions(e: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """min, max and abs of `x` in terms of comparisons."""
    if not e.has(x) or not e.has(fn.Least, fn.Greatest, fn.Magnitude):
        return e
    args = [_as_conditions(arg, x) for arg in e.args]
    if isinstance(e, fn.Magnitude):
        return fn.If(fn.Less(args[0], 0), -args[0], args[0])
    if isinstance(e, fn.Least | fn.Greatest):
        return fn.If(fn.Less(*args), *(args if isinstance(e, fn.Least) else args[::-1]))
    return e.func(*args)


def _halves(table: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A knot near the middle of a table, and the table before and after it."""
    x, knots, values = table.args

    def part(rows: slice) -> sp.Expr:
        return values[rows][0] if len(knots[rows]) == 1 else table.func(x, knots[rows], values[rows])

    k = len(knots) // 2
    if isinstance(table, fn.StepTable):
        return knots[k], part(slice(k)), part(slice(k, None))
    if len(knots) > 2:
        return knots[k], part(slice(k + 1)), part(slice(k, None))
    line = values[0] + (values[1] - values[0]) * (x - knots[0]) / (knots[1] - knots[0])
    return knots[0], values[0], fn.If(fn.Less(x, knots[1]), line, values[1])
