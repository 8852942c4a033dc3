"""A declared table as a result."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class MeasureTable:
    """`values[row, column]`; NaN where it cannot be computed, with the reason in that row's note."""

    columns: tuple[str, ...]
    values: np.ndarray
    notes: tuple[str, ...]
