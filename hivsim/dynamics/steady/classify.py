"""The equilibria of a field, classified."""

from __future__ import annotations

import numpy as np

from hivsim.dynamics.steady.disease_free import disease_free_state
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium, EquilibriumKind, kind_at
from hivsim.dynamics.steady.kinks.stability import stability_at_kink
from hivsim.dynamics.steady.methods import roots_of
from hivsim.dynamics.steady.roots import Root
from hivsim.dynamics.steady.stability import verdict
from hivsim.dynamics.steady.symbolic_field import SymbolicField

KINDS: tuple[EquilibriumKind, ...] = ("disease-free", "endemic", "other")


def equilibria_of(field: SymbolicField, seed: int) -> Equilibria:
    roots, method = roots_of(field, seed)
    notes = []
    if continuum := any(root.continuum for root in roots):
        roots, everyone_susceptible = _with_chosen_representative(field, roots, seed)
        which = "the one with everyone susceptible" if everyone_susceptible else "one of them"
        notes.append(f"The equilibria form a continuum; {which} stands for it.")
    if counters := [name for name in field.model.states if name not in field.names]:
        notes.append(f"Left out, because they only accumulate and affect nothing: {', '.join(counters)}.")
    roots.sort(
        key=lambda root: (KINDS.index(kind_at(field.infected, root.x)), root.x[field.infected].sum(), *root.x)
    )
    first = 0 if roots and kind_at(field.infected, roots[0].x) == "disease-free" else 1
    points = tuple(classified(field, root.x, f"E{k}") for k, root in enumerate(roots, first))
    warnings = tuple(point.doubt for point in points if point.doubt)
    return Equilibria(points, method, tuple(notes), warnings, continuum)


def classified(field: SymbolicField, x: np.ndarray, label: str) -> Equilibrium:
    """A root of a field as an `Equilibrium`."""
    eigenvalues, sides = field.eigenvalues(x), field.sides(x)
    stability, kink = verdict(eigenvalues, field.speed(x)), sides.kink if sides else None
    if sides and kink:
        stability, eigenvalues = stability_at_kink(sides), eigenvalues * np.nan
    return Equilibrium(
        label,
        kind_at(field.infected, x),
        stability,
        field.observe(x),
        eigenvalues,
        x,
        kink=kink,
        missing_groups=sides.empty if sides else (),
    )


def _with_chosen_representative(
    field: SymbolicField, roots: list[Root], seed: int
) -> tuple[list[Root], bool]:
    def is_healthy(root: Root) -> bool:
        return kind_at(field.infected, root.x) == "disease-free"

    if not any(root.continuum and is_healthy(root) for root in roots):
        return roots, False
    if (state := disease_free_state(field, seed)) is None:
        return roots, False
    return [Root(state.x, True), *(root for root in roots if not is_healthy(root))], True
