"""What a reader should know beside a verdict: how far it reaches, and how far-fetched its witness is."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import sympy as sp

from hivsim.algebra.interval_arithmetic import evaluate, truth
from hivsim.algebra.numbers import to_fraction
from hivsim.algebra.rational_functions import Span
from hivsim.analyses.claims.kinds.checks import explicit
from hivsim.analyses.claims.reading.claim import Claim
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import ALWAYS
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.witnesses.numeric_samples import points_at
from hivsim.analyses.claims.wording import apart, listing
from hivsim.errors import HivsimError
from hivsim.language import functions as fn

PLAUSIBLE = 10  # times the scenario's value, either way


def with_plausible_witness(
    claim: Claim, family: ModelFamily, finding: Finding, judge: Callable[[Claim], Finding | None]
) -> Finding:
    """A refutation near the scenario if there is one, or else word that there is none."""
    if finding.witness is None:
        return finding
    near = {s: _narrowed(span, family.defaults[s]) for s, span in family.spans.items()}
    tried = [
        *finding.witness.parameters.items(),
        *((n, x) for n, xs in finding.witness.sweep.items() for x in xs),
    ]
    if all(_is_near(x, family.defaults[sp.Symbol(name)]) for name, x in tried):
        return finding
    found, within = (
        judge(claim.but(spans={**claim.spans, **near})),
        f"within a factor of {PLAUSIBLE} of the scenario",
    )
    if found and found.is_refuted:
        return found
    if found and found.verdict == "confirmed":
        return finding.noting(f"Only extreme values break it: {within} it is proved.")
    if found and (found.holds or found.is_vacuous):
        return finding.noting(f"Only extreme values were found to break it, and none {within}.")
    return finding.noting(f"These values are extreme, and {within} it is undecided.")


def _is_near(value: float, usual: float) -> bool:
    return not usual or 1 / PLAUSIBLE <= value / usual <= PLAUSIBLE


def _narrowed(span: Span, usual: float) -> Span:
    low, high = sorted([to_fraction(usual) / PLAUSIBLE, to_fraction(usual) * PLAUSIBLE])
    low, high = (
        low if span.low is None else max(low, span.low),
        high if span.high is None else min(high, span.high),
    )
    return Span(low, high) if low < high else span


def with_its_scope(claim: Claim, family: ModelFamily, finding: Finding) -> Finding:
    """Says what is held, and whose values the "scenario's" are."""
    spec = claim.spec
    if finding.holds and family.spans and spec.vary:
        finding = finding.noting(f"Only {listing(s.name for s in family.spans)} may vary.")
    finding = finding.noting(_about_the_condition(claim, family, finding))
    if own := [*spec.parameters, *spec.initial]:
        detail = finding.detail.replace("the scenario's values", "the claim's values")
        finding = dataclasses.replace(finding, detail=detail.replace("as in the scenario", "as in the claim"))
        finding = finding.noting(f"The claim has its own {listing(own)}.")
    return finding


def _about_the_condition(claim: Claim, family: ModelFamily, finding: Finding) -> str:
    """Whether a theorem says anything at the scenario's values."""
    if not claim.when or (finding.witness and not finding.witness.parameters):
        return ""
    try:
        conditions = [entry.value for entry in explicit(claim, family).when]
        has_stars = any(s.name.startswith("star(") for s in sp.Tuple(*conditions).free_symbols)
        place = (claim.place or family.usual_place()) if has_stars else None
        statement = Statement(family.fixed, ALWAYS, place, conditions)
        points = [] if statement.loose else points_at(family.fixed, {}, place, statement.readings)
    except (HivsimError, Undecided, ArithmeticError):
        return ""
    outcomes = [(point, [truth(x) for x in evaluate(conditions, point)]) for point in points]
    if not outcomes or any(None in holds for _, holds in outcomes):
        return ""
    point, holds = max(outcomes, key=lambda outcome: (all(outcome[1]), outcome[1]))
    shown = conditions[-1] if all(holds) else conditions[holds.index(False)]
    figures = ""
    if isinstance(shown, fn.Less | fn.LessEqual):
        signs = ("<", "is not below") if isinstance(shown, fn.Less) else ("<=", "is above")
        figures = " ({0} {2} {1})".format(*apart(*evaluate(shown.args, point)), signs[not all(holds)])
    if all(holds):
        return f"At the scenario's values the condition holds{figures}."
    # A necessary condition still speaks there, and so do a claim's events.
    is_silent = not (claim.spec.only_when or claim.problem.events)
    return f"At the scenario's values the condition fails{figures}{', so the claim is silent there' * is_silent}."
