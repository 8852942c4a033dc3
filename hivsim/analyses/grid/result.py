"""Measures at every combination of some parameters' values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.measures.many import evaluate_many
from hivsim.model.measures import Measure
from hivsim.model.scenario import Problem
from hivsim.parallel.workers import Workers


@dataclass(frozen=True, eq=False)
class Grid:
    """`table` has a row for each point, the last parameter changing fastest: its parameters, then its measures.

    `grid["R0"]` is a measure with one axis for each parameter. NaN is undefined, or from a `failed` run.
    """

    axes: Mapping[str, np.ndarray]
    measures: tuple[str, ...]
    table: np.ndarray
    failed: np.ndarray
    warnings: tuple[str, ...] = ()

    def __getitem__(self, measure: str) -> np.ndarray:
        if measure not in self.measures:
            raise KeyError(measure)
        return self.table[:, len(self.axes) + self.measures.index(measure)].reshape(self.failed.shape)


def grid(
    problem: Problem,
    axes: Mapping[str, Sequence[float]],
    measures: Sequence[Measure],
    workers: Workers | None = None,
) -> Grid:
    """Failed runs are counted among the warnings; it raises only if all fail."""
    values = {name: np.array(numbers, float) for name, numbers in axes.items()}
    points = np.array(np.meshgrid(*values.values(), indexing="ij", copy=False))
    columns = points.reshape(len(values), -1)
    found = evaluate_many(problem, measures, dict(zip(values, columns, strict=True)), workers, task="grid")
    found.require_some()
    labels, table = tuple(measure.label for measure in measures), np.hstack([columns.T, found.values])
    return Grid(values, labels, table, found.failed.reshape(points.shape[1:]), found.warnings)
