"""The places where rates change from one smooth piece to another, as the states change."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from hivsim.language import functions as fn
from hivsim.language.arithmetic import apply
from hivsim.language.printing import to_text
from hivsim.model.model import Model, Quantity

MAX_NAMED = 3
NAME_CHARACTERS = 100

_CHOOSING = (fn.Least, fn.Greatest, fn.Magnitude)
_DECIDING = (fn.Less, fn.LessEqual, fn.Equal, fn.Floor)


@dataclass(frozen=True)
class Switch:
    """A `node` of the expanded rates, whose `decision` picks its piece and changes where its `gap` is zero."""

    node: sp.Expr
    name: str

    @property
    def decision(self) -> sp.Expr:
        if isinstance(self.node, _DECIDING):
            return self.node
        a, b = _branches(self.node.args)
        return fn.LessEqual(a, b) if isinstance(self.node, fn.Least) else fn.LessEqual(b, a)

    @property
    def gap(self) -> sp.Expr:
        a, b = self.node.args[0], self.node.args[-1]
        if isinstance(self.node, fn.Floor):
            return a - fn.Floor(a + sp.S.Half)
        return a if isinstance(self.node, fn.Magnitude) else a - b


@dataclass(frozen=True)
class Kink:
    """The `terms`, as written, that have no derivative at a point; at a `jump` they are not even continuous."""

    terms: tuple[str, ...]
    jump: bool = False

    def __str__(self) -> str:
        return f"{'jump' if self.jump else 'kink'} in {listed(self.terms)}"


def listed(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - MAX_NAMED} more" if names[MAX_NAMED:] else ""
    return " and ".join(names[:MAX_NAMED]) + more


def without_group(terms: Sequence[str], state: str, result: str) -> str:
    """The warning for terms that keep from dividing by an empty group; none without such terms."""
    if not terms:
        return ""
    return f"the group in {listed(terms)} is empty at {state}, so {result} holds only while it stays empty"


def switches_of(model: Model) -> tuple[Switch, ...]:
    """Those that depend on the states, in the rates, boundaries and new infections."""
    return model.derive(_switches_of)


def decided(expressions: Iterable[sp.Expr], decisions: Mapping[sp.Expr, sp.Expr]) -> tuple[sp.Expr, ...]:
    """Expanded expressions with a number or symbol in the place of the decision of each of these nodes.

    Raises `ArithmeticError` if that leaves one undefined.
    """

    @functools.cache
    def visit(node: sp.Expr) -> sp.Expr:
        if node in decisions and not isinstance(node, _CHOOSING):
            return decisions[node]
        if isinstance(node, fn.If) and (test := visit(node.args[0])).is_Number:
            return visit(node.args[1 if test else 2])
        args = tuple(map(visit, node.args))
        if node in decisions:
            return fn.If(decisions[node], *_branches(args))
        return node if args == node.args else apply(node.func, args)

    return tuple(map(visit, expressions))


def read_by_rates(model: Model) -> list[Quantity]:
    """The definitions that the rates read, each after those that it needs; then the rates, as written."""
    groups = [model.equations, model.new_infections or {}, model.boundaries]
    rates = [quantity for group in groups for quantity in group.values()]
    needed = model.needed_by(name for rate in rates for name in rate.names).keys() & model.definitions.keys()
    return [*(model.definitions[s.name] for s in model.expansions if s.name in needed), *rates]


def _branches(args: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """What min, max or abs of these arguments chooses between."""
    return args[0], args[1] if args[1:] else -args[0]


def _switches_of(model: Model) -> tuple[Switch, ...]:
    states, seen = set(model.state_symbols), set[sp.Expr]()

    def walk(e: sp.Expr, term: sp.Expr | None) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Each node with the term by which a user knows it: for a condition, the `if` that it belongs to."""
        if e in seen:
            return
        seen.add(e)
        for k, arg in enumerate(e.args):
            is_logic = isinstance(e, fn.Not | fn.All | fn.Some)
            yield from walk(arg, (term or e) if is_logic else e if isinstance(e, fn.If) and not k else None)
        if isinstance(e, (*_CHOOSING, *_DECIDING)):
            yield e, term or e

    found: dict[sp.Expr, Switch] = {}
    for quantity in read_by_rates(model):
        for written, term in walk(quantity.expression, None):
            node = model.expand(written)
            if type(node) is type(written) and node.free_symbols & states and node not in found:
                text = to_text(term, [*model.definitions, *model.states])
                found[node] = Switch(node, text[:NAME_CHARACTERS] + "..." * (len(text) > NAME_CHARACTERS))
    return tuple(found.values())
