"""Running a problem of any kind, once or for many values."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hivsim.dynamics.batch import Batch, BatchRequest, as_varied, described, run_count, values_of
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.trajectory import Trajectory
from hivsim.errors import ComputationError
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.parallel.workers import checkpoint


def simulate(
    problem: Problem, values: Values | None = None, extra: Iterable[str] = (), peaks: Iterable[str] = ()
) -> Trajectory:
    """The states and outputs at the problem's times; raises `ComputationError` rather than give NaN.

    `extra` adds definitions or parameters as columns, and `peaks` names the quantities whose maximum is
    wanted. Output at the time of an event shows the state after it.
    """
    values = values or {}
    problem = problem.with_model(problem.model.freeing(values))
    columns, maxima = tuple(map(str, extra)), tuple(dict.fromkeys(map(str, peaks)))
    return kind_of(problem.model).simulate(problem, values, columns, maxima)


def solve_batch(
    problem: Problem,
    values: Mapping[str, ArrayLike],
    columns: Sequence[str] | None = None,
    times: ArrayLike | None = None,
    peaks: Sequence[str] = (),
    *,
    compiled: bool = True,
    out: np.ndarray | None = None,
) -> Batch:
    """One run for each entry of the arrays in `values`, on this thread. A failed run is marked, not raised.

    `columns` are states, outputs, definitions or parameters (by default, the states and outputs). `times`
    do not fall and lie within the problem's span (by default, its output times). Code is compiled on the
    first call for a model with these columns and peaks; without `compiled` the runs go one by one instead.
    `out`, from `empty_values` or a slice of its runs, is filled and becomes `Batch.values`.
    """
    model = problem.model
    names = tuple(map(str, dict.fromkeys([*model.states, *model.outputs]) if columns is None else columns))
    varied = as_varied(values)
    when = problem.times if times is None else np.asarray(times, float)
    if when.size and not (
        problem.start <= when[0] and when[-1] <= problem.end and (when[1:] >= when[:-1]).all()
    ):
        raise ValueError("times must not fall, and must lie within the problem's span")
    shape = (run_count(varied), len(when), len(names))
    if out is None:
        out = empty_values(*shape)
    elif out.shape != shape or out.dtype != float or not out.transpose(0, 2, 1).flags.c_contiguous:
        raise ValueError(f"out must come from empty_values{shape}")
    request, kind = BatchRequest(problem, varied, names, when, tuple(map(str, peaks)), out), kind_of(model)
    if compiled and kind.can_compile(problem) and len(out):
        return kind.solve_compiled(request)
    return _one_by_one(request)


def empty_values(runs: int, times: int, columns: int) -> np.ndarray:
    """An array of this shape in which each run's column is contiguous, as the generated code writes it."""
    return np.empty((runs, columns, times)).transpose(0, 2, 1)


def explain_failure(
    problem: Problem, values: Mapping[str, float], further: Callable[[], object] = tuple
) -> ComputationError:
    """Why the run with these values, or `further` work on it, fails; in the words of the single-run solver."""
    shown = described(values)
    try:
        further()
        simulate(problem, values)
    except ComputationError as error:
        return ComputationError(f"with {shown}: {error.cause}", error.where, error.remedy)
    remedy = "A single run gets through, so try another `solver.rtol`, or `solver.method: radau`."
    return ComputationError(f"with {shown}: the ensemble solver cannot finish the run", None, remedy)


def _one_by_one(request: BatchRequest) -> Batch:
    problem, varied, columns, times, peaks, out = request
    problem = dataclasses.replace(problem, times=np.union1d(problem.times, times))
    rows, count = np.searchsorted(problem.times, times), len(out)
    tops, failed, steps = np.full((2, count, len(peaks)), np.nan), np.zeros(count, bool), np.zeros(count, int)
    warnings: dict[str, np.ndarray] = {}
    for run in range(count):
        checkpoint()
        try:
            trajectory = simulate(problem, values_of(varied, run), columns, peaks)
        except ComputationError:
            failed[run], out[run] = True, np.nan
            continue
        out[run] = trajectory.values[rows][:, [trajectory.names.index(name) for name in columns]]
        for k, name in enumerate(peaks):
            tops[:, run, k] = trajectory.peaks[name].value, trajectory.peaks[name].time
        steps[run] = trajectory.steps
        for warning in trajectory.warnings:
            warnings.setdefault(warning, np.zeros(count, bool))[run] = True
    return Batch(out, tops[0], tops[1], failed, steps, np.zeros(count, bool), warnings)
