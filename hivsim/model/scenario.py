"""A scenario: a model with its values, its run and the sections that ask for analyses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hivsim.model.events import Event
from hivsim.model.model import Model, Values
from hivsim.model.run_schema import EventSpec, SolverSpec, TimeSpec
from hivsim.model.scenario_schema import ScenarioSpec


@dataclass(frozen=True, eq=False)
class Problem:
    """All that one simulation needs. `times` are the output times, rising; the first is the start."""

    model: Model
    times: np.ndarray
    events: tuple[Event, ...] = ()
    solver: SolverSpec = field(default_factory=SolverSpec)
    seed: int = 0

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def written(self) -> Model:
        """The model before any reduction to age groups."""
        return self.model.grouping.written if self.model.grouping else self.model

    def with_model(self, model: Model) -> Problem:
        return self if model is self.model else replace(self, model=model)

    def with_values(self, values: Values) -> Problem:
        return self.with_model(self.model.with_values(values))


def output_times(time: TimeSpec) -> np.ndarray:
    """The times of a `time` section, rounded so that 0.3 is not 0.30000000000000004."""
    steps = np.arange(time.points)
    times = (time.start * (time.points - 1 - steps) + time.end * steps) / (time.points - 1)
    times[0], times[-1] = time.start, time.end
    return times


@dataclass(frozen=True, eq=False)
class Scenario:
    """A scenario file, read and checked.

    `document` is the file's content with its model written in place; `inputs` are the files read.
    `written` is the model before any reduction to age groups.
    """

    name: str
    spec: ScenarioSpec
    problem: Problem
    written: Model
    document: Mapping[str, Any]
    event_specs: tuple[EventSpec, ...] = ()
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def title(self) -> str:
        return str(self.spec.title or self.name)
