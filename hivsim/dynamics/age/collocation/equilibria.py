"""The equilibria of a PDE model, refined until they and their rightmost roots converge."""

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
from hivsim.dynamics.age.collocation.search import MeshEquations, disease_free_states, endemic_states
from hivsim.dynamics.steady.equilibrium import Equilibria, Equilibrium, kind_at, left_out, numbered
from hivsim.dynamics.steady.stability import MARGINAL, verdict
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

CONVERGED = 1e-7  # the change from the mesh before; the error itself is then much smaller
REPORTED = 1e-5  # the change of a root that is still listed
POOR = 1e-4  # a change that is warned of
CONVERGING = 0.02  # a rightmost eigenvalue that moves more than this is taken for spurious
FEWEST_LEVELS = 2
MAX_ROOTS = 20
PROFILE_POINTS = 200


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
