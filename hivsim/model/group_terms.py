"""The expressions of a PDE model, written for its age groups."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math

import numpy as np
import sympy as sp

from hivsim.language.arithmetic import substitute
from hivsim.language.functions import AgeIntegral, If, Less, LessEqual, Mix
from hivsim.language.printing import to_text
from hivsim.model.age import degree, varies_with_age
from hivsim.model.model import Model, Quantity
from hivsim.model.quadrature import Quadrature

KERNEL_NODES = 16  # along each age of a kernel that is no product, over all groups


def present_value(model: Model, expression: sp.Expr) -> float:
    """An expression of parameters at the model's own values."""
    return float(sample(model, expression, sp.Dummy(), np.zeros(1))[0])


def sample(model: Model, expression: sp.Expr, x: sp.Symbol, points: np.ndarray) -> np.ndarray:
    """Whatever is not a parameter counts as 1."""
    known = {sp.Symbol(name): model.parameters[name].expression for name in model.free}
    try:
        f = substitute(model.expand(expression), known)
        f = substitute(f, dict.fromkeys([*(f.free_symbols - {x}), *f.atoms(AgeIntegral, Mix)], sp.S.One))
        if not f.has(x):
            return np.full(len(points), float(f))
        f = f.xreplace(
            {number: sp.Float(number) for number in f.atoms(sp.Rational) if not number.is_Integer}
            | {sp.pi: sp.Float(math.pi)}
        )
        return np.array([float(f.xreplace({x: sp.Float(point)})) for point in points])
    except (ArithmeticError, TypeError):
        return np.full(len(points), math.nan)


