"""Writes the output times that a step has passed, in generated code.

Runs pass their output times at different steps. So here the lanes hold consecutive times of one run, and
each column of a run is contiguous in the output.
"""

import functools
from collections.abc import Callable, Mapping

from hivsim.compiler.llvm.lanes import Array, Index, Lanes, Mask, Numbers
from hivsim.dynamics.ode.ensemble.method import Method, TimeStep
from hivsim.dynamics.ode.ensemble.table import Row


class Output:
    def __init__(self, method: Method, row: Mapping[Row, Array]) -> None:
        self._method, self._code, self._row = method, method.code, row
        self._times, self._out = Numbers(self._code, "%times"), Numbers(self._code, "%out")
        self._next_time = self._code.variable(self._times[row[Row.NEXT_OUTPUT].value], in_memory=True)

    def step(self, accepted: Mask, step: TimeStep, reached: Lanes) -> None:
        """The times before the step's end; one at its very end is left to the next, which follows any event."""
        values = (step.origin, step.s, 1.0 / step.h, reached)
        shared = [self._code.variable(value, in_memory=True) for value in values]
        for lane in self._code.lanes_of(accepted & (self._next_time.value - step.origin < reached)):
            self._within(lane, *(array.of_lane(lane).value for array in shared))

    def _within(self, lane: Index, origin: Lanes, s: Lanes, per_step: Lanes, reached: Lanes) -> None:
        def variable(lane: Index, t: Lanes, i: int) -> Lanes:
            return self._method.interpolate((t - origin - s) * per_step, i, lane)[0]

        self._write(lane, lambda t: t - origin < reached, variable)

    def close(self, where: Mask) -> None:
        """The times at the end of the run."""
        for lane in self._code.lanes_of(where):
            self._write(lane, Lanes.is_finite, lambda lane, _, i: self._method.y.of_lane(lane)[i])

    def _write(
        self, lane: Index, is_due: Callable[[Lanes], Mask], variable: Callable[[Index, Lanes, int], Lanes]
    ) -> None:
        code, equations = self._code, self._method.equations
        row = {key: array.of_lane(lane) for key, array in self._row.items()}
        position = code.counter(row[Row.NEXT_OUTPUT].value.first())
        first_cell = row[Row.FIRST_CELL].value.first()
        with code.while_any(lambda: is_due(self._times[code.read(position)])):
            at = code.read(position)
            t = Array(code, code.offset(self._times.name, at)).value
            due, total = is_due(t), code.constant(0.0)
            columns = equations.values(equations.columns, t, functools.partial(variable, lane, t), lane)
            for j, value in enumerate(columns):
                self._out.store(first_cell + at + Index(code, "%time_count") * j, value, due)
                total += value * 0.0
            with code.if_any(due & total.is_nan()):
                row[Row.UNDEFINED].value = 1.0
            code.write(position, at + due.count())
        row[Row.NEXT_OUTPUT].value = code.read(position).broadcast()
        self._next_time.of_lane(lane).value = self._times[code.read(position)]
