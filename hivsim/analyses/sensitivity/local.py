"""Normalised local indices, p/y · dy/dp: the percentage by which y moves for one percent of p."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hivsim.analyses.measures.bulk_readings import start_of, with_starts_as_parameters
from hivsim.analyses.measures.many import Evaluated, evaluate_many
from hivsim.analyses.sensitivity.exact import Gradients
from hivsim.analyses.sensitivity.result import Index
from hivsim.dynamics.registry import kind_of
from hivsim.model.measures import Measure
from hivsim.model.scenario import Problem
from hivsim.model.values import current_value
from hivsim.parallel.workers import Workers

STEP, MESH_STEP = 1e-4, 2e-3  # shares of a parameter; a result on a mesh is less smooth in it
RTOL = 1e-12  # for the runs that are differenced
# An index that is less certain than this, or than this share of itself, stands on a kink or jump.
SMOOTH = 5e-3
AGREEMENT = 1e-5
DECIMALS = 13  # of an exact index, so that 1 is not 0.9999999999999998
# Offsets in steps and the weights of the first derivative, to fourth order.
_CENTRAL = np.array([[-2, -1, 0, 1, 2], [1 / 12, -2 / 3, 0, 2 / 3, -1 / 12]])
_ONE_SIDED = np.array([[0, 1, 2, 3, 4], [-25 / 12, 4, -3, 4 / 3, -1 / 4]])
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])


def local_indices(
    problem: Problem, measures: Sequence[Measure], names: Sequence[str], workers: Workers
) -> tuple[list[Index], list[str], list[Evaluated]]:
    """The indices, why any are missing, and the runs made.

    Differences give every index and show whether it exists. An exact derivative takes their place where there
    is one, and it agrees with them.
    """
    step = MESH_STEP if kind_of(problem.model).is_discretised else STEP
    if step == STEP:
        tight = problem.solver.model_copy(update={"rtol": min(problem.solver.rtol, RTOL), "atol": None})
        problem = dataclasses.replace(problem, solver=tight)
    base = {name: current_value(problem.model, name, problem.start) for name in names}
    stencils = {name: _stencil(problem, name, value, step) for name, value in base.items()}
    # Each name is moved by itself, so that whatever is written in terms of it follows.
    groups = [[name] for name in names if name not in problem.model.free]
    groups += [plain] if (plain := [name for name in names if name in problem.model.free]) else []
    slopes, runs = {}, []
    for group in groups:
        values = {name: np.full(1 + 4 * len(group), base[name]) for name in group}
        rows = {name: np.zeros(5, int) for name in group}
        for k, name in enumerate(group):
            rows[name][stencils[name][0] != 0] = range(1 + 4 * k, 5 + 4 * k)
            values[name][rows[name]] *= 1 + step * stencils[name][0]
        runs.append(found := evaluate_many(problem, measures, values, workers, task="local sensitivity"))
        if found.failed[0] and found.failure:
            raise found.failure
        exact = _exact(problem, measures, {name: base[name] for name in group})
        for k, name in enumerate(group):
            slopes[name] = _index(found.values[rows[name]], stencils[name], step, exact[:, k])
    indices, notes = [], []
    for m, measure in enumerate(measures):
        missing = [name for name in names if np.isnan(slopes[name][0, m])]
        smooth = [name for name in names if name not in missing]
        indices += [Index("local", measure.label, name, *slopes[name][:, m].tolist()) for name in smooth]
        if (y := runs[0].values[0, m]) == 0 or np.isnan(y):
            state = "0" if y == 0 else "undefined"
            notes.append(f"{measure.label} is {state} here, so it has no local indices")
        elif missing:
            notes.append(
                f"{measure.label} is not smooth in {', '.join(missing)} here, as at a threshold or for the time "
                "of a flat peak, so that local index is left out"
            )
    return indices, notes, runs


def _stencil(problem: Problem, name: str, value: float, step: float) -> np.ndarray:
    """Central, unless that leaves the range."""
    quantity = problem.model.adjustable(name)
    below, above = (quantity.min <= value * (1 + offset * step) <= quantity.max for offset in (-2, 2))
    return _CENTRAL if below == above else _ONE_SIDED * (1 if above else -1)


def _index(y: np.ndarray, stencil: np.ndarray, step: float, exact: np.ndarray) -> np.ndarray:
    """Rows of index, low and high from the measures on a stencil; NaN where they are not smooth."""
    with np.errstate(all="ignore"):
        changes = y / y[stencil[0] == 0] - 1
        index, error = stencil[1] @ changes / step, np.abs(_FOURTH_DIFFERENCE @ changes) / step
        size = np.maximum(np.abs(index), 1.0)
        is_exact = np.abs(exact - index) <= AGREEMENT * size + error
        index = np.where(is_exact, exact.round(DECIMALS), index) + 0.0
    index = np.where(error <= SMOOTH * size, index, np.nan)
    error = np.where(is_exact, 0.0, error + (index != 0) * RTOL / step * size)
    return np.array([index, index - error, index + error])


def _exact(problem: Problem, measures: Sequence[Measure], base: dict[str, float]) -> np.ndarray:
    """Measures by names; NaN where there is no exact index."""
    model, exact = problem.model.freeing(base), np.full((len(measures), len(base)), np.nan)
    wanted = [k for k, m in enumerate(measures) if {r.kind for r in m.readings} <= {"R0", "equilibrium"}]
    if wanted and kind_of(model).is_algebraic and not model.depends_on_time:
        values = {start_of(name) if name in model.states else name: value for name, value in base.items()}
        gradients = Gradients(problem.with_model(with_starts_as_parameters(model, base)), values)
        with np.errstate(all="ignore"):
            exact[wanted] = [gradients.normalised(measures[k]) for k in wanted]
    return exact
