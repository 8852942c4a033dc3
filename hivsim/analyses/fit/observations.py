"""From the `observe` entries of a fit to series that can be compared with the model."""

from __future__ import annotations

import dataclasses

import numpy as np
import sympy as sp

from hivsim.analyses.fit.noise import NOISES
from hivsim.analyses.fit.plan import Observed
from hivsim.analyses.fit.schema import FitSpec, ObservedSpec, SharedSpec
from hivsim.data.series import TIME_NAMES, Series, read_series
from hivsim.data.timescale import as_dated, in_days, time_scale, unit_doubt
from hivsim.errors import InputError, Location
from hivsim.language import times
from hivsim.language.functions import Cumulative
from hivsim.language.text import Text
from hivsim.model.build import with_outputs
from hivsim.model.model import Model, Quantity
from hivsim.model.scenario import Problem
from hivsim.model.schema import OutputSpec

UNEVEN = 0.12  # spacings may differ by this share and be one period: a February is 10% shorter than a March
ROUNDING = 1e-9  # of the time span
MONTH_SLACK = 2 / 365  # a twelfth of a year starts up to two days from the first of its month
_OF_ONE_FILE = {"time", "rows", "sheet", "sum"}


def read_observed(
    problem: Problem, fit: FitSpec, name: Text, output: str, warnings: list[str]
) -> tuple[Observed, Quantity]:
    """One series, and the output named `output` that it is compared with."""
    spec = fit.observe[name]
    quantity, meaning = _compared_with(problem.model, spec.of or name, output, spec.per_period)
    spec, series = _read(fit, name)
    warnings += series.notes
    keep = _window(spec, series, name, warnings)
    places = [place for place, kept in zip(series.places, keep, strict=True) if kept]
    y, side = series.y[keep], series.side[keep]
    _check_values(spec, name, y, side, places, warnings)
    time_unit = problem.model.time_unit
    scale = time_scale(series.periods, spec, time_unit, name, warnings)
    x, until = np.array(list(map(scale.span, series.periods))).T
    listed = np.unique([scale.span(period)[0] for period in series.listed])
    if spec.origin and any(period.days for period in series.periods):
        warnings += unit_doubt(until.max() - x[0], problem.end - problem.start, time_unit, name)
    since: np.ndarray | None = None
    if spec.per_period:
        since, t, wording = _periods(spec, x, until, listed, name, warnings)
        since, meaning = since[keep], f"{meaning} over {wording}"
        skips_first = np.isclose(listed[0] - problem.start, t[0] - x[0], atol=0)
        if skips_first and "time_marks" not in spec.model_fields_set and (until == x).all():
            warnings.append(
                f"{name} begins one period after the model does; each time is taken as the start of its"
                " period, which `time_marks: start` confirms and `time_marks: end` changes"
            )
    else:
        t = (x + until) / 2
        meaning += " at the middle of each range" if (until > x).any() else ""
    t = t[keep]
    in_twelfths = scale.unit is None and any(p.style.startswith("month") for p in series.periods)
    slack = max(ROUNDING * (problem.end - problem.start), in_twelfths * MONTH_SLACK)
    _check_span(problem, spec, name, t if since is None else since, t, slack, series.periods[keep.argmax()])
    t = np.clip(t, problem.start, problem.end)
    since = None if since is None else np.clip(since, problem.start, problem.end)
    if series.scale != 1:
        meaning = f"{series.scale:g} times {meaning}"
    size = spec.sd or spec.dispersion
    noise, label = NOISES[spec.noise], series.label or str(name)
    return Observed(
        str(name),
        output,
        t,
        since,
        y,
        side,
        series.scale,
        noise,
        size,
        label,
        meaning,
        series.path,
        name.where,
    ), quantity


def _read(fit: FitSpec, name: Text) -> tuple[ObservedSpec, Series]:
    """The series' keys over the fit's, and its data. A file of its own need not have the fit's columns."""
    own = fit.observe[name]
    inherited = fit.model_fields_set.intersection(SharedSpec.model_fields) - own.model_fields_set
    has_own_file = own.data is not None and fit.data is not None and own.data != fit.data
    update = {key: getattr(fit, key) for key in (inherited - _OF_ONE_FILE if has_own_file else inherited)}
    if not has_own_file:
        update["rows"] = {**fit.rows, **own.rows}
    spec = own.model_copy(update=update)
    replaced = {key: getattr(own, key) for key in own.model_fields_set & {"rows", "sum"}}
    spec._where = own.where or name.where
    return spec, read_series(
        spec,
        spec.time,
        usual_axes=(*(fit.time or ()), *TIME_NAMES),
        usual=fit.model_copy(update=replaced) if has_own_file else None,
        name=name,
        counts=NOISES[spec.noise].is_count,
        replicates=spec.replicates,
        censored=spec.censored or "ask",
    )


def _compared_with(model: Model, text: Text, output: str, per_period: bool) -> tuple[Quantity, str]:
    """The output to read, and what it is in words. For counts per period it is a running total."""
    if text in model.outputs:
        quantity = model.outputs[text]
    else:
        quantity = with_outputs(model, {Text(output, text.where): OutputSpec(value=text)}).outputs[output]
    quantity = dataclasses.replace(quantity, name=output)
    if not per_period:
        return quantity, str(text)
    if _is_total(model, quantity.expression):
        return quantity, f"the increase of {text}"
    return dataclasses.replace(
        quantity, expression=Cumulative(quantity.expression)
    ), f"the integral of {text}"


