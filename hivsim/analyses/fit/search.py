"""The global search: local searches from many seeded starts."""

from __future__ import annotations

import math

import numpy as np

from hivsim.analyses.fit.likelihood import FINE, FREE, Likelihood, Point
from hivsim.errors import ComputationError
from hivsim.progress import Progress

# The number of starts, and how many trial points each is the best of, on the compiled solver and off it.
COMPILED, INTERPRETED = (24, 32), (6, 4)
POLISHES = 5  # a long curved valley can take more iterations than one local search has


def search(likelihood: Likelihood, progress: Progress) -> list[Point]:
    """The optimum reached from each start, best first. The scenario's own values are the first start."""
    from scipy.stats import qmc

    plan = likelihood.plan
    count, trials = start_count(likelihood), (COMPILED if likelihood.predict.is_compiled else INTERPRETED)[1]
    sampler = qmc.Sobol(len(plan.unknowns), rng=plan.seed)
    given = np.array([[unknown.coordinate(unknown.given) for unknown in plan.unknowns]])
    found = []
    for k in range(count):
        progress("fit: starts", k, count)
        tried = likelihood.points(sampler.random(trials) if k else given)
        start = min(tried, key=lambda point: point.cost)
        if math.isfinite(start.cost):
            found.append(likelihood.descend(start))
    found = sorted((point for point in found if math.isfinite(point.cost)), key=lambda point: point.cost)
    if not found:
        reason = likelihood.predict.failure(given[0])
        remedy = "Narrow the bounds, or set the scenario's values to ones at which the model runs."
        raise ComputationError(
            f"the model could not be compared with the data at any start: {reason}", None, remedy
        )
    return [polish(likelihood, found[0]), *found[1:]]


def start_count(likelihood: Likelihood) -> int:
    return likelihood.plan.starts or (COMPILED if likelihood.predict.is_compiled else INTERPRETED)[0]


def polish(likelihood: Likelihood, point: Point) -> Point:
    """The optimum to full precision; an unknown that presses against a bound is put exactly on it."""
    for _ in range(POLISHES):
        point = likelihood.descend(point, FREE, FINE)
        if point.converged:
            break
    u = point.u.copy()
    for k, side in point.on_bounds().items():
        u[k] = side
    moved = likelihood.points(u[None])[0]
    return Point(u, moved.sizes, moved.cost, point.converged) if moved.cost <= point.cost + FINE else point
