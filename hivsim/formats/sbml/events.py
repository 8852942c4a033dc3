"""SBML's events as those of a model: a trigger becomes `when`, or `at` if it only names a time."""

from __future__ import annotations

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

import sympy as sp

from hivsim.errors import InputError, Location
from hivsim.formats.sbml import formula as f
from hivsim.formats.sbml.formula import TIME, ZERO, Formula
from hivsim.formats.sbml.mathml import Translator
from hivsim.formats.sbml.refusal import unsupported
from hivsim.formats.sbml.source import Source
from hivsim.formats.sbml.system import System
from hivsim.language import functions as fn
from hivsim.language.expressions import T

MAX_EVENTS = 1000  # they are compared in pairs


@dataclass(frozen=True)
class Written:
    """An event's formulas, as the file gives them."""

    element: Any
    where: Location
    trigger: Formula
    delay: Formula
    priority: Formula | None
    values: dict[str, Formula]


@dataclass(frozen=True)
class Change:
    """The keys of an event: `timing` has those that are formulas, and `flags` those that are true or false."""

    timing: dict[str, Formula]
    flags: dict[str, str]
    values: dict[str, Formula]
    where: Location


def written_events(system: System, source: Source, translator: Translator) -> list[Written]:
    """The events that have a trigger and set something."""
    events = []
    for event in source.model.getListOfEvents():
        values = {}
        for assignment in event.getListOfEventAssignments():
            if value := translator.formula(assignment):
                name = system.by_id[assignment.getVariable()].name
                if name in values:
                    raise InputError(f"this event sets '{name}' twice", source.place(assignment), "Keep one.")
                values[name] = value
        if values and (trigger := translator.formula(event.getTrigger())):
            delay, priority = translator.formula(event.getDelay()), translator.formula(event.getPriority())
            where = source.place(event)
            events.append(Written(event, where, f.truth(trigger), delay or ZERO, priority, values))
    if len(events) > MAX_EVENTS:
        raise InputError(f"there are more than the limit of {MAX_EVENTS:,} events", events[-1].where)
    return events


def changes_of(system: System, events: list[Written]) -> list[Change]:
    """What the events do, but for those that can never happen."""
    unordered = _unordered(system, events)
    changes = []
    for k, event in enumerate(events):
        timing, flags = _timing(system, event)
        # An equal priority makes a run say so if two of these ever coincide.
        priority = event.priority or (ZERO if k in unordered else None)
        values = dict(event.values)
        if event.element.getUseValuesFromTriggerTime() and (event.delay != ZERO or len(events) > 1):
            values |= {n: f.call("at_trigger", x) for n, x in values.items() if system.varies(x.names)}
        change = Change(timing | ({"priority": priority} if priority else {}), flags, values, event.where)
        values = {name: _held(system, name, value) for name, value in _in_state_units(system, change).items()}
        changes += [dataclasses.replace(change, values=values)] if timing else []
    return changes


def _timing(system: System, event: Written) -> tuple[dict[str, Formula], dict[str, str]]:
    element, trigger = event.element.getTrigger(), event.trigger
    condition, held_before = system.symbolic(trigger, event.where), element.getInitialValue()
    if (
        not system.varies(event.delay.names)
        and system.first_value(system.symbolic(event.delay, event.where)) < 0
    ):
        raise InputError("the delay of this event is negative", event.where, "Correct it.")
    if condition.is_Number:
        if condition == 0 or held_before:
            return {}, {}
        trigger, condition = f.compare(">=", TIME, ZERO), fn.LessEqual(0, T)
    time = condition.args[0] if isinstance(condition, fn.LessEqual) and condition.args[1] == T else T
    if time.is_Number and event.delay == ZERO and (time > 0 or (time == 0 and not held_before)):
        return {"at": f.number(float(time))}, {}
    flags = {} if element.getPersistent() else {"persistent": "false"}
    if not held_before or system.first_value(condition) != 0:
        flags["at_start"] = "false" if held_before else "true"
    return {"when": trigger} | ({} if event.delay == ZERO else {"delay": event.delay}), flags


def _held(system: System, name: str, value: Formula) -> Formula:
    """In SBML a parameter keeps the number that it is given."""
    is_formula_in_time = "t" in system.reach(value.names) and not value.text.startswith("at_trigger(")
    return f.call("now", value) if is_formula_in_time and not system.variables[name].is_state else value


def _diluted(system: System, name: str) -> list[str]:
    """The concentrations with a rate rule whose compartment depends on `name`."""
    ruled = ((s, volume) for s, volume in system.volumes.items() if system.variables[s].rate)
    return [species for species, volume in ruled if name in system.reach(volume.names)]


def _in_state_units(system: System, change: Change) -> dict[str, Formula]:
    """Assignments to concentrations as ones to amounts, and the dilution that a new size causes."""
    values = {}
    for name, value in change.values.items():
        volume = system.volumes.get(name)
        if volume and not system.reach(volume.names).isdisjoint(change.values):
            raise unsupported("events that set both a concentration and its compartment", change.where)
        if volume and name in system.amounts:
            values[system.amounts[name].name] = f.product([value, volume])
        else:
            values[name] = value
        for species in _diluted(system, name):
            if system.volumes[species].text != name:
                raise unsupported("events that resize a compartment through a rule", change.where)
            values[species] = f.product([Formula(species), Formula(name)], [value])
    return values


def _unordered(system: System, events: list[Written]) -> set[int]:
    """The events whose order would matter and is not given. Those that are bound to coincide are refused."""

    def number(formula: Formula | None, where: Location) -> object:
        if formula is None or system.varies(formula.names):
            return formula and formula.text
        return system.first_value(system.symbolic(formula, where))

    reads = [_read_when_due(system, event) for event in events]
    ranks = [number(event.priority, event.where) for event in events]
    delays = [number(event.delay, event.where) for event in events]
    triggers = [system.symbolic(event.trigger, event.where) for event in events]
    parts = [set(trigger.args) if isinstance(trigger, fn.All) else {trigger} for trigger in triggers]
    found = set()
    for j, k in itertools.permutations(range(len(events)), 2):
        one, other = events[j], events[k]
        if None not in (ranks[j], ranks[k]) and ranks[j] != ranks[k]:
            continue
        for name, value in one.values.items():
            if name not in reads[k] and other.values.get(name, value).text == value.text:
                continue
            # SBML draws lots between equal priorities, and such models set several events off by one flag.
            by_lot = ranks[j] is not None and ranks[j] == ranks[k] and _share_a_flag(parts[j], parts[k])
            if delays[j] == delays[k] and (triggers[j] == triggers[k] or by_lot):
                detail = f"this one and the one on line {other.where.line} both use {name}"
                raise unsupported("simultaneous events in no fixed order", one.where, detail)
            found |= {j, k}
    return set() if any(event.priority for event in events) else found


def _read_when_due(system: System, event: Written) -> set[str]:
    """The names that decide what an event does, at the time when it is carried out."""
    formulas = [] if event.element.getUseValuesFromTriggerTime() else list(event.values.values())
    formulas += [] if event.element.getTrigger().getPersistent() else [event.trigger]
    return system.reach(name for formula in formulas for name in formula.names)


def _share_a_flag(one: set[sp.Expr], other: set[sp.Expr]) -> bool:
    return any(not part.has(T) for part in one & other)
