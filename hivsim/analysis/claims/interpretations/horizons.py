"""The end of a run and the maximum age are devices of the computation, which a paper's statement may not have."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from hivsim.analysis.claims.rule import Case, Interpretation
from hivsim.analysis.claims.wording import figure
from hivsim.analysis.measures import evaluate
from hivsim.errors import HivsimError
from hivsim.model import functions as fn
from hivsim.model.arithmetic import exact
from hivsim.model.last_age import last_age
from hivsim.model.measures import OF_TRAJECTORY, Measure, Reading
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem
from hivsim.solve.values import constant_values

LONGER = (1, 4, 16, 64, 256, 1024)  # times the run
LESS_LONG = (1, 4, 16)  # where runs are slow: with age structure or repeating events
SETTLED = 1e-7  # the relative change that a run four times as long may still bring
FAR_BEYOND = 16  # times the maximum age
ROOM = 2  # times the last age, for samples in which people live longer


def longer_run(case: Case) -> Iterator[Interpretation]:
    claim = case.claim
    readings = [reading for reading in claim.readings if reading.kind in OF_TRAJECTORY]
    has_peak = any(reading.kind != "final" for reading in readings)
    if not readings or not (has_peak or case.is_refuted):
        return
    is_needed, longer = _settled(claim.problem, readings, {})
    if not is_needed and case.witness:
        is_needed, longer = _settled(claim.problem, readings, case.witness)
    if not is_needed:
        return
    remedy = (
        "Give a `time.end` that lies beyond the peak." if has_peak else "Give the `time.end` that is meant."
    )
    if longer is None:
        if has_peak and not claim.typed.has_end:
            yield Interpretation(
                "rival", None, "for all time, as the peak moves with the end of the run", remedy
            )
        return
    other, phrase = claim.but(problem=longer), f"on a run to t = {figure(longer.end)}"
    if claim.typed.has_end:
        yield Interpretation(
            "rival" if has_peak else "possible", other, phrase, remedy, has_other_figures=True
        )
    elif has_peak:
        yield Interpretation("meant", other, f"no `time.end` is given, so that is {phrase}")
    else:
        yield Interpretation("convention", other, phrase)


def _settled(problem: Problem, readings: Sequence[Reading], values: Values) -> tuple[bool, Problem | None]:
    """Whether longer runs change the readings, and one after which they stop changing."""
    names = list(dict.fromkeys(reading.of for reading in readings))
    wanted = [*readings, *(Reading(kind, name) for kind in ("final", "peak") for name in names)]
    measures, count = [Measure("", r.symbol, (r,)) for r in wanted], len(readings)
    runs, found = list[Problem](), list[np.ndarray]()

    def agree(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        peaks = dict(zip(names, b[-len(names) :], strict=True))
        sizes = [100 * x if r.kind == "peak_time" else peaks[r.of] for r, x in zip(wanted, b, strict=True)]
        return np.abs(a - b) <= (
            problem.solver.age_tolerance or 1e-4 if problem.model.age else SETTLED
        ) * np.abs(sizes)

    is_slow = problem.model.age or any(event.repeats for event in problem.events)
    for factor in LESS_LONG if is_slow else LONGER:
        run = dataclasses.replace(problem, times=problem.start + factor * (problem.times - problem.start))
        try:
            found.append(np.array(evaluate(run, measures, values).values))
        except HivsimError:
            break
        runs.append(run)
        if len(found) > 1 and agree(*found[-2:]).all():
            break
    if len(found) < 2 or agree(found[0], found[-1])[:count].all():
        return False, None
    return True, runs[-2] if agree(*found[-2:])[:count].all() else None


def no_maximum_age(case: Case) -> Iterator[Interpretation]:
    """Papers integrate to infinity."""
    claim, model = case.claim, case.claim.problem.model
    if model.age is None or model.age.is_unbounded or claim.kind == "equations":
        return
    oldest = model.expand(model.age.max.expression)
    in_the_rates = {s for rate in model.rates for s in rate.free_symbols}
    is_theorem = claim.kind in ("holds", "exists", "stable", "unstable", "trend")
    if oldest.free_symbols & {*claim.symbols, *claim.drivers, *in_the_rates} or not (
        is_theorem or case.is_refuted
    ):
        return
    whole = model.derive(_with_oldest, None)
    ends = [last_age(whole.with_values(values)) for values in ({}, case.witness)]
    cut = float(constant_values(model, [oldest], case.witness)[0])
    if ends[0] is None or ends[1] is None:
        # Infectivity may fade although nobody leaves. Only the scenario's values can then be tried.
        end, spans, is_theorem = FAR_BEYOND * cut, {}, False
    elif max(ends[0], ends[1]) > cut:
        end, spans = ROOM * ends[0], {s: span for s, span in claim.spans.items() if not oldest.has(s)}
    else:
        return
    yield Interpretation(
        "rival" if is_theorem else "possible",
        claim.but(problem=claim.problem.with_model(model.derive(_with_oldest, end)), spans=spans),
        f"without the cut at age {figure(cut)}",
        "Give the age `max: inf` if the paper has no maximum; if it has one, make it a parameter that the claim names.",
        has_other_figures=True,
    )


def _with_oldest(model: Model, end: float | None) -> Model:
    """With unbounded ages, for which `end` stands, and nobody beyond the old maximum at the start."""
    if (age := model.age) is None:
        return model
    young = fn.Less(age.variable, age.max.expression)
    states = {
        name: dataclasses.replace(state, expression=fn.If(young, state.expression, 0))
        if name in model.densities
        else state
        for name, state in model.states.items()
    }
    oldest = age.max if end is None else dataclasses.replace(age.max, expression=exact(end))
    return dataclasses.replace(
        model, states=states, age=dataclasses.replace(age, max=oldest, is_unbounded=True)
    )
