"""The equilibria of a system at many points, followed from points where all of them are known.

Parameters and states are on the first axis, and points on the last.
"""

import collections
import itertools
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hivsim.algebra.conservation_laws import pivots_of
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.steady import batched_algebra as linear
from hivsim.dynamics.steady.log_newton import log_newton
from hivsim.dynamics.steady.search import SAME
from hivsim.dynamics.steady.stability import reduced_jacobian
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.dynamics.steady.system import BALANCED

COLLAPSED = 36.0  # a state that has moved by this much in its logarithm is leaving for zero or infinity
NEAR_FACE = 1e-4  # of an inner equilibrium, as a start next to one that lacks some states
MARGINAL = 1e-9  # a leading real part below this share of the spectrum is left to the single-point analysis
# Further starts, as shares of each state's largest known size: of the uninfected, and of the infected.
WIDER_STARTS = ((1.0, 1e-4), (1.0, 3e-2), (0.3, 1.0), (1e-2, 1e-2), (1e-2, 10.0), (30.0, 1.0))


class Found(NamedTuple):
    """`x[k]` is an equilibrium at the points where `exists[k]`.

    `signature` codes which states each equilibrium has, and the sign of its Jacobian's determinant. It
    changes at every fold and threshold, and also when an equilibrium next to one is missed.
    """

    x: np.ndarray
    exists: np.ndarray
    signature: np.ndarray
    unsure: np.ndarray


Bulk = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Readings by points, a signature of each point's qualitative picture, and where that is unsure."""


class Branches:
    """Starts for Newton's method, from the equilibria at known places."""

    def __init__(self, field: SymbolicField) -> None:
        self.system, self.size, self.laws = field.system, len(field.names), field.laws
        self.infected, self._anchor = field.infected, Function.of(field.model.free_symbols, field.anchor)
        self._largest, self._scale = np.zeros(self.size), field.scale
        self._known: dict[tuple[bytes, int, int], list[tuple[np.ndarray, np.ndarray]]] = {}

    def learn(self, place: np.ndarray, roots: Iterable[np.ndarray]) -> None:
        by_face = collections.defaultdict(list)
        for x in sorted(roots, key=lambda x: (x[self.infected].sum(), *x)):
            by_face[(x > 0).tobytes()].append(x)
            self._largest = np.maximum(self._largest, x)
        for face, members in by_face.items():
            for rank, x in enumerate(members):
                self._known.setdefault((face, len(members), rank), []).append((place, x))

    def initial(self, parameters: np.ndarray) -> np.ndarray:
        return self._anchor.bulk(list(parameters)).reshape(self.size, parameters.shape[1])

    def find(self, parameters: np.ndarray, places: np.ndarray, widely: bool) -> Found:
        count, totals = parameters.shape[1], self.laws @ self.initial(parameters)
        roots, exists, faces = list[np.ndarray](), list[np.ndarray](), list[np.ndarray]()
        signature, unsure = np.zeros(count, np.int64), np.zeros(count, bool)

        def follow(face: np.ndarray, start: np.ndarray, points: np.ndarray) -> None:
            x, _, is_new, came_close = log_newton(
                self.system, self.laws, totals, parameters, start, face, points, COLLAPSED, not widely
            )
            unsure[came_close & ~is_new] = True
            is_new &= self.system.is_balanced(x, parameters)
            is_new &= (np.abs(self.laws @ x - totals) <= BALANCED * (np.abs(self.laws) @ x)).all(axis=0)
            for other, there in zip(roots, exists, strict=True):
                is_new &= ~(there & (np.abs(x - other) <= SAME * x).all(axis=0))
            if is_new.any():
                roots.append(x)
                exists.append(is_new)
                faces.append(face)
                jacobian = self.jacobian(x[:, is_new], parameters[:, is_new])
                jacobian[pivots_of(self.laws)] = self.laws[:, :, None]
                codes = np.array([zlib.crc32(face.tobytes() + bytes([k])) for k in range(3)])
                signature[is_new] += codes[linear.determinant_sign(jacobian)]

        for face, start in self._starts(places, widely):
            # Where a state outside the face is fed, the face holds no equilibrium.
            gains = self.system.gains_and_losses(start, parameters)[0]
            follow(face, start, np.flatnonzero((gains[~face] == 0).all(axis=0) | widely))
        # A saddle lies between two stable states, and only a start from between them is likely to reach it.
        for i, j in itertools.permutations(range(len(roots)), 2):
            both = np.flatnonzero(exists[i] & exists[j])
            if both.size and (faces[i] == faces[j]).all() and i < j:
                follow(faces[j], np.sqrt(roots[i] * roots[j]), both)
            elif both.size and widely and faces[i].sum() < faces[j].sum():
                follow(faces[j], roots[i] + NEAR_FACE * roots[j], both)
        x = np.reshape(roots, (len(roots), self.size, count))
        return Found(x, np.array(exists, bool).reshape(len(roots), count), signature, unsure)

    def jacobian(self, x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return self.system.jacobian.bulk([*x, *parameters]).reshape(self.size, *x.shape)

    def spectrum(self, x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The eigenvalues that decide stability: none of a conservation law."""
        stack = np.moveaxis(self.jacobian(x, parameters), -1, 0)
        return linear.eigenvalues(np.moveaxis(reduced_jacobian(stack, self.laws), 0, -1))

    def leading(self, x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The sign of the largest real part in the spectrum; 0 if it is unclear."""
        spectrum = self.spectrum(x, parameters)
        leading, scale = spectrum.real.max(axis=0, initial=-np.inf), np.abs(spectrum).max(axis=0, initial=0.0)
        is_clear = (np.abs(leading) > MARGINAL * scale) & ~self.system.pieces.is_on_switch(x, parameters)
        return np.where(is_clear, np.sign(leading), 0.0)

    def _starts(self, places: np.ndarray, widely: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for (face, _, _), known in self._known.items():
            there, roots = (np.array(side) for side in zip(*known, strict=True))
            distances = (there**2).sum(axis=1)[:, None] - 2 * np.einsum("kd,dp->kp", there, places)
            yield np.frombuffer(face, bool), roots.T[:, distances.argmin(axis=0)]
        faces = dict.fromkeys([*(face for face, _, _ in self._known), np.ones(self.size, bool).tobytes()])
        sizes = np.where(self._largest > 0, self._largest, self._scale)
        for face, (healthy, infected) in itertools.product(faces, WIDER_STARTS) if widely else ():
            present = np.frombuffer(face, bool)
            start = present * sizes * np.where(self.infected, infected, healthy)
            yield present, np.tile(start[:, None], places.shape[1])
