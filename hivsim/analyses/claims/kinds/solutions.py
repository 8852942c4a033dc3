"""Claims that formulas in t solve the model from its initial values."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import Point, evaluate, interval, middle
from hivsim.algebra.matrices import rows_of
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.kinds.corrections import corrected
from hivsim.analyses.claims.reading.claim import Claim, Entry, initial
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import Identity, Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.wording import apart, assignments, figure
from hivsim.dynamics.simulate import simulate
from hivsim.errors import HivsimError
from hivsim.language.arithmetic import exact
from hivsim.language.expressions import T
from hivsim.model.measures import Reading
from hivsim.model.run_schema import SolverSpec

TAYLOR_ORDER = 4  # where the system is not affine, and the formulas leave out states that they depend on
MAX_AFFINE_ORDER = 24
VISIBLE_GAP = 1e-6  # of the solution's size: a run shows a larger gap beyond doubt
TIMES_COMPARED = 41

Formulas = Mapping[sp.Symbol, sp.Expr]


def check_solution(claim: Claim, family: ModelFamily) -> Finding:
    if not family.kind.is_vector_field or family.problem.events:
        which = "a scenario with events" if family.kind.is_vector_field else family.kind.name
        raise Undecided(f"Closed forms are not checked for {which}.")
    rates = family.rates
    starts = {x: family.starts[initial(x.name)] for x in rates}
    starts |= {sp.Symbol(name): initial(name) for name in claim.open_starts}
    start, formulas = {T: exact(family.problem.start)}, {e.subject: e.value for e in claim.entries}
    given = [*claim.given, *(() if claim.open_starts else family.valid_start)]

    def judged(goal: Identity) -> Finding:
        statement = Statement(family, goal, family.place_of(claim), given)
        return decide(statement.but(review=functools.partial(_shown_by_a_run, claim, statement)))

    upstream = list(formulas)
    for state in upstream:
        upstream += [x for x in rates if rates[state].has(x) and x not in upstream]
    if len(upstream) == len(formulas):
        labels = [f"{x}({start[T]})" for x in formulas] + [
            f"{x}', by the model's equation," for x in formulas
        ]
        printed = [*(f.xreplace(start) for f in formulas.values()), *(f.diff(T) for f in formulas.values())]
        true = [*map(starts.get, formulas), *(rates[x].xreplace(formulas) for x in formulas)]
        finding = judged(Identity(labels, [*printed, *true]))
    elif goal := _affine(claim.entries, {x: rates[x] for x in upstream}, starts, start):
        finding = judged(goal)
    else:
        labels, printed = _printed_derivatives(claim.entries, TAYLOR_ORDER, start)
        true = [
            d.xreplace(starts | start) for x in formulas for d in _iterates(family.rate_of, x, TAYLOR_ORDER)
        ]
        finding = judged(Identity(labels, [*printed, *true]))
        return _at_the_end(claim, family, finding) if finding.holds else finding
    detail = "It solves the equations and meets the initial values, identically."
    return finding.but(detail=detail, computed="") if finding.verdict == "confirmed" else finding


def _iterates(step: Callable[[Any], Any], first: Any, count: int) -> Iterator[Any]:
    """`first`, and what `count` steps make of it."""
    return itertools.accumulate(range(count), lambda value, _: step(value), initial=first)


def _printed_derivatives(
    entries: Sequence[Entry], order: int, start: Formulas
) -> tuple[list[str], list[sp.Expr]]:
    """The labels and the values of each formula's derivatives at the start."""
    names = ["", *(f"derivative {k} of " for k in range(1, order + 1))]
    values = [d.xreplace(start) for e in entries for d in _iterates(lambda f: f.diff(T), e.value, order)]
    return [f"{name}{e.label} at the start" for e in entries for name in names], values


