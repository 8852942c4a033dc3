"""One step in generated code: what the kernel and a method of integration share."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from hivsim.compiler.llvm.lanes import Array, Index, Lanes, Mask
from hivsim.dynamics.ode.ensemble.equations import Equations
from hivsim.dynamics.ode.ensemble.tolerance import Tolerance


@dataclass(frozen=True)
class Stride:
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
    a is x or 1 - x, as `FACTORS` spells it.
    """

    ERROR_ORDER: ClassVar[int]
    """The power of the step size in the error estimate."""
    FACTORS: ClassVar[Sequence[str]]

    def __init__(self, equations: Equations, tolerance: Tolerance) -> None:
        self.equations, self.tolerance = equations, tolerance
        self.code, self.size = equations.code, equations.size
        self.f, self.y_new, self.f_new = self.arrays(3)
        self.y, *self.F = (self.code.array(self.size, in_memory=True) for _ in range(1 + len(self.FACTORS)))

    def arrays(self, count: int) -> list[Array]:
        return [self.code.array(self.size) for _ in range(count)]

    def attempt(self, stride: Stride) -> Lanes:
        """Fills `y_new`, `f_new` and `F`, and gives the square of the error in units of the tolerance."""
        raise NotImplementedError

    def looks_stiff(self) -> Mask | None:
        """Where stability, not accuracy, limited the last attempt."""
        return None

    def fit_cubic(self, h: Lanes, i: Index | int) -> None:
        change = self.y_new[i] - self.y[i]
        self.F[0][i] = change
        self.F[1][i] = h * self.f[i] - change
        self.F[2][i] = change + change - h * (self.f[i] + self.f_new[i])

    def probe(self, nodes: Sequence[int], x: Lanes, t: Lanes, per_step: Lanes) -> list[Lanes]:
        """Quantities and their derivatives in time, at the share `x` of the step."""
        variable = functools.cache(lambda i: self.interpolate(x, i))

        def inputs(k: int) -> Lanes:
            if k > self.size:
                return variable(k - 1 - self.size)[1] * per_step
            return variable(k - 1)[0] if k else t

        return list(self.equations.values(nodes, inputs))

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
