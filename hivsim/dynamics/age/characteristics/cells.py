"""Functions of age on a grid of equal cells: means, slopes and the matrices of kernels."""

import functools
from collections.abc import Sequence

import numpy as np

from hivsim.compiler.profiles import Profiles, gauss, panel_rule
from hivsim.dynamics.age.coefficients import has_pole
from hivsim.errors import ComputationError

NODES = 6  # Gauss nodes in each panel of a cell
ON_AN_EDGE = 1e-7  # in cells: a break this near to an edge is on it
MAX_RANK = 24  # a kernel of a higher rank is kept as a full matrix
RANK_TOLERANCE = 1e-13
GAUSS_LINE = (3.0, 6.0)  # the mean and rise of 1/(1 - x) on [0, 1] by two Gauss nodes
WEAK_FACTORS = (0.4, -0.8)  # the solution as c tends to 0; the one that is followed from there is the mildest
WEAKEST, STRONGEST = 1e-4, 0.9  # outside these, the error is lost in the others
FAR_CELLS = 200  # from the pole; the error that does not belong to it is extrapolated away


def linear_projection(
    profiles: Profiles, constants: Sequence[float], end: float, cells: int, strength: float = 0.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest lines, in the mean square, that keep each function's sign. In a cell with a break they are flat.

    Gives their means and rises, and which have a pole at the last age; `strength` is c in a death rate c/(end - a).
    """
    grid, width = np.linspace(0, end, cells + 1), end / cells
    edges = np.union1d(grid, profiles.panels(constants, end))
    ages, weights = panel_rule(edges, NODES)
    weighted = profiles(constants, end, ages) * (weights / width)
    firsts = np.searchsorted(edges, grid[:-1])
    from_middle = ages / width - (np.searchsorted(grid, edges[:-1], "right") - 0.5)[:, None]
    means = np.add.reduceat(weighted.sum(axis=-1), firsts, axis=-1)
    rises = 12 * np.add.reduceat((weighted * from_middle).sum(axis=-1), firsts, axis=-1)
    poles = has_pole(profiles, constants, end, end)
    early, late = profiles(constants, end, panel_rule(grid[-2:], 2)[0][0])[poles].T
    rises = np.clip(rises, -2 * np.abs(means), 2 * np.abs(means))
    line = np.array([(early + late) / 2, (late - early) * np.sqrt(3)])
    means[poles, -1], rises[poles, -1] = line * np.array(_last_line(round(strength, 6)))[:, None]
    places = np.array(profiles.breaks(constants, end)) / width
    rises[:, places[np.abs(places - places.round()) > ON_AN_EDGE].astype(int)] = 0.0
    return means, rises, poles


@functools.lru_cache(maxsize=64)
def _last_line(strength: float) -> tuple[float, float]:
    """Factors on the mean and the rise that two Gauss nodes give the last cell under a death rate c/(max - a).

    Survival ends like (max - a)^c. For c below 1 that would lower the order of the method to 1 + c, so the line
    is chosen to cancel that error: in the number of people, and in the time that they live.
    """
    if not WEAKEST < strength < STRONGEST:
        return 1.0, 1.0
    from scipy.optimize import root

    def error(factors: np.ndarray) -> np.ndarray:
        near, far = (_errors(strength, k * FAR_CELLS, *(factors * GAUSS_LINE)) for k in (1, 2))
        return (far - 2 ** (strength - 1) * near) / strength

    mean, rise = root(error, WEAK_FACTORS, options={"eps": 1e-8}).x
    return float(mean), float(rise)


def _errors(c: float, cells: int, last_mean: float, last_rise: float) -> np.ndarray:
    """Of a cohort that starts `cells` unit cells before the last: in its sizes at whole steps, and in its lifetime."""
    left = np.arange(cells, 0, -1.0)
    means = np.append(np.log1p(1 / left), last_mean)
    rises = np.append(12 * ((left + 0.5) * means[:-1] - 1), last_rise)
    nodes, weights = gauss(12)
    s = np.append(nodes, 1.0)[:, None]
    hazards = means[:-1] * (s - s**2 / 2) + means[1:] * s**2 / 2 - np.diff(rises) * (s**2 / 4 - s**3 / 6)
    start = ((cells + 1) ** (1 + c) - cells ** (1 + c)) / (1 + c)
    sizes = start * np.exp(-c * np.append(0.0, hazards[-1].cumsum()))
    leaving = weights @ ((1 - nodes) * np.exp(-c * (last_mean * nodes + last_rise * nodes**2 / 4)))
    lifetime = sizes[:-1] @ (weights @ np.exp(-c * hazards[:-1])) + sizes[-1] * leaving
    exact_lifetime = ((cells + 1) ** (2 + c) - cells ** (2 + c)) / ((1 + c) * (2 + c))
    return np.array([sizes.sum() - (cells + 1) ** (1 + c) / (1 + c), lifetime - exact_lifetime])


def kernel_factors(
    kernels: Profiles, constants: Sequence[float], end: float, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `factors` and `ranks` of a tape."""
    own, partner, ranks = [np.zeros((0, cells))], [np.zeros((0, cells))], []
    for matrix in _cell_means(kernels, constants, end, cells) if kernels.expressions else ():
        if not np.isfinite(matrix).all():
            raise ComputationError("the kernel of a mix() is undefined at some ages")
        first, low_rank = sum(map(len, own)), _cross_approximation(matrix)
        own.append(low_rank[0] if low_rank else matrix.T)
        partner.append(low_rank[1] if low_rank else matrix)
        ranks.append((first, first + len(own[-1]), not low_rank))
    factors = np.ascontiguousarray([np.concatenate(own), np.concatenate(partner)])
    return factors, np.array(ranks, np.int64).reshape(-1, 3)


def _cell_means(kernels: Profiles, constants: Sequence[float], end: float, cells: int) -> np.ndarray:
    grid = np.linspace(0, end, cells + 1)
    edges = np.union1d(grid, kernels.breaks(constants, end))
    firsts, shares = np.searchsorted(edges, grid[:-1]), np.diff(edges) * cells / end
    # Two nodes for the partner, so that a jump along the diagonal counts by half.
    ages, others = panel_rule(edges, 1)[0], panel_rule(edges, 2)[0].T
    values = (kernels(constants, end, ages, others[0]) + kernels(constants, end, ages, others[1])) / 2
    return np.add.reduceat(np.add.reduceat(values * shares, firsts, axis=2) * shares[:, None], firsts, axis=1)


def _cross_approximation(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """A few products of a column and a row that sum to the matrix, by elimination, which keeps its zeros."""
    rest, columns, rows = matrix.copy(), list[np.ndarray](), list[np.ndarray]()
    for _ in range(MAX_RANK):
        i, j = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        if abs(rest[i, j]) <= RANK_TOLERANCE * abs(columns[0] if columns else np.zeros(1)).max():
            return np.reshape(columns, (-1, len(matrix))), np.reshape(rows, (-1, len(matrix)))
        columns.append(rest[:, j].copy())
        rows.append(rest[i] / rest[i, j])
        rest -= np.outer(columns[-1], rows[-1])
    return None
