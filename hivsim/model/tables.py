"""A parameter that is given as a table over time or age, in the file or in a data file."""

import itertools
import math
import re

import sympy as sp

from hivsim.data.axis import Axis
from hivsim.data.series import AGE_NAMES, TIME_NAMES, read_series
from hivsim.data.timescale import TimeScale, short_unit, time_scale
from hivsim.errors import InputError, warning_at
from hivsim.language import times
from hivsim.language.arithmetic import exact
from hivsim.language.expressions import T
from hivsim.language.fields import to_number, to_time
from hivsim.language.functions import All, If, LessEqual, LinearTable, StepTable
from hivsim.language.text import Text
from hivsim.language.times import Period
from hivsim.model.model import Age, Coverage, Quantity
from hivsim.model.schema import ValueSpec

MAX_ROWS = 10_000
_DIFFERENCE = re.compile(r"([\d.]+) ?[-−–] ?([\d.]+)")
_UNPADDED = re.compile(r"[1-9]\d*(?:[-/][1-9]\d*){1,2}")

Row = tuple[float, float, float]
"""From when, until when, and the value."""


def read_table(name: Text, spec: ValueSpec, age: Age | None, time_unit: str) -> Quantity:
    """The table of a parameter; rows may come in any order."""
    variable, notes, path = _variable(spec, age), list[str](), None
    over_age = variable != T
    if spec.data is None:
        periods, values = _typed(spec, over_age, notes)
    else:
        usual = AGE_NAMES if over_age else TIME_NAMES
        series = read_series(spec, spec.time or spec.age, usual_axes=usual, over_age=over_age, name=name)
        periods, values, path = list(series.periods), list(series.y / series.scale), series.path
        notes += series.notes
    subject = f"the table of '{name}'"
    if short_unit(time_unit) and any(period.style == "in months" for period in periods):
        cause = f"{subject} has ages in months, which become years, but the model's time is in {time_unit}"
        raise InputError(cause, spec.where, "Give the ages as numbers in the model's unit.")
    scale = TimeScale(Period(0, 0)) if over_age else time_scale(periods, spec, time_unit, subject, notes)
    rows = [(*scale.span(period), float(value)) for period, value in zip(periods, values, strict=True)]
    # A value for a range such as 15-19 holds throughout it, unless `linear` asks for lines between the middles.
    in_ranges = any(period.end > period.start for period in periods)
    stepped = spec.interpolate == "step" or (in_ranges and "interpolate" not in spec.model_fields_set)
    is_dated = any(period.days for period in periods)
    spans = _spans(rows, with_gaps=stepped and not is_dated)
    notes += [warning_at(spec.where, f"{subject} {cause}") for cause in _row_warnings(rows, stepped, spec)]
    steps = [after[0] - before[0] for before, after in itertools.pairwise(rows)]
    is_by_year = steps[-1:] == [1]  # the row for age 99 serves until 100
    is_last_open = stepped and rows[-1][0] == rows[-1][1]
    reach = max(steps, default=0) if is_last_open else float(is_by_year and not in_ranges)
    ends, first = (rows[0][2], rows[-1][2]), times.spelled(periods[0])
    has_origin = is_dated and spec.origin is not None
    coverage = Coverage(over_age, spans, first, ends, reach, spec.outside, has_origin)
    expression = _function(variable, rows, stepped, spans if spec.outside == "zero" else None)
    return Quantity(str(name), expression, name.where, data=path, notes=tuple(notes), coverage=coverage)


def _variable(spec: ValueSpec, age: Age | None) -> sp.Symbol:
    if spec.by in (None, T.name) and spec.age is None:
        return T
    if age is None:
        raise InputError("this table is over age, but the model has no `age`", spec.where, "Use `by: t`.")
    if spec.by not in (None, age.variable.name) or spec.time is not None:
        remedy = f"Use `by: {age.variable}` with `age: <column>`, or `by: t` with `time: <column>`."
        raise InputError("a table runs over either time or age", spec.where, remedy)
    if spec.origin is not None:
        raise InputError("a table over age has no `origin`", spec.where, "Remove it, or use `by: t`.")
    return age.variable


