"""F and V at the disease-free state, and the conditions under which they define R0.

van den Driessche and Watmough (2002), Mathematical Biosciences 180, 29-48.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.analysis.ode_field import OdeField
from hivsim.analysis.piecewise.sides import Sides
from hivsim.analysis.r0.split import new_infections
from hivsim.analysis.system import whole_system
from hivsim.model.model import Model
from hivsim.solve.evaluate import Function

NOISE = 1e-12
_RESPLIT = "State the new infections under `new_infections`"


@dataclass(frozen=True, eq=False)
class Matrices:
    """New infections F and transitions V among the infected states `names`."""

    names: tuple[str, ...]
    F: np.ndarray
    V: np.ndarray

    def transmitting(self) -> Matrices:
        """Only the states from which new infections can follow; the others cannot affect R0."""
        keep = self.F.any(axis=0)
        if not keep.any():
            return self
        while (more := (self.V[keep] != 0).any(axis=0) & ~keep).any():
            keep |= more
        block = np.ix_(keep, keep)
        return Matrices(tuple(np.array(self.names, object)[keep]), self.F[block], self.V[block])

    @property
    def next_generation(self) -> np.ndarray:
        return np.linalg.solve(self.V.T, self.F.T).T

    @property
    def spectral_radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.next_generation)).max()) if self.F.any() else 0.0

    @property
    def growth_rate(self) -> float:
        return float(np.linalg.eigvals(self.F - self.V).real.max())

    def fault(self) -> str | None:
        """The condition that fails, with its remedy."""
        if not (np.isfinite(self.F).all() and np.isfinite(self.V).all()):
            return "the rates have no derivative at the disease-free state. Use an incidence that is smooth at zero."
        for i, j in np.argwhere(self.F < 0):
            return f"new infections into {self.names[i]} fall as {self.names[j]} rises. {_RESPLIT}, as gains only."
        for i, j in np.argwhere(self.V - np.diag(self.V.diagonal()) > 0):
            return (
                f"{self.names[i]} loses members through {self.names[j]} even when it is empty. "
                f"Check the signs in its equation. {_RESPLIT} if the split is at fault."
            )
        # A state that only piles up is harmless unless it transmits; one that grows by itself never is.
        for matrices, least in ((self, -NOISE), (self.transmitting(), NOISE if self.F.any() else -NOISE)):
            eigenvalues, vectors = np.linalg.eig(matrices.V)
            slowest = int(eigenvalues.real.argmin())
            if eigenvalues[slowest].real < least * (np.abs(matrices.V).max() or 1.0):
                feeds = np.abs(vectors[:, slowest]) > NOISE
                name = matrices.names[int(np.where(feeds, matrices.V.diagonal(), np.inf).argmin())]
                return (
                    f"without new infections {name} does not die out. Give it a way out, or count its other "
                    "gains, such as infected births, under `new_infections`."
                )
        return None


def gains_of(model: Model) -> list[sp.Expr]:
    """The expanded rate of new infections into each infected state."""
    split = new_infections(model)
    return [model.expand(split.get(name, sp.S.Zero)) for name in model.infected]


def matrices_at(field: OdeField, x: np.ndarray) -> Matrices:
    """On a switch, those of a side among the non-negative states."""
    if sides := field.sides(x):
        return matrices_beside(sides, sides.decisions[:, :1])[0]
    return _matrices(field, field.evaluate(field.model.derive(_slopes), x))


def matrices_beside(sides: Sides, decisions: np.ndarray) -> list[Matrices]:
    """Those of each of these pieces of the rates."""
    slopes = sides.evaluate(sides.field.model.derive(_slopes_by_piece), decisions)[:, :, 1:]
    return [_matrices(sides.field, piece) for piece in slopes]


def _matrices(field: OdeField, slopes: np.ndarray) -> Matrices:
    F, V = slopes.reshape(2, len(field.model.infected), len(field.names))[:, :, field.infected]
    # What is left of a term that F and the equation write in two ways is rounding.
    return Matrices(field.model.infected, F, np.where(np.abs(V) < 1e-14 * np.abs(F), 0.0, V))


def transitions_of(model: Model) -> list[sp.Expr]:
    """The net loss of each infected state by all else."""
    rates = dict(zip(model.states, model.rates, strict=True))
    return [gain - rates[name] for name, gain in zip(model.infected, gains_of(model), strict=True)]


def _slopes_by_piece(model: Model) -> Function:
    return whole_system(model).pieces.given([*gains_of(model), *transitions_of(model)])


def _slopes(model: Model) -> Function:
    system = whole_system(model)
    return system.slopes([system.graph.add(rate) for rate in (*gains_of(model), *transitions_of(model))])
