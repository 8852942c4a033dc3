"""The equilibria of a problem, classified."""

from __future__ import annotations

import numpy as np

from hivsim.analysis.equilibria.disease_free import disease_free_state
from hivsim.analysis.equilibria.result import Equilibria, Equilibrium, Kind
from hivsim.analysis.equilibria.roots import Root
from hivsim.analysis.equilibria.search import roots_of
from hivsim.analysis.field import time_dependence
from hivsim.analysis.ode_field import OdeField
from hivsim.analysis.piecewise.stability import stability_at_kink
from hivsim.analysis.stability import verdict
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

KINDS: tuple[Kind, ...] = ("disease-free", "endemic", "other")


def find_equilibria(problem: Problem, values: Values | None = None) -> Equilibria:
    """All non-negative equilibria at the values before any event, within the initial state's conserved totals."""
    values = values or {}
    model = problem.model.freeing(values)
    if model.depends_on_time:
        return Equilibria((), "none", (f"Equilibria do not apply: {time_dependence(model)}",))
    if model.age:
        from hivsim.analysis.age.equilibria import age_equilibria

        return age_equilibria(problem, values)
    field = OdeField.of(problem, values)
    roots, method = roots_of(field, problem.seed)
    notes = []
    if continuum := any(root.continuum for root in roots):
        roots, everyone_susceptible = _with_chosen_representative(field, roots, problem.seed)
        which = "the one with everyone susceptible" if everyone_susceptible else "one of them"
        notes.append(f"The equilibria form a continuum; {which} stands for it.")
    if counters := [name for name in model.states if name not in field.names]:
        notes.append(f"Left out, because they only accumulate and affect nothing: {', '.join(counters)}.")
    roots.sort(key=lambda root: (KINDS.index(_kind(field, root.x)), root.x[field.infected].sum(), *root.x))
    first = 0 if roots and _kind(field, roots[0].x) == "disease-free" else 1
    points = tuple(classified(field, root.x, f"E{k}") for k, root in enumerate(roots, first))
    warnings = tuple(point.doubt for point in points if point.doubt)
    return Equilibria(points, method, tuple(notes), warnings, continuum)


def classified(field: OdeField, x: np.ndarray, label: str) -> Equilibrium:
    """A root of a field as an `Equilibrium`."""
    eigenvalues, sides = field.eigenvalues(x), field.sides(x)
    stability, kink = verdict(eigenvalues, field.speed(x)), sides.kink if sides else None
    if sides and kink:
        stability, eigenvalues = stability_at_kink(sides), eigenvalues * np.nan
    return Equilibrium(
        label,
        _kind(field, x),
        stability,
        field.observe(x),
        eigenvalues,
        x,
        kink=kink,
        missing_groups=sides.empty if sides else (),
    )


def _kind(field: OdeField, x: np.ndarray) -> Kind:
    if not field.infected.any():
        return "other"
    return "endemic" if x[field.infected].any() else "disease-free"


def _with_chosen_representative(field: OdeField, roots: list[Root], seed: int) -> tuple[list[Root], bool]:
    def is_healthy(root: Root) -> bool:
        return _kind(field, root.x) == "disease-free"

    if not any(root.continuum and is_healthy(root) for root in roots):
        return roots, False
    if (state := disease_free_state(field, seed)) is None:
        return roots, False
    return [Root(state.x, True), *(root for root in roots if not is_healthy(root))], True
