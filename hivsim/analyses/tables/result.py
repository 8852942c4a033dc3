"""A table of measures that a scenario declares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.measures.single import Measured, evaluate
from hivsim.dynamics.problem import check_ranges
from hivsim.errors import HivsimError
from hivsim.model.measures import Measure
from hivsim.model.model import Values
from hivsim.model.scenario import Problem


@dataclass(frozen=True, eq=False)
class MeasureTable:
    """`values[row, column]`; NaN where it cannot be computed, with the reason in that row's note."""

    columns: tuple[str, ...]
    values: np.ndarray
    notes: tuple[str, ...]


def tabulate(problem: Problem, columns: Mapping[str, Measure], rows: Sequence[Values]) -> MeasureTable:
    """A row that a source prints with impossible values is kept, as not computable."""
    measured = [_row(problem, list(columns.values()), values) for values in rows]
    notes = tuple(" ".join(dict.fromkeys(row.notes)) for row in measured)
    return MeasureTable(tuple(columns), np.array([row.values for row in measured]), notes)


def _row(problem: Problem, measures: list[Measure], values: Values) -> Measured:
    try:
        check_ranges(problem.model.with_values(values), problem.start)
        measured = evaluate(problem, measures, values)
    except HivsimError as error:
        return Measured((math.nan,) * len(measures), (f"Not computable: {error.cause}.",))
    if not measured.notes and (
        missing := [m.label for m, v in zip(measures, measured.values, strict=True) if math.isnan(v)]
    ):
        return measured.with_notes([f"Undefined at these values: {', '.join(missing)}."])
    return measured
