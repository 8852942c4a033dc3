"""Conditions whose outcome is known before the run: never true, or always."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.jumps import Jumps
from hivsim.errors import ComputationError, warning_at
from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import T
from hivsim.language.printing import condition_text
from hivsim.model.model import Model, Quantity
from hivsim.model.piecewise.bounds import is_never_positive

MAX_CONDITIONS = 200  # those beyond are not judged
MAX_ON_A_LINE = 5
MAX_COMBINATIONS = 200  # of the values of the parameters in one condition
MARGIN = 1e-9  # of a range: a condition that changes at its very end is not a constant one

_NOT_POINTWISE = (fn.Cumulative, fn.AgeIntegral, fn.Mix)

Path = tuple[sp.Expr, ...]
"""The conditions under which a part of an expression is reached."""


@dataclass(frozen=True)
class RunRanges:
    """What the runs of a scenario cover. `values` has those that sweeps and the like give to parameters.

    The `open` parameters may take any value, since events or expressions set them.
    """

    start: float
    end: float
    values: Mapping[str, Sequence[float]]
    open: frozenset[str]


def settled_conditions(model: Model, quantities: Iterable[Quantity], reach: RunRanges) -> Iterator[str]:
    """A warning for each condition in the quantities that can have only one outcome, unless it is a guard."""
    evaluator, seen = _Evaluator(model, reach), set[tuple[sp.Expr, Path]]()
    for quantity in quantities:
        dead: list[sp.Expr] = []
        for condition, parent, given in _conditions(quantity.expression, sp.S.One, ()):
            is_enough = len(seen) >= MAX_CONDITIONS or len(dead) >= MAX_ON_A_LINE
            if is_enough or (condition, given) in seen or any(g in dead for g in given):
                continue
            seen.add((condition, given))
            truth, context = evaluator.outcome(condition), ""
            if truth is None and given and not _is_contradiction(fn.All(*given)):
                truth, context = evaluator.outcome(condition, given), " in the branch where it stands"
            if truth is None:
                continue
            dead.append(fn.Not(condition) if truth else condition)
            if context and truth and _other_branch(condition, parent, truth) == 0:
                continue  # the last of a list of cases, spelt out
            if context or not _is_guard(condition, parent, truth):
                cause = f"'{condition_text(condition)}' is {'always' if truth else 'never'} true{context}"
                yield warning_at(quantity.where, cause + evaluator.reason(condition, bool(context)))


def _conditions(node: sp.Expr, parent: sp.Expr, given: Path) -> Iterator[tuple[sp.Expr, sp.Expr, Path]]:
    """Each whole condition, with the node that holds it and its path."""
    if isinstance(node, fn.CONDITIONS):
        yield node, parent, given
    elif isinstance(node, fn.If) and isinstance(test := node.args[0], fn.CONDITIONS):
        yield test, node, given
        yield from _conditions(node.args[1], node, (*given, test))
        yield from _conditions(node.args[2], node, (*given, fn.Not(test)))
    elif not isinstance(node, sp.Tuple):
        factors = [arg for arg in node.args if node.is_Mul and isinstance(arg, fn.CONDITIONS)]
        if factors:  # (t > 5)*(t < 9) is one condition
            yield factors[0] if len(factors) == 1 else fn.All(*factors), node, given
        for arg in (arg for arg in node.args if arg not in factors):
            yield from _conditions(arg, node, given)


def _other_branch(condition: sp.Expr, parent: sp.Expr, truth: bool) -> sp.Expr | None:
    """The value that is never taken."""
    if isinstance(parent, fn.If) and parent.args[0] == condition:
        return parent.args[2 if truth else 1]
    return sp.S.Zero if truth else None


def _is_guard(condition: sp.Expr, parent: sp.Expr, truth: bool) -> bool:
    """Whether the branch that is never taken only cuts off or clamps, as in if(I < 0, 0, I)."""
    unused, atoms = _other_branch(condition, parent, truth), _atoms(condition)
    gaps = [atom.args[0] - atom.args[1] for atom in atoms if isinstance(atom, fn.CONDITIONS)]
    if unused is None or _is_contradiction(condition) or any(abs(gap.coeff(T)) == 1 for gap in gaps):
        return False
    if unused == 0:  # the edges of a count or a share are 0 and 1
        return all(abs(gap.as_coeff_Add()[0]) <= 1 for gap in gaps) or parent.args[-1] in condition.args
    names, used = condition.free_symbols, parent.args[1 if truth else 2]
    is_cut_off = unused.is_Number and not used.is_Number and used in condition.args
    is_clamp = unused in condition.args or is_cut_off
    return is_clamp or (unused.free_symbols <= names and bool(used.free_symbols & names))


class _Evaluator:
    """Logic with three values, 0, 1/2 for unknown and 1, over the stretches of time between switches."""

    def __init__(self, model: Model, reach: RunRanges) -> None:
        self.model, self.reach = model.freeing(reach.open), reach
        self.ranges = {q.symbol: (q.min, q.max) for q in (*model.states.values(), *model.parameters.values())}
        if model.age and (last := self._as_set(model.age.max.expression)).is_Number:
            self.ranges[model.age.variable] = (-MARGIN, float(last) * (1 + MARGIN))

    def outcome(self, condition: sp.Expr, given: Path = ()) -> bool | None:
        """The one truth value that the condition has wherever the `given` ones hold; None if it may have both."""
        try:
            parts = [self.model.expand(part) for part in (condition, *given)]
            if given and _is_contradiction(self._as_set(fn.All(*parts))):
                return False
            seen = set[float]()
            for truths, is_inside in self._tables(parts):
                reached = np.all(truths[1:] > 0, axis=0)
                # `t <= 30` in a run to 30 and `t >= 0` in one from 0 only mark the ends.
                seen |= {*truths[0][reached & is_inside], *truths[0][reached & (truths[0] == 0)]}
                if len(seen) > 1 or 0.5 in seen:
                    return None
        except (ArithmeticError, ComputationError):
            return None
        return bool(seen.pop()) if seen else None

    def reason(self, condition: sp.Expr, in_branch: bool) -> str:
        expanded = self.model.expand(condition)
        if in_branch:
            return ", since an earlier condition decides it. Check their order."
        if _is_contradiction(self._as_set(expanded)):
            return ", since its bounds exclude each other. Check their order."
        if expanded.has(T):
            span = f"{self.reach.start:g} to {self.reach.end:g}"
            return f" in the run from t = {span}. Check it against `time.start` and `time.end`."
        known = sorted(expanded.free_symbols & self.ranges.keys(), key=str)[:4]
        ranges = (f"{s} from {round(self.ranges[s][0], 6) + 0:g} to {self.ranges[s][1]:g}" for s in known)
        return f" for {', '.join(ranges)}. Correct it, or the `min` and `max`."

    def _as_set(self, expression: sp.Expr) -> sp.Expr:
        """With the values of the parameters that nothing changes."""
        varied = {*self.reach.values, *self.reach.open}
        fixed = [self.model.parameters[name] for name in self.model.free if name not in varied]
        return substitute(self.model.expand(expression), {p.symbol: p.expression for p in fixed})

    def _tables(self, parts: list[sp.Expr]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """At each set of parameter values: the truth of each part at each time, and which times are in the run."""
        model, reach = self.model, self.reach
        known = {T, *(symbol for symbol in model.free_symbols if symbol.name not in reach.open)}
        atoms = list(dict.fromkeys(atom for part in parts for atom in _atoms(part)))
        timed = [a for a in atoms if a.has(T) and a.free_symbols <= known and not a.has(*_NOT_POINTWISE)]
        others = {atom: self._by_range(atom) for atom in atoms if atom not in timed}
        symbols = sorted(set().union(*(atom.free_symbols for atom in timed)) - {T}, key=str)
        choices = [{float(model.named[s.name].expression), *reach.values.get(s.name, ())} for s in symbols]
        if math.prod(map(len, choices)) > MAX_COMBINATIONS:
            others, timed, choices = others | dict.fromkeys(timed, 0.5), [], []
        if not timed:
            yield np.array([[self._truth(part, others)] for part in parts]), np.array([True])
            return
        margin = MARGIN * (reach.end - reach.start)
        tests = [_as_inequality(atom, exact(margin)) for atom in timed]
        jumps, function = Jumps(tests, symbols), Function.of([T, *symbols], tests)
        for point in itertools.product(*choices):
            edges = np.array([reach.start, *jumps.between(reach.start, reach.end, point), reach.end])
            middles = (edges[1:] + edges[:-1]) / 2
            times = np.concatenate([[reach.start - margin], edges, middles, [reach.end + margin]])
            truths = others | dict(zip(timed, (function.bulk([times, *point]) != 0) * 1.0, strict=True))
            yield np.array([self._truth(part, truths) + 0 * times for part in parts]), times <= reach.end

    def _by_range(self, atom: sp.Expr) -> float:
        if atom.is_Number:
            return float(atom != 0)
        if not isinstance(atom, fn.Less | fn.LessEqual | fn.Equal):
            return 0.5
        gap = atom.args[1] - atom.args[0]
        # Where both sides may be equal, only a strict inequality is decided.
        slack = exact(MARGIN) * (1 + abs(gap.as_coeff_Add()[0]))
        if isinstance(atom, fn.Equal):
            return 0.0 if any(is_never_positive(side + slack, self.ranges) for side in (gap, -gap)) else 0.5
        is_strict = isinstance(atom, fn.Less)
        if is_never_positive(gap if is_strict else gap + slack, self.ranges):
            return 0.0
        return 1.0 if is_never_positive(slack - gap if is_strict else -gap, self.ranges) else 0.5

    def _truth(self, condition: sp.Expr, atoms: Mapping[sp.Expr, float | np.ndarray]) -> float | np.ndarray:
        if condition in atoms:
            return atoms[condition]
        values = np.broadcast_arrays(*(self._truth(arg, atoms) for arg in condition.args))
        if isinstance(condition, fn.Not):
            return 1 - values[0]
        if isinstance(condition, fn.Some):
            return np.max(values, axis=0)
        return np.min(values, axis=0) * (not _is_contradiction(self._as_set(condition)))


def _as_inequality(atom: sp.Expr, margin: sp.Expr) -> sp.Expr:
    """An equality with a margin, which rounding cannot step over."""
    return fn.Less(fn.Magnitude(atom.args[0] - atom.args[1]), margin) if isinstance(atom, fn.Equal) else atom


def _atoms(condition: sp.Expr, joined_by: Any = fn.All | fn.Some | fn.Not) -> list[sp.Expr]:
    if isinstance(condition, joined_by):
        return [atom for arg in condition.args for atom in _atoms(arg, joined_by)]
    return [condition]


def _is_contradiction(condition: sp.Expr) -> bool:
    """Whether one quantity is to lie above a number and below a smaller one, as in 100 < I < 50."""
    return any(
        low[1] == high[0] and low[0].is_Number and high[1].is_Number and low[0] > high[1]
        for low, high in itertools.permutations(list(_bounds(condition))[:20], 2)
    )


def _bounds(condition: sp.Expr) -> Iterator[tuple[sp.Expr, ...]]:
    """The smaller and the larger side of each inequality that the condition asserts."""
    for part in _atoms(condition, fn.All):
        if isinstance(part, fn.Less | fn.LessEqual):
            yield part.args
        elif isinstance(part, fn.Not) and isinstance(part.args[0], fn.Less | fn.LessEqual):
            yield part.args[0].args[::-1]
