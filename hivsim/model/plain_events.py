"""Events rewritten so that they set only states and free parameters, which is all that a solver or SBML can do.

A parameter that is a formula or a table gets helper parameters, which say which formula holds at present:

    p = scaling 0 (formula 1 (scaling 1 (formula 2 (... the formula as written))))

A scaling is min(ceiling, max(floor, scale*x + shift)). Scalings compose into one, so an event such as
`p: min(1, 1.2*p)` may repeat without limit. Any other formula of p moves the earlier ones one level down.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from hivsim.errors import InputError
from hivsim.language import functions as fn
from hivsim.language.arithmetic import substitute
from hivsim.language.expressions import T
from hivsim.model.events import Event, at_the_moment, at_trigger, goes_on_varying
from hivsim.model.model import Model, Quantity

MAX_LEVELS = 10
UNBOUNDED = sp.Integer(10) ** 100
_NO_SCALING = {"scale": sp.S.One, "shift": sp.S.Zero}
_NO_BOUNDS = {"floor": -UNBOUNDED, "ceiling": UNBOUNDED}


@dataclass(frozen=True, eq=False)
class PlainEvents:
    """`events[k]` stands for the written event k. `renamed` are free parameters that have become formulas."""

    model: Model
    events: tuple[Event, ...]
    renamed: Mapping[str, str]

    def values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Values for the written model, as values for this one."""
        return {self.renamed.get(name, name): value for name, value in values.items()}


def plain_events(model: Model, events: tuple[Event, ...]) -> PlainEvents:
    """The same model and events, with the same course."""
    return model.derive(_plain_events, events)


def _plain_events(model: Model, events: tuple[Event, ...]) -> PlainEvents:
    events = tuple(_keeping(event, k) for k, event in enumerate(events, 1))
    if kept := {name: Quantity(name, sp.S.Zero) for event in events for name, _ in event.kept}:
        model = replace(model, parameters={**model.parameters, **kept})
    varying = {name for event in events for name in event.varying}
    changed = {name for event in events for name, _ in event.changes}
    targets = {}
    for name in model.parameters:
        if name in changed and (name in varying or name not in model.free):
            target = _Target(model, name, events, varying)
            if name not in model.free or target.needs_formula:
                targets[name] = target

    def changes(event: Event) -> tuple[tuple[str, sp.Expr], ...]:
        plain: dict[str, sp.Expr] = {}
        for name, value in event.changes:
            plain |= targets[name].changes(event) if name in targets else {name: at_the_moment(value)}
        return tuple(plain.items())

    parameters = dict(model.parameters)
    for target in targets.values():
        parameters |= target.parameters()
    rewritten = replace(model, parameters=parameters) if targets else model
    try:
        _ = rewritten.rates
    except InputError:
        event = next(event for event in reversed(events) if event.varying)
        cause = "the formulas that events give to parameters refer to each other, or are nested too deeply"
        raise InputError(cause, event.where, "Write now(x) for the value of x at the event.") from None
    plain = tuple(replace(e, changes=changes(e), varying=frozenset()) for e in events)
    return PlainEvents(rewritten, plain, {n: t.original for n, t in targets.items() if n in model.free})


def _keeping(event: Event, number: int) -> Event:
    """The event with a parameter in place of each at_trigger()."""
    parts = sorted(sp.Tuple(*event.values).atoms(at_trigger), key=sp.default_sort_key)
    symbols = {part: sp.Symbol(f"event {number} value {k}") for k, part in enumerate(parts, 1)}
    changes = tuple((name, substitute(value, symbols)) for name, value in event.changes)
    kept = tuple((symbol.name, part.args[0]) for part, symbol in symbols.items())
    return replace(event, changes=changes, kept=kept) if kept else event


@dataclass(frozen=True)
class _Formula:
    """A new value: `shape` holds what goes on varying, and a placeholder for each value that is `kept`."""

    shape: sp.Expr
    kept: tuple[sp.Expr, ...]

    def filled(self, shape: sp.Expr) -> sp.Expr:
        return substitute(shape, {_placeholder(k): value for k, value in enumerate(self.kept)})


def _placeholder(k: int) -> sp.Symbol:
    return sp.Symbol(f"kept {k}")


