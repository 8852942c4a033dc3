"""One run of an ODE model: from jump to jump, with events in between."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hivsim.compiler.jumps import Jumps, margin
from hivsim.dynamics import timetable
from hivsim.dynamics.events.crossing import PIECES, Crossing, Samples, first_crossing
from hivsim.dynamics.events.queue import EventQueue
from hivsim.dynamics.events.triggers import FINE_SAMPLES
from hivsim.dynamics.ode import diagnose
from hivsim.dynamics.ode.event_points import SinglePoint
from hivsim.dynamics.ode.steppers import UNDERFLOW, SolverStep, Stalled, adaptive_steps, rk4_steps
from hivsim.dynamics.ode.system import Dynamics, dynamics_of
from hivsim.dynamics.peaks import PeakFinder
from hivsim.dynamics.trajectory import LOST_TO_UNDERFLOW, Trajectory
from hivsim.errors import ComputationError
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

MAX_STEPS = 2_000_000
CRAWL_CHECK = 20_000  # steps after which a solver that cannot finish within MAX_STEPS is stopped
STEPS_IN_A_SEARCH = 256  # for peaks; their interpolants are all in memory
NEGATIVE = 1e-7  # below zero by this share of a state's largest size is more than solver error


def simulate_ode(
    problem: Problem, values: Values, extra: tuple[str, ...], peaks: tuple[str, ...]
) -> Trajectory:
    """See `hivsim.dynamics.simulate.simulate`."""
    with np.errstate(all="ignore"):
        return _Run(problem, values, extra, peaks).finish()


def jumps_of(problem: Problem) -> Jumps:
    """The jumps in a problem's rates."""
    return problem.model.derive(_jumps, dynamics_of(problem))


def _jumps(_: object, dynamics: Dynamics) -> Jumps:
    return Jumps(dynamics.switching, dynamics.constants)


def _absolute(s: Any, origin: float, end: float) -> np.ndarray:
    """The time at a distance from the start of a stretch; its end is met exactly."""
    return np.where(s < end - origin, np.minimum(origin + s, end), end)


