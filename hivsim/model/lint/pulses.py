"""Rates that test for an exact time, as in if(t == 5, 100, 0). An instant adds nothing to an integral."""

import itertools
from collections.abc import Iterator, Mapping

import sympy as sp

from hivsim.compiler.jumps import linear_root
from hivsim.errors import InputError
from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import T
from hivsim.language.printing import condition_text, to_text
from hivsim.model.model import Model, Quantity

MAX_EQUALITIES = 50  # those beyond are not examined
_AN_INSTANT = "holds for an instant only, so it changes nothing in a rate"

_UNEVEN = (fn.Switch, fn.If, fn.Least, fn.Greatest, fn.LinearTable)


def pulses(model: Model, start: float) -> Iterator[tuple[InputError, bool]]:
    """Each equality in a rate that holds for an instant at most, with whether it is surely a mistake."""
    written = rates_as_written(model)
    written += model.needed_by(name for rate in written for name in rate.names).values()
    every = ((e, q.where) for q in written for e in _unguarded(q.expression, model))
    found = list(itertools.islice(every, MAX_EQUALITIES))
    changes = {equality: _changes(model, equality) for equality, _ in found if _is_instant(model, equality)}
    remedy = _remedy(model, changes, exact(start))
    for equality, where in found:
        shown = condition_text(equality)
        if changes.get(equality):
            # Switching a rate off at the very start is a precaution, not a dose.
            is_at_start = linear_root(_gap(model, equality), T) == exact(start)
            is_precaution = is_at_start and _only_switches_off(model, equality)
            yield InputError(f"'{shown}' {_AN_INSTANT}", where, remedy), not is_precaution
        elif _is_passing(model, equality):
            cause = f"'{shown}' holds only in passing, so it changes nothing in a rate"
            yield InputError(cause, where), False
    for quantity in written:
        for condition in sorted(_closed_on_instants(model, quantity.expression), key=sp.default_sort_key):
            yield InputError(f"'{condition_text(condition)}' {_AN_INSTANT}", quantity.where), False


def _closed_on_instants(model: Model, expression: sp.Expr) -> Iterator[sp.Expr]:
    """Equalities in other words: `t >= 5 and t <= 5`, and `mod(t, 2) <= 0`."""
    for both in expression.atoms(fn.All):
        ends = {part.args for part in both.args if isinstance(part, fn.LessEqual)}
        if any(pair[::-1] in ends and _is_instant(model, fn.LessEqual(*pair)) for pair in ends):
            yield both
    for bound in expression.atoms(fn.LessEqual):
        # mod() is stored in terms of floor(), and the printer knows it again.
        is_remainder = bound.args[1] == 0 and condition_text(model.expand(bound)).startswith("mod(")
        if is_remainder and _is_instant(model, bound):
            yield bound


def rates_as_written(model: Model) -> list[Quantity]:
    """The flows, and the equations and boundaries that are not just their sums."""
    flows = [Quantity(flow.name or "", flow.rate, flow.where) for flow in model.flows]
    in_flows = {end for flow in model.flows for end in (flow.source, flow.target)}
    written = [equation for name, equation in model.equations.items() if name not in in_flows]
    return [*flows, *written, *(boundary for boundary in model.boundaries.values() if boundary.where)]


def _gap(model: Model, equality: sp.Expr) -> sp.Expr:
    return model.expand(equality.args[0] - equality.args[1])


def _unguarded(expression: sp.Expr, model: Model) -> Iterator[sp.Expr]:
    """The equalities, but for those that keep a division or logarithm defined, or widen an inequality."""
    equalities = expression.atoms(fn.Equal)
    for either in expression.atoms(fn.Some) if equalities else ():
        widened = [set(less.args) for less in either.atoms(fn.Less)]
        equalities -= {equality for equality in either.atoms(fn.Equal) if set(equality.args) in widened}
    for equality in sorted(equalities, key=lambda e: (str(e.args[0]), sp.default_sort_key(e.args[1]))):
        if _gap(model, equality).free_symbols - set(model.free_symbols) and not _guards(model, equality):
            yield equality


def _singular_terms(model: Model, equality: sp.Expr) -> list[sp.Expr]:
    """What is divided by, or has its logarithm taken, in the choices and divisors that hold the equality."""
    own = model.expand(equality)
    around = sp.Tuple(*(node for node in model.derive(_choices_and_powers) if node.args[0].has(own)))
    bases = [power.base for power in around.atoms(sp.Pow) if not power.exp.is_positive]
    return bases + [logarithm.args[0] for logarithm in around.atoms(sp.log)]


