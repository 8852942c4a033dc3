"""What every analysis provides: the keys that it adds to a scenario, and the way from those to a report."""

import abc
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar, cast

import numpy as np

from hivsim.language.fields import Section
from hivsim.model.scenario import Problem, Scenario
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part

POINTS_IN_A_RANGE = 9  # at which a condition is tried

Result = TypeVar("Result")


class Runs:
    """What the runs of a scenario will cover, so that loading can warn of a condition that none of them meets.

    The `open` parameters may take any value. Each of the `variants` comes with the parameters that it sets.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.values: dict[str, list[float]] = defaultdict(list)
        self.open: set[str] = {name for event in scenario.event_specs for name in event.set}
        self.times, self.has_age_groups = [scenario.spec.time], scenario.spec.age_groups is not None
        self.variants: list[tuple[Problem, Iterable[str]]] = []

    def add_values(self, name: str, values: Iterable[float]) -> None:
        numbers = sorted(values)
        self.values[name] += [*numbers[:: len(numbers) // POINTS_IN_A_RANGE or 1], numbers[-1]]

    def add_range(self, name: str, low: float, high: float) -> None:
        self.values[name] += np.linspace(low, high, POINTS_IN_A_RANGE).tolist()


class Keys(Section):
    """Its fields become keys of a scenario. The analysis runs if the one that has its name is given."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        given = {key: getattr(scenario.spec, key) for key in cls.model_fields}
        return cast(Self, cls.model_construct(**given))

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        """Called on loading, whether or not the analysis is going to run."""


class Loader(Protocol):
    """For an analysis that makes scenarios of its own; `hivsim.pipeline.load` is one."""

    def from_document(self, document: Mapping[str, Any], name: str) -> Scenario: ...

    def with_settings(self, scenario: Scenario, settings: Mapping[str, float | str]) -> Scenario: ...

    def model_document(self, reference: Any) -> tuple[Mapping[str, Any], tuple[Path, ...]]: ...


class Analysis(abc.ABC, Generic[Result]):
    """One analysis of one scenario. `problems` are those that `hivsim check` tries, beside the scenario's own."""

    problems: Iterable[Problem] = ()

    def __init__(self, scenario: Scenario, loader: Loader) -> None:
        self.scenario, self.loader = scenario, loader
        self.problem, self.model = scenario.problem, scenario.model
        self.prepare()

    def prepare(self) -> None:
        """Reads the keys, and raises `InputError` for bad ones. It computes nothing: all are prepared first."""

    @abc.abstractmethod
    def compute(self, workers: Workers) -> Result:
        """The frozen result, which does not depend on `workers`."""

    @abc.abstractmethod
    def render(self, result: Result) -> Part:
        """What the terminal, the files and the report are made from."""
