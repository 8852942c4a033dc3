"""The times at which a right-hand side jumps or kinks, so that no solver steps over a pulse."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.errors import ComputationError
from hivsim.language import functions as fn
from hivsim.language.expressions import T

MAX_JUMPS = 200_000
SCAN_POINTS = 20_000  # for conditions that are not linear in t; crossings and turning points are both found
MIN_SCAN_POINTS = 16  # on each stretch between jumps that are already known
BISECTIONS = 60


class Jumps:
    """Finds the jumps of expressions in `variable` (time, or age) for given values of `constants`.

    Conditions that involve any other symbol are left to the solver's error control.
    """

    def __init__(
        self, expressions: Iterable[sp.Expr], constants: Sequence[sp.Symbol], variable: sp.Symbol = T
    ) -> None:
        self._variable, self._symbols = variable, (variable, *constants)
        self._allowed = set(self._symbols)
        self.knots: set[float] = set()
        linear: dict[sp.Expr, None] = {}
        self._scanned: dict[tuple[sp.Expr, tuple[float, ...] | None], Function] = {}

        @functools.cache
        def varies(node: sp.Expr) -> bool:
            """Whether the node holds the variable. Each such node is examined once, after its arguments."""
            if not node.args or isinstance(node, sp.Tuple):
                return node == variable
            if found := sum(map(varies, node.args)) > 0:
                examine(node)
            return found

        def examine(node: sp.Expr) -> None:
            switch, levels = _switch_of(node)
            if (
                switch is None
                or variable not in switch.free_symbols
                or not switch.free_symbols <= self._allowed
            ):
                return
            if switch == variable and levels is not None:
                self.knots.update(levels)
            elif levels == (0.0,) and (root := self._linear_root(switch)) is not None:
                linear[root] = None
            elif not node.is_Add:
                self._scanned[switch, levels] = self._with_slope(switch)

        for expression in expressions:
            varies(expression)
        self._root_symbols = sp.Tuple(*linear).free_symbols
        self.roots = Function.of(self._symbols, list(linear))
        """Gives the jumps that have a formula; takes `[anything, *constants]`."""

    @property
    def needs_scan(self) -> bool:
        """Whether there are jumps beyond `knots` and `roots`."""
        return bool(self._scanned)

    @property
    def scanned_symbols(self) -> set[sp.Symbol]:
        """What the jumps without a formula depend on."""
        return {symbol for switch, _ in self._scanned for symbol in switch.free_symbols}

    @functools.cached_property
    def reads(self) -> list[bool]:
        """Whether the jumps depend on each constant."""
        read = self.scanned_symbols | self._root_symbols
        return [symbol in read for symbol in self._symbols[1:]]

    def between(self, start: float, end: float, constants: Sequence[float]) -> list[float]:
        """The jumps strictly inside an interval, rising."""
        found = _inside([*self.knots, *self.roots([start, *constants])], start, end)
        # Inner switches come first, so each one is continuous between the jumps found so far.
        for (_, levels), function in self._scanned.items():
            found = _inside(
                [*found, *_crossings(function, levels, [start, *found, end], constants)], start, end
            )
            if len(found) > MAX_JUMPS:
                raise _too_many()
        return found

    def _linear_root(self, switch: sp.Expr) -> sp.Expr | None:
        if any(f.has(self._variable) for f in switch.atoms(sp.Function)):
            return None
        slope = switch.diff(self._variable)
        if slope == 0 or slope.has(self._variable):
            return None
        return -switch.subs(self._variable, 0) / slope

    def _with_slope(self, switch: sp.Expr) -> Function:
        graph = Graph(self._symbols)
        node = graph.add(switch)
        return Function(graph.program([node, graph.derivative(node, 0)]))


def margin(start: float, end: float) -> float:
    """How far inside a stretch to evaluate, so that rounding never picks the neighbour's branch."""
    return 16 * math.ulp(max(abs(start), abs(end)))


def _switch_of(node: sp.Expr) -> tuple[sp.Expr | None, tuple[float, ...] | None]:
    """The expression that makes `node` jump, and at which of its values; None means every integer."""
    if isinstance(node, fn.Less | fn.LessEqual | fn.Least | fn.Greatest):
        return node.args[0] - node.args[1], (0.0,)
    if isinstance(node, fn.Magnitude):
        return node.args[0], (0.0,)
    if isinstance(node, fn.Floor):
        return node.args[0], None
    if isinstance(node, fn.StepTable | fn.LinearTable):
        return node.args[0], tuple(map(float, node.args[1]))
    # A smooth narrow pulse such as exp(-((t - 50)/0.01)^2) is centred on the root of a sum.
    return (node if node.is_Add else None), (0.0,)


def _inside(times: Iterable[float], start: float, end: float) -> list[float]:
    kept = [start]
    for time in sorted(time for time in times if start < time < end):
        if time - kept[-1] > 4 * margin(kept[-1], time) and end - time > 4 * margin(time, end):
            kept.append(time)
    return kept[1:]


def _too_many() -> ComputationError:
    return ComputationError(
        f"a rate jumps more than the limit of {MAX_JUMPS:,} times", None, "Shorten the run."
    )


def _crossings(
    function: Function, levels: tuple[float, ...] | None, edges: list[float], constants: Sequence[float]
) -> list[float]:
    def evaluate(times: np.ndarray) -> np.ndarray:
        return function.bulk([times, *constants])

    def bisect(low: np.ndarray, high: np.ndarray, row: int, level: np.ndarray | float) -> np.ndarray:
        above = evaluate(low)[row] > level
        for _ in range(BISECTIONS if low.size else 0):
            middle = (low + high) / 2
            same = (evaluate(middle)[row] > level) == above
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high

    count = max(SCAN_POINTS // (len(edges) - 1), MIN_SCAN_POINTS)
    pieces = [(a + margin(a, b), b - margin(a, b)) for a, b in itertools.pairwise(edges)]
    firsts, lasts = np.transpose(pieces)
    grid = np.linspace(firsts, lasts, count, axis=1)
    low, high = grid[:, :-1].ravel(), grid[:, 1:].ravel()
    # Splitting at turning points catches a condition that holds only between two grid points.
    turns = evaluate(low)[1] * evaluate(high)[1] < 0
    turning = bisect(low[turns], high[turns], 1, 0.0)
    low, high = np.concatenate([low, turning]), np.concatenate([high, high[turns]])
    high[np.flatnonzero(turns)] = turning
    least, most = np.sort(np.nan_to_num([evaluate(low)[0], evaluate(high)[0]]), axis=0)
    if levels is None:
        first, last = np.ceil(least), np.ceil(most)
    else:
        first, last = np.searchsorted(levels, least) * 1.0, np.searchsorted(levels, most) * 1.0
    if (last - first).sum() > MAX_JUMPS:
        raise _too_many()
    counts = (last - first).astype(int)
    cells = np.repeat(np.arange(low.size), counts)
    crossed = first[cells] + np.arange(cells.size) - np.repeat(np.cumsum(counts) - counts, counts)
    level = crossed if levels is None else np.take(levels, crossed.astype(int))
    return bisect(low[cells], high[cells], 0, level).tolist()
