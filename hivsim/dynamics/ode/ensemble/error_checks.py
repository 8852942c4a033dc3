"""What a single run would warn of, for many runs: negative states and epidemics lost to underflow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hivsim.compiler.evaluate import Function
from hivsim.dynamics.ode.ensemble.table import Layout
from hivsim.dynamics.ode.simulate import NEGATIVE
from hivsim.dynamics.ode.steppers import UNDERFLOW
from hivsim.model.scenario import Problem


def doubts_of(
    problem: Problem, layout: Layout, table: np.ndarray, solved: np.ndarray, jacobian: Callable[[], Function]
) -> dict[str, np.ndarray]:
    """The runs that each warning concerns."""
    model, doubts = problem.model, {}
    lowest, highest = table[layout.lowest], table[layout.highest]
    slack = max(NEGATIVE, 100 * problem.solver.rtol)
    negative = solved & (lowest < -slack * highest - 100 * (problem.solver.atol or 0.0) - UNDERFLOW)
    faint = solved & (table[layout.faintest] < UNDERFLOW)
    if not (negative.any() or faint.any()):
        return {}
    infected = np.flatnonzero([name in model.infected for name in model.states])
    for k, (name, state) in enumerate(model.states.items()):
        if state.min >= 0 and negative[k].any():
            doubts[f"{name} turns negative"] = negative[k]
    runs = np.flatnonzero(faint[infected].any(axis=0))
    if runs.size:
        lost = faint[np.ix_(infected, runs)].T
        jacobians = jacobian().bulk(list(table[layout.point][:, runs]))
        block = jacobians.T.reshape(-1, layout.size, layout.size)[:, infected][:, :, infected]
        block = np.where(lost[:, :, None] & lost[:, None, :] & np.isfinite(block), block, 0.0)
        is_back = lost & (np.abs(table[layout.variables]) > NEGATIVE * highest)[np.ix_(infected, runs)].T
        at_risk = np.zeros(solved.size, bool)
        at_risk[runs] = (np.linalg.eigvals(block).real.max(axis=1) > 0) | is_back.any(axis=1)
        if at_risk.any():
            doubts["infection fell below what floats can hold, so a later wave may be missed or mistimed"] = (
                at_risk
            )
    return doubts
