"""A grid as a result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Grid:
    """`table` has a row for each point, the last parameter changing fastest: its parameters, then its measures.

    `grid["R0"]` is a measure with one axis for each parameter. NaN is undefined, or from a `failed` run.
    """

    axes: Mapping[str, np.ndarray]
    measures: tuple[str, ...]
    table: np.ndarray
    failed: np.ndarray
    warnings: tuple[str, ...] = ()

    def __getitem__(self, measure: str) -> np.ndarray:
        if measure not in self.measures:
            raise KeyError(measure)
        return self.table[:, len(self.axes) + self.measures.index(measure)].reshape(self.failed.shape)
