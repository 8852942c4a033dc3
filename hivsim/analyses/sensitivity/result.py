"""Sensitivity as a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hivsim.analyses.sensitivity.schema import RangeSpec

Kind = Literal["local", "prcc", "sobol-first", "sobol-total"]
Z95 = 1.959963984540054  # standard errors on either side of a 95% interval
LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True)
class Index:
    """`low` and `high` are a 95% interval; for a local index, they bound its numerical error."""

    method: Kind
    measure: str
    parameter: str
    index: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Bands:
    """`values[q, k, j]` is the quantile `LEVELS[q]` of `names[j]` at `t[k]`, over `runs` runs."""

    t: np.ndarray
    names: tuple[str, ...]
    values: np.ndarray
    runs: int


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """An index that does not exist is left out, with the reason among `warnings`.

    `ranges` are those sampled, and `quantiles` each measure's `LEVELS` over the Latin hypercube.
    `runs` and `failed` count the runs of each method.
    """

    indices: tuple[Index, ...]
    ranges: Mapping[str, RangeSpec]
    runs: Mapping[str, int]
    failed: Mapping[str, int]
    quantiles: Mapping[str, np.ndarray]
    bands: Bands | None
    warnings: tuple[str, ...]

    def of(self, method: Kind, measure: str) -> dict[str, Index]:
        """The indices of one measure, by parameter."""
        return {i.parameter: i for i in self.indices if (i.method, i.measure) == (method, measure)}
