"""Where solutions go in the long run, from random starts. Runs can support a claim; they cannot refute one."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import Point, middle
from hivsim.analyses.claims.reading.claim import Place
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import Condition, Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided, supported
from hivsim.analyses.claims.witnesses.chart_search import FEASIBLE, sampler_of_states
from hivsim.analyses.claims.witnesses.numeric_samples import samples
from hivsim.analyses.claims.wording import assignments
from hivsim.dynamics.simulate import simulate
from hivsim.dynamics.trajectory import LOST_TO_UNDERFLOW
from hivsim.errors import HivsimError
from hivsim.model.model import Model, Values
from hivsim.model.run_schema import SolverSpec

PARAMETER_SAMPLES = 20
STARTS = 3  # for each of them, or all of the runs if no parameter varies
START_DRAWS = 2000
START_SPREAD = 2.0  # standard deviation of the natural logarithm
LIFETIMES = (30, 300, 3000)  # of the slowest mode: a run goes on while it has not arrived
MAX_TURNS = 300  # of the fastest spiral in one lifetime; a run that needs more is too slow
VANISHED = 1e-20  # of the start's size
SOLVER = SolverSpec(rtol=1e-7)

Arrived = Callable[[Point, dict[sp.Symbol, float]], bool]


def long_runs(
    family: ModelFamily,
    place: Place | None,
    given: Sequence[sp.Expr],
    arrived: Arrived,
    review: Callable[[Statement, list[Point]], Finding | None] = lambda *_: None,
) -> Finding:
    """`supported` if every run from a start that meets `given` has `arrived`; `review` may refute at a sample."""
    statement = Statement(family, Condition(sp.S.One, family.states), place, given)
    rng, runs, sampler = np.random.default_rng(family.problem.seed), 0, None
    for values, points in samples(statement, PARAMETER_SAMPLES):
        if finding := review(statement, points):
            return finding
        sampler = sampler or sampler_of_states(statement, points[0])
        sampler.known, changes = points[0], family.changes(values)
        z = rng.normal(size=(START_DRAWS, len(sampler.free))) * START_SPREAD
        if not (lifetime := _lifetime(family, changes)):
            continue
        for row in z[sampler.score(z) >= FEASIBLE][: STARTS * (1 if family.spans else PARAMETER_SAMPLES)]:
            if (point := sampler.verified(row, 3)) is not None:
                runs += _arrives(statement, point, changes, lifetime, arrived)
    if not runs:
        raise statement.vacuous()
    return supported(runs, "long runs from seeded starts")


def _lifetime(family: ModelFamily, changes: dict[str, float]) -> float:
    """Of the slowest mode at any equilibrium; 0 where runs would be too slow."""
    try:
        roots = np.concatenate([[], *(point.eigenvalues for point in family.equilibria_at(changes))])
    except HivsimError:
        return 0.0
    rates = np.abs(roots.real[np.isfinite(roots) & (roots.real != 0)])
    lifetime = 1 / rates.min() if len(rates) else family.problem.end - family.problem.start
    return lifetime if lifetime * np.nanmax(np.abs(roots.imag), initial=0) < MAX_TURNS else 0.0


def _without_infected(model: Model) -> Model:
    return dataclasses.replace(model, infected=(), new_infections=None)


def _arrives(statement: Statement, point: Point, changes: Values, lifetime: float, arrived: Arrived) -> bool:
    """False where the run says nothing, and `Undecided` where it leaves the claim in doubt."""
    family = statement.family
    start = {x.name: middle(point[x]) for x in family.states}
    problem, values = dataclasses.replace(family.problem, events=(), solver=SOLVER), {**changes, **start}
    if statement.place != "endemic":
        # Infected states are otherwise followed down to 1e-300, which only an endemic state's troughs can need.
        solver = SOLVER.model_copy(update={"atol": VANISHED * (max(map(abs, start.values())) or 1)})
        problem = dataclasses.replace(problem, model=problem.model.derive(_without_infected), solver=solver)
    for count in LIFETIMES:
        times = problem.start + np.array([0, count * lifetime])
        try:
            run = simulate(dataclasses.replace(problem, times=times), values)
        except HivsimError:
            raise Undecided(f"With {assignments(values)}, the solver cannot finish a long run.") from None
        if arrived(point, {x: float(run[x.name][-1]) for x in family.states}):
            return True
        if any(LOST_TO_UNDERFLOW in warning for warning in run.warnings):
            return False
    raise Undecided(
        f"With {assignments(values)}, a long run does not get there. "
        "That suggests, but does not show, that the claim fails."
    )
