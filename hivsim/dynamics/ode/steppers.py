"""Integration across one stretch on which the right-hand side is smooth."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hivsim.model.run_schema import SolverSpec
from hivsim.parallel.warning_filters import warnings_ignored

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

Rates = Callable[[float, np.ndarray], np.ndarray]

# A state's absolute tolerance is rtol * HEADROOM * its size, renewed after a fall by RENEWAL. Its error
# thus stays relative at any depth, which is what decides when an epidemic comes back from a trough.
HEADROOM = 1e-6
RENEWAL = 1e-4
SMALLEST_TOLERANCE = 1e-290  # leaves room above underflow for the solver's own arithmetic
ROUNDING = 100 * np.finfo(float).eps  # noise in a rate, relative to the terms that cancel in it
LOOK_AHEAD = 1e-3  # of the fastest time scale: an inflow such as k*t has no size at its very start
SMALLEST_RTOL = 3e-14  # SciPy warns of less
IDLE_STEPS = 100  # LSODA lengthens its step tenfold in about three
UNDERFLOW = 1e4 * SMALLEST_TOLERANCE  # where the error of a state stops being relative


class SolverStep(NamedTuple):
    """One accepted step. `dense()` gives its interpolant, and is valid only until the next step."""

    start: float
    end: float
    y: np.ndarray
    dense: Callable[[], Callable[[np.ndarray | float], np.ndarray]]


class Stalled(Exception):
    """The integrator cannot get past a point; its arguments are the time and the variables there."""


def adaptive_steps(
    rates: Rates, jacobian: Rates, span: float, y: np.ndarray, solver: SolverSpec, relative: np.ndarray
) -> Iterator[SolverStep]:
    """Steps from 0 to `span`. Variables marked in `relative` get a tolerance that follows their size."""
    from scipy import integrate

    method = {"auto": "LSODA", "radau": "Radau"}.get(solver.method, solver.method.upper())
    options = {"jac": jacobian} if method in ("LSODA", "Radau", "BDF") else {}
    rtol = max(solver.rtol, SMALLEST_RTOL)
    t, last_step, falling = 0.0, 0.0, np.zeros(y.size, bool)
    size, atol = np.ones(y.size), np.zeros(y.size)
    while t < span:
        slopes = np.abs(jacobian(t, y))
        scale = 1 / max(slopes.diagonal().max(), 1 / span)
        speed = np.abs(rates(t, y))
        if not y.all():
            speed = np.fmax(speed, np.where(y == 0, np.abs(rates(t + LOOK_AHEAD * scale, y)), 0.0))
        size = _sizes(y, speed * scale, size, atol)
        floor = SMALLEST_TOLERANCE + ROUNDING * last_step * (slopes @ np.abs(y))
        atol = np.where(relative, np.maximum(solver.rtol * HEADROOM * size, floor), solver.atol or 0.0)
        renew_below = np.where(relative & (RENEWAL * size > floor), RENEWAL * size, 0.0)
        # A state on its way through zero is far below its size, and would ask for renewal after every step.
        renew_below = np.where(falling & (np.abs(y) < renew_below), RENEWAL * np.abs(y), renew_below)
        stepper = getattr(integrate, method)(rates, t, y, span, rtol=rtol, atol=atol, **options)
        while t < span:
            try:
                _step(stepper, atol + solver.rtol * np.abs(y))
            except Stalled:
                # LSODA can give up as a state underflows, where Radau gets through.
                is_underflowing = ((y != 0) & (np.abs(y) < UNDERFLOW)).any()
                if method != "LSODA" or not is_underflowing:
                    raise
                method = "Radau"
                break
            yield SolverStep(t, stepper.t, stepper.y, stepper.dense_output)
            falling = (np.abs(stepper.y) < np.minimum(renew_below, np.abs(y))) & (np.abs(stepper.y) > atol)
            t, y, last_step = stepper.t, stepper.y, stepper.t - t
            if falling.any():
                break


def _step(stepper: OdeSolver, tolerance: np.ndarray) -> None:
    """One step forward in time.

    After a rejected step LSODA may go on with steps too short to move t, and recover. That is harmless for as
    long as the states do not move either.
    """
    t, y = stepper.t, stepper.y
    for _ in range(IDLE_STEPS):
        with warnings_ignored():
            stepper.step()
        if stepper.status == "failed" or not np.isfinite(stepper.y).all():
            break
        if stepper.t > t:
            return
        if (np.abs(stepper.y - y) > tolerance).any():
            break
    raise Stalled(t, y)


def _sizes(y: np.ndarray, change: np.ndarray, before: np.ndarray, atol: np.ndarray) -> np.ndarray:
    """What each state's tolerance follows: its value, or its `change` on the fastest time scale if that is more.

    A state that has yet to rise out of the noise, far down a chain, takes the size of the smallest that has.
    """
    size = np.maximum(np.abs(y), change)
    has_risen = size > atol
    return np.where(has_risen, size, np.minimum(before, size[has_risen].min(initial=1.0)))


def rk4_steps(rates: Rates, stops: np.ndarray, y: np.ndarray, step: float) -> Iterator[SolverStep]:
    """Classical fourth-order Runge-Kutta from 0, in equal steps of at most `step` that land on each stop."""
    from scipy.interpolate import CubicHermiteSpline

    t, k1 = 0.0, rates(0.0, y)
    for stop in stops[stops > 0]:
        for end in np.linspace(t, stop, max(math.ceil((stop - t) / step - 1e-9), 1) + 1)[1:].tolist():
            h = end - t
            k2 = rates(t + h / 2, y + h / 2 * k1)
            k3 = rates(t + h / 2, y + h / 2 * k2)
            k4 = rates(end, y + h * k3)
            new = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            if not np.isfinite(new).all():
                raise Stalled(t, y)
            ends = ([t, end], np.transpose([y, new]), np.transpose([k1, slope := rates(end, new)]))
            yield SolverStep(t, end, new, functools.partial(CubicHermiteSpline, *ends, axis=1))
            t, y, k1 = end, new, slope
