"""An SBML file as the document of a model: the same that a user would write in YAML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hivsim.errors import InputError, Location
from hivsim.formats.sbml import formula as f
from hivsim.formats.sbml.entities import declare, define, hold_amounts
from hivsim.formats.sbml.events import Change, changes_of, written_events
from hivsim.formats.sbml.formula import Formula
from hivsim.formats.sbml.mathml import Translator
from hivsim.formats.sbml.metadata import publication_of, time_unit_of
from hivsim.formats.sbml.reactions import Derivatives, Reactions
from hivsim.formats.sbml.source import Source, open_source
from hivsim.formats.sbml.starts import freeze_starts, holding_starts
from hivsim.formats.sbml.system import System, Variable
from hivsim.language.document import Block, from_python
from hivsim.language.text import Text

_CALLED = re.compile(r"(\w+)\(")


def read_sbml(path: Path, named_at: Location | None = None) -> Block:
    """The model in an SBML file. Every value carries its line in that file, so that errors point there."""
    source = open_source(path, named_at)
    system, changes = _translate(source, ())
    # An id such as `exp` is kept unless the model also calls the function of that name.
    formulas = [*_formulas(system, changes), *(v.rule for v in system.variables.values() if v.rule)]
    called = {name for formula in formulas for name in _CALLED.findall(formula.text)}
    if called & system.variables.keys():
        system, changes = _translate(source, tuple(called))
    model = source.model
    heading = {
        "name": model.getId() or path.stem,
        "description": " ".join(model.getName().split()),
        "source": publication_of(model),
        "time_unit": time_unit_of(model),
    }
    sections = heading | _Sections(system, changes, source.place(model)).all()
    document = from_python({key: value for key, value in sections.items() if value}, source.place(model))
    document.where = source.place(model)
    return document


def _translate(source: Source, reserved: tuple[str, ...]) -> tuple[System, list[Change]]:
    system = declare(source, reserved)
    derivatives = Derivatives(system)
    meanings = {key: Formula(variable.name) for key, variable in system.by_id.items()}
    translator = Translator(source, meanings, derivatives.of)
    define(system, source, translator)
    hold_amounts(system)
    reactions = Reactions(system, source, translator)
    for reaction in source.model.getListOfReactions():
        reactions.add(reaction)
    events = written_events(system, source, translator)
    derivatives.define()
    system.in_order(system.variables)
    freeze_starts(system)
    return system, holding_starts(system, changes_of(system, events))


def _formulas(system: System, changes: list[Change]) -> Iterator[Formula]:
    """Those that count for their own sake, which is all but the assignment rules."""
    for variable in system.variables.values():
        yield from filter(None, (variable.start, variable.rate))
    yield from (flow.rate for flow in system.flows)
    for change in changes:
        yield from change.timing.values()
        yield from change.values.values()


class _Sections:
    """Sorts the variables into states, parameters, definitions and outputs."""

    def __init__(self, system: System, changes: list[Change], where: Location) -> None:
        self.system, self.changes = system, changes
        self.is_static = not any(variable.is_state for variable in system.variables.values())
        if self.is_static:
            clock = system.helper("elapsed", where, "time since the start; the file has no state of its own")
            clock.start, clock.rate = f.ZERO, f.ONE
        self.splits: dict[str, Formula] = {}
        for name, state in system.variables.items():
            if (split := system.by_id.get(state.marks.get("newInfections", ""))) and split.rule:
                self.splits[name], split.is_helper = split.rule, True
        self.totals = {name: v.rate for name, v in system.variables.items() if v.rate and _is_total(v)}
        if self.used() & self.totals.keys():
            self.totals = {}
        self.needed = self.used()
        shown = [v.rule or v.rate or f.ZERO for v in system.variables.values() if not v.is_helper]
        self.referred = self.needed | system.reach(name for formula in shown for name in formula.names)
        # A helper is a definition, so that it is no column; and a definition cannot use an output.
        helpers = (name for name in self.referred - {"t"} if system.variables[name].is_helper)
        self.needed |= system.reach(name for name in helpers if not system.reach([name]) & self.totals.keys())

    def used(self) -> set[str]:
        """The names that the states' course and the split of new infections depend on."""
        totals = set(map(id, self.totals.values()))
        formulas = [x for x in _formulas(self.system, self.changes) if id(x) not in totals]
        return self.system.reach(name for x in (*formulas, *self.splits.values()) for name in x.names)

    def all(self) -> dict[str, Any]:
        keys = ("states", "infected", "parameters", "definitions", "flows", "equations", "new_infections")
        sections: dict[str, Any] = {key: {} for key in (*keys, "outputs", "events")}
        for variable in self.system.variables.values():
            for key, entry in self.entries(variable):
                sections[key][Text(variable.name, variable.where)] = from_python(entry, variable.where)
        sections["infected"] = list(sections["infected"])
        sections["flows"] = [
            _given(
                {"name": flow.name, "from": flow.source, "to": flow.target, "rate": flow.rate.text},
                flow.where,
            )
            for flow in self.system.flows
        ]
        sections["events"] = [
            _given({**_texts(c.timing), **c.flags, "set": _texts(c.values)}, c.where) for c in self.changes
        ]
        return sections

    def entries(self, variable: Variable) -> Iterator[tuple[str, Any]]:
        """The sections in which a variable stands, each with its entry."""
        system, name, first = self.system, variable.name, variable.at_first
        is_column = not variable.is_helper
        if first is None:
            if name in self.referred or variable.is_species or variable.is_state or variable.is_set:
                raise InputError(f"'{name}' has no value", variable.where, "Give it one in the SBML file.")
        elif name in self.totals:
            yield "outputs", _entry(variable, "value", f.call("cumulative", self.totals[name]))
        elif variable.is_state:
            yield "states", _entry(variable, "initial", first, self.bounds(variable))
            if variable.rate:
                yield "equations", variable.rate.text
            if variable.marks.get("infected") == "true":
                yield "infected", name
            if name in self.splits:
                yield "new_infections", self.splits[name].text
        elif variable.rule and not is_column and name not in self.referred:
            return
        elif not (variable.rule and system.uses_states([name])):
            yield "parameters", _entry(variable, "value", first, self.bounds(variable))
            is_wanted = variable.is_species or self.is_static or "output" in variable.marks
            if is_column and (is_wanted or system.varies([name])):
                yield "outputs", name
        elif name in self.needed:
            yield "definitions", first.text
            if is_column:
                yield "outputs", _entry(variable, "value", Formula(name))
        else:
            yield "outputs", _entry(variable, "value", first)

    def bounds(self, variable: Variable) -> dict[str, str]:
        """SBML has no ranges, so a value keeps the usual floor of 0 unless it starts, or is set, below it."""
        bounds = {key: variable.marks[key] for key in ("min", "max") if key in variable.marks}
        first = self.system.symbolic(variable.at_first or f.ZERO, variable.where)
        if "min" in bounds or (first.free_symbols and not variable.is_state):
            return bounds
        later = [change.values.get(variable.name, f.ZERO).value or 0.0 for change in self.changes]
        stays_above = all(value >= 0 for value in (self.system.first_value(first), *later))
        return bounds if stays_above else bounds | {"min": "-inf"}


def _is_total(variable: Variable) -> bool:
    return variable.marks.get("cumulative") == "true" and variable.start == f.ZERO and not variable.is_set


def _texts(formulas: dict[str, Formula]) -> dict[str, str]:
    return {key: formula.text for key, formula in formulas.items()}


def _given(entries: dict[str, Any], where: Location) -> Block:
    return from_python({key: value for key, value in entries.items() if value}, where)


def _entry(variable: Variable, key: str, formula: Formula, bounds: dict[str, str] | None = None) -> Any:
    """The bare formula, or a mapping where there is more to say."""
    about = {"unit": variable.marks.get("unit"), "description": variable.description}
    entry = _given({key: formula.text, **(bounds or {}), **about}, variable.where)
    return entry if len(entry) > 1 else formula.text
