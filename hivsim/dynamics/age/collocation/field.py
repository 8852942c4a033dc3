"""The `Field` of a PDE model."""

from __future__ import annotations

import copy
import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from hivsim.dynamics.age.collocation.discretisation import Discretisation
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.age.collocation.roots import eigenvalues_of, genuine
from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.model.model import Values
from hivsim.model.piecewise.switches import Kink
from hivsim.model.values import initial_state

STEADY = 1e-3  # an eigenvalue that moves less between two meshes is a characteristic root


class AgeField:
    """The coordinates of a density are its total, under its own name, then its masses but for the first.

    Only the total is kept from being negative: a polynomial may dip below zero where a density is negligible.
    """

    def __init__(self, meshes: Discretisation, coarse: Collocation, level: Collocation) -> None:
        self._meshes, self._made_with, self.level = meshes, (coarse, level), level
        self.state_of = level.part_of
        self._is_total = np.isin(np.arange(level.size), level.firsts)
        self.names = tuple(
            f"{name}[{k}]" if k else name
            for name, span in level.spans.items()
            for k in range(span.stop - span.start)
        )
        self.is_piecewise = bool(meshes.system.switches)
        self.infected, self.signed = level.infected, meshes.system.signed[level.part_of] | ~self._is_total
        self.laws, self.totals = meshes.laws[:, level.part_of] * self._is_total, meshes.conserved

    def at(self, values: Values) -> AgeField:
        moved, meshes = copy.copy(self), self._meshes
        moved.__dict__.pop("_coarse", None)
        moved.level = self._made_with[1].at({**self.level.values, **values})
        if len(self.laws):
            initial = initial_state(meshes.model, moved.level.values, meshes.start)
            moved.totals = meshes.laws @ initial[meshes.positions]
        return moved

    def adopt(self, equilibrium: Equilibrium) -> np.ndarray:
        """An equilibrium that was found on another mesh, at the same values, in these coordinates."""
        assert isinstance(equilibrium, Collocated)
        other = equilibrium.field
        return self.point_of(self.level.taken_from(other.level, other.masses_of(equilibrium.point)))

    def point_of(self, masses: np.ndarray) -> np.ndarray:
        """The coordinates of a point of `level`, along the first axis."""
        point = masses.copy()
        point[self._is_total] = self.level.totals(masses)
        return point

    def masses_of(self, point: np.ndarray) -> np.ndarray:
        masses = point.copy()
        masses[self._is_total] -= self.level.totals(np.where(self._is_total, 0.0, point))
        return masses

    def rates(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.point_of(self.level.rates(self.masses_of(x)))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            matrix = self.point_of(self.level.jacobian(self.masses_of(x)))
            return matrix - matrix[:, self.level.firsts[self.level.part_of]] * ~self._is_total

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            masses, coarse = self.masses_of(x), self._coarse
            rough = eigenvalues_of(self._meshes, coarse, coarse.taken_from(self.level, masses))
            return genuine(eigenvalues_of(self._meshes, self.level, masses), rough, self.level.end, STEADY)

    def speed(self, x: np.ndarray) -> float:
        return 0.0

    def parameter_slopes(self, name: str, x: np.ndarray) -> None:
        """The mesh moves with the parameters, so only differences give them."""

    def kink(self, x: np.ndarray) -> Kink | None:
        with np.errstate(all="ignore"):
            return self.level.kink(self.masses_of(x))

    def observe(self, x: np.ndarray) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return self.level.observe(self.masses_of(x))

    @functools.cached_property
    def _coarse(self) -> Collocation:
        return self._made_with[0].at(self.level.values)


@dataclass(frozen=True, eq=False)
class Collocated(Equilibrium):
    """An equilibrium with the field in whose coordinates its `point` is."""

    field: AgeField = dataclasses.field(kw_only=True)
