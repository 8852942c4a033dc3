"""`equilibrium(x)`, and the rightmost eigenvalue there, at many points."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.analyses.measures.branches import Branches, Bulk, Found
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.system import whole_system
from hivsim.language.expressions import T
from hivsim.model.measures import Reading
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem


class EquilibriumReader:
    """See `BulkReadings`."""

    def __init__(self, problem: Problem, readings: Sequence[Reading]) -> None:
        self.problem, self.readings, model = problem, readings, problem.model
        symbols = [T, *whole_system(model).unknowns, *model.free_symbols]
        self._of_states = np.array([reading.kind == "equilibrium" for reading in readings])
        self._observer = Function.of(symbols, [observed(model, r.of) for r in readings if r.of])
        self._branches: Branches | None = None

    def learn(self, values: Values, place: np.ndarray) -> None:
        self._branches = self._branches or Branches(field_without_guards(self.problem, values))
        self._branches.learn(place, [point.point for point in find_equilibria(self.problem, values)])

    def read(self, parameters: np.ndarray, places: np.ndarray, widely: bool) -> Bulk:
        branches, values = self._branches, np.full((len(self.readings), parameters.shape[1]), np.nan)
        assert branches
        found = branches.find(parameters, places, widely)
        if not len(found.x):
            return values, found.signature, found.unsure
        choice, unclear, is_multistable = _principal(branches, found, parameters)
        x = np.take_along_axis(found.x, choice[None, None], axis=0)[0]
        values[self._of_states] = self._observer.bulk([np.nan, *x, *parameters])
        if not self._of_states.all() and len(spectrum := branches.spectrum(x, parameters)):
            top = np.take_along_axis(spectrum, spectrum.real.argmax(axis=0)[None], axis=0)[0]
            parts = {"leading_real": top.real, "leading_imag": np.abs(top.imag)}
            values[~self._of_states] = [parts[r.kind] for r in self.readings if not r.of]
            unclear |= branches.system.pieces.is_on_switch(x, parameters)
        values[:, ~found.exists.any(axis=0)] = np.nan
        return values, 2 * found.signature + is_multistable, found.unsure | unclear


def observed(model: Model, name: str) -> sp.Expr:
    """A quantity at equilibrium. Time stands in for states that only count: give it the value NaN."""
    counters = {symbol: T for symbol in model.state_symbols if symbol not in whole_system(model).unknowns}
    written = model.outputs[name].expression if name in model.outputs else sp.Symbol(name)
    return model.expand(written).xreplace(counters)


def _principal(branches: Branches, found: Found, parameters: np.ndarray) -> tuple[np.ndarray, ...]:
    """The choice of `Equilibria.principal` at each point.

    Then where a stability that it rests on is unclear, and where another equilibrium is stable too.
    """
    load = found.x[:, branches.infected].sum(axis=1)
    endemic = found.exists & (load > 0)
    candidates = np.where(endemic.any(axis=0), endemic, found.exists)
    choice, unclear = candidates.argmax(axis=0), np.zeros(load.shape[1], bool)
    is_multistable = unclear.copy()
    points = np.flatnonzero(candidates.sum(axis=0) > 1)
    if points.size:
        x, candidates = found.x[:, :, points], candidates[:, points]
        leading = np.array([branches.leading(root, parameters[:, points]) for root in x])
        rank = np.lexsort([*x.swapaxes(0, 1)[::-1], load[:, points]], axis=0).argsort(axis=0)
        # The first stable one, or else the last.
        preference = np.where(leading < 0, 2 * len(x) - rank, rank)
        choice[points] = np.where(candidates, preference, -1).argmax(axis=0)
        unclear[points] = (candidates & (leading == 0)).any(axis=0)
        stable = found.exists[:, points] & (leading < 0)
        is_multistable[points] = (stable & candidates).any(axis=0) & (stable.sum(axis=0) > 1)
    return choice, unclear, is_multistable
