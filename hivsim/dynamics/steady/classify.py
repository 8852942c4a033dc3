"""The equilibria of a field, classified.

At a kink, sides that are each stable can make an unstable whole, so each verdict there needs a certificate.
"""

import itertools

import numpy as np

from hivsim.algebra.conservation_laws import pivots_of
from hivsim.algebra.matrices import strong_components
from hivsim.algebra.real_roots import Root
from hivsim.dynamics.steady.disease_free import disease_free_state
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium, kind_at, left_out, numbered
from hivsim.dynamics.steady.kinks.sides import SAME, Sides, scales
from hivsim.dynamics.steady.roots import roots_of
from hivsim.dynamics.steady.stability import Stability, verdict
from hivsim.dynamics.steady.symbolic_field import SymbolicField

MAX_SWITCHES = 6  # that meet at one point; every combination of their sides is tried
CLEAR = 1e-9  # of the fastest rate: a margin that rounding cannot explain


def equilibria_of(field: SymbolicField, seed: int) -> Equilibria:
    def is_disease_free(root: Root) -> bool:
        return kind_at(field.infected, root.x) == "disease-free"

    (roots, method), notes = roots_of(field, seed), []
    if continuum := any(root.continuum for root in roots):
        which = "one of them"
        is_free = any(root.continuum and is_disease_free(root) for root in roots)
        if is_free and (state := disease_free_state(field, seed)):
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
        stability, eigenvalues = _stability_at_kink(sides), eigenvalues * np.nan
    kind, values = kind_at(field.infected, x), field.observe(x)
    return Equilibrium(label, kind, stability, values, eigenvalues, x, kink=kink, missing_groups=empty)


def _stability_at_kink(sides: Sides) -> Stability:
    """`marginal` where nothing shows either verdict, and at every jump."""
    options = [np.unique(row) for row in sides.decisions]
    if (sides.kink and sides.kink.jump) or sum(len(option) > 1 for option in options) > MAX_SWITCHES:
        return "marginal"
    matrices = sides.reduced(np.array(list(itertools.product(*options))).T)
    if not np.isfinite(matrices).all():
        return "marginal"
    if _has_growing_mode(sides):
        return "unstable"
    # The whole is stable if each diagonal block is, of a triangular form that all pieces share.
    matrices /= np.abs(matrices).max()
    blocks = (matrices[:, group][:, :, group] for group in strong_components(np.abs(matrices).max(axis=0)))
    return "stable" if all(map(_has_lyapunov_function, blocks)) else "marginal"


def _has_growing_mode(sides: Sides) -> bool:
    """Whether a piece has a growing real mode that lies on its own side, among the non-negative states."""
    field, x = sides.field, sides.x
    pivots, on_edge = pivots_of(field.laws), (x == 0) & ~field.signed
    free = np.setdiff1d(np.arange(len(x)), pivots)
    for matrix in sides.reduced(sides.decisions):
        values, vectors = np.linalg.eig(matrix)
        growing = (values.imag == 0) & (values.real > CLEAR * np.abs(matrix).max())
        for k, sign in itertools.product(np.flatnonzero(growing), (1, -1)):
            rate, vector = values[k].real, vectors[:, k].real
            step = np.zeros(len(x))
            step[free] = sign * vector
            step[pivots] = -field.laws @ step
            step /= (np.abs(step) / scales(field, x)).max()
            step[np.abs(step) < CLEAR * scales(field, x)] = 0.0
            change = sides.reduced(sides.towards(step[:, None]))[0] @ vector - rate * vector
            if (step[on_edge] >= 0).all() and np.abs(change).max() <= SAME * rate:
                return True
    return False


def _has_lyapunov_function(matrices: np.ndarray) -> bool:
    """Whether one Lyapunov function serves all: a quadratic form, or a weighted largest coordinate."""
    from scipy.linalg import matrix_balance, solve_continuous_lyapunov
    from scipy.optimize import linprog

    if np.linalg.eigvals(matrices).real.max() >= -CLEAR:
        return False
    weights = matrix_balance(np.abs(matrices).max(axis=0), permute=False, separate=True)[1][0]
    matrices, identity = matrices * weights / weights[:, None], np.eye(len(weights))
    forms = [solve_continuous_lyapunov(matrix.T, -identity) for matrix in matrices]
    for P in (*forms, sum(form / np.abs(form).max() for form in forms)):
        if np.linalg.eigvalsh(matrices.mT @ P + P @ matrices).max() < -CLEAR * np.abs(P).max():
            return True
    rows = np.where(identity == 1, matrices, np.abs(matrices)).reshape(-1, len(weights))
    found = linprog(np.ones(len(weights)), A_ub=rows, b_ub=-np.ones(len(rows)), bounds=(1, None))
    return bool(found.success and (rows @ found.x < 0).all())
