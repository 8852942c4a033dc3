"""The bifurcation diagram of a problem, with no starting guess."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from hivsim.analyses.continuation.chart import Axis
from hivsim.analyses.continuation.describe import describe
from hivsim.analyses.continuation.diagram import Bifurcation, Branch, Diagram, Persistence, Span
from hivsim.analyses.continuation.explore import explore, is_continuum
from hivsim.analyses.continuation.seeds import family_of, spread, survey
from hivsim.analyses.continuation.threshold import IS_ONE, R0Function, r0_function, threshold_of
from hivsim.errors import ComputationError
from hivsim.model.scenario import Problem
from hivsim.model.values import current_value
from hivsim.progress import Progress, silent

R0_SAMPLES = 13
BELOW_ONE = 1e-9  # by more than the error of a branch point on a mesh
BESIDE = 1e-5  # relative distance from a branch point at which R0 is on one side of 1


def bifurcation_diagram(
    problem: Problem, span: Span, seeds: int | None = None, with_r0: bool = False, progress: Progress = silent
) -> Diagram:
    """The diagram at the values before any event. `with_r0` gives R0 at every point of every branch."""
    name = span.parameter
    quantity, r0 = problem.model.adjustable(name), r0_function(problem, name)
    bounds, own = (quantity.min, quantity.max), current_value(problem.model, name, problem.start)
    with np.errstate(all="ignore"):
        samples = spread(Axis.of(span, [own]), R0_SAMPLES)
        rough = threshold_of(r0, samples, span, bounds)
        axis = Axis.of(span, [own, *(crossing.value for crossing in rough.crossings)] if rough else [own])
        surveys = survey(problem, axis, own, seeds, progress)
        family, starts = family_of(problem, axis, surveys)
        traced, lost = explore(family, starts, progress)
        if not traced:
            cause = f"no branch of equilibria could be followed in {name}"
            raise ComputationError(cause, remedy="Check that the rates are smooth at the equilibria.")
        branches, points = describe(traced, r0)
        # Two crossings between the same samples show as branch points.
        at_one = [point.value for point in points if point.R0 and abs(point.R0 - 1) < IS_ONE]
        beside = [value * (1 + side * BESIDE) for value in at_one for side in (-1, 1)]
        threshold = threshold_of(r0, samples + [p for p in beside if span.low < p < span.high], span, bounds)
        if with_r0:
            branches = tuple(
                dataclasses.replace(branch, R0=np.array([r0(p) for p in branch.parameter]))
                for branch in branches
            )
        persistence = _persistence(branches, points, r0, samples)
    notes = []
    if next(iter(surveys.values())).continuum or any(is_continuum(found.path.curve) for found in traced):
        notes.append(
            "The equilibria form a continuum. One member is followed; the others may change stability elsewhere."
        )
    unfollowed = sorted({family.chart.point(seed.z)[1] for seed in lost})
    warnings = tuple(_warnings(name, branches, unfollowed))
    return Diagram(span, branches, points, len(surveys), threshold, persistence, tuple(notes), warnings)


def _persistence(
    branches: Sequence[Branch], points: Sequence[Bifurcation], r0: R0Function, samples: Sequence[float]
) -> Persistence | None:
    """A branch reaches furthest at a fold or at an end; `samples` show if R0 is lower still in between."""
    extremes = [(point.value, point.type != "hopf") for point in points if point.kind == "endemic"]
    for branch in (branch for branch in branches if branch.kind == "endemic"):
        values = branch.parameter
        extremes += [(value, False) for value in samples if values.min() < value < values.max()]
        for ending, k in branch.endings():
            # R0 can jump at the very end of the range, as when a death rate of 0 closes the population.
            if ending != "closed" and r0(float(values[k - 1 if k else 1])) < 1:
                extremes.append((float(values[k]), ending not in ("range", "stopped")))
    below = [Persistence(value, r0(value), final) for value, final in extremes if r0(value) < 1 - BELOW_ONE]
    return min(below, key=lambda found: (round(found.R0, 12), found.final), default=None)


def _warnings(name: str, branches: Sequence[Branch], unfollowed: Sequence[float]) -> Iterator[str]:
    for branch in branches:
        for k in (k for ending, k in branch.endings() if ending == "stopped"):
            state = ", ".join(f"{key} = {values[k]:.6g}" for key, values in list(branch.values.items())[:6])
            yield (
                f"branch {branch.id} could not be followed beyond {name} = {branch.parameter[k]:.8g} ({state}); "
                "the rates may jump or be undefined there"
            )
        for kink in branch.kinks[:1]:
            yield f"branch {branch.id} runs along a {kink}, where eigenvalues cannot decide its stability"
        if not branch.kinks and np.isnan(branch.leading_real).all() and branch.stability[0] == "marginal":
            yield f"the rates have no derivative on branch {branch.id}, so eigenvalues cannot decide its stability"
    if unfollowed:
        values = ", ".join(f"{value:.6g}" for value in unfollowed[:4]) + (", ..." if unfollowed[4:] else "")
        yield f"the diagram lacks equilibria at {name} = {values}: no branch could be followed from them"
