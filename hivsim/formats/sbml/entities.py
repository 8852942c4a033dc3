"""Compartments, species, parameters and their rules, as the variables of a `System`."""

import math
from collections.abc import Iterable
from typing import Any

from hivsim.errors import InputError, suggest
from hivsim.formats.sbml.formula import ZERO, Formula, fresh_name
from hivsim.formats.sbml.mathml import Translator, finite
from hivsim.formats.sbml.metadata import marks_of
from hivsim.formats.sbml.refusal import Unsupported
from hivsim.formats.sbml.source import Source
from hivsim.formats.sbml.system import System, Variable
from hivsim.language.syntax import is_name

RESERVED = ("t", "and", "or", "not")


def participants(reaction: Any) -> list[Any]:
    """The references to a reaction's reactants and products."""
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def declare(source: Source, reserved: Iterable[str]) -> System:
    """A variable, still without a value, for every id that a formula may use."""
    model, barred = source.model, {*RESERVED, *reserved}
    elements = [*model.getListOfSpecies(), *model.getListOfParameters(), *model.getListOfCompartments()]
    for reaction in model.getListOfReactions():
        elements += [reaction, *(r for r in participants(reaction) if r.isSetId() and model.getLevel() > 2)]
    system = System(source, barred | {element.getId() for element in elements})
    for element in elements:
        key, label, marks = element.getId(), " ".join(element.getName().split()), marks_of(element)
        if not key or key in system.by_id:
            cause = f"the id '{key}' is repeated" if key else f"this {element.getElementName()} has no id"
            raise InputError(cause, source.place(element), "Give each element an id of its own.")
        if is_name(original := marks.get("name", "")) and Formula(original).names == [original]:
            name = fresh_name(original, system.taken)
        else:
            name = fresh_name(f"{key}_", system.taken) if key in barred else key
        description = marks.get("description") or ("" if label.replace(" ", "_") in (key, name) else label)
        variable = Variable(name, source.place(element), description=description, marks=marks)
        system.by_id[key] = system.variables[name] = variable
    return system


def define(system: System, translator: Translator) -> None:
    """Gives the variables their initial values and rules."""
    model, place = system.model, system.place
    for constraint in model.getListOfConstraints():
        if constraint.isSetMath():
            raise Unsupported("constraints", place(constraint))
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise Unsupported("algebraic rules", place(rule))
        if formula := translator.formula(rule):
            variable = _changeable(system, rule)
            if variable.rule or variable.rate:
                raise InputError(f"'{variable.name}' has two rules", place(rule), "Keep one.")
            variable.rule, variable.rate = (None, formula) if rule.isRate() else (formula, None)
            variable.where = place(rule)
    for assignment in model.getListOfInitialAssignments():
        if formula := translator.formula(assignment):
            variable = _target(system, assignment, assignment.getSymbol())
            if variable.at_first:
                cause = f"'{variable.name}' already has an assignment rule or an initial assignment"
                raise InputError(cause, place(assignment), "Keep one.")
            variable.start = formula
    for event in model.getListOfEvents():
        for assignment in (a for a in event.getListOfEventAssignments() if a.isSetMath()):
            variable = _changeable(system, assignment)
            if variable.rule:
                cause = f"an event sets '{variable.name}', which has an assignment rule"
                raise InputError(cause, place(assignment), "Keep one.")
            variable.is_set = True
    for parameter in model.getListOfParameters():
        start_at(system.by_id[parameter.getId()], parameter.isSetValue(), parameter.getValue())
    for species in model.getListOfSpecies():
        _species(system, species)
    for compartment in model.getListOfCompartments():
        size = system.by_id[compartment.getId()]
        start_at(size, compartment.isSetSize(), compartment.getSize())
        about = "compartment size" + ("" if size.at_first else "; the file gives none, so 1 is assumed")
        size.description = f"{size.description} ({about})" if size.description else about
        start_at(size, True, 1)


def start_at(variable: Variable, is_given: bool, value: float) -> None:
    """The number in an element's attribute counts only where no rule or initial assignment gives a value."""
    if variable.at_first is None and is_given and not math.isnan(value):
        variable.start = finite(value, variable.where)


def hold_amounts(system: System) -> None:
    """Where a compartment changes, it is a species' amount that reactions act on and that is conserved."""
    for name, volume in system.volumes.items():
        species = system.variables[name]
        reached = system.reach(volume.names) - {"t"}
        # Species and reaction rates are not yet known to be states, so any of them counts as changing.
        may_change = (v.is_species or v.at_first is None for v in map(system.variables.__getitem__, reached))
        if species.rule or species.rate or not (system.varies(volume.names) or any(may_change)):
            continue
        amount = system.amounts[name] = system.helper(f"{name}_amount", species.where, f"amount of {name}")
        amount.start, amount.is_set = species.start and species.start * volume, species.is_set
        species.start, species.is_set = None, False
        species.rule = Formula(amount.name) / volume


def freeze_starts(system: System) -> None:
    """Where a parameter starts from something that moves, such as S, it uses a new parameter S_0 instead.

    SBML evaluates an initial assignment once, while hivsim's parameters follow their formulas.
    """
    pending = [variable for variable in system.variables.values() if not variable.is_state]
    frozen = {"t": "0"}

    def at_start(name: str) -> str:
        if name not in frozen and system.moves([name]):
            variable = system.variables[name]
            first = system.helper(f"{name}_0", variable.where, f"initial value of {name}")
            first.start, frozen[name] = variable.at_first, first.name
            if variable.is_state:
                variable.start = Formula(first.name)
            pending.append(first)
        return frozen.get(name, name)

    while pending:
        parameter = pending.pop()
        parameter.start = parameter.start and parameter.start.renamed(at_start)


def _target(system: System, setter: Any, key: str) -> Variable:
    if key not in system.by_id or system.model.getReaction(key) is not None:
        cause = f"'{key}' is nothing that can be set"
        raise InputError(cause, system.place(setter), suggest(key, system.by_id))
    return system.by_id[key]


def _changeable(system: System, setter: Any) -> Variable:
    """The variable that a rule or an event assignment sets."""
    key, model = setter.getVariable(), system.model
    element = model.getSpecies(key) or model.getParameter(key) or model.getCompartment(key)
    if element is not None and element.getConstant():
        cause = f"'{key}' is declared constant, but this changes it"
        raise InputError(cause, system.place(setter), f"Set constant=\"false\" on '{key}'.")
    return _target(system, setter, key)


def _species(system: System, species: Any) -> None:
    variable, key = system.by_id[species.getId()], species.getCompartment()
    if (compartment := system.model.getCompartment(key)) is None:
        raise InputError(f"the compartment '{key}' does not exist", system.place(species), "Declare it.")
    has_size = compartment.isSetSize() or system.by_id[key].at_first
    is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not has_size
    is_amount, volume = species.getHasOnlySubstanceUnits() or is_point, Formula(system.by_id[key].name)
    variable.is_species = True
    if not is_amount:
        system.volumes[variable.name] = volume
    if variable.at_first:
        return
    if has_amount := species.isSetInitialAmount():
        start_at(variable, True, species.getInitialAmount())
    else:
        start_at(variable, species.isSetInitialConcentration(), species.getInitialConcentration())
    if variable.start and variable.start != ZERO and has_amount != is_amount:
        variable.start = variable.start / volume if has_amount else variable.start * volume
