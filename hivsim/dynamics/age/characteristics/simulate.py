"""A run of a PDE model: the choice of grids, extrapolation between them, and the estimate of the error."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from hivsim.dynamics.age.characteristics.run import MAX_COHORT_STEPS, MAX_STEPS, Run
from hivsim.dynamics.age.characteristics.system import CohortSystem
from hivsim.dynamics.age.coefficients import initial_profiles
from hivsim.dynamics.timetable import blank_undefined
from hivsim.dynamics.trajectory import ByAge, Peak, Trajectory
from hivsim.errors import ComputationError, InputError
from hivsim.model.model import Values
from hivsim.model.plain_events import plain_events
from hivsim.model.scenario import Problem
from hivsim.model.values import parameter_vector

TOLERANCE = 1e-6  # unless `solver.age_tolerance` is given, or `solver.rtol` is looser
ADEQUATE = 1e-4  # an error that is accepted once refining takes a noticeable time
POOR = 1e-3  # an error that is warned of
TIME_SHARE = 1e-3  # the error of one time step, as a share of the tolerance
RTOL_FACTOR = 10  # a step's estimate is of fourth order, and overstates its error by more than this
QUICK_WORK, MAX_WORK = 1e7, 2e8  # of one grid, in steps times cohorts: roughly half a second and ten
FIRST_CELLS, FEWEST_CELLS, FIRST_STEPS = 50, 8, 1000  # the first grid has fewer cells if they take more steps
MAX_ALIGNED_CELLS = 500  # the first grid may be this fine to put every break on an edge
MAX_CELLS, MAX_KERNEL_CELLS = 50_000, 2_048
NOTICEABLE = 0.01  # the share of departures by the maximum age that is warned of


def simulate_pde(
    problem: Problem, values: Values, extra: tuple[str, ...], peaks: tuple[str, ...]
) -> Trajectory:
    """See `hivsim.dynamics.simulate`."""
    written, plain = problem.events, plain_events(problem.model, problem.events)
    problem = dataclasses.replace(problem, model=plain.model, events=plain.events)
    model, solver, values = plain.model, problem.solver, plain.values(values)
    shown = tuple(dict.fromkeys([*model.states, *model.outputs, *extra]))
    names = tuple(dict.fromkeys([*shown, *peaks]))
    system = model.derive(CohortSystem, problem.events, names)
    end = system.coefficients.last_age(parameter_vector(model, values))
    tolerance = solver.age_tolerance or max(solver.rtol, TOLERANCE)
    in_time = min(tolerance * TIME_SHARE, RTOL_FACTOR * solver.rtol)
    adequate = solver.age_tolerance or max(tolerance, ADEQUATE)
    most = MAX_KERNEL_CELLS if system.coefficients.kernels.expressions else MAX_CELLS
    run = functools.partial(Run, problem, values, system, peaks, written, max(in_time, 1e-14))
    with np.errstate(all="ignore"):
        if solver.age_step:
            fine = run(_given_cells(problem, end, most))
            coarse = run(fine.cells // 2)
            table, found = fine.table, fine.finder.peaks
            error = _distance(fine.ingredients, coarse.ingredients) / ((fine.cells / coarse.cells) ** 2 - 1)
        else:
            cells = _first_cells(problem, values, system, end)
            coarse, fine, error = _refined(run, cells, most, tolerance, adequate)
            table, found = _extrapolated(coarse.table, fine.table), {}
            for name, (time, value) in fine.finder.peaks.items():
                better = _extrapolated(np.array(coarse.finder.peaks[name].value), np.array(value))
                found[name] = Peak(time, float(np.fmax.reduce(table[:, names.index(name)], initial=better)))
    table = table[:, : len(shown)].copy()
    undefined = blank_undefined(problem, shown, table)
    warnings = (*fine.warnings, *undefined, *_warnings(fine, error))
    by_age = ByAge(*fine.densities(), end / fine.cells, error, not solver.age_step, fine.leaving)
    return Trajectory(
        problem.times, shown, table, len(model.states), found, warnings, fine.steps, by_age, fine.triggered
    )


def _given_cells(problem: Problem, end: float, most: int) -> int:
    step, where = problem.solver.age_step or end, problem.solver.where
    if end / step > most:
        raise InputError(f"this needs more than the limit of {most:,} age cells", where, "Raise `age_step`.")
    cells = max(math.ceil(end / step - 1e-9), 4)
    steps = (problem.end - problem.start) * cells / end
    if steps > MAX_STEPS or steps * cells * len(problem.model.densities) > MAX_COHORT_STEPS:
        cause = f"{cells:,} age cells for {steps:,.0f} steps are too many"
        raise InputError(cause, where, "Raise `age_step`.")
    return cells


def _first_cells(problem: Problem, values: Values, system: CohortSystem, end: float) -> int:
    """A coarse grid. If it can, it has an edge at every break, and then also a step at every output time."""
    lifetimes = (problem.end - problem.start) / end
    if lifetimes * 4 * FEWEST_CELLS > MAX_STEPS:
        cause = f"the run lasts {lifetimes:.3g} times the maximum age, which takes too many steps"
        raise ComputationError(cause, None, "Shorten the run, or use `age_groups`.")
    wanted = min(max(FIRST_STEPS / lifetimes, FEWEST_CELLS), FIRST_CELLS)
    profiles, constants = initial_profiles(problem.model, values, problem.start)
    breaks = system.coefficients.breaks(parameter_vector(problem.model, values), end)
    unit = _aligned(1, [age / end for age in breaks], min(10 * wanted, MAX_ALIGNED_CELLS))
    unit = _aligned(unit, [age / end for age in profiles.breaks(constants, end)], max(unit, 4 * wanted))
    unit = _aligned(unit, [4 * (problem.times[1] - problem.times[0]) / end], max(unit, 2 * wanted))
    return unit * math.ceil(wanted / unit)


def _aligned(cells: int, shares: Sequence[float], most: float) -> int:
    """The least multiple of `cells` with an edge at each share of the range; `cells` if that is above `most`."""
    fractions = [Fraction(share).limit_denominator(MAX_ALIGNED_CELLS) for share in shares]
    needed = math.lcm(cells, *(fraction.denominator for fraction in fractions))
    is_exact = all(abs(fraction - share) < 1e-11 for fraction, share in zip(fractions, shares, strict=True))
    return needed if is_exact and needed <= most else cells


def _refined(
    run: Callable[[int], Run], cells: int, most: int, tolerance: float, adequate: float
) -> tuple[Run, Run, float]:
    """The last two of a series of halved grids, and the error of what is extrapolated from them."""
    coarse, fine = run(cells), run(2 * cells)
    # Breaks inside cells make the error erratic, so one small change alone is not trusted.
    change = _distance(coarse.ingredients, fine.ingredients) / 100
    while True:
        earlier = _extrapolated(coarse.ingredients, fine.ingredients)
        coarse, fine = fine, run(2 * fine.cells)
        previous, change = change, _distance(_extrapolated(coarse.ingredients, fine.ingredients), earlier)
        error, work = max(change, previous / 16), 4 * fine.work
        enough = tolerance if work < QUICK_WORK else adequate
        if error <= enough or work > MAX_WORK or 2 * fine.cells > most:
            return coarse, fine, error


def _extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Richardson's rule for second order; where it would change a sign, the finer value stands."""
    better = fine + (fine - coarse) / 3
    return np.where(better * np.sign(fine) > 0, better, fine)


def _distance(one: np.ndarray, other: np.ndarray) -> float:
    """The largest difference in a column, relative to its largest value."""
    gaps, sizes = (np.nan_to_num(np.abs(part), posinf=0.0).max(axis=0) for part in (one - other, one))
    return float((gaps / np.maximum(sizes, 1e-300)).max())


def _warnings(run: Run, error: float) -> Iterator[str]:
    shares = [f"{100 * p:.1f}% of those who leave {x}" for x, p in run.leaving.items() if p > NOTICEABLE]
    if who := ", ".join(shares):
        end = run.cohorts.end
        yield f"{who} do so by reaching the maximum age, {end:.6g}. If that is not meant, raise `age.max`."
    if error > POOR:
        yield f"the age grid leaves an estimated error of {100 * error:.2g}%; give a finer `solver.age_step`"
