"""An SBML model in the making: its ids, and the lists of elements written so far."""

import dataclasses
import re
import unicodedata
from typing import Any
from xml.etree.ElementTree import Element

import sympy as sp

from hivsim.formats.sbml.formula import fresh_name
from hivsim.formats.sbml.metadata import MARKS_NAMESPACE
from hivsim.formats.sbml.write_math import MathWriter, digits, element
from hivsim.language.expressions import T
from hivsim.language.syntax import is_name
from hivsim.model.model import Quantity
from hivsim.model.plain_events import plain_events
from hivsim.model.scenario import Problem

_XHTML = "http://www.w3.org/1999/xhtml"
_LISTS = ("Compartments", "Species", "Parameters", "InitialAssignments", "Rules", "Reactions", "Events")


def sbml_id(name: str) -> str:
    """The nearest id in ASCII: `beta_1` for `β_1`, `decede` for `décédé`."""

    def spelt(char: str) -> str:
        words = unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] == ["GREEK"]:
            return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
        return "" if unicodedata.combining(char) else char

    plain = re.sub(r"\W", "_", "".join(map(spelt, unicodedata.normalize("NFKD", name))), flags=re.ASCII)
    return plain if re.match(r"[A-Za-z_]", plain) else f"_{plain}"


def xhtml_notes(*paragraphs: str) -> Element | None:
    written = [element("p", text=paragraph) for paragraph in paragraphs if paragraph]
    return element("notes", element("body", *written, xmlns=_XHTML)) if written else None


class Draft:
    """SBML lets no event set what a rule defines, so `model` and `events` are the problem's plain ones."""

    def __init__(self, problem: Problem) -> None:
        plain = plain_events(problem.model, problem.events)
        kept = {name for event in plain.events for name, _ in event.kept}
        parameters = {name: p for name, p in plain.model.parameters.items() if name not in kept}
        self.problem, self.events = problem, plain.events
        self.model = dataclasses.replace(plain.model, parameters=parameters)
        model, self.notes = self.model, list[str]()
        self.lists: dict[str, list[Element]] = {name: [] for name in _LISTS}
        own = [*model.states, *model.named]
        # An output that only shows a parameter or a definition needs no element of its own.
        self.outputs = [q for q in model.outputs.values() if not (q.name in own and q.expression == q.symbol)]
        self.taken = {name for name in own if sbml_id(name) == name}
        self.ids = {sp.Symbol(n): n if sbml_id(n) == n else self.fresh(n) for n in own}
        self.output_ids = {output.name: self.fresh(output.name) for output in self.outputs}
        self.changed = {name for event in self.events for name, _ in event.changes}
        self.compartment = self.fresh("population")
        self.writer = MathWriter(self.ids, self.start_id())

    def fresh(self, name: str) -> str:
        return fresh_name(sbml_id(name), self.taken)

    def add(self, part: str, tag: str, *children: Element | None, **attributes: Any) -> None:
        self.lists[part].append(element(tag, *children, **attributes))

    def start_id(self) -> str | None:
        """The parameter that shifts SBML's time, which begins at 0, to the scenario's."""
        model, start = self.model, self.problem.start
        expressions = [*model.roots(), *(q.expression for q in model.named.values())]
        expressions += [flow.rate for flow in model.flows]
        if start == 0 or not (self.problem.events or any(e.has(T) for e in expressions)):
            return None
        key = self.fresh("t_start")
        self.add("Parameters", "parameter", id=key, value=digits(start), constant=True)
        self.notes.append(f"SBML's time begins at 0, which stands for t = {start:g} (the parameter {key}).")
        return key

    def declare(self, tag: str, key: str, about: Quantity | None, marks: dict[str, Any], **more: Any) -> None:
        """A species or parameter, with what SBML has no attribute for in its notes and annotation."""
        if about:
            name = about.name if is_name(about.name) and sbml_id(about.name) != about.name else ""
            marks = {**marks, "name": name, "unit": about.unit, "description": about.description}
            marks["output"] = about.name in self.model.outputs
        marks = {name: value for name, value in marks.items() if value}
        marked = element("annotation", element("marks", xmlns=MARKS_NAMESPACE, **marks)) if marks else None
        notes = xhtml_notes(about.description, about.unit and f"Unit: {about.unit}") if about else None
        part = "Species" if tag == "species" else "Parameters"
        self.add(part, tag, notes, marked, id=key, name=marks.get("name"), **more)

    def first_value(self, key: str, expression: sp.Expr) -> str | None:
        """A number for the element itself; a formula becomes an initial assignment."""
        if expression.is_Number:
            return digits(expression)
        self.add("InitialAssignments", "initialAssignment", self.writer.math(expression), symbol=key)
        return None

    def add_rule(self, tag: str, key: str, expression: sp.Expr) -> None:
        self.add("Rules", tag, self.writer.math(expression), variable=key)

    def add_ruled(self, key: str, expression: sp.Expr, about: Quantity | None = None) -> None:
        self.declare("parameter", key, about, {}, constant=False)
        self.add_rule("assignmentRule", key, expression)

    def add_helper(self, name: str, start: sp.Expr, is_constant: bool) -> sp.Symbol:
        symbol, key = sp.Dummy(), self.fresh(name)
        self.ids[symbol] = key
        self.declare("parameter", key, None, {}, value=self.first_value(key, start), constant=is_constant)
        return symbol
