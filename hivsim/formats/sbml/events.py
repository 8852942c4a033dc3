"""SBML's events as those of a model: a trigger becomes `when`, or `at` if it only names a time."""

import itertools

from hivsim.errors import InputError, Location
from hivsim.formats.sbml import formula as f
from hivsim.formats.sbml.formula import TIME, ZERO, Formula
from hivsim.formats.sbml.mathml import Translator
from hivsim.formats.sbml.refusal import Unsupported
from hivsim.formats.sbml.system import Event, System
from hivsim.language import functions as fn
from hivsim.language.expressions import T

MAX_EVENTS = 1000  # they are compared in pairs


def add_events(system: System, translator: Translator) -> None:
    """Adds the events that have a trigger and set something, as the file gives them."""
    for element in system.model.getListOfEvents():
        values = {}
        for assignment in element.getListOfEventAssignments():
            if value := translator.formula(assignment):
                name = system.by_id[assignment.getVariable()].name
                if name in values:
                    raise InputError(f"this event sets '{name}' twice", system.place(assignment), "Keep one.")
                values[name] = value
        if values and (trigger := translator.formula(element.getTrigger())):
            timing = {"when": f.truth(trigger)}
            if (delay := translator.formula(element.getDelay())) and delay != ZERO:
                timing["delay"] = delay
            if priority := translator.formula(element.getPriority()):
                timing["priority"] = priority
            system.events.append(Event(element, system.place(element), timing, values))
    if len(system.events) > MAX_EVENTS:
        raise InputError(f"there are more than the limit of {MAX_EVENTS:,} events", system.events[-1].where)


def rewrite_events(system: System) -> None:
    """Makes the events do by hivsim's rules what they do by SBML's, and drops those that can never happen."""
    for k in _unordered(system):
        system.events[k].timing["priority"] = ZERO  # a run then says so if two of these ever coincide
    # A parameter whose initial assignment uses what an event sets is set to itself, or it would follow.
    followers = {
        name: system.reach(variable.start.names)
        for name, variable in system.variables.items()
        if variable.start and not variable.is_state and system.varies(variable.start.names)
    }
    for event in system.events:
        values = event.values
        if event.element.getUseValuesFromTriggerTime() and ("delay" in event.timing or system.events[1:]):
            values |= {n: f.call("at_trigger", x) for n, x in values.items() if system.varies(x.names)}
        _rewrite_timing(system, event)
        values = {name: _held(system, name, value) for name, value in _in_state_units(system, event).items()}
        kept = [name for name, used in followers.items() if name not in values and used & values.keys()]
        event.values = values | {name: Formula(name) for name in kept}
    system.events = [event for event in system.events if event.timing]


def _rewrite_timing(system: System, event: Event) -> None:
    """An event that can never happen is left with no timing."""
    trigger, delay = event.element.getTrigger(), event.timing.get("delay")
    condition, held_before = system.symbolic(event.timing["when"], event.where), trigger.getInitialValue()
    if isinstance(wait := _number(system, delay, event.where), float) and wait < 0:
        raise InputError("the delay of this event is negative", event.where, "Correct it.")
    if condition.is_Number:
        if condition == 0 or held_before:
            event.timing = {}
            return
        event.timing["when"], condition = f.compare(">=", TIME, ZERO), fn.LessEqual(0, T)
    time = condition.args[0] if isinstance(condition, fn.LessEqual) and condition.args[1] == T else T
    if time.is_Number and not delay and (time > 0 or (time == 0 and not held_before)):
        del event.timing["when"]
        event.timing = {"at": f.number(float(time)), **event.timing}
        return
    if not trigger.getPersistent():
        event.flags["persistent"] = False
    if not held_before or system.first_value(condition) != 0:
        event.flags["at_start"] = not held_before


def _held(system: System, name: str, value: Formula) -> Formula:
    """In SBML a parameter keeps the number that it is given."""
    is_formula_in_time = "t" in system.reach(value.names) and not value.text.startswith("at_trigger(")
    return f.call("now", value) if is_formula_in_time and not system.variables[name].is_state else value


def _in_state_units(system: System, event: Event) -> dict[str, Formula]:
    """Assignments to concentrations as ones to amounts, and the dilution that a new size causes."""
    values = {}
    for name, value in event.values.items():
        volume = system.volumes.get(name)
        if volume and not system.reach(volume.names).isdisjoint(event.values):
            raise Unsupported("events that set both a concentration and its compartment", event.where)
        if volume and name in system.amounts:
            values[system.amounts[name].name] = value * volume
        else:
            values[name] = value
        for species, size in system.volumes.items():
            if system.variables[species].rate and name in system.reach(size.names):
                if size.text != name:
                    raise Unsupported("events that resize a compartment through a rule", event.where)
                values[species] = Formula(species) * size / value
    return values


def _unordered(system: System) -> set[int]:
    """The events whose order would matter and is not given. Those that are bound to coincide are refused."""
    events = system.events
    reads = [_read_when_due(system, event) for event in events]
    ranks = [_number(system, event.timing.get("priority"), event.where) for event in events]
    delays = [_number(system, event.timing.get("delay", ZERO), event.where) for event in events]
    triggers = [system.symbolic(event.timing["when"], event.where) for event in events]
    parts = [set(trigger.args) if isinstance(trigger, fn.All) else {trigger} for trigger in triggers]
    found = set()
    for (j, one), (k, other) in itertools.permutations(enumerate(events), 2):
        if None not in (ranks[j], ranks[k]) and ranks[j] != ranks[k]:
            continue
        for name, value in one.values.items():
            if name not in reads[k] and other.values.get(name, value).text == value.text:
                continue
            # SBML draws lots between equal priorities, and such models set several events off by one flag.
            is_tied = ranks[j] is not None and ranks[j] == ranks[k]
            share_a_flag = is_tied and any(not part.has(T) for part in parts[j] & parts[k])
            if delays[j] == delays[k] and (triggers[j] == triggers[k] or share_a_flag):
                detail = f"this one and the one on line {other.where.line} both use {name}"
                raise Unsupported("simultaneous events in no fixed order", one.where, detail)
            found |= {j, k}
    return set() if any("priority" in event.timing for event in events) else found


def _number(system: System, formula: Formula | None, where: Location) -> float | str | None:
    """The value of a constant formula, or else its text."""
    if formula is None or system.varies(formula.names):
        return formula.text if formula else None
    return system.first_value(system.symbolic(formula, where))


def _read_when_due(system: System, event: Event) -> set[str]:
    """The names that decide what an event does, at the time when it is carried out."""
    formulas = [] if event.element.getUseValuesFromTriggerTime() else list(event.values.values())
    formulas += [] if event.element.getTrigger().getPersistent() else [event.timing["when"]]
    return system.reach(name for formula in formulas for name in formula.names)
