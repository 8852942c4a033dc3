"""Expressions with definite integrals in them, in floats; also at a complex eigenvalue."""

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


def with_limits(expression: sp.Expr, end: sp.Expr) -> sp.Expr:
    """Each integral with its limits written out, and cut at `end`."""

    def limited(integrand: sp.Expr, x: sp.Symbol, *ends: sp.Expr) -> sp.Expr:
        return AgeIntegral(integrand, x, *((ends[0], Least(ends[1], end)) if ends else (0, end)))

    return expression.replace(AgeIntegral, limited)


def integrate(integral: sp.Expr, values: Numbers) -> tuple[float, float]:
    """The value of an integral with limits, and a bound on its error."""
    x, high = integral.args[1], integral.args[3]
    here = values.get(x, 0.0)
    value = float(_real(integral, x, values, float(_real(high, x, values, 1.0, here)), here))
    return value, ERROR * abs(value)


def at_eigenvalue(
    e: sp.Expr, x: sp.Symbol, values: Numbers, z: complex, end: float = 1.0, nodes: Any = 0.0
) -> Any:
    """An expression in `EIGENVALUE`, at a complex one."""
    if e == EIGENVALUE:
        return z
    if not e.has(EIGENVALUE):
        return _real(e, x, values, end, nodes)
    if isinstance(e, AgeIntegral):
        if sp.Tuple(*e.args[2:]).has(x, EIGENVALUE):
            raise NoValue("The unknown stands in an integral up to an age; take it outside that integral.")
        low, high = (float(_real(limit, x, values, end, 0.0)) for limit in e.args[2:])
        profiles, constants = _profiles(e.args[0].xreplace({EIGENVALUE: 1}), x)
        edges = np.union1d(profiles.panels([values[s] for s in constants], high), [low])
        nodes, weights = panel_rule(edges[edges >= low], NODES)
        return np.nansum(at_eigenvalue(e.args[0], x, values, z, high, nodes) * weights)
    args = [at_eigenvalue(arg, x, values, z, end, nodes) for arg in e.args]
    if e.is_Add or e.is_Mul or e.is_Pow:
        return functools.reduce(operator.add if e.is_Add else operator.mul if e.is_Mul else np.power, args)
    if not hasattr(np, type(e).__name__):
        raise NoValue("The unknown stands in a function that has no value at a complex number.")
    return getattr(np, type(e).__name__)(*args)


def _real(e: sp.Expr, x: sp.Symbol, values: Numbers, end: float, nodes: Any) -> Any:
    profiles, constants = _profiles(e, x)
    numbers = [values.get(s, np.nan) for s in constants]
    for inner in (i for i in e.atoms(AgeIntegral) if i != e and not i.args[3].has(x)):
        end = max(end, float(_real(inner.args[3], x, values, 1.0, 0.0)))
    if isinstance(e, AgeIntegral) and not e.args[3].has(x):
        end = float(_real(e.args[3], x, values, 1.0, 0.0))
    return profiles(numbers, end, nodes)[0] if np.isfinite(end) and end > 0 else np.nan


@functools.lru_cache(maxsize=256)
def _profiles(e: sp.Expr, x: sp.Symbol) -> tuple[Profiles, list[sp.Symbol]]:
    constants = list(sp.ordered(e.free_symbols - {x}))
    return Profiles(x, constants, [e]), constants
