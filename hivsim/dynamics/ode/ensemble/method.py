"""One step in generated code: what all methods of integration share, and the error that a step may make."""

import functools
import sys
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from hivsim.compiler.llvm.lanes import Array, Index, Lanes, Mask, Numbers
from hivsim.dynamics.ode.ensemble.equations import Equations
from hivsim.dynamics.ode.ensemble.table import Option
from hivsim.dynamics.ode.steppers import HEADROOM

ROUNDING = 8 * sys.float_info.epsilon  # noise in an error estimate, relative to the terms of the rate
# Time has only so many digits, which limits how well a step can place a switch or follow a rate that rises
# from 0. That error is allowed up to a share of the largest variable, which a pole exceeds.
TIME_RESOLUTION, MAX_TIMING_ERROR = 32 * sys.float_info.epsilon, 1e-9


class TimeStep(NamedTuple):
    """A step of size `h` from `s`. Time counts from `origin`, the start of a smooth stretch.

    Rates are evaluated between `low` and `high`, so that rounding never picks a neighbour's branch.
    """

    origin: Lanes
    low: Lanes
    high: Lanes
    s: Lanes
    h: Lanes

    def time(self, share: Lanes | float) -> Lanes:
        return (self.origin + (self.s + self.h * share)).at_least(self.low).at_most(self.high)


class Method:
    """Goes from `y`, where the rates are `f`, to `y_new` and `f_new`.

    Within the step the solution is y + x(F0 + a1(F1 + a2(F2 + ...))) at the share x of the way, where each
    a is x or 1 - x, as `FACTORS` spells it. As in a single run the error is relative at any depth, which
    decides when an epidemic comes back from a trough.
    """

    ERROR_ORDER: ClassVar[int]
    """The power of the step size in the error estimate."""
    FACTORS: ClassVar[Sequence[str]]

    def __init__(self, equations: Equations, options: Numbers) -> None:
        self.equations, self.code, self.size = equations, equations.code, equations.size
        self.options, self._rtol = options, options[Option.RTOL]
        self._atol, self._terms, self.f, self.y_new, self.f_new = self.arrays(5)
        self.y, *self.F = (self.code.array(self.size, in_memory=True) for _ in range(1 + len(self.FACTORS)))

    def arrays(self, count: int) -> list[Array]:
        return [self.code.array(self.size) for _ in range(count)]

    def attempt(self, step: TimeStep) -> Lanes:
        """Fills `y_new`, `f_new` and `F`, and gives the square of the error in units of the tolerance."""
        raise NotImplementedError

    def looks_stiff(self) -> Mask | None:
        """Where stability, not accuracy, limited the last attempt."""
        return None

    def begin_stretch(self) -> None:
        """A variable that starts from 0 has no size of its own, so it borrows one for as long as it rises."""
        y, smallest, largest = self.y, self.code.variable(1.0), self.code.variable(1.0)
        for i in self.code.each(self.size):
            smallest.update(abs(y[i]) > 0.0, abs(y[i]).at_most(smallest.value))
            largest.value = abs(y[i]).at_least(largest.value)
        self._max_timing_error = largest.value * MAX_TIMING_ERROR
        borrowed = smallest.value * self._rtol * HEADROOM
        for i in self.code.each(self.size):
            self._atol[i] = y[i].equals(0.0).choose(borrowed, 0.0).at_least(self.options[i + Option.ATOL])

    def note_fall(self, where: Mask, i: Index | int) -> None:
        self._atol.update(where, self.options[i + Option.ATOL], i)

    def begin_step(self, step: TimeStep) -> None:
        self.equations.write("terms", t := step.time(0.0), self.y, self._terms)
        self._noise, self._time_noise = step.h * ROUNDING, (abs(t) + step.s) * TIME_RESOLUTION

    def weight(self, i: Index | int) -> Lanes:
        """The reciprocal of the error allowed in a variable."""
        allowed = self._atol[i] + abs(self.y[i]).at_least(abs(self.y_new[i])) * self._rtol
        if self.equations.is_rough or not self.equations.is_autonomous:
            speed = abs(self.f[i]).at_least(abs(self.f_new[i]))
            allowed += (self._time_noise * speed).at_most(self._max_timing_error)
        return 1.0 / (allowed + self._noise * self._terms[i].finite_or_zero())

    def probe(self, nodes: Sequence[int], x: Lanes, t: Lanes, per_step: Lanes) -> list[Lanes]:
        """Quantities and their derivatives in time, at the share `x` of the step."""
        variable = functools.cache(lambda i: self.interpolate(x, i))

        def inputs(i: int) -> Lanes:
            return variable(i)[0] if i < self.size else variable(i - self.size)[1] * per_step

        return list(self.equations.values(nodes, t, inputs))

    def interpolate(self, x: Lanes, i: Index | int, lane: Index | None = None) -> tuple[Lanes, Lanes]:
        """Variable `i` at the share `x` of the step, and its derivative with respect to `x`.

        With `lane`, all shares are those of that one run.
        """
        rest, terms = 1.0 - x, [array.of_lane(lane) for array in (self.y, *self.F)]
        value, slope = terms[-1][i], self.code.constant(0.0)
        for factor, term in zip(self.FACTORS[::-1], terms[-2::-1], strict=True):
            slope = slope * x + value if factor == "x" else slope * rest - value
            value = value * (x if factor == "x" else rest) + term[i]
        return value, slope
