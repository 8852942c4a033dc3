"""What all solvers do with the output times: place events among them, and account for undefined outputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.jumps import MAX_JUMPS, margin
from hivsim.errors import ComputationError, InputError, warning_at
from hivsim.language.expressions import T
from hivsim.language.printing import to_text
from hivsim.model.events import REPEAT_SLACK, Event, Now, goes_on_varying, scheduled_times
from hivsim.model.model import Model
from hivsim.model.scenario import Problem
from hivsim.model.values import constant_values

_Diagnosis = Callable[[str], ComputationError | None]


class Schedule:
    """The times of the events that need no condition; `numbers` has each expression's value in every run."""

    def __init__(self, times: np.ndarray, numbers: Mapping[sp.Expr, np.ndarray], count: int) -> None:
        self._times, self._numbers = times, numbers
        self._start, self._end = np.full(count, times[0]), np.full(count, times[-1])

    def time(self, event: Event, done: np.ndarray | float = 0.0) -> np.ndarray:
        """When an event happens next, after so many repeats in the run; infinity if it does not."""
        at = self._numbers.get(event.at, self._start)
        if event.every is not None:
            every = self._numbers[event.every]
            at = at + (np.maximum(np.ceil((self._start - at) / every - REPEAT_SLACK), 0) + done) * every
            last = np.minimum(self._end, self._numbers.get(event.limit, self._end))
            at = np.where(at <= last + REPEAT_SLACK * every, np.clip(at, self._start, self._end), np.inf)
        at = on_output_times(at, self._times)
        return np.where((self._start <= at) & (at <= self._end), at, np.inf)

    def fault(self, event: Event) -> tuple[np.ndarray, str, str] | None:
        """The runs in which an event's repeats make no sense, with the cause and the remedy."""
        if event.every is None:
            return None
        every = self._numbers[event.every]
        first, last = self._numbers.get(event.at, self._start), self._numbers.get(event.limit, self._end)
        length = np.minimum(last, self._end) - np.maximum(first, self._start)
        if not (wrong := ~(every > 0) | (length > MAX_JUMPS * every)).any():
            return None
        cause = f"this event repeats more than the limit of {MAX_JUMPS:,} times"
        if not (shown := every[wrong.argmax()]) > 0:
            cause = f"`every` is {shown:g}, but must be positive"
        return wrong, cause, "Give the time between repeats, in the model's unit of time."

    def unmet(self, events: Sequence[Event]) -> list[str]:
        """Warnings of the events that the first run never meets."""
        warnings = []
        for event in events:
            if event.when is None and np.isinf(self.time(event)[0]):
                first, last = (self._numbers.get(part, [np.nan])[0] for part in (event.at, event.limit))
                if event.every is None:
                    subject = f"the event at t = {first:.8g} is outside the time span"
                elif last < first:
                    subject = "`to` comes before `from`, so this event never happens"
                else:
                    subject = "every repeat of this event is outside the time span"
                warnings.append(warning_at(event.where, f"{subject} and has no effect"))
        return warnings


def on_output_times(at: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A time within rounding of an output time is moved onto it."""
    after = np.clip(np.searchsorted(times, at), 1, len(times) - 1)
    nearest = np.where(at - times[after - 1] < times[after] - at, times[after - 1], times[after])
    return np.where(np.abs(nearest - at) <= margin(nearest), nearest, at)


def event_warnings(problem: Problem) -> list[str]:
    """What is legal in a problem's events and almost surely not meant. Senseless repeats are refused."""
    model, events = problem.model, problem.events
    parts = scheduled_times(events)
    numbers = constant_values(model, parts, None, problem.start)[:, None] if parts else ()
    schedule = Schedule(problem.times, dict(zip(parts, numbers, strict=True)), 1)
    notes = []
    for event in events:
        if fault := schedule.fault(event):
            raise InputError(fault[1], event.where, fault[2])
        notes += [warning_at(event.where, note) for note in _about_time(model, event)]
    return list(dict.fromkeys([*schedule.unmet(events), *notes]))


def _about_time(model: Model, event: Event) -> Iterator[str]:
    """Warnings where a new value may be meant as a number or as a formula in time."""
    for name, value in event.changes:
        if name in event.varying:
            if value.has(T) and not value.has(sp.Symbol(name), Now):
                shown = to_text(value)[:80]
                yield f"{name} follows {shown} from the event on; write now({shown}) for its value at the event"
        elif name in model.parameters and goes_on_varying(model, value):
            shown, records_a_time = to_text(value)[:80], (value - T).free_symbols <= set(model.free_symbols)
            if not records_a_time:
                yield (
                    f"{name} takes the value that {shown} has at the event, and keeps it. Write now({shown}) to"
                    f" confirm that; for {name} to go on varying, give it a formula in t under `parameters`"
                )


def blank_undefined(
    problem: Problem, names: Sequence[str], table: np.ndarray, why: _Diagnosis = lambda name: None
) -> list[str]:
    """Sets what is not finite to NaN, with warnings; a column with nothing left is an error."""
    warnings = []
    for name, column in zip(names, table.T, strict=True):
        missing = ~np.isfinite(column)
        if missing.all():
            where = problem.model.quantity(name).where
            raise why(name) or ComputationError(f"{name} is undefined at every output time", where)
        if missing.any():
            column[missing] = np.nan
            first = problem.times[missing.argmax()]
            warnings.append(f"{name} is undefined at {missing.sum()} output time(s), first at t = {first:g}")
    return warnings
