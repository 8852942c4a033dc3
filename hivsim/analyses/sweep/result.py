"""One parameter at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.measures.many import evaluate_many
from hivsim.model.measures import Measure
from hivsim.model.scenario import Problem
from hivsim.parallel.workers import Workers


@dataclass(frozen=True, eq=False)
class Sweep:
    """`runs[k, i, j]` is `names[j]` at `t[i]` for `values[k]`, and `measured[k, m]` is `measures[m]` there."""

    parameter: str
    values: tuple[float, ...]
    t: np.ndarray
    names: tuple[str, ...]
    runs: np.ndarray
    measures: tuple[str, ...]
    measured: np.ndarray
    notes: tuple[str, ...] = ()


def sweep(
    problem: Problem, parameter: str, values: Sequence[float], measures: Sequence[Measure], workers: Workers
) -> Sweep:
    """A run and the measures for each value. A run that fails is NaN, and `notes` say so; if all fail, it raises."""
    names = (*problem.model.states, *problem.model.outputs)
    task, labels = f"sweep of {parameter}", tuple(measure.label for measure in measures)
    found = evaluate_many(problem, measures, {parameter: values}, workers, names, task=task).require_some()
    return Sweep(
        parameter,
        tuple(values),
        problem.times,
        names,
        found.trajectories,
        labels,
        found.values,
        found.warnings,
    )
