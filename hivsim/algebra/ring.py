"""Expressions as rational functions, with each root, exponential or logarithm as one more variable.

Such a variable forgets some of what is true of its function, never the reverse: what is shown
here holds for the expression, and what cannot be shown is left to sampling.
"""

from __future__ import annotations

import copy
import functools
import operator
from collections.abc import Callable, Hashable, Mapping

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpz
from sympy.core.function import AppliedUndef

from hivsim.algebra.numbers import to_fraction, to_rational
from hivsim.algebra.polynomials import coefficients, variables_of
from hivsim.algebra.rational_functions import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Poly,
    Ratio,
    Span,
    factors,
    product,
    sign_of,
)
from hivsim.language import functions as fn
from hivsim.parallel.time_limit import TooHard

MAX_ATOMS = 20
MAX_SPELT_TERMS = 160  # more are no use to a reader
_LARGEST_FACTORED_NUMBER = 10**24


class Ring:
    """`meanings[k]` and `spans[k]` describe variable k; `values` is what each symbol stands for.

    `squares` and `logarithms` give, for the variables that are roots and logarithms, their arguments.
    """

    def __init__(self, spans: Mapping[sp.Symbol, Span], held: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", len(spans) + MAX_ATOMS), "degrevlex")
        self.meanings: list[sp.Expr] = list(spans)
        self.spans = dict(enumerate(spans.values()))
        self.values = {symbol: Ratio(self.context.gen(k)) for k, symbol in enumerate(spans)}
        self.squares: dict[int, Poly] = {}
        self.logarithms: dict[int, Poly] = {}
        self._atoms: dict[Hashable, int] = {}
        self._converted: dict[sp.Expr, Ratio] = {}
        self.values |= {symbol: self.ratio(value) for symbol, value in held.items()}

    def copy(self) -> Ring:
        twin = copy.copy(self)
        twin.__dict__.update({k: v.copy() for k, v in vars(self).items() if isinstance(v, dict | list)})
        return twin

    def fix(self, variable: int, value: Ratio) -> None:
        """From now on the variable stands for `value`."""
        self.values = {symbol: old.at(variable, value) for symbol, old in self.values.items()}
        self._converted = {}

    @property
    def enclosed(self) -> set[sp.Symbol]:
        """The symbols inside roots and other functions, which `fix` would not reach."""
        return {symbol for k in self._atoms.values() for symbol in self.meanings[k].free_symbols}

    def constant(self, value: int | fmpq) -> Ratio:
        return Ratio(self.context.constant(value))

    def unknown(self) -> int:
        """A variable that stands for nothing else, as in a characteristic polynomial."""
        self._atom("unknown", sp.Dummy, REAL)
        return self._atoms["unknown"]

    def ratio(self, expression: sp.Expr) -> Ratio:
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def reduced(self, poly: Poly) -> Poly:
        """With the square of each root written out."""
        for k in sorted(self.squares, reverse=True):
            if poly.degrees()[k] > 1:
                total, power = poly * 0, self.context.constant(1)
                for degree, coefficient in enumerate(coefficients(poly, k)):
                    power = product(power, self.squares[k]) if degree and degree % 2 == 0 else power
                    total += product(coefficient, power) * self.context.gen(k) ** (degree % 2)
                poly = total
        return poly

    def is_zero(self, ratio: Ratio) -> bool:
        return self.reduced(ratio.above).is_zero() and not self.reduced(ratio.below).is_zero()

    def expression(
        self, ratio: Ratio, names: Mapping[sp.Symbol, Ratio] | None = None, limit: int = MAX_SPELT_TERMS
    ) -> sp.Expr:
        """Back in SymPy, in factors; a factor that is one of `names` goes by that name."""
        known = {
            str(value.above / value.above.leading_coefficient()): (name, value)
            for name, value in (names or {}).items()
            if len(value.above) > 1 and value.below.is_one()
        }
        number, parts = fmpq(1), []
        for poly, direction in ((ratio.above, 1), (ratio.below, -1)):
            content, found = factors(poly)
            if sum(len(factor) for factor, _ in found) > limit:
                raise TooHard
            for factor, power in found:
                lead = factor.leading_coefficient()
                if named := known.get(str(factor / lead)):
                    content *= (lead / named[1].above.leading_coefficient()) ** power
                parts.append((named[0] if named else self._spelt(factor)) ** (direction * power))
            number *= content**direction
        return sp.Mul(to_rational(number), *parts)

    def _spelt(self, poly: Poly) -> sp.Expr:
        used = variables_of(poly)
        if any(isinstance(self.meanings[k], AppliedUndef) for k in used):
            raise TooHard
        return sp.Add(
            *(
                sp.Mul(to_rational(c), *(self.meanings[k] ** int(powers[k]) for k in used))
                for powers, c in poly.terms()
            )
        )

    def _convert(self, e: sp.Expr) -> Ratio:
        if e in self.values:
            return self.values[e]
        if e.is_Rational:
            return self.constant(to_fraction(e))
        if e.is_NumberSymbol:
            return self._exp(self.constant(1)) if e == sp.E else self._atom(e, lambda: e, POSITIVE)
        if not (e.is_Add or e.is_Mul or e.is_Pow or e.is_Function):
            raise TooHard
        args = [self.ratio(arg) for arg in e.args if not isinstance(arg, sp.Tuple)]
        if e.is_Add or e.is_Mul:
            return functools.reduce(operator.add if e.is_Add else operator.mul, args)
        if e.is_Pow and e.exp.is_Rational and e.exp.q <= 2:
            return (args[0] if e.exp.q == 1 else self._root(args[0])) ** int(e.exp.p)
        if e.is_Pow and args[0].sign(self.spans) == (1, True):
            return self._exp(args[1] * self._log(args[0]))
        if e.is_Pow and args[0].above.is_zero() and args[1].sign(self.spans) == (1, True):
            return args[0]
        if isinstance(e, sp.exp | sp.log):
            return self._exp(args[0]) if isinstance(e, sp.exp) else self._log(args[0])
        if isinstance(e, fn.Magnitude | sp.Abs):
            return self._magnitude(args[0])
        if isinstance(e, fn.Greatest | fn.Least):
            gap = self._magnitude(args[0] - args[1])
            return (args[0] + args[1] + (gap if isinstance(e, fn.Greatest) else -gap)) / 2
        tables = [arg for arg in e.args if isinstance(arg, sp.Tuple)]
        span = NON_NEGATIVE if e.is_Pow and args[0].sign(self.spans).side > 0 else REAL
        key = (e.func, *map(str, args), *tables)
        return self._atom(key, lambda: e.func(*map(self.expression, args), *tables), span)

    def _atom(self, key: Hashable, meaning: Callable[[], sp.Expr], span: Span) -> Ratio:
        if key not in self._atoms:
            if len(self._atoms) == MAX_ATOMS:
                raise TooHard
            self.meanings.append(meaning())
            self._atoms[key] = len(self.spans)
            self.spans[self._atoms[key]] = span
        return Ratio(self.context.gen(self._atoms[key]))

    def _radical(self, square: Poly) -> Ratio:
        span = POSITIVE if sign_of(square, self.spans).strict else NON_NEGATIVE
        key = ("root", str(square))
        root = self._atom(key, lambda: self._named_root(square), span)
        self.squares[self._atoms[key]] = square
        return root

    def _named_root(self, square: Poly) -> sp.Expr:
        try:
            return sp.sqrt(self.expression(Ratio(square)))
        except TooHard:  # a root that is too long to print can still take part in a proof
            return sp.Function(f"root {len(self.meanings)}")(
                *(self.meanings[k] for k in variables_of(square))
            )

    def _magnitude(self, x: Ratio) -> Ratio:
        return x * side if (side := x.sign(self.spans).side) else self._root(x * x)

    def _root(self, x: Ratio) -> Ratio:
        """The square root, with squares and positive factors taken out so that equal roots look alike."""
        if x.above.is_zero():
            return x
        (top, above), (bottom, below) = factors(x.above), factors(x.below)
        number, outside, inside = top / bottom, self.constant(1), self.context.constant(1)
        for factor, power in [*above, *((factor, -power) for factor, power in below)]:
            side = sign_of(factor, self.spans).side
            number *= side ** abs(power) or 1
            if side:
                outside *= Ratio(factor * side) ** (power // 2)
                outside *= self._radical(factor * side) if power % 2 else 1
            else:
                outside *= self._radical(product(factor, factor)) ** (power // 2) if power // 2 else 1
                inside = product(inside, factor) if power % 2 else inside
        whole = abs(number.p * number.q)
        for prime, power in fmpz(whole).factor() if whole < _LARGEST_FACTORED_NUMBER else [(whole, 1)]:
            outside *= prime ** (power // 2)
            outside *= self._radical(self.context.constant(prime)) if power % 2 else 1
        inside *= 1 if number > 0 else -1
        if sign_of(inside, self.spans).side < 0:
            raise ZeroDivisionError
        return outside / number.q * (1 if inside.is_one() else self._radical(inside))

    def _exp(self, x: Ratio) -> Ratio:
        result = self.constant(1)
        for powers, coefficient in x.above.terms():
            unit = Ratio(self.context.term(fmpq(1, coefficient.q), powers), x.below)
            inverse = [poly for k, poly in self.logarithms.items() if unit.above == self.context.gen(k)]
            if inverse and unit.below.is_one():
                base = Ratio(inverse[0])
            else:
                meaning = functools.partial(lambda u: sp.exp(self.expression(u)), unit)
                base = self._atom(("exp", str(unit)), meaning, POSITIVE)
            result *= base ** int(coefficient.p)
        return result

    def _log(self, x: Ratio) -> Ratio:
        (top, above), (bottom, below) = factors(x.above), factors(x.below)
        parts = [*above, *((factor, -power) for factor, power in below)]
        parts.append((self.context.constant(top / bottom), 1))
        if x.above.is_zero():
            raise ZeroDivisionError
        if any(sign_of(factor, self.spans).side <= 0 for factor, _ in parts):
            return self._atom(("log", str(x)), lambda: sp.log(self.expression(x)), REAL)
        total = self.constant(0)
        for factor, power in parts:
            if not factor.is_one():
                key = ("log", str(factor))
                total += (
                    self._atom(key, functools.partial(lambda f: sp.log(self._spelt(f)), factor), REAL) * power
                )
                self.logarithms[self._atoms[key]] = factor
        return total
