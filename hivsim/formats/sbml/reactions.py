"""Reactions as flows, and the derivatives that formulas ask for with rateOf."""

from __future__ import annotations

import collections
import math
from typing import Any

from hivsim.errors import InputError, Location, suggest
from hivsim.formats.sbml import formula as f
from hivsim.formats.sbml.entities import participants
from hivsim.formats.sbml.formula import ZERO, Formula
from hivsim.formats.sbml.mathml import Translator, finite
from hivsim.formats.sbml.refusal import unsupported
from hivsim.formats.sbml.source import Source
from hivsim.formats.sbml.system import System, Transfer, Variable


class Reactions:
    """Adds a model's reactions to a system."""

    def __init__(self, system: System, source: Source, translator: Translator) -> None:
        self.system, self.source, self.translator = system, source, translator
        laws = [reaction.getKineticLaw() for reaction in source.model.getListOfReactions()]
        self.local_uses = collections.Counter(p.getId() for law in laws for p in _local_parameters(law))

    def add(self, reaction: Any) -> None:
        where, variable = self.source.place(reaction), self.system.by_id[reaction.getId()]
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported("fast reactions", where, f"'{reaction.getId()}'")
        law = reaction.getKineticLaw()
        local = {p.getId(): self.local_parameter(p, variable.name) for p in _local_parameters(law)}
        variable.rule, variable.is_helper = self.translator.formula(law, local), True
        changes = self.changes(reaction)
        if variable.rule is None:
            if changes:
                raise unsupported("reactions without a kinetic law", where, f"'{reaction.getId()}'")
            return
        losses: dict[str, Formula] = {}
        gains: dict[str, Formula] = {}
        for key, (count, is_loss) in changes.items():
            state, rate = self.effect(self.source.model.getSpecies(key), f.product([count, variable.rule]))
            state.has_flows = True
            (losses if is_loss else gains)[state.name] = rate
        ends = [(name, None, rate) for name, rate in losses.items()]
        self.add_flows(variable, [*ends, *((None, name, rate) for name, rate in gains.items())])

    def add_flows(self, reaction: Variable, ends: list[tuple[str | None, str | None, Formula]]) -> None:
        """With more than two species, the file does not say which becomes which, so each has its own flow."""
        if len(ends) == 2 and ends[0][0] and ends[1][1] and ends[0][2].text == ends[1][2].text:
            ends = [(ends[0][0], ends[1][1], ends[0][2])]
        for source, target, rate in ends:
            name = (
                self.system.names.fresh(f"{reaction.name}_{source or target}") if ends[1:] else reaction.name
            )
            self.system.flows.append(Transfer(name, source, target, rate, reaction.where))

    def local_parameter(self, parameter: Any, reaction: str) -> Formula:
        key, where = parameter.getId(), self.source.place(parameter)
        is_unique = self.local_uses[key] == 1 and key not in self.system.names.taken and key != "pi"
        variable = self.system.helper(key if is_unique else f"{reaction}_{key}", where, "")
        if parameter.isSetValue() and not math.isnan(parameter.getValue()):
            variable.start = finite(parameter.getValue(), where)
        return Formula(variable.name)

    def changes(self, reaction: Any) -> dict[str, tuple[Formula, bool]]:
        """For each species that the reaction changes, by how many and whether that is a loss."""
        counts: dict[str, tuple[list[Formula], list[Formula]]] = {}
        for k, reference in enumerate(participants(reaction)):
            count = self.stoichiometry(reference)
            if not self.species(reference).getBoundaryCondition():
                counts.setdefault(reference.getSpecies(), ([], []))[k >= reaction.getNumReactants()].append(
                    count
                )
        changes = {}
        for key, (used, made) in counts.items():
            net = f.total([*made, *map(f.negative, used)])
            if all(count.value is not None for count in (*used, *made)):
                number = float(self.system.symbolic(net, self.source.place(reaction)))
                if number:
                    changes[key] = f.number(abs(number)), number < 0
            else:
                changes[key] = (net, False) if made else (f.total(used), True)
        return changes

    def species(self, reference: Any) -> Any:
        key, where = reference.getSpecies(), self.source.place(reference)
        species = self.source.model.getSpecies(key)
        if species is None:
            known = [s.getId() for s in self.source.model.getListOfSpecies()]
            raise InputError(f"the species '{key}' does not exist", where, suggest(key, known))
        variable = self.system.by_id[key]
        has_rule = (variable.rule or variable.rate) and variable.name not in self.system.amounts
        if not species.getBoundaryCondition() and (has_rule or species.getConstant()):
            cause = f"a reaction changes '{key}', which " + ("has a rule" if has_rule else "is constant")
            raise InputError(cause, where, f"Set boundaryCondition=\"true\" on '{key}'.")
        return species

    def stoichiometry(self, reference: Any) -> Formula:
        where, value = self.source.place(reference), reference.getStoichiometry()
        if reference.getLevel() == 2:
            written = self.translator.formula(reference.getStoichiometryMath())
            return written or f.product([finite(value, where)], [f.number(reference.getDenominator())])
        variable = self.system.by_id[reference.getId()] if reference.isSetId() else None
        if variable and variable.at_first:
            return Formula(variable.name)
        if math.isnan(value):
            cause = f"the stoichiometry of '{reference.getSpecies()}' is not given"
            raise InputError(cause, where, 'Add it, such as stoichiometry="1".')
        if variable is None:
            return finite(value, where)
        variable.start = finite(value, where)
        return Formula(variable.name)

    def effect(self, species: Any, rate: Formula) -> tuple[Variable, Formula]:
        """The state that stands for a species, and a reaction's rate in that state's units."""
        variable = self.system.by_id[species.getId()]
        if key := species.getConversionFactor() or self.source.model.getConversionFactor():
            rate = f.product([self.translator.meaning(key, {}), rate])
        if variable.name in self.system.amounts:
            return self.system.amounts[variable.name], rate
        return variable, f.product([rate], [self.system.volumes.get(variable.name, f.ONE)])


class Derivatives:
    """Names each derivative when a formula asks for it, and defines it once all flows are known."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.helpers: dict[str, Variable] = {}

    def of(self, formula: Formula, where: Location) -> Formula:
        name = formula.text
        if name not in self.system.variables:
            raise InputError(f"rateOf needs an id, not '{name}'", where, "Correct the formula.")
        if name not in self.helpers:
            self.helpers[name] = self.system.helper(f"{name}_rate", where, f"rate of change of {name}")
        return Formula(self.helpers[name].name)

    def define(self) -> None:
        while pending := [(name, helper) for name, helper in self.helpers.items() if helper.rule is None]:
            for name, helper in pending:
                helper.rule = self.derivative(self.system.variables[name], helper.where)

    def derivative(self, variable: Variable, where: Location) -> Formula:
        system, name = self.system, variable.name
        if name in system.amounts:
            volume = system.volumes[name]
            dilution = f.negative(f.product([Formula(name), self.of(volume, where)]))
            return f.product(
                [f.total([self.of(Formula(system.amounts[name].name), where), dilution])], [volume]
            )
        if variable.rule:
            raise unsupported("derivatives (rateOf) of assignment rules", where, f"'{name}'")
        gains = [flow.rate for flow in system.flows if flow.target == name]
        losses = [f.negative(flow.rate) for flow in system.flows if flow.source == name]
        return f.total([variable.rate or ZERO, *gains, *losses])


def _local_parameters(law: Any) -> list[Any]:
    if law is None:
        return []
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())
