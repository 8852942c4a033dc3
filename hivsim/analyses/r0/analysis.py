"""R0 with its formula, where exact algebra finds one that gives the same number."""

import math
from dataclasses import replace
from functools import partial

from hivsim.algebra.simplify import oriented
from hivsim.analyses.analysis import Analysis
from hivsim.analyses.equilibria.closed_form import Held, most_general, nearby_values
from hivsim.analyses.r0.formula import has_formula, spectral_radius, symbolic_matrices
from hivsim.analyses.r0.report import render
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.steady.disease_free import DiseaseFree, disease_free_state, field_without_guards
from hivsim.dynamics.steady.next_generation import matrices_at
from hivsim.dynamics.steady.r0 import reproduction_at
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.parallel.time_limit import bounded
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part

FORMULA_SECONDS = 8.0
SMALL = 8  # infected states; up to here, F and V are worth having even without a formula for R0


class R0Analysis(Analysis[Reproduction]):
    def compute(self, workers: Workers) -> Reproduction:
        return reproduction(self.problem)

    def render(self, result: Reproduction) -> Part:
        return render(self.scenario, result)


def reproduction(problem: Problem, values: Values | None = None) -> Reproduction:
    """At the values before any event."""
    result = reproduction_number(problem, values)
    if result.value is None or not kind_of(problem.model).is_algebraic:
        return result
    field = field_without_guards(problem, values or {})
    state = disease_free_state(field, problem.seed)
    found = state and most_general(field, partial(_with_formula, result, field, state), FORMULA_SECONDS)
    return found or result


def _with_formula(
    result: Reproduction, field: SymbolicField, state: DiseaseFree, held: Held
) -> Reproduction | None:
    """The result with a formula, if that gives the numeric R0 both here and at other values."""
    moved = field.at(nearby_values(field, held))
    moved_state = disease_free_state(moved, 0)
    there = reproduction_at(moved, moved_state).value if moved_state else None
    if moved_state is None or there is None or result.value is None:
        return None
    generic = matrices_at(moved, moved_state.x)
    if len(generic.names) > SMALL and not has_formula(generic.transmitting().next_generation):
        return None
    F, V = symbolic_matrices(field, state, held)
    formula = bounded(lambda: spectral_radius(F, V, field.model, moved.parameters), FORMULA_SECONDS)
    if formula is None:
        return replace(result, F_formula=F, V_formula=V)
    formula = oriented(formula, field.constants)
    function = Function.of(field.model.free_symbols, [formula])
    pairs = ((function(field.parameters)[0], result.value), (function(moved.parameters)[0], there))
    if not all(math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-300) for a, b in pairs):
        return None
    note = f"The formula holds with {', '.join(f'{s} = 0' for s in held)}." if held else ""
    value = float(field.constants(formula))  # 3, where floats would give 0.3/0.1 = 2.9999999999999996
    return replace(result, value=value, note=note, formula=formula, F_formula=F, V_formula=V)
