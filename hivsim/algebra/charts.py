"""Coordinates on the solutions of a set of equations, found by solving each for something that is linear in it.

A solution seldom has a closed form in the parameters, but some parameters nearly always have one in the
solution. Either way the remaining variables range freely and reach every solution, so a formula
becomes an identity, an inequality a sign, and a sample needs no root finding.
"""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from hivsim.algebra.inequalities import Known
from hivsim.algebra.polynomials import Poly, coefficients, variables_of
from hivsim.algebra.rational_functions import POSITIVE, Ratio, Span, factors, sign_of, work_limit
from hivsim.algebra.ring import Ring
from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.parallel.time_limit import TooHard

CHART_WORK = 1.5e7  # products of terms: about half a second
MAX_PATTERN_STEPS = 3000
MAX_PATTERNS = 32
MAX_CHARTS = 16  # for one pattern of zeros
MAX_SOLUTION_TERMS = 2000  # longer solutions make every later step slow


class Stuck(Exception):
    """No equation is linear in anything that may be solved for."""


@dataclass(frozen=True, eq=False)
class Chart:
    """`ring.values` gives the `solved` symbols in terms of the others; `zero` are held at zero.

    `known` says that each solved symbol is in its span. Unless `whole`, solutions at which a
    divisor vanishes may be missing, so the chart serves a search but no proof.
    """

    ring: Ring
    zero: frozenset[sp.Symbol]
    solved: tuple[sp.Symbol, ...]
    known: Known
    whole: bool

    @property
    def size(self) -> int:
        """The terms in the longest solution and in the conditions, which is what a proof's work follows."""
        longest = max((len(self.ring.values[s]) for s in self.solved), default=0)
        return longest + sum(len(gap) for gap, _ in self.known)

    @functools.cached_property
    def solution(self) -> tuple[list[sp.Symbol], Function]:
        """Some symbols, and the function from their values to those of the solved ones."""
        ratios = [self.ring.values[symbol] for symbol in self.solved]
        used = {k for ratio in ratios for poly in (ratio.above, ratio.below) for k in variables_of(poly)}
        symbols = list(sp.ordered(sp.Tuple(*(self.ring.meanings[k] for k in used)).free_symbols))
        graph = Graph(symbols)
        inputs = {k: graph.add(self.ring.meanings[k]) for k in used}
        nodes = [
            graph.node("div", _node(graph, r.above, inputs), _node(graph, r.below, inputs)) for r in ratios
        ]
        return symbols, Function(graph.program(nodes))


def _node(graph: Graph, poly: Poly, inputs: Mapping[int, int]) -> int:
    """In factors, which lose less to cancellation, each by Horner's rule."""

    def nested(terms: list[tuple[Mapping[int, int], float]], order: Sequence[int]) -> int:
        if not order:
            return graph.constant(terms[0][1])
        result = graph.zero
        for power in range(max(powers[order[0]] for powers, _ in terms), -1, -1):
            group = [term for term in terms if term[0][order[0]] == power]
            result = graph.node("mul", result, inputs[order[0]])
            result = graph.node("add", result, nested(group, order[1:])) if group else result
        return result

    number, parts = factors(poly)
    result = graph.constant(float(number))
    for factor, power in parts:
        order = variables_of(factor)
        node = nested([({k: int(p[k]) for k in order}, float(c)) for p, c in factor.terms()], order)
        for _ in range(power):
            result = graph.node("mul", result, node)
    return result


class _Rules(NamedTuple):
    """What it costs to solve for each variable, and the variables that no equation may bind.

    A `brief` elimination solves for what the fewest equations share, which suits a search more than a proof.
    """

    cost: Mapping[int, int]
    independent: set[int]
    brief: bool


def zero_patterns(
    ring: Ring, equations: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]
) -> list[frozenset[sp.Symbol]]:
    """Each choice of `symbols` to be zero, the rest being positive, that signs alone do not rule out."""
    found: list[frozenset[sp.Symbol]] = []
    pending = [(0, frozenset[sp.Symbol](), [ring.ratio(e).above for e in equations], ring.spans)]
    for _ in range(MAX_PATTERN_STEPS):
        if not pending or len(found) > MAX_PATTERNS:
            break
        depth, zero, polys, spans = pending.pop()
        if any(sign_of(poly, spans).strict for poly in polys):
            continue
        if depth == len(symbols):
            found.append(zero)
            continue
        k = ring.meanings.index(symbols[depth])
        pending.append((depth + 1, zero | {symbols[depth]}, [poly.subs({k: 0}) for poly in polys], spans))
        pending.append((depth + 1, zero, polys, {**spans, k: POSITIVE}))
    if pending:
        raise TooHard
    return found


