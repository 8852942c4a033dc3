"""The `grid` section."""

import math

import numpy as np

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.grid.report import render
from hivsim.analyses.grid.result import Grid
from hivsim.analyses.grid.schema import GridKeys
from hivsim.analyses.measures.many import evaluate_many
from hivsim.analyses.sections import measures_of, values_of
from hivsim.errors import InputError
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part

MAX_CELLS = 100_000_000  # points times columns: a file of about 2 GB
MAX_AXES = 20


class GridAnalysis(Analysis[Grid]):
    def prepare(self) -> None:
        specs, self.measures = GridKeys.of(self.scenario).grid, measures_of(self.scenario)
        where = next(iter(specs)).where
        if len(specs) > MAX_AXES:
            cause = f"the grid has more than the limit of {MAX_AXES} parameters"
            raise InputError(cause, where, "Use `sensitivity`.")
        points = math.prod(len(spec.values) if spec.values else spec.points for spec in specs.values())
        if points * (len(specs) + len(self.measures)) > MAX_CELLS:
            cause = f"a grid of {points:,} points would hold more than the limit of {MAX_CELLS:,} numbers"
            raise InputError(cause, where, "Use fewer points, or `sensitivity`, which samples.")
        self.axes = {str(name): np.array(values_of(self.model, name, spec)) for name, spec in specs.items()}

    def compute(self, workers: Workers) -> Grid:
        """Failed runs are counted among the warnings; it raises only if all fail."""
        points = np.array(np.meshgrid(*self.axes.values(), indexing="ij", copy=False))
        columns = points.reshape(len(self.axes), -1)
        values = dict(zip(self.axes, columns, strict=True))
        found = evaluate_many(self.problem, self.measures, values, workers, task="grid").require_some()
        labels, table = tuple(m.label for m in self.measures), np.hstack([columns.T, found.values])
        return Grid(self.axes, labels, table, found.failed.reshape(points.shape[1:]), found.warnings)

    def render(self, result: Grid) -> Part:
        return render(self.scenario, result)
