"""From the `observe` entries of a fit to series that can be compared with the model."""

import dataclasses
import itertools

import numpy as np
import sympy as sp

from hivsim.analyses.fit.noise import NOISES, Noise
from hivsim.analyses.fit.plan import Observed
from hivsim.analyses.fit.schema import FitSpec, ObservedSpec, SharedSpec
from hivsim.data.series import TIME_NAMES, Series, read_series
from hivsim.data.timescale import as_dated, in_days, time_scale, unit_warning
from hivsim.errors import InputError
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


class SeriesReader:
    """Reads one series as `observed`, with the `output` that it is compared with, and adds to `warnings`."""

    def __init__(self, problem: Problem, fit: FitSpec, name: Text, warnings: list[str]) -> None:
        self.problem, self.name, self.warnings = problem, name, warnings
        self.output, meaning = _compared_with(problem.model, name, fit.observe[name])
        self.spec, self.series = spec, series = _read(fit, name)
        warnings += series.notes
        self.keep, noise = self._window(), NOISES[spec.noise]
        y, side = series.y[self.keep], series.side[self.keep]
        self._check_values(y, side, noise)
        t, since, timing = self._times()
        meaning = (f"{series.scale:g} times " if series.scale != 1 else "") + meaning + timing
        size, label = spec.sd or spec.dispersion, series.label or str(name)
        self.observed = Observed(
            str(name),
            self.output.name,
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
        )

    def _window(self) -> np.ndarray:
        """Which values `from` and `to` keep. A day or a period in `to` is kept whole."""
        spec, series = self.spec, self.series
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
                self.warnings.append(
                    f"`to: {last.end:g}` is the start of that year, so {cut} later value(s) of {self.name} in it"
                    f" are left out; `to: {last.end:g}-12-31` keeps them, and `to: {last.end:g}-01-01` confirms it"
                )
        if not keep.any():
            cause = f"`from` and `to` leave none of '{series.label}'"
            raise InputError(cause, spec.where, f"Its values run from {series.x[0]:g} to {series.x[-1]:g}.")
        return keep

    def _check_values(self, y: np.ndarray, side: np.ndarray, noise: Noise) -> None:
        spec, name, places = self.spec, self.name, list(itertools.compress(self.series.places, self.keep))
        impossible = (y <= 0) if noise.name == "lognormal" else (y + side < 0) & noise.is_count
        if impossible.any():
            k = int(impossible.argmax())
            cause = f"{name} is {y[k]:g} here, which {noise.name} noise cannot give"
            remedy = "Choose another `noise`, empty the cell, or leave that time out with `from` or `to`."
            raise InputError(cause, places[k], remedy)
        if noise.is_count and (fractional := y != np.round(y)).any():
            k = int(fractional.argmax())
            warning = f"{noise.name} noise is meant for whole counts, but {name} is {y[k]:g}"
            self.warnings.append(f"{places[k]}: {warning}")
        if side.all() and spec.sd is None and spec.dispersion is None and noise.size_name:
            cause = f"every value of {name} is censored, so the size of its noise cannot be estimated"
            raise InputError(cause, spec.where, f"Give `{noise.size_name}`, or leave the series out.")

    def _times(self) -> tuple[np.ndarray, np.ndarray | None, str]:
        """In the model's time: each value's time, the start of its period if it is a total, and the rule in words."""
        problem, spec, series = self.problem, self.spec, self.series
        unit, duration = problem.model.time_unit, problem.end - problem.start
        scale = time_scale(series.periods, spec, unit, self.name, self.warnings)
        x, until = np.array(list(map(scale.span, series.periods))).T
        if spec.origin and any(period.days for period in series.periods):
            self.warnings += unit_warning(until.max() - x[0], duration, unit, self.name)
        if not spec.per_period:
            since = t = (x + until) / 2
            timing = " at the middle of each range" if (until > x).any() else ""
        elif (until > x).all() and spec.period is None:
            since, t, timing = x, until, " over each range of times"
        else:
            listed = np.unique([scale.span(period)[0] for period in series.listed])
            since, t, timing = self._periods(x, listed)
            skips_first = np.isclose(listed[0] - problem.start, t[0] - x[0], atol=0)
            if skips_first and "time_marks" not in spec.model_fields_set and (until == x).all():
                self.warnings.append(
                    f"{self.name} begins one period after the model does; each time is taken as the start of its"
                    " period, which `time_marks: start` confirms and `time_marks: end` changes"
                )
        since, t = since[self.keep], t[self.keep]
        in_twelfths = scale.unit is None and any(p.style.startswith("month") for p in series.periods)
        self._check_span(since, t, max(ROUNDING * duration, in_twelfths * MONTH_SLACK))
        since, t = np.clip([since, t], problem.start, problem.end)
        return t, since if spec.per_period else None, timing

    def _periods(self, x: np.ndarray, listed: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
        """The start and end of each value's period, and the rule in words."""
        spec, name, length, gaps = self.spec, self.name, self.spec.period, np.diff(listed)
        if length is None:
            length = float(np.median(gaps[gaps < (1 + UNEVEN) * gaps.min()])) if gaps.size else np.nan
            if not gaps.size or (np.abs(gaps / length / np.round(gaps / length) - 1) > UNEVEN).any():
                cause = f"the times of {name} are not evenly spaced, so the length of its periods is unknown"
                remedy = "Give `period`, or write each time as a range such as 2000-2005."
                raise InputError(cause, spec.where, remedy)
            if abs(length - 1) > ROUNDING:
                taken = f"each value of {name} is taken as a total over {length:.4g} units of time"
                self.warnings.append(f"{taken}; `period` says otherwise")
        direction = 1 if spec.time_marks == "start" else -1
        # A period ends on the neighbouring row's time where there is one, so that months keep their own lengths.
        neighbour = listed[np.clip(listed.searchsorted(x) + direction, 0, listed.size - 1)]
        adjacent = np.abs(np.abs(neighbour - x) / length - 1) < (ROUNDING if spec.period else UNEVEN)
        other = np.where(adjacent, neighbour, x + direction * length)
        if direction > 0:
            return x, other, f" over each period from t to t + {length:.4g}"
        return other, x, f" over each period from t - {length:.4g} to t"

    def _check_span(self, since: np.ndarray, t: np.ndarray, slack: float) -> None:
        spec, start, end, first, last = self.spec, self.problem.start, self.problem.end, since.min(), t.max()
        if first >= start - slack and last <= end + slack:
            return
        remedy = "Widen `time`, or leave rows out with `from` and `to`."
        if first > end or last < start:
            opening = self.series.periods[self.keep.argmax()]
            origin = times.spelled(opening) if start == 0 else f"{opening.start - start:.8g}"
            remedy = f"Set `time` to cover them, or add `origin: {origin}` to the fit."
        elif spec.per_period and spec.time_marks == "start" and since.max() <= end + slack < last:
            remedy += " Each time is the start of its period, unless you add `time_marks: end`."
        cause = f"the data of {self.name} run from t = {first:.8g} to {last:.8g}"
        raise InputError(f"{cause}, outside the time span of {start:.8g} to {end:.8g}", spec.where, remedy)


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


def _compared_with(model: Model, name: Text, spec: ObservedSpec) -> tuple[Quantity, str]:
    """The output to read, and what it is in words. For counts per period it is a running total."""
    text = spec.of or name
    output = Text(f"observed {name}", text.where)  # the space keeps it apart from the user's names
    known = model.outputs.get(text)
    quantity = known or with_outputs(model, {output: OutputSpec(value=text)}).outputs[output]
    expression, meaning = quantity.expression, str(text)
    if spec.per_period and _is_total(model, expression):
        meaning = f"the increase of {text}"
    elif spec.per_period:
        expression, meaning = Cumulative(expression), f"the integral of {text}"
    return dataclasses.replace(quantity, name=str(output), expression=expression), meaning


def _is_total(model: Model, expression: sp.Expr) -> bool:
    """Whether an expression is a running total rather than a rate: cumulative, or of states that only count."""
    expanded = model.expand(expression)
    if expanded.has(Cumulative) or expanded in model.state_symbols:
        return True
    states = expanded.free_symbols.intersection(model.state_symbols)
    return bool(states) and not any(rate.has(*states) for rate in model.rates)
