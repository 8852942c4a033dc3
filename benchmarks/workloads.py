"""The ensembles that are timed: each parameter drawn log-uniformly within a factor of 2, at 101 output times."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

import hivsim
from hivsim.model.values import parameter_vector

TIME = {"end": 100, "points": 101}
RISK_GROUPS = 10


@dataclass(frozen=True)
class Workload:
    """`runs` is how many a fast solver is timed on, and `checked` how many are compared with the reference."""

    name: str
    scenario: hivsim.Scenario
    runs: int
    checked: int
    is_stiff: bool = False

    def draw(self, count: int) -> np.ndarray:
        """Runs by free parameters; a smaller draw is the start of a larger one."""
        defaults = np.array(parameter_vector(self.scenario.model))
        return defaults * 2 ** np.random.default_rng(0).uniform(-1, 1, (count, defaults.size))

    def at(self, **solver: float | None) -> hivsim.Scenario:
        problem = self.scenario.problem
        problem = dataclasses.replace(problem, solver=problem.solver.model_copy(update=solver))
        return dataclasses.replace(self.scenario, problem=problem)


def _states_only(document: dict[str, object]) -> hivsim.Scenario:
    scenario = hivsim.load({**document, "time": TIME})
    model = dataclasses.replace(scenario.model, outputs={})
    return dataclasses.replace(scenario, problem=scenario.problem.with_model(model))


def omar() -> Workload:
    return Workload("omar", _states_only({"model": "omar"}), 16384, 512)


def stiff() -> Workload:
    """Perelson, Kirschner and De Boer's second set of values, in which virus binds within seconds."""
    values = {"r": 12, "muT": 0.06, "muV": 5, "k1": 2.4, "k2": 1.2e-4}
    return Workload(
        "perelson1993", _states_only({"model": "perelson1993", "parameters": values}), 2048, 64, True
    )


def risk_groups() -> Workload:
    """Ten levels of partner change in proportionate mixing, each with five stages; the values are made up."""
    stages, groups = "SICTA", range(RISK_GROUPS)
    activity = [0.3 * 1.5**g for g in groups]
    contacts = " + ".join(
        f"{c:.3f}*({' + '.join(f'{x}{g}' for x in stages)})" for g, c in enumerate(activity)
    )
    infectious = " + ".join(f"{c:.3f}*(acute*I{g} + C{g} + eta*T{g})" for g, c in enumerate(activity))
    states, equations = {}, {}
    for g, c in enumerate(activity):
        infection = f"{c:.3f}*force*S{g}"
        states |= {f"{x}{g}": start / 2**g for x, start in zip(stages, (50000, 50, 0, 0, 0), strict=True)}
        equations |= {
            f"S{g}": f"births/{2**g} - {infection} - mu*S{g}",
            f"I{g}": f"{infection} - (sigma + mu)*I{g}",
            f"C{g}": f"sigma*I{g} + omega*T{g} - (phi + rho + mu)*C{g}",
            f"T{g}": f"phi*C{g} - (omega + mu)*T{g}",
            f"A{g}": f"rho*C{g} - (d + mu)*A{g}",
        }
    rates = {"beta": 0.15, "acute": 8, "eta": 0.05, "births": 1500, "mu": 0.03, "sigma": 2}
    model = {
        "states": states,
        "infected": [name for name in states if name[0] != "S"],
        "parameters": rates | {"phi": 0.2, "omega": 0.1, "rho": 0.1, "d": 0.5},
        "definitions": {"force": f"beta*({infectious})/({contacts})"},
        "equations": equations,
    }
    return Workload("50 states", _states_only({"model": model}), 2048, 64)
