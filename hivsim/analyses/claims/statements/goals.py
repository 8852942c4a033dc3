"""What a statement asks of each case, in three arithmetics: floats to search, balls to judge, ratios to prove."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy as sp
from flint import arb

from hivsim.algebra.inequalities import Known, is_proved, margin
from hivsim.algebra.interval_arithmetic import Ball, ball, middle, truth
from hivsim.algebra.ring import Ring
from hivsim.analyses.claims.wording import DIGITS, LONG_FIGURE, apart, figure, listing
from hivsim.language import functions as fn

FLOAT_AGREEMENT = 1e-7  # a smaller relative gap between floats does not mark a sample as suspect
LOOSEST_AGREEMENT = 1e-3  # numbers with a larger relative error neither agree nor differ
NEGLIGIBLE = 1e-40  # far above the error of ball arithmetic, and far below any printed digit


class Outcome(NamedTuple):
    """`holds` is None where the numbers cannot tell. `text` is a clause that says what fails, or why not."""

    holds: bool | None
    text: str = ""
    computed: str = ""


class Goal(Protocol):
    """Each method gets the values of `expressions`. An `existential` goal needs only one equilibrium to meet it."""

    @property
    def expressions(self) -> Sequence[sp.Expr]: ...

    @property
    def existential(self) -> bool: ...

    def score(self, values: np.ndarray) -> np.ndarray:
        """For each sample, a number from -1 to 1 that is positive where the goal seems to fail."""

    def judge(self, values: Sequence[Ball]) -> Outcome: ...

    def prove(self, ring: Ring, known: Known) -> bool: ...


def agreement(printed: Ball, computed: Ball, unit: sp.Expr = sp.S.Zero) -> bool | None:
    """With a `unit`, whether the computed value rounds to the printed one; either way at a tie."""
    gap = printed - computed
    if not gap.is_finite():
        return None
    if unit:
        half = ball(unit) / 2 * (1 + arb(NEGLIGIBLE))
        return True if abs(gap) < half else False if abs(gap) > half else None
    if not gap.contains(0):
        return False
    return True if gap.rad() <= LOOSEST_AGREEMENT * abs(computed.mid()) or gap.rad() < NEGLIGIBLE else None


def in_halves(values: Sequence[Any]) -> list[tuple[Any, Any]]:
    return list(zip(values[: len(values) // 2], values[len(values) // 2 :], strict=True))


@dataclass(frozen=True)
class Identity:
    """`sides` turns the values into one printed and one computed value for each label.

    `units` gives, by position, the worth of the last digit of a printed number, and `leeway` the middle and
    the radius of what may be added to a computed value.
    """

    labels: Sequence[str]
    expressions: Sequence[sp.Expr]
    sides: Callable[[Sequence[Any]], list[tuple[Any, Any]]] = in_halves
    units: Mapping[int, sp.Expr] = field(default_factory=dict)
    existential: bool = True
    leeway: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def score(self, values: np.ndarray) -> np.ndarray:
        gaps = [np.abs(a - b) / (np.abs(a) + np.abs(b) + 1e-300) for a, b in self.sides(list(values))]
        return np.max(np.broadcast_arrays(*gaps), axis=0) - FLOAT_AGREEMENT

    def judge(self, values: Sequence[Ball]) -> Outcome:
        pairs = list(zip(self.labels, self.sides(values), strict=True))
        found = [self._agreement(k, *pair) for k, (_, pair) in enumerate(pairs)]
        digits = LONG_FIGURE if self.units else DIGITS
        wrong = [
            (label, *apart(*pair, digits))
            for (label, pair), agrees in zip(pairs, found, strict=True)
            if agrees is False
        ]
        if wrong:
            clauses = [f"{label} is {computed}, not {printed}" for label, printed, computed in wrong]
            return Outcome(
                False,
                listing(clauses, "; "),
                "; ".join(f"{label} = {computed}" for label, _, computed in wrong),
            )
        if None in found:
            return Outcome(None, f"{pairs[found.index(None)][0]} is undefined, or too uncertain to compare")
        return Outcome(True, "", "; ".join(f"{label} = {figure(pair[1], digits)}" for label, pair in pairs))

    def _agreement(self, k: int, printed: Ball, computed: Ball) -> bool | None:
        shift, radius = self.leeway.get(k, (0, 0))
        return agreement(printed, computed + shift, self.units.get(k, sp.S.Zero) + 2 * sp.Rational(radius))

    def prove(self, ring: Ring, known: Known) -> bool:
        return not any(self.units.values()) and all(
            ring.is_zero(a - b) for a, b in self.sides([ring.ratio(e) for e in self.expressions])
        )


@dataclass(frozen=True)
class Condition:
    """`describe` words a failure, from the values of `shown`."""

    condition: sp.Expr
    shown: Sequence[sp.Expr]
    describe: Callable[..., str]
    existential: bool = False

    @classmethod
    def of(cls, condition: sp.Expr, text: str) -> Condition:
        """With a failure worded by the two sides of a comparison."""
        if not isinstance(condition, fn.Less | fn.LessEqual):
            return cls(condition, (), lambda: f"{text} is false")
        sign = "<" if isinstance(condition, fn.Less) else "<="
        return cls(condition, condition.args, lambda a, b: f"{text} is false, as it needs {a} {sign} {b}")

    @property
    def expressions(self) -> Sequence[sp.Expr]:
        return (self.condition, margin(self.condition), *self.shown)

    def score(self, values: np.ndarray) -> np.ndarray:
        return -values[1]

    def judge(self, values: Sequence[Ball]) -> Outcome:
        if (holds := truth(values[0])) is None:
            return Outcome(None, "the two sides are undefined, or too close to tell apart")
        figures = apart(*values[2:]) if len(self.shown) == 2 else [figure(middle(x)) for x in values[2:]]
        return Outcome(holds, "" if holds else self.describe(*figures))

    def prove(self, ring: Ring, known: Known) -> bool:
        return is_proved(ring, known, self.condition)


ALWAYS = Condition(sp.S.One, (), lambda: "")
