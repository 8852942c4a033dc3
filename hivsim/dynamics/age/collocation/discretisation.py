"""A PDE model at given values, on meshes of rising degree, with its initial state and conservation laws."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

import numpy as np
import sympy as sp

from hivsim.dynamics.age.collocation.collocation import Collocation
from hivsim.dynamics.age.collocation.mesh import Mesh, fitted_mesh
from hivsim.dynamics.age.collocation.system import AgeSystem
from hivsim.dynamics.age.initial import initial_profiles
from hivsim.errors import ComputationError
from hivsim.model.model import Model, Values
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.values import initial_state, parameter_vector

MAX_UNKNOWNS = 3000  # the eigenvalues of a larger matrix take minutes
AMPLE_UNKNOWNS, MAX_LEVEL = 900, 5  # where refining stops, once there are two meshes to compare
NEGLIGIBLE_SURVIVAL = 1e-6  # to the last age; below it, a population still counts as conserved
EXACT = 1e-10  # relative: what is left of terms that cancel


class TooLarge(ComputationError):
    """The mesh would be beyond the limit; a run can go on without equilibria and R0."""


class Discretisation:
    """`laws` has a row of weights on the parts' totals for each conservation law, and `conserved` their values."""

    def __init__(self, model: Model, values: Values, start: float, seed: int) -> None:
        self.model = unguarded(model.freeing(values))
        self.values, self.start, self.seed = dict(values), start, seed
        self.system = self.model.derive(AgeSystem)
        self.mesh: Mesh = fitted_mesh(self.system.coefficients, parameter_vector(self.model, values))
        size = len(self.mesh.refined(1).ages) * len(model.densities)
        if size > MAX_UNKNOWNS:
            cause = f"the mesh would need {size:,} unknowns, above the limit of {MAX_UNKNOWNS:,}"
            raise TooLarge(cause, None, "Use tables with fewer rows.")
        self._levels = {0: Collocation(self.system, values, self.mesh.refined(0))}
        self.initial = dict(zip(model.states, initial_state(self.model, values, start).tolist(), strict=True))
        self.sizes = np.array([self.initial[name] for name in self.system.parts])
        self.scale = float(np.abs(self.sizes).max()) or 1.0
        self.signed = np.array([model.states[name].min < 0 for name in self.system.parts])
        self.infected = np.array([name in model.infected for name in self.system.parts])
        self.laws, self.closed = self._laws_without_outflow()
        self.conserved = self.laws @ self.sizes
        self._levels[0].closed = self.closed

    def level(self, k: int) -> Collocation:
        if k not in self._levels:
            self._levels[k] = Collocation(self.system, self.values, self.mesh.refined(k), self.closed)
        return self._levels[k]

    def refinements(self) -> Iterator[tuple[Collocation, Collocation]]:
        """Pairs of a mesh and the next finer one, for as long as that is affordable."""
        for k in itertools.count(1):
            yield self.level(k - 1), self.level(k)
            if (
                k == MAX_LEVEL
                or len(self.mesh.refined(k + 1).ages) * len(self.model.densities) > AMPLE_UNKNOWNS
            ):
                return

    def spread(self, totals: np.ndarray) -> np.ndarray:
        """A point on the first mesh with these totals, and profiles that follow survival."""
        return totals[self.level(0).part_of] * self.shapes

    @functools.cached_property
    def starting_point(self) -> np.ndarray:
        """The initial state on the first mesh."""
        first = self.level(0)
        profiles, constants = initial_profiles(self.model, self.values, self.start)
        masses = profiles(constants, first.end, first.mesh.ages) * first.mesh.weights
        x = np.concatenate([self.sizes[: len(self.system.plain)], *masses])
        seen = first.totals(x)[first.part_of]
        return np.where(
            seen > 0, x * self.sizes[first.part_of] / np.where(seen > 0, seen, 1.0), self.spread(self.sizes)
        )

    def probes(self, count: int) -> Iterator[np.ndarray]:
        """Seeded points with everyone present, of about the initial size."""
        random, first = np.random.default_rng(0), self.level(0)
        even = np.concatenate(
            [np.ones(len(self.system.plain)), *[first.mesh.weights / first.end] * len(self.model.densities)]
        )
        for _ in range(count):
            sizes = self.scale * random.uniform(0.1, 1, len(self.sizes)) / len(self.sizes)
            yield sizes[first.part_of] * even * random.uniform(0.5, 1.5, first.size)

    def is_homogeneous(self, present: np.ndarray) -> bool:
        """Whether the rates of the parts that are present double with them, the others being empty."""
        first = self.level(0)
        x = next(self.probes(1)) * present[first.part_of]
        once = first.rates(x)
        gaps = [first.totals(np.abs(first.rates(k * x) / k - once)) for k in (2.0, 1e3, 1e-3)]
        return bool(
            (np.max(gaps, axis=0) <= EXACT * first.totals(np.abs(first.jacobian(x)) @ x))[present].all()
        )

    def balances(self, names: list[str]) -> np.ndarray:
        """The combinations of these totals that would not change if nobody reached the last age, in echelon form."""
        found = (self.level(0).total_rates(x) for x in self.probes(len(names) + 4))
        rates = np.array([[sample[name] for name in names] for sample in found])
        rates = rates[np.isfinite(rates).all(axis=1)]
        if len(rates) < len(names):
            return np.zeros((0, len(names)))
        sizes = np.abs(rates).max(axis=0)
        sizes = np.where(sizes > 1e-14 * sizes.max(), sizes, sizes.max() or 1.0)
        _, singular, directions = np.linalg.svd(rates / sizes)
        laws = directions[singular <= EXACT] / sizes
        laws /= np.abs(laws).max(axis=1, keepdims=True, initial=0.0)
        echelon = sp.Matrix(laws).rref(iszerofunc=lambda entry: abs(entry) < 1e-9)[0] if len(laws) else laws
        return np.array(echelon, float).reshape(laws.shape).round(11)

    @functools.cached_property
    def _cohorts(self) -> dict[str, np.ndarray]:
        x = next(self.probes(1))
        return {
            name: self.level(0).cohort(np.where(self.level(0).infected, 1e-9 * x, x), name)
            for name in self.model.densities
        }

    @functools.cached_property
    def shapes(self) -> np.ndarray:
        first, shapes = self.level(0), np.ones(self.level(0).size)
        for name, masses in self._cohorts.items():
            shapes[first.spans[name]] = (
                np.abs(masses[first.spans[name]]) / np.abs(masses[first.spans[name]]).sum()
            )
        return shapes

    def _laws_without_outflow(self) -> tuple[np.ndarray, tuple[str, ...]]:
        parts, laws = self.system.parts, self.balances(self.system.parts)
        if not len(laws):
            return laws, ()
        # A coarse mesh lets a few through that would not survive.
        fine = Collocation(
            self.system, self.values, self.mesh.refined(1 if self.level(0).size > AMPLE_UNKNOWNS / 4 else 3)
        )
        x = fine.taken_from(
            self.level(0), self.spread(np.where(self.infected, 1e-9, 1.0) * self.scale / len(parts))
        )
        outflow, leaking = fine.mesh.transport[2], set()
        for name in self.model.densities:
            masses = fine.cohort(x, name)
            leaking |= {
                n for n in self.model.densities if abs(outflow @ masses[fine.spans[n]]) > NEGLIGIBLE_SURVIVAL
            }
        laws = laws[~laws[:, [name in leaking for name in parts]].any(axis=1)]
        return laws, tuple(name for name in self.model.densities if laws[:, parts.index(name)].any())
