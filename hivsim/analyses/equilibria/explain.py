"""What a paper would print about its equilibria: closed forms, the Jacobian and the Routh-Hurwitz conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from hivsim.algebra.simplify import oriented, size_of, tidy
from hivsim.analyses.equilibria.closed_form import closed_form, star
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium
from hivsim.dynamics.steady.faces import skips_faces
from hivsim.dynamics.steady.stability import characteristic_coefficients, linearise, reduced_jacobian
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.language.arithmetic import exact
from hivsim.model.scenario import Problem
from hivsim.parallel.time_limit import bounded

READABLE = 130  # names and numbers in one formula: a few lines, once repeated sums have names
MAX_WITH_FORMULAS = 6  # equilibria
MAX_JACOBIAN_ORDER = 8  # what fits on a page
MAX_POLYNOMIAL_ORDER = 4
SECONDS = 2.0


def explained(problem: Problem, equilibria: Equilibria) -> Equilibria:
    """The equilibria with their formulas, and with their linearisations where those decide stability."""
    if not kind_of(problem.model).is_algebraic or not equilibria.points:
        return equilibria
    field = field_without_guards(problem, {})
    points = tuple(_with_formulas(field, p) if k < MAX_WITH_FORMULAS else p for k, p in enumerate(equilibria))
    if equilibria.method == "numeric" and skips_faces(field):
        warning = "so many sets of states can be absent that the search for equilibria left some of them out"
        equilibria = replace(equilibria, warnings=(*equilibria.warnings, warning))
    if not kind_of(problem.model).is_vector_field:
        return replace(equilibria, points=points)
    points = tuple(_linearised(field, point) for point in points)
    # On a switch, the derivative of min or max as a formula would show one side, and perhaps the outer one.
    is_on_switch = any(field.sides(point.point) for point in points)
    jacobian = None if is_on_switch else bounded(lambda: _jacobian(field), SECONDS)
    coefficients = bounded(lambda: _coefficients(jacobian), SECONDS) if jacobian else None
    return replace(equilibria, points=points, jacobian=jacobian, coefficients=coefficients or ())


def _with_formulas(field: SymbolicField, point: Equilibrium) -> Equilibrium:
    formulas = closed_form(field, point.point) or {}
    if any(size_of(formula) > READABLE for formula in formulas.values()):
        formulas = {}
    numbers = {star(name): exact(value) for name, value in zip(field.names, point.point, strict=True)}
    formulas = {
        name: oriented(formula, lambda part: field.constants(part.xreplace(numbers)))
        for name, formula in formulas.items()
    }
    return replace(point, formulas=formulas)


def _linearised(field: SymbolicField, point: Equilibrium) -> Equilibrium:
    jacobian = field.jacobian(point.point) * (np.nan if point.kink else 1.0)
    return replace(point, linearisation=linearise(field.names, jacobian, field.laws))


def _jacobian(field: SymbolicField) -> sp.Matrix | None:
    if not 0 < len(field.names) - len(field.laws) <= MAX_JACOBIAN_ORDER:
        return None
    if not field.has_general_laws:
        return None
    slopes = [[rate.diff(state) for state in field.system.unknowns] for rate in field.system.expressions]
    names = {written: name for name, written in field.model.expansions.items() if written.is_Add}
    matrix = sp.Matrix(reduced_jacobian(np.array(slopes, object), field.exact_laws)).xreplace(names)
    return matrix if all(size_of(entry) <= READABLE for entry in matrix) else None


def _coefficients(jacobian: sp.Matrix) -> tuple[sp.Expr, ...]:
    if jacobian.rows > MAX_POLYNOMIAL_ORDER:
        return ()
    coefficients = tuple(tidy(coefficient) for coefficient in characteristic_coefficients(jacobian))
    return coefficients if all(size_of(coefficient) <= READABLE for coefficient in coefficients) else ()
