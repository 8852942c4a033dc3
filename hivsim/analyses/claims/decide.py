"""The verdict on a statement: a proof on its charts, else a search on them, else the numeric analyses."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from hivsim.algebra.charts import Chart
from hivsim.algebra.inequalities import facts_of
from hivsim.algebra.interval_arithmetic import Point, evaluate, middle
from hivsim.algebra.rational_functions import allowance
from hivsim.algebra.sign_proofs import Prover
from hivsim.analyses.claims.statements.goals import Outcome
from hivsim.analyses.claims.statements.statement import Statement, Vacuous
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.witnesses.chart_sampler import ChartSampler
from hivsim.analyses.claims.witnesses.numeric_samples import points_at, samples
from hivsim.analyses.claims.witnesses.search import Search
from hivsim.errors import HivsimError
from hivsim.parallel.time_limit import TooHard

PROOF_WORK = 1.2e7  # products of terms in one attempt at a proof: about half a second
QUICK_WORK = 2e6
FIRST_SAMPLES = 1000  # before a proof is tried: they catch most false claims, and show that it is not vacuous
MORE_SAMPLES = 20_000
ROUNDS = 3
STATES_PER_SAMPLE = 400


class Dismissed(Exception):
    """A counterexample on a chart is not one to the claim, as when another equilibrium fits the formula."""


def decide(statement: Statement) -> Finding:
    """Raises `Undecided`, or its kind `Vacuous`, where there is no verdict."""
    if statement.place:
        statement.family.need_equilibria()
    if not statement.needs_analyses and (statement.family.spans or statement.loose):
        with contextlib.suppress(Dismissed):
            if finding := _on_charts(statement):
                return finding
    return _by_analyses(statement)


def charts_for(statement: Statement, closed: bool) -> list[Chart] | None:
    return statement.family.charts(statement.place, statement.equalities, statement.loose, closed)


def is_proved(statement: Statement) -> bool:
    """Whether one of the two sets of charts proves the statement."""
    if statement.needs_analyses:
        return False
    if statement.place:  # it may be true of any state, which is far quicker to show
        stars = [s for s in statement.family.stars.values() if s in statement.symbols]
        charts = statement.family.charts(None, statement.equalities, (*statement.loose, *stars))
        if charts is not None and all(_proves(statement, chart, QUICK_WORK) for chart in charts):
            return True
    sets = [charts_for(statement, closed) for closed in ((False, True) if statement.place else (False,))]
    found = sorted(
        (charts for charts in sets if charts is not None), key=lambda charts: sum(c.size for c in charts)
    )
    return any(all(_proves(statement, chart) for chart in charts) for charts in found)


def _proves(statement: Statement, chart: Chart, limit: float = PROOF_WORK) -> bool:
    ring = chart.ring.copy()
    attempts = (statement.goal.prove, lambda ring, known: bool(known) and Prover(ring, known).is_absurd())
    for attempt, work in zip(attempts, (limit, limit / 10), strict=True) if chart.whole else ():
        with contextlib.suppress(TooHard, ZeroDivisionError), allowance(work):
            if attempt(ring, [*chart.known, *facts_of(ring, statement.inequalities)]):
                return True
    return False


def _on_charts(statement: Statement) -> Finding | None:
    charts = charts_for(statement, closed=True) or charts_for(statement, closed=False)
    if charts is None:
        return None
    rng = np.random.default_rng(statement.family.problem.seed)
    searches = [Search(ChartSampler(statement, chart), rng) for chart in charts]
    for search in searches:
        if found := search.sample(FIRST_SAMPLES):
            return _refutation(statement, *found)
    is_shown = is_proved(statement)
    for search in searches:
        if is_shown and _is_inhabited(searches):
            break
        for _ in range(ROUNDS):
            if found := search.sample(MORE_SAMPLES // (ROUNDS * len(searches)), checks=4):
                return _refutation(statement, *found)
        if found := search.climb():
            return _refutation(statement, *found)
    if not _is_inhabited(searches):
        if statement.place and not is_shown:
            return None
        vacuous = statement.vacuous()
        vacuous.is_proved = is_shown
        raise vacuous
    if is_shown:
        return proved(statement)
    for tally in (search.tally for search in searches):
        if tally.unclear and not tally.is_conclusive:
            raise Undecided(f"In the samples, {tally.doubt}.")
    return supported(sum(search.tally.samples or search.tally.held for search in searches))


def _is_inhabited(searches: Sequence[Search]) -> bool:
    return any(search.tally.held or search.tally.unclear for search in searches)


def proved(statement: Statement) -> Finding:
    scope = "across the parameters' ranges" if statement.family.spans else "at the scenario's values"
    return Finding("confirmed", f"Proved exactly {scope}.")


def supported(samples: int, of: str = "seeded samples") -> Finding:
    return Finding(
        "supported", f"No counterexample in {samples:,} {of}; this is not a proof.", samples=samples
    )


def _refutation(statement: Statement, point: Point, outcome: Outcome) -> Finding:
    family, rivals = statement.family, list[Point]()
    if statement.place:
        with contextlib.suppress(HivsimError):
            rivals = points_at(
                family, {s: middle(point[s]) for s in family.spans if s in point}, statement.place, ()
            )
    if (
        len(rivals) > 1
        and statement.is_existential
        and any(
            _applies(statement, case) and statement.judge(case).holds is not False
            for case in ({**point, **rival} for rival in rivals)
        )
    ):
        raise Dismissed
    if (finding := statement.refutation(point, outcome)) is None:
        raise Dismissed
    return finding.noting(_several(statement, rivals))


def _several(statement: Statement, points: Sequence[Point]) -> str:
    if len(points) < 2:
        return ""
    return f"There are {len(points)} such equilibria there" + (
        ", and none fits." if statement.is_existential else "; this is one of them."
    )


def _by_analyses(statement: Statement) -> Finding:
    family, rng = statement.family, np.random.default_rng(statement.family.problem.seed)
    is_sampled = all(e in family.stars.values() or -e in family.stars.values() for e in statement.equalities)
    if not statement.loose and not is_sampled and family.spans:
        raise Undecided(
            "An equality among the conditions cannot be sampled here; state it under `parameters`."
        )
    held, unclear, last, space = 0, 0, Outcome(None), None
    for _, points in samples(statement):
        if statement.loose:
            space = space or space_of_states(statement, points[0])
            judged = [pair for point in points if (pair := _worst_state(space, point, rng))]
        else:
            judged = [(point, statement.judge(point)) for point in points if _applies(statement, point)]
        # Some equilibrium has to meet an existential goal, and every one any other.
        order = (True, None, False) if statement.is_existential else (False, None, True)
        for point, outcome in sorted(judged, key=lambda pair: order.index(pair[1].holds))[:1]:
            if outcome.holds is False and (finding := statement.refutation(point, outcome)):
                return finding.noting(_several(statement, points))
            held, unclear, last = (
                held + (outcome.holds is True),
                unclear + (outcome.holds is not True),
                outcome,
            )
    if not held + unclear:
        raise statement.vacuous()
    if not held and is_proved(statement):
        return proved(statement)
    if not held:
        raise Undecided(f"{'In the samples' if family.spans else 'At the values given'}, {last.text}.")
    if not family.spans and not statement.loose:
        return Finding("confirmed", "It holds at the scenario's values.", last.computed)
    return supported(held * (STATES_PER_SAMPLE if statement.loose else 1))


def _applies(statement: Statement, point: Point) -> bool:
    return statement.applies(point) and all(
        x.is_finite() and x.contains(0) for x in evaluate(statement.equalities, point)
    )


def space_of_states(statement: Statement, point: Point) -> ChartSampler:
    """For sampling the states while the parameters and the equilibrium are as in some `point`."""
    outside = [symbol for symbol in point if symbol not in statement.family.defaults]
    charts = statement.family.charts(None, statement.equalities, (*statement.loose, *outside), closed=True)
    if not statement.family.kind.is_algebraic or not charts or len(charts) > 1:
        raise Undecided("The states that the claim ranges over cannot be sampled for this model.")
    return ChartSampler(statement, charts[0], list(point))


def _worst_state(space: ChartSampler, point: Point, rng: np.random.Generator) -> tuple[Point, Outcome] | None:
    space.known = point
    search = Search(space, rng)
    found = search.sample(STATES_PER_SAMPLE, checks=2)
    if found is None and _is_inhabited([search]):
        return point, Outcome(search.tally.is_conclusive or None, search.tally.doubt)
    return found


def decide_if_possible(statement: Statement) -> Finding:
    """For a part of a claim that may have no cases, such as a face that a region does not have."""
    try:
        return decide(statement)
    except Vacuous as empty:
        return Finding("confirmed" if empty.is_proved else "supported", "")
    except Undecided as reason:
        return Finding("undecided", str(reason))
