"""Claims that formulas in t solve the model from its initial values."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import Point, ball, evaluate, middle
from hivsim.algebra.matrices import rows_of
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.kinds.corrections import corrected
from hivsim.analyses.claims.kinds.formulas import place_of
from hivsim.analyses.claims.reading.claim import Claim, Entry, initial
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Identity
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.wording import apart, figure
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


def check_solution(claim: Claim, family: ModelFamily) -> Finding:
    model = family.model
    if not family.kind.is_vector_field or family.problem.events:
        which = "a scenario with events" if family.kind.is_vector_field else family.kind.name
        raise Undecided(f"Closed forms are not checked for {which}.")
    rates = dict(zip(model.state_symbols, model.rates, strict=True))
    starts = {
        x: initial(x.name) if x.name in claim.open_starts else family.starts[initial(x.name)] for x in rates
    }
    start, formulas = {T: exact(family.problem.start)}, {e.subject: e.value for e in claim.entries}
    given = [*claim.given, *(() if claim.open_starts else family.valid_start)]

    def judged(goal: Identity) -> Finding:
        statement = Statement(family, goal, place_of(claim, family), given)
        return decide(
            dataclasses.replace(statement, review=lambda p, f: _shown_by_a_run(claim, statement, p, f))
        )

    upstream = _upstream(list(formulas), rates)
    if len(upstream) == len(formulas):
        labels = [
            *(f"{x}({start[T]})" for x in formulas),
            *(f"{x}', by the model's equation," for x in formulas),
        ]
        printed = [*(f.xreplace(start) for f in formulas.values()), *(f.diff(T) for f in formulas.values())]
        finding = judged(
            Identity(
                labels,
                [*printed, *map(starts.get, formulas), *(rates[x].xreplace(formulas) for x in formulas)],
            )
        )
    elif goal := _affine(claim.entries, {x: rates[x] for x in upstream}, starts, start):
        finding = judged(goal)
    else:
        finding = judged(_taylor(claim.entries, rates, starts, start))
        return (
            _at_the_end(claim, family, finding) if finding.verdict in ("confirmed", "supported") else finding
        )
    if finding.verdict == "confirmed":
        return dataclasses.replace(
            finding, detail="It solves the equations and meets the initial values, identically.", computed=""
        )
    return finding


def _at_the_end(claim: Claim, family: ModelFamily, taylor: Finding) -> Finding:
    """Adds one run to the agreement of the first derivatives."""
    at_end = {T: exact(family.problem.end), **family.starts}
    printed = [entry.value.xreplace(at_end) for entry in claim.entries]
    true = [Reading("final", entry.label).symbol for entry in claim.entries]
    goal = Identity([str(symbol) for symbol in true], [*printed, *true])
    run = decide_if_possible(Statement(family.fixed, goal, place_of(claim, family), claim.given))
    if run.verdict == "refuted":
        return run
    also = ", and so does the end of the scenario's run" if run.verdict == "confirmed" and run.detail else ""
    detail = f"The first {TAYLOR_ORDER} derivatives at the start agree across the ranges{also}; this is not a proof."
    return Finding(
        "supported", f"{detail} Give every state that it depends on, for one.", samples=taylor.samples or 1
    )


def _upstream(states: list[sp.Symbol], rates: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    for state in states:
        states += [x for x in rates if rates[state].has(x) and x not in states]
    return states


def _derivatives(entry: Entry, order: int, start: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    found = [entry.value]
    for _ in range(order):
        found.append(found[-1].diff(T))
    return [derivative.xreplace(start) for derivative in found]


def _labels(entries: Sequence[Entry], order: int) -> list[str]:
    return [
        f"derivative {k} of {e.label} at the start" if k else f"{e.label} at the start"
        for e in entries
        for k in range(order + 1)
    ]


def _taylor(
    entries: Sequence[Entry],
    rates: Mapping[sp.Symbol, sp.Expr],
    starts: Mapping[sp.Symbol, sp.Expr],
    start: Mapping[sp.Symbol, sp.Expr],
) -> Identity:
    true = []
    for entry in entries:
        derivative = entry.subject
        for _ in range(TAYLOR_ORDER + 1):
            true.append(derivative.xreplace({**starts, **start}))
            derivative = derivative.diff(T) + sum(derivative.diff(x) * rate for x, rate in rates.items())
    printed = [d for entry in entries for d in _derivatives(entry, TAYLOR_ORDER, start)]
    return Identity(_labels(entries, TAYLOR_ORDER), [*printed, *true])


def _affine(
    entries: Sequence[Entry],
    rates: Mapping[sp.Symbol, sp.Expr],
    starts: Mapping[sp.Symbol, sp.Expr],
    start: Mapping[sp.Symbol, sp.Expr],
) -> Identity | None:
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
    printed = [d for entry in entries for d in _derivatives(entry, order, start)]
    first = [*(starts[x] for x in rates), *(rate.xreplace(starts) for rate in rates.values())]

    def sides(values: Sequence[Any]) -> list[tuple[Any, Any]]:
        rows, vectors = rows_of(values, size), rows_of(values[size**2 :], size)[:2]
        while len(vectors) <= order:
            vectors.append([sum(a * x for a, x in zip(row, vectors[-1], strict=True)) for row in rows])
        true = [vector[k] for k in range(len(entries)) for vector in vectors]
        return list(zip(values[-len(printed) :], true, strict=True))

    return Identity(_labels(entries, order), [*matrix, *first, *printed], sides)


def _shown_by_a_run(claim: Claim, statement: Statement, point: Point, finding: Finding) -> Finding:
    """The finding in terms of a run, which is easier to repeat than a derivative."""
    family, witness = statement.family, finding.witness
    if witness is None or statement.readings:
        return finding
    problem = family.problem
    times = problem.start + (problem.end - problem.start) * np.linspace(0, 1, TIMES_COMPARED) ** 2
    with contextlib.suppress(HivsimError):
        run = simulate(
            dataclasses.replace(problem, times=times, solver=SolverSpec()),
            {**witness.parameters, **witness.initial},
        )
        formulas = [entry.value for entry in claim.entries]
        printed = np.array(
            [[middle(x) for x in evaluate(formulas, {**point, T: ball(t)})] for t in times.tolist()]
        )
        true = np.array([run[entry.label] for entry in claim.entries]).T
        gaps = np.nan_to_num(np.abs(printed - true) / (np.abs(true).max(axis=0) + 1e-300))
        k, j = np.unravel_index(gaps.argmax(), gaps.shape)
        if gaps[k, j] > VISIBLE_GAP:
            wrong, right = apart(printed[k, j], true[k, j])
            value = f"{claim.entries[j].label}({figure(times[k])})"
            where = finding.detail.partition(": ")[0].partition(", where")[0]
            start = (
                ", from " + ", ".join(f"{n} = {figure(x)}" for n, x in witness.initial.items())
                if witness.initial
                else ""
            )
            return dataclasses.replace(
                finding,
                detail=f"{where}{start}: a run gives {value} = {right}, and the formula {wrong}.",
                computed=f"{value} = {right}",
            )
    return corrected(claim, statement, point, finding)