class _Run:
    def __init__(
        self, problem: Problem, values: Values, extra: tuple[str, ...], peaks: tuple[str, ...]
    ) -> None:
        model = problem.model
        self.problem, self.dynamics = problem, dynamics_of(problem)
        self.size = len(self.dynamics.variables)
        start = self.dynamics.starting_point(values, problem.start)
        self.t, self.y, self.constants = (
            problem.start,
            np.array(start[1 : 1 + self.size]),
            start[1 + self.size :],
        )
        self.names = tuple(dict.fromkeys([*model.states, *model.outputs, *extra]))
        self.table = np.full((len(problem.times), len(self.names)), np.nan)
        self.written = 0
        self.finder = PeakFinder(peaks)
        self.unsearched: list[tuple[float, np.ndarray, Any]] = []  # each step's end, state and interpolant
        self.warnings: list[str] = []
        self.steps = 0
        self.checked_at = 0.0
        accumulators = [False] * (self.size - len(model.states))
        self.watched = np.array([state.min >= 0 for state in model.states.values()] + accumulators)
        self.infected = np.array([name in model.infected for name in model.states] + accumulators)
        self.largest = np.abs(self.y)
        self.crossed: dict[int, list[float]] = {}
        self.underflowed = np.zeros(self.size, bool)
        self.at_events = SinglePoint(self.dynamics)
        self.truths = np.zeros(0, bool)
        self.varying = tuple(sorted({name for event in problem.events for name in event.varying}))
        self.scanned: tuple[object, float, list[float]] = (None, -math.inf, [])

    def point(self) -> list[float]:
        return [self.t, *self.y.tolist(), *self.constants]

    def finish(self) -> Trajectory:
        problem = self.problem
        if not np.isfinite(self.y).all():
            name = self.dynamics.variables[int(np.isfinite(self.y).argmin())]
            raise ComputationError(f"the initial value of {name} is not a finite number")
        self.at_events.table[:, 0] = self.point()
        queue = EventQueue(self.dynamics.triggers, self.at_events, 1, problem.times, problem.solver.rtol)
        self.truths = queue.truths[:, 0]
        self.handle_events(queue)
        while self.t < problem.end:
            for end in self.edges(min(float(queue.next_time[0]), problem.end)):
                if not self.advance(end):
                    break
            self.handle_events(queue)
        self.warnings += [*queue.schedule.unmet(problem.events), *queue.doubts()]
        self.unsearched = [(self.t, self.y, None)]
        self.search_for_peaks(self.t)
        self.record(np.tile(self.y[:, None], len(problem.times) - self.written))
        self.warnings += self.at_events.out_of_range.values()
        self.warnings += timetable.blank_undefined(problem.times, self.names, self.table, self.never_defined)
        self.warn_of_underflow()
        count = len(problem.model.states)
        peaks, warnings = self.finder.peaks, tuple(self.warnings)
        return Trajectory(
            problem.times, self.names, self.table, count, peaks, warnings, self.steps, None, queue.happened
        )

    def handle_events(self, queue: EventQueue) -> None:
        table = self.at_events.table
        table[:, 0] = self.point()
        queue.arrive(table[0], self.truths[:, None], np.zeros(1, int))
        if queue.error:
            raise queue.error
        y, self.constants = table[1 : 1 + self.size, 0].copy(), table[1 + self.size :, 0].tolist()
        self.truths = queue.truths[:, 0]
        self.watched &= (y >= 0) | (y == self.y)
        self.y = y

    def edges(self, stop: float) -> list[float]:
        """The jumps on the way to `stop`, and then that. They are found again only if an event has moved them."""
        jumps = jumps_of(self.problem)
        key = list(itertools.compress(self.constants, jumps.reads))
        if key != self.scanned[0] or stop != self.scanned[1]:
            self.scanned = key, stop, jumps.between(self.t, stop, self.constants)
        found = self.scanned[2]
        return [*found[bisect.bisect_right(found, self.t) :], stop]

    def advance(self, end: float) -> bool:
        """Integrates to `end`, or returns False where a comparison changes.

        Time is counted from the stretch's start, so that small steps stay exact.
        """
        origin, times = self.t, self.problem.times
        self.unsearched = [(origin, self.y, None)]
        due = times[self.written : np.searchsorted(times, end)] - origin
        columns, done = np.empty((self.size, due.size)), int(np.searchsorted(due, 0.0, "right"))
        columns[:, :done] = self.y[:, None]
        crossing = None
        for step in self.solver_steps(origin, end, due):
            if crossing := self.crossing_in(step, origin, end) if self.truths.size else None:
                step = step._replace(end=crossing.t, y=crossing.y)
            reached = int(np.searchsorted(due, step.end, "right"))
            if reached > done:
                on_end = reached == done + 1 and due[done] == step.end
                columns[:, done:reached] = step.y[:, None] if on_end else step.dense()(due[done:reached])
                done = reached
            self.inspect(step, origin)
            self.t, self.y = origin + step.end, step.y
            if len(self.unsearched) > STEPS_IN_A_SEARCH:
                self.search_for_peaks(origin)
            if crossing:
                end = max(float(_absolute(crossing.t, origin, end)), math.nextafter(origin, math.inf))
                self.truths = crossing.truths
                columns = columns[:, : np.searchsorted(times, end) - self.written]
                columns[:, done:] = self.y[:, None]
                break
        self.search_for_peaks(origin)
        self.t = end
        self.record(columns)
        return not crossing

    def crossing_in(self, step: SolverStep, origin: float, end: float) -> Crossing | None:
        dense, problem, pieces = step.dense(), self.problem, PIECES
        if self.dynamics.triggers.can_swing:
            pieces *= math.ceil(FINE_SAMPLES * (step.end - step.start) / (problem.end - problem.start))

        def sample(s: np.ndarray) -> Samples:
            y = dense(s)
            found = self.dynamics.gaps.bulk([_absolute(s, origin, end), *y, *self.constants])
            return Samples(y, found[: self.truths.size], found[self.truths.size :])

        return first_crossing(sample, step.start, step.end, self.truths, pieces)

    def solver_steps(self, origin: float, end: float, due: np.ndarray) -> Iterator[SolverStep]:
        dynamics, solver, span = self.dynamics, self.problem.solver, end - origin
        low, high = origin + min(margin(origin, origin), span / 2), end - min(margin(end, end), span / 2)
        undefined_at: list[list[float]] = []

        def inside(t: float, y: np.ndarray) -> list[float]:
            return [min(max(origin + t, low), high), *y.tolist(), *self.constants]

        def rates(t: float, y: np.ndarray) -> np.ndarray:
            result = dynamics.rates(inside(t, y))
            if not math.isfinite(sum(result)):
                # A trial step may take a state just below 0, where sqrt(I) or I^0.9 has no value.
                result = dynamics.rates(inside(t, np.where(self.watched, np.maximum(y, 0.0), y)))
                if not math.isfinite(sum(result)) and np.isfinite(y).all():
                    undefined_at[:] = [inside(t, y)]
            return np.array(result)

        def jacobian(t: float, y: np.ndarray) -> np.ndarray:
            entries = np.reshape(dynamics.jacobian(inside(t, y)), (self.size, self.size))
            return np.nan_to_num(entries, nan=0.0, posinf=0.0, neginf=0.0)

        if not np.isfinite(rates(0.0, self.y)).all():
            is_defined_at_start = np.isfinite(dynamics.rates(self.point())).all()
            raise diagnose.failure(
                dynamics, inside(0.0, self.y) if is_defined_at_start else self.point(), origin
            )
        if solver.method == "rk4":
            longest = solver.step or float(np.diff(self.problem.times).max())
            solver_steps = rk4_steps(rates, np.append(due, span), self.y, longest)
        else:
            relative = self.infected | (solver.atol is None)
            solver_steps = adaptive_steps(rates, jacobian, span, self.y, solver, relative)
        try:
            for count, step in enumerate(solver_steps, 1):
                crawling = count % CRAWL_CHECK == 0 and solver.method != "rk4"
                if crawling and self.is_crawling(step, span, count):
                    raise Stalled(step.end, step.y)
                self.steps += 1
                yield step
        except Stalled as stall:
            point = undefined_at[0] if undefined_at else inside(stall.t, stall.y)
            raise diagnose.failure(dynamics, point, self.problem.start, solver.method == "rk4") from None

    def is_crawling(self, step: SolverStep, span: float, count: int) -> bool:
        since = self.checked_at if count > CRAWL_CHECK else -span
        self.checked_at = step.end
        return count >= MAX_STEPS or (span - step.end) * CRAWL_CHECK > 100 * MAX_STEPS * (step.end - since)

    def inspect(self, step: SolverStep, origin: float) -> None:
        """Watches a step for peaks, for states that turn negative and for underflow."""
        if self.finder.names:
            self.unsearched.append((origin + step.end, step.y, step.dense()))
        size = np.abs(step.y)
        self.largest = np.maximum(self.largest, size)
        self.underflowed |= (size > 0) & (size < UNDERFLOW) & (size < np.abs(self.y))
        for k in np.flatnonzero(self.watched & (step.y < 0)).tolist():
            if self.y[k] >= 0:
                self.crossed[k] = self.crossing(step, origin, k)
            if step.y[k] < -NEGATIVE * self.largest[k] - 100 * (self.problem.solver.atol or 0.0):
                self.report_negative(k)

    def crossing(self, step: SolverStep, origin: float, k: int) -> list[float]:
        from scipy.optimize import brentq

        dense = step.dense()

        def state(t: float) -> np.ndarray:
            return dense(np.array([t]))[:, 0]

        changes_sign = state(step.start)[k] > 0 > state(step.end)[k]
        t = brentq(lambda t: state(t)[k], step.start, step.end, disp=False) if changes_sign else step.start
        return [origin + t, *state(t).tolist(), *self.constants]

    def report_negative(self, k: int) -> None:
        point = self.crossed.get(k, self.point())
        if self.problem.solver.method == "rk4" and not diagnose.is_drained(self.dynamics, k, point):
            name = self.dynamics.variables[k]
            self.warnings.append(f"{name} turns negative at t = {point[0]:.6g}: `solver.step` is too large")
        elif diagnose.is_drained(self.dynamics, k, point) or diagnose.is_drained(
            self.dynamics, k, self.point()
        ):
            self.warnings.append(diagnose.negative_state(self.dynamics, k, point))
        else:
            return
        self.watched[k] = False

    def search_for_peaks(self, origin: float) -> None:
        """In the steps since the last search. The next begins where the run is now."""
        if self.finder.names:
            observer, steps = self.dynamics.observer(self.finder.names), self.unsearched
            times, states = np.array([step[0] for step in steps]), np.array([step[1] for step in steps])
            self.finder.take(
                times,
                observer.bulk([times, *states.T, *self.constants]),
                lambda k, t: observer.bulk([t, *steps[k + 1][2](t - origin), *self.constants]),
            )
        self.unsearched = [(self.t, self.y, None)]

    def record(self, columns: np.ndarray) -> None:
        rows = slice(self.written, self.written + columns.shape[1])
        times = self.problem.times[rows]
        self.table[rows] = self.dynamics.observer(self.names).bulk([times, *columns, *self.constants]).T
        self.written = rows.stop
        if self.varying and times.size:
            point = [times, *columns, *self.constants]
            self.at_events.check_ranges(self.varying, point, "after an event, {name} at t = {t:g} is")

    def never_defined(self, name: str) -> ComputationError:
        expression, where = self.dynamics.written(name), self.problem.model.quantity(name).where
        error = diagnose.undefined(self.dynamics, expression, where, self.point())
        return error or ComputationError(f"{name} is undefined at every output time", where)

    def warn_of_underflow(self) -> None:
        lost = np.flatnonzero(self.underflowed & self.infected)
        jacobian = (
            np.reshape(self.dynamics.jacobian(self.point()), (self.size, self.size)) if lost.size else None
        )
        if jacobian is not None and np.isfinite(jacobian).all():
            can_grow = np.linalg.eigvals(jacobian[np.ix_(lost, lost)]).real.max() > 0
            if can_grow or np.abs(self.y[lost]).max() > NEGATIVE * self.largest[lost].max():
                self.warnings.append(f"{self.dynamics.variables[lost[0]]} {LOST_TO_UNDERFLOW}")
