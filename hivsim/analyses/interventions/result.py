"""Named what-ifs beside the baseline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.measures.messages import gathered, naming
from hivsim.analyses.measures.single import evaluate, simulate_for
from hivsim.dynamics.trajectory import Trajectory
from hivsim.model.measures import Measure
from hivsim.model.scenario import Problem

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs by name, the baseline first; `measured` has a row for each, and a column for each of `measures`.

    `averted[intervention][output]` is the baseline's total minus the intervention's, at the end of the run.
    """

    runs: Mapping[str, Trajectory]
    measures: tuple[str, ...]
    measured: np.ndarray
    averted: Mapping[str, Mapping[str, float]]
    notes: tuple[str, ...] = ()


def compare(
    problems: Mapping[str, Problem], measures: Sequence[Measure], averted: Sequence[str]
) -> Comparison:
    """`problems` includes `BASELINE`."""
    runs, measured = {}, []
    for name, problem in problems.items():
        with naming(f"in '{name}'"):
            runs[name] = simulate_for(problem, measures)
            measured.append(evaluate(problem, measures, None, runs[name]).with_notes(runs[name].warnings))
    saved = {
        name: {output: float(runs[BASELINE][output][-1] - run[output][-1]) for output in averted}
        for name, run in runs.items()
        if name != BASELINE
    }
    notes = gathered(list(runs), [result.notes for result in measured])
    notes += tuple(
        f"{output} falls at times, so what is averted of it is a difference at the end and not of totals"
        for output in averted
        if np.diff(runs[BASELINE][output]).min() < -1e-8 * np.abs(runs[BASELINE][output]).max()
    )
    labels = tuple(measure.label for measure in measures)
    return Comparison(runs, labels, np.array([result.values for result in measured]), saved, notes)