class _Target:
    """One parameter that events set."""

    def __init__(self, model: Model, name: str, events: tuple[Event, ...], varying: set[str]) -> None:
        self.model, self.name, self.symbol = model, name, sp.Symbol(name)
        self.moving = [T, *map(sp.Symbol, varying)]
        self.original = f"{name} as written"
        own = [event for event in events if name in dict(event.changes)]
        self.formulas = {event: self._formula(event) for event in own}
        shapes = {event: formula.shape for event, formula in self.formulas.items()}
        self.lines = {shape: self._line(shape) for shape in dict.fromkeys(shapes.values())}
        self.shapes = [shape for shape, line in self.lines.items() if line is None]
        scalings = [shape for shape in self.lines if shape not in self.shapes]
        is_bounded = any(shape.has(fn.Least, fn.Greatest) for shape in scalings)
        self.scaling = (_NO_SCALING if scalings else {}) | (_NO_BOUNDS if is_bounded else {})
        nested = [event for event in own if shapes[event] in self.shapes and shapes[event].has(self.symbol)]
        self.levels = len(nested) + any(not shape.has(self.symbol) for shape in self.shapes)
        width = max((len(f.kept) for f in self.formulas.values() if f.shape in self.shapes), default=0)
        self.slots = ["formula", *(f"value {k + 1}" for k in range(width))]
        self.needs_formula = any(map(self._varies, sp.Tuple(*self.shapes).free_symbols - {self.symbol}))
        for k, event in enumerate(nested if name not in model.free or self.needs_formula else (), 1):
            if event.repeats or k > MAX_LEVELS:
                cause = f"'{name}' varies with time, and this formula of it can be applied {MAX_LEVELS} times at most"
                remedy = (
                    f"An event that repeats may scale, shift or cap it. Otherwise write {name} with a plain"
                    f" parameter and set that, or write now({name}) for its value at the event."
                )
                raise InputError(cause, event.where, remedy)

    def parameters(self) -> dict[str, Quantity]:
        """The parameter itself, then its helpers."""
        written = self.model.parameters[self.name]
        helpers = {self.original: written.expression}
        inner = sp.Symbol(self.original)
        for level in range(self.levels, 0, -1):
            helpers |= self._at(level, self.scaling | dict.fromkeys(self.slots, sp.S.Zero))
            known = {_placeholder(k): self._helper(slot, level) for k, slot in enumerate(self.slots[1:])}
            known[self.symbol] = self._scaled(inner, level)
            chosen = sp.Symbol(self.original)
            for number, shape in enumerate(self.shapes, 1):
                is_chosen = fn.Equal(self._helper("formula", level), number)
                chosen = fn.If(is_chosen, substitute(shape, known), chosen)
            inner = self._helper("result", level)
            helpers[inner.name] = chosen
        helpers |= self._at(0, self.scaling)
        own = written.with_expression(self._scaled(inner, 0))
        return {self.name: own} | {n: Quantity(n, value, written.where) for n, value in helpers.items()}

    def changes(self, event: Event) -> dict[str, sp.Expr]:
        """What an event does to the helpers."""
        formula = self.formulas[event]
        if (line := self.lines[formula.shape]) is not None:
            return self._rescaled(formula, *map(formula.filled, line))
        changes = self._at(0, self.scaling)
        if formula.shape.has(self.symbol):
            for level in range(1, self.levels + 1):
                parts = [*self.scaling, *(self.slots if level > 1 else ())]
                changes |= self._at(level, {part: self._helper(part, level - 1) for part in parts})
        new = [sp.Integer(self.shapes.index(formula.shape) + 1), *formula.kept]
        return changes | self._at(1, dict(zip(self.slots, new, strict=False)))

    def _helper(self, part: str, level: int) -> sp.Symbol:
        return sp.Symbol(f"{self.name} {part} {level}")

    def _at(self, level: int, parts: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        """These values, by the names of the helpers at a level."""
        return {self._helper(part, level).name: value for part, value in parts.items()}

    def _scaled(self, x: sp.Expr, level: int) -> sp.Expr:
        if self.scaling:
            x = self._helper("scale", level) * x + self._helper("shift", level)
        if "floor" in self.scaling:
            x = fn.Least(self._helper("ceiling", level), fn.Greatest(self._helper("floor", level), x))
        return x

    def _rescaled(self, formula: _Formula, slope: sp.Expr, intercept: sp.Expr) -> dict[str, sp.Expr]:
        old = {part: self._helper(part, 0) for part in self.scaling}
        new = {"scale": slope * old["scale"], "shift": slope * old["shift"] + intercept}
        if "floor" in old:
            ends = [formula.filled(substitute(formula.shape, {self.symbol: old[p]})) for p in _NO_BOUNDS]
            new["floor"] = fn.Greatest(fn.Least(*ends), -UNBOUNDED)
            new["ceiling"] = fn.Least(fn.Greatest(*ends), UNBOUNDED)
        return self._at(0, new)

    def _varies(self, expression: sp.Expr) -> bool:
        return goes_on_varying(self.model, expression, self.moving)

    def _formula(self, event: Event) -> _Formula:
        kept: list[sp.Expr] = []

        def keep(e: sp.Expr) -> sp.Expr:
            kept.append(at_the_moment(e))
            return _placeholder(len(kept) - 1)

        @functools.cache
        def shape(e: sp.Expr) -> sp.Expr:
            if not self._varies(e):
                return e if e.is_number or isinstance(e, sp.Tuple) else keep(e)
            if not e.is_Symbol:
                return e.func(*map(shape, e.args))
            if e in (T, self.symbol):
                return e
            if e.name in dict(event.changes):
                cause = f"this event sets '{e}', which varies with time, and also uses it for '{self.name}'"
                raise InputError(cause, event.where, f"Write now({e}) for its value, or use two events.")
            needed = self.model.needed_by([e.name])
            return shape(needed[e.name].expression) if self.name in needed else e

        value = dict(event.changes)[self.name]
        is_formula = self.name in event.varying and self._varies(value)
        return _Formula(shape(value) if is_formula else keep(value), tuple(kept))

    def _line(self, shape: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """The slope and intercept of a shape that only scales, shifts and caps the parameter."""
        x = self.symbol
        if not shape.has(x) or any(map(self._varies, shape.free_symbols - {x})):
            return None

        def uncapped(e: sp.Expr) -> sp.Expr:
            inner = [arg for arg in e.args if arg.has(x)]
            if len(inner) != 1 or not (e.is_Add or e.is_Mul or isinstance(e, fn.Least | fn.Greatest)):
                return e
            line = uncapped(inner[0])
            return e.func(*(line if arg.has(x) else arg for arg in e.args)) if e.is_Add or e.is_Mul else line

        line = uncapped(shape)
        switches = [*line.atoms(fn.Switch), *(choice.args[0] for choice in line.atoms(fn.If))]
        if line.diff(x).has(x) or any(switch.has(x) for switch in switches):
            return None
        return line.diff(x), substitute(line, {x: sp.S.Zero})
