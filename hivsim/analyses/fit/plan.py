"""What is to be fitted: the data, and the unknowns with their bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hivsim.analyses.fit.noise import Noise
from hivsim.analyses.fit.schema import FitSpec
from hivsim.errors import Location
from hivsim.model.measures import Measure
from hivsim.model.scenario import Problem

# A range that starts at 0 is logarithmic down to this share of its upper bound, and linear below.
LINEAR_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Observed:
    """One series: `y` scatters about `scale` times an output of the plan's model, in the model's time.

    With `since`, it is the output's increase from then to `t`. `side` is -1 where the truth is below `y`
    and 1 where it is above. `size` is the size of the noise, or None if that is to be estimated.
    `meaning` says in words what the values are compared with.
    """

    name: str
    output: str
    t: np.ndarray
    since: np.ndarray | None
    y: np.ndarray
    side: np.ndarray
    scale: float
    noise: Noise
    size: float | None
    label: str
    meaning: str
    path: Path
    where: Location | None = None

    @property
    def estimates_noise(self) -> bool:
        return self.size is None and bool(self.noise.size_name)

    @property
    def middle(self) -> np.ndarray:
        """The time of each value; for a period, its middle."""
        return self.t if self.since is None else (self.since + self.t) / 2


@dataclass(frozen=True)
class Unknown:
    """A parameter or initial value, searched along a coordinate that runs from 0 at `low` to 1 at `high`.

    `firm` says of each bound whether it is the end of the model's own range, and so cannot be widened.
    """

    name: str
    low: float
    high: float
    is_log: bool
    given: float
    firm: tuple[bool, bool]

    @property
    def span(self) -> float:
        """The length of the range, on its own scale."""
        if self.is_log:
            return math.log(self.high + self._shift) - math.log(self.low + self._shift)
        return self.high - self.low

    def value(self, u: np.ndarray | float) -> np.ndarray:
        along = self.span * np.asarray(u)
        value = self.low + ((self.low + self._shift) * np.expm1(along) if self.is_log else along)
        return np.where(np.asarray(u) >= 1, self.high, np.clip(value, self.low, self.high))

    def coordinate(self, value: float) -> float:
        above = min(max(value, self.low), self.high) - self.low
        return min((math.log1p(above / (self.low + self._shift)) if self.is_log else above) / self.span, 1.0)

    @property
    def _shift(self) -> float:
        return LINEAR_SHARE * self.high if self.low == 0 else 0.0


@dataclass(frozen=True, eq=False)
class FitPlan:
    """`observing` is `problem` with the outputs that the series read in place of its own."""

    spec: FitSpec
    problem: Problem
    observing: Problem
    series: tuple[Observed, ...]
    unknowns: tuple[Unknown, ...]
    measures: Sequence[Measure]
    warnings: tuple[str, ...]

    @property
    def seed(self) -> int:
        return self.problem.seed if self.spec.seed is None else self.spec.seed

    @property
    def count(self) -> int:
        """The number of data points."""
        return sum(series.y.size for series in self.series)

    @property
    def noise_count(self) -> int:
        return sum(series.estimates_noise for series in self.series)

    @property
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.unknowns]

    def values_at(self, u: np.ndarray) -> dict[str, float]:
        """The unknowns at one point."""
        return {name: float(value) for name, value in self.values(u).items()}

    def values(self, u: np.ndarray) -> dict[str, np.ndarray]:
        """The unknowns at coordinates that lie along the last axis of `u`."""
        return {unknown.name: unknown.value(u[..., k]) for k, unknown in enumerate(self.unknowns)}
