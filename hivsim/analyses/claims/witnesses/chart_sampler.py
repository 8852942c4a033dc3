"""The cases of a statement on one chart: drawn and scored in floats by the thousand, then verified in balls."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import arb

from hivsim.algebra.charts import Chart
from hivsim.algebra.inequalities import margin
from hivsim.algebra.interval_arithmetic import Point, ball, enclose_root, middle
from hivsim.algebra.rational_functions import Span
from hivsim.analyses.claims.statements.family import inside
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.compiler.evaluate import Function

FARTHEST = 21.0  # in natural logarithms: nine orders of magnitude either way
INFEASIBLE = -3.0  # the score of a sample outside the conditions, before its margin is added
FEASIBLE = -1.5  # every sample that meets the conditions scores more
_SNAP = 1e-9  # a solved parameter this close to the scenario's value is that value


def stretched(span: Span, centre: float, z: np.ndarray) -> np.ndarray:
    """Values in a span, spaced evenly in the logarithm of the distance to each end; z = 0 gives `centre`."""
    if span.low is None and span.high is None:
        return centre + (abs(centre) or 1.0) * np.sinh(z)
    if span.low is None or span.high is None:
        end = float(span.low if span.high is None else span.high)
        return np.where(z == 0, centre, end + (centre - end) * np.exp(z))
    low, high = float(span.low), float(span.high)
    odds = (centre - low) / (high - centre) * np.exp(z)
    return np.where(z == 0, centre, low + (high - low) * odds / (1 + odds))


def is_within(span: Span, x: arb) -> bool:
    above = span.low is None or (x >= span.low if span.closed else x > span.low)
    return bool(above and (span.high is None or x < span.high))


class ChartSampler:
    """A sample is a row of z, one for each `free` symbol. The symbols in `known` have values from outside."""

    def __init__(self, statement: Statement, chart: Chart, known: Sequence[sp.Symbol] = ()) -> None:
        self.statement, self.chart, family = statement, chart, statement.family
        on_chart = statement.place is not None and not known
        self.equations = (*(family.equations if on_chart else ()), *statement.equalities)
        self.stars = [s for s in family.stars.values() if on_chart and s not in chart.zero]
        zero = [*chart.zero, *(s for s in chart.solved if chart.ring.values[s].above.is_zero())]
        self.fixed = family.held_balls | dict.fromkeys(zero, arb(0))
        self.solved = [s for s in chart.solved if s not in zero]
        used = statement.symbols.union(*(e.free_symbols for e in (*self.equations, *statement.inequalities)))
        candidates = [*(s for s in family.spans if s in used), *self.stars, *statement.loose]
        self.free = [s for s in candidates if s not in (*self.solved, *self.fixed, *known)]
        self._inputs = [*self.free, *self.fixed, *(s for s in known if s not in self.fixed)]
        self._spans = {s: chart.ring.spans[chart.ring.meanings.index(s)] for s in (*self.free, *self.solved)}
        self.known: Point = {}

    @functools.cached_property
    def centre(self) -> dict[sp.Symbol, float]:
        family = self.statement.family
        sizes = {**family.typical, **family.centre}
        for point in family.central_equilibria if self.stars else ():
            if all((point[x.name] == 0) == (s in self.chart.zero) for x, s in family.stars.items()):
                sizes |= {s: point[x.name] for x, s in family.stars.items()}
        return {s: inside(self._spans[s], sizes.get(s, 1.0)) for s in self.free}

    def values(self, z: np.ndarray) -> dict[sp.Symbol, np.ndarray]:
        """Of every symbol. A state is drawn around its value at the equilibrium, where that is in play."""
        z = np.clip(z, -FARTHEST, FARTHEST)
        given = {**self.fixed, **self.known}
        found = {s: stretched(self._spans[s], self.centre[s], z[:, k]) for k, s in enumerate(self.free)}
        found |= {s: np.full(len(z), middle(given[s])) for s in self._inputs[len(self.free) :]}

        def solve() -> None:
            symbols, function = self.chart.solution
            results = function.bulk([found[s] for s in symbols] or [np.zeros(len(z))])
            found.update(zip(self.chart.solved, results, strict=True))

        solve()
        pairs = [(k, x, self.statement.family.stars.get(x)) for k, x in enumerate(self.free)]
        if pairs := [(k, x, s) for k, x, s in pairs if s in found and self._spans[x].low == 0]:
            for k, x, s in pairs:
                largest = np.max([found[s] for _, _, s in pairs], axis=0)
                size = np.where(found[s] > 0, found[s], np.where(largest > 0, largest / 10, self.centre[x]))
                found[x] = size * np.exp(z[:, k])
            solve()
        return found

    def score(self, z: np.ndarray) -> np.ndarray:
        """The goal's score where the conditions hold; below -2 where they do not, and lower the further off."""
        with np.errstate(all="ignore"):
            values, count = self.values(z), len(self.statement.inequalities)
            results = self._goal.bulk(
                [values[s] for s in (*self._inputs, *self.solved)] or [np.zeros(len(z))]
            )
            margins = [np.ones(len(z)), *results[:count]]
            for symbol in self.solved:
                x, span = values[symbol], self._spans[symbol]
                ends = [
                    (float(end), side) for end, side in ((span.low, 1), (span.high, -1)) if end is not None
                ]
                margins += [side * (x - end) / (np.abs(x) + abs(end)) for end, side in ends]
            shortfall = np.mean(np.minimum(margins, 0), axis=0)
            scores = np.where(
                shortfall == 0, self.statement.goal.score(results[count:]), INFEASIBLE + shortfall
            )
        return np.where(np.isfinite(scores), scores, 2 * INFEASIBLE)

    def verified(self, z: np.ndarray, digits: int = 17) -> Point | None:
        """The case near a sample whose parameters and states have so many digits, if it meets the conditions.

        The equilibrium comes from the model's equations afresh, so nothing rests on the chart.
        """
        family = self.statement.family
        with np.errstate(all="ignore"):
            values = {s: float(x[0]) for s, x in self.values(z[None]).items() if s in self._spans}
        if not all(map(math.isfinite, values.values())):
            return None
        unknowns = [*self.stars, *(s for s in self.solved if s in self.statement.loose)]
        tied = [s for s in self.solved if s in family.spans]
        tied.sort(key=lambda s: not any(e.has(s) for e in self.statement.equalities))
        for count in range(min(len(tied), len(self.statement.equalities)), -1, -1):
            guess = {s: values[s] for s in (*unknowns, *tied[:count])}
            rounded = {
                s: ball(_rounded(x, self._spans[s], family.centre.get(s), digits))
                for s, x in values.items()
                if s not in guess
            }
            point = enclose_root(self.equations, guess, {**self.fixed, **self.known, **rounded})
            if point is not None and all(is_within(span, point[s]) for s, span in self._spans.items()):
                return point if self.statement.applies(point) else None
        return None

    @functools.cached_property
    def _goal(self) -> Function:
        margins = [margin(c) for c in self.statement.inequalities]
        return Function.of([*self._inputs, *self.solved], [*margins, *self.statement.expressions])


def _rounded(value: float, span: Span, usual: float | None, digits: int) -> float:
    if usual is not None and math.isclose(value, usual, rel_tol=_SNAP):
        return usual
    if span.high is not None and digits < 17 and float(span.high) - value < abs(value) / 10:
        end = float(span.high)  # 0.99994 must not become 1
        return float(f"{end - float(f'{end - value:.{digits}g}'):.15g}")
    return float(f"{value:.{digits}g}")
