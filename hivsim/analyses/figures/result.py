"""The curves of a figure that a scenario declares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.model.model import Values
from hivsim.model.scenario import Problem


@dataclass(frozen=True, eq=False)
class Case:
    """One run of a figure. `keys` tell it from the others: the value of `by`, a start's number, the age groups."""

    problem: Problem
    values: Values = field(default_factory=dict)
    keys: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.keys.items())


@dataclass(frozen=True, eq=False)
class Curve:
    """`y[k, j]` is the figure's j-th quantity at `x[k]`; a phase curve also has its times and equilibria."""

    case: Case
    x: np.ndarray
    y: np.ndarray
    t: np.ndarray | None = None
    equilibria: tuple[Equilibrium, ...] = ()


@dataclass(frozen=True, eq=False)
class Curves:
    """Quantities over time, against another quantity, or measures against a parameter."""

    shape: Literal["time", "phase", "response"]
    x: str
    y: tuple[str, ...]
    curves: tuple[Curve, ...]
    notes: tuple[str, ...] = ()