def _typed(spec: ValueSpec, over_age: bool, notes: list[str]) -> tuple[list[Period], list[float]]:
    """The rows of a table that is written in the scenario, in order."""
    keys = list(spec.table or {})
    if len(keys) > MAX_ROWS:
        raise InputError(f"the table is longer than the limit of {MAX_ROWS:,} rows", spec.where)
    arithmetic = _look_alikes(keys, notes)
    arithmetic |= _differences([key for key in keys if key not in arithmetic])
    numbers = {
        k: to_number(key) if key in arithmetic else to_time(key)
        for k, key in enumerate(keys)
        if key in arithmetic or not times.readings(key) or (times.has_short_year(key) and not spec.dates)
    }
    periods = Axis(keys, lambda k: keys[k].where, spec, notes, over_age).periods(numbers)
    order = sorted(range(len(keys)), key=lambda k: periods[k][:2])
    for before, after in itertools.pairwise(order):
        if periods[before].start == periods[after].start:
            cause = f"the table gives {times.spelled(periods[after])} twice"
            raise InputError(cause, keys[max(before, after)].where, "Keep one.")
    periods = [periods[k] for k in order]
    # Months that lie apart are typed as dates are: as points to draw lines between.
    are_apart = not any(a.end >= b.start for a, b in itertools.pairwise(periods)) and len(periods) > 1
    if are_apart and spec.interpolate != "step" and all(p.days or p.start == p.end for p in periods):
        periods = [p._replace(end=p.start, days=p.days and (p.days[0], p.days[0])) for p in periods]
    return periods, [to_number((spec.table or {})[keys[k]]) for k in order]


def _look_alikes(keys: list[Text], notes: list[str]) -> set[Text]:
    """The keys that are spelled like dates but are arithmetic, as 2000/12 is beside 0."""
    dated = [key for key in keys if any(p.days or p.style == "fiscal" for p in times.readings(key))]
    if not dated or not all(_UNPADDED.fullmatch(key) and not times.has_short_year(key) for key in dated):
        return set()
    others = [to_time(key) for key in keys if not times.readings(key)]
    has_one_divisor = len({key.partition("/")[2] for key in dated}) == 1 and dated[0].count("/") == 1
    are_shares = has_one_divisor and len(dated) > 1
    if any(times.is_year(n) or times.from_digits(n) for n in others) or not (others or are_shares):
        return set()
    key = dated[0]
    note = (
        f"'{key}' is read as arithmetic, which gives {to_number(key):.6g};"
        " spaces around the signs confirm that. Write a month as 2000M12, and a date as 1 December 2000"
    )
    notes.append(warning_at(key.where, note))
    return set(dated)


def _differences(keys: list[Text]) -> set[Text]:
    """The keys that are subtractions, as 1990-2000 is beside 2010-2000, and not ranges."""
    matches = {key: match for key in keys if (match := _DIFFERENCE.fullmatch(key))}
    falling = [key for key in matches if not times.readings(key)]
    has_one_end = len(matches) > 1 and len({match[2] for match in matches.values()}) == 1
    if has_one_end and not any(p.days for key in matches for p in times.readings(key)):
        return set(matches)
    for key in falling[:1] if len(falling) < len(matches) else ():
        cause = f"'{key}' is not a range or a month, as other rows of the table are"
        raise InputError(cause, key.where, f"Correct it, or write ({key}) for a subtraction.")
    return set(falling)


def _spans(rows: list[Row], with_gaps: bool) -> tuple[tuple[float, float], ...]:
    """What the rows cover. A row for one time or age reaches to the next; a range may leave a gap."""
    spans = [rows[0][:2]]
    for before, (start, end, _) in itertools.pairwise(rows):
        if with_gaps and before[0] < before[1] and spans[-1][1] < start:
            spans.append((start, end))
        else:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
    return tuple(spans)


def _row_warnings(rows: list[Row], stepped: bool, spec: ValueSpec) -> list[str]:
    found = [
        f"has rows that overlap from {after[0]:g} to {min(before[1], after[1]):g}; keep one of them"
        for before, after in itertools.pairwise(rows)
        if before[1] > after[0] and not math.isclose(before[1], after[0], rel_tol=1e-5)
    ][:1]
    start, end, value = rows[-1]
    if stepped and spec.outside == "zero" and start == end and value:
        found.append(
            f"ends where its last step begins, so {value:g} never holds; add a row with 0 at its end"
        )
    return found


def _function(
    variable: sp.Symbol, rows: list[Row], stepped: bool, within: tuple[tuple[float, float], ...] | None
) -> sp.Expr:
    """The table, which is 0 beyond the spans `within` if they are given."""
    points = {start if stepped or math.isinf(end) else (start + end) / 2: value for start, end, value in rows}
    if within and stepped:
        edges = (within[0][0] - 1, *(end for _, end in within))
        points |= dict.fromkeys(filter(math.isfinite, edges), 0.0)
    knots = sorted(points)
    table = exact(points[knots[0]])
    if len(knots) > 1:
        kind = StepTable if stepped else LinearTable
        table = kind(variable, sp.Tuple(*map(exact, knots)), sp.Tuple(*(exact(points[k]) for k in knots)))
    if not within or stepped:
        return table
    ((start, end),) = within
    begun = LessEqual(exact(start), variable)
    return If(All(begun, LessEqual(variable, exact(end))) if math.isfinite(end) else begun, table, 0)
