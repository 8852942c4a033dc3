"""Rates that test for an exact time, as in if(t == 5, 100, 0). An instant adds nothing to an integral."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import sympy as sp

from hivsim.errors import InputError
from hivsim.model import functions as fn
from hivsim.model.arithmetic import substitute
from hivsim.model.expressions import T
from hivsim.model.model import Model, Quantity
from hivsim.model.printing import condition_text, to_text

_UNEVEN = (fn.Switch, fn.If, fn.Least, fn.Greatest, fn.LinearTable)


def pulses(model: Model, start: float) -> Iterator[tuple[InputError, bool]]:
    """Each equality in a rate that holds for an instant at most, with whether it is surely a mistake."""
    found = [
        (equality, quantity.where)
        for quantity in _feeding_rates(model)
        for equality in _unguarded(quantity.expression, model)
    ]
    timed = [(equality, where) for equality, where in found if _is_instant(model, equality)]
    for equality, where in found:
        shown = condition_text(equality)
        if (equality, where) in timed:
            cause = f"'{shown}' holds for an instant only, so it changes nothing in a rate"
            changes = _changes(model, equality)
            # Switching a rate off at the very start is a precaution, not a dose.
            is_precaution = _gap(model, equality).subs(T, start) == 0 and _only_switches_off(model, equality)
            if changes:
                yield InputError(cause, where, _remedy(model, [e for e, _ in timed])), not is_precaution
        elif _is_passing(model, equality):
            cause = f"'{shown}' holds only in passing, so it changes nothing in a rate"
            yield InputError(cause, where), False


def rates_as_written(model: Model) -> list[Quantity]:
    """The flows, and the equations and boundaries that are not just their sums."""
    flows = [Quantity(flow.name or "", flow.rate, flow.where) for flow in model.flows]
    in_flows = {end for flow in model.flows for end in (flow.source, flow.target)}
    entering = model.age.boundaries.values() if model.age else ()
    written = [equation for name, equation in model.equations.items() if name not in in_flows]
    return [*flows, *written, *(boundary for boundary in entering if boundary.where)]


def _feeding_rates(model: Model) -> list[Quantity]:
    """The rates, and the definitions and parameters that they use."""
    found, unseen = rates_as_written(model), {**model.parameters, **model.definitions}
    for quantity in found:
        names = sorted(symbol.name for symbol in quantity.expression.free_symbols)
        found += [unseen.pop(name) for name in names if name in unseen]
    return found


def _gap(model: Model, equality: sp.Expr) -> sp.Expr:
    return model.expand(equality.args[0] - equality.args[1])


def _unguarded(expression: sp.Expr, model: Model) -> list[sp.Expr]:
    """The equalities, but for those that keep a division or logarithm defined, or widen an inequality."""
    equalities = sorted(expression.atoms(fn.Equal), key=str)
    if not equalities:
        return []
    spared = {
        equality
        for either in expression.atoms(fn.Some)
        for equality in either.atoms(fn.Equal)
        if any(set(less.args) == set(equality.args) for less in either.atoms(fn.Less))
    }
    # A definition such as `start: t == 0` guards what is written elsewhere.
    is_alone = isinstance(expression, fn.Equal | fn.Not)
    around = sp.Tuple(*model.rates) if is_alone else model.expand(expression)
    singular = [power.base for power in around.atoms(sp.Pow) if not power.exp.is_positive]
    singular += [logarithm.args[0] for logarithm in around.atoms(sp.log)]
    return [e for e in equalities if e not in spared and not _guards(model, e, singular)]


def _guards(model: Model, equality: sp.Expr, singular: list[sp.Expr]) -> bool:
    """Whether one of the `singular` terms vanishes, or may vanish, where the equality holds."""
    gap = _gap(model, equality)
    moving = gap.free_symbols - set(model.free_symbols)
    terms = [term for term in singular if term.free_symbols & moving]
    if not terms or any(term.has(model.expand(equality)) for term in terms):
        return bool(terms)
    variable = min(moving, key=str)
    # mod(t, 24) == 0 is tried in its first period.
    root = _root(gap.xreplace(dict.fromkeys(gap.atoms(fn.Floor), sp.S.Zero)), variable)
    if root is None:
        return True
    try:
        return any(substitute(term, {variable: root}) == 0 for term in terms)
    except ArithmeticError:
        return True


def _root(gap: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """Where a gap that is linear in the variable closes."""
    slope = gap.diff(variable)
    if slope == 0 or slope.has(variable) or any(f.has(variable) for f in gap.atoms(sp.Function)):
        return None
    return -gap.subs(variable, 0) / slope


def _moves(gap: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether the gap never rests as the variable goes on; floor(t) and a table may."""
    if gap.has(fn.AgeIntegral, fn.Mix, fn.Cumulative):
        return False
    slope = gap.xreplace({m: m.args[0] for m in gap.atoms(fn.Magnitude)}).diff(variable)
    return slope != 0 and not slope.has(*_UNEVEN)


