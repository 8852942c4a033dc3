"""Where in a step a comparison first changes, in generated code: `solve.events.crossing` for many runs."""

from __future__ import annotations

from hivsim.compiler.llvm.lanes import Array, Lanes, Mask
from hivsim.dynamics.events.crossing import PIECES
from hivsim.dynamics.ode.ensemble.step import Method, Stride

BISECTIONS = 54
NONE = 2.0  # as a share of the step


class Crossings:
    """Watches the comparisons of the events; `truths` holds 1 or 0 for each."""

    def __init__(self, method: Method, truths: Array) -> None:
        self._method, self._code, self._truths = method, method.code, truths

    def first(
        self, where: Mask, stride: Stride, reached: Lanes, end: Lanes
    ) -> tuple[Mask, Lanes, Lanes, Lanes]:
        """Cuts the step short at the first change, and takes the truths from there.

        Gives the runs concerned; and for all, the share of the step that is left, where it ends in the
        stretch, and the time there.
        """
        code, method = self._code, self._method
        self._stride, self._reached, self._end = stride, reached, end
        code.fusing = False  # so that the same share gives the same truths wherever they are asked for
        share = code.variable(NONE)
        for k in range(len(method.equations.gaps)):
            self._search(where, k, share)
        crossed, x = share.value < NONE, share.value.at_most(1.0)
        s, t = self._place(x)
        with code.if_any(crossed):
            for i in code.each(method.size):
                method.y_new.update(crossed, method.interpolate(x, i)[0], i)
            gaps = [gap for gap, _ in method.equations.gaps]
            found = method.equations.values(gaps, lambda k: method.y_new[k - 1] if k else t)
            for k, gap in enumerate(found):
                self._truths.update(crossed, (gap <= 0.0).choose(1.0, 0.0), k)
        code.fusing = True
        return crossed, x, s, t

    def _place(self, x: Lanes) -> tuple[Lanes, Lanes]:
        """The distance from the start of the stretch at a share of the step, and the time there."""
        stride = self._stride
        s = (x < 1.0).choose((stride.s + stride.h * x).at_most(self._reached), self._reached)
        t = (s < self._end - stride.origin).choose((stride.origin + s).at_most(self._end), self._end)
        return s, t

    def _search(self, where: Mask, k: int, share: Array) -> None:
        """Lowers `share` to the first change of comparison k."""
        code, method, per_step = self._code, self._method, 1.0 / self._stride.h
        holds = self._truths[k] > 0.0

        def probe(x: Lanes) -> tuple[Mask, Lanes, Lanes]:
            """Whether the comparison differs, how far its sides are apart, and how fast they close in."""
            gap, slope = method.probe(method.equations.gaps[k], x, self._place(x)[1], per_step)
            differs = (holds & ~(gap <= 0.0)) | (~holds & (gap <= 0.0))
            return differs, abs(gap), holds.choose(slope, -slope)

        at, last_distance, last_closing = (code.variable(0.0) for _ in range(3))
        for _ in code.counting(PIECES + 1):
            x = at.value
            differs, distance, closing = probe(x)
            reach = (last_closing.value - closing) * self._stride.h * (1 / PIECES)
            is_near = distance.at_most(last_distance.value) <= reach
            turns = (last_closing.value > 0.0) & ~(closing > 0.0) & is_near & ~differs
            suspect = where & (x > 0.0) & (differs | turns) & (x - 1 / PIECES < share.value)
            with code.if_any(suspect):
                low, high = code.variable(x - 1 / PIECES), code.variable(x)
                found = code.variable(differs.choose(x, NONE))
                for _ in code.counting(BISECTIONS):
                    middle = (low.value + high.value) * 0.5
                    inner_differs, _, inner_closing = probe(middle)
                    is_past = inner_differs | (turns & ~(inner_closing > 0.0))
                    low.update(~is_past, middle)
                    high.update(is_past, middle)
                    found.update(inner_differs, middle)
                share.update(suspect, found.value.at_most(share.value))
            at.value, last_distance.value, last_closing.value = x + 1 / PIECES, distance, closing
