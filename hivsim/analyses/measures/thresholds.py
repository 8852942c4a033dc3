"""R0, the growth rate and the doubling time at many points."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hivsim.analyses.measures.branches import Branches, is_balanced
from hivsim.analyses.measures.reader import UNSURE, Attempt, Reader
from hivsim.dynamics.steady import batched_algebra as linear
from hivsim.dynamics.steady.disease_free import disease_free_state, field_without_guards
from hivsim.dynamics.steady.methods import roots_of
from hivsim.dynamics.steady.next_generation import (
    NextGeneration,
    gains_of,
    spectral_radii,
    transitions_of,
)
from hivsim.dynamics.steady.symbolic_field import AT_REST
from hivsim.dynamics.steady.system import whole_system
from hivsim.model.measures import Reading
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

_FLAGS = 8


class ThresholdReader(Reader):
    def __init__(self, problem: Problem, readings: Sequence[Reading]) -> None:
        super().__init__(problem, readings)
        model, system = self.problem.model, whole_system(self.problem.model)
        nodes = [system.graph.add(rate) for rate in (*gains_of(model), *transitions_of(model))]
        self._slopes, self._balance, self._infected = system.slopes(nodes), system.balance, system.infected
        self._probe, self._gaps = np.zeros(0), system.pieces.gaps

    def learn(self, values: Values, place: np.ndarray) -> None:
        field = field_without_guards(self.problem, values)
        self._probe = np.where(field.infected, 0.0, field.scale)
        self._probe *= np.linspace(0.5, 1, len(field.names))
        if state := disease_free_state(field, self.problem.seed):
            healthy = state.field
            self.branches = self.branches or Branches(healthy)
            self.branches.learn(place, [root.x for root in roots_of(healthy, self.problem.seed)[0]])

    def attempt(self, parameters: np.ndarray, places: np.ndarray, widely: bool) -> Attempt:
        names = self.problem.model.infected
        count, size = parameters.shape[1], len(names)
        gains, losses = self._balance.bulk([*self._probe, *parameters]).reshape(2, self._probe.size, -1)
        from_nowhere = (gains - losses > AT_REST * (gains + losses))[self._infected].any(axis=0)
        x, stable, signature = self._disease_free(parameters, places, widely)
        F, V = self._slopes.bulk([*x, *parameters]).reshape(2, size, *x.shape)[:, :, self._infected]
        V[np.abs(V) < 1e-14 * np.abs(F)] = 0.0
        flags = [
            from_nowhere | np.zeros(count, bool),
            stable == 0,
            stable > 1,
            ~(np.isfinite(F) & np.isfinite(V)).all(axis=(0, 1)),
            (F < 0).any(axis=(0, 1)),
            ~(x.any(axis=0) | F.any(axis=(0, 1)) | self._infected.all()),  # an empty population
            (V[~np.eye(size, dtype=bool)] > 0).any(axis=0),
        ]
        applies = ~np.any([flags[0], flags[1], *flags[3:]], axis=0)
        r0, growth = np.full((2, count), np.nan)
        # Which states transmit depends on which entries are zero, and that seldom differs between points.
        nonzero = np.concatenate([F, V]).reshape(-1, count) != 0
        while applies.any():
            first = applies.argmax()
            points = np.flatnonzero(applies & (nonzero == nonzero[:, first, None]).all(axis=0))
            core = NextGeneration(names, F[..., first], V[..., first]).transmitting().names
            transmits = np.array([name in core for name in names])
            block = np.ix_(transmits, transmits, points)
            r0[points] = spectral_radii(F[block], V[block])
            if any(reading.kind != "R0" for reading in self.readings):
                growth[points] = linear.eigenvalues(F[block] - V[block]).real.max(axis=0)
            applies[points] = False
        growth[np.isnan(r0)] = np.nan
        found = {
            "R0": r0,
            "growth_rate": growth,
            "doubling_time": np.where(growth > 0, math.log(2) / growth, np.nan),
        }
        picture = sum(flag * 2**k for k, flag in enumerate([*flags, np.isnan(r0)]))
        unsure = (signature == UNSURE) | self._gaps.is_on_switch(x, parameters)
        return Attempt(
            np.array([found[reading.kind] for reading in self.readings]),
            np.where(unsure, UNSURE, signature * 2**_FLAGS + picture),
        )

    def _disease_free(
        self, parameters: np.ndarray, places: np.ndarray, widely: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The stable disease-free state nearest to the start, how many are stable, and the signature."""
        count, branches = parameters.shape[1], self.branches
        chosen, stable = np.zeros((self._infected.size, count)), np.zeros(count, int)
        if branches is None:
            return chosen, stable, np.zeros(count, np.int64)
        found, nearest = branches.find(parameters, places, widely), np.full(count, np.inf)
        start, unsure = branches.anchor.bulk(list(parameters)).reshape(branches.size, count), found.unsure
        for root, exists in zip(found.x, found.exists, strict=True):
            x = np.zeros_like(chosen)
            x[~self._infected] = root
            counts = exists & is_balanced(self._balance, x, parameters)
            leading, distance = branches.leading(root, parameters), np.linalg.norm(root - start, axis=0)
            unsure = unsure | (counts & (leading == 0))
            counts &= leading < 0
            better = counts & (distance < nearest)
            chosen, nearest = np.where(better, x, chosen), np.where(better, distance, nearest)
            stable += counts
        return chosen, stable, np.where(unsure, UNSURE, found.signature)