def _is_instant(model: Model, equality: sp.Expr) -> bool:
    gap = _gap(model, equality)
    if gap.has(*model.state_symbols) or not _moves(gap, T):
        return False
    # With beta = b*exp(-t), `beta == 0` asks whether b is 0.
    return not (gap.is_Mul and gap.as_independent(T)[0].free_symbols) or equality.has(T)


def _is_passing(model: Model, equality: sp.Expr) -> bool:
    """Whether a moving state or age is compared with a level. At 0 a state may well stay."""
    gap = _gap(model, equality)
    if model.age and gap.has(model.age.variable):
        return _moves(gap, model.age.variable) and 0 not in equality.args
    moving = [s for s, rate in zip(model.state_symbols, model.rates, strict=True) if rate != 0 and gap.has(s)]
    is_level = any(side.is_Number and side != 0 for side in equality.args)
    return is_level and any(_moves(gap, state) for state in moving)


def _with(model: Model, equality: sp.Expr, truth: int) -> list[sp.Expr]:
    """The rates when this equality is true or false, and every other instant is not now."""
    rates, own = sp.Tuple(*model.rates), model.expand(equality)
    others = {e: sp.S.Zero for e in rates.atoms(fn.Equal) if _is_instant(model, e)}
    return [substitute(rate, {**others, own: sp.Integer(truth)}) for rate in model.rates]


def _changes(model: Model, equality: sp.Expr) -> dict[str, sp.Expr]:
    """What each state would gain if the instant lasted a unit of time."""
    with contextlib.suppress(ArithmeticError):
        gains = zip(model.states, _with(model, equality, 1), _with(model, equality, 0), strict=True)
        return {name: on - off for name, on, off in gains if on - off != 0}
    return {}


def _only_switches_off(model: Model, equality: sp.Expr) -> bool:
    choices = sp.Tuple(*model.rates).atoms(fn.If)
    own = model.expand(equality)
    return any(c.args[:2] == (own, 0) or (c.args[0], c.args[2]) == (fn.Not(own), 0) for c in choices)


def _remedy(model: Model, equalities: list[sp.Expr]) -> str:
    events = []
    for equality in dict.fromkeys(equalities):
        changes = _changes(model, equality).items()
        values = ", ".join(f"{name}: {_quoted(sp.Symbol(name) + gain, model)}" for name, gain in changes)
        if values:
            events.append(f"  - {{{_timing(model, _gap(model, equality))}, set: {{{values}}}}}")
    other = "For a rate that lasts a while, give it an interval, such as 5 <= t < 6."
    return "\n".join(["For an instant change, take it out of the rate and write:", "events:", *events, other])


def _timing(model: Model, gap: sp.Expr) -> str:
    """The keys of an event at the times when the gap closes."""
    floors = [floor for floor in gap.atoms(fn.Floor) if floor.has(T)]
    first = _root(gap.xreplace(dict.fromkeys(floors, sp.S.Zero)), T)
    if first is None or len(floors) > 1 or (floors and _root(floors[0].args[0], T) is None):
        return "at: TIME"
    if not floors:
        return f"at: {_quoted(first, model)}"
    return f"every: {_quoted(1 / floors[0].args[0].diff(T), model)}, from: {_quoted(first, model)}"


def _quoted(expression: sp.Expr, model: Model) -> str:
    text = to_text(expression, model.states)
    return f'"{text}"' if "," in text else text
