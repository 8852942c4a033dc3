"""Plain warnings about a fit: what the data do not determine, and where the intervals are unreliable."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from hivsim.analyses.fit.likelihood import Point
from hivsim.analyses.fit.noise import FINEST, TINY
from hivsim.analyses.fit.plan import FitPlan, Unknown
from hivsim.analyses.fit.result import Estimate, SeriesFit
from hivsim.analyses.fit.targets import Derived
from hivsim.errors import ComputationError

SAME_COST = 0.02  # two searches that end this close have found the same optimum
FLAT = 0.01  # a profile that stays below this deviance shows no preference at all
CHANCE = 0.001  # a sign of misfit is reported if it would arise this rarely from the noise alone
STREAKY = 0.5  # correlation of neighbouring residuals that makes true intervals 1.7 times as wide
NEGLIGIBLE = 0.1  # residuals this small, in units of the noise, cannot mislead
WORSE_THAN_LEVEL = 1.5  # the model's error over that of a horizontal line, beyond what luck explains


def refuse_impossible(fits: Sequence[SeriesFit]) -> None:
    """Stops a fit whose data have no probability at all under the best model found."""
    for fit in fits:
        series = fit.observed
        impossible = (fit.fitted <= TINY) & (series.y > 0) & (series.side >= 0)
        if series.noise.needs_positive_mean and impossible.any():
            k = int(impossible.argmax())
            cause = (
                f"the model gives {fit.fitted[k]:g} for {series.name} at t = {series.t[k]:g}, so under"
                f" {series.noise.name} noise the value {series.y[k]:g} is impossible"
            )
            remedy = (
                "Start the model earlier, estimate its initial value, or leave that time out with `from`."
            )
            raise ComputationError(cause, series.where, remedy)


def of_search(optima: Sequence[Point], starts: int) -> Iterator[str]:
    if not optima[0].converged:
        yield "the search was still improving slowly when it stopped; fix or narrow the loosest unknown"
    if starts > 1 and agreeing(optima) == 1:
        yield f"only 1 of {starts} starts reached the best fit, so a better one may exist; raise `starts`"


def agreeing(optima: Sequence[Point]) -> int:
    return sum(point.cost - optima[0].cost < SAME_COST for point in optima)


def of_unknown(unknown: Unknown, estimate: Estimate) -> Iterator[str]:
    name, profile = estimate.name, estimate.profile
    is_flat = profile is not None and not estimate.identifiable and profile.deviance.max() < FLAT
    if estimate.on_bound and not is_flat:
        side = round(unknown.coordinate(estimate.value))
        advice = "the end of its range in the model" if unknown.firm[side] else "widen it if that makes sense"
        yield f"{name} sits on its {('lower', 'upper')[side]} bound of {estimate.value:.6g}: {advice}"
    # An end at the estimate itself has just been explained.
    yield from of_interval(estimate, estimate.value if estimate.on_bound and not is_flat else None)
    if profile and profile.has_gap:
        yield f"separate ranges of {name} fit about equally well; its interval spans them and the gap between"


def of_combination(target: Derived, estimate: Estimate) -> str:
    return (
        f"of {' and '.join(target.combines)}, only {target.description} is determined: {estimate.value:.4g}"
        f" ({estimate.low:.4g} to {estimate.high:.4g}); fix one of them from another source"
    )


def of_interval(estimate: Estimate, explained: float | None = None) -> Iterator[str]:
    """What sets the ends that the data do not, but for an end at `explained`."""
    both = estimate.profile.ends if estimate.profile else ()
    if not (ends := [end for end in both if end.limit != "data" and end.value != explained]):
        return
    limits, others = {end.limit for end in ends}, dict.fromkeys(name for end in ends for name in end.by)
    reasons = {
        "bound": "its own bounds",
        "others": f"the bounds of {' and '.join(others)}",
        "failure": "values at which the model cannot be solved",
    }
    stops = " and by ".join(reason for limit, reason in reasons.items() if limit in limits)
    side = "lower" if ends[0].value == estimate.low else "upper"
    which = "both ends are" if len(ends) == 2 else f"the {side} end is"
    yield (
        f"{estimate.name} is not identifiable: values from {estimate.low:.5g} to {estimate.high:.5g} fit;"
        f" {which} set by {stops}, not by the data"
    )


def of_series(plan: FitPlan, fit: SeriesFit) -> Iterator[str]:
    series, exact = fit.observed, fit.observed.side == 0
    residuals, y = fit.residuals[exact], series.y[exact]
    if series.estimates_noise:
        least, most = series.noise.size_range(series.y)
        if series.noise.is_count and fit.size > most / 2:
            yield f"{series.name} scatters no more than Poisson counts do; `noise: poisson` is enough"
        if not series.noise.is_count and fit.size < 1.01 * least:
            yield (
                f"the model meets {series.name} almost exactly, so the intervals assume noise of {FINEST:.2%};"
                " give `sd` if you know it"
            )
            return
    if y.size < 3:
        return
    freedom = max(y.size * (1 - len(plan.unknowns) / plan.count), 1.0)
    squares = float(residuals @ residuals)
    if not series.estimates_noise and scipy.special.chdtrc(freedom, squares) < CHANCE:
        remedy = "try `noise: negbin`" if series.noise.name == "poisson" else "let the noise be estimated"
        yield (
            f"{series.name} scatters {math.sqrt(squares / freedom):.2g} times as much as its noise allows,"
            f" so the intervals are too narrow; {remedy}"
        )
    if 0 < WORSE_THAN_LEVEL * y.std() < fit.rmse and np.ptp(np.sign(residuals)) == 0:
        yield (
            f"the model misses {series.name}: the data average {y.mean():.4g} and the fit"
            f" {fit.fitted[exact].mean():.4g}; check `scale`, the units and the bounds"
        )
    elif np.abs(residuals).max() > NEGLIGIBLE:
        correlation = float(residuals[1:] @ residuals[:-1] / squares)
        if correlation > max(STREAKY, scipy.special.ndtri(1 - 10 * CHANCE) / math.sqrt(y.size)):
            yield (
                f"the residuals of {series.name} run in streaks (neighbours correlate at {correlation:.2f}),"
                " so the intervals, which assume independent errors, are too narrow"
            )
