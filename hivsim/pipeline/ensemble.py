"""Many runs of a scenario, from Python."""

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hivsim.dynamics.batch import Batch, Varied, checked_values, part_of, run_count, values_of
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.run_log import RunLog
from hivsim.dynamics.simulate import empty_values, explain_failure, solve_batch
from hivsim.errors import ComputationError, InputError, suggest
from hivsim.model.scenario import Problem, Scenario
from hivsim.parallel.workers import Workers
from hivsim.pipeline.load import load
from hivsim.progress import Progress, silent

MAX_CELLS = 1_000_000_000  # runs times output times times columns: 8 GB
_ON_FAILURE = ("raise", "keep")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`values[run, k, j]` is `names[j]` at `t[k]`: states first, then outputs. `ensemble["I"]` is runs by times.

    `failed` marks the runs that failed, which are NaN throughout.
    """

    t: np.ndarray
    names: tuple[str, ...]
    values: np.ndarray
    state_count: int
    failed: np.ndarray
    warnings: tuple[str, ...] = ()

    @property
    def states(self) -> np.ndarray:
        """Runs by times by states."""
        return self.values[:, :, : self.state_count]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise KeyError(name)
        return self.values[:, :, self.names.index(name)]


def ensemble(
    scenario: Scenario | str | Path | Mapping[str, Any],
    values: Mapping[str, ArrayLike],
    workers: int | None = None,
    *,
    on_failure: Literal["raise", "keep"] = "raise",
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Ensemble:
    """One run for each entry of the arrays in `values`, which name parameters or states (for initial values).

    It uses `workers` cores (all, if None) or the Dask cluster at `scheduler`, with the same result.
    A run that fails raises `ComputationError`, unless `on_failure` is "keep".
    """
    if on_failure not in _ON_FAILURE:
        raise InputError(f"on_failure cannot be '{on_failure}'", None, suggest(str(on_failure), _ON_FAILURE))
    problem = (scenario if isinstance(scenario, Scenario) else load(scenario)).problem
    model, pool = problem.model, Workers(workers, scheduler, progress)
    varied, names = checked_values(model, values), tuple(dict.fromkeys([*model.states, *model.outputs]))
    count, size = run_count(varied), kind_of(problem.model).chunk_size(problem)
    if count * len(problem.times) * len(names) > MAX_CELLS:
        remedy = (
            "Lower `time.points`, solve the runs in parts, or ask for measures with `grid` or `sensitivity`."
        )
        raise InputError(f"the result would hold more than the limit of {MAX_CELLS:,} numbers", None, remedy)
    out, log = empty_values(count, len(problem.times), len(names)), RunLog(count)
    spans = [slice(start, start + size) for start in range(0, count, size)]
    in_place = kind_of(problem.model).can_compile(problem) and not scheduler
    pieces = [(part_of(varied, span), out[span] if in_place else None) for span in spans]
    batches = pool.map("runs", functools.partial(_solve, problem), pieces, threads=in_place)
    with contextlib.closing(batches):
        for k, batch in enumerate(batches):
            span, part = spans[k], RunLog(len(batch.failed))
            if not in_place:
                out[span] = batch.values
            part.take(batch)
            log.absorb(part, span.start)
            if on_failure == "raise" and batch.failed.any():
                run = span.start + int(batch.failed.argmax())
                error = explain_failure(problem, values_of(varied, run))
                remedy = f'{error.remedy} To keep the other runs, pass on_failure="keep".'.strip()
                raise ComputationError(f"run {run} failed, {error.cause}", error.where, remedy)
    return Ensemble(problem.times, names, out, len(model.states), log.failed, log.sentences(varied))


def _solve(problem: Problem, piece: tuple[Varied, np.ndarray | None]) -> Batch:
    return solve_batch(problem, piece[0], out=piece[1])