def charts_of(
    ring: Ring,
    equations: Sequence[sp.Expr],
    zero: frozenset[sp.Symbol],
    cost: Mapping[sp.Symbol, int],
    generic: bool,
) -> list[Chart]:
    """Charts that together cover the solutions. Only the symbols in `cost` are solved for, cheapest first.

    If `generic`, solutions that tie the other symbols to each other are left out.
    """
    try:
        polys = [ring.ratio(equation).above for equation in equations]
    except ZeroDivisionError:  # such as x/(x + y) with both held at zero
        return []
    enclosed = ring.enclosed
    allowed = {
        ring.meanings.index(s): rank for s, rank in cost.items() if s in ring.meanings and s not in enclosed
    }
    others = {k for k, s in enumerate(ring.meanings) if generic and not s.free_symbols & set(cost)}

    def attempt(brief: bool) -> list[Chart]:
        with work_limit(CHART_WORK):
            charts = _eliminate(Chart(ring, zero, (), (), True), polys, _Rules(allowed, others, brief))
            found = list(itertools.islice(charts, MAX_CHARTS + 1))
        if len(found) > MAX_CHARTS:
            raise TooHard
        return found

    try:
        return attempt(brief=False)
    except (TooHard, Stuck):
        if not any(cost.values()):
            raise
        return attempt(brief=True)


def _eliminate(chart: Chart, polys: list[Poly], rules: _Rules) -> Iterator[Chart]:
    spans, options = chart.ring.spans, []
    for poly in (poly for poly in polys if not poly.is_zero()):
        found = [f for f, _ in factors(poly)[1] if not rules.independent.issuperset(variables_of(f))]
        options.append([factor for factor in found if not sign_of(factor, spans).strict])
    if not all(options):
        return
    if not options:
        yield chart
        return
    simple = [choices[0] for choices in options if len(choices) == 1]
    products = sorted((choices for choices in options if len(choices) > 1), key=len)
    steps = [step for poly in simple for step in _steps(poly, polys, spans, rules)]
    if steps:
        _, k, value, whole = min(steps, key=lambda step: step[0])
        yield from _after(chart, [*simple, *map(math.prod, products)], rules, k, value, whole)
    elif products:
        for factor in products[0]:
            yield from _eliminate(chart, [*simple, factor, *map(math.prod, products[1:])], rules)
    else:
        raise Stuck


def _steps(
    poly: Poly, system: list[Poly], spans: Mapping[int, Span], rules: _Rules
) -> Iterator[tuple[tuple, int, Ratio, bool]]:
    """Each way to solve `poly = 0`. The best misses no solution and is in its span of its own accord."""
    degrees, shared = poly.degrees(), collections.Counter(k for other in system for k in variables_of(other))

    def is_nonzero(part: Poly) -> bool:
        is_generic = not part.is_zero() and set(variables_of(part)) <= rules.independent
        return is_generic or sign_of(part, spans).strict

    for k in (k for k in variables_of(poly) if k in rules.cost and degrees[k] == 1):
        b, a = coefficients(poly, k)
        value, whole = Ratio(-b, a), is_nonzero(a) or is_nonzero(b)
        is_free = all(gap.sign(spans) >= (1, strict) for gap, strict in _within(value, spans[k]))
        yield (not whole, shared[k] * rules.brief, not is_free, rules.cost[k], len(value)), k, value, whole


def _within(value: Ratio, span: Span) -> Known:
    below = [] if span.low is None else [(value - span.low, not span.closed)]
    return below + ([] if span.high is None else [(-value + span.high, True)])


def _after(
    chart: Chart, polys: list[Poly], rules: _Rules, k: int, value: Ratio, whole: bool
) -> Iterator[Chart]:
    if len(value) > MAX_SOLUTION_TERMS:
        raise TooHard
    ring = chart.ring.copy()
    try:
        ring.fix(k, value)
        known = [*((gap.at(k, value), strict) for gap, strict in chart.known), *_within(value, ring.spans[k])]
    except ZeroDivisionError:  # an earlier step has shown, or assumed, that this divisor is not zero
        if not chart.whole:
            raise Stuck from None
        return
    signs = [gap.sign(ring.spans) for gap, _ in known]
    for (gap, strict), sign in zip(known, signs, strict=True):
        if (sign.side < 0 or gap.above.is_zero()) and (strict or sign.strict):
            if not (chart.whole and whole):
                raise Stuck
            return
    known = [fact for fact, sign in zip(known, signs, strict=True) if sign < (1, fact[1])]
    solved = (*chart.solved, ring.meanings[k])
    rest = [Ratio(poly).at(k, value).above for poly in polys]
    yield from _eliminate(Chart(ring, chart.zero, solved, known, chart.whole and whole), rest, rules)
