"""The equilibria of a field, classified."""

import numpy as np

from hivsim.algebra.real_roots import Root
from hivsim.dynamics.steady.disease_free import disease_free_state
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium, kind_at, left_out, numbered
from hivsim.dynamics.steady.kinks.stability import stability_at_kink
from hivsim.dynamics.steady.roots import roots_of
from hivsim.dynamics.steady.stability import verdict
from hivsim.dynamics.steady.symbolic_field import SymbolicField


def equilibria_of(field: SymbolicField, seed: int) -> Equilibria:
    def is_disease_free(root: Root) -> bool:
        return kind_at(field.infected, root.x) == "disease-free"

    (roots, method), notes = roots_of(field, seed), []
    if continuum := any(root.continuum for root in roots):
        which = "one of them"
        if any(r.continuum and is_disease_free(r) for r in roots) and (
            state := disease_free_state(field, seed)
        ):
            roots = [Root(state.x, True), *(root for root in roots if not is_disease_free(root))]
            which = "the one with everyone susceptible"
        notes.append(f"The equilibria form a continuum; {which} stands for it.")
    notes += left_out([name for name in field.model.states if name not in field.names])
    roots.sort(key=lambda root: (not is_disease_free(root), root.x[field.infected].sum(), *root.x))
    ids = numbered([kind_at(field.infected, root.x) for root in roots])
    points = tuple(_classified(field, root.x, label) for root, label in zip(roots, ids, strict=True))
    warnings = tuple(point.doubt for point in points if point.doubt)
    return Equilibria(points, method, tuple(notes), warnings, continuum)


def _classified(field: SymbolicField, x: np.ndarray, label: str) -> Equilibrium:
    eigenvalues, sides = field.eigenvalues(x), field.sides(x)
    stability = verdict(eigenvalues, field.speed(x))
    kink, empty = (sides.kink, sides.empty) if sides else (None, ())
    if sides and kink:
        stability, eigenvalues = stability_at_kink(sides), eigenvalues * np.nan
    kind, values = kind_at(field.infected, x), field.observe(x)
    return Equilibrium(label, kind, stability, values, eigenvalues, x, kink=kink, missing_groups=empty)
