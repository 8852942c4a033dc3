"""The result of one simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

UNBOUNDED = 1e100
LOST_TO_UNDERFLOW = "fell below what floats can hold; a later wave may be missed or mistimed"


class Peak(NamedTuple):
    """The largest value over the whole run, between output times too, and when it is first reached."""

    time: float
    value: float


@dataclass(frozen=True, eq=False)
class ByAge:
    """`densities[name][k, j]` is the mean density at `t[k]` between `edges[j]` and `edges[j + 1]`.

    `error` estimates the largest error in a state or integral, relative to its largest value, with cells of
    width `step`. `leaving` is the share of each density's departures that are by the maximum age.
    """

    t: np.ndarray
    edges: np.ndarray
    densities: Mapping[str, np.ndarray]
    step: float
    error: float
    extrapolated: bool
    leaving: Mapping[str, float]

    @property
    def ages(self) -> np.ndarray:
        """The middles of the bins."""
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`values[k, j]` is `names[j]` at `t[k]`: states first, then outputs. `trajectory["I"]` is a column."""

    t: np.ndarray
    names: tuple[str, ...]
    values: np.ndarray
    state_count: int
    peaks: Mapping[str, Peak] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    steps: int = 0
    by_age: ByAge | None = None
    """The densities of a PDE model; in `values` each is its total."""
    triggered: Mapping[int, Sequence[float]] = field(default_factory=dict)
    """When each event with a condition happened, by its position among the problem's events."""

    @property
    def error(self) -> float:
        """On a mesh, the estimated error of a column, relative to its largest value."""
        return self.by_age.error if self.by_age else 0.0

    @property
    def resolution(self) -> float:
        """On a mesh, the width of a cell in time."""
        return self.by_age.step if self.by_age else 0.0

    @property
    def states(self) -> np.ndarray:
        """Times by states."""
        return self.values[:, : self.state_count]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise KeyError(name)
        return self.values[:, self.names.index(name)]
