"""The times at which a right-hand side jumps or kinks, so that no solver steps over a pulse."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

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
MARGIN_ULPS = 16
_ORDERING = (fn.Less, fn.LessEqual, fn.Least, fn.Greatest)
SWITCHES = (*_ORDERING, fn.Magnitude, fn.Floor, fn.StepTable, fn.LinearTable)


class Jumps:
    """Finds the jumps of expressions in `variable` (time, or age) for given values of `constants`.

    Conditions that involve any other symbol are left to the solver's error control.
    """

    def __init__(
        self, expressions: Iterable[sp.Expr], constants: Sequence[sp.Symbol], variable: sp.Symbol = T
    ) -> None:
        symbols = (variable, *constants)
        allowed = set(symbols)
        self.knots: set[float] = set()
        roots: dict[sp.Expr, None] = {}
        self._scanned: dict[tuple[sp.Expr, tuple[float, ...] | None], Function] = {}

        @functools.cache
        def varies(node: sp.Expr) -> bool:
            """Whether the node holds the variable. Each such node is examined once, after its arguments."""
            if not node.args or isinstance(node, sp.Tuple):
                return node == variable
            found = sum(map(varies, node.args)) > 0
            if found and (node.is_Add or isinstance(node, SWITCHES)):
                examine(node)
            return found

        def examine(node: sp.Expr) -> None:
            switch, levels = _switch_of(node)
            if not {variable} <= switch.free_symbols <= allowed:
                return
            if switch == variable and levels is not None:
                self.knots.update(levels)
            elif levels == (0.0,) and (root := linear_root(switch, variable)) is not None:
                roots[root] = None
            elif not node.is_Add:
                graph = Graph(symbols)
                value = graph.add(switch)
                self._scanned[switch, levels] = Function(graph.program([value, graph.derivative(value, 0)]))

        for expression in expressions:
            varies(expression)
        self.roots = Function.of(symbols, list(roots))
        """Gives the jumps that have a formula; takes `[anything, *constants]`."""
        self.scanned_symbols = {symbol for switch, _ in self._scanned for symbol in switch.free_symbols}
        """What the jumps beyond `knots` and `roots` depend on; empty if there are none."""
        read = self.scanned_symbols | sp.Tuple(*roots).free_symbols
        self.reads = [symbol in read for symbol in constants]
        """Whether the jumps depend on each constant."""

    def between(self, start: float, end: float, constants: Sequence[float]) -> list[float]:
        """The jumps strictly inside an interval, rising."""
        found = _inside([*self.knots, *self.roots([start, *constants])], start, end)
        # Inner switches come first, so each one is continuous between the jumps found so far.
        for (_, levels), function in self._scanned.items():
            crossings = _crossings(function, levels, np.array([start, *found, end]), constants)
            found = _inside([*found, *crossings], start, end)
            _check_count(len(found))
        return found


def margin(start: Any, end: Any = 0.0) -> Any:
    """Times as large as these are one time if they differ by less than this; for floats or arrays.

    Rates are evaluated this far inside a stretch, so that rounding never picks the neighbour's branch.
    """
    return MARGIN_ULPS * np.spacing(np.maximum(abs(start), abs(end)))


@functools.lru_cache(1024)  # every age group asks about the same expressions
def linear_slope(e: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The slope of an expression that is a straight line in `x`, and not a flat one."""
    slope = sp.S.Zero if any(call.has(x) for call in e.atoms(sp.Function)) else e.diff(x)
    return None if slope == 0 or slope.has(x) else slope


def linear_root(e: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Where such a line is zero."""
    return None if (slope := linear_slope(e, x)) is None else -e.subs(x, 0) / slope


def _switch_of(node: sp.Expr) -> tuple[sp.Expr, tuple[float, ...] | None]:
    """The expression that makes `node` jump, and at which of its values; None means every integer."""
    if isinstance(node, _ORDERING):
        return node.args[0] - node.args[1], (0.0,)
    if isinstance(node, fn.StepTable | fn.LinearTable):
        return node.args[0], tuple(map(float, node.args[1]))
    # A smooth narrow pulse such as exp(-((t - 50)/0.01)^2) is centred on the root of a sum.
    return node if node.is_Add else node.args[0], None if isinstance(node, fn.Floor) else (0.0,)


def _inside(times: Iterable[float], start: float, end: float) -> list[float]:
    """The times that are clear of both ends and of the one before, rising."""
    found = np.array([start, *sorted(time for time in times if start < time < end)], float)
    before, at = found[:-1], found[1:]
    return at[(at - before > 4 * margin(before, at)) & (end - at > 4 * margin(at, end))].tolist()


def _check_count(count: float) -> None:
    if count > MAX_JUMPS:
        cause = f"a rate jumps more than the limit of {MAX_JUMPS:,} times"
        raise ComputationError(cause, None, "Shorten the run.")


def _crossings(
    function: Function, levels: tuple[float, ...] | None, edges: np.ndarray, constants: Sequence[float]
) -> list[float]:
    """Where a function's first output passes the levels; its second is the slope."""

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
    inset = margin(edges[:-1], edges[1:])
    grid = np.linspace(edges[:-1] + inset, edges[1:] - inset, count, axis=1)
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
    _check_count((last - first).sum())
    counts = (last - first).astype(int)
    cells = np.repeat(np.arange(low.size), counts)
    crossed = first[cells] + np.arange(cells.size) - np.repeat(np.cumsum(counts) - counts, counts)
    level = crossed if levels is None else np.take(levels, crossed.astype(int))
    return bisect(low[cells], high[cells], 0, level).tolist()
