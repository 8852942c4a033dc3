"""What a paper would print about its equilibria: closed forms, the Jacobian and the Routh-Hurwitz conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from hivsim.analysis.algebra.tidy import oriented, size_of, tidy
from hivsim.analysis.bounded import bounded
from hivsim.analysis.equilibria.closed_form import closed_form, star
from hivsim.analysis.equilibria.numeric import skips_faces
from hivsim.analysis.equilibria.result import Equilibria, Equilibrium
from hivsim.analysis.ode_field import OdeField
from hivsim.analysis.stability import characteristic_coefficients, linearise, reduced_jacobian
from hivsim.model.arithmetic import exact
from hivsim.model.scenario import Problem

READABLE = 130  # names and numbers in one formula: a few lines, once repeated sums have names
MAX_WITH_FORMULAS = 6  # equilibria
MAX_JACOBIAN_ORDER = 8  # what fits on a page
MAX_POLYNOMIAL_ORDER = 4
SECONDS = 2.0


def explained(problem: Problem, equilibria: Equilibria) -> Equilibria:
    """The equilibria of an ODE model with their formulas and linearisations."""
    if problem.model.age or not equilibria.points:
        return equilibria
    field = OdeField.of(problem, {})
    points = tuple(_explained(field, point, k < MAX_WITH_FORMULAS) for k, point in enumerate(equilibria))
    # On a switch, the derivative of min or max as a formula would show one side, and perhaps the outer one.
    is_on_switch = any(field.sides(point.point) for point in points)
    jacobian = None if is_on_switch else bounded(lambda: _jacobian(field), SECONDS)
    coefficients = bounded(lambda: _coefficients(jacobian), SECONDS) if jacobian else None
    if equilibria.method == "numeric" and skips_faces(field):
        warning = "so many sets of states can be absent that the search for equilibria left some of them out"
        equilibria = replace(equilibria, warnings=(*equilibria.warnings, warning))
    return replace(equilibria, points=points, jacobian=jacobian, coefficients=coefficients or ())


def _explained(field: OdeField, point: Equilibrium, with_formulas: bool) -> Equilibrium:
    formulas = (closed_form(field, point.point) if with_formulas else None) or {}
    if any(size_of(formula) > READABLE for formula in formulas.values()):
        formulas = {}
    numbers = {star(name): exact(value) for name, value in zip(field.names, point.point, strict=True)}
    formulas = {
        name: oriented(formula, lambda part: field.constants(part.xreplace(numbers)))
        for name, formula in formulas.items()
    }
    jacobian = field.jacobian(point.point) * (np.nan if point.kink else 1.0)
    linearisation = linearise(field.names, jacobian, field.laws)
    return replace(point, formulas=formulas, linearisation=linearisation)


def _jacobian(field: OdeField) -> sp.Matrix | None:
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
