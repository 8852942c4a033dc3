"""The equilibria on the first mesh, by the search that all kinds share."""

import numpy as np

from hivsim.dynamics.age.collocation.discretisation import Discretisation
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.age.collocation.roots import eigenvalues_of, has_zero
from hivsim.dynamics.steady.newton import implicit_euler, newton
from hivsim.dynamics.steady.search import MODERATE_STARTS, numeric_roots

RELAXATIONS = np.geomspace(1e-2, 1e2, 30)  # lengths of steps, in maximum ages


class MeshEquations:
    """A model on one mesh, as `Equations`."""

    tolerance, floor = 1e-12, 1e-10

    def __init__(self, meshes: Discretisation, level: Collocation) -> None:
        self._meshes, self._level, self.state_of = meshes, level, level.part_of
        self.infected, self.signed, self.scale = meshes.infected, meshes.system.signed, meshes.scale
        self.laws, self.totals, self.sums = meshes.laws, meshes.conserved, level.totals
        self.spread = meshes.spread

    def rates(self, x: np.ndarray) -> np.ndarray:
        return self._level.rates(x.T).T

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Each matrix stays in one piece of memory, which is faster than stacking along the last axis."""
        return np.array([self._level.jacobian(point) for point in x.T]).transpose(1, 2, 0)

    def is_at_rest(self, x: np.ndarray) -> np.ndarray:
        """The Jacobian need not exist."""
        slopes = (np.abs(np.nan_to_num(self._level.jacobian(point), posinf=0, neginf=0)) for point in x.T)
        turnover = self.sums(np.stack([s @ np.abs(p) for s, p in zip(slopes, x.T, strict=True)], axis=-1))
        is_balanced = (self.sums(np.abs(self.rates(x))) <= 100 * self.tolerance * turnover).all(axis=0)
        offsets = np.abs(self.laws @ self.sums(x) - self.totals[:, None])
        return is_balanced & (offsets <= 100 * self.tolerance * self.scale).all(axis=0)

    def is_singular(self, x: np.ndarray, free: np.ndarray) -> bool:
        return has_zero(eigenvalues_of(self._meshes, self._level, x, free), self._level.end)

    def solved(self, x: np.ndarray, free: np.ndarray) -> np.ndarray | None:
        """The equilibrium near one point, if there is one."""
        found = newton(self, x[:, None], free)
        return found[:, 0] if self.is_at_rest(found)[0] else None

    def relaxed(self, x: np.ndarray, free: np.ndarray) -> np.ndarray:
        return implicit_euler(self, x, free, self._level.end * RELAXATIONS)


def disease_free_states(meshes: Discretisation) -> list[np.ndarray]:
    """The equilibria with no infection, the one nearest to the initial state first."""
    equations, healthy = MeshEquations(meshes, meshes.first), ~meshes.infected
    start = _everyone_susceptible(meshes)
    guesses = np.column_stack([start, equations.relaxed(start, healthy), np.zeros_like(start)])
    if not healthy.any():
        return [start] if equations.is_at_rest(guesses)[0] else []
    count = 0 if _is_affine(meshes) else MODERATE_STARTS
    return [root.x for root in numeric_roots(equations, guesses, meshes.seed, count, healthy, healthy)]


def endemic_states(meshes: Discretisation, disease_free: list[np.ndarray]) -> list[np.ndarray]:
    """The equilibria with infection, stable or not."""
    first, everyone = meshes.first, np.ones_like(meshes.infected)
    equations = MeshEquations(meshes, first)
    populated = [x for x in disease_free if x.any()]
    base = populated[0] if populated else _everyone_susceptible(meshes)
    guesses = np.column_stack([base, equations.relaxed(meshes.starting_point, everyone)])
    roots = numeric_roots(equations, guesses, meshes.seed, MODERATE_STARTS, everyone, meshes.infected)
    return [root.x for root in roots if root.x[first.infected].sum() > equations.floor * meshes.scale]


def _is_affine(meshes: Discretisation) -> bool:
    """Whether the model is linear without infection, so that Newton's method misses nothing."""
    first = meshes.first
    healthy = np.ix_(~first.infected, ~first.infected)
    points = (x * ~first.infected * k for k, x in zip((1, 100), meshes.probes(2), strict=True))
    one, other = (first.jacobian(x)[healthy] for x in points)
    return np.allclose(one, other, rtol=1e-11, atol=1e-14 / first.end)


def _everyone_susceptible(meshes: Discretisation) -> np.ndarray:
    """The initial state without infection; in a closed population, the infected and recovered are susceptible."""
    first, sizes, names = meshes.first, meshes.initial, list(meshes.model.states)
    start = meshes.starting_point * ~first.infected
    laws = meshes.balances(list(range(len(names))))
    if not len(laws):
        return start
    probe = next(meshes.probes(1))
    with_them = first.total_rates(probe)
    effect = with_them - first.total_rates(probe * ~first.infected)
    # Whoever gains from the infected even when nobody is susceptible has recovered.
    alone = first.total_rates(np.where(first.infected, probe, 1e-12 * probe))
    noise, infected = 1e-9 * np.abs(effect).max(), np.isin(names, meshes.model.infected)
    recovered = ~infected & (alone > noise) & (with_them > 0) & (effect > 0)
    carriers = ~infected & ~recovered & np.isin(names, meshes.system.parts) & (np.abs(effect) > noise)
    if not (carriers * sizes).any():
        return start
    roots = np.sqrt(np.abs(sizes))
    growth = np.linalg.lstsq(laws * roots * carriers, laws @ (sizes * (infected | recovered)))[0]
    factors = np.where(recovered, 0.0, 1 + growth / np.where(sizes != 0, roots, np.inf))
    return start * np.maximum(factors, 0)[meshes.positions][first.part_of]
