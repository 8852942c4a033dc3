"""The generated integrator: groups of runs side by side, each run with its own steps, from stop to stop."""

from __future__ import annotations

import ctypes
import sys
from typing import cast

import numpy as np

from hivsim.compiler.llvm.code import LONGEST_UNROLLED, Code
from hivsim.compiler.llvm.lanes import WIDTH, Array, Index, Lanes, Mask, Numbers, Real
from hivsim.dynamics.ode.ensemble.crossings import Crossings
from hivsim.dynamics.ode.ensemble.equations import Equations
from hivsim.dynamics.ode.ensemble.output import Output
from hivsim.dynamics.ode.ensemble.peaks import Summit
from hivsim.dynamics.ode.ensemble.rosenbrock import Rodas
from hivsim.dynamics.ode.ensemble.step import Method, Stride
from hivsim.dynamics.ode.ensemble.table import Layout, Row, Setting, Status
from hivsim.dynamics.ode.ensemble.tolerance import Tolerance
from hivsim.dynamics.ode.system import Dynamics
from hivsim.parallel.workers import checkpoint

STEPS_PER_CALL = 10_000  # of one run; then Python judges whether it is getting anywhere
WORK_PER_CALL = 1_000_000  # steps times variables; then Python can answer Ctrl-C
SAFETY, LEAST_FACTOR, GREATEST_FACTOR = 0.8, 0.2, 6.0  # on the next step's size
FIRST_STEP = 0.1  # of the time in which the fastest variable changes by its own size
STRETCH = 1.01  # a step this much longer is taken if it reaches the stop
STIFF_STEPS = 12  # stiff-looking steps, net of the others, that make a run stiff
_EPSILON = sys.float_info.epsilon
_MARGIN = 16 * _EPSILON  # at least `jumps.margin`
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 4, *[ctypes.c_void_p] * 6)


