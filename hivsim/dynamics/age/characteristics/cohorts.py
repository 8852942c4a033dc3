"""The people of a run on one grid, under one set of parameter values."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from hivsim.compiler.jumps import margin
from hivsim.compiler.tape import Tape, run
from hivsim.dynamics.age.characteristics import time_stepping as loop
from hivsim.dynamics.age.characteristics.cells import kernel_factors, linear_projection
from hivsim.dynamics.age.characteristics.system import Assembly, CohortSystem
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
        rates = system.coefficients.profiles
        means, rises, poles = linear_projection(rates, parameters, self.end, cells, strength)
        self.has_pole, self.width = bool(poles.any()), self.end / cells
        factors, ranks = kernel_factors(system.coefficients.kernels, parameters, self.end, cells)
        self._on_cells = means, rises, factors, ranks
        self._tape = self._tape_of(system.main)
        y = np.zeros(count * (cells + 2) + len(system.variables))
        flat, self.exited, self.plain = np.split(y, [count * (cells + 1), count * (cells + 2)])
        self.densities = flat.reshape(count, cells + 1)
        self.step_cost = STEP_COST + flat.size + KERNEL_COST * factors[0].size
        self.parts = [*model.densities, *system.plain]
        spans = [(k * (cells + 1), (k + 1) * (cells + 1)) for k in range(count)]
        spans += [(k, k + 1) for k in range(count * (cells + 2), len(y) - count)]
        # Accumulators follow the parts; they hold no infection, and may be negative.
        infected, negative = np.zeros(len(spans), bool), np.full(len(spans), -np.inf)
        for k, name in enumerate(self.parts):
            infected[k] = name in model.infected
            negative[k] = np.nan if model.states[name].min >= 0 else -np.inf
        self.state = loop.State(
            y=y,
            work=np.zeros((9, len(y))),
            clock=np.array([0, 0, FIRST_STEP, 0, 0], float),
            rates=system.rates,
            observed=system.observed,
            parts=np.array(spans, np.int64),
            infected=infected,
            negative=negative,
            densities=count,
            rate_steps=int(system.rates.max()) + 1,
            origin=origin,
            tolerance=tolerance,
        )

    @property
    def shift(self) -> float:
        return float(self.state.clock[loop.SHIFT])

    def continue_from(self, earlier: Cohorts) -> None:
        """Takes over the people of a run whose parameters have changed; with a new maximum age, on new cells."""
        self.state.negative[:] = earlier.state.negative
        if (self.end, self.cells) == (earlier.end, earlier.cells):
            self.state.y[:], self.state.clock[:] = earlier.state.y, earlier.state.clock
            return
        edges = np.clip(np.arange(-1, earlier.cells + 1) + earlier.shift, 0, earlier.cells) * earlier.width
        people = earlier.densities * np.append(earlier.width, np.diff(edges)[1:])
        younger = np.pad(people.cumsum(axis=1), ((0, 0), (1, 0)))
        grid = np.linspace(0, self.end, self.cells + 1)
        kept = np.array([np.interp(grid, edges, row) for row in younger])
        self.densities[:, 1:] = np.diff(kept) * self.cells / self.end
        self.exited[:], self.plain[:] = earlier.exited + younger[:, -1] - kept[:, -1], earlier.plain

    @contextlib.contextmanager
    def trial(self) -> Iterator[None]:
        """Whatever is run inside is undone."""
        parts = self.state.y, self.state.clock, self.state.negative
        copies = [part.copy() for part in parts]
        yield
        for part, copy in zip(parts, copies, strict=True):
            part[:] = copy

    def evaluate(self, assembly: Assembly, t: float) -> np.ndarray:
        """The results of other operations on the present state, results by cohorts."""
        tape = self._tape_of(assembly)
        run(tape, 0, len(tape.code), self.state.y, t, self.shift)
        return tape.registers[assembly.results]

    def advance(self, stops: np.ndarray, snapshots: np.ndarray, frames: np.ndarray) -> Iterator[np.ndarray]:
        """Goes from the first stop to the last with no jump between, and yields the log in pieces."""
        inside = min(margin(stops[0], stops[-1]), (stops[-1] - stops[0]) / 2)
        log, clock = np.empty((LOG_ROWS, 2 + len(self.system.observed))), self.state.clock
        clock[loop.STOP] = 0
        while clock[loop.STOP] < len(stops):
            low, high = stops[0] + inside, stops[-1] - inside
            if not loop.advance(self._tape, self.state, stops, low, high, log, snapshots, frames):
                raise self._failure(min(max(self.time, low), high))
            yield log[: int(clock[loop.ROWS])]

    @property
    def time(self) -> float:
        return float(self.state.origin + (self.state.clock[loop.CELL] + self.shift) * self.width)

    def _tape_of(self, assembly: Assembly) -> Tape:
        registers = assembly.registers(self.constants, self.cells)
        return Tape(assembly.code, registers, assembly.tables, *self._on_cells, self.width)

    def _failure(self, t: float) -> ComputationError:
        model, count = self.system.model, len(self.densities)
        spans = self.state.parts[: len(self.parts)]
        sizes = np.array([np.abs(self.state.y[first:last]).max() for first, last in spans])
        tried = self._tape.registers[self.system.rates]
        for rates in (self.evaluate(self.system.main, t), tried) if sizes.max() < UNBOUNDED else ():
            for k, source in enumerate(self.system.rate_sources):
                undefined = np.flatnonzero(~np.isfinite(rates[k, : None if k < count else 1]))
                if undefined.size:
                    what = "boundary" if count <= k < 2 * count else "rate"
                    age = max(undefined[0] + self.shift - 0.5, 0) * self.width
                    cause = f"the {what} of {source.name} is undefined at t = {self.time:.6g}"
                    remedy = "Look for a division by zero, and guard it: if(N > 0, I/N, 0)."
                    place = f", near age {age:.4g}" if k < count else ""
                    return ComputationError(cause + place, source.where, remedy)
        name = self.parts[int(sizes.argmax())]
        cause = f"the solver cannot get past t = {self.time:.6g}, where {name} is {sizes.max():.3g}"
        remedy = "Look for growth without bound, or a condition on a state that switches back and forth."
        return ComputationError(cause, model.equations[name].where, remedy)
