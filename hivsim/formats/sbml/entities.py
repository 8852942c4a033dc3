"""Compartments, species, parameters and their rules, as the variables of a `System`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from hivsim.errors import InputError, suggest
from hivsim.formats.sbml import formula as f
from hivsim.formats.sbml.formula import ONE, Formula
from hivsim.formats.sbml.mathml import Translator, finite
from hivsim.formats.sbml.metadata import marks_of
from hivsim.formats.sbml.names import Names
from hivsim.formats.sbml.refusal import unsupported
from hivsim.formats.sbml.source import Source
from hivsim.formats.sbml.system import System, Variable
from hivsim.language.syntax import is_name

RESERVED = ("t", "and", "or", "not")


def participants(reaction: Any) -> list[Any]:
    """The references to a reaction's reactants and products."""
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def declare(source: Source, reserved: Iterable[str]) -> System:
    """A variable, still without a value, for every id that a formula may use."""
    elements, barred = list(_elements(source.model)), {*RESERVED, *reserved}
    system = System(Names([*barred, *(element.getId() for element in elements)]))
    for element in elements:
        key, label, marks = element.getId(), " ".join(element.getName().split()), marks_of(element)
        if not key or key in system.by_id:
            cause = f"the id '{key}' is repeated" if key else f"this {element.getElementName()} has no id"
            raise InputError(cause, source.place(element), "Give each element an id of its own.")
        if is_name(original := marks.get("name", "")) and Formula(original).names == [original]:
            name = system.names.fresh(original)
        else:
            name = system.names.fresh(f"{key}_") if key in barred else key
        description = marks.get("description") or ("" if label.replace(" ", "_") in (key, name) else label)
        system.by_id[key] = system.variables[name] = Variable(
            name, source.place(element), description=description, marks=marks
        )
    return system


def define(system: System, source: Source, translator: Translator) -> None:
    """Gives the variables their initial values and rules."""
    model = source.model
    for constraint in model.getListOfConstraints():
        if constraint.isSetMath():
            raise unsupported("constraints", source.place(constraint))
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise unsupported("algebraic rules", source.place(rule))
        if formula := translator.formula(rule):
            variable = changeable(system, source, rule)
            if variable.rule or variable.rate:
                raise InputError(f"'{variable.name}' has two rules", source.place(rule), "Keep one.")
            variable.rule, variable.rate = (None, formula) if rule.isRate() else (formula, None)
            variable.where = source.place(rule)
    for assignment in model.getListOfInitialAssignments():
        if formula := translator.formula(assignment):
            variable = _target(system, source, assignment, assignment.getSymbol())
            if variable.at_first:
                cause = f"'{variable.name}' already has an assignment rule or an initial assignment"
                raise InputError(cause, source.place(assignment), "Keep one.")
            variable.start = formula
    for event in model.getListOfEvents():
        for assignment in event.getListOfEventAssignments():
            if assignment.isSetMath():
                variable = changeable(system, source, assignment)
                if variable.rule:
                    cause = f"an event sets '{variable.name}', which has an assignment rule"
                    raise InputError(cause, source.place(assignment), "Keep one.")
                variable.is_set = True
    for parameter in model.getListOfParameters():
        _default(
            system.by_id[parameter.getId()], parameter.getValue() if parameter.isSetValue() else math.nan
        )
    for species in model.getListOfSpecies():
        _species(system, source, species)
    for compartment in model.getListOfCompartments():
        _compartment(system.by_id[compartment.getId()], compartment)


def changeable(system: System, source: Source, setter: Any) -> Variable:
    """The variable that a rule or an event assignment sets."""
    key, model = setter.getVariable(), source.model
    variable = _target(system, source, setter, key)
    element = model.getSpecies(key) or model.getParameter(key) or model.getCompartment(key)
    if element is not None and element.getConstant():
        cause = f"'{key}' is declared constant, but this changes it"
        raise InputError(cause, source.place(setter), f"Set constant=\"false\" on '{key}'.")
    return variable


def hold_amounts(system: System) -> None:
    """Where a compartment changes, it is a species' amount that reactions act on and that is conserved."""
    for name, volume in system.volumes.items():
        species = system.variables[name]
        reached = system.reach(volume.names) - {"t"}
        # Species and reaction rates are not yet known to be states, so any of them counts as changing.
        unsettled = (v.is_species or v.at_first is None for v in map(system.variables.__getitem__, reached))
        if species.rule or species.rate or not (system.varies(volume.names) or any(unsettled)):
            continue
        amount = system.amounts[name] = system.helper(f"{name}_amount", species.where, f"amount of {name}")
        amount.start, amount.is_set = species.start and f.product([species.start, volume]), species.is_set
        species.start, species.is_set = None, False
        species.rule = f.product([Formula(amount.name)], [volume])


def _elements(model: Any) -> Iterator[Any]:
    yield from model.getListOfSpecies()
    yield from model.getListOfParameters()
    yield from model.getListOfCompartments()
    for reaction in model.getListOfReactions():
        yield reaction
        yield from (ref for ref in participants(reaction) if ref.isSetId() and model.getLevel() > 2)


def _target(system: System, source: Source, setter: Any, key: str) -> Variable:
    if key not in system.by_id or source.model.getReaction(key) is not None:
        raise InputError(
            f"'{key}' is nothing that can be set", source.place(setter), suggest(key, system.by_id)
        )
    return system.by_id[key]


def _default(variable: Variable, value: float) -> None:
    if variable.at_first is None and not math.isnan(value):
        variable.start = finite(value, variable.where)


def _compartment(variable: Variable, compartment: Any) -> None:
    _default(variable, compartment.getSize() if compartment.isSetSize() else math.nan)
    about = (
        "compartment size" if variable.at_first else "compartment size; the file gives none, so 1 is assumed"
    )
    variable.description = f"{variable.description} ({about})" if variable.description else about
    if variable.at_first is None:
        variable.start = ONE


def _species(system: System, source: Source, species: Any) -> None:
    variable, compartment = (
        system.by_id[species.getId()],
        source.model.getCompartment(species.getCompartment()),
    )
    if compartment is None:
        cause = f"the compartment '{species.getCompartment()}' does not exist"
        raise InputError(cause, source.place(species), "Declare it.")
    size = system.by_id[compartment.getId()]
    is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not (
        compartment.isSetSize() or size.at_first
    )
    is_amount, volume = species.getHasOnlySubstanceUnits() or is_point, Formula(size.name)
    variable.is_species = True
    if not is_amount:
        system.volumes[variable.name] = volume
    if variable.at_first:
        return
    if species.isSetInitialAmount():
        _default(variable, species.getInitialAmount())
        above, below = [], [] if is_amount else [volume]
    else:
        _default(
            variable, species.getInitialConcentration() if species.isSetInitialConcentration() else math.nan
        )
        above, below = [volume] if is_amount else [], []
    if variable.start and variable.start != f.ZERO:
        variable.start = f.product([variable.start, *above], below)
