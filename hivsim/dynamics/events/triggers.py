"""The conditions of events, as logic on comparisons `left <= right`, and where in a step one first changes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.language import functions as fn
from hivsim.language.expressions import T
from hivsim.model.events import COMPARED, Event, scheduled_times
from hivsim.model.model import Model

# States this close count as equal, so that rounding does not decide on which side of an output time x >= 1 falls.
TIE = sp.Rational(1, 10**12)
FINE_SAMPLES = 5000  # over the run, for a comparison that can swing while the states barely move
_SWINGING = (fn.Floor, sp.sin, sp.cos, sp.tan, sp.cot)
_TOTALS = (fn.Cumulative, fn.AgeIntegral, fn.Mix)
PIECES = 4  # of a step; in each, a comparison may turn round once
SECTIONS, ZOOMS = 64, 10  # together they narrow a piece to the last digit

Sample = Callable[[np.ndarray], tuple[np.ndarray, ...]]
"""From times to the variables, each comparison's left side minus its right, and the slopes of those."""


class Triggers:
    """`conditions` takes the truth of each comparison, and gives that of each event in `watched`.

    `formulas` are all the groups of expressions that an `EventQueue` will ask a solver for.
    """

    def __init__(self, model: Model, events: tuple[Event, ...]) -> None:
        self.model, self.events = model, events
        self.watched = [k for k, event in enumerate(events) if event.when is not None]
        self._symbols: dict[tuple[sp.Expr, sp.Expr], sp.Symbol] = {}
        logic = [self._logic(model.expand(events[k].when)) for k in self.watched]
        pairs, symbols = [sp.Tuple(*pair) for pair in self._symbols], list(self._symbols.values())
        self.conditions = Function.of(symbols, logic)
        self.uses = np.array([[part.has(s) for s in symbols] for part in logic], bool)
        """For each watched event, the comparisons in its condition."""
        self.left = tuple(left for left, _ in pairs)
        self.right = tuple(self._with_tie(*pair) for pair in pairs)
        self.sides = (*self.left, *self.right)
        self.equalities = [(k, pairs.index(p[::-1])) for k, p in enumerate(pairs) if p[::-1] in pairs[:k]]
        """The two comparisons that make each equality."""
        self.of_states = np.array([self._has_state(pair) for pair in pairs], bool)
        self.are_continuous = np.array([not pair.has(fn.Switch, fn.If) for pair in pairs], bool)
        self.in_time = [fn.LessEqual(*pair) for pair in pairs if pair.has(T)]
        swings = [swing for pair in pairs if self._has_state(pair) for swing in pair.atoms(*_SWINGING)]
        self.can_swing = any(swing.has(T) or self._has_state(swing) for swing in swings)
        self._reads = [pair.free_symbols for pair in pairs]
        self.scheduled = [k for k, event in enumerate(events) if event.when is None]
        self.times = scheduled_times(events)
        groups = [self.times, self.sides]
        groups += [(part,) for e in events for part in (e.delay, e.priority) if part is not None]
        groups += [group for e in events for group in (e.values, e.kept_values)]
        self.formulas = [group for group in dict.fromkeys(groups) if group]

    def changed_by(self, event: Event) -> np.ndarray:
        """The comparisons that read what an event sets."""
        names = {sp.Symbol(name) for name, _ in event.changes}
        return np.array([not names.isdisjoint(read) for read in self._reads], bool)

    def conflict(self, one: Event, other: Event) -> str | None:
        """A name that makes the order of two events matter, if there is one."""
        for first, second in ((one, other), (other, one)):
            read = sp.Tuple(*map(self.model.expand, second.values))
            for name, value in first.changes:
                if read.has(sp.Symbol(name)) or dict(second.changes).get(name, value) != value:
                    return name
        return None

    def _has_state(self, expression: sp.Expr) -> bool:
        return expression.has(*self.model.state_symbols, fn.Cumulative)

    def _with_tie(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        if 0 in (left, right) or not self._has_state(sp.Tuple(left, right)):
            return right
        return right + TIE * fn.Magnitude(right)

    def _at_most(self, left: sp.Expr, right: sp.Expr) -> sp.Symbol:
        if (left, right) not in self._symbols:
            self._symbols[left, right] = sp.Dummy()
            # A narrow window inside if() would otherwise be stepped over.
            for inner in (*_comparisons(left), *_comparisons(right)):
                if self._has_state(inner):
                    self._logic(inner)
        return self._symbols[left, right]

    def _logic(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, fn.All | fn.Some | fn.Not):
            return node.func(*map(self._logic, node.args))
        if isinstance(node, fn.LessEqual):
            return self._at_most(*node.args)
        if isinstance(node, fn.Less):
            return fn.Not(self._at_most(*node.args[::-1]))
        if isinstance(node, fn.Equal):
            return fn.All(self._at_most(*node.args), self._at_most(*node.args[::-1]))
        return node if node.is_Number else fn.Not(self._logic(fn.Equal(node, 0)))


def _comparisons(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """The outermost comparisons in an expression; those under an integral have no one value."""

    @functools.cache
    def found(node: sp.Expr) -> tuple[sp.Expr, ...]:
        if isinstance(node, COMPARED):
            return (node,)
        inner = () if isinstance(node, (*_TOTALS, sp.Tuple)) else node.args
        return tuple(dict.fromkeys(comparison for arg in inner for comparison in found(arg)))

    return found(expression)


class Crossing(NamedTuple):
    t: float
    y: np.ndarray
    truths: np.ndarray


def first_crossing(
    sample: Sample, start: float, end: float, truths: np.ndarray, pieces: int
) -> Crossing | None:
    """The first point after `start` at which a comparison differs from `truths`, even if it changes back."""
    times = np.linspace(start, end, pieces + 1)
    _, gaps, slopes = sample(times)
    differs = (gaps[:, 1:] <= 0) != truths[:, None]
    closing = np.where(truths[:, None], slopes, -slopes)
    reach = (closing[:, :-1] - closing[:, 1:]) * (end - start) / pieces
    nearest = np.minimum(np.abs(gaps[:, :-1]), np.abs(gaps[:, 1:]))
    turns = (closing[:, :-1] > 0) & ~(closing[:, 1:] > 0) & (nearest <= reach) & ~differs
    for piece in np.flatnonzero((differs | turns).any(axis=0)):
        low, high = times[piece : piece + 2]
        suspects = np.flatnonzero((differs | turns)[:, piece]).tolist()
        found = [_narrowed(sample, low, high, truths, k, turns[k, piece]) for k in suspects]
        if first := min(filter(None, found), key=lambda crossing: crossing.t, default=None):
            return first
    return None


def _narrowed(
    sample: Sample, low: float, high: float, truths: np.ndarray, k: int, turns: bool
) -> Crossing | None:
    found = None
    for _ in range(ZOOMS):
        times = np.linspace(low, high, SECTIONS + 1)
        y, gaps, slopes = sample(times)
        differs = (gaps[k] <= 0) != truths[k]
        is_past = differs | (turns & ~(slopes[k] * (1 if truths[k] else -1) > 0))
        is_past[0], is_past[-1] = False, True
        j = int(is_past.argmax())
        low, high = times[j - 1 : j + 1]
        if differs[j]:
            found = Crossing(float(high), y[:, j], gaps[:, j] <= 0)
        if high <= np.nextafter(low, np.inf):
            break
    return found
