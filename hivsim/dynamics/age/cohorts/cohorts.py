"""The people of a run on one grid, under one set of parameter values."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hivsim.compiler.jumps import margin
from hivsim.compiler.tape import Tape, run
from hivsim.dynamics.age.cohorts import march as loop
from hivsim.dynamics.age.cohorts.cells import kernel_factors, straightened
from hivsim.dynamics.age.cohorts.system import Assembly, CohortSystem
from hivsim.dynamics.trajectory import UNBOUNDED
from hivsim.errors import ComputationError
from hivsim.model.model import Values
from hivsim.model.values import parameter_vector

LOG_ROWS = 2048  # steps between returns to Python, where Ctrl-C is noticed
STEP_COST = 100  # the fixed work of a step, in cohorts
KERNEL_COST = 0.1  # the work of one entry of a kernel, in cohorts
FIRST_STEP = 0.01  # in cells; it grows fivefold a step


class Cohorts:
    """`densities` (densities by cohorts), `exited` and `plain` are views of the state, and may be set."""

    def __init__(
        self, system: CohortSystem, values: Values, cells: int, origin: float, tolerance: float
    ) -> None:
        model, count = system.model, len(system.model.densities)
        self.system, self.cells = system, cells
        parameters = parameter_vector(model, values)
        self.end = system.coefficients.last_age(parameters)
        self.constants = [*parameters, *system.coefficients.derived(parameters, self.end)]
        strength = system.pole_strength(parameters, self.end)
        self._lines = straightened(system.coefficients.profiles, parameters, self.end, cells, strength)
        self._kernels = kernel_factors(system.coefficients.kernels, parameters, self.end, cells)
        self._tape = self._tape_of(system.main)
        y = np.zeros(count * (cells + 2) + len(system.variables))
        flat, self.exited, self.plain = np.split(y, [count * (cells + 1), count * (cells + 2)])
        self.densities = flat.reshape(count, cells + 1)
        self.step_cost = STEP_COST + flat.size + KERNEL_COST * self._kernels[0][0].size
        self.parts = [*model.densities, *system.plain]
        spans = [(k * (cells + 1), (k + 1) * (cells + 1)) for k in range(count)]
        spans += [(k, k + 1) for k in range(count * (cells + 2), len(y) - count)]
        accumulators = len(spans) - len(self.parts)
        self.march = loop.March(
            y,
            np.zeros((9, len(y))),
            np.array([0, 0, FIRST_STEP, 0, 0], float),
            system.rates,
            system.observed,
            np.array(spans, np.int64),
            np.array([name in model.infected for name in self.parts] + [False] * accumulators),
            np.array(
                [np.nan if model.states[n].min >= 0 else -np.inf for n in self.parts]
                + [-np.inf] * accumulators
            ),
            count,
            int(system.rates.max()) + 1,
            origin,
            tolerance,
        )

    @property
    def shift(self) -> float:
        return float(self.march.clock[loop.SHIFT])

    @property
    def has_pole(self) -> bool:
        return bool(self._lines.poles.any())

    def continue_from(self, earlier: Cohorts) -> None:
        """Takes over the people of a run whose parameters have changed; with a new maximum age, on new cells."""
        self.march.negative[:] = earlier.march.negative
        if (self.end, self.cells) == (earlier.end, earlier.cells):
            self.march.y[:], self.march.clock[:] = earlier.march.y, earlier.march.clock
            return
        width = earlier.end / earlier.cells
        edges = np.clip(np.arange(-1, earlier.cells + 1) + earlier.shift, 0, earlier.cells) * width
        people = earlier.densities * np.append(width, np.diff(edges)[1:])
        younger = np.pad(people.cumsum(axis=1), ((0, 0), (1, 0)))
        grid = np.linspace(0, self.end, self.cells + 1)
        kept = np.array([np.interp(grid, edges, row) for row in younger])
        self.densities[:, 1:] = np.diff(kept) * self.cells / self.end
        self.exited[:], self.plain[:] = earlier.exited + younger[:, -1] - kept[:, -1], earlier.plain

    def evaluate(self, assembly: Assembly, t: float) -> np.ndarray:
        """The results of other operations on the present state, results by cohorts."""
        tape = self._tape_of(assembly)
        run(tape, 0, len(tape.code), self.march.y, t, self.shift)
        return tape.registers[assembly.results]

    def advance(self, stops: np.ndarray, films: np.ndarray, frames: np.ndarray) -> Iterator[np.ndarray]:
        """Goes from the first stop to the last with no jump between, and yields the log in pieces."""
        inside = min(margin(stops[0], stops[-1]), (stops[-1] - stops[0]) / 2)
        log, clock = np.empty((LOG_ROWS, 2 + len(self.system.observed))), self.march.clock
        clock[loop.STOP] = 0
        while clock[loop.STOP] < len(stops):
            low, high = stops[0] + inside, stops[-1] - inside
            if not loop.advance(self._tape, self.march, stops, low, high, log, films, frames):
                raise self._failure(min(max(self.time, low), high))
            yield log[: int(clock[loop.ROWS])]

    @property
    def time(self) -> float:
        return float(self.march.origin + (self.march.clock[loop.CELL] + self.shift) * self._tape.width)

    def _tape_of(self, assembly: Assembly) -> Tape:
        registers = assembly.registers(self.constants, self.cells)
        return Tape(
            assembly.code, registers, assembly.tables, *self._lines[:2], *self._kernels, self.end / self.cells
        )

    def _failure(self, t: float) -> ComputationError:
        model, count = self.system.model, len(self.densities)
        sizes = np.array(
            [np.abs(self.march.y[first:last]).max() for first, last in self.march.parts[: len(self.parts)]]
        )
        tried = self._tape.registers[self.system.rates]
        for rates in (self.evaluate(self.system.main, t), tried) if sizes.max() < UNBOUNDED else ():
            for k, source in enumerate(self.system.rate_sources):
                undefined = np.flatnonzero(~np.isfinite(rates[k, : None if k < count else 1]))
                if undefined.size:
                    what = "boundary" if count <= k < 2 * count else "rate"
                    age = max(undefined[0] + self.shift - 0.5, 0) * self._tape.width
                    cause = f"the {what} of {source.name} is undefined at t = {self.time:.6g}"
                    remedy = "Look for a division by zero, and guard it: if(N > 0, I/N, 0)."
                    return ComputationError(
                        cause + (f", near age {age:.4g}" if k < count else ""), source.where, remedy
                    )
        name = self.parts[int(sizes.argmax())]
        cause = f"the solver cannot get past t = {self.time:.6g}, where {name} is {sizes.max():.3g}"
        remedy = "Look for growth without bound, or a condition on a state that switches back and forth."
        return ComputationError(cause, model.equations[name].where, remedy)
