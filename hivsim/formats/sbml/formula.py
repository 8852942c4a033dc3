"""Formulas as text in the expression language, in their author's order and with few brackets."""

from __future__ import annotations

import enum
import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hivsim.language.arithmetic import exact

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w(])")
# Without spaces, 1990/5/3 would be read as a date.
_BESIDE_A_YEAR = re.compile(r"(?<=\b(?:18|19|20|21)\d\d)/(?=\d)|(?<=\d)/(?=(?:18|19|20|21)\d\d\b)")
_FULL_PRECISION = 17  # a float that prints this long is most often a fraction such as 1/70

# How tightly a formula's outermost operator binds.
Binding = enum.IntEnum("Binding", "LOGIC COMPARISON SUM PRODUCT POWER ATOM")


@dataclass(frozen=True)
class Formula:
    """A product also keeps its factors, each with whether it divides, so that a volume can cancel."""

    text: str
    binding: Binding = Binding.ATOM
    factors: tuple[tuple[Formula, bool], ...] = ()

    @property
    def names(self) -> list[str]:
        """Every word but the functions, in order."""
        return _NAME.findall(self.text)

    @property
    def value(self) -> float | None:
        """The number, if the formula is nothing more."""
        try:
            return None if self.names else float(self.text)
        except ValueError:
            return None

    def within(self, binding: Binding) -> str:
        """The text, in brackets unless it binds at least as tightly as `binding`."""
        return self.text if self.binding >= binding else f"({self.text})"

    def renamed(self, new_name: Callable[[str], str]) -> Formula:
        return Formula(_NAME.sub(lambda match: new_name(match[0]), self.text), self.binding)

    def __neg__(self) -> Formula:
        return ZERO if self == ZERO else Formula("-" + self.within(Binding.PRODUCT), Binding.SUM)

    def __mul__(self, other: Formula) -> Formula:
        return product([self, other])

    def __truediv__(self, other: Formula) -> Formula:
        return product([self], [other])


ZERO, ONE, TIME = Formula("0"), Formula("1"), Formula("t")


def fresh_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, or else the first of `wanted_2`, `wanted_3`, ... that is free. It joins those `taken`."""
    numbered = (f"{wanted}_{k}" for k in itertools.count(2))
    name = next(name for name in itertools.chain([wanted], numbered) if name not in taken)
    taken.add(name)
    return name


def number(value: float) -> Formula:
    """The shortest text of a finite float."""
    text = repr(float(value) + 0.0).removesuffix(".0")
    if len(text) >= _FULL_PRECISION and len(fraction := str(exact(value))) < len(text) - 4:
        text = _BESIDE_A_YEAR.sub(" / ", fraction)
    return Formula(text, Binding.SUM if value < 0 else Binding.PRODUCT if "/" in text else Binding.ATOM)


def total(*terms: Formula) -> Formula:
    kept = [term for term in terms if term != ZERO]
    if len(kept) < 2:
        return kept[0] if kept else ZERO
    first, *others = (term.within(Binding.SUM) for term in kept)
    return Formula(first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others), Binding.SUM)


def product(above: Iterable[Formula], below: Iterable[Formula] = ()) -> Formula:
    """A product or quotient; a name that stands on both sides cancels."""
    factors = [factor for formula in above for factor in formula.factors or [(formula, False)]]
    kept: list[tuple[Formula, bool]] = []
    for factor, divides in [*factors, *((formula, True) for formula in below)]:
        if factor.text.isidentifier() and (factor, not divides) in kept:
            kept.remove((factor, not divides))
        elif factor != ONE:
            kept.append((factor, divides))
    if not kept or (len(kept) == 1 and not kept[0][1]):
        return kept[0][0] if kept else ONE
    text = "".join("*/"[divides] + factor.within(Binding.POWER) for factor, divides in kept)
    text = "1" + text if text[0] == "/" else text[1:]
    return Formula(_BESIDE_A_YEAR.sub(" / ", text), Binding.PRODUCT, tuple(kept))


def power(base: Formula, exponent: Formula) -> Formula:
    return Formula(f"{base.within(Binding.ATOM)}^{exponent.within(Binding.ATOM)}", Binding.POWER)


def call(function: str, *args: Formula) -> Formula:
    return Formula(f"{function}({', '.join(arg.text for arg in args)})")


def compare(operator: str, left: Formula, right: Formula) -> Formula:
    return Formula(f"{left.within(Binding.SUM)} {operator} {right.within(Binding.SUM)}", Binding.COMPARISON)


def truth(formula: Formula) -> Formula:
    """1 or 0; SBML counts any number but 0 as true."""
    is_boolean = formula.binding <= Binding.COMPARISON or formula in (ZERO, ONE)
    return formula if is_boolean else compare("!=", formula, ZERO)


def joined(word: str, *conditions: Formula) -> Formula:
    """Conditions joined by `and` or `or`."""
    if len(conditions) < 2:
        return truth(conditions[0]) if conditions else ONE if word == "and" else ZERO
    return Formula(f" {word} ".join(c.within(Binding.COMPARISON) for c in conditions), Binding.LOGIC)


def negation(condition: Formula) -> Formula:
    return Formula(f"not ({condition.text})", Binding.LOGIC)