def _is_total(model: Model, expression: sp.Expr) -> bool:
    """Whether an expression is a running total rather than a rate: cumulative, or of states that only count."""
    expanded = model.expand(expression)
    if expanded.has(Cumulative) or expanded in model.state_symbols:
        return True
    states = expanded.free_symbols.intersection(model.state_symbols)
    return bool(states) and not any(rate.has(*states) for rate in model.rates)


def _window(spec: ObservedSpec, series: Series, name: str, warnings: list[str]) -> np.ndarray:
    """Which values `from` and `to` keep. A day or a period in `to` is kept whole."""
    first, last = (time and as_dated(time, series.periods, spec) for time in (spec.first, spec.last))
    x, keep = series.x, np.ones(len(series.periods), bool)
    days = np.array([in_days(period)[0] for period in series.periods])
    if first:
        keep &= days >= first.days[0] if first.days else x >= first.start
    if last and last.days:
        is_whole_day = last.days[0] == last.days[1] and last.days[0].is_integer()
        keep &= (days < last.days[1] + is_whole_day) | (days == last.days[0])
    elif last:
        keep &= (x < last.end) | (x == last.start)
        is_year = last.start == last.end and last.end.is_integer() and times.is_year(last.end)
        if is_year and (cut := np.count_nonzero((last.end < x) & (x < last.end + 1))):
            warnings.append(
                f"`to: {last.end:g}` is the start of that year, so {cut} later value(s) of {name} in it are left out;"
                f" `to: {last.end:g}-12-31` keeps them, and `to: {last.end:g}-01-01` confirms it"
            )
    if not keep.any():
        cause = f"`from` and `to` leave none of '{series.label}'"
        raise InputError(cause, spec.where, f"Its values run from {series.x[0]:g} to {series.x[-1]:g}.")
    return keep


def _check_values(
    spec: ObservedSpec,
    name: str,
    y: np.ndarray,
    side: np.ndarray,
    places: list[Location],
    warnings: list[str],
) -> None:
    noise = NOISES[spec.noise]
    impossible = (y <= 0) if noise.name == "lognormal" else (y + side < 0) & noise.is_count
    if impossible.any():
        k = int(impossible.argmax())
        remedy = "Choose another `noise`, empty the cell, or leave that time out with `from` or `to`."
        raise InputError(f"{name} is {y[k]:g} here, which {noise.name} noise cannot give", places[k], remedy)
    if noise.is_count and (fractional := y != np.round(y)).any():
        k = int(fractional.argmax())
        warnings.append(f"{places[k]}: {noise.name} noise is meant for whole counts, but {name} is {y[k]:g}")
    if side.all() and spec.sd is None and spec.dispersion is None and noise.size_name:
        cause = f"every value of {name} is censored, so the size of its noise cannot be estimated"
        raise InputError(cause, spec.where, f"Give `{noise.size_name}`, or leave the series out.")


def _periods(
    spec: ObservedSpec, x: np.ndarray, until: np.ndarray, listed: np.ndarray, name: str, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray, str]:
    """The start and end of each value's period, and the rule in words."""
    if (until > x).all() and spec.period is None:
        return x, until, "each range of times"
    length, gaps = spec.period, np.diff(listed)
    if length is None:
        usual = float(np.median(gaps[gaps < (1 + UNEVEN) * gaps.min()])) if gaps.size else np.nan
        if not gaps.size or (np.abs(gaps / usual / np.round(gaps / usual) - 1) > UNEVEN).any():
            cause = f"the times of {name} are not evenly spaced, so the length of its periods is unknown"
            raise InputError(
                cause, spec.where, "Give `period`, or write each time as a range such as 2000-2005."
            )
        length = usual
        if abs(length - 1) > ROUNDING:
            warnings.append(
                f"each value of {name} is taken as a total over {length:.4g} units of time; `period` says otherwise"
            )
    direction = 1 if spec.time_marks == "start" else -1
    # A period ends on the neighbouring row's time where there is one, so that months keep their own lengths.
    neighbour = listed[np.clip(listed.searchsorted(x) + direction, 0, listed.size - 1)]
    adjacent = np.abs(np.abs(neighbour - x) / length - 1) < (ROUNDING if spec.period else UNEVEN)
    other = np.where(adjacent, neighbour, x + direction * length)
    if direction > 0:
        return x, other, f"each period from t to t + {length:.4g}"
    return other, x, f"each period from t - {length:.4g} to t"


def _check_span(
    problem: Problem,
    spec: ObservedSpec,
    name: str,
    since: np.ndarray,
    t: np.ndarray,
    slack: float,
    opening: times.Period,
) -> None:
    first, last = since.min(), t.max()
    if first >= problem.start - slack and last <= problem.end + slack:
        return
    cause = (
        f"the data of {name} run from t = {first:.8g} to {last:.8g},"
        f" outside the time span of {problem.start:.8g} to {problem.end:.8g}"
    )
    remedy = "Widen `time`, or leave rows out with `from` and `to`."
    if first > problem.end or last < problem.start:
        origin = times.spelled(opening) if problem.start == 0 else f"{opening.start - problem.start:.8g}"
        remedy = f"Set `time` to cover them, or add `origin: {origin}` to the fit."
    elif spec.per_period and spec.time_marks == "start" and since.max() <= problem.end + slack < last:
        remedy += " Each time is the start of its period, unless you add `time_marks: end`."
    raise InputError(cause, spec.where, remedy)
