"""A seeded search for non-negative equilibria, for systems that exact algebra cannot take.

The main search runs on each face of the orthant that the flow keeps invariant. It solves
log(gains) = log(losses) in the logarithms of the states, which is nearly linear at every scale and has no
root on the face's edge, so unstable and tiny endemic states are found as readily as stable ones.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from hivsim.analysis.conservation import pivots_of
from hivsim.analysis.equilibria.roots import Root, distinct
from hivsim.analysis.ode_field import OdeField
from hivsim.quiet import warnings_ignored

STARTS = 200  # on each face, for small models
MIN_STARTS = 24
START_BUDGET = 150_000  # starts times states squared, on one face
MAX_FACES = 64
ITERATIONS = 80
PATIENCE = 12  # iterations in which a start must gain a tenth, or be dropped
LARGEST_LOG_STEP = 3.0
DAMPING = 1e-14  # keeps Newton's step finite on a continuum
SAME = 1e-6  # a double root is found to about the square root of the rounding error
SINGULAR = 1e-9
SETTLING_STEPS = 3000


def numeric_roots(field: OdeField, seed: int) -> list[Root]:
    """The equilibria that the search finds; nothing proves that there are no others."""
    draw, size = np.random.default_rng(seed), len(field.names)
    count = int(np.clip(START_BUDGET // size**2, MIN_STARTS, STARTS))
    with np.errstate(all="ignore"):
        candidates = [
            field.initial[:, None],
            _settled(field)[:, None],
            _starts(field, draw, count, signs=True),
        ]
        for face in itertools.islice(_faces(field, draw), MAX_FACES):
            found = _log_newton(field, _starts(field, draw, count) * face[:, None], face)
            candidates.append(
                found[:, np.unique(np.round(np.log(found[face]), 5), axis=1, return_index=True)[1]]
            )
        points = polish(field, np.concatenate(candidates, axis=1))
        roots = distinct((Root(x) for x in points[:, field.is_at_rest(points)].T), SAME)
        return _with_continua_merged(field, roots)


def polish(field: OdeField, points: np.ndarray) -> np.ndarray:
    """Newton's method from each column, kept non-negative."""
    pivots, x = pivots_of(list(field.laws)), points.copy()
    active = np.arange(x.shape[1])
    for _ in range(ITERATIONS):
        now = x[:, active]
        residual, jacobian = field.rates(now), field.jacobian(now)
        residual[pivots], jacobian[pivots] = field.laws @ now - field.totals[:, None], field.laws[:, :, None]
        # A state at zero that nothing feeds stays there, exactly.
        scale = np.where(now != 0, np.abs(now), np.abs(now).max(axis=0) * (residual != 0) + (residual != 0))
        step = scale * _newton_step(jacobian * scale, residual)
        moved = np.where(field.signed[:, None], now + step, np.maximum(now + step, 0.0))
        x[:, active] = np.where(np.abs(moved) < 1e-14 * np.abs(now), 0.0, moved)
        active = active[(np.abs(x[:, active] - now) > 1e-14 * np.abs(now)).any(axis=0)]
        if not active.size:
            break
    x[np.abs(x) < 1e-150] = 0.0
    return x


