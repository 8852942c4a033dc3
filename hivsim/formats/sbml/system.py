"""An SBML model as plain variables and flows, and what follows from how they depend on each other."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp

from hivsim.errors import InputError, Location
from hivsim.formats.sbml.formula import ZERO, Formula
from hivsim.formats.sbml.names import Names
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import Scope, T, read_expression
from hivsim.language.text import Text


@dataclass
class Variable:
    """Anything with a value. It follows its `rule` at all times, or else begins at `start`."""

    name: str
    where: Location
    start: Formula | None = None
    rule: Formula | None = None
    rate: Formula | None = None
    description: str = ""
    is_species: bool = False
    has_flows: bool = False
    is_set: bool = False  # by an event
    is_helper: bool = False  # not in the file, so never a column of its own
    marks: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_state(self) -> bool:
        return self.rate is not None or self.has_flows

    @property
    def at_first(self) -> Formula | None:
        return self.rule or self.start


@dataclass(frozen=True)
class Transfer:
    """A flow: all or part of a reaction."""

    name: str
    source: str | None
    target: str | None
    rate: Formula
    where: Location


@dataclass
class System:
    """`amounts` gives, for a concentration in a changing compartment, the variable that holds its amount."""

    names: Names
    variables: dict[str, Variable] = field(default_factory=dict)
    flows: list[Transfer] = field(default_factory=list)
    by_id: dict[str, Variable] = field(default_factory=dict)
    volumes: dict[str, Formula] = field(default_factory=dict)  # of each species that is a concentration
    amounts: dict[str, Variable] = field(default_factory=dict)

    def helper(self, name: str, where: Location, description: str) -> Variable:
        """A new variable, under `name` or the nearest name that is free."""
        variable = Variable(self.names.fresh(name), where, description=description, is_helper=True)
        self.variables[variable.name] = variable
        return variable

    def reach(self, names: Iterable[str], at_start: bool = False) -> set[str]:
        """These names and all that their rules use, `t` included; with `at_start`, their initial values too."""
        found: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name not in found and (name == "t" or name in self.variables):
                found.add(name)
                variable = self.variables.get(name)
                formula = variable and (variable.at_first if at_start else variable.rule)
                pending += formula.names if formula else ()
        return found

    def uses_states(self, names: Iterable[str]) -> bool:
        return any(self.variables[name].is_state for name in self.reach(names) - {"t"})

    def moves(self, names: Iterable[str]) -> bool:
        """Whether any of these changes between events."""
        return any(name == "t" or self.variables[name].is_state for name in self.reach(names))

    def varies(self, names: Iterable[str]) -> bool:
        """Whether any of these ever changes."""
        reached = self.reach(names)
        return self.moves(reached) or any(self.variables[name].is_set for name in reached)

    def in_order(self, names: Iterable[str]) -> list[Variable]:
        """These variables and those that their first values need, each after the ones that it uses."""
        reached = self.reach(names, at_start=True) - {"t"}
        formulas = {name: self.variables[name].at_first or ZERO for name in sorted(reached)}
        needs = {name: [used for used in formulas[name].names if used in reached] for name in formulas}
        try:
            return [self.variables[name] for name in graphlib.TopologicalSorter(needs).static_order()]
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"these rules and initial assignments form a cycle: {' -> '.join(cycle)}"
            raise InputError(cause, self.variables[cycle[0]].where, "Correct the model.") from None

    def symbolic(self, formula: Formula, where: Location) -> sp.Expr:
        names = {name: sp.Symbol(name) for name in formula.names if name == "t" or name in self.variables}
        return read_expression(Text(formula.text, where), Scope(names))

    def first_value(self, expression: sp.Expr) -> float:
        """The value at time 0 with the file's own numbers; NaN where it has none."""
        known = {T: sp.S.Zero}

        def value(part: sp.Expr) -> float:
            try:
                return float(substitute(part, known))
            except (ArithmeticError, TypeError):
                return math.nan

        for variable in self.in_order(symbol.name for symbol in expression.free_symbols):
            number = (
                value(self.symbolic(variable.at_first, variable.where)) if variable.at_first else math.nan
            )
            if math.isfinite(number):
                known[sp.Symbol(variable.name)] = exact(number)
        return value(expression)
