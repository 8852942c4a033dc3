"""Many runs on the generated code: from event to event, with a change of method for the stiff ones."""

from __future__ import annotations

import threading

import numpy as np

from hivsim.compiler.evaluate import Function
from hivsim.compiler.llvm.lanes import WIDTH
from hivsim.dynamics.batch import Batch, Varied, run_count
from hivsim.dynamics.events.queue import EventQueue
from hivsim.dynamics.events.triggers import FINE_SAMPLES
from hivsim.dynamics.ode.ensemble import taylor
from hivsim.dynamics.ode.ensemble.error_checks import doubts_of
from hivsim.dynamics.ode.ensemble.explicit import ClassicalRungeKutta, DormandPrince
from hivsim.dynamics.ode.ensemble.kernel import STEPS_PER_CALL, Kernel
from hivsim.dynamics.ode.ensemble.rosenbrock import Rodas
from hivsim.dynamics.ode.ensemble.step import Method
from hivsim.dynamics.ode.ensemble.stops import Stops
from hivsim.dynamics.ode.ensemble.table import Layout, Row, Setting, Status
from hivsim.dynamics.ode.event_points import Points
from hivsim.dynamics.ode.simulate import MAX_STEPS
from hivsim.dynamics.ode.steppers import SMALLEST_TOLERANCE
from hivsim.dynamics.ode.system import Dynamics, dynamics_of
from hivsim.model.model import Model
from hivsim.model.scenario import Problem
from hivsim.model.values import initial_state

SMALLEST_RTOL = 1e-14
HOPELESS = 100 * MAX_STEPS  # a run is stopped if its pace points to more steps than this
SINKING = 1e-6  # a fall by this factor within one call
STIFF_COST = 20.0  # times rtol^(-1/5): about the steps that the stiff method takes for a whole run
LU_SIZE = 25  # variables at which factorising doubles the cost of a stiff step


class Solver:
    """All that is made once for a model, its events, and the columns and peaks wanted."""

    def __init__(
        self, model: Model, dynamics: Dynamics, columns: tuple[str, ...], peaks: tuple[str, ...]
    ) -> None:
        self.dynamics, self.columns, self.peaks = dynamics, columns, peaks
        self.layout = Layout(
            len(dynamics.variables), len(dynamics.constants), len(peaks), len(dynamics.triggers.left)
        )
        self.stops = Stops(dynamics, peaks)
        self.defaults = np.array(dynamics.starting_point({}, 0.0)[1 + self.layout.size :])
        self.rows = {s.name: k for k, s in enumerate(dynamics.constants, self.layout.constants.start)}
        self.infected = np.zeros(self.layout.size, bool)
        self.infected[: len(model.states)] = [name in model.infected for name in model.states]
        self.explicit = taylor.Taylor if taylor.suits(dynamics) else DormandPrince
        self._kernels: dict[type[Method], Kernel] = {}

    def jacobian(self) -> Function:
        with _BUILDING:
            return self.dynamics.jacobian

    def kernel(self, method: type[Method]) -> Kernel:
        with _BUILDING:
            if method not in self._kernels:
                self._kernels[method] = Kernel(self.dynamics, method, self.columns, self.peaks)
            return self._kernels[method]


_BUILDING = threading.Lock()  # threads share a model's cached code, so one of them makes it


def solve_compiled(
    problem: Problem,
    varied: Varied,
    columns: tuple[str, ...],
    times: np.ndarray,
    peaks: tuple[str, ...],
    out: np.ndarray,
) -> Batch:
    """See `solve_batch`."""
    with _BUILDING:
        problem = problem.with_model(problem.model.freeing(varied))
        solver = problem.model.derive(Solver, dynamics_of(problem), columns, peaks)
    with np.errstate(all="ignore"):
        return _Runs(solver, problem, varied, times, out).finish()


