"""What can be profiled: an unknown, a noise size, or any function of the unknowns.

Each has a position along which its profile is traced, and a way to find the best point at a position.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from hivsim.analyses.fit.likelihood import Constraint, Point, Vectorised, difference_jacobian
from hivsim.analyses.fit.plan import FitPlan
from hivsim.analyses.fit.result import Kind

# A function is held within this share of a step: tight enough to advance, loose enough to converge quickly.
SLACK = 0.2


class Target(ABC):
    """`range` bounds the position, and `longest_step` keeps a flat profile from leaping over a rise."""

    name: str
    kind: Kind
    range = (-math.inf, math.inf)
    longest_step = math.inf

    @abstractmethod
    def positions_of(self, points: Sequence[Point]) -> np.ndarray: ...

    @abstractmethod
    def value(self, position: float) -> float: ...

    @abstractmethod
    def hold(self, position: float, step: float, starts: np.ndarray) -> Constraint:
        """What keeps a search at a position; the starts are moved there, if that can be done directly."""

    def gradient(self, point: Point) -> np.ndarray:
        """Of the position, with respect to the coordinates."""
        return np.zeros(point.u.size)

    def position(self, point: Point) -> float:
        return float(self.positions_of([point])[0])

    def spread(self, point: Point, covariance: np.ndarray) -> float:
        """A rough standard error of the position."""
        gradient = self.gradient(point)
        return math.sqrt(max(gradient @ covariance @ gradient, 0.0))


class Coordinate(Target):
    kind, range, longest_step = "unknown", (0.0, 1.0), 0.125

    def __init__(self, plan: FitPlan, index: int) -> None:
        self.index, self.unknown = index, plan.unknowns[index]
        self.name = self.unknown.name

    def positions_of(self, points: Sequence[Point]) -> np.ndarray:
        return np.array([point.u[self.index] for point in points])

    def value(self, position: float) -> float:
        return float(self.unknown.value(position))

    def gradient(self, point: Point) -> np.ndarray:
        return np.eye(point.u.size)[self.index]

    def hold(self, position: float, step: float, starts: np.ndarray) -> Constraint:
        starts[:, self.index] = position
        return Constraint(coordinate=self.index)


class NoiseSize(Target):
    kind, longest_step = "noise", 2.0

    def __init__(self, plan: FitPlan, index: int) -> None:
        self.index, self.series = index, plan.series[index]
        self.name = f"{self.series.noise.size_name}({self.series.name})"
        low, high = self.series.noise.size_range(self.series.y)
        self.range = (math.log(low), math.log(high))

    def positions_of(self, points: Sequence[Point]) -> np.ndarray:
        return np.array([math.log(point.sizes[self.index]) for point in points])

    def value(self, position: float) -> float:
        return math.exp(position)

    def hold(self, position: float, step: float, starts: np.ndarray) -> Constraint:
        return Constraint(sizes={self.index: math.exp(position)})

    def spread(self, point: Point, covariance: np.ndarray) -> float:
        return 1 / math.sqrt(2 * self.series.y.size)


class Derived(Target):
    """A function of the unknowns, held by a penalty. Wherever a search ends is a point of the profile."""

    kind = "measure"

    def __init__(self, name: str, function: Vectorised, is_log: bool = False) -> None:
        self.name, self.function, self.is_log = name, function, is_log
        self.description = name
        self.combines: tuple[str, ...] = ()

    def positions(self, u: np.ndarray) -> np.ndarray:
        values = np.broadcast_to(self.function(u), len(u))[:, None]
        return np.log(values) if self.is_log else values

    def positions_of(self, points: Sequence[Point]) -> np.ndarray:
        return self.positions(np.array([point.u for point in points]))[:, 0]

    def value(self, position: float) -> float:
        return float(np.exp(position)) if self.is_log else position

    def gradient(self, point: Point) -> np.ndarray:
        return difference_jacobian(self.positions, point.u)[0]

    def hold(self, position: float, step: float, starts: np.ndarray) -> Constraint:
        return Constraint(penalty=lambda u: (self.positions(u) - position) / (SLACK * step))
