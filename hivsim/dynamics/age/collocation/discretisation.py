"""A PDE model at given values, on meshes of rising degree, with its initial state and conservation laws."""

import functools
from collections.abc import Iterator

import numpy as np
import sympy as sp

from hivsim.dynamics.age.coefficients import initial_profiles
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.age.collocation.mesh import fitted_mesh
from hivsim.dynamics.age.collocation.system import AgeSystem
from hivsim.errors import ComputationError
from hivsim.model.model import Model, Values
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.values import initial_state, parameter_vector

MAX_UNKNOWNS = 3000  # the eigenvalues of a larger matrix take minutes
AMPLE_UNKNOWNS, MAX_LEVEL = 900, 5  # where refining stops, once there are two meshes to compare
NEGLIGIBLE_SURVIVAL = 1e-6  # to the last age; below it, a population still counts as conserved
NO_WEIGHT = 1e-9  # in a law whose largest is 1
EXACT = 1e-10  # relative: what is left of terms that cancel


class TooLarge(ComputationError):
    """The mesh would be beyond the limit; a run can go on without equilibria and R0."""


class Discretisation:
    """`laws` has a row of weights on the parts' totals for each conservation law, and `conserved` their values."""

    def __init__(self, model: Model, values: Values, start: float, seed: int) -> None:
        self.model = unguarded(model.freeing(values))
        self.values, self.start, self.seed = dict(values), start, seed
        self.system = self.model.derive(AgeSystem)
        self.infected = self.system.infected
        self.mesh = fitted_mesh(self.system.coefficients, parameter_vector(self.model, values))
        if (size := self._unknowns(1)) > MAX_UNKNOWNS:
            cause = f"the mesh would need {size:,} unknowns, above the limit of {MAX_UNKNOWNS:,}"
            raise TooLarge(cause, None, "Use tables with fewer rows.")
        self.first = Collocation(self.system, values, self.mesh.refined(0))
        self.positions = [list(model.states).index(name) for name in self.system.parts]
        """Of the parts among the states."""
        self.initial = initial_state(self.model, values, start)
        self.scale = float(np.abs(self.initial[self.positions]).max()) or 1.0
        self.laws = self._laws_without_outflow()
        self.conserved = self.laws @ self.initial[self.positions]
        weights = dict(zip(self.system.parts, self.laws.T, strict=True))
        self.first.closed = tuple(name for name in model.densities if weights[name].any())

    def refinements(self) -> Iterator[tuple[Collocation, Collocation]]:
        """Pairs of a mesh and the next finer one, for as long as that is affordable."""
        fine = self.first
        for k in range(1, MAX_LEVEL + 1):
            if k > 1 and self._unknowns(k) > AMPLE_UNKNOWNS:
                return
            coarse, fine = fine, Collocation(self.system, self.values, self.mesh.refined(k), fine.closed)
            yield coarse, fine

    def spread(self, sums: np.ndarray) -> np.ndarray:
        """Points on the first mesh with these totals on the first axis, and profiles that follow survival."""
        return (sums[self.first.part_of].T * self.shapes).T

    @functools.cached_property
    def starting_point(self) -> np.ndarray:
        """The initial state on the first mesh."""
        first, sizes = self.first, self.initial[self.positions]
        profiles, constants = initial_profiles(self.model, self.values, self.start)
        masses = profiles(constants, first.end, first.mesh.ages) * first.mesh.weights
        x = np.concatenate([sizes[: len(self.system.plain)], *masses])
        seen = first.totals(x)[first.part_of]
        return np.divide(x * sizes[first.part_of], seen, out=self.spread(sizes), where=seen > 0)

    def probes(self, count: int) -> Iterator[np.ndarray]:
        """Seeded points with everyone present, of about the initial size."""
        random, first, parts = np.random.default_rng(0), self.first, len(self.positions)
        for _ in range(count):
            sizes = self.scale * random.uniform(0.1, 1, parts) / parts
            yield sizes[first.part_of] * first.uniform * random.uniform(0.5, 1.5, first.size)

    def is_homogeneous(self, present: np.ndarray) -> bool:
        """Whether the rates of the parts that are present double with them, the others being empty."""
        first = self.first
        x = next(self.probes(1)) * present[first.part_of]
        once = first.rates(x)
        gaps = [first.totals(np.abs(first.rates(k * x) / k - once)) for k in (2.0, 1e3, 1e-3)]
        turnover = first.totals(np.abs(first.jacobian(x)) @ x)
        return bool((np.max(gaps, axis=0) <= EXACT * turnover)[present].all())

    def balances(self, positions: list[int]) -> np.ndarray:
        """The combinations of these states' totals that would not change if nobody reached the last age."""
        rates = np.array([self.first.total_rates(x)[positions] for x in self.probes(len(positions) + 4)])
        rates = rates[np.isfinite(rates).all(axis=1)]
        if len(rates) < len(positions):
            return np.zeros((0, len(positions)))
        sizes = np.abs(rates).max(axis=0)
        sizes = np.where(sizes > 1e-14 * sizes.max(), sizes, sizes.max() or 1.0)
        _, singular, directions = np.linalg.svd(rates / sizes)
        laws = directions[singular <= EXACT] / sizes
        return echelon(laws / np.abs(laws).max(axis=1, keepdims=True, initial=0.0))

    @functools.cached_property
    def shapes(self) -> np.ndarray:
        """Each part with a total of 1, spread by survival while almost nobody is infected."""
        first, shapes = self.first, np.ones(self.first.size)
        x = next(self.probes(1)) * np.where(first.infected, 1e-9, 1.0)
        for name in self.model.densities:
            masses = np.abs(first.cohort(x, name)[first.spans[name]])
            shapes[first.spans[name]] = masses / masses.sum()
        return shapes

    def _unknowns(self, level: int) -> int:
        return sum(self.mesh.refined(level).counts) * len(self.model.densities)

    def _laws_without_outflow(self) -> np.ndarray:
        parts, densities, laws = self.system.parts, self.model.densities, self.balances(self.positions)
        if not len(laws):
            return laws
        # A coarse mesh lets a few through that would not survive.
        mesh = self.mesh.refined(1 if self.first.size > AMPLE_UNKNOWNS / 4 else 3)
        fine, sizes = Collocation(self.system, self.values, mesh), np.where(self.infected, 1e-9, 1.0)
        x = fine.taken_from(self.first, self.spread(sizes * self.scale / len(parts)))
        cohorts = np.array([fine.cohort(x, name) for name in densities])
        survivors = {n: np.abs(cohorts[:, fine.spans[n]] @ mesh.transport[2]).max() for n in densities}
        return laws[~laws[:, [survivors.get(n, 0) > NEGLIGIBLE_SURVIVAL for n in parts]].any(axis=1)]


def echelon(laws: np.ndarray) -> np.ndarray:
    """Laws in reduced row echelon form, without those that are empty or follow from the others."""
    if not len(laws):
        return laws
    reduced, pivots = sp.Matrix(laws).rref(iszerofunc=lambda weight: abs(weight) < NO_WEIGHT)
    rows = np.array(reduced, float)[: len(pivots)].round(11)
    return np.where(np.abs(rows) > NO_WEIGHT, rows, 0.0)
