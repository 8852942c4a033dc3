"""Measures for many values: each chunk of runs is reduced to its measures before the next is solved."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hivsim.analyses.measures.bulk_readings import BulkReadings
from hivsim.analyses.measures.single import OF_EQUILIBRIUM, SEVERAL_STABLE, combine, evaluate, readings_of
from hivsim.dynamics.batch import Batch, Varied, as_varied, part_of, run_count, values_of
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.run_log import RunLog
from hivsim.dynamics.simulate import empty_values, explain_failure, solve_batch
from hivsim.errors import ComputationError
from hivsim.model.measures import OF_TRAJECTORY, THRESHOLDS, Measure, Reading
from hivsim.model.scenario import Problem
from hivsim.model.values import constant_values
from hivsim.parallel.workers import Workers

FEW_RUNS = 8  # up to here, the single-run solver has finished before a compiler would


@dataclass(frozen=True, eq=False)
class Evaluated:
    """`values[run, m]` is measure m, and `trajectories[run, k, j]` is column j at the problem's time k.

    NaN is undefined, for a reason among `notes`, or comes from a `failed` run; `failure` explains the first.
    """

    values: np.ndarray
    trajectories: np.ndarray
    failed: np.ndarray
    failure: ComputationError | None
    notes: tuple[str, ...]
    analysed_singly: int

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes, after a count of any failed runs."""
        if self.failure is None:
            return self.notes
        count = f"{self.failed.sum():,} of {self.failed.size:,} runs failed"
        return (f"{count}, and their measures are left blank. The first, {self.failure.cause}", *self.notes)

    def require_some(self) -> Self:
        """Raises if every run failed."""
        if self.failure and self.failed.all():
            error = self.failure
            raise ComputationError(f"every run failed. The first, {error.cause}", error.where, error.remedy)
        return self


def evaluate_many(
    problem: Problem,
    measures: Sequence[Measure],
    values: Mapping[str, ArrayLike],
    workers: Workers | None = None,
    columns: Sequence[str] = (),
    kept: int | None = None,
    task: str = "runs",
) -> Evaluated:
    """The measures for each entry of the arrays in `values`, and `columns` over time for the first `kept` runs.

    The result does not depend on `workers`. A few runs compile nothing and start no worker.
    """
    varied, workers = as_varied(values), workers or Workers()
    count = run_count(varied)
    kept = min(count if kept is None else kept, count) if columns else 0
    work = _Work(problem, tuple(measures), tuple(map(str, columns)), varied)
    kind = kind_of(problem.model)
    size = kind.chunk_size(problem) if work.is_bulk or kind.is_discretised else FEW_RUNS
    starts = [*range(0, kept, size), *range(kept, count, size)]
    spans = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], count], strict=True)]
    pieces = [(part_of(varied, span), span.start < kept) for span in spans]
    if work.compiled and len(pieces) > 1 and not workers.scheduler:
        work.solve(part_of(varied, slice(1)), False)  # compiles once, for all workers
    table, log = np.empty((count, len(measures))), RunLog(count)
    trajectories = empty_values(kept, len(problem.times), len(columns))
    results = workers.map(task, work, pieces, threads=work.compiled and not work.readers)
    with contextlib.closing(results):
        for k, (measured, runs, part) in enumerate(results):
            table[spans[k]] = measured
            log.absorb(part, starts[k])
            if runs is not None:
                trajectories[spans[k]] = runs

    def with_numbers(run: int) -> str:
        notes = () if log.failed[run] else evaluate(problem, measures, values_of(varied, run)).notes
        return next((note for note in notes if SEVERAL_STABLE in note), SEVERAL_STABLE)

    log.reword(SEVERAL_STABLE, with_numbers)
    failure = None
    if log.failed.any():
        first = values_of(varied, int(log.failed.argmax()))
        failure = explain_failure(problem, first, lambda: evaluate(problem, measures, first))
    return Evaluated(table, trajectories, log.failed, failure, log.sentences(varied), log.singly)


class _Work:
    """What a worker does with each chunk."""

    def __init__(
        self, problem: Problem, measures: tuple[Measure, ...], columns: tuple[str, ...], varied: Varied
    ) -> None:
        self.problem = problem = problem.with_model(problem.model.freeing(varied))
        self.measures, self.readings, self.kept_columns = measures, readings_of(measures), len(columns)
        self.columns = (*columns, *(r.of for r in self.readings if r.kind == "final" and r.of not in columns))
        self.peaks = tuple(dict.fromkeys(r.of for r in self.readings if r.kind in ("peak", "peak_time")))
        self.simulates = bool(self.columns or self.peaks)
        is_worth_compiling = self.simulates and run_count(varied) > FEW_RUNS
        self.compiled = is_worth_compiling and kind_of(problem.model).can_compile(problem)
        groups = ([r for r in self.readings if r.kind in kinds] for kinds in (THRESHOLDS, OF_EQUILIBRIUM))
        self.readers = [BulkReadings(problem, readings, varied) for readings in groups if readings]
        self.is_bulk = (self.compiled or not self.simulates) and all(a.is_bulk for a in self.readers)

    def __call__(self, piece: tuple[Varied, bool]) -> tuple[np.ndarray, np.ndarray | None, RunLog]:
        varied, keep = piece
        log = RunLog(run_count(varied))
        found: dict[Reading, np.ndarray] = {}
        runs = None
        if self.simulates:
            batch = self.solve(varied, keep)
            log.take(batch)
            runs = batch.values[:, :, : self.kept_columns] if keep else None
            for reading in (r for r in self.readings if r.kind in OF_TRAJECTORY):
                names = self.columns if reading.kind == "final" else self.peaks
                found[reading] = batch.read(reading.kind)[:, names.index(reading.of)]
                undefined = np.flatnonzero(np.isnan(found[reading]) & ~batch.failed)
                log.note_all([f"{reading.symbol} is undefined"], undefined)
        for reader in self.readers:
            found |= dict(zip(reader.readings, reader.read(varied, log), strict=True))
        self.check_ranges(varied, log)
        measured = combine(self.problem, self.measures, [found[reading] for reading in self.readings], varied)
        measured = np.broadcast_to(measured.T, (run_count(varied), len(self.measures)))
        return np.where(np.isfinite(measured), measured, np.nan), runs, log

    def solve(self, varied: Varied, keep: bool) -> Batch:
        times = None if keep else [self.problem.end]
        return solve_batch(self.problem, varied, self.columns, times, self.peaks, compiled=self.compiled)

    def check_ranges(self, varied: Varied, log: RunLog) -> None:
        """Notes the runs in which a parameter that follows from the varied ones leaves its range."""
        model = self.problem.model
        for name, parameter in model.parameters.items():
            uses = {symbol.name for symbol in model.expand(parameter.symbol).free_symbols}
            if name not in model.free and uses.issubset(model.free) and not uses.isdisjoint(varied):
                (value,) = constant_values(model, [parameter.symbol], varied, self.problem.start)
                slack = 1e-12 * max(np.nanmax(np.abs(value), initial=0.0), 1.0)  # 1 - 0.7 - 0.3 is not 0
                outside = (value < parameter.min - slack) | (value > parameter.max + slack)
                log.note_all([f"{name} is outside its range"], np.flatnonzero(outside))
