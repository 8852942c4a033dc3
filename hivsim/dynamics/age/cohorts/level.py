"""One run of a PDE model on one grid: from jump to jump, with events in between."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.dynamics.age.cohorts.cells import straightened
from hivsim.dynamics.age.cohorts.cohorts import Cohorts
from hivsim.dynamics.age.cohorts.crossing import first_crossing
from hivsim.dynamics.age.cohorts.system import CohortSystem
from hivsim.dynamics.age.initial import initial_profiles
from hivsim.dynamics.events.queue import EventQueue
from hivsim.dynamics.events.triggers import FINE_SAMPLES
from hivsim.dynamics.peaks import REACH, PeakFinder
from hivsim.dynamics.trajectory import Peak
from hivsim.errors import ComputationError
from hivsim.model.events import Event
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.model.values import constant_values, initial_state, parameter_vector

MAX_STEPS = 20_000_000
MAX_COHORT_STEPS = 4e9  # steps times cohorts: about a minute
MAX_FILM_SIZE = 4_000_000  # numbers kept of the densities; beyond it, output times are skipped


@dataclass(frozen=True, eq=False)
class Level:
    """`table` is times by observed values; `films` is `frame_times` by densities by the bins between `edges`.

    `leaving` is the share of each density's departures that are by the maximum age; `work` is steps times
    their cost.
    """

    cells: int
    last_age: float
    table: np.ndarray
    peaks: Mapping[str, Peak]
    frame_times: np.ndarray
    edges: np.ndarray
    films: np.ndarray
    leaving: np.ndarray
    steps: int
    work: float
    warnings: tuple[str, ...]
    triggered: Mapping[int, Sequence[float]]


class Run:
    """`finish` gives the `Level` with `cells` cells, and the densities in at most `bins` bins.

    The problem's events are plain ones, and stand for those `written`.
    """

    def __init__(
        self,
        problem: Problem,
        values: Values,
        names: tuple[str, ...],
        peaks: tuple[str, ...],
        cells: int,
        tolerance: float,
        written: tuple[Event, ...],
    ) -> None:
        self.problem, self.numbers, self.names, self.tolerance = problem, dict(values), names, tolerance
        self.system, self.written, self.t = (
            problem.model.derive(CohortSystem, problem.events, names),
            written,
            problem.start,
        )
        self.cohorts = Cohorts(self.system, values, cells, problem.start, tolerance)
        self.table = np.full(
            (len(problem.times), len(self.system.observed) - len(self.system.triggers.left)), np.nan
        )
        self.out_of_range: dict[str, str] = {}
        self.finder, self.peak_columns = PeakFinder(peaks), [0, *(2 + names.index(name) for name in peaks)]
        self.warnings: list[str] = []
        self.steps = 0
        self.photographs: list[tuple[np.ndarray, np.ndarray]] = []

    def finish(self, bins: int) -> Level:
        problem, cells = self.problem, self.cohorts.cells
        self.start()
        count = len(problem.times)
        stride = math.ceil(count * len(problem.model.densities) * min(bins, cells) / MAX_FILM_SIZE)
        filmed = np.union1d(np.arange(0, count, stride), count - 1)
        triggered = self.follow_events(filmed, bins)
        self.advance(self.t, self.t, filmed, bins)
        cohorts = self.cohorts
        for name, since in zip(cohorts.parts, cohorts.march.negative, strict=False):
            if math.isfinite(since):
                self.warnings.append(
                    f"{name} turns negative at t = {since:.6g}: a term goes on when {name} is 0. "
                    "Values are not clipped."
                )
        departed = cohorts.exited + np.maximum(cohorts.plain[-len(cohorts.exited) :], 0)
        leaving = np.nan_to_num(cohorts.exited / departed) * (not cohorts.has_pole)
        edges, films = _on_common_bins(self.photographs)
        peaks, warnings = self.finder.peaks, tuple(self.warnings)
        return Level(
            cells,
            cohorts.end,
            self.table,
            peaks,
            problem.times[filmed],
            edges,
            films,
            leaving,
            self.steps,
            self.steps * cohorts.step_cost,
            warnings,
            triggered,
        )

    def start(self) -> None:
        model, cohorts = self.problem.model, self.cohorts
        totals = dict(zip(model.states, initial_state(model, self.numbers, self.problem.start), strict=True))
        if undefined := [name for name in totals if not math.isfinite(totals[name])]:
            cause = f"the initial value of {undefined[0]} is not a finite number"
            raise ComputationError(cause, model.states[undefined[0]].where)
        profiles, constants = initial_profiles(model, self.numbers, self.problem.start)
        cohorts.densities[:, 1:] = straightened(profiles, constants, cohorts.end, cohorts.cells).means
        cohorts.plain[: len(cohorts.system.plain)] = [totals[name] for name in cohorts.system.plain]

    def follow_events(self, filmed: np.ndarray, bins: int) -> dict[int, list[float]]:
        problem, triggers, only = self.problem, self.system.triggers, np.zeros(1, int)
        queue = EventQueue(triggers, self, 1, problem.times, self.tolerance)
        truths = queue.truths[:, 0]
        while True:
            queue.arrive(np.array([self.t]), truths[:, None], only)
            if queue.error:
                raise queue.error
            if self.t >= problem.end:
                break
            stop, truths = min(float(queue.next_time[0]), problem.end), queue.truths[:, 0].copy()
            for end in [*self.system.jumps.between(self.t, stop, self.cohorts.constants), stop]:
                crossing = first_crossing(self.cohorts, self.samples(end), truths) if truths.size else None
                end, found = crossing or (end, truths.copy())
                self.advance(self.t, end, filmed, bins)
                self.t = end
                if truths.size and not crossing:
                    # Within a stretch the rates never see its very end, where t >= 5 turns true.
                    exact = np.less_equal(*np.split(self.values(triggers.sides, only)[:, 0], 2))
                    found = np.where(triggers.of_states, truths, exact)
                if (found != truths).any():
                    truths = found
                    break
        self.warnings += [*queue.schedule.unmet(problem.events), *queue.doubts(), *self.out_of_range.values()]
        return queue.happened

    def samples(self, end: float) -> np.ndarray:
        """The times up to `end` at which a step must end, for the comparisons to be looked at."""
        share = (end - self.t) / (self.problem.end - self.problem.start)
        return np.linspace(self.t, end, 2 + int(FINE_SAMPLES * share * self.system.triggers.can_swing))

    def values(self, formulas: tuple[sp.Expr, ...], runs: np.ndarray) -> np.ndarray:
        return self.cohorts.evaluate(self.system.for_events[formulas], self.t)[:, :1][:, runs]

    def slopes(self, runs: np.ndarray) -> np.ndarray:
        return np.full((len(self.system.triggers.left), runs.size), np.nan)

    def change(self, k: int, runs: np.ndarray, kept: np.ndarray) -> np.ndarray:
        event, model, t, changed = self.problem.events[k], self.problem.model, self.t, {}
        self.set_parameters(
            {name: float(value[0]) for (name, _), value in zip(event.kept, kept, strict=True)}
        )
        cohorts = self.cohorts
        for (name, _), new in zip(
            event.changes, cohorts.evaluate(self.system.for_events[event.values], t), strict=True
        ):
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
        origin = earlier.march.origin if end == earlier.end else self.t
        self.cohorts = Cohorts(self.system, self.numbers, cells, origin, self.tolerance)
        self.cohorts.continue_from(earlier)

    def check_range(self, name: str, values: np.ndarray) -> None:
        quantity = self.problem.model.adjustable(name)
        if not quantity.min <= values.min() <= values.max() <= quantity.max:
            self.out_of_range.setdefault(name, f"the event at t = {self.t:g} sets {name} outside its range")

    def advance(self, start: float, end: float, filmed: np.ndarray, bins: int) -> None:
        """Goes on to `end`, and records the output times before it; or the last one, when that is the start."""
        times, cohorts = self.problem.times, self.cohorts
        due = np.arange(np.searchsorted(times, start), np.searchsorted(times, end) + (start == end))
        rows, stops = np.concatenate([[-1], due, [-1]]), np.concatenate([[start], times[due], [end]])
        wanted = np.isin(rows, filmed)
        least = math.ceil(cohorts.cells / bins)
        per_bin = next((k for k in range(least, 2 * least) if cohorts.cells % k == 0), least)
        edges = np.append(np.arange(0, cohorts.cells, per_bin), cohorts.cells) * cohorts.end / cohorts.cells
        films = np.empty((wanted.sum(), len(cohorts.densities), len(edges) - 1))
        self.photographs.append((edges, films))
        steps = np.zeros((0, len(self.peak_columns)))
        for log in cohorts.advance(stops, films, np.where(wanted, wanted.cumsum() - 1, -1)):
            reached = log[log[:, 1] >= 0]
            places = rows[reached[:, 1].astype(int)]
            width = min(self.table.shape[1], log.shape[1] - 2)
            self.table[places[places >= 0], :width] = reached[places >= 0, 2 : 2 + width]
            # The last steps are taken in again, so that a peak between two logs has steps on both sides.
            steps = np.concatenate([steps[-4 * REACH :], log[:, self.peak_columns]])
            times_and_values = steps[np.diff(steps[:, 0], append=np.inf) > 0].T
            self.finder.take(times_and_values[0], times_and_values[1:])
            self.steps += len(log)
            if self.steps > MAX_STEPS or self.steps * cohorts.step_cost > MAX_COHORT_STEPS:
                cause = (
                    f"the run reached only t = {cohorts.time:.6g} within its limit of {self.steps:,} steps"
                )
                remedy = "Shorten the run or raise `solver.age_step`; for very fast rates, use `age_groups`."
                raise ComputationError(cause, None, remedy)


def _on_common_bins(photographs: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """All frames on the bins of the longest age range; those differ only if an event moves the maximum age."""
    common = max((edges for edges, _ in photographs), key=lambda edges: edges[-1])
    moved = []
    for edges, films in photographs:
        if not np.array_equal(edges, common):
            overlaps = np.diff(np.clip(common, edges[:-1, None], edges[1:, None]))
            films = films @ (overlaps / np.diff(common))
        moved.append(films)
    return common, np.concatenate(moved)
