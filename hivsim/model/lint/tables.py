"""Warnings about tables that are legal, but miss the run or some of the ages."""

import itertools

from hivsim.data.timescale import short_unit, unit_warning
from hivsim.errors import warning_at
from hivsim.language.expressions import T
from hivsim.model.model import Coverage
from hivsim.model.scenario import Problem
from hivsim.model.values import constant_values

MAX_NAMED = 5


def table_warnings(problem: Problem) -> list[str]:
    """Warnings about tables that miss the run or some of the ages, and about a run in the wrong unit."""
    model, found = problem.written, []
    if (unit := short_unit(model.time_unit)) and 1900 <= problem.start < problem.end <= 2150:
        found.append(
            f"`time` runs from {problem.start:.8g} to {problem.end:.8g}, which is {problem.end - problem.start:.4g}"
            f" {unit}s in this model: a date is a decimal year. Count {unit}s from 0, and give tables and data"
            " an `origin`"
        )
    for name, parameter in model.parameters.items():
        if (rows := parameter.coverage) is None:
            continue
        subject = f"the table of '{name}'"
        if rows.over_age and model.age:
            causes = _uncovered_ages(rows, constant_values(model, [model.age.max.expression])[0], subject)
        else:
            causes = _missed_run(rows, problem, subject) if parameter.expression.has(T) else []
        found += [warning_at(parameter.where, cause) for cause in causes]
    return found


def _missed_run(rows: Coverage, problem: Problem, subject: str) -> list[str]:
    first, last = rows.spans[0][0], rows.spans[-1][1]
    if first <= problem.end and last >= problem.start:
        run, unit = problem.end - problem.start, problem.model.time_unit
        return unit_warning(last - first, run, unit, subject) if rows.is_dated else []
    value = 0 if rows.outside == "zero" else rows.ends[last < problem.start]
    return [
        f"no row of {subject} lies in the run, so it stays at {value:g}: the rows are at t = {first:.8g} to"
        f" {last:.8g}, and the run is from {problem.start:.8g} to {problem.end:.8g}. Change `time`, or give the"
        f" table the time that is t = 0, as in `origin: {rows.first}`"
    ]


def _uncovered_ages(rows: Coverage, oldest: float, subject: str) -> list[str]:
    first, last = rows.spans[0][0], rows.spans[-1][1]
    if first > oldest:
        return [f"no row of {subject} lies in the ages 0 to {oldest:g}: the first is for {first:g}"]
    # Where the nearest row is 0, it makes no difference whether it is held.
    gaps = [(0.0, first)] if first > 0 and rows.ends[0] else []
    gaps += [(a[1], min(b[0], oldest)) for a, b in itertools.pairwise(rows.spans) if a[1] < oldest]
    gaps += [(last, oldest)] if last + rows.reach < oldest and rows.ends[1] else []
    if rows.outside or not gaps:
        return []
    ages = " and ".join(f"{start:g} to {end:g}" for start, end in gaps[:MAX_NAMED])
    return [
        f"{subject} does not cover the ages {ages}{' and more' if gaps[MAX_NAMED:] else ''}, which take the value"
        " of the row beside them; add `outside: zero` if they have none, or `outside: hold` to confirm it"
    ]
