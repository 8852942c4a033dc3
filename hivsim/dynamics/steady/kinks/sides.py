"""The smooth pieces of the rates that meet at a point, as seen from the non-negative states around it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import sympy as sp

from hivsim.algebra.conservation_laws import Law
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.steady.field import Field
from hivsim.dynamics.steady.kinks.pieces import Pieces
from hivsim.dynamics.steady.stability import reduced_jacobian
from hivsim.model.piecewise.switches import Kink, decided

ROUNDING = 1e-13  # a gap this small has no sign
NUDGE = 1e-6  # relative: how far from a point its sides are looked for
SLIGHT = 1e-9  # the share of the other directions in a step along one
MIXTURES = 64
SAME = 1e-7  # relative: slopes or rates of two pieces that agree


class PiecewiseField(Field, Protocol):
    """What is needed of a `SymbolicField`."""

    pieces: Pieces
    parameters: list[float]
    exact_laws: tuple[Law, ...]

    @property
    def scale(self) -> float: ...

    def turnover(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Sides:
    """`decisions` has a column for each piece that meets at `x`, and `is_tied` marks the switches that lie there."""

    field: PiecewiseField
    x: np.ndarray
    decisions: np.ndarray
    is_tied: np.ndarray
    empty: tuple[str, ...] = ()
    """The terms that are undefined beside `x`, because a whole group of people is missing there."""

    @classmethod
    def at(cls, field: PiecewiseField, x: np.ndarray) -> Sides | None:
        """None if the point is on no switch."""
        here, is_tied = field.pieces.read(x, field.parameters)
        if not is_tied.any():
            return None
        sides = cls(field, x, here[:, None], is_tied)
        is_empty = np.array([tied and sides._lacks_group(k) for k, tied in enumerate(is_tied)])
        is_tied[is_empty] = False
        found = np.unique(sides.towards(_directions(field, x)), axis=1)
        # The piece that the rates themselves take at the point comes first.
        found = found[:, np.argsort((found != here[:, None]).sum(axis=0), kind="stable")]
        return cls(field, x, found, is_tied, field.pieces.names(is_empty))

    def towards(self, directions: np.ndarray) -> np.ndarray:
        """The decisions a short way along each column; one that runs along a switch takes those of the last."""
        near = self.x[:, None] + NUDGE * directions
        decisions, unclear = self.field.pieces.read(near, self.field.parameters, ROUNDING)
        decisions = np.where(unclear, decisions[:, -1:], decisions)
        return np.where(self.is_tied[:, None], decisions, self.decisions[:, :1])

    def evaluate(self, decisions: np.ndarray, function: Function | None = None) -> np.ndarray:
        """By piece and expression, the value and then the derivatives: of the rates, or as from `Pieces.given`."""
        found = (function or self.field.pieces.rates).bulk([*self.x, *self.field.parameters, *decisions])
        return found.T.reshape(decisions.shape[1], -1, len(self.x) + 1)

    @functools.cached_property
    def jacobians(self) -> np.ndarray:
        return self.evaluate(self.decisions)[:, :, 1:]

    def reduced(self, decisions: np.ndarray) -> np.ndarray:
        """The Jacobians of these pieces within the conserved totals."""
        return reduced_jacobian(self.evaluate(decisions)[:, :, 1:], self.field.laws)

    @functools.cached_property
    def kink(self) -> Kink | None:
        """None if all pieces have the same rates and the same Jacobian."""
        field, x = self.field, self.x
        if np.isnan(self.evaluate(self.decisions)[:, :, 0]).any():
            return Kink(field.pieces.names(self.is_tied))
        size = field.turnover(x) + np.nan_to_num(np.abs(self.jacobians), posinf=0.0).max(axis=0) @ np.abs(x)

        def jumps(decisions: np.ndarray) -> np.ndarray:
            gaps = self.evaluate(decisions)[:, :, 0] - field.rates(x)
            return np.where(np.abs(gaps) > SAME * size, gaps, 0.0)

        if jumps(self.decisions).any():
            own = field.pieces.read(x, field.parameters)[0]
            return Kink(self._causes(jumps, np.column_stack([own, self.decisions])), jump=True)
        return self.kink_in(self.reduced)

    def kink_in(self, slopes: Callable[[np.ndarray], np.ndarray]) -> Kink | None:
        """None if what `slopes` gives for each column of decisions is the same for all pieces."""
        return None if _alike(slopes(self.decisions)) else Kink(self._causes(slopes, self.decisions))

    def _causes(self, result: Callable[[np.ndarray], np.ndarray], decisions: np.ndarray) -> tuple[str, ...]:
        """The switches that change a result by themselves, or else all that differ between the pieces."""
        varying = np.ptp(decisions, axis=1) != 0

        def matters(k: int) -> bool:
            others = decisions.copy()
            others[k] = decisions[k].min() + decisions[k].max() - decisions[k]
            return not _alike(np.array([result(decisions), result(others)]))

        names = self.field.pieces.names
        return names([varies and matters(k) for k, varies in enumerate(varying)]) or names(varying)

    def _lacks_group(self, k: int) -> bool:
        """Whether a switch keeps from dividing by a group that is empty, uninfected and all, while others are not."""
        field, pieces = self.field, self.field.pieces
        tested = np.array([pieces.switches[k].node.has(state) for state in pieces.states])
        if self.x[tested].any() or not self.x.any() or field.infected[tested].all():
            return False
        other = self.decisions.copy()
        other[k] = 1 - other[k]
        return bool(np.isnan(self.evaluate(other)[:, :, 0]).any())


def piece_at(field: PiecewiseField, x: np.ndarray, expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Expanded expressions with each switch replaced by the branch that it takes beside a point."""
    if not (switches := field.pieces.switches):
        return list(expressions)
    sides = Sides.at(field, x)
    taken = sides.decisions[:, 0] if sides else field.pieces.read(x, field.parameters)[0]
    numbers = {s.node: sp.Integer(int(n)) for s, n in zip(switches, taken, strict=True) if np.isfinite(n)}
    return list(decided(expressions, numbers))


