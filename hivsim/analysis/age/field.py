"""The `Field` of a PDE model."""

from __future__ import annotations

import copy
import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from hivsim.analysis.age.collocation import Collocation
from hivsim.analysis.age.roots import eigenvalues_of, genuine
from hivsim.analysis.age.setting import Setting
from hivsim.analysis.age.sides import kink_at
from hivsim.analysis.equilibria.result import Equilibrium
from hivsim.analysis.piecewise.switches import Kink
from hivsim.model.model import Values
from hivsim.model.scenario import Problem
from hivsim.solve.values import initial_state, parameter_vector

STEADY = 1e-3  # an eigenvalue that moves less between two meshes is a characteristic root


class AgeField:
    """The coordinates of a density are its total, under its own name, then its masses but for the first.

    Only the total is kept from being negative: a polynomial may dip below zero where a density is negligible.
    """

    def __init__(self, setting: Setting, coarse: Collocation, level: Collocation) -> None:
        self._setting, self._made_with, self.level = setting, (coarse, level), level
        self._is_total = np.isin(np.arange(level.size), level.firsts)
        self.names = tuple(
            f"{name}[{k}]" if k else name
            for name, span in level.spans.items()
            for k in range(span.stop - span.start)
        )
        self.is_piecewise = bool(setting.system.switches)
        self.infected, self.signed = level.infected, setting.signed[level.part_of] | ~self._is_total
        self.laws, self.totals = setting.laws[:, level.part_of] * self._is_total, setting.conserved

    def at(self, values: Values) -> AgeField:
        moved, setting = copy.copy(self), self._setting
        moved.__dict__.pop("_coarse", None)
        moved.level = _moved(self._made_with[1], {**self.level.values, **values})
        if len(self.laws):
            initial = initial_state(setting.model, moved.level.values, setting.start)
            moved.totals = (
                setting.laws
                @ initial[[list(setting.model.states).index(name) for name in setting.system.parts]]
            )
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
            rough = eigenvalues_of(self._setting, coarse, coarse.taken_from(self.level, masses))
            return genuine(eigenvalues_of(self._setting, self.level, masses), rough, self.level.end, STEADY)

    def kink(self, x: np.ndarray) -> Kink | None:
        with np.errstate(all="ignore"):
            return kink_at(self.level, self.masses_of(x))

    def observe(self, x: np.ndarray) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return self.level.observe(self.masses_of(x))

    @functools.cached_property
    def _coarse(self) -> Collocation:
        return _moved(self._made_with[0], self.level.values)


@dataclass(frozen=True, eq=False)
class Collocated(Equilibrium):
    """An equilibrium with the field in whose coordinates its `point` is."""

    field: AgeField = dataclasses.field(kw_only=True)


def _moved(level: Collocation, values: Values) -> Collocation:
    coefficients, parameters = level.system.coefficients, parameter_vector(level.model, values)
    end = coefficients.last_age(parameters)
    return Collocation(
        level.system, values, level.mesh.moved(coefficients.breaks(parameters, end), end), level.closed
    )


def age_field(problem: Problem, values: Values) -> AgeField:
    """The field on the mesh at which the equilibria settle; the mesh follows the breaks and the maximum age."""
    from hivsim.analysis.age.equilibria import settled

    return settled(problem, tuple(values.items()))[1]
