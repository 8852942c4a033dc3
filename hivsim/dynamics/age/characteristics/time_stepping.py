"""The compiled time loop: Dormand-Prince steps along the characteristics, and a shift after each cell.

`y` holds each density's cohorts, then what has left each density by the maximum age, then the plain variables.
A cohort's value is its number of people divided by the width of a cell.
"""

from typing import NamedTuple

import numpy as np

from hivsim.compiler.jit import compiled
from hivsim.compiler.tape import Tape, run

# Dormand and Prince (1980), J. Comput. Appl. Math. 6, 19-26. The last row is the solution, of order 5.
STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
NODES = np.array([1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

SAME = 1e-10  # in cells: a stop this near is reached
SHORTEST = 1e-13  # in cells: with a shorter step the run has stalled
ROUNDING = 1e-14  # below zero by this share of the state's size is rounding, and is set to zero
NEGLIGIBLE = 1e-9  # an uninfected state below this share of the largest is followed less closely
FROM_NOTHING = 1e-3  # a state that starts at 0 is measured against this share of the largest
CELL, SHIFT, STEP, STOP, ROWS = range(5)  # the entries of `State.clock`


class State(NamedTuple):
    """The state of a run. A *part* is a density or a plain state: `y[parts[k, 0]:parts[k, 1]]`.

    `rates` has the registers of the densities' equations, their boundaries and the plain variables' equations.
    `negative` has the time at which each part was driven below zero: NaN until then, -inf if it may be.
    """

    y: np.ndarray
    work: np.ndarray
    clock: np.ndarray
    rates: np.ndarray
    observed: np.ndarray
    parts: np.ndarray
    infected: np.ndarray
    negative: np.ndarray
    densities: int
    rate_steps: int
    origin: float
    tolerance: float


@compiled
def advance(
    tape: Tape,
    state: State,
    stops: np.ndarray,
    low: float,
    high: float,
    log: np.ndarray,
    snapshots: np.ndarray,
    frames: np.ndarray,
) -> bool:
    """Steps through `stops` until the last, or until `log` is full; False if the run stalls.

    A row of `log` is the time, the position of the stop reached (or -1) and the observed values. The densities
    at stop k go to `snapshots[frames[k]]`, unless that is negative. Rates see t between `low` and `high`.
    """
    y, k, clock, h = state.y, state.work, state.clock, tape.width
    cohorts, trial = tape.registers.shape[1], state.work[7]
    cell, shift, step, stop, rows = clock[CELL], clock[SHIFT], clock[STEP], int(clock[STOP]), 0
    stage, size, stalled = -1, 0.0, False
    while not stalled:
        at, point = shift, y
        if stage >= 0:
            at, point = min(shift + NODES[stage] * size, 1.0), trial
            _combine(trial, y, k, STAGES[stage], stage + 1, size * h)
        t = min(max(state.origin + (cell + at) * h, low), high)
        run(tape, 0, state.rate_steps, point, t, at)
        _derivative(tape.registers, state.rates, state.densities, point, at, h, k[stage + 1])
        if 0 <= stage < 5:
            stage += 1
            continue
        if stage == 5:
            error = _error_ratio(state, size * h, t)
            factor = min(max(0.9 * (error + 1e-30) ** -0.2, 0.2), 5.0) if error < np.inf else 0.5
            if not error <= 1:
                step = size = size * factor
                stage, stalled = 0, size < SHORTEST
                continue
            shift, step = at, min(max(step, size * factor) if size < step else size * factor, 1.0)
            for j in range(y.size):
                y[j], k[0, j] = trial[j], k[6, j]
        ahead = (stops[stop] - state.origin) / h - cell - shift
        if shift >= 1 - SAME / 2:
            for first in range(0, state.densities * cohorts, cohorts):
                for j in range(first + cohorts - 1, first, -1):
                    y[j] = y[j - 1]
                y[first] = 0.0
            cell, shift, stage = cell + 1, 0.0, -1
            continue
        run(tape, state.rate_steps, len(tape.code), y, t, shift)
        log[rows, 0], log[rows, 1] = state.origin + (cell + shift) * h, -1
        for j in range(state.observed.size):
            log[rows, 2 + j] = tape.registers[state.observed[j], 0]
        rows += 1
        if ahead <= SAME:
            log[rows - 1, 0], log[rows - 1, 1] = stops[stop], stop
            if frames[stop] >= 0:
                _bin_means(y, cohorts - 1, shift, snapshots[frames[stop]])
            stop += 1
        if stop == stops.size or rows == len(log):
            break
        room = min((stops[stop] - state.origin) / h - cell, 1.0) - shift
        stage, size = (0, room / np.ceil(room / step - 1e-6 * room)) if room > SAME / 2 else (-1, 0.0)
    clock[CELL], clock[SHIFT], clock[STEP], clock[STOP], clock[ROWS] = cell, shift, step, stop, rows
    return not stalled


@compiled
def _combine(
    out: np.ndarray, y: np.ndarray, k: np.ndarray, weights: np.ndarray, count: int, dt: float
) -> None:
    for j in range(y.size):
        out[j] = y[j]
    for stage in range(count):
        weight = dt * weights[stage]
        for j in range(y.size):
            out[j] += weight * k[stage, j]


@compiled
def _derivative(
    r: np.ndarray, rates: np.ndarray, densities: int, y: np.ndarray, shift: float, h: float, out: np.ndarray
) -> None:
    cohorts = r.shape[1]
    for d in range(densities):
        own, equation = out[d * cohorts : (d + 1) * cohorts], rates[d]
        for j in range(cohorts):
            own[j] = r[equation, j]
        own[0] = r[rates[densities + d], 0] / h + shift * own[0]
        out[densities * cohorts + d] = y[(d + 1) * cohorts - 1]
    for j in range(2 * densities, rates.size):
        out[out.size - rates.size + j] = r[rates[j], 0]


@compiled
def _error_ratio(state: State, dt: float, t: float) -> float:
    """The error of the trial step over the tolerance; infinite if it overshoots zero or is undefined."""
    y, k, trial, errors = state.y, state.work, state.work[7], state.work[8]
    errors[:] = 0.0
    _combine(errors, errors, k, ERROR, 7, dt)
    largest, worst = 0.0, 0.0
    for j in range(state.parts[-1, 1]):
        largest = max(largest, abs(y[j]))
    for part in range(len(state.parts)):
        first, last = state.parts[part, 0], state.parts[part, 1]
        old, new, error, lowest = 0.0, 0.0, 0.0, 0.0
        for j in range(first, last):
            old, new, error = old + abs(y[j]), new + abs(trial[j]), error + abs(errors[j])
            lowest = min(lowest, trial[j])
        if not np.isfinite(new + error):
            return np.inf
        floor = largest * (FROM_NOTHING if old == 0 else 0.0 if state.infected[part] else NEGLIGIBLE)
        scale = max(old, new, floor, 1e-290)
        worst = max(worst, error / scale / state.tolerance)
        if lowest < 0 and worst <= 1 and np.isnan(state.negative[part]):
            noise = ROUNDING * max(scale, NEGLIGIBLE * largest)
            # The cohort that is leaving is passed over: next to a pole it may dip, as its weight vanishes.
            for j in range(first, last - (part < state.densities)):
                if trial[j] < -noise and y[j] <= noise and k[0, j] < 0 and k[6, j] < 0:
                    state.negative[part] = t - dt
                    break
                if trial[j] < -noise:
                    return np.inf
                trial[j] = max(trial[j], 0.0)
    return worst


@compiled
def _bin_means(y: np.ndarray, cells: int, shift: float, frame: np.ndarray) -> None:
    """The mean of each density in bins that each hold the same number of cells, but for the last."""
    per_bin = (cells + frame.shape[1] - 1) // frame.shape[1]
    frame[:] = 0.0
    for d in range(frame.shape[0]):
        x = y[d * (cells + 1) : (d + 1) * (cells + 1)]
        for j in range(cells):
            share = 1.0 / min(per_bin, cells - j // per_bin * per_bin)
            frame[d, j // per_bin] += share * ((shift * x[j] if j else x[0]) + (1 - shift) * x[j + 1])
