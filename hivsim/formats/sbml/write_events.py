"""A scenario's events as SBML events."""

import sympy as sp

from hivsim.errors import InputError
from hivsim.formats.sbml.draft import Draft
from hivsim.formats.sbml.write_math import ELAPSED, element
from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import T
from hivsim.model.events import REPEAT_SLACK, Event

Changes = dict[sp.Symbol, sp.Expr]
FIRST = sp.Integer(10) ** 15  # a priority beyond any that a user gives


def add_events(draft: Draft) -> None:
    """Events at one time keep hivsim's order, each seeing the result of those before it."""
    start = exact(draft.problem.start)
    for k, (event, priority) in enumerate(zip(draft.events, _priorities(draft.events), strict=True), 1):
        if event.every is None and event.at is not None and event.at.is_Number and event.at < start:
            note = f"The event at t = {float(event.at):g} comes before the start, and is left out."
            draft.notes.append(note)
            continue
        key, changes = draft.fresh(f"event_{k}"), _changes(draft, event)
        if event.when is not None:
            trigger = _condition(draft, event, key, changes)
        elif event.every is not None:
            trigger = _repeats(draft, event, key, changes)
        else:
            trigger = _time(draft, event.at, key)
        _add(draft, key, event, trigger, changes, priority)


def _add(
    draft: Draft, key: str, event: Event, trigger: sp.Expr, changes: Changes, priority: sp.Expr | None
) -> None:
    writer = draft.writer
    written = [element("eventAssignment", writer.math(x), variable=draft.ids[s]) for s, x in changes.items()]
    held_before = event.when is not None and not event.at_start
    parts = (
        element("trigger", writer.test(trigger), initialValue=held_before, persistent=event.persistent),
        None if priority is None else element("priority", writer.math(priority)),
        None if event.delay is None else element("delay", writer.math(event.delay)),
        element("listOfEventAssignments", *written),
    )
    draft.add("Events", "event", *parts, id=key, useValuesFromTriggerTime=bool(event.kept))


def _priorities(events: tuple[Event, ...]) -> list[sp.Expr | None]:
    """SBML draws lots where hivsim goes by the order written, so ties are broken here."""
    times = {e.at for e in events if e.every is None and e.at is not None and e.at.is_Number}
    if len(events) < 2 or len(times) == len(events):
        return [None] * len(events)
    given = [event.priority for event in events]
    if not all(priority is None or priority.is_Number for priority in given):
        return [-FIRST - k if priority is None else priority for k, priority in enumerate(given)]
    ranks = [-sp.oo if priority is None else priority for priority in given]
    order = sorted(range(len(events)), key=lambda k: -ranks[k])
    return [sp.Integer(len(events) - 1 - order.index(k)) for k in range(len(events))]


def _changes(draft: Draft, event: Event) -> Changes:
    kept = {sp.Symbol(name): value for name, value in event.kept}
    for value in event.values if kept else ():
        if _varies(draft, substitute(value, {symbol: sp.Dummy() for symbol in kept})):
            cause = "SBML takes all of an event's values at its trigger, or none"
            raise InputError(cause, event.where, "Put at_trigger() round all that changes, or remove it.")
    return {sp.Symbol(name): substitute(value, kept) for name, value in event.changes}


def _condition(draft: Draft, event: Event, key: str, changes: Changes) -> sp.Expr:
    if draft.model.expand(event.when).has(fn.Equal):
        draft.notes.append(f"The trigger of {key} has an equality, which other tools may step over.")
    if not event.once:
        return event.when
    done = draft.add_helper(f"{key}_done", sp.S.Zero, False)
    trigger = fn.All(event.when, fn.Less(done, 1))
    if event.persistent and event.delay is not None:
        mark = Event(None, (), when=event.when, at_start=event.at_start)
        _add(draft, draft.fresh(f"{key}_first"), mark, trigger, {done: sp.S.One}, FIRST)
    else:
        changes[done] = sp.S.One
    return trigger


def _repeats(draft: Draft, event: Event, key: str, changes: Changes) -> sp.Expr:
    """A counter moves the trigger on after each repeat."""
    start, slack = exact(draft.problem.start), exact(REPEAT_SLACK)
    first = start if event.at is None else _constant(draft, event.at, f"{key}_from")
    every = _constant(draft, event.every, f"{key}_every")
    missed = fn.Greatest(-fn.Floor((first - start) / every + slack), 0)  # the repeats before the start
    count = draft.add_helper(f"{key}_count", missed, False)
    changes[count] = count + 1
    due = fn.LessEqual(first - start + count * every, ELAPSED)
    if event.last is None:
        return due
    limit = _constant(draft, event.limit, f"{key}_to")
    return fn.All(due, fn.LessEqual(first + (count - slack) * every, limit))


def _time(draft: Draft, at: sp.Expr, key: str) -> sp.Expr:
    model, start = draft.model, exact(draft.problem.start)
    is_free = at.is_Symbol and at.name in model.free
    is_never_early = at.is_Number or (is_free and model.parameters[at.name].min >= start)
    at = _constant(draft, at, f"{key}_time")
    due = fn.LessEqual(at - start, ELAPSED)
    # In SBML a trigger that is true from the start fires then; in hivsim an earlier event has no effect.
    return due if is_never_early else fn.All(due, fn.LessEqual(start, at))


def _constant(draft: Draft, expression: sp.Expr, name: str) -> sp.Expr:
    """The value of an expression before any event."""
    return draft.add_helper(name, expression, True) if _varies(draft, expression) else expression


def _varies(draft: Draft, expression: sp.Expr) -> bool:
    moving = [T, *draft.model.state_symbols, *map(sp.Symbol, draft.changed)]
    return draft.model.expand(expression).has(*moving, fn.Cumulative)