def scales(field: PiecewiseField, x: np.ndarray) -> np.ndarray:
    """A size for each state near a point."""
    return np.where(x != 0, np.abs(x), np.abs(x).max() or field.scale)


def _alike(values: np.ndarray) -> bool:
    return np.allclose(values, values[:1], rtol=SAME, atol=0.0, equal_nan=True)


def _directions(field: PiecewiseField, x: np.ndarray) -> np.ndarray:
    """Steps that keep the totals and leave no state negative: along each axis, and seeded mixtures of those."""
    on_edge, size = (x == 0) & ~field.signed, scales(field, x)
    basis = np.eye(len(x))
    if len(field.laws):
        # The largest states make up for the others.
        order = np.lexsort((-size, on_edge)).tolist()
        laws, pivots = sp.Matrix(field.exact_laws)[:, order].rref()
        carriers = [order[pivot] for pivot in pivots]
        basis[np.ix_(carriers, order)] -= np.array(laws, float)
        basis[:, carriers] = 0.0
    axes = np.hstack([basis, -basis])
    axes = axes[:, axes.any(axis=0) & (axes[on_edge] >= 0).all(axis=0)]
    if not axes.size:
        return np.zeros((len(x), 1))
    axes /= (np.abs(axes) / size[:, None]).max(axis=0)
    count, draw = axes.shape[1], np.random.default_rng(0)
    along = np.eye(count) + SLIGHT * draw.uniform(0.5, 1, (count, count))
    mixtures = 10 ** draw.uniform(-3, 0, (count, MIXTURES))
    return axes @ np.hstack([along, mixtures, draw.uniform(0.1, 1, (count, 1))])
