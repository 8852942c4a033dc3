"""The model's values for the data, for many runs at once."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from hivsim.analyses.fit.plan import FitPlan, Observed
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.simulate import explain_failure, solve_batch

LOOSEST_RTOL = 1e-9  # slopes come from differences, which magnify the solver's error
MESH_RTOL = (
    1e-4  # below any data's noise; the error of a grid changes smoothly, so differences do not magnify it
)


class Predictor:
    """From coordinates, one run a row, to the mean of every value of the series; NaN for a run that fails.

    `parts` are the columns of each series.
    """

    def __init__(self, plan: FitPlan, series: Sequence[Observed]) -> None:
        problem = plan.observing
        self.plan, self.series, self.is_compiled = plan, series, kind_of(problem.model).can_compile(problem)
        self.times = np.unique(np.concatenate([t for s in series for t in (s.t, s.since) if t is not None]))
        end = self.times[-1] if self.times[-1] > problem.start else problem.end
        rtol = min(problem.solver.rtol, LOOSEST_RTOL)
        if kind_of(problem.model).is_discretised:
            rtol = problem.solver.rtol if "rtol" in problem.solver.model_fields_set else MESH_RTOL
        self.problem = dataclasses.replace(
            problem,
            times=np.append(problem.times[problem.times < end], end),
            solver=problem.solver.model_copy(update={"rtol": rtol}),
        )
        edges = np.cumsum([0, *(s.t.size for s in series)]).tolist()
        self.parts = [slice(*pair) for pair in itertools.pairwise(edges)]
        self._rows = [
            (self.times.searchsorted(s.t), None if s.since is None else self.times.searchsorted(s.since))
            for s in series
        ]

    def __call__(self, u: np.ndarray) -> np.ndarray:
        columns = [series.output for series in self.series]
        values = solve_batch(self.problem, self.plan.values(u), columns, self.times).values
        return np.hstack(
            [
                series.scale * (values[:, rows, k] - (0.0 if earlier is None else values[:, earlier, k]))
                for k, (series, (rows, earlier)) in enumerate(zip(self.series, self._rows, strict=True))
            ]
        )

    def failure(self, u: np.ndarray) -> str:
        """Why there is no prediction at these coordinates."""
        mean = self(u[None])[0]
        if not np.isnan(mean).all():
            for series, part in zip(self.series, self.parts, strict=True):
                if (undefined := ~np.isfinite(mean[part])).any():
                    return f"{series.name} is undefined at t = {series.t[undefined.argmax()]:g}"
            return "the model's values are too far from the data"
        return explain_failure(self.problem, self.plan.values_at(u)).cause