def _choices_and_powers(model: Model) -> set[sp.Expr]:
    entering = [model.expand(b.expression) for b in model.boundaries.values()]
    nodes = sp.Tuple(*model.rates, *entering).atoms(fn.If, sp.Pow, sp.log)
    return {node for node in nodes if node.args[0].has(fn.Equal)}


def _guards(model: Model, equality: sp.Expr) -> bool:
    """Whether a divisor beside it vanishes, or may vanish, where the equality holds."""
    gap = _gap(model, equality)
    moving = gap.free_symbols - set(model.free_symbols)
    terms = [term for term in _singular_terms(model, equality) if term.free_symbols & moving]
    if not terms or any(term.has(model.expand(equality)) for term in terms):
        return bool(terms)
    variable = min(moving, key=str)
    # mod(t, 24) == 0 is tried in its first period.
    root = linear_root(gap.xreplace(dict.fromkeys(gap.atoms(fn.Floor), sp.S.Zero)), variable)
    if root is None:
        return True
    try:
        return any(substitute(term, {variable: root}) == 0 for term in terms)
    except ArithmeticError:
        return True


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


def _instants(model: Model) -> list[sp.Expr]:
    return [equality for equality in sp.Tuple(*model.rates).atoms(fn.Equal) if _is_instant(model, equality)]


def _changes(model: Model, equality: sp.Expr) -> dict[str, sp.Expr]:
    """What each state would gain if the instant lasted a unit of time."""
    others = dict.fromkeys(model.derive(_instants), sp.S.Zero)
    try:
        cases = [others | {model.expand(equality): truth} for truth in (sp.S.One, sp.S.Zero)]
        gains = (substitute(rate, cases[0]) - substitute(rate, cases[1]) for rate in model.rates)
        return {
            n: x.replace(fn.All, _without_true) for n, x in zip(model.states, gains, strict=True) if x != 0
        }
    except ArithmeticError:
        return {}


def _without_true(*conditions: sp.Expr) -> sp.Expr:
    kept = [condition for condition in conditions if condition != 1]
    return kept[0] if len(kept) == 1 and isinstance(kept[0], fn.Less | fn.LessEqual) else fn.All(*kept)


def _only_switches_off(model: Model, equality: sp.Expr) -> bool:
    choices = sp.Tuple(*model.rates).atoms(fn.If)
    own = model.expand(equality)
    return any(c.args[:2] == (own, 0) or (c.args[0], c.args[2]) == (fn.Not(own), 0) for c in choices)


def _remedy(model: Model, changes: Mapping[sp.Expr, Mapping[str, sp.Expr]], start: sp.Expr) -> str:
    events = []
    for equality, gains in changes.items():
        sums = {name: f"{name} + {to_text(gain, model.states)}" for name, gain in gains.items()}
        values = ", ".join(f"{name}: {_quoted(text.replace(' + -', ' - '))}" for name, text in sums.items())
        if values:
            events.append(f"  - {{{_timing(_gap(model, equality), start)}, set: {{{values}}}}}")
    events += ["  # and so on"] if len(changes) == MAX_EQUALITIES else []
    other = "For a rate that lasts a while, give it an interval, such as 5 <= t < 6."
    return "\n".join(["For an instant change, take it out of the rate and write:", "events:", *events, other])


def _timing(gap: sp.Expr, start: sp.Expr) -> str:
    """The keys of an event at the times when the gap closes."""
    floors = [floor for floor in gap.atoms(fn.Floor) if floor.has(T)]
    first = linear_root(gap.xreplace(dict.fromkeys(floors, sp.S.Zero)), T)
    if first is None or len(floors) > 1 or (floors and linear_root(floors[0].args[0], T) is None):
        return "at: TIME"
    if not floors:
        return f"at: {_quoted(to_text(first))}"
    period = 1 / floors[0].args[0].diff(T)
    period = -period if period.could_extract_minus_sign() else period
    if first.is_Number and period.is_Number:
        first = start + (first - start) % period
    return f"every: {_quoted(to_text(period))}, from: {_quoted(to_text(first))}"


def _quoted(text: str) -> str:
    return f'"{text}"' if "," in text else text
