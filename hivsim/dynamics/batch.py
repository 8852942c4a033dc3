"""Many runs of one problem: what is asked for, and the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hivsim.errors import InputError
from hivsim.language.text import where_of
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem

Varied = Mapping[str, np.ndarray]
"""For each parameter or initial value that differs between runs, its value in each run."""


class BatchRequest(NamedTuple):
    """The arguments of `hivsim.dynamics.simulate.solve_batch`, checked and with their defaults filled in."""

    problem: Problem
    varied: Varied
    columns: tuple[str, ...]
    times: np.ndarray
    peaks: tuple[str, ...]
    out: np.ndarray


@dataclass(frozen=True, eq=False)
class Batch:
    """`values[run, k, j]` is column j at time k, and `peaks[run, j]` the maximum reached at `peak_times[run, j]`.

    All of a `failed` run is NaN; elsewhere NaN is an output that is undefined at that time.
    `warnings` marks, for each warning, the runs that it concerns.
    """

    values: np.ndarray
    peaks: np.ndarray
    peak_times: np.ndarray
    failed: np.ndarray
    steps: np.ndarray
    stiff: np.ndarray
    warnings: Mapping[str, np.ndarray] = field(default_factory=dict)

    def read(self, kind: str) -> np.ndarray:
        """A measure of each run: by column for `final`, and otherwise by peak."""
        return {"final": self.values[:, -1], "peak": self.peaks, "peak_time": self.peak_times}[kind]


def as_varied(values: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """Arrays of one length; a single number stands for every run."""
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(array, float)) for array in values.values()))
    return dict(zip(values, arrays, strict=True))


def checked_values(model: Model, values: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """As `as_varied`, for a user's values: unknown names, unequal lengths and values out of range are refused."""
    if not isinstance(values, Mapping):
        raise InputError("the values should be a mapping", None, 'Give arrays by name: {"beta": [0.1, 0.2]}.')
    lengths = {}
    for name, given in values.items():
        quantity, where = model.adjustable(name), where_of(name)
        try:
            array = np.asarray(given).astype(float, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise InputError(f"the values of '{name}' are not real numbers", where) from None
        if array.ndim > 1:
            cause = f"the values of '{name}' have the shape {array.shape}"
            raise InputError(cause, where, "Give one value for each run; `ravel()` flattens an array.")
        for extreme in (array.min(), array.max()) if array.size else ():
            quantity.check(float(extreme), where)
        if array.ndim:
            lengths[name] = array.size
    if len(set(lengths.values())) > 1:
        shown = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"the arrays differ in length: {shown}", None, "Give one value for each run.")
    return as_varied(values)


def described(values: Values) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items()) or "the scenario's values"


def run_count(varied: Varied) -> int:
    return max(map(len, varied.values()), default=1)


def values_of(varied: Varied, run: int) -> dict[str, float]:
    return {name: float(values[run]) for name, values in varied.items()}


def part_of(varied: Varied, runs: slice | np.ndarray) -> dict[str, np.ndarray]:
    return {name: values[runs] for name, values in varied.items()}
