"""The equilibria from which branches are followed, and the coordinates that suit them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.continuation.chart import INSET, Axis, Chart
from hivsim.analyses.continuation.curve import Family
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.steady.equilibrium import Equilibria
from hivsim.errors import ComputationError
from hivsim.model.scenario import Problem
from hivsim.progress import Progress

# How many values to try, by the cost of the method: a budget to divide among the states, the least and the most.
COUNTS = {"exact": (250, 5, 200), "numeric": (100, 3, 50), "mesh": (0, 7, 7)}
OFFSET = (math.sqrt(5) - 2) / 2  # keeps seeds off round numbers, where special points like to lie


@dataclass(frozen=True, eq=False)
class Seed:
    """An equilibrium in a chart's coordinates; with `continuum`, perhaps one of a whole family."""

    z: np.ndarray
    continuum: bool = False


def spread(axis: Axis, count: int) -> list[float]:
    """Values across the range, from just inside one end to just inside the other."""
    inner = (np.arange(1, count - 1) + OFFSET) / (count - 1)
    return axis.spread(np.concatenate([[INSET], inner, [1 - INSET]])).tolist()


def survey(
    problem: Problem, axis: Axis, own: float, count: int | None, progress: Progress
) -> dict[float, Equilibria]:
    """All equilibria by value: at the middle of the range first, then across it and at the scenario's `own`."""
    name, middle = axis.span.parameter, float(axis.spread(np.array([0.5 + OFFSET / 10]))[0])
    found = {middle: find_equilibria(problem, {name: middle})}
    budget, least, most = COUNTS["mesh" if kind_of(problem.model).is_discretised else found[middle].method]
    count = count or int(np.clip(budget / len(problem.model.states), least, most))
    values = spread(axis, count - 1)
    if values[0] < own < values[-1] and count > 3:
        values = [*spread(axis, count - 2), own]
    for done, value in enumerate(values):
        progress("continuation: equilibria", done, len(values))
        found[value] = find_equilibria(problem, {name: value})
    return found


def family_of(problem: Problem, axis: Axis, found: dict[float, Equilibria]) -> tuple[Family, list[Seed]]:
    span, points = axis.span, [(value, point) for value, equilibria in found.items() for point in equilibria]
    if not points:
        raise ComputationError(
            f"the model has no non-negative equilibrium at any of {len(found)} values of {span.parameter} "
            f"from {span.low:g} to {span.high:g}",
            remedy="Try another range. If the population grows without bound, write the model in proportions.",
        )
    field, states = kind_of(problem.model).common_field(
        problem, [({span.parameter: v}, p) for v, p in points]
    )
    owners = np.unique([name.partition("[")[0] for name in field.names], return_inverse=True)[1]
    chart = Chart.of(axis, owners, field.signed, states)
    seeds = [Seed(chart.z(x, p), found[p].continuum) for x, (p, _) in zip(states, points, strict=True)]
    return Family(field, chart), seeds
