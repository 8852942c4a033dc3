"""The model's values for the data, their likelihood, and its local maximum."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from hivsim.analyses.fit.plan import FitPlan
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.simulate import explain_failure, solve_batch

LOOSEST_RTOL = 1e-9  # slopes come from differences, which magnify the solver's error
MESH_RTOL = 1e-4  # below any data's noise; a mesh's error is smooth, so differences do not magnify it
# In coordinates from 0 to 1: far above the solver's error, and far below the scale of any curvature.
DIFFERENCE = 2e-6
ROUGH, FINE = 1e-4, 1e-8  # a search ends when a step lowers the cost by less than this
MAX_ITERATIONS = 150
MAX_ROUNDS = 40  # of unknowns, then noise sizes; three or four are usual
ON_BOUND = 1e-4
LARGEST_RESIDUAL = 1e60  # beyond it, products in the solver overflow

Vectorised = Callable[[np.ndarray], np.ndarray]
"""From coordinates, one run a row, to a row of numbers for each run."""


@dataclass(frozen=True, eq=False)
class Point:
    """Coordinates of the unknowns, each series' noise size, and the cost there: -2 log(likelihood)."""

    u: np.ndarray
    sizes: tuple[float, ...]
    cost: float
    converged: bool = True

    def on_bounds(self) -> dict[int, int]:
        """For each unknown that is on a bound, 0 for the lower and 1 for the upper."""
        return {k: round(u) for k, u in enumerate(self.u.tolist()) if min(u, 1 - u) < ON_BOUND}


@dataclass(frozen=True, eq=False)
class Constraint:
    """What a local search keeps fixed: a coordinate, a noise size, or by a penalty any function of them."""

    coordinate: int | None = None
    sizes: Mapping[int, float] = field(default_factory=dict)
    penalty: Vectorised | None = None


FREE = Constraint()


