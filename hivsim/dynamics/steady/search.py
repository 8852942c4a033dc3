"""The seeded search for non-negative equilibria, for all that exact algebra cannot take."""

import numpy as np

from hivsim.algebra.real_roots import Root
from hivsim.dynamics.steady.newton import Equations, newton

SHARES = (0.1, 1e-2, 1e-4, 0.5, 3.0, 100.0)  # of the population, for the total that is kept from zero
MODERATE_STARTS = 10  # have each state within a few powers of ten of the population
MAX_NEGATIVE = 0.05  # the share of a state that may lie below zero, as on a coarse mesh
SAME = 1e-6  # a double root is found to about the square root of the rounding error
ON_AN_EDGE = 1e-9  # relative: far more than a state that is at rest only by rounding changes the others
APART = 1e-3  # singular roots that differ by more are taken for a continuum


def numeric_roots(
    equations: Equations,
    guesses: np.ndarray,
    seed: int,
    count: int,
    free: np.ndarray,
    present: np.ndarray | None = None,
) -> list[Root]:
    """Those reached from the `guesses`, in their order, and from `count` more starts; there may be others.

    Only the `free` states move. The further starts keep away from points without the `present` ones, and the
    first few of them add those states to the first guess.
    """
    base, draw = guesses[:, :1], np.random.default_rng(seed)
    population = float(np.abs(equations.sums(base)).sum()) or equations.scale
    sizes = random_sizes(equations, draw, count, signs=True) * free[:, None]
    moderate = sizes[:, :MODERATE_STARTS]
    moderate[:] = np.sign(moderate) * population * 10 ** draw.uniform(-3, 1, moderate.shape[::-1]).T
    starts = equations.spread(sizes)
    if present is not None and count:
        added = np.outer(present, SHARES) * population / present.sum()
        starts = np.hstack([base + equations.spread(added), starts])
    x = np.hstack([newton(equations, guesses, free), newton(equations, starts, free, present)])
    sums = equations.sums(x)
    below = equations.sums(np.maximum(-x, 0)) > MAX_NEGATIVE * sums + 1e-12 * np.abs(sums).max(axis=0)
    x = x[:, equations.is_at_rest(x) & ~below[~equations.signed].any(axis=0)]
    return _with_continua_merged(equations, x[:, distinct(_sizes(equations, x).T, SAME)], free)


def random_sizes(
    equations: Equations, draw: np.random.Generator, count: int, signs: bool = False
) -> np.ndarray:
    """States over many orders of magnitude; the infected ones share a level, as they do at equilibria."""
    shape = (len(equations.infected), count)
    exponent = draw.uniform(-3, 2, count) + draw.uniform(-1, 1, shape) * draw.uniform(0, 3, count)
    exponent += equations.infected[:, None] * draw.uniform(-5, 1, count)
    flipped = equations.signed[:, None] & (draw.random(shape) < 0.5) & signs
    return np.where(flipped, -1.0, 1.0) * equations.scale * 10**exponent


def distinct(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Marks the first of each set of rows that agree, entry by entry, to a relative tolerance."""
    repeated = np.zeros(len(points), bool)
    for k, x in enumerate(points):
        if not repeated[k]:
            repeated[k + 1 :] |= (np.abs(points[k + 1 :] - x) <= tolerance * np.abs(x)).all(axis=1)
    return ~repeated


def _sizes(equations: Equations, x: np.ndarray) -> np.ndarray:
    sums = equations.sums(x)
    return np.where(np.abs(sums) > equations.floor * np.abs(sums).max(axis=0), sums, 0.0)


def _with_continua_merged(equations: Equations, x: np.ndarray, free: np.ndarray) -> list[Root]:
    """The first of several singular roots with the same infected states present stands for them all."""
    sizes, families = _sizes(equations, x), dict[bytes | int, list[int]]()
    for k, own in enumerate(sizes.T):
        if not equations.is_singular(x[:, k], free):
            families[k] = [k]
        elif not _lies_on_an_edge(own[:, None], sizes, equations.scale):
            families.setdefault((own[equations.infected] > 0).tobytes(), []).append(k)
    return [Root(x[:, ks[0]], bool(distinct(sizes.T[ks], APART)[1:].any())) for ks in families.values()]


def _lies_on_an_edge(own: np.ndarray, roots: np.ndarray, scale: float) -> bool:
    """At a threshold, a double root with fewer states is approached slowly, and the last iterate passes for a root."""
    allowed = np.where(roots == 0, SAME * max(scale, np.abs(own).max()), ON_AN_EDGE * np.abs(roots))
    has_fewer = np.count_nonzero(roots, axis=0) < np.count_nonzero(own)
    return bool((has_fewer & (np.abs(own - roots) <= allowed).all(axis=0)).any())
