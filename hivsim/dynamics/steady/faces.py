"""Guesses for the search in a field of formulas: a long run, the roots on each invariant face, and the origin."""

import itertools
from collections.abc import Iterator

import numpy as np

from hivsim.algebra.real_roots import Root
from hivsim.dynamics.steady.log_newton import log_newton
from hivsim.dynamics.steady.search import numeric_roots, random_sizes
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.parallel.warning_filters import warnings_ignored

STARTS = 200  # on each face, for small models
MIN_STARTS = 24
START_BUDGET = 150_000  # starts times states squared, on one face
MAX_FACES = 64
REACH = 138.0  # sixty powers of ten
LONG_RUN_STEPS = 3000


def search_by_faces(field: SymbolicField, seed: int) -> list[Root]:
    draw, size = np.random.default_rng(seed), len(field.names)
    count = int(np.clip(START_BUDGET // size**2, MIN_STARTS, STARTS))
    with np.errstate(all="ignore"):
        faces = itertools.islice(_faces(field, draw), MAX_FACES)
        inner = [
            _roots_inside(field, face, random_sizes(field, draw, count) * face[:, None]) for face in faces
        ]
        guesses = np.column_stack([field.initial, _long_run(field), *inner, np.zeros(size)])
        return numeric_roots(field, guesses, seed, count, np.ones(size, bool))


def _roots_inside(field: SymbolicField, face: np.ndarray, starts: np.ndarray) -> np.ndarray:
    points = np.arange(starts.shape[1])
    totals, parameters = (np.outer(v, np.ones(points.size)) for v in (field.totals, field.parameters))
    ends = log_newton(field.system, field.laws, totals, parameters, starts, face, points, REACH)
    x = ends.x[:, ends.solved]
    # A point that has only drifted towards the edge of its face belongs to a smaller face.
    x = x[:, x[face].min(axis=0) > 1e-30 * x.max(axis=0)]
    return x[:, np.unique(np.round(np.log(x[face]), 5), axis=1, return_index=True)[1]]


def _faces(field: SymbolicField, draw: np.random.Generator) -> Iterator[np.ndarray]:
    """The sets of states that can be positive while the others stay at zero: the full set, then small to large."""
    probes = random_sizes(field, draw, 4)

    def closure(face: np.ndarray) -> np.ndarray:
        while True:
            rates = field.rates(probes * face[:, None])
            # A rate is undefined where a group is empty, so such a face needs that group's uninfected.
            fed = ~face & ((rates > 0) | (np.isnan(rates) & ~field.infected[:, None])).any(axis=1)
            if not fed.any():
                return face
            face = face | fed

    size = len(field.names)
    pending, seen = [np.ones(size, bool), np.zeros(size, bool)], set()
    for seed in pending:
        if (face := closure(seed)).tobytes() not in seen:
            seen.add(face.tobytes())
            if face.any():
                yield face
            pending += [face | (np.arange(size) == k) for k in np.flatnonzero(~face)]


def skips_faces(field: SymbolicField) -> bool:
    """Whether there are more faces than the search takes."""
    with np.errstate(all="ignore"):
        return any(True for _ in itertools.islice(_faces(field, np.random.default_rng(0)), MAX_FACES, None))


def _long_run(field: SymbolicField) -> np.ndarray:
    """Where the model goes from its initial state: a start that finds the equilibrium a user will see."""
    from scipy.integrate import odeint

    times = np.append(0.0, np.geomspace(1, 1e5, 6)) / (field.speed(field.initial) or 1.0)
    with warnings_ignored():
        path, info = odeint(
            lambda x, _: field.rates(x),
            field.initial,
            times,
            Dfun=lambda x, _: field.jacobian(x),
            mxstep=LONG_RUN_STEPS,
            full_output=True,
        )
    reached = int(np.cumprod(info["tcur"] >= times[1:]).sum())
    return np.where(field.signed, path[reached], np.maximum(np.nan_to_num(path[reached]), 0.0))
