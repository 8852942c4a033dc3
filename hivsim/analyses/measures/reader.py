"""What the bulk analyses of R0 and of equilibria have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hivsim.analyses.measures.branches import Branches
from hivsim.model.measures import Reading
from hivsim.model.model import Values
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.scenario import Problem

UNSURE = -1


@dataclass(frozen=True, eq=False)
class Attempt:
    """`values[reading, point]`, and a code of each point's qualitative picture, or `UNSURE`."""

    values: np.ndarray
    signature: np.ndarray


class Reader:
    """Computes some readings at many points from what it has learnt at a few."""

    branches: Branches | None = None

    def __init__(self, problem: Problem, readings: Sequence[Reading]) -> None:
        self.problem, self.readings = problem.with_model(unguarded(problem.model)), tuple(readings)

    def learn(self, values: Values, place: np.ndarray) -> None:
        """Takes in the equilibria that the single-point analysis finds at these values."""
        raise NotImplementedError

    def attempt(self, parameters: np.ndarray, places: np.ndarray, widely: bool) -> Attempt:
        """The readings for each column of free parameters; `places` are the points' scaled coordinates."""
        raise NotImplementedError
