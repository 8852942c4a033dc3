"""A PDE model's expressions in the form that both solvers take.

Each becomes a sum of terms c(a) * g. A *coefficient* c depends on age and constants alone, so it is computed
once, with its jumps and poles. The rest, g, holds no explicit age; an integral in it is a symbol of its own.
"""

import itertools
import math
from typing import NamedTuple

import sympy as sp

from hivsim.errors import InputError
from hivsim.language.functions import AgeIntegral, Cumulative, If, Less, LessEqual, Mix
from hivsim.model.model import Model

MAX_TERMS = 64  # a product with more is not multiplied out

Terms = list[tuple[sp.Expr, sp.Expr]]


class Operator(NamedTuple):
    """The integral of a lowered expression over age; with a `kernel`, its position in `kernels`, a mix."""

    integrand: sp.Expr
    kernel: int | None


class Lowering:
    """Collects the coefficients, constant integrals, kernels and operators of the expressions that it lowers.

    `operators` are in the order of evaluation. `constants` are the model's free parameters.
    """

    def __init__(self, model: Model) -> None:
        assert model.age
        self.model, self.age, self.constants = model, model.age, model.free_symbols
        self._ages = {model.age.variable, model.age.other}
        self._static = {*self.constants, *self._ages}
        self.coefficients: dict[sp.Expr, sp.Symbol] = {}
        self.derived: dict[sp.Expr, sp.Symbol] = {}
        self.operators: dict[sp.Symbol, Operator] = {}
        self.kernels: list[sp.Expr] = []
        self._lifted: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, expanded: sp.Expr) -> sp.Expr:
        return self._joined(self._terms(self._lift(sp.S.One * expanded)))

    def static_part(self, lowered: sp.Expr) -> sp.Expr:
        """The terms of a lowered expression that hold no state and no t, as functions of age again."""
        back = {symbol: e for e, symbol in self.coefficients.items()}
        terms = (term.xreplace(back) for term in sp.Add.make_args(lowered))
        return sp.Add(*(term for term in terms if term.free_symbols <= self._static))

    def _is_static(self, e: sp.Expr) -> bool:
        return bool(e.free_symbols - self._static <= set(self.derived.values())) and not e.has(Cumulative)

    def _has_age(self, e: sp.Expr) -> bool:
        return bool(e.free_symbols & self._ages)

    def _lift(self, e: sp.Expr) -> sp.Expr:
        """The expression with a symbol for each integral, but for those that are functions of age alone."""
        if not e.has(AgeIntegral, Mix):
            return e
        if e not in self._lifted:
            is_integral = isinstance(e, AgeIntegral | Mix)
            self._lifted[e] = self._integral(e) if is_integral else e.func(*map(self._lift, e.args))
        return self._lifted[e]

    def _integral(self, e: sp.Expr) -> sp.Expr:
        if isinstance(e, Mix) and (self._has_age(e) or not self._is_static(e)):
            return self._mix(*map(self._lift, e.args[:2]))
        if self._is_static(e):
            return e if self._has_age(e) else self.derived.setdefault(e, sp.Dummy("constant"))
        integrand, a, *limits = map(self._lift, e.args)
        is_moving = any(map(self._has_age, limits))
        age = self.age.other if is_moving else a
        window = LessEqual(limits[0], age) * Less(age, limits[1]) if limits else 1
        return self._mix(window, integrand) if is_moving else self._operator(window * integrand)

    def _operator(self, integrand: sp.Expr, kernel: sp.Expr | None = None) -> sp.Expr:
        if kernel is not None and kernel not in self.kernels:
            self.kernels.append(kernel)
        position = None if kernel is None else self.kernels.index(kernel)
        new = Operator(self._joined(self._terms(integrand)), position)
        symbol = next((s for s, known in self.operators.items() if known == new), sp.Dummy("integral"))
        self.operators[symbol] = new
        return symbol

    def _mix(self, kernel: sp.Expr, mixed: sp.Expr) -> sp.Expr:
        """A separable kernel costs one integral; any other, a matrix."""
        a, other = self.age.variable, self.age.other
        parts = []
        for static, changing in self._terms(kernel):
            own, partner = static.as_independent(other, as_Add=False)
            if partner.has(a):
                parts.append(changing * own * self._operator(mixed, partner))
            else:
                parts.append(changing * own * self._operator(partner.xreplace({other: a}) * mixed))
        return sp.Add(*parts)

    def _terms(self, e: sp.Expr) -> Terms:
        if not self._has_age(e):
            return [(sp.S.One, e)]
        is_static = self._is_static(e)
        # A difference such as 1 - p(a) stays whole: its parts could be rounded to a negative rate.
        if e.is_Add and not (is_static and len({arg.could_extract_minus_sign() for arg in e.args}) > 1):
            return [term for arg in e.args for term in self._terms(arg)]
        if e.is_Mul:
            factors = [self._terms(arg) for arg in e.args]
            if math.prod(map(len, factors)) > MAX_TERMS:
                factors = [[self._whole(arg)] for arg in e.args]
            products = (zip(*chosen, strict=True) for chosen in itertools.product(*factors))
            return [(sp.Mul(*static), sp.Mul(*changing)) for static, changing in products]
        if isinstance(e, If) and not is_static:
            test, sides = e.args[0], [(1, self._terms(e.args[1])), (-1, self._terms(e.args[2]))]
            if not self._has_age(test):
                return [(c, If(test, *(g, 0)[::side])) for side, terms in sides for c, g in terms if g != 0]
            if self._is_static(test):
                return [(If(test, *(c, 0)[::side]), g) for side, terms in sides for c, g in terms if g != 0]
        return [self._whole(e)]

    def _whole(self, e: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """An expression as one term; where age and states cannot be parted, its coefficients stand inside it."""
        if not self._has_age(e):
            return sp.S.One, e
        if self._is_static(e):
            return e, sp.S.One
        if self.age.other in e.free_symbols:
            cause = "in the kernel of a mix(), t and the states can only multiply a function of the two ages"
            raise InputError(cause, None, "Write the kernel as a sum of such products.")
        args = (self._joined(self._terms(arg)) if self._has_age(arg) else arg for arg in e.args)
        return sp.S.One, e.func(*args)

    def _joined(self, terms: Terms) -> sp.Expr:
        return sp.Add(*(self._coefficient(static) * changing for static, changing in terms))

    def _coefficient(self, c: sp.Expr) -> sp.Expr:
        return self.coefficients.setdefault(c, sp.Dummy("coefficient")) if self._has_age(c) else c