def _newton_step(jacobian: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The step for each point on the last axis, by least squares with rows of equal weight."""
    matrix = np.nan_to_num(np.moveaxis(jacobian, -1, 0), posinf=0.0, neginf=0.0)
    weight = np.abs(matrix).max(axis=2, keepdims=True)
    weight[weight == 0] = 1.0
    matrix, target = matrix / weight, np.nan_to_num(-residual.T[:, :, None] / weight, posinf=0.0, neginf=0.0)
    normal = matrix.mT @ matrix + DAMPING * np.eye(len(residual))
    return np.linalg.solve(normal, matrix.mT @ target)[:, :, 0].T


def _starts(field: OdeField, draw: np.random.Generator, count: int, signs: bool = False) -> np.ndarray:
    """Points over many orders of magnitude; the infected states share a level, as they do at equilibria."""
    shape = (len(field.names), count)
    exponent = draw.uniform(-3, 2, count) + draw.uniform(-1, 1, shape) * draw.uniform(0, 3, count)
    exponent += field.infected[:, None] * draw.uniform(-5, 1, count)
    flipped = field.signed[:, None] & (draw.random(shape) < 0.5) & signs
    return np.where(flipped, -1.0, 1.0) * (np.abs(field.initial).max() or 1.0) * 10**exponent


def _faces(field: OdeField, draw: np.random.Generator) -> Iterator[np.ndarray]:
    """The sets of states that can be positive while the others stay at zero: the full set, then small to large."""
    probes = _starts(field, draw, 4)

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


def skips_faces(field: OdeField) -> bool:
    """Whether there are more faces than the search takes."""
    with np.errstate(all="ignore"):
        return any(True for _ in itertools.islice(_faces(field, np.random.default_rng(0)), MAX_FACES, None))


def _log_newton(field: OdeField, x: np.ndarray, face: np.ndarray) -> np.ndarray:
    """The starts that converge, at their limits."""
    size, pivots = len(face), pivots_of(list(field.laws))
    laws = np.maximum([field.laws, -field.laws], 0.0)
    totals = np.maximum([-field.totals, field.totals], 0.0)[:, :, None]
    converged, earlier = [], np.full(x.shape[1], np.inf)
    for iteration in range(1, ITERATIONS + 1):
        sides = field.evaluate(field.system.balance, x).reshape(2, size, -1)
        sides[:, pivots] = laws @ x + totals
        residual = np.where((sides == 0).all(axis=0), 0.0, np.log(sides[0] / sides[1]))[face]
        error = np.abs(residual).max(axis=0)
        converged.append(x[:, error < 1e-12])
        going = np.isfinite(error) & (error >= 1e-12) & (np.abs(np.log10(x[face])) < 60).all(axis=0)
        if iteration % PATIENCE == 0:
            going, earlier = going & (error < 0.9 * earlier), error
        if not going.any():
            break
        x, sides, earlier = x[:, going], sides[:, :, going], earlier[going]
        slopes = field.evaluate(field.system.balance_jacobian, x).reshape(2, size, size, -1)
        slopes[:, pivots] = laws[..., None]
        jacobian = ((slopes[0] / sides[0][:, None] - slopes[1] / sides[1][:, None]) * x)[np.ix_(face, face)]
        step = _newton_step(jacobian, residual[:, going])
        x[face] *= np.exp(step / np.maximum(np.abs(step).max(axis=0) / LARGEST_LOG_STEP, 1.0))
    found = np.concatenate(converged, axis=1)
    # A point that has only drifted towards the edge of its face belongs to a smaller face.
    return found[:, found[face].min(axis=0) > 1e-30 * found.max(axis=0)]


def _settled(field: OdeField) -> np.ndarray:
    """Where the model goes from its initial state: a start that finds the equilibrium a user will see."""
    from scipy.integrate import odeint

    times = np.append(0.0, np.geomspace(1, 1e5, 6)) / (field.speed(field.initial) or 1.0)
    with warnings_ignored():
        path, info = odeint(
            lambda x, _: field.rates(x),
            field.initial,
            times,
            Dfun=lambda x, _: field.jacobian(x),
            mxstep=SETTLING_STEPS,
            full_output=True,
        )
    reached = int(np.cumprod(info["tcur"] >= times[1:]).sum())
    return np.where(field.signed, path[reached], np.maximum(np.nan_to_num(path[reached]), 0.0))


def _with_continua_merged(field: OdeField, roots: list[Root]) -> list[Root]:
    """Several singular roots with the same infected states present are taken as one continuum."""
    families: dict[bytes, list[Root]] = {}
    isolated = []
    for root in roots:
        if np.abs(field.eigenvalues(root.x)).min(initial=np.inf) <= SINGULAR * field.speed(root.x):
            families.setdefault((root.x[field.infected] > 0).tobytes(), []).append(root)
        else:
            isolated.append(root)
    return isolated + [Root(family[0].x, len(distinct(family, 1e-3)) > 1) for family in families.values()]
