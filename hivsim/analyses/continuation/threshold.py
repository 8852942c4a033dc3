"""Where R0 crosses 1 as the parameter changes."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.optimize import brentq

from hivsim.analyses.continuation.diagram import Crossing, Span, Threshold
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.errors import HivsimError
from hivsim.model.scenario import Problem

IS_ONE = 1e-6  # R0 at a crossing; further from 1, it has jumped
DIGITS = 13  # that a located value can be trusted to, at best
OUTWARD = 10.0 ** np.array([0.3, 0.6, 1, 2, 3, 5, 8])  # factors that widen the range in search of a crossing

R0Function = Callable[[float], float]


def r0_function(problem: Problem, parameter: str) -> R0Function:
    """R0 at a value of the parameter; NaN where it does not apply."""

    @functools.cache
    def r0(value: float) -> float:
        try:
            found = reproduction_number(problem, {parameter: float(value)}).value
        except (ArithmeticError, HivsimError):
            found = None
        return math.nan if found is None else found

    return r0


def threshold_of(
    r0: R0Function, values: Iterable[float], span: Span, bounds: tuple[float, float]
) -> Threshold | None:
    """R0 at `values`, with its crossings between them; `bounds` are those that the parameter is allowed."""
    known = sorted(value for value in {*values, span.low, span.high} if not math.isnan(r0(value)))
    if not known:
        return None
    crossings = tuple(_crossings(r0, known))
    beyond = None
    if not crossings:
        ways = (_outward(span.low, -1, span, bounds), _outward(span.high, 1, span, bounds))
        found = [crossing for way in ways for crossing in itertools.islice(_crossings(r0, way), 1)]
        beyond = min(found, key=lambda c: max(span.low - c.value, c.value - span.high), default=None)
    return Threshold(np.array(known), np.array([r0(value) for value in known]), crossings, beyond)


def _crossings(r0: R0Function, values: Iterable[float]) -> Iterator[Crossing]:
    """Those between neighbours in a run of values, rising or falling."""
    clear = (value for value in values if abs(r0(value) - 1) > 1e-13)
    for pair in itertools.pairwise(clear):
        low, high = sorted(pair)
        if (r0(low) > 1) != (r0(high) > 1):
            root = brentq(lambda p: np.nan_to_num(r0(p) - 1), low, high, xtol=1e-300, rtol=1e-14, disp=False)
            if abs(r0(root) - 1) < IS_ONE:
                yield Crossing(float(f"{root:.{DIGITS}g}"), r0(high) > 1)


def _outward(end: float, side: int, span: Span, bounds: tuple[float, float]) -> list[float]:
    """From the middle of the range, past one end and on towards the parameter's bound."""
    middle, bound = (span.low + span.high) / 2, bounds[side > 0]
    if math.isinf(bound):
        return [middle, end, *(end + side * (OUTWARD - 1) * max(abs(end), span.high - span.low))]
    return [middle, end, *(bound + (end - bound) / OUTWARD), bound]
