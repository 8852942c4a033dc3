"""Runs of an ODE model as an `EventQueue` sees them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.dynamics.ode import diagnose
from hivsim.dynamics.ode.system import Dynamics
from hivsim.model.events import at_the_moment


class Points:
    """Each column of `table` is a run: `[t, *variables, *constants]`."""

    def __init__(self, dynamics: Dynamics, table: np.ndarray) -> None:
        self.dynamics, self.table = dynamics, table

    def values(self, formulas: tuple[sp.Expr, ...], runs: np.ndarray) -> np.ndarray:
        return self._evaluate(self.dynamics.for_events[formulas], runs)

    def slopes(self, runs: np.ndarray) -> np.ndarray:
        return np.split(self._evaluate(self.dynamics.gaps, runs), 2)[1]

    def change(self, k: int, runs: np.ndarray, kept: np.ndarray) -> np.ndarray:
        event = self.dynamics.plain.events[k]
        self.table[self._rows(event.kept), runs] = kept
        values = self.table[self._rows(event.changes), runs] = self.values(event.values, runs)
        return np.isfinite(values).all(axis=0)

    def _rows(self, changes: Sequence[tuple[str, sp.Expr]]) -> np.ndarray:
        return np.array([self.dynamics.positions[sp.Symbol(name)] for name, _ in changes], int)[:, None]

    def _evaluate(self, function: Function, runs: np.ndarray) -> np.ndarray:
        if self.table.shape[1] == 1:
            return np.array(function(self.table[:, 0].tolist()))[:, None][:, runs]
        return function.bulk(list(self.table[:, runs]))


class SinglePoint(Points):
    """One run, which can say more about an event that goes wrong."""

    def __init__(self, dynamics: Dynamics, start: Sequence[float]) -> None:
        super().__init__(dynamics, np.array(start, float)[:, None])
        self.out_of_range: dict[str, str] = {}

    def change(self, k: int, runs: np.ndarray, kept: np.ndarray) -> np.ndarray:
        event, before = self.dynamics.events[k], self.table[:, 0].tolist()
        is_finite = super().change(k, runs, kept)
        for value in () if is_finite.all() else event.values:
            if error := diagnose.undefined(self.dynamics, at_the_moment(value), event.where, before):
                raise error
        names = tuple(name for name, _ in event.changes)
        self.check_ranges(names, list(self.table), "the event at t = {t:g} sets {name} to")
        return is_finite

    def check_ranges(self, names: tuple[str, ...], point: Sequence[Any], wording: str) -> None:
        for name, values in zip(names, self.dynamics.observer(names).bulk(point), strict=True):
            quantity = self.dynamics.model.adjustable(name)
            for k in np.flatnonzero((values < quantity.min) | (values > quantity.max))[:1]:
                subject = wording.format(t=point[0][k], name=name)
                self.out_of_range.setdefault(name, f"{subject} {values[k]:g}, outside its range")
