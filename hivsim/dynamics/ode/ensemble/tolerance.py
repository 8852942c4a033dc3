"""The error that a step may make in each variable.

As in a single run it is relative at any depth, which decides when an epidemic comes back from a trough.
"""

from __future__ import annotations

import sys

from hivsim.compiler.llvm.lanes import Array, Index, Lanes, Mask, Numbers
from hivsim.dynamics.ode.ensemble.equations import Equations
from hivsim.dynamics.ode.steppers import HEADROOM

ROUNDING = 8 * sys.float_info.epsilon  # noise in an error estimate, relative to the terms of the rate
# Time has only so many digits, which limits how well a step can place a switch or follow a rate that rises
# from 0. That error is allowed up to a share of the largest variable, which a pole exceeds.
TIME_RESOLUTION, MOST_BLUR = 32 * sys.float_info.epsilon, 1e-9


class Tolerance:
    def __init__(self, equations: Equations, rtol: Lanes, atol: Numbers) -> None:
        self._equations, self._code, self._rtol, self._atol = equations, equations.code, rtol, atol
        self._floor, self._terms = self._code.array(equations.size), self._code.array(equations.size)

    def begin_stretch(self, y: Array) -> None:
        """A variable that starts from 0 has no size of its own, so it borrows one for as long as it rises."""
        smallest, largest = self._code.variable(1.0), self._code.variable(1.0)
        for i in self._code.each(self._equations.size):
            smallest.update(abs(y[i]) > 0.0, abs(y[i]).at_most(smallest.value))
            largest.value = abs(y[i]).at_least(largest.value)
        self._most_blur = largest.value * MOST_BLUR
        borrowed = smallest.value * self._rtol * HEADROOM
        for i in self._code.each(self._equations.size):
            self._floor[i] = y[i].equals(0.0).choose(borrowed, 0.0).at_least(self._atol[i])

    def note_fall(self, where: Mask, i: Index | int) -> None:
        self._floor.update(where, self._atol[i], i)

    def begin_step(self, t: Lanes, y: Array, s: Lanes, h: Lanes) -> None:
        self._equations.write("terms", t, y, self._terms)
        self._noise, self._blur = h * ROUNDING, (abs(t) + s) * TIME_RESOLUTION

    def weight(self, i: Index | int, y: Array, y_new: Array, f: Array, f_new: Array) -> Lanes:
        """The reciprocal of the error allowed."""
        terms = self._terms[i]
        allowed = self._floor[i] + abs(y[i]).at_least(abs(y_new[i])) * self._rtol
        if self._equations.is_rough or not self._equations.is_autonomous:
            allowed += (self._blur * abs(f[i]).at_least(abs(f_new[i]))).at_most(self._most_blur)
        return 1.0 / (allowed + self._noise * terms.is_finite().choose(terms, 0.0))
