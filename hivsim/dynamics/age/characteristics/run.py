"""One run of a PDE model on one grid: from jump to jump, with events in between."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
import sympy as sp

from hivsim.dynamics.age.characteristics.cells import linear_projection
from hivsim.dynamics.age.characteristics.cohorts import Cohorts
from hivsim.dynamics.age.characteristics.system import CohortSystem
from hivsim.dynamics.age.coefficients import initial_profiles
from hivsim.dynamics.events.queue import EventQueue
from hivsim.dynamics.events.triggers import FINE_SAMPLES
from hivsim.dynamics.peaks import REACH, PeakFinder
from hivsim.errors import ComputationError
from hivsim.model.events import Event
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.model.values import constant_values, initial_state, parameter_vector

MAX_STEPS = 20_000_000
MAX_COHORT_STEPS = 4e9  # steps times cohorts: about a minute
MAX_SNAPSHOT_SIZE = 4_000_000  # numbers kept of the densities; beyond it, output times are skipped
RESOLUTION = 1e-9  # of a cell; the time loop tells apart no finer stops
CHOSEN_BINS, GIVEN_BINS = 400, 2000  # of the densities in the output, without and with `solver.age_step`


class Run:
    """Making one carries it out. The problem's events are plain ones, and stand for those `written`.

    `table` is times by the system's columns, and `ingredients` times by those whose error is estimated.
    `leaving` is the share of each density's departures that are by the maximum age.
    """

    def __init__(
        self,
        problem: Problem,
        values: Values,
        system: CohortSystem,
        peaks: tuple[str, ...],
        written: tuple[Event, ...],
        tolerance: float,
        cells: int,
    ) -> None:
        self.problem, self.numbers, self.system, self.written = problem, dict(values), system, written
        self.tolerance, self.cells, self.t, self.steps = tolerance, cells, problem.start, 0
        self.cohorts = Cohorts(system, values, cells, problem.start, tolerance)
        count, densities = len(problem.times), problem.model.densities
        self._observed = np.full((count, len(system.observed) - len(system.triggers.left)), np.nan)
        self.table, self.ingredients = np.hsplit(self._observed, [len(system.names)])
        self.finder, self._peak_columns = PeakFinder(peaks), [0, *(2 + system.names.index(n) for n in peaks)]
        self._bins = GIVEN_BINS if problem.solver.age_step else CHOSEN_BINS
        every = math.ceil(count * len(densities) * min(self._bins, cells) / MAX_SNAPSHOT_SIZE)
        self._snapshot_rows = np.union1d(np.arange(0, count, every), count - 1)
        self._snapshots: list[tuple[np.ndarray, np.ndarray]] = []
        self._out_of_range: dict[str, str] = {}

        self.start()
        queue = self.follow_events()
        self.advance(self.t)
        self.triggered, cohorts = queue.happened, self.cohorts
        self.warnings = [*queue.warnings_alone(), *self._out_of_range.values()]
        self.warnings += [
            f"{name} turns negative at t = {since:.6g}: a term goes on when {name} is 0. Values are not clipped."
            for name, since in zip(cohorts.parts, cohorts.state.negative, strict=False)
            if math.isfinite(since)
        ]
        departed = cohorts.exited + np.maximum(cohorts.plain[-len(densities) :], 0)
        leaving = np.nan_to_num(cohorts.exited / departed) * (not cohorts.has_pole)
        self.leaving = dict(zip(densities, leaving.tolist(), strict=True))

    @property
    def work(self) -> float:
        return self.steps * self.cohorts.step_cost

    def densities(self) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """The first three fields of `ByAge`. If an event moves the maximum age, the longest range gives the bins."""
        common = max((edges for edges, _ in self._snapshots), key=lambda edges: edges[-1])
        moved = []
        for edges, means in self._snapshots:
            if not np.array_equal(edges, common):
                overlaps = np.diff(np.clip(common, edges[:-1, None], edges[1:, None]))
                means = means @ (overlaps / np.diff(common))
            moved.append(means)
        by_name = zip(self.problem.model.densities, np.concatenate(moved).swapaxes(0, 1), strict=True)
        return self.problem.times[self._snapshot_rows], common, dict(by_name)

    def start(self) -> None:
        model, cohorts = self.problem.model, self.cohorts
        totals = dict(zip(model.states, initial_state(model, self.numbers, self.problem.start), strict=True))
        if undefined := [name for name in totals if not math.isfinite(totals[name])]:
            cause = f"the initial value of {undefined[0]} is not a finite number"
            raise ComputationError(cause, model.states[undefined[0]].where)
        profiles, constants = initial_profiles(model, self.numbers, self.problem.start)
        cohorts.densities[:, 1:] = linear_projection(profiles, constants, cohorts.end, cohorts.cells)[0]
        cohorts.plain[: len(cohorts.system.plain)] = [totals[name] for name in cohorts.system.plain]

    def follow_events(self) -> EventQueue:
        problem, triggers, only = self.problem, self.system.triggers, np.zeros(1, int)
        queue = EventQueue(triggers, self, 1, problem.times, self.tolerance)
        truths = queue.truths[:, 0]
        while True:
            truths = queue.arrive_alone(self.t, truths)
            if self.t >= problem.end:
                return queue
            stop = min(float(queue.next_time[0]), problem.end)
            for end in [*self.system.jumps.between(self.t, stop, self.cohorts.constants), stop]:
                crossing = self.first_crossing(end, truths) if truths.size else None
                end, found = crossing or (end, truths.copy())
                self.advance(end)
                if truths.size and not crossing:
                    # Within a stretch the rates never see its very end, where t >= 5 turns true.
                    exact = np.less_equal(*np.split(self.values(triggers.sides, only)[:, 0], 2))
                    found = np.where(triggers.of_states, truths, exact)
                if (found != truths).any():
                    truths = found
                    break

    def first_crossing(self, end: float, truths: np.ndarray) -> tuple[float, np.ndarray] | None:
        """The first time up to `end` at which the truths differ, and those there; by trial runs and bisection."""
        cohorts, share = self.cohorts, (end - self.t) / (self.problem.end - self.problem.start)
        stops = np.linspace(self.t, end, 2 + int(FINE_SAMPLES * share * self.system.triggers.can_swing))

        def steps(ends: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for log in cohorts.advance(ends, np.empty((0, 1, 1)), np.full(len(ends), -1)):
                yield log[:, 0], log[:, -truths.size :] <= 0

        def truths_after(*ends: float) -> np.ndarray:
            return [seen[-1] for _, seen in steps(np.array(ends))][-1]

        low, found = self.t, None
        # A run may fail only because the event has not happened.
        with cohorts.trial(), contextlib.suppress(ComputationError):
            for times, seen in steps(stops):
                changed = np.flatnonzero((seen != truths).any(axis=1) & (times > self.t))
                if changed.size:
                    low = times[changed[0] - 1] if changed[0] else low
                    found = float(times[changed[0]]), seen[changed[0]]
                    break
                low = times[-1]
        if found is None:
            return None
        with cohorts.trial():
            truths_after(self.t, low)
            start, resolution = low, max(RESOLUTION * cohorts.width, 4 * np.spacing(abs(found[0])))
            while found[0] - low > resolution:
                middle = (low + found[0]) / 2
                with cohorts.trial():
                    there = truths_after(start, middle)
                low, found = (low, (middle, there)) if (there != truths).any() else (middle, found)
        return found

    # What the event queue asks of its solver; see `Runs`.

    def values(self, formulas: tuple[sp.Expr, ...], runs: np.ndarray) -> np.ndarray:
        return self.cohorts.evaluate(self.system.for_events[formulas], self.t)[:, :1][:, runs]

    def slopes(self, runs: np.ndarray) -> np.ndarray:
        return np.full((len(self.system.triggers.left), runs.size), np.nan)

    def change(self, k: int, runs: np.ndarray, kept: np.ndarray) -> np.ndarray:
        event, model, t, changed = self.problem.events[k], self.problem.model, self.t, {}
        self.set_parameters({name: float(x[0]) for (name, _), x in zip(event.kept, kept, strict=True)})
        cohorts = self.cohorts
        results = cohorts.evaluate(self.system.for_events[event.values], t)
        for (name, _), new in zip(event.changes, results, strict=True):
            if not np.isfinite(new).all():
                raise ComputationError(f"the event at t = {t:g} gives {name} no finite value", event.where)
            if name in model.densities:
                cohorts.densities[model.densities.index(name)] = [new[0] * cohorts.shift, *new[1:]]
            elif name in model.states:
                cohorts.plain[self.system.plain.index(name)] = new[0]
            else:
                changed[name] = float(new[0])
            self.check_range(name, new)
        self.set_parameters(changed)
        for name in {name for name, _ in self.written[k].changes} - {name for name, _ in event.changes}:
            self.check_range(name, constant_values(model, [sp.Symbol(name)], self.numbers, t))
        return np.ones(1, bool)

    def set_parameters(self, changed: Values) -> None:
        if not changed:
            return
        self.numbers |= changed
        earlier = self.cohorts
        end = self.system.coefficients.last_age(parameter_vector(self.problem.model, self.numbers))
        cells = max(round(earlier.cells * end / earlier.end), 2)
        origin = earlier.state.origin if end == earlier.end else self.t
        self.cohorts = Cohorts(self.system, self.numbers, cells, origin, self.tolerance)
        self.cohorts.continue_from(earlier)

    def check_range(self, name: str, values: np.ndarray) -> None:
        quantity = self.problem.model.adjustable(name)
        if not quantity.min <= values.min() <= values.max() <= quantity.max:
            self._out_of_range.setdefault(name, f"the event at t = {self.t:g} sets {name} outside its range")

    def advance(self, end: float) -> None:
        """Goes on to `end`, and records the output times before it; or the last one, when it is there already."""
        times, cohorts, start, self.t = self.problem.times, self.cohorts, self.t, end
        due = np.arange(np.searchsorted(times, start), np.searchsorted(times, end) + (start == end))
        rows, stops = np.concatenate([[-1], due, [-1]]), np.concatenate([[start], times[due], [end]])
        wanted = np.isin(rows, self._snapshot_rows)
        least = math.ceil(cohorts.cells / self._bins)
        per_bin = next((k for k in range(least, 2 * least) if cohorts.cells % k == 0), least)
        edges = np.append(np.arange(0, cohorts.cells, per_bin), cohorts.cells) * cohorts.end / cohorts.cells
        means = np.empty((wanted.sum(), len(cohorts.densities), len(edges) - 1))
        self._snapshots.append((edges, means))
        steps = np.zeros((0, len(self._peak_columns)))
        for log in cohorts.advance(stops, means, np.where(wanted, wanted.cumsum() - 1, -1)):
            reached = log[log[:, 1] >= 0]
            places = rows[reached[:, 1].astype(int)]
            self._observed[places[places >= 0]] = reached[places >= 0, 2 : 2 + self._observed.shape[1]]
            # The last steps are taken in again, so that a peak between two logs has steps on both sides.
            steps = np.concatenate([steps[-4 * REACH :], log[:, self._peak_columns]])
            times_and_values = steps[np.diff(steps[:, 0], append=np.inf) > 0].T
            self.finder.take(times_and_values[0], times_and_values[1:])
            self.steps += len(log)
            if self.steps > MAX_STEPS or self.work > MAX_COHORT_STEPS:
                cause = (
                    f"the run reached only t = {cohorts.time:.6g} within its limit of {self.steps:,} steps"
                )
                remedy = "Shorten the run or raise `solver.age_step`; for very fast rates, use `age_groups`."
                raise ComputationError(cause, None, remedy)