class Kernel:
    """Compiled code for one model, method and set of columns and peaks."""

    def __init__(
        self, dynamics: Dynamics, method: type[Method], columns: tuple[str, ...], peaks: tuple[str, ...]
    ) -> None:
        code = Code(unrolled=len(dynamics.variables) <= LONGEST_UNROLLED)
        pointers = ", ".join(
            f"ptr noalias %{name}" for name in ("table", "stops", "times", "out", "settings")
        )
        with code.main(f"i64 %first, i64 %groups, i64 %stop_count, i64 %time_count, {pointers}"):
            _Writer(code, dynamics, method, columns, peaks).write()
        address, self._engine = code.compile()
        self._function, self._workspace = _SIGNATURE(address), code.workspace

    def __call__(
        self, table: np.ndarray, stops: np.ndarray, times: np.ndarray, out: np.ndarray, settings: np.ndarray
    ) -> None:
        """Advances the runs that are `RUNNING`. All arrays are contiguous floats.

        The table has a multiple of `WIDTH` columns. Each row of `stops` rises and ends in infinity,
        and `times` end in `WIDTH` infinities. `out` is runs by columns by times.
        """
        workspace = np.empty((self._workspace + 1) * WIDTH)
        start = workspace.ctypes.data
        arrays = (table, stops, times, out, settings)
        assert all(array.flags.c_contiguous and array.dtype == float for array in arrays)
        pointers = [array.ctypes.data for array in arrays]
        sizes = (table.shape[1] // WIDTH, stops.shape[1], len(times) - WIDTH)
        first = 0
        while first >= 0:
            checkpoint()
            first = self._function(first, *sizes, *pointers, start + -start % (8 * WIDTH))


class _Writer:
    def __init__(
        self,
        code: Code,
        dynamics: Dynamics,
        method: type[Method],
        columns: tuple[str, ...],
        peaks: tuple[str, ...],
    ) -> None:
        self.code, self.size = code, len(dynamics.variables)
        self.layout = Layout(self.size, len(dynamics.constants), len(peaks), len(dynamics.triggers.left))
        self.equations = Equations(code, dynamics, columns, peaks, stiff=method is Rodas)
        self.settings = Numbers(code, "%settings")
        atol = Numbers(code, code.offset("%settings", Setting.ATOL))
        self.tolerance = Tolerance(self.equations, self.settings[Setting.RTOL], atol)
        self.method = method(self.equations, self.tolerance)

    def write(self) -> None:
        code, layout, y = self.code, self.layout, self.method.y
        groups = Index(code, "%groups")
        self.work = code.counter(0)
        for group in code.counting(groups, Index(code, "%first")):
            code.return_if_above(code.read(self.work), WORK_PER_CALL // self.size, group)
            column = Array(code, code.offset("%table", group * WIDTH), groups * WIDTH)
            self.row = {row: column.after(row) for row in Row}
            self.lowest, self.highest, self.faintest = self.method.arrays(3)
            records = code.array(2 * layout.peak_count)
            copies = [
                (y, layout.variables),
                (self.lowest, layout.lowest),
                (self.highest, layout.highest),
                (self.faintest, layout.faintest),
                (records, layout.peaks),
            ]
            for local, rows in copies:
                for i in code.each(rows.stop - rows.start):
                    local[i] = column[i + rows.start]
            self.summits = [
                Summit(self.method, nodes, records.after(2 * k))
                for k, nodes in enumerate(self.equations.peaks)
            ]
            self.crossings = Crossings(self.method, column.after(layout.truths.start))
            self.equations.begin(column.after(layout.constants.start))
            self.integrate()
            for local, rows in copies:
                for i in code.each(rows.stop - rows.start):
                    column[i + rows.start] = local[i]

    def is_running(self) -> Mask:
        return self.row[Row.STATUS].value.equals(Status.RUNNING)

    def integrate(self) -> None:
        code, row = self.code, self.row
        self.pause_at = row[Row.STEPS].value + STEPS_PER_CALL
        self.stiffness = code.variable(0.0)
        self.output = Output(self.method, row)
        stop = code.variable(row[Row.FIRST_STOP].value)
        for _ in code.counting(Index(code, "%stop_count")):
            end = Numbers(code, "%stops")[stop.value].at_most(row[Row.UNTIL].value)
            stop.value += 1.0
            entered = self.is_running() & (row[Row.TIME].value < end)
            with code.if_any(entered):
                self.stretch(entered, end)
        t = row[Row.TIME].value
        closing = self.is_running() & (self.settings[Setting.IS_LAST_CALL] > 0.0)
        for summit in self.summits:
            summit.close(closing, t)
        self.output.close(closing)

    def stretch(self, entered: Mask, end: Lanes) -> None:
        """Integrates to `end`, in time counted from the stretch's start so that small steps stay exact."""
        code, method, row = self.code, self.method, self.row
        origin = row[Row.TIME].value
        span = end - origin
        low = origin + (abs(origin) * _MARGIN + sys.float_info.min).at_most(span * 0.5)
        high = end - (abs(end) * _MARGIN + sys.float_info.min).at_most(span * 0.5)
        self.equations.rates(low, method.y, method.f)
        self.tolerance.begin_stretch(method.y)
        self.choose_first_step(entered, span)
        s, self.growth = code.variable(0.0), code.variable(GREATEST_FACTOR)

        def unfinished() -> Mask:
            return entered & self.is_running() & (s.value < span)

        with code.while_any(unfinished):
            active, left = unfinished(), span - s.value
            longest = self.settings[Setting.LONGEST_STEP]
            if method.ERROR_ORDER:
                wish = row[Row.STEP_SIZE].value.at_most(longest)
            else:
                wish = span / -(1e-9 - span / longest).intrinsic("floor").at_most(-1.0)
            is_last = wish * STRETCH >= left
            stride = Stride(origin, low, high, s.value, active.choose(is_last.choose(left, wish), 1.0))
            self.tolerance.begin_step(stride.time(0.0), method.y, stride.s, stride.h)
            error = method.attempt(stride)
            accepted = active & (error <= 1.0)
            reached = is_last.choose(span, stride.s + stride.h)
            is_over, time, taken = is_last, is_last.choose(end, origin + reached), cast(Real, 1.0)
            if self.equations.gaps:
                crossed, taken, reached, time = self.crossings.first(accepted, stride, reached, end)
                is_over = is_last | crossed
            self.output.step(accepted, stride, reached)
            for summit in self.summits:
                summit.step(accepted, stride, origin + stride.s, time, taken)
            self.commit(accepted)
            s.update(accepted, reached)
            self.adapt(active, accepted & is_over, stride, error)
            if self.equations.gaps:
                row[Row.STATUS].update(crossed, Status.CROSSED)
        row[Row.TIME].update(entered, (s.value < span).choose((origin + s.value).at_most(end), end))

    def choose_first_step(self, entered: Mask, span: Lanes) -> None:
        y, f = self.method.y, self.method.f
        speed, total = self.code.variable(1.0 / span), self.code.variable(0.0)
        for i in self.code.each(self.size):
            speed.update(abs(y[i]) > 0.0, abs(f[i] / y[i]).at_least(speed.value))
            total.value += y[i] + f[i]
        size = self.row[Row.STEP_SIZE]
        size.update(entered & size.value.equals(0.0), (FIRST_STEP / speed.value).at_least(span * _EPSILON))
        self.row[Row.STATUS].update(entered & ~total.value.is_finite(), Status.FAILED)

    def commit(self, accepted: Mask) -> None:
        method = self.method
        for i in self.code.each(self.size):
            new = accepted.choose(method.y_new[i], method.y[i])
            falls = abs(new) < abs(method.y[i])
            self.tolerance.note_fall(falls, i)
            self.faintest.update(falls, abs(new).at_most(self.faintest[i]), i)
            self.lowest[i], self.highest[i] = new.at_most(self.lowest[i]), new.at_least(self.highest[i])
            method.y[i] = new
            method.f.update(accepted, method.f_new[i], i)

    def adapt(self, active: Mask, arrived: Mask, stride: Stride, error: Lanes) -> None:
        """Chooses the next step's size, and stops the runs that this kernel should not go on with."""
        row, method, accepted = self.row, self.method, error <= 1.0
        status, size, going = row[Row.STATUS], row[Row.STEP_SIZE], active & ~arrived
        self.code.write(self.work, self.code.read(self.work) + 1)
        row[Row.STEPS].update(active, row[Row.STEPS].value + 1.0)
        if not method.ERROR_ORDER:
            status.update(active & ~accepted, Status.FAILED)
            return
        status.update(going & (row[Row.STEPS].value >= self.pause_at), Status.PAUSED)
        factor = error.at_most(sys.float_info.max).rough_power(-0.5 / method.ERROR_ORDER) * SAFETY
        proposal = stride.h * factor.at_least(LEAST_FACTOR).at_most(self.growth.value)
        # A step that was cut short to land on a stop says little about the next one.
        size.update(active, arrived.choose(proposal.at_least(size.value), proposal))
        self.growth.value = accepted.choose(GREATEST_FACTOR, 1.0)
        if (looks_stiff := method.looks_stiff()) is not None:
            votes = self.stiffness
            votes.update(going & accepted, (votes.value + looks_stiff.choose(1.0, -1.0)).at_least(0.0))
            left = row[Row.UNTIL].value - stride.origin - stride.s
            is_long = left > stride.h * self.settings[Setting.MOST_EXPLICIT_STEPS]
            status.update(going & (votes.value >= STIFF_STEPS) & is_long, Status.STIFF)
        status.update(going & (proposal < stride.s * _EPSILON + sys.float_info.min), Status.FAILED)
