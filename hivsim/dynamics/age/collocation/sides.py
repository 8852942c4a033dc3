"""A collocated model on a switch of its rates, seen from the non-negative states beside it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from hivsim.dynamics.steady.kinks.sides import NUDGE, SAME
from hivsim.model.piecewise.switches import Kink

if TYPE_CHECKING:
    from hivsim.dynamics.age.collocation.collocation import Collocation

TRACE = 1e-11  # of the population: enough for 1 - exp(-x) to be positive, and too little to move a slope
SLIGHT = 1e-4  # the share of the other absent parts in a step along one
WINDOWS = 12  # of age, in each of which a density is moved alone
DIFFERENT = 1e-3  # relative: slopes on two sides that differ by more than the step explains


def from_inside(level: Collocation, slopes: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Slopes at a point; if some parts are absent and that decides a switch, their limit as those vanish."""
    if level.system.switches and (step := _trace(level, x)).any() and flipped(level, x, x + step):
        return _limit(slopes, x, step)
    return slopes(x)


def kink_at(level: Collocation, x: np.ndarray, among: np.ndarray | None = None) -> Kink | None:
    """A jump, or a kink that changes the slopes `among` some coordinates."""
    if not level.system.switches:
        return None
    inward, block = _trace(level, x), np.ix_(*[np.ones(level.size, bool) if among is None else among] * 2)

    def slopes(point: np.ndarray) -> np.ndarray:
        return level.slopes_at(level.system.rates, point)[block]

    for step in (inward, *_steps(level, x)):
        if terms := flipped(level, x, x + step):
            here, near, far = (level.rates(x + k * step) for k in range(3))
            size = SAME * np.abs(np.nan_to_num(level.jacobian(x))) @ np.abs(x) + 100 * np.abs(far - near)
            if (level.totals(np.abs(near - here)) > level.totals(size)).any():
                return Kink(terms, jump=True)
        if terms := flipped(level, x + inward, x + step):
            one, other = _limit(slopes, x, inward), _limit(slopes, x, step)
            if (np.abs(one - other) > DIFFERENT * (np.abs(one) + np.abs(other))).any():
                return Kink(terms)
    return None


def _trace(level: Collocation, x: np.ndarray) -> np.ndarray:
    """A little of each absent part, even over age."""
    even = np.concatenate(
        [np.ones(len(level.system.plain)), *[level.mesh.weights / level.end] * len(level.model.densities)]
    )
    sizes = level.totals(np.abs(x))
    return (
        TRACE * (sizes.max() or 1.0) * ((sizes == 0) * np.linspace(1, 0.6, len(sizes)))[level.part_of] * even
    )


def _steps(level: Collocation, x: np.ndarray) -> Iterator[np.ndarray]:
    """Each part up and, where it can, down; a density at one range of ages at a time."""
    inward = _trace(level, x)
    for (name, span), sign in itertools.product(level.spans.items(), (1, -1)):
        is_absent = not x[span].any()
        if sign > 0 or not is_absent or level.model.states[name].min < 0:
            for own in filter(np.size, np.array_split(np.arange(span.start, span.stop), WINDOWS)):
                step = SLIGHT * inward
                step[own] = sign * (inward[own] if is_absent else NUDGE * x[own])
                yield step


def flipped(level: Collocation, x: np.ndarray, other: np.ndarray) -> tuple[str, ...]:
    """The switches between two points. One that a profile crosses at a single age is no kink of the whole."""
    pairs = zip(level.system.switches, level.decisions(x), level.decisions(other), strict=True)
    return tuple(switch.name for switch, a, b in pairs if np.count_nonzero(a != b) > (a.size > 1))


def _limit(slopes: Callable[[np.ndarray], np.ndarray], x: np.ndarray, step: np.ndarray) -> np.ndarray:
    """What shrinks with the step is zero at the point, and what grows as it shrinks has no limit."""
    near, far = slopes(x + step), slopes(x + 2 * step)
    limit = np.where(np.abs(near) < 0.75 * np.abs(far), 0.0, near)
    return np.where(np.abs(near) > 1.01 * np.abs(far) + SAME * np.abs(far).max(), np.nan, limit)
