"""The seeded search for a counterexample: wide samples, then an ascent of the violation from the best of them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from hivsim.algebra.interval_arithmetic import Point
from hivsim.analyses.claims.statements.goals import Outcome
from hivsim.analyses.claims.witnesses.chart_sampler import FEASIBLE, ChartSampler

# Standard deviations of the natural logarithm. The widest covers about five orders of magnitude either way.
SPREADS = (0.1, 0.7, 1.5, 3.0, 6.0)
RARE = 0.2  # where a smaller share of samples meets the conditions, new ones are drawn around those that do
NEAR_A_PARENT = 0.4  # of the usual spread
CLIMBERS = 12
CHILDREN = 40
GENERATIONS = 50
STEP_SIZES = (0.03, 3.0)  # each step's size is log-uniform between these, which needs no tuning
PLAIN_CHECKS = 12  # samples that are verified whatever their score, for gaps that floats cannot see
SUSPECTS_CHECKED = 12
TIDYING_CHILDREN = 200
NEAR = 1.0  # a witness within this many natural logarithms of the scenario is near enough
CLEAR_VIOLATION = 0.02  # a witness is tidied as long as its score stays above this, or half of what it was
DIGITS = (2, 3, 5, 17)


@dataclass
class Tally:
    """`samples` met the conditions and the goal in floats. The other counts are of cases judged in balls."""

    samples: int = 0
    held: int = 0
    unclear: int = 0
    cleared_suspects: int = 0
    unclear_suspects: int = 0
    doubt: str = ""

    @property
    def is_conclusive(self) -> bool:
        return self.held > 0 and self.unclear_suspects <= self.cleared_suspects


class Search:
    """Keeps every sample, so that a later and deeper stage starts from the best so far."""

    def __init__(self, space: ChartSampler, rng: np.random.Generator) -> None:
        self.space, self.rng, self.tally = space, rng, Tally()
        self._z, self._scores = np.zeros((0, len(space.free))), np.zeros(0)

    def sample(self, count: int, checks: int = PLAIN_CHECKS) -> tuple[Point, Outcome] | None:
        """A verified counterexample among `count` new samples, nearest to the scenario first."""
        size = len(self.space.free)
        z = self.rng.normal(size=(count if size else 1, size))
        is_state = np.array([s in self.space.statement.loose for s in self.space.free], bool)
        spreads = self.rng.choice(SPREADS, (2, len(z), 1))
        z *= np.where(is_state, spreads[0], np.sort(spreads[1], axis=0))
        z[0] *= len(self._z) > 0
        parents = self._z[self._scores >= FEASIBLE]
        if 0 < len(parents) < RARE * len(self._z):
            z = parents[self.rng.integers(len(parents), size=len(z))] + z * NEAR_A_PARENT
        scores = self.space.score(z)
        self._z, self._scores = np.vstack([self._z, z]), np.append(self._scores, scores)
        feasible = np.flatnonzero(scores >= FEASIBLE)
        self.tally.samples += int((scores[feasible] <= 0).sum())
        plain = (
            feasible[np.unique(np.linspace(0, len(feasible) - 1, checks).astype(int))]
            if len(feasible)
            else feasible
        )
        suspects = np.flatnonzero(scores > 0)
        strongest = suspects[np.argsort(-scores[suspects], kind="stable")]
        order = [*suspects[: checks // 2 + 1], *strongest[: checks // 2], *plain]
        return self._first_failure([(z[k], scores[k]) for k in dict.fromkeys(order)])

    def climb(self) -> tuple[Point, Outcome] | None:
        """An evolution strategy: each climber moves to the best of its children, if that is better."""
        if not self.space.free:
            return None
        best = np.argsort(-self._scores, kind="stable")[:CLIMBERS]
        z, scores, rows = self._z[best], self._scores[best], np.arange(len(best))
        for _ in range(GENERATIONS):
            shape = (len(z), CHILDREN, z.shape[1])
            sizes = np.exp(self.rng.uniform(np.log(STEP_SIZES[0]), np.log(STEP_SIZES[1]), (*shape[:2], 1)))
            moved = self.rng.random(shape) < self.rng.uniform(0.1, 1, (*shape[:2], 1))
            children = z[:, None] + self.rng.normal(size=shape) * sizes * moved
            found = self.space.score(children.reshape(-1, shape[2])).reshape(shape[:2])
            pick = found.argmax(axis=1)
            better = found[rows, pick] > scores
            z[better], scores[better] = children[rows, pick][better], found[rows, pick][better]
            if (scores > CLEAR_VIOLATION).sum() > len(z) // 4:
                break
        order = [
            k for k in np.argsort(-scores, kind="stable") if scores[k] > (0 if self.tally.held else FEASIBLE)
        ]
        return self._first_failure([(z[k], scores[k]) for k in order[:SUSPECTS_CHECKED]])

    def _first_failure(self, samples: list[tuple[np.ndarray, float]]) -> tuple[Point, Outcome] | None:
        for z, score in samples:
            if (point := self.space.verified(z)) is None:
                continue
            outcome = self.space.statement.judge(point)
            if outcome.holds is False:
                return self._plainest(z, score) or (point, outcome)
            self.tally.doubt = outcome.text or self.tally.doubt
            self.tally.held += outcome.holds is True
            self.tally.unclear += outcome.holds is None
            self.tally.cleared_suspects += score > 0 and outcome.holds is True
            self.tally.unclear_suspects += score > 0 and outcome.holds is None
        return None

    def _plainest(self, z: np.ndarray, score: float) -> tuple[Point, Outcome] | None:
        """A counterexample that differs from the scenario in few values, with few digits."""
        tidy = self._tidied(z, min(score / 2, CLEAR_VIOLATION)) if score > 0 else z
        # Tidying ends on the edge of the conditions, and rounding needs some room.
        for candidates in ((tidy, tidy * 1.03, tidy + (z - tidy) * (tidy != 0) / 5), (z,)):
            for digits, candidate in itertools.product(DIGITS, candidates):
                point = self.space.verified(candidate, digits)
                if point is not None and (outcome := self.space.statement.judge(point)).holds is False:
                    return point, outcome
        return None

    def _tidied(self, z: np.ndarray, least: float) -> np.ndarray:
        """Moves towards the scenario while the score stays above `least`."""
        z = self._reset(z, least)
        for _ in range(GENERATIONS if np.abs(z).max(initial=0) > NEAR else 0):
            sizes = self.rng.uniform(0, 0.3, (TIDYING_CHILDREN, 1))
            trials = z * (1 + sizes * self.rng.normal(-0.3, 1, (TIDYING_CHILDREN, len(z))))
            trials = np.vstack([z, trials[self.space.score(trials) > least]])
            z = trials[np.square(trials).sum(axis=1).argmin()]
        return self._reset(z, least / 2)

    def _reset(self, z: np.ndarray, least: float) -> np.ndarray:
        """Gives as many values as it can their place in the scenario, the most harmless first."""
        while z.any():
            trials = z * (1 - np.eye(len(z))[z != 0])
            scores = self.space.score(trials)
            if scores.max() <= least:
                break
            z = trials[scores.argmax()]
        return z
