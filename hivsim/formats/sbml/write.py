"""A scenario's model, values and events as SBML Level 3 Version 2.

libSBML checks the result but does not write it, since it would round every number to 15 digits.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import sympy as sp

from hivsim.errors import ComputationError, InputError
from hivsim.formats.sbml.binding import libsbml
from hivsim.formats.sbml.draft import Draft, flag, xhtml_notes
from hivsim.formats.sbml.metadata import SECONDS
from hivsim.formats.sbml.source import errors_of
from hivsim.formats.sbml.write_events import add_events
from hivsim.formats.sbml.write_math import digits, element
from hivsim.language import functions as fn
from hivsim.model.model import Flow, Model, Quantity
from hivsim.model.scenario import Problem

_SBML = "http://www.sbml.org/sbml/level3/version2/core"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Exported:
    """The SBML, and what its user should know about it."""

    text: str
    notes: tuple[str, ...]


def write_sbml(problem: Problem) -> Exported:
    """The SBML that gives the problem's trajectory when it is simulated from time 0."""
    if problem.model.age is not None:
        remedy = "Add `age_groups` to the scenario: the groups' edges, or [10] for ten equal groups."
        raise InputError("SBML holds ODEs only, and this model has age structure", None, remedy)
    writer = _Writer(problem)
    root = element("sbml", writer.whole(), xmlns=_SBML, level="3", version="2")
    _indent(root, "\n")
    body = _NOT_IN_XML.sub(" ", ElementTree.tostring(root, encoding="unicode"))
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'
    document = libsbml.readSBMLFromString(text)
    for category in (libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, libsbml.LIBSBML_CAT_MODELING_PRACTICE):
        document.setConsistencyChecks(category, False)
    document.checkConsistency()
    for error in errors_of(document):
        raise ComputationError(f"libSBML rejects the exported model: {' '.join(error.getMessage().split())}")
    return Exported(text, tuple(writer.notes))


class _Writer(Draft):
    """Adds each part of a model to the draft."""

    def whole(self) -> Element:
        model = self.model
        self.lists["Compartments"].append(
            element("compartment", id=self.compartment, spatialDimensions="3", size="1", constant="true")
        )
        self.add_outputs()
        for state in model.states.values():
            self.add_state(state)
        for parameter in model.parameters.values():
            self.add_parameter(parameter)
        for definition in model.definitions.values():
            self.add_ruled(self.ids[definition.symbol], definition.expression, definition)
        for flow in model.flows:
            self.add_reaction(flow)
        add_events(self)
        self.lists["Parameters"].sort(key=lambda parameter: "value" not in parameter.attrib)
        unit = _time_unit(model, self.fresh("time_unit"))
        return element(
            "model",
            xhtml_notes(model.description, model.source and f"Source: {model.source}", *self.notes),
            element("listOfUnitDefinitions", unit) if unit is not None else None,
            *(element(f"listOf{name}", *items) for name, items in self.lists.items() if items),
            id=self.fresh(model.name),
            name=model.description or model.name,
            substanceUnits="item",
            extentUnits="item",
            volumeUnits="dimensionless",
            timeUnits=None if unit is None else unit.get("id"),
        )

    def add_state(self, state: Quantity) -> None:
        model, key = self.model, self.ids[state.symbol]
        marks = _range(state) | {"infected": "true" if state.name in model.infected else ""}
        if split := (model.new_infections or {}).get(state.name):
            marks["newInfections"] = self.fresh(f"new_infections_{key}")
            self.add_ruled(marks["newInfections"], split.expression)
        self.declare(
            "species",
            key,
            state,
            marks,
            compartment=self.compartment,
            initialAmount=self.first_value(key, state.expression),
            hasOnlySubstanceUnits="true",
            boundaryCondition="false",
            constant="false",
        )
        if not any(state.name in (flow.source, flow.target) for flow in model.flows):
            self.add_rule("rateRule", key, model.equations[state.name].expression)

    def add_parameter(self, parameter: Quantity) -> None:
        key, name = self.ids[parameter.symbol], parameter.name
        if name in self.model.free:
            value, constant = self.first_value(key, parameter.expression), flag(name not in self.changed)
            self.declare("parameter", key, parameter, _range(parameter), value=value, constant=constant)
        else:
            self.add_ruled(key, parameter.expression, parameter)

    def add_outputs(self) -> None:
        totals: dict[sp.Expr, Quantity | None] = {}
        for output in self.outputs:
            for total in sorted(output.expression.atoms(fn.Cumulative), key=sp.default_sort_key):
                totals[total] = totals.get(total) or (output if output.expression == total else None)
        for total in sorted(
            sp.Tuple(*(part for event in self.events for part in event.expressions)).atoms(fn.Cumulative),
            key=sp.default_sort_key,
        ):
            totals.setdefault(total, None)
        for total, named in totals.items():
            self.ids[total] = self.output_ids[named.name] if named else self.fresh("running_total")
        for total, named in totals.items():
            self.declare(
                "parameter", self.ids[total], named, {"cumulative": "true"}, value="0", constant="false"
            )
            self.add_rule("rateRule", self.ids[total], total.args[0])
        for output in self.outputs:
            if totals.get(output.expression) is not output:
                self.add_ruled(self.output_ids[output.name], output.expression, output)

    def add_reaction(self, flow: Flow) -> None:
        def references(tag: str, names: list[str]) -> Element | None:
            is_modifier = tag == "listOfModifiers"
            kind = "modifierSpeciesReference" if is_modifier else "speciesReference"
            counts = {} if is_modifier else {"stoichiometry": "1", "constant": "true"}
            listed = [element(kind, species=self.ids[sp.Symbol(name)], **counts) for name in names]
            return element(tag, *listed) if listed else None

        source, target = flow.source, flow.target
        others = sorted(
            {s.name for s in flow.rate.free_symbols} & self.model.states.keys() - {source, target}
        )
        label = (
            f"{source}_to_{target}" if source and target else f"{source}_out" if source else f"{target}_in"
        )
        self.lists["Reactions"].append(
            element(
                "reaction",
                references("listOfReactants", [source] if source else []),
                references("listOfProducts", [target] if target else []),
                references("listOfModifiers", others),
                element("kineticLaw", self.writer.math(flow.rate)),
                id=self.fresh(flow.name or label),
                reversible="false",
            )
        )


def _indent(node: Element, margin: str) -> None:
    """One element a line, but each formula on one: indenting those would triple the size of the file."""
    if len(node) and node.tag != "math":
        node.text = margin + "  "
        for child in node:
            _indent(child, node.text)
            child.tail = node.text
        node[-1].tail = margin


def _range(quantity: Quantity) -> dict[str, str]:
    return {
        "min": digits(quantity.min) if quantity.min != 0 else "",
        "max": digits(quantity.max) if quantity.max != math.inf else "",
    }


def _time_unit(model: Model, key: str) -> Element | None:
    word = model.time_unit.lower().removesuffix("s") + "s"
    if word not in SECONDS:
        return None
    unit = element("unit", kind="second", exponent="1", scale="0", multiplier=str(SECONDS[word]))
    return element("unitDefinition", element("listOfUnits", unit), id=key, name=word)
