"""The form in which numeric analyses see a model, whatever its kind."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from hivsim.model.model import Values
from hivsim.model.piecewise.switches import Kink


class Field(Protocol):
    """An autonomous system x' = f(x) at fixed parameter values.

    `laws` has a row for each linear conservation law, and an equilibrium has `laws @ x == totals`.
    `state_of` numbers each coordinate's state, as a density has many. `infected` and `signed` mark the
    coordinates that hold infection and those that may be negative.
    The rates of a field that `is_piecewise` switch on its states.
    """

    names: tuple[str, ...]
    state_of: np.ndarray
    infected: np.ndarray
    signed: np.ndarray
    laws: np.ndarray
    totals: np.ndarray
    is_piecewise: bool

    def rates(self, x: np.ndarray) -> np.ndarray: ...

    def jacobian(self, x: np.ndarray) -> np.ndarray: ...

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        """The exponents z of the modes exp(z*t), rightmost first: none of a conservation law, and none spurious."""

    def speed(self, x: np.ndarray) -> float:
        """The fastest rate, which is the scale of rounding error in the eigenvalues; 0 if they show it."""

    def parameter_slopes(self, name: str, x: np.ndarray) -> np.ndarray | None:
        """The exact derivative of the rates, if there is one: it stays sharp at a kink, unlike a difference."""

    def kink(self, x: np.ndarray) -> Kink | None:
        """Where there is one, `jacobian` and `eigenvalues` are those of one side, and decide nothing."""

    def observe(self, x: np.ndarray) -> Mapping[str, float]:
        """The model's states, definitions and outputs at `x`, as in `Equilibrium.values`."""

    def at(self, values: Values) -> Field:
        """The field in the same coordinates, with some of the `values` that it was made with changed."""
