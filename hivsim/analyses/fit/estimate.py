"""A whole fit: the search, the profiles, the bands and the warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hivsim.analyses.fit import checks
from hivsim.analyses.fit.band import series_fits
from hivsim.analyses.fit.derived import combinations, measure_target, r0_target
from hivsim.analyses.fit.likelihood import Likelihood, Point
from hivsim.analyses.fit.plan import FitPlan
from hivsim.analyses.fit.profile import Improved, Profiler, cutoff_for
from hivsim.analyses.fit.result import Estimate, Fit, Profile
from hivsim.analyses.fit.search import polish, search, start_count
from hivsim.analyses.fit.targets import Coordinate, Derived, NoiseSize, Target
from hivsim.analyses.measures.single import SEVERAL_STABLE, evaluate
from hivsim.analyses.r0.find import reproduction
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.progress import Progress, silent

MAX_RESTARTS = 6  # of the profiles, each from a better optimum that they came upon


def fit(plan: FitPlan, progress: Progress = silent) -> Fit:
    """The estimates of greatest likelihood, with their intervals. The same plan gives the same result."""
    with np.errstate(all="ignore"):
        likelihood, restarts = Likelihood(plan), 0
        optima = search(likelihood, progress)
        while True:
            try:
                return _assess(likelihood, optima, restarts < MAX_RESTARTS, progress)
            except Improved as better:
                optima, restarts = [polish(likelihood, better.point), *optima], restarts + 1


def _assess(likelihood: Likelihood, optima: list[Point], may_improve: bool, progress: Progress) -> Fit:
    plan, best, cutoff = likelihood.plan, optima[0], cutoff_for(likelihood.plan)
    fits = series_fits(likelihood, best, cutoff)
    checks.refuse_impossible(fits)
    r0 = (reproduction if plan.profiles else reproduction_number)(plan.problem, plan.values_at(best.u))
    measures = [] if r0.value is None else [r0_target(plan, r0, best.u)]
    measures += [measure_target(plan, measure) for measure in plan.measures]
    undefined = [target for target in measures if not math.isfinite(target.position(best))]
    targets: list[Target] = [
        *(Coordinate(likelihood, k) for k in range(len(plan.unknowns))),
        *(NoiseSize(likelihood, k) for k, series in enumerate(plan.series) if series.estimates_noise),
        *(target for target in measures if target not in undefined),
    ]
    profiles: dict[Target, Profile] = {}
    determined: list[Derived] = []
    if plan.profiles:
        profiler = Profiler(likelihood, optima, may_improve)
        for k, target in enumerate(targets):
            progress("fit: profiles", k, len(targets))
            profiler.profile(target)
        profiles = {target: profiler.profile(target) for target in targets}
        for target, profile in _determined(profiler, profiles, r0):
            determined.append(target)
            if profile.is_closed and target.name not in [other.name for other in targets]:
                targets.append(target)
            profiles[target] = profile
    estimates = [_estimate(target, best, profiles.get(target)) for target in targets]
    starts = start_count(likelihood)
    at_rest = [m for m in plan.measures if any(reading.kind == "equilibrium" for reading in m.readings)]
    notes = evaluate(plan.problem, at_rest, plan.values_at(best.u)).notes if at_rest else ()
    warnings = [
        *plan.warnings,
        *(w for u, e in zip(plan.unknowns, estimates, strict=False) for w in checks.of_unknown(u, e)),
        *(w for estimate in estimates if estimate.kind == "measure" for w in checks.of_measure(estimate)),
        *(_only(target, _estimate(target, best, profiles[target])) for target in determined),
        *(f"{target.name} is undefined at the fitted values, so it has no interval" for target in undefined),
        *(note for note in notes if SEVERAL_STABLE in note),
        *checks.of_search(optima, starts),
        *(warning for series in fits for warning in checks.of_series(plan, series)),
    ]
    note = r0.note if r0.value is None else ""
    agreeing = min(checks.agreeing(optima), starts)
    return Fit(
        tuple(estimates), fits, -best.cost / 2, cutoff, starts, agreeing, plan.seed, note, tuple(warnings)
    )


def _estimate(target: Target, best: Point, profile: Profile | None) -> Estimate:
    on_bound = isinstance(target, Coordinate) and target.index in best.on_bounds()
    return Estimate(target.name, target.kind, target.value(target.position(best)), profile, on_bound)


def _determined(
    profiler: Profiler, profiles: dict[Target, Profile], r0: Reproduction
) -> Iterator[tuple[Derived, Profile]]:
    """The combinations that the data determine, of unknowns that they do not."""
    loose = [t for t, profile in profiles.items() if isinstance(t, Coordinate) and not profile.is_closed]
    if len(loose) > 1:
        paths = {target.index: np.array([point.u for point in profiler.path(target)]) for target in loose}
        for target in combinations(profiler.likelihood.plan, paths, r0):
            profile = profiler.profile(target)
            if min(profile.deviance[0], profile.deviance[-1]) >= profiler.cutoff:
                yield target, profile


def _only(target: Derived, estimate: Estimate) -> str:
    return (
        f"of {' and '.join(target.combines)}, only {target.description} is determined: {estimate.value:.4g}"
        f" ({estimate.low:.4g} to {estimate.high:.4g}); fix one of them from another source"
    )
