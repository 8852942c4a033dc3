"""Maxima between output times, found on each step's interpolant in generated code."""

from __future__ import annotations

from hivsim.compiler.llvm.lanes import Array, Lanes, Mask, Real
from hivsim.dynamics.ode.ensemble.step import Method, Stride

PIECES = 4  # of a step; a step of order 8 can hold a maximum and a minimum
BISECTIONS = 38  # so that the time of a peak can be differenced


class Summit:
    """Follows one quantity. `record` holds its largest value so far, then the time when that was reached."""

    def __init__(self, method: Method, nodes: tuple[int, int], record: Array) -> None:
        self._method, self._code, self._nodes, self._record = method, method.code, nodes, record

    def close(self, where: Mask, t: Lanes) -> None:
        """Takes in the last point, after any event there."""
        y = self._method.y
        (value,) = self._method.equations.values(self._nodes[:1], lambda k: y[k - 1] if k else t)
        self._offer(where, t, value)

    def step(self, where: Mask, stride: Stride, start: Lanes, end: Lanes, taken: Real) -> None:
        """Takes in the share `taken` of a step, which runs from `start` to `end`."""
        code, per_step = self._code, 1.0 / stride.h
        share, last_value, last_slope = (code.variable(0.0) for _ in range(3))

        def offer(where: Mask, x: Lanes, value: Lanes) -> None:
            self._offer(where, (1.0 - x) * start + x * end, value)

        def probe(x: Lanes) -> list[Lanes]:
            return self._method.probe(self._nodes, x * taken, stride.time(x * taken), per_step)

        for _ in code.counting(PIECES + 1):
            x = share.value
            value, slope = probe(x)
            reach = value.at_least(last_value.value) + (last_slope.value - slope) * stride.h * (1 / PIECES)
            turns = where & (last_slope.value > 0.0) & ~(slope > 0.0) & ~(reach <= self._record[0])
            with code.if_any(turns):
                middle, width, top = code.variable(x), code.variable(1 / PIECES), code.variable(0.0)
                rising = code.variable(-1.0)
                for _ in code.counting(BISECTIONS):
                    width.value *= 0.5
                    middle.value += rising.value * width.value
                    top.value, inner_slope = probe(middle.value)
                    rising.value = (inner_slope > 0.0).choose(1.0, -1.0)
                offer(turns, middle.value, top.value)
            offer(where, x, value)
            share.value, last_value.value, last_slope.value = x + 1 / PIECES, value, slope

    def _offer(self, where: Mask, t: Lanes, value: Lanes) -> None:
        better = where & (value > self._record[0])
        self._record.update(better, value, 0)
        self._record.update(better, t, 1)
