"""Expressions as rational functions, with each root, exponential or logarithm as one more variable.

Such a variable forgets some of what is true of its function, never the reverse: what is shown
here holds for the expression, and what cannot be shown is left to sampling.
"""

from __future__ import annotations

import copy
import functools
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpz
from sympy.core.function import AppliedUndef

from hivsim.algebra.numbers import to_fraction, to_rational
from hivsim.algebra.polynomials import Poly, coefficients, variables_of
from hivsim.algebra.rational_functions import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    Ratio,
    Span,
    factors,
    product,
    sign_of,
)
from hivsim.language import functions as fn
from hivsim.parallel.time_limit import TooHard

MAX_ATOMS = 20
MAX_PRINTED_TERMS = 160  # more are no use to a reader
_LARGEST_FACTORED_NUMBER = 10**24


class Ring:
    """`meanings[k]` and `spans[k]` describe variable k; `values` is what each symbol stands for.

    `squares` and `logarithms` give, for the variables that are roots and logarithms, their arguments.
    """

    def __init__(
        self, spans: Mapping[sp.Symbol, Span], held: Mapping[sp.Symbol, sp.Expr], atoms: int = MAX_ATOMS
    ) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", max(len(spans) + atoms, 1)), "degrevlex")
        self.meanings: list[sp.Expr] = list(spans)
        self.spans = dict(enumerate(spans.values()))
        self.values = {symbol: self._gen(k) for k, symbol in enumerate(spans)}
        self.squares: dict[int, Poly] = {}
        self.logarithms: dict[int, Poly] = {}
        self._atoms: dict[Hashable, int] = {}
        self._converted: dict[sp.Expr, Ratio] = {}
        self.values |= {symbol: self.ratio(value) for symbol, value in held.items()}

    @classmethod
    def of(cls, generators: Iterable[sp.Expr]) -> Ring:
        """With a variable for each of these expressions, and no other."""
        return cls(dict.fromkeys(generators, REAL), {}, atoms=0)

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
        return self._atom("unknown", sp.Dummy, REAL)

    def ratio(self, expression: sp.Expr) -> Ratio:
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def polynomials(self, expressions: Iterable[sp.Expr], constant: Callable[[sp.Expr], Any]) -> list[Poly]:
        """Quicker than `ratio`, for what divides by no variable; `constant` gives the parts that hold none."""

        @functools.cache
        def visit(e: sp.Expr) -> Poly:
            if e in self.values:
                return self.values[e].above
            if self.values.keys().isdisjoint(e.free_symbols):
                return self.context.constant(constant(e))
            parts = [visit(e.base)] * int(e.exp) if e.is_Pow else map(visit, e.args)
            return functools.reduce(operator.add if e.is_Add else product, parts)

        return [visit(expression) for expression in expressions]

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
        self, ratio: Ratio, names: Mapping[sp.Symbol, Ratio] | None = None, limit: int = MAX_PRINTED_TERMS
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
                parts.append((named[0] if named else self.expanded(factor)) ** (direction * power))
            number *= content**direction
        return sp.Mul(to_rational(number), *parts)

    def expanded(self, poly: Poly) -> sp.Expr:
        """Back in SymPy, as a sum of terms."""
        used = variables_of(poly)
        if any(isinstance(self.meanings[k], AppliedUndef) for k in self._atoms.values() if k in used):
            raise TooHard
        terms = (
            sp.Mul(to_rational(c), *(self.meanings[k] ** int(powers[k]) for k in used if powers[k]))
            for powers, c in poly.terms()
        )
        return sp.Add(*terms)

    def _convert(self, e: sp.Expr) -> Ratio:
        if e in self.values:
            return self.values[e]
        if e.is_Rational:
            return self.constant(to_fraction(e))
        if e.is_NumberSymbol:
            return self._exp(self.constant(1)) if e == sp.E else self._gen(self._atom(e, lambda: e, POSITIVE))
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
        return self._call(e.func, args, span, *tables)

    def _gen(self, variable: int) -> Ratio:
        return Ratio(self.context.gen(variable))

    def _atom(self, key: Hashable, meaning: Callable[[], sp.Expr], span: Span) -> int:
        """The variable for `key`, which is added if it is new."""
        if key not in self._atoms:
            if len(self.spans) == self.context.nvars():
                raise TooHard
            self.meanings.append(meaning())
            self._atoms[key] = len(self.spans)
            self.spans[self._atoms[key]] = span
        return self._atoms[key]

    def _call(self, function: Any, args: list[Ratio], span: Span, *tables: sp.Tuple) -> Ratio:
        key = (function, *map(str, args), *tables)
        return self._gen(self._atom(key, lambda: function(*map(self.expression, args), *tables), span))

    def _radical(self, square: Poly) -> Ratio:
        span = POSITIVE if sign_of(square, self.spans).strict else NON_NEGATIVE
        k = self._atom(("root", str(square)), lambda: self._named_root(square), span)
        self.squares[k] = square
        return self._gen(k)

    def _named_root(self, square: Poly) -> sp.Expr:
        try:
            return sp.sqrt(self.expression(Ratio(square)))
        except TooHard:  # a root that is too long to print can still take part in a proof
            arguments = (self.meanings[k] for k in variables_of(square))
            return sp.Function(f"root {len(self.meanings)}")(*arguments)

    def _magnitude(self, x: Ratio) -> Ratio:
        return x * side if (side := x.sign(self.spans).side) else self._root(x * x)

    def _root(self, x: Ratio) -> Ratio:
        """The square root, with squares and positive factors taken out so that equal roots look alike."""
        if x.above.is_zero():
            return x
        (number, parts), outside, inside = x.factors(), self.constant(1), self.context.constant(1)
        for factor, power in parts:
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
            is_undone = inverse and unit.below.is_one()
            base = Ratio(inverse[0]) if is_undone else self._call(sp.exp, [unit], POSITIVE)
            result *= base ** int(coefficient.p)
        return result

    def _log(self, x: Ratio) -> Ratio:
        if x.above.is_zero():
            raise ZeroDivisionError
        number, parts = x.factors()
        parts.append((self.context.constant(number), 1))
        if any(sign_of(factor, self.spans).side <= 0 for factor, _ in parts):
            return self._call(sp.log, [x], REAL)
        return sum((self._log_of_factor(f) * power for f, power in parts if not f.is_one()), self.constant(0))

    def _log_of_factor(self, factor: Poly) -> Ratio:
        k = self._atom(("log", str(factor)), lambda: sp.log(self.expanded(factor)), REAL)
        self.logarithms[k] = factor
        return self._gen(k)
