"""R0 of a problem, or the reason why it has none."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from hivsim.analysis.algebra.tidy import oriented
from hivsim.analysis.bounded import bounded
from hivsim.analysis.equilibria.closed_form import Held, most_general, nearby_values
from hivsim.analysis.equilibria.disease_free import DiseaseFree, disease_free_state
from hivsim.analysis.field import time_dependence
from hivsim.analysis.ode_field import AT_REST, OdeField
from hivsim.analysis.piecewise.switches import listed
from hivsim.analysis.r0.formula import has_formula, spectral_radius, symbolic_matrices
from hivsim.analysis.r0.matrices import gains_of, matrices_at
from hivsim.analysis.r0.result import Reproduction
from hivsim.analysis.r0.split import new_infections
from hivsim.analysis.r0.switches import doubts_about, kink_in_r0, no_r0_at, switches_in_reach
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.solve.evaluate import Function

FORMULA_SECONDS = 8.0
SMALL = 8  # infected states; up to here, F and V are worth having even without a formula for R0


def reproduction(problem: Problem, values: Values | None = None, formula: bool = True) -> Reproduction:
    """R0 at the values before any event. Without `formula`, no symbolic work is done."""
    values = values or {}
    model = problem.model.freeing(values)
    if model.depends_on_time:
        return _none(time_dependence(model))
    if model.age:
        from hivsim.analysis.age.r0 import age_reproduction

        return age_reproduction(problem, values)
    if not model.infected:
        return _none("the model names no infected states. List them under `infected`.")
    field = OdeField.of(problem, values)
    healthy = np.linspace(0.5, 1, len(field.names)) * (np.abs(field.initial).max() or 1.0) * ~field.infected
    growing = _infected_from_nowhere(field, healthy)
    state = None if growing else disease_free_state(field, problem.seed)
    if state is None and (close := switches_in_reach(field, healthy)):
        return _none(
            f"there is no disease-free state, and {listed(close)} switches at a mere trace of infection. "
            "If that is a guard, compare with 0 in it."
        )
    if growing:
        return _none(
            f"there is no disease-free state with anyone in it: {growing[0]} grows even when nobody is "
            "infected, as with a constant force of infection or infected immigrants. "
            "Make that gain depend on the infected."
        )
    if state is None:
        return _none(
            "there is no disease-free equilibrium at which the rates are defined, as when the population grows "
            "or dies out. Balance births and deaths, or write the model in proportions."
        )
    result = _numeric(field, state)
    if not formula or result.value is None:
        return result
    return (
        most_general(field, lambda held: _with_formula(result, field, state, held), FORMULA_SECONDS) or result
    )


def _none(reason: str) -> Reproduction:
    return Reproduction(None, f"R0 does not apply: {reason}")


def _infected_from_nowhere(field: OdeField, x: np.ndarray) -> list[str]:
    """The infected states that grow at `x`, where all of them are empty."""
    growing = field.infected & (field.rates(x) > AT_REST * field.turnover(x))
    return [name for name, grows in zip(field.names, growing, strict=True) if grows]


def _needs_susceptibles(field: OdeField) -> bool:
    uninfected = {
        x for x, infected in zip(field.system.unknowns, field.infected, strict=True) if not infected
    }
    return any(gain.free_symbols & uninfected for gain in gains_of(field.model))


def _numeric(field: OdeField, state: DiseaseFree) -> Reproduction:
    split, matrices = new_infections(field.model), matrices_at(field, state.x)
    fault, kink = matrices.fault(), kink_in_r0(field, state.x)
    if not split and not kink:
        fault = "no term counts as new infections by default. State them under `new_infections`."
    elif not state.is_stable and not kink:
        fault = (
            "the disease-free state is unstable even without infection, so it is no threshold. "
            "Bound the population's growth, write the model in proportions, or add what grows to `infected`."
        )
    elif not state.x.any() and (kink or not matrices.F.any()) and _needs_susceptibles(field):
        fault = "the only disease-free state is an empty population. Give the population an inflow."
    elif kink:
        fault = no_r0_at(kink)
    at_rest = dict(zip(field.names, state.x.tolist(), strict=True))
    F, V = (None, None) if kink else (matrices.F, matrices.V)
    common = Reproduction(None, "", None, matrices.names, split, at_rest, F, V)
    if fault:
        return dataclasses.replace(common, note=_none(fault).note)
    core = matrices.transmitting()
    warning = "there are several stable disease-free states; R0 is for the one nearest to the initial state"
    return dataclasses.replace(
        common,
        value=core.spectral_radius,
        growth_rate=core.growth_rate,
        warnings=(*[warning] * bool(state.rivals), *doubts_about(field, state.x, core.spectral_radius)),
    )


def _with_formula(
    result: Reproduction, field: OdeField, state: DiseaseFree, held: Held
) -> Reproduction | None:
    """The result with a formula, if that gives the numeric R0 both here and at other values."""
    moved = field.at(nearby_values(field, held))
    moved_state = disease_free_state(moved, 0)
    there = _numeric(moved, moved_state).value if moved_state else None
    if moved_state is None or there is None or result.value is None:
        return None
    generic = matrices_at(moved, moved_state.x)
    if len(generic.names) > SMALL and not has_formula(generic.transmitting().next_generation):
        return None
    F, V = symbolic_matrices(field, state, held)
    formula = bounded(lambda: spectral_radius(F, V, field.model, moved.parameters), FORMULA_SECONDS)
    if formula is None:
        return dataclasses.replace(result, F_formula=F, V_formula=V)
    formula = oriented(formula, field.constants)
    function = Function.of(field.model.free_symbols, [formula])
    pairs = ((function(field.parameters)[0], result.value), (function(moved.parameters)[0], there))
    if not all(math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-300) for a, b in pairs):
        return None
    note = f"The formula holds with {', '.join(f'{s} = 0' for s in held)}." if held else ""
    value = float(field.constants(formula))  # 3, where floats would give 0.3/0.1 = 2.9999999999999996
    return dataclasses.replace(result, value=value, note=note, formula=formula, F_formula=F, V_formula=V)
