"""A whole fit: the search, the profiles, the bands and the warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from hivsim.analyses.fit import checks
from hivsim.analyses.fit.derived import combinations, measure_target, r0_target
from hivsim.analyses.fit.likelihood import FINE, Likelihood, Point, difference_jacobian
from hivsim.analyses.fit.plan import FitPlan, Observed
from hivsim.analyses.fit.profile import Improved, Profiler, cutoff_for
from hivsim.analyses.fit.result import LEVEL, Band, Estimate, Fit, Profile, SeriesFit
from hivsim.analyses.fit.targets import Coordinate, Derived, NoiseSize, Target
from hivsim.analyses.measures.single import SEVERAL_STABLE, evaluate
from hivsim.analyses.r0.analysis import reproduction
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.errors import ComputationError
from hivsim.progress import Progress, silent

# The number of starts, and how many trial points each is the best of, on the compiled solver and off it.
COMPILED, INTERPRETED = (24, 32), (6, 4)
POLISHES = 5  # a long curved valley can take more iterations than one local search has
CURVE_POINTS = 201
MAX_RESTARTS = 6  # of the profiles, each from a better optimum that they came upon


def fit(plan: FitPlan, progress: Progress = silent) -> Fit:
    """The estimates of greatest likelihood, with their intervals. The same plan gives the same result."""
    with np.errstate(all="ignore"):
        likelihood, restarts = Likelihood(plan), 0
        starts, trials = COMPILED if likelihood.is_compiled else INTERPRETED
        starts = plan.spec.starts or starts
        optima = _multistart(likelihood, starts, trials, progress)
        while True:
            optima[0] = _polish(likelihood, optima[0])
            try:
                return _assess(likelihood, optima, starts, restarts < MAX_RESTARTS, progress)
            except Improved as better:
                optima, restarts = [better.point, *optima], restarts + 1


def _multistart(likelihood: Likelihood, starts: int, trials: int, progress: Progress) -> list[Point]:
    """The optimum reached from each start, best first. The scenario's own values are the first start."""
    plan, found = likelihood.plan, []
    sampler = scipy.stats.qmc.Sobol(len(plan.unknowns), rng=plan.seed)
    given = np.array([[unknown.coordinate(unknown.given) for unknown in plan.unknowns]])
    for k in range(starts):
        progress("fit: starts", k, starts)
        tried = likelihood.points(sampler.random(trials) if k else given)
        found.append(likelihood.minimise(min(tried, key=lambda point: point.cost)))
    found = sorted((point for point in found if math.isfinite(point.cost)), key=lambda point: point.cost)
    if not found:
        cause = f"the model could not be compared with the data at any start: {likelihood.failure(given[0])}"
        remedy = "Narrow the bounds, or set the scenario's values to ones at which the model runs."
        raise ComputationError(cause, None, remedy)
    return found


def _polish(likelihood: Likelihood, point: Point) -> Point:
    """The optimum to full precision; an unknown at an active bound is put exactly on it."""
    for _ in range(POLISHES):
        point = likelihood.minimise(point, tolerance=FINE)
        if point.converged:
            break
    u = point.u.copy()
    for k, side in point.on_bounds().items():
        u[k] = side
    moved = likelihood.points(u[None])[0]
    return replace(moved, converged=point.converged) if moved.cost <= point.cost + FINE else point


def _assess(
    likelihood: Likelihood, optima: list[Point], starts: int, may_improve: bool, progress: Progress
) -> Fit:
    plan, best, cutoff = likelihood.plan, optima[0], cutoff_for(likelihood.plan)
    fits, values = tuple(_series_fits(likelihood, best, cutoff)), plan.values_at(best.u)
    checks.refuse_impossible(fits)
    r0 = (reproduction if plan.spec.profiles else reproduction_number)(plan.problem, values)
    measures = [] if r0.value is None else [r0_target(plan, r0, best.u)]
    measures += [measure_target(plan, measure) for measure in plan.measures]
    undefined = [target for target in measures if not math.isfinite(target.position(best))]
    targets: list[Target] = [
        *(Coordinate(plan, k) for k in range(len(plan.unknowns))),
        *(NoiseSize(plan, k) for k, series in enumerate(plan.series) if series.estimates_noise),
        *(target for target in measures if target not in undefined),
    ]
    profiles: dict[Target, Profile] = {}
    determined: list[str] = []
    if plan.spec.profiles:
        profiler = Profiler(likelihood, optima, may_improve)
        for k, target in enumerate(targets):
            progress("fit: profiles", k, len(targets))
            profiler.profile(target)
        profiles = {target: profiler.profile(target) for target in targets}
        for target, profile in _determined(profiler, profiles, r0):
            determined.append(checks.of_combination(target, _estimate(target, best, profile)))
            if profile.is_closed and target.name not in [other.name for other in targets]:
                targets.append(target)
            profiles[target] = profile
    estimates = tuple(_estimate(target, best, profiles.get(target)) for target in targets)
    at_rest = [m for m in plan.measures if any(reading.kind == "equilibrium" for reading in m.readings)]
    notes = evaluate(plan.problem, at_rest, values).notes if at_rest else ()
    warnings = [
        *plan.warnings,
        *(w for u, e in zip(plan.unknowns, estimates, strict=False) for w in checks.of_unknown(u, e)),
        *(w for estimate in estimates if estimate.kind == "measure" for w in checks.of_interval(estimate)),
        *determined,
        *(f"{target.name} is undefined at the fitted values, so it has no interval" for target in undefined),
        *(note for note in notes if SEVERAL_STABLE in note),
        *checks.of_search(optima, starts),
        *(warning for series in fits for warning in checks.of_series(plan, series)),
    ]
    note = r0.note if r0.value is None else ""
    agreeing = min(checks.agreeing(optima), starts)
    return Fit(estimates, fits, -best.cost / 2, cutoff, starts, agreeing, plan.seed, note, tuple(warnings))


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


def _series_fits(likelihood: Likelihood, best: Point, cutoff: float) -> Iterator[SeriesFit]:
    """Each series beside the model at the optimum, with its band by the delta method."""
    curves = Likelihood(replace(likelihood.plan, series=tuple(map(_as_curve, likelihood.series))))
    gradients = difference_jacobian(curves.predict, best.u)
    variance = np.einsum("ij,jk,ik->i", gradients, likelihood.covariance(best), gradients)
    margins, means = math.sqrt(cutoff) * np.sqrt(np.maximum(variance, 0.0)), curves.predict(best.u[None])[0]
    fitted, residuals = likelihood.predict(best.u[None])[0], likelihood.residuals(best.u[None], best.sizes)[0]
    for k, series in enumerate(likelihood.series):
        part, size = likelihood.parts[k], best.sizes[k]
        mean, margin = means[curves.parts[k]], margins[curves.parts[k]]
        if series.noise.name == "lognormal":
            low, high = mean * np.exp(-margin / mean), mean * np.exp(margin / mean)
        else:
            low, high = np.where(mean >= 0, np.maximum(mean - margin, 0.0), mean - margin), mean + margin
        scatter = (series.noise.quantile((1 + side * LEVEL) / 2, mean, size) for side in (-1, 1))
        band = Band(curves.series[k].middle, mean, low, high, *scatter)
        yield SeriesFit(series, fitted[part], residuals[part], size, band)


def _as_curve(series: Observed) -> Observed:
    """The series at the times of a smooth curve; totals over periods exist only for those periods."""
    t = np.linspace(series.t[0], series.t[-1], CURVE_POINTS)
    return replace(series, t=t) if series.since is None else series
