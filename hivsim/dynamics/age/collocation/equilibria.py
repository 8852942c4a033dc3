"""The equilibria of a PDE model: found by the shared search on the first mesh, and refined until they converge."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hivsim.dynamics.age.collocation import roots
from hivsim.dynamics.age.collocation.discretisation import Discretisation, TooLarge
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.age.collocation.field import AgeField, Collocated
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium, kind_at, left_out, numbered
from hivsim.dynamics.steady.newton import implicit_euler, newton
from hivsim.dynamics.steady.search import MODERATE_STARTS, numeric_roots
from hivsim.dynamics.steady.stability import MARGINAL, verdict
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

RELAXATIONS = np.geomspace(1e-2, 1e2, 30)  # lengths of steps, in maximum ages
CONVERGED = 1e-7  # the change from the mesh before; the error itself is then much smaller
REPORTED = 1e-5  # the change of a root that is still listed
POOR = 1e-4  # a change that is warned of
CONVERGING = 0.02  # a rightmost eigenvalue that moves more than this is taken for spurious
FEWEST_LEVELS = 2
MAX_ROOTS = 20
PROFILE_POINTS = 200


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
        return roots.has_zero(roots.eigenvalues_of(self._meshes, self._level, x, free), self._level.end)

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
    found = numeric_roots(equations, guesses, meshes.seed, MODERATE_STARTS, everyone, meshes.infected)
    return [root.x for root in found if root.x[first.infected].sum() > equations.floor * meshes.scale]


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
    weights = np.sqrt(np.abs(sizes))
    growth = np.linalg.lstsq(laws * weights * carriers, laws @ (sizes * (infected | recovered)))[0]
    factors = np.where(recovered, 0.0, 1 + growth / np.where(sizes != 0, weights, np.inf))
    return start * np.maximum(factors, 0)[meshes.positions][first.part_of]


@dataclass(frozen=True, eq=False)
class Growth:
    """Without infection the population grows at `rate` in the end, with `profiles` that integrate to 1 in all."""

    rate: float
    profiles: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class AgeEquilibria(Equilibria):
    """`nodes` is the size of the last mesh."""

    growth: Growth | None = None
    nodes: int = 0


class _Point(NamedTuple):
    x: np.ndarray
    eigenvalues: np.ndarray
    coarser: np.ndarray = np.zeros(0)
    change: float = math.inf

    def root_change(self, end: float) -> float:
        """That of the rightmost eigenvalue; 0 if that is spurious."""
        moved = float(roots.movements(self.eigenvalues[:1], self.coarser, end).max(initial=0.0))
        return 0.0 if not moved <= CONVERGING and not self.eigenvalues[0].real > 0 else moved


def age_equilibria(problem: Problem, values: Values) -> AgeEquilibria:
    try:
        return converged(problem, tuple(values.items()))[0]
    except TooLarge as error:
        reason = f"Equilibria were not computed: {error.cause}. {error.remedy}"
        return AgeEquilibria((), "none", (reason,), (reason,))


@functools.lru_cache(maxsize=2)
@np.errstate(all="ignore")
def converged(problem: Problem, values: tuple[tuple[str, float], ...]) -> tuple[AgeEquilibria, AgeField]:
    """The equilibria, and the field in whose coordinates they are."""
    meshes = Discretisation(problem.model, dict(values), problem.start, problem.seed)
    first, growth = meshes.first, roots.growth_on_first_mesh(meshes)
    found = disease_free_states(meshes)
    if meshes.infected.any():
        found += sorted(endemic_states(meshes, found), key=lambda x: x[first.infected].sum())
    points = [_Point(x, roots.eigenvalues_of(meshes, first, x)) for x in found]
    warnings, growth_change = [], 0.0
    for count, (coarse, fine) in enumerate(meshes.refinements(), 1):
        refined = [_refined(meshes, coarse, fine, point) for point in points]
        points = [point for point in refined if point]
        if len(points) < len(refined):
            warnings.append("an equilibrium of a coarse mesh was lost on a finer one, and is left out")
        if growth:
            rate, growth = growth[0], roots.stable_growth(fine, fine.taken_from(coarse, growth[1]))
            growth_change = abs(growth[0] - rate) * fine.end if growth else 0.0
        change = max([growth_change, *(max(point.change, point.root_change(fine.end)) for point in points)])
        if count >= FEWEST_LEVELS and change <= CONVERGED:
            break
    if growth_change > CONVERGING:
        growth, change = None, max((point.change for point in points), default=0.0)
    if change > POOR:
        warnings.append(
            f"the equilibria or their roots still change by {change:.1g} (relative) on the finest mesh"
        )
    field = AgeField(meshes, coarse, fine)
    nodes, ages = len(fine.mesh.ages), (np.arange(PROFILE_POINTS) + 0.5) * fine.end / PROFILE_POINTS
    ids = numbered([kind_at(fine.infected, point.x) for point in points])
    listed = tuple(_classified(field, point, label, ages) for point, label in zip(points, ids, strict=True))
    warnings += [point.doubt for point in listed if point.doubt]
    # At R0 = 1 the disease-free state has a zero root too, but among the infected, and no neighbours at rest.
    equations = MeshEquations(meshes, fine)
    neutral = [p.x for p, e in zip(points, listed, strict=True) if roots.has_zero(e.eigenvalues, fine.end)]
    continuum = any(x[fine.infected].any() or equations.is_singular(x, ~meshes.infected) for x in neutral)
    lotka = _lotka(fine, *growth, ages) if growth else None
    notes, warned = tuple(_notes(fine, listed, continuum, lotka)), tuple(dict.fromkeys(warnings))
    result = AgeEquilibria(
        listed, "numeric", notes, warned, continuum, ages, change=change, growth=lotka, nodes=nodes
    )
    return result, field


def _refined(meshes: Discretisation, coarse: Collocation, fine: Collocation, point: _Point) -> _Point | None:
    free = np.ones_like(meshes.infected) if point.x[coarse.infected].any() else ~meshes.infected
    start = fine.taken_from(coarse, point.x)
    x = MeshEquations(meshes, fine).solved(start, free) if free.any() else start
    if x is None or (point.x[coarse.infected].any() and x[fine.infected].sum() < 1e-10 * meshes.scale):
        return None
    old, new = coarse.totals(point.x), fine.totals(x)
    change = np.abs(new - old) / np.maximum(np.abs(new), max(1e-9 * np.abs(new).max(), 1e-300))
    return _Point(x, roots.eigenvalues_of(meshes, fine, x), point.eigenvalues, float(change.max()))


def _classified(field: AgeField, point: _Point, label: str, ages: np.ndarray) -> Equilibrium:
    level, zero = field.level, roots.ZERO / field.level.end
    tolerance = max(REPORTED, 2 * point.root_change(level.end))
    z = roots.genuine(point.eigenvalues, point.coarser, level.end, tolerance)
    z = z[: MAX_ROOTS + (len(z) > MAX_ROOTS and z[MAX_ROOTS].imag < 0)]
    z = np.where(np.abs(z) < zero, 0.0, z)
    if kink := level.kink(point.x):
        z = np.array([math.nan], complex)
    kind, stability = kind_at(level.infected, point.x), verdict(z, zero / MARGINAL)
    profiles = {
        name: profile if level.model.states[name].min < 0 else np.maximum(profile, 0.0)
        for name, profile in level.profiles(point.x, ages).items()
    }
    values, x = level.observe(point.x), field.point_of(point.x)
    return Collocated(label, kind, stability, values, z, x, profiles, kink=kink, field=field)


def _lotka(level: Collocation, rate: float, x: np.ndarray, ages: np.ndarray) -> Growth | None:
    profiles = level.profiles(x / x.sum(), ages)
    shapes = {name: np.maximum(shape, 0.0) for name, shape in profiles.items() if shape.any()}
    if max((shape.mean() * level.end for shape in shapes.values()), default=0.0) < 1e-9:
        return None
    return Growth(0.0 if abs(rate) < roots.ZERO / level.end else rate, shapes)


def _notes(
    level: Collocation, points: tuple[Equilibrium, ...], continuum: bool, growth: Growth | None
) -> Iterator[str]:
    if continuum:
        yield "The equilibria form a continuum; the one that is reached from the initial state stands for it."
    if growth and abs(growth.rate) * level.end > roots.STATIONARY:
        way = "grows" if growth.rate > 0 else "shrinks"
        yield f"Without infection the population {way} exponentially, so it has no steady size."
    if level.closed:
        yield "Almost nobody reaches the maximum age, so the population counts as conserved."
    if rootless := [point.id for point in points if not point.eigenvalues.size]:
        yield f"No characteristic root was found at {', '.join(rootless)}: disturbances leave by ageing."
    yield from left_out(level.system.counters)
