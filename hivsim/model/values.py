"""A model's numbers: parameter vectors and initial states, with their ranges checked."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from hivsim.algebra.numbers import fold, to_fraction
from hivsim.compiler.evaluate import Function
from hivsim.compiler.profiles import Profiles
from hivsim.errors import InputError
from hivsim.language.arithmetic import exact, substitute
from hivsim.language.expressions import T
from hivsim.language.functions import AgeIntegral, Cumulative, Mix
from hivsim.language.text import where_of
from hivsim.model.age import varies_with_age
from hivsim.model.model import Model, Values, not_one_value

Bulk = Callable[[Sequence[Any]], np.ndarray]


def parameter_vector(model: Model, values: Values | None = None) -> list[float]:
    """The free parameters in order. Use `model.freeing(values)` first if `values` may name a dependent one."""
    given = values or {}
    if any(name in model.parameters and name not in model.free for name in given):
        raise ValueError("a dependent parameter was given a value; use model.freeing(values)")
    return [float(value) for value in _parameters(model, given)]


def initial_state(model: Model, values: Mapping[str, Any] | None = None, start: float = 0.0) -> np.ndarray:
    """The initial state, a density as its total; with arrays among `values`, the states are on the first axis."""
    given = values or {}
    fixed = tuple(name for name in model.states if name in given)
    parameters = _parameters(model, given)
    return model.derive(_initial_function, fixed)([start, *parameters, *(given[name] for name in fixed)])


def constant_values(
    model: Model, expressions: Iterable[sp.Expr], values: Mapping[str, Any] | None = None, start: float = 0.0
) -> np.ndarray:
    """Expressions, as written, of parameters and definitions that hold no state; integrals over age too.

    They are on the first axis if there are arrays among `values`. `t` is `start`; what is undefined is NaN.
    """
    given = values or {}
    model = model.freeing(given)
    return model.derive(_constant_function, tuple(expressions))([start, *_parameters(model, given)])


def current_value(model: Model, name: str, start: float = 0.0) -> float:
    """A parameter's value at the start, or a state's initial value."""
    quantity = model.adjustable(name)
    expression = model.initial[list(model.states).index(name)] if name in model.states else quantity.symbol
    if varies_with_age(model, expression):
        raise not_one_value(name, where_of(name) or quantity.where)
    return float(constant_values(model, [expression], None, start)[0])


def sample(model: Model, expression: sp.Expr, x: sp.Symbol, points: np.ndarray) -> np.ndarray:
    """An expression at these values of `x` and the model's own parameters; states and integrals count as 1."""
    f, known = model.expand(expression), dict(zip(model.free_symbols, parameter_vector(model), strict=True))
    others = [*f.free_symbols - {x}, *f.atoms(AgeIntegral, Mix, Cumulative)]
    return Function.of([x, *others], [f]).bulk([points, *(known.get(other, 1.0) for other in others)])[0]


def _parameters(model: Model, given: Mapping[str, Any]) -> list[Any]:
    """The free parameters, numbers or arrays. Values that put the edges of age groups out of order are refused."""
    parameters = [given.get(name, default) for name, default in model.derive(_defaults).items()]
    if model.grouping and not all(edge.is_Number for edge in model.grouping.edges):
        edges = model.derive(_constant_function, model.grouping.edges)([0.0, *parameters])
        for wrong in edges.reshape(len(edges), -1).T[(np.diff(edges, axis=0) <= 0).any(axis=0).ravel()][:1]:
            shown = ", ".join(f"{edge:g}" for edge in wrong)
            cause = f"the edges of the age groups must rise, but these values make them {shown}"
            raise InputError(cause, None, "Narrow the range of the parameters that set them.")
    return parameters


def _defaults(model: Model) -> dict[str, float]:
    numbers = Function.of([], [model.parameters[name].expression for name in model.free])([])
    return dict(zip(model.free, numbers, strict=True))


def _initial_function(model: Model, fixed: tuple[str, ...]) -> Bulk:
    inputs = [sp.Dummy() for _ in fixed]
    initial = model.initial_given(dict(zip(fixed, inputs, strict=True)))
    totals = [
        AgeIntegral(value, model.age.variable) if model.age and name in model.densities else value
        for name, value in zip(model.states, initial, strict=True)
    ]
    return _bulk(model, [T, *model.free_symbols, *inputs], totals)


def _constant_function(model: Model, expressions: tuple[sp.Expr, ...]) -> Bulk:
    return _bulk(model, [T, *model.free_symbols], [model.expand(sp.S.One * e) for e in expressions])


def _bulk(model: Model, symbols: list[sp.Symbol], expanded: list[sp.Expr]) -> Bulk:
    if model.age is None or not any(expression.has(AgeIntegral, Mix) for expression in expanded):
        return Function.of(symbols, expanded).bulk
    profiles = Profiles(model.age.variable, symbols, expanded)
    last_age = Function.of(symbols, [model.expand(model.age.max.expression)])

    def one_by_one(inputs: Sequence[Any]) -> np.ndarray:
        points = np.broadcast(*inputs)
        result = np.full((len(expanded), points.size), np.nan)
        for k, point in enumerate(points):
            constants = [float(value) for value in point]
            if 0 < (end := last_age(constants)[0]) < np.inf:
                result[:, k] = profiles(constants, end)
        return result.reshape(len(expanded), *points.shape)

    return one_by_one


class Constants:
    """Exact values of expressions of the parameters. An irrational part is rounded once, so it still cancels."""

    def __init__(self, model: Model, values: Values) -> None:
        self.given = {}
        for name, number in zip(model.free, parameter_vector(model, values), strict=True):
            written = model.parameters[name].expression
            is_exact = name not in values and written.is_Rational
            self.given[sp.Symbol(name)] = written if is_exact else exact(number)
        self._known = {symbol: to_fraction(value) for symbol, value in self.given.items()}

    def covers(self, node: sp.Expr) -> bool:
        return node.free_symbols <= self.given.keys()

    def __call__(self, node: sp.Expr) -> fmpq:
        """Raises `ArithmeticError` where the value is undefined."""
        return fold(node, self._known, self._rounded)

    def _rounded(self, node: sp.Expr) -> fmpq:
        number = substitute(node, self.given)
        if number.is_Rational:
            return to_fraction(number)
        value = Function.of([], [number])([])[0]
        if not math.isfinite(value):
            raise ArithmeticError(node)
        return to_fraction(value)
