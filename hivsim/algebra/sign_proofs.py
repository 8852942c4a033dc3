"""Exact proofs that a rational function is positive where some inequalities hold.

An inequality that is linear in a variable is solved for it, with a new positive variable for the
slack. The proof ends when all coefficients are positive. It can fail on a true statement; it cannot
succeed on a false one.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hivsim.algebra.polynomials import Poly, coefficients, variables_of
from hivsim.algebra.rational_functions import (
    NON_NEGATIVE,
    POSITIVE,
    Ratio,
    Span,
    Spans,
    factors,
    product,
    replaced,
    sign_of,
)
from hivsim.algebra.ring import Ring
from hivsim.parallel.time_limit import TooHard

MAX_STEPS = 120  # substitutions in one proof
MAX_TERMS_VISITED = 60_000
MAX_FACT_TERMS = 1500  # a longer hypothesis is set aside
SPARE_DEPTH = 2  # substitutions in a row beyond one for each inequality
MOVES_TRIED = 4  # at each step, best first
MAX_CASE_FACTORS = 3  # a product of more factors is not split into cases


class Fact(NamedTuple):
    """`poly > 0`, or `poly >= 0` unless `strict`."""

    poly: Poly
    strict: bool


class _Move(NamedTuple):
    """`facts[fact]` is used up by `variable = above/below`, after which the variable lies in `span`.

    `edge` is a value of the variable that this does not reach, and that needs a proof of its own.
    """

    rank: tuple[bool, bool, int]
    fact: int
    variable: int
    above: Poly
    below: Poly
    span: Span
    kept: list[Fact]
    edge: tuple[Poly, Poly] | None


class Prover:
    """Signs in one ring, given that each of `known` is positive (or non-negative, unless strict)."""

    def __init__(self, ring: Ring, known: Iterable[tuple[Ratio, bool]] = ()) -> None:
        self.ring = ring
        self._facts = [fact for given in known for fact in self._without_roots(self._fact(*given))]
        self._steps = self._visited = 0

    def is_infeasible(self) -> bool:
        """Whether the inequalities contradict each other."""
        return self.positive(self.ring.constant(-1))

    def positive(self, ratio: Ratio, strict: bool = True) -> bool:
        """Whether `ratio` is shown to be positive wherever it is defined."""
        sign = ratio.sign(self.ring.spans)
        if sign.side > 0 and sign.strict >= strict:
            return True
        ratio = Ratio(self.ring.reduced(ratio.above), ratio.below)
        if ratio.above.is_zero():
            return not strict or self.is_infeasible()
        self._steps = self._visited = 0
        goal, depth = self._fact(ratio, strict, is_goal=True), len(self._facts) + SPARE_DEPTH
        return self._with_roots(goal) or self._proves(goal, self._facts, self.ring.spans, depth)

    @property
    def _is_spent(self) -> bool:
        return self._steps > MAX_STEPS or self._visited > MAX_TERMS_VISITED

    def _fact(self, ratio: Ratio, strict: bool, is_goal: bool = False) -> Fact:
        """`ratio > 0` as a polynomial inequality, without the factors whose sign is plain."""
        result = self.ring.context.constant(1)
        for poly in (ratio.above, ratio.below):
            number, found = factors(poly)
            result *= (number > 0) - (number < 0)
            # A square can be dropped from a denominator, a strict hypothesis or a goal that is not strict.
            droppable = poly is ratio.below or strict != is_goal
            for factor, power in found:
                sign = sign_of(factor, self.ring.spans)
                if sign.strict or (sign.side and poly is ratio.below):
                    result *= sign.side**power
                elif power % 2 or not droppable:
                    result = product(result, factor if power % 2 else product(factor, factor))
        return Fact(result, strict)

    def _around_root(self, poly: Poly) -> tuple[Poly, Poly, Poly] | None:
        """a, b and a^2 - b^2 r^2 for a polynomial a + b r in a root r."""
        roots = [k for k in variables_of(poly) if k in self.ring.squares]
        if not roots or len(parts := coefficients(self.ring.reduced(poly), roots[-1])) != 2:
            return None
        a, b = parts
        return a, b, self.ring.reduced(product(a, a) - product(product(b, b), self.ring.squares[roots[-1]]))

    def _without_roots(self, fact: Fact) -> list[Fact]:
        if (parts := self._around_root(fact.poly)) is None:
            return [fact]
        a, b, norm = parts
        if sign_of(b, self.ring.spans).side < 0:
            implied = [a, norm]
        elif sign_of(a, self.ring.spans).side < 0:
            implied = [-norm]
        else:
            return [fact]
        return [f for poly in implied for f in self._without_roots(self._fact(Ratio(poly), fact.strict))]

    def _with_roots(self, goal: Fact) -> bool:
        if (parts := self._around_root(goal.poly)) is None:
            return False
        a, b, norm = parts
        return any(
            self.positive(Ratio(larger), goal.strict) and self.positive(Ratio(gap), goal.strict)
            for larger, gap in ((a, norm), (b, -norm))
        )

    def _proves(self, goal: Fact, facts: list[Fact], spans: Spans, depth: int) -> bool:
        if self._is_spent:
            return False
        facts = [fact for fact in facts if len(fact.poly) <= MAX_FACT_TERMS]
        self._steps += 1
        self._visited += len(goal.poly) + sum(len(f.poly) * len(variables_of(f.poly)) for f in facts) // 2
        sign = sign_of(goal.poly, spans)
        if sign.side > 0 and sign.strict >= goal.strict:
            return True
        open_facts = []
        for fact in facts:
            sign = sign_of(fact.poly, spans)
            if (sign.side < 0 or fact.poly.is_zero()) and (sign.strict or fact.strict):
                return True
            if fact.poly == goal.poly and fact.strict >= goal.strict:
                return True
            if sign.side <= 0 or sign.strict < fact.strict:
                open_facts.append(fact)
        if not depth:
            return False
        moves = sorted(_moves(goal, open_facts, spans), key=lambda move: move.rank)
        if any(self._after(move, goal, open_facts, spans, depth - 1) for move in moves[:MOVES_TRIED]):
            return True
        return self._by_cases(goal, open_facts, spans, depth)

    def _after(self, move: _Move, goal: Fact, facts: list[Fact], spans: Spans, depth: int) -> bool:
        if self._is_spent:
            return False
        rest = (goal, *facts[: move.fact], *facts[move.fact + 1 :], *move.kept)
        try:
            for above, below in filter(None, [(move.above, move.below), move.edge]):
                changed = [Fact(replaced(poly, move.variable, above, below), strict) for poly, strict in rest]
                if not self._proves(changed[0], changed[1:], {**spans, move.variable: move.span}, depth):
                    return False
            return True
        except TooHard:
            return False

    def _by_cases(self, goal: Fact, facts: list[Fact], spans: Spans, depth: int) -> bool:
        """Splits a product that is positive into the signs that its factors can have."""
        for k, fact in enumerate(facts):
            number, found = factors(fact.poly)
            if 1 < len(found) <= MAX_CASE_FACTORS and all(power == 1 for _, power in found):
                rest = facts[:k] + facts[k + 1 :]
                cases = (
                    [Fact(f * s, fact.strict) for (f, _), s in zip(found, sides, strict=True)]
                    for sides in itertools.product((1, -1), repeat=len(found))
                    if math.prod(sides) * number > 0
                )
                return all(self._proves(goal, rest + case, spans, depth) for case in cases)
        return False


def _moves(goal: Fact, facts: list[Fact], spans: Spans) -> Iterator[_Move]:
    in_goal = set(variables_of(goal.poly))
    for position, fact in enumerate(facts):
        for k in (k for k, degree in enumerate(fact.poly.degrees()) if degree == 1):
            b, a = coefficients(fact.poly, k)
            slope, span, u = sign_of(a, spans), spans[k], fact.poly.context().gen(k)
            if not slope.strict:
                continue
            opposed = sign_of(b * -slope.side, spans).side > 0 and span.low == 0
            slack, edge = POSITIVE if fact.strict else NON_NEGATIVE, None
            if opposed and slope.side < 0 and not span.closed:
                above, below = b, -a * (1 + u)
            elif opposed and slope.side < 0:
                edge = None if fact.strict else (b, -a)
                above, below, slack = b * u, -a * (1 + u), NON_NEGATIVE
            else:
                above, below, opposed = (u - b) * slope.side, a * slope.side, opposed and slope.side > 0
            kept = [Fact(span.high - u, True)] if span.high is not None else []
            if span.low is not None and not opposed:
                kept.append(Fact(u - span.low, not span.closed))
            rank = bool(kept), k not in in_goal, len(a) + len(b)
            yield _Move(rank, position, k, above, below, slack, kept, edge)