class _Runs:
    def __init__(
        self, solver: Solver, problem: Problem, varied: Varied, times: np.ndarray, out: np.ndarray
    ) -> None:
        self.solver, self.problem, self.layout = solver, problem, solver.layout
        self.count, self.times = run_count(varied), np.concatenate([times, [np.inf] * WIDTH])
        self.out = out
        self.padded = _table(self.layout.rows, self.count)
        table = self.table = self.padded[:, : self.count]
        layout, states = self.layout, initial_state(problem.model, varied, problem.start)
        table[Row.STATUS], table[Row.TIME] = Status.RUNNING, problem.start
        table[Row.FIRST_CELL] = np.arange(self.count) * len(times) * len(solver.columns)
        table[layout.variables][: len(states)] = states.reshape(len(states), -1)
        table[layout.constants] = solver.defaults[:, None]
        for name, values in solver.dynamics.plain.values(varied).items():
            if name in solver.rows:
                table[solver.rows[name]] = values
        table[layout.faintest], table[layout.peaks] = np.inf, -np.inf
        self.stiff = np.full(self.count, problem.solver.method in ("radau", "bdf"))
        self.is_fixed_step = problem.solver.method == "rk4"
        self.settings = self._settings()

    def finish(self) -> Batch:
        table, layout, problem = self.table, self.layout, self.problem
        doubts = self.follow_events() if problem.events else {}
        self.settings[Setting.IS_LAST_CALL] = 1
        self.advance(problem.end)
        failed = (table[Row.STATUS] == Status.FAILED) | ~np.isfinite(table[layout.variables]).all(axis=0)
        if (undefined := (table[Row.UNDEFINED] > 0) & ~failed).any():
            values = self.out[undefined]
            values[~np.isfinite(values)] = np.nan
            self.out[undefined] = values
            states = [name in problem.model.states for name in self.solver.columns]
            failed[undefined] = np.isnan(values[:, :, states]).any(axis=(1, 2))
        if failed.any():
            self.out[failed] = np.nan
        tops, top_times = table[layout.peaks][::2].T, table[layout.peaks][1::2].T
        missing = failed[:, None] | ~np.isfinite(tops)
        return Batch(
            self.out,
            np.where(missing, np.nan, tops),
            np.where(missing, np.nan, top_times),
            failed,
            table[Row.STEPS].astype(int),
            self.stiff,
            doubts_of(problem, layout, table, ~failed, self.solver.jacobian) | doubts,
        )

    def follow_events(self) -> dict[str, np.ndarray]:
        """Takes every run through its last event, and gives the warnings about them."""
        table, problem, dynamics = self.table, self.problem, self.solver.dynamics
        points, status, truths = (
            Points(dynamics, table[self.layout.point]),
            table[Row.STATUS],
            table[self.layout.truths],
        )
        queue = EventQueue(dynamics.triggers, points, self.count, problem.times, problem.solver.rtol)
        truths[:], runs = queue.truths, np.arange(self.count)
        while runs.size:
            queue.arrive(table[Row.TIME, runs], truths[:, runs] != 0, runs)
            truths[:], status[runs], status[queue.failed] = queue.truths, Status.RUNNING, Status.FAILED
            until = np.minimum(queue.next_time, problem.end)
            # With no condition to watch, the stretch after the last event is left to the last call.
            if not dynamics.triggers.watched:
                until = np.where(queue.next_time <= problem.end, until, table[Row.TIME])
            going = (status == Status.RUNNING) & (table[Row.TIME] < until)
            self.advance(until, going)
            runs = np.flatnonzero(going & (status != Status.FAILED))
        return queue.doubts()

    def advance(self, until: np.ndarray | float, going: np.ndarray | bool = True) -> None:
        table, problem = self.table, self.problem
        table[Row.UNTIL], table[Row.STEP_SIZE] = until, 0.0
        landings = problem.times if self.is_fixed_step else np.empty(0)
        stops, refused = self.solver.stops.between(
            problem.start, problem.end, table[self.layout.constants], landings
        )
        table[Row.FIRST_STOP] = np.arange(len(stops)) * stops.shape[1]
        table[Row.STATUS, refused] = Status.FAILED
        pending = going & (table[Row.STATUS] == Status.RUNNING)
        while pending.any():
            before = table[Row.TIME].copy(), np.abs(table[self.layout.variables])
            explicit = ClassicalRungeKutta if self.is_fixed_step else self.solver.explicit
            self.call(explicit, pending & ~self.stiff, stops)
            self.call(Rodas, pending & self.stiff, stops)
            status = table[Row.STATUS]
            pending = (status == Status.PAUSED) | (status == Status.STIFF)
            if pending.any():
                crawls = (status == Status.PAUSED) & self.is_crawling(*before)
                lost = pending & ((crawls & self.stiff) | (table[Row.STEPS] > MAX_STEPS))
                self.stiff |= crawls | (status == Status.STIFF)
                status[pending], status[lost] = Status.RUNNING, Status.FAILED
                pending &= ~lost

    def is_crawling(self, time: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Whether the last call's pace would never reach the end, as on a switch that flips back and forth."""
        table = self.table
        pace = (table[Row.TIME] - time) / STEPS_PER_CALL
        # Following a fast decay down to underflow takes many short steps too, but it comes to an end.
        is_sinking = (np.abs(table[self.layout.variables]) < SINKING * sizes).any(axis=0)
        return (table[Row.UNTIL] - table[Row.TIME] > pace * HOPELESS) & ~is_sinking

    def call(self, method: type[Method], runs: np.ndarray, stops: np.ndarray) -> None:
        count = int(runs.sum())
        if not count:
            return
        table = self.padded
        if count < self.count:
            table = _table(self.layout.rows, count)
            table[:, :count] = self.table[:, runs]
        self.solver.kernel(method)(table, stops, self.times, self.out.transpose(0, 2, 1), self.settings)
        if count < self.count:
            self.table[:, runs] = table[:, :count]

    def _settings(self) -> np.ndarray:
        spec, size = self.problem.solver, self.layout.size
        settings = np.zeros(Setting.ATOL + size)
        rtol = settings[Setting.RTOL] = max(spec.rtol, SMALLEST_RTOL)
        # Steps follow the states, so they could skip the swings of a quantity that has t in it.
        is_limited = self.is_fixed_step or self.solver.stops.peaks_follow_time
        settings[Setting.LONGEST_STEP] = spec.step or (
            np.diff(self.problem.times).max() if is_limited else np.inf
        )
        if self.solver.dynamics.triggers.can_swing and not self.is_fixed_step:
            fine = (self.problem.end - self.problem.start) / FINE_SAMPLES
            settings[Setting.LONGEST_STEP] = min(settings[Setting.LONGEST_STEP], fine)
        settings[Setting.MOST_EXPLICIT_STEPS] = STIFF_COST * rtol**-0.2 * (1 + (size / LU_SIZE) ** 2)
        settings[Setting.ATOL :] = np.where(self.solver.infected, 0.0, spec.atol or 0.0) + SMALLEST_TOLERANCE
        return settings


def _table(rows: int, runs: int) -> np.ndarray:
    table = np.zeros((rows, runs + -runs % WIDTH))
    table[Row.STATUS] = Status.IDLE
    return table
