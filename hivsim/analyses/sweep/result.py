"""A sweep as a result."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Sweep:
    """`runs[k, i, j]` is `names[j]` at `t[i]` for `values[k]`, and `measured[k, m]` is `measures[m]` there."""

    parameter: str
    values: tuple[float, ...]
    t: np.ndarray
    names: tuple[str, ...]
    runs: np.ndarray
    measures: tuple[str, ...]
    measured: np.ndarray
    notes: tuple[str, ...] = ()