class GroupTerms:
    """A parameter or definition that varies with age gets a name in each group where it is needed.

    That name is the group's total if it counts people, and otherwise its mean.
    """

    def __init__(self, model: Model, edges: tuple[sp.Expr, ...]) -> None:
        assert model.age
        self.model, self.edges, self.a, self.other = model, edges, model.age.variable, model.age.other
        self.widths = [high - low for low, high in itertools.pairwise(edges)]
        self.count, self.groups = len(self.widths), range(len(self.widths))
        self.parameters: dict[str, Quantity] = {}
        self.definitions: dict[str, Quantity] = {}
        self._named = {**model.states, **model.parameters, **model.definitions}
        self._by_age = {q.symbol: q for q in self._named.values() if varies_with_age(model, q.symbol)}
        self._integrate = Quadrature(functools.partial(sample, model), edges, frozenset((self.a, self.other)))
        self._symbols: dict[str, sp.Expr] = {}
        self._wholes: dict[sp.Expr, sp.Expr] = {}

    def names(self, name: str) -> list[str]:
        """`S_1`, `S_2`, ..., with more underscores if the model has such a name already; a plain state's own."""
        if sp.Symbol(name) not in self._by_age:
            return [name]
        taken, stem = {*self._named, *self.model.outputs}, f"{name}_"
        while any(f"{stem}{j + 1}" in taken for j in self.groups) or (
            stem != f"{name}_" and stem[:-1] in taken
        ):
            stem += "_"
        return [f"{stem}{j + 1}" for j in self.groups]

    def symbol(self, name: str, j: int) -> sp.Expr:
        """What stands for a name in a group; a definition that comes to a number or a name needs none of its own."""
        own, quantity = self.names(name)[j], self._named[name]
        if name in self.model.states:
            return sp.Symbol(own)
        if own not in self._symbols:
            value = self.amount(quantity.expression, j, is_total=self._counts(quantity.symbol))
            self._symbols[own] = value if value.is_Atom and name in self.model.definitions else sp.Symbol(own)
            if self._symbols[own] == sp.Symbol(own):
                made = self.parameters if name in self.model.parameters else self.definitions
                made[own] = self.in_group(quantity, j, value)
        return self._symbols[own]

    def in_group(self, quantity: Quantity, j: int, expression: sp.Expr) -> Quantity:
        ages = f"ages {to_text(self.edges[j])} to {to_text(self.edges[j + 1])}"
        about = f"{quantity.description}, {ages}" if quantity.description else ages
        return dataclasses.replace(
            quantity, name=self.names(quantity.name)[j], expression=expression, description=about
        )

    def amount(self, expression: sp.Expr, j: int, is_total: bool = True) -> sp.Expr:
        """The integral of an expression over one group, or else its mean."""
        width, terms = self.widths[j], []
        mean = dataclasses.replace(self._integrate, per=width)
        for term in sp.Add.make_args(self._inlined(expression, only_kernels=True)):
            # A term that scales with the densities takes the group's totals, and the width stays outside.
            power = degree(self.model, term)
            local = self._local(term, j, width if power is None else 1)
            terms.append(
                mean(local, self.a, *self.edges[j : j + 2]) * width ** (int(is_total) - (power or 0))
            )
        return sp.Add(*terms)

    def initial(self, expression: sp.Expr, j: int) -> sp.Expr:
        """The people whom an initial density puts in a group, with no averaging of its factors."""
        return self._integrate(self.whole(self._inlined(expression)), self.a, *self.edges[j : j + 2])

    def whole(self, e: sp.Expr) -> sp.Expr:
        """An expression with its integrals as sums over the groups."""
        if not e.has(AgeIntegral, Mix):
            return e
        if e not in self._wholes:
            if isinstance(e, Mix):
                kernel = self._inlined(e.args[0])
                self._wholes[e] = self._mix(kernel, e.args[1], None)
            elif isinstance(e, AgeIntegral):
                self._wholes[e] = self._integral(e)
            else:
                self._wholes[e] = e.func(*map(self.whole, e.args))
        return self._wholes[e]

    def _integral(self, e: sp.Expr) -> sp.Expr:
        integrand, limits = e.args[0], [self.whole(self._inlined(limit)) for limit in e.args[2:]]
        if any(limit.has(self.a, self.other) for limit in limits):
            inner = sp.Dummy("age")
            between = self._integrate(
                self.whole(self._inlined(integrand)).xreplace({self.a: inner}), inner, *limits
            )
            return between if limits[0] == 0 else If(Less(*limits), between, 0)
        window = LessEqual(limits[0], self.a) * Less(self.a, limits[1]) if limits else 1
        if not self.model.expand(integrand).free_symbols & set(self.model.state_symbols):
            return self._integrate(
                window * self.whole(self._inlined(integrand)), self.a, self.edges[0], self.edges[-1]
            )
        return sp.Add(
            *(self.amount(window * term, j) for j in self.groups for term in sp.Add.make_args(integrand))
        )

    def _counts(self, symbol: sp.Symbol) -> bool:
        return degree(self.model, symbol) == 1

    def _inlined(self, e: sp.Expr, only_kernels: bool = False) -> sp.Expr:
        """With the names that vary with age written out, a density as its initial value; integrals stay."""
        if isinstance(e, AgeIntegral | Mix | sp.Tuple):
            return e
        if e in self._by_age and (not only_kernels or self.other in self.model.expand(e).free_symbols):
            return self._inlined(self._by_age[e].expression, only_kernels)
        return e.func(*(self._inlined(arg, only_kernels) for arg in e.args)) if e.args else e

    def _local(self, e: sp.Expr, j: int, width: sp.Expr) -> sp.Expr:
        """An expression within a group, where only the explicit age is left to vary."""
        if isinstance(e, Mix):
            return self._mix(self._inlined(e.args[0], only_kernels=True), e.args[1], j)
        if isinstance(e, AgeIntegral):
            return self.whole(e)
        if e in self._by_age:
            power = degree(self.model, e)
            own = self.symbol(e.name, j)
            return own / width if power == 1 else own * (self.widths[j] / width) ** (power or 0)
        return e.func(*(self._local(arg, j, width) for arg in e.args)) if e.args else e

    def _mix(self, kernel: sp.Expr, mixed: sp.Expr, j: int | None) -> sp.Expr:
        """The force on group `j`; None if the kernel does not vary with the first age."""
        local = self.whole(kernel) if j is None else self._local(kernel, j, self.widths[j])
        coarse = dataclasses.replace(self._integrate, nodes=math.ceil(KERNEL_NODES / self.count))
        terms = []
        for term in sp.Add.make_args(local):
            own, partner = term.as_independent(self.other, as_Add=False)
            if j is None or not partner.has(self.a):
                terms.append(
                    own * self.whole(AgeIntegral(partner.xreplace({self.other: self.a}) * mixed, self.a))
                )
                continue
            row = coarse(partner, self.a, *self.edges[j : j + 2]) / self.widths[j]
            means = (coarse(row, self.other, *self.edges[k : k + 2]) / self.widths[k] for k in self.groups)
            terms.append(
                own * sp.Add(*(mean * self.amount(mixed, k) for k, mean in enumerate(means) if mean != 0))
            )
        return sp.Add(*terms)
