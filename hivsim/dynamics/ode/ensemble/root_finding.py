"""Roots on a step's interpolant, in generated code: where a comparison changes, and where a quantity peaks.

Each piece of the step is looked at, and bisected if it may hold one. `events/triggers.py` and `peaks.py` serve one run.
"""

from hivsim.compiler.llvm.lanes import Array, Lanes, Mask, Real
from hivsim.dynamics.events.triggers import PIECES
from hivsim.dynamics.ode.ensemble.method import Method, TimeStep

CROSSING_BISECTIONS = 54  # to the last digit
PEAK_BISECTIONS = 38  # so that the time of a peak can be differenced
NONE = 2.0  # as a share of the step


def first_crossing(
    method: Method, truths: Array, where: Mask, step: TimeStep, reached: Lanes, end: Lanes
) -> tuple[Mask, Lanes, Lanes, Lanes]:
    """Cuts the step short where a comparison first differs from `truths`, and takes the truths from there.

    Gives the runs concerned; and for all, the share of the step that is left, where it ends in the
    stretch, and the time there.
    """
    code, gaps, per_step = method.code, method.equations.gaps, 1.0 / step.h
    code.fusing = False  # so that the same share gives the same truths wherever they are asked for

    def place(x: Lanes) -> tuple[Lanes, Lanes]:
        """The distance from the start of the stretch at a share of the step, and the time there."""
        s = (x < 1.0).choose((step.s + step.h * x).at_most(reached), reached)
        return s, (s < end - step.origin).choose((step.origin + s).at_most(end), end)

    def probe(k: int, holds: Mask, x: Lanes) -> tuple[Mask, Lanes, Lanes]:
        """Whether comparison k differs, how far its sides are apart, and how fast they close in."""
        gap, slope = method.probe(gaps[k], x, place(x)[1], per_step)
        return (holds & ~(gap <= 0.0)) | (~holds & (gap <= 0.0)), abs(gap), holds.choose(slope, -slope)

    share = code.variable(NONE)
    for k in range(len(gaps)):
        holds = truths[k] > 0.0
        at, last_distance, last_closing = (code.variable(0.0) for _ in range(3))
        for _ in code.loop(PIECES + 1):
            x = at.value
            differs, distance, closing = probe(k, holds, x)
            reach = (last_closing.value - closing) * step.h * (1 / PIECES)
            is_near = distance.at_most(last_distance.value) <= reach
            turns = (last_closing.value > 0.0) & ~(closing > 0.0) & is_near & ~differs
            suspect = where & (x > 0.0) & (differs | turns) & (x - 1 / PIECES < share.value)
            with code.if_any(suspect):
                low, high, found = map(code.variable, (x - 1 / PIECES, x, differs.choose(x, NONE)))
                for _ in code.loop(CROSSING_BISECTIONS):
                    middle = (low.value + high.value) * 0.5
                    inner_differs, _, inner_closing = probe(k, holds, middle)
                    is_past = inner_differs | (turns & ~(inner_closing > 0.0))
                    low.update(~is_past, middle)
                    high.update(is_past, middle)
                    found.update(inner_differs, middle)
                share.update(suspect, found.value.at_most(share.value))
            at.value, last_distance.value, last_closing.value = x + 1 / PIECES, distance, closing
    crossed, x = share.value < NONE, share.value.at_most(1.0)
    s, t = place(x)
    with code.if_any(crossed):
        for i in code.each(method.size):
            method.y_new.update(crossed, method.interpolate(x, i)[0], i)
        values = method.equations.values([gap for gap, _ in gaps], t, method.y_new.__getitem__)
        for k, gap in enumerate(values):
            truths.update(crossed, (gap <= 0.0).choose(1.0, 0.0), k)
    code.fusing = True
    return crossed, x, s, t


def search_for_peak(
    method: Method, k: int, records: Array, where: Mask, step: TimeStep, end: Lanes, taken: Real
) -> None:
    """Raises quantity k's record to its maximum in the share `taken` of a step, which ends at the time `end`."""
    code, start, per_step = method.code, step.origin + step.s, 1.0 / step.h
    nodes, record = method.equations.peaks[k], records.after(2 * k)
    at, last_value, last_slope = (code.variable(0.0) for _ in range(3))

    def offer(where: Mask, x: Lanes, value: Lanes) -> None:
        raise_record(record, where, (1.0 - x) * start + x * end, value)

    def probe(x: Lanes) -> list[Lanes]:
        return method.probe(nodes, x * taken, step.time(x * taken), per_step)

    for _ in code.loop(PIECES + 1):
        x = at.value
        value, slope = probe(x)
        reach = value.at_least(last_value.value) + (last_slope.value - slope) * step.h * (1 / PIECES)
        turns = where & (last_slope.value > 0.0) & ~(slope > 0.0) & ~(reach <= record[0])
        with code.if_any(turns):
            middle, width = code.variable(x), code.variable(1 / PIECES)
            rising, top = code.variable(-1.0), code.variable(-float("inf"))
            for _ in code.loop(PEAK_BISECTIONS):
                width.value *= 0.5
                middle.value += rising.value * width.value
                inner_value, inner_slope = probe(middle.value)
                # At a cap or a drop, the last point may be on the lower side.
                top.value = inner_value.at_least(top.value)
                rising.value = (inner_slope > 0.0).choose(1.0, -1.0)
            offer(turns, middle.value, top.value)
        offer(where, x, value)
        at.value, last_value.value, last_slope.value = x + 1 / PIECES, value, slope


def raise_record(record: Array, where: Mask, t: Lanes, value: Lanes) -> None:
    """`record` holds the largest value so far, then the time when that was reached."""
    better = where & (value > record[0])
    record.update(better, value, 0)
    record.update(better, t, 1)