def _at_the_end(claim: Claim, family: ModelFamily, taylor: Finding) -> Finding:
    """Adds one run to the agreement of the first derivatives."""
    at_end = {T: exact(family.problem.end), **family.starts}
    printed = [entry.value.xreplace(at_end) for entry in claim.entries]
    true = [Reading("final", entry.label).symbol for entry in claim.entries]
    goal = Identity([str(symbol) for symbol in true], [*printed, *true])
    run = decide_if_possible(Statement(family.fixed, goal, family.place_of(claim), claim.given))
    if run.is_refuted:
        return run
    also = ", and so does the end of the scenario's run" if run.verdict == "confirmed" and run.detail else ""
    detail = f"The first {TAYLOR_ORDER} derivatives at the start agree across the ranges{also}; this is not a proof."
    return Finding(
        "supported", f"{detail} Give every state that it depends on, for one.", samples=taylor.samples or 1
    )


def _affine(entries: Sequence[Entry], rates: Formulas, starts: Formulas, start: Formulas) -> Identity | None:
    """A sum of m exponentials is zero if its first m derivatives are, so finitely many decide."""
    matrix, size = sp.Matrix(list(rates.values())).jacobian(list(rates)), len(rates)
    modes = sp.Tuple(*(entry.value for entry in entries)).atoms(sp.exp)
    stand_ins = {mode: sp.Dummy() for mode in modes if mode.has(T) and not mode.exp.diff(T).has(T)}
    for entry in entries:
        plain = entry.value.xreplace(stand_ins)
        if plain.has(T) or any(plain.diff(u).has(*stand_ins.values()) for u in stand_ins.values()):
            return None
    order = size + len(stand_ins)
    if matrix.has(*rates) or sp.Tuple(*rates.values()).has(T) or order > MAX_AFFINE_ORDER:
        return None
    labels, printed = _printed_derivatives(entries, order, start)
    first = [*(starts[x] for x in rates), *(rate.xreplace(starts) for rate in rates.values())]

    def sides(values: Sequence[Any]) -> list[tuple[Any, Any]]:
        rows, vectors = rows_of(values, size), rows_of(values[size**2 :], size)[:2]
        while len(vectors) <= order:
            vectors.append([sum(a * x for a, x in zip(row, vectors[-1], strict=True)) for row in rows])
        true = [vector[k] for k in range(len(entries)) for vector in vectors]
        return list(zip(values[-len(printed) :], true, strict=True))

    return Identity(labels, [*matrix, *first, *printed], sides)


def _shown_by_a_run(claim: Claim, statement: Statement, point: Point, finding: Finding) -> Finding:
    """The finding in terms of a run, which is easier to repeat than a derivative."""
    problem, witness = statement.family.problem, finding.witness
    if witness is None or statement.readings:
        return finding
    times = problem.start + (problem.end - problem.start) * np.linspace(0, 1, TIMES_COMPARED) ** 2
    with contextlib.suppress(HivsimError):
        values = {**witness.parameters, **witness.initial}
        run = simulate(dataclasses.replace(problem, times=times, solver=SolverSpec()), values)
        formulas = [entry.value for entry in claim.entries]
        printed = np.array(
            [[*map(middle, evaluate(formulas, {**point, T: interval(t)}))] for t in times.tolist()]
        )
        true = np.array([run[entry.label] for entry in claim.entries]).T
        gaps = np.nan_to_num(np.abs(printed - true) / (np.abs(true).max(axis=0) + 1e-300))
        k, j = np.unravel_index(gaps.argmax(), gaps.shape)
        if gaps[k, j] > VISIBLE_GAP:
            wrong, right = apart(printed[k, j], true[k, j])
            value = f"{claim.entries[j].label}({figure(times[k])})"
            where = finding.detail.partition(": ")[0].partition(", where")[0]
            where += f", from {assignments(witness.initial)}" if witness.initial else ""
            detail = f"{where}: a run gives {value} = {right}, and the formula {wrong}."
            return finding.but(detail=detail, computed=f"{value} = {right}")
    return corrected(claim, statement, point, finding)
