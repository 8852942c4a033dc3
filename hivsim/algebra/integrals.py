"""Expressions with definite integrals in them, in floats; also at a complex eigenvalue."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.profiles import NODES, Profiles, panel_rule
from hivsim.language.functions import AgeIntegral, Least

ERROR = 1e-11  # relative: a hundred times what the graded Gauss panels leave at a root or pole
EIGENVALUE = sp.Symbol("eigenvalue()")
Numbers = Mapping[sp.Symbol, float]


class NoValue(Exception):
    """An expression cannot be evaluated at a complex number; the message is the reason, as a sentence."""


def with_limits(expression: sp.Expr, oldest: sp.Expr) -> sp.Expr:
    """Each integral with its limits written out, and cut at the maximum age as the model's own are."""

    def limited(integrand: sp.Expr, age: sp.Symbol, *ends: sp.Expr) -> sp.Expr:
        return AgeIntegral(integrand, age, *((ends[0], Least(ends[1], oldest)) if ends else (0, oldest)))

    return expression.replace(AgeIntegral, limited)


def integrate(integral: sp.Expr, values: Numbers) -> tuple[float, float]:
    """The value of an integral with limits, and a bound on its error."""
    age, high = integral.args[1], integral.args[3]
    here = values.get(age, 0.0)
    value = float(_real(integral, age, values, float(_real(high, age, values, 1.0, here)), here))
    return value, ERROR * abs(value)


def at_eigenvalue(
    e: sp.Expr, age: sp.Symbol, values: Numbers, z: complex, end: float = 1.0, ages: Any = 0.0
) -> Any:
    """An expression in `EIGENVALUE`, at a complex one."""
    if e == EIGENVALUE:
        return z
    if not e.has(EIGENVALUE):
        return _real(e, age, values, end, ages)
    if isinstance(e, AgeIntegral):
        if sp.Tuple(*e.args[2:]).has(age, EIGENVALUE):
            raise NoValue("The unknown stands in an integral up to an age; take it outside that integral.")
        low, high = (float(_real(limit, age, values, end, 0.0)) for limit in e.args[2:])
        profiles, constants = _profiles(e.args[0].xreplace({EIGENVALUE: 1}), age)
        edges = np.union1d(profiles.panels([values[s] for s in constants], high), [low])
        nodes, weights = panel_rule(edges[edges >= low], NODES)
        return np.nansum(at_eigenvalue(e.args[0], age, values, z, high, nodes) * weights)
    args = [at_eigenvalue(arg, age, values, z, end, ages) for arg in e.args]
    if e.is_Add or e.is_Mul or e.is_Pow:
        return functools.reduce(operator.add if e.is_Add else operator.mul if e.is_Mul else np.power, args)
    if not hasattr(np, type(e).__name__):
        raise NoValue("The unknown stands in a function that has no value at a complex number.")
    return getattr(np, type(e).__name__)(*args)


def _real(e: sp.Expr, age: sp.Symbol, values: Numbers, end: float, ages: Any) -> Any:
    profiles, constants = _profiles(e, age)
    numbers = [values.get(s, np.nan) for s in constants]
    for inner in (i for i in e.atoms(AgeIntegral) if i != e and not i.args[3].has(age)):
        end = max(end, float(_real(inner.args[3], age, values, 1.0, 0.0)))
    if isinstance(e, AgeIntegral) and not e.args[3].has(age):
        end = float(_real(e.args[3], age, values, 1.0, 0.0))
    return profiles(numbers, end, ages)[0] if np.isfinite(end) and end > 0 else np.nan


@functools.lru_cache(maxsize=256)
def _profiles(e: sp.Expr, age: sp.Symbol) -> tuple[Profiles, list[sp.Symbol]]:
    constants = list(sp.ordered(e.free_symbols - {age}))
    return Profiles(age, constants, [e]), constants
