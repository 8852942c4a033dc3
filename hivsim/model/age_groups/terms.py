"""The expressions of a PDE model, written for its age groups."""

import functools
import itertools
import math
from dataclasses import replace

import sympy as sp

from hivsim.language.functions import AgeIntegral, If, Less, LessEqual, Mix
from hivsim.language.printing import to_text
from hivsim.model.age import degree, varies_with_age
from hivsim.model.age_groups.quadrature import Quadrature
from hivsim.model.model import Model, Quantity

KERNEL_NODES = 16  # along each age of a kernel that is no product, over all groups


class GroupTerms:
    """A parameter or definition that varies with age gets a name in each group where it is needed.

    That name is the group's total if it counts people, and otherwise its mean.
    """

    def __init__(self, model: Model, edges: tuple[sp.Expr, ...]) -> None:
        assert model.age
        self.model, self.edges, self.a, self.other = model, edges, model.age.variable, model.age.other
        self.widths = [high - low for low, high in itertools.pairwise(edges)]
        self.groups = range(len(self.widths))
        self.parameters: dict[str, Quantity] = {}
        self.definitions: dict[str, Quantity] = {}
        self._named = {**model.states, **model.named}
        self._by_age = {q.symbol: q for q in self._named.values() if varies_with_age(model, q.symbol)}
        self._integrate = Quadrature(model, edges, frozenset((self.a, self.other)))
        self._symbols: dict[str, sp.Expr] = {}
        self.whole = functools.cache(self._whole)

    def names(self, name: str) -> list[str]:
        """`S_1`, `S_2`, ..., with more underscores if the model has such a name already; a plain state's own."""
        if sp.Symbol(name) not in self._by_age:
            return [name]
        taken, stem = {*self._named, *self.model.outputs}, f"{name}_"
        while any(f"{stem}{j + 1}" in taken for j in self.groups) or stem[:-1] in taken - {name}:
            stem += "_"
        return [f"{stem}{j + 1}" for j in self.groups]

    def symbol(self, name: str, j: int) -> sp.Expr:
        """What stands for a name in a group; a definition that comes to a number or a name needs none of its own."""
        own, quantity = self.names(name)[j], self._named[name]
        if name in self.model.states:
            return sp.Symbol(own)
        if own not in self._symbols:
            value = self.amount(quantity.expression, j, is_total=degree(self.model, quantity.symbol) == 1)
            self._symbols[own] = value if value.is_Atom and name in self.model.definitions else sp.Symbol(own)
            if self._symbols[own] == sp.Symbol(own):
                made = self.parameters if name in self.model.parameters else self.definitions
                made[own] = self.in_group(quantity, j, value)
        return self._symbols[own]

    def in_group(self, quantity: Quantity, j: int, expression: sp.Expr) -> Quantity:
        ages = f"ages {to_text(self.edges[j])} to {to_text(self.edges[j + 1])}"
        about = f"{quantity.description}, {ages}" if quantity.description else ages
        return replace(quantity, name=self.names(quantity.name)[j], expression=expression, description=about)

    def amount(self, expression: sp.Expr, j: int, is_total: bool = True) -> sp.Expr:
        """The integral of an expression over one group, or else its mean."""
        width, terms = self.widths[j], []
        mean = replace(self._integrate, per=width)
        for term in sp.Add.make_args(self._inlined(expression, only_kernels=True)):
            # A term that scales with the densities takes the group's totals, and the width stays outside.
            power = degree(self.model, term)
            local = mean(self._local(term, j, width if power is None else 1), self.a, *self.edges[j : j + 2])
            terms.append(local * width ** (int(is_total) - (power or 0)))
        return sp.Add(*terms)

    def initial(self, expression: sp.Expr, j: int) -> sp.Expr:
        """The people whom an initial density puts in a group, with no averaging of its factors."""
        return self._integrate(self._written_out(expression), self.a, *self.edges[j : j + 2])

    def _whole(self, e: sp.Expr) -> sp.Expr:
        """An expression with its integrals as sums over the groups."""
        if isinstance(e, Mix):
            return self._mix(self._inlined(e.args[0]), e.args[1], None)
        if isinstance(e, AgeIntegral):
            return self._integral(e)
        return e.func(*map(self.whole, e.args)) if e.has(AgeIntegral, Mix) else e

    def _integral(self, e: sp.Expr) -> sp.Expr:
        integrand, limits = e.args[0], [self._written_out(limit) for limit in e.args[2:]]
        if any(limit.has(self.a, self.other) for limit in limits):
            inner = sp.Dummy("age")
            between = self._integrate(self._written_out(integrand).xreplace({self.a: inner}), inner, *limits)
            return between if limits[0] == 0 else If(Less(*limits), between, 0)
        window = LessEqual(limits[0], self.a) * Less(self.a, limits[1]) if limits else 1
        if not self.model.expand(integrand).free_symbols & set(self.model.state_symbols):
            return self._integrate(window * self._written_out(integrand), self.a, sp.S.Zero, self.edges[-1])
        terms = sp.Add.make_args(integrand)
        return sp.Add(*(self.amount(window * term, j) for j in self.groups for term in terms))

    def _written_out(self, e: sp.Expr) -> sp.Expr:
        return self.whole(self._inlined(e))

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
        coarse = replace(self._integrate, nodes=math.ceil(KERNEL_NODES / len(self.groups)))
        terms = []
        for term in sp.Add.make_args(local):
            own, partner = term.as_independent(self.other, as_Add=False)
            if j is None or not partner.has(self.a):
                integrand = partner.xreplace({self.other: self.a}) * mixed
                terms.append(own * self.whole(AgeIntegral(integrand, self.a)))
                continue
            row = coarse(partner, self.a, *self.edges[j : j + 2]) / self.widths[j]
            means = (coarse(row, self.other, *self.edges[k : k + 2]) / self.widths[k] for k in self.groups)
            terms.append(own * sp.Add(*(m * self.amount(mixed, k) for k, m in enumerate(means) if m != 0)))
        return sp.Add(*terms)