class Likelihood:
    """Of a plan's data. `parts` are the columns of each series."""

    def __init__(self, plan: FitPlan) -> None:
        self.plan, self.series = plan, plan.series
        problem, kind = plan.observing, kind_of(plan.observing.model)
        self.is_compiled = kind.can_compile(problem)
        read_at = [t for series in self.series for t in (series.t, series.since) if t is not None]
        self.times = np.unique(np.concatenate(read_at))
        end = self.times[-1] if self.times[-1] > problem.start else problem.end
        rtol = min(problem.solver.rtol, LOOSEST_RTOL)
        if kind.is_discretised:
            rtol = problem.solver.rtol if "rtol" in problem.solver.model_fields_set else MESH_RTOL
        solver = problem.solver.model_copy(update={"rtol": rtol})
        times = np.append(problem.times[problem.times < end], end)
        self.problem = replace(problem, times=times, solver=solver)
        edges = np.cumsum([0, *(s.t.size for s in self.series)]).tolist()
        self.parts = [slice(*pair) for pair in itertools.pairwise(edges)]

    def predict(self, u: np.ndarray) -> np.ndarray:
        """The mean of every value of the series, for each row of `u`; NaN for a run that fails."""
        outputs, means = [series.output for series in self.series], []
        runs = solve_batch(self.problem, self.plan.values(u), outputs, self.times).values
        for k, series in enumerate(self.series):
            earlier = 0.0 if series.since is None else runs[:, self.times.searchsorted(series.since), k]
            means.append(series.scale * (runs[:, self.times.searchsorted(series.t), k] - earlier))
        return np.hstack(means)

    def failure(self, u: np.ndarray) -> str:
        """Why there is no prediction at these coordinates."""
        mean = self.predict(u[None])[0]
        if not np.isnan(mean).all():
            for series, part in zip(self.series, self.parts, strict=True):
                if (undefined := ~np.isfinite(mean[part])).any():
                    return f"{series.name} is undefined at t = {series.t[undefined.argmax()]:g}"
            return "the model's values are too far from the data"
        return explain_failure(self.problem, self.plan.values_at(u)).cause

    def points(self, u: np.ndarray, hold: Constraint = FREE) -> list[Point]:
        """The point at each row of `u`, with the best noise sizes; its cost is infinite if the run fails."""
        return [self._point(row, mean, hold) for row, mean in zip(u, self.predict(u), strict=True)]

    def _point(self, u: np.ndarray, mean: np.ndarray, hold: Constraint) -> Point:
        if not np.isfinite(mean).all():
            return Point(u, (1.0,) * len(self.parts), math.inf)
        sizes, cost = [], 0.0
        for k, (series, part) in enumerate(zip(self.series, self.parts, strict=True)):
            data = (series.y, series.side, mean[part])
            size = hold.sizes.get(k, series.size)
            sizes.append(size or (series.noise.best_size(*data) if series.estimates_noise else 1.0))
            cost += series.noise.cost(*data, sizes[-1])
        return Point(u, tuple(sizes), cost if cost < LARGEST_RESIDUAL**2 else math.inf)

    def residuals(self, u: np.ndarray, sizes: tuple[float, ...]) -> np.ndarray:
        """Runs by data points."""
        mean = self.predict(u)
        for series, part, size in zip(self.series, self.parts, sizes, strict=True):
            mean[:, part] = series.noise.residuals(series.y, series.side, mean[:, part], size)
        return np.where(np.abs(mean) < LARGEST_RESIDUAL, mean, np.nan)

    def jacobian(self, point: Point) -> np.ndarray:
        """Of the residuals: data points by coordinates."""
        return difference_jacobian(lambda u: self.residuals(u, point.sizes), point.u)

    def covariance(self, point: Point) -> np.ndarray:
        """Of the coordinates, to first order; where the data say nothing, the bounds keep it finite."""
        bounded = np.vstack([self.jacobian(point), np.eye(point.u.size)])
        _, singular, directions = np.linalg.svd(bounded, full_matrices=False)
        return (directions.T / singular**2) @ directions

    def minimise(
        self,
        point: Point,
        hold: Constraint = FREE,
        tolerance: float = ROUGH,
        iterations: int = MAX_ITERATIONS,
    ) -> Point:
        """The nearest minimum of the cost, found for the unknowns and the noise sizes by turns."""
        moving = [k for k in range(point.u.size) if k != hold.coordinate]
        if not moving or not math.isfinite(point.cost):
            return point
        for _ in range(MAX_ROUNDS):
            u, converged = self._least_squares(point, moving, hold.penalty, tolerance, iterations)
            before, point = point, self.points(u[None], hold)[0]
            change = np.log(np.divide(point.sizes, before.sizes))
            if not converged or self.plan.count * float(change @ change) < tolerance:
                break
        return replace(point, converged=converged)

    def _least_squares(
        self, point: Point, moving: list[int], penalty: Vectorised | None, tolerance: float, iterations: int
    ) -> tuple[np.ndarray, bool]:
        def whole(x: np.ndarray) -> np.ndarray:
            u = np.tile(point.u, (len(x), 1))
            u[:, moving] = x
            return u

        def residuals(x: np.ndarray) -> np.ndarray:
            u = whole(x)
            result = self.residuals(u, point.sizes)
            return np.hstack([result, penalty(u)]) if penalty else result

        # SciPy's first trust region is as large as the start is far from 0, so the box is moved to [1, 2].
        try:
            found = scipy.optimize.least_squares(
                lambda x: residuals(x[None] - 1)[0],
                point.u[moving] + 1,
                lambda x: difference_jacobian(residuals, x - 1, self.is_compiled),
                bounds=(1, 2),
                ftol=tolerance / self.plan.count / 10,
                xtol=1e-11,
                gtol=1e-9,
                max_nfev=iterations,
            )
        except ValueError:  # the start, moved just inside its bounds, is a run that fails
            return point.u, False
        return whole(found.x[None] - 1)[0], found.status > 0


def difference_jacobian(function: Vectorised, u: np.ndarray, central: bool = True) -> np.ndarray:
    """The Jacobian by differences, in one batch; one-sided at a bound, or where a run fails."""
    steps = DIFFERENCE * np.eye(u.size)
    if central:
        ends = np.clip([u + steps, u - steps], 0, 1)
        values = function(np.vstack([u, *ends]))
        sides = values[1:].reshape(2, u.size, -1)
    else:
        ends = np.array([u + steps * np.where(u < 0.5, 1, -1), np.tile(u, (u.size, 1))])
        values = function(np.vstack([u, ends[0]]))
        sides = np.array([values[1:], np.tile(values[0], (u.size, 1))])
    usable = np.isfinite(sides).all(axis=2)
    sides = np.where(np.expand_dims(usable, 2), sides, values[0])
    reach = np.where(usable, ends.diagonal(axis1=1, axis2=2), u)
    return np.nan_to_num((sides[0] - sides[1]).T / (reach[0] - reach[1]), nan=0.0, posinf=0.0, neginf=0.0)
