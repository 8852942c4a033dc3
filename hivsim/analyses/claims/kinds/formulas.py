"""Claims that something equals a printed number or formula."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import evaluate, middle
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.kinds.corrections import corrected
from hivsim.analyses.claims.reading.claim import R0, Claim, Entry, Place
from hivsim.analyses.claims.reading.digits import unrounded
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Identity
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided, worst
from hivsim.analyses.claims.witnesses.numeric_samples import points_at
from hivsim.language import functions as fn
from hivsim.model.piecewise.guards import without_guards
from hivsim.model.piecewise.switches import switches_of


def subjects(entries: Sequence[Entry]) -> Identity:
    """That each entry equals its subject."""
    return Identity([e.label for e in entries], [*(e.value for e in entries), *(e.subject for e in entries)])


def decide_numbers(statement: Statement) -> Finding:
    """An identity at the scenario's values, with the roundings of the inputs carried through to first order."""
    family, goal = statement.family, statement.goal
    if family.roundings and isinstance(goal, Identity) and not statement.loose:

        def gaps(values: dict[sp.Symbol, float]) -> np.ndarray:
            points = points_at(family, values, statement.place, statement.readings)
            sides = [goal.sides(evaluate(statement.expressions, point)) for point in points]
            return np.array([[middle(computed - printed) for printed, computed in pairs] for pairs in sides])

        here = gaps({})
        moved = (gaps({s: family.defaults[s] + unit}) for s, unit in family.roundings.items())
        changes = np.nan_to_num([there - here for there in moved if there.shape == here.shape])
        if changes.size:
            # Of several equilibria, the one that is nearest to the printed values.
            shifts, radii = unrounded(changes[:, np.nan_to_num(np.abs(here)).sum(axis=1).argmin()])
            leeway = dict(
                enumerate(zip(shifts.sum(axis=0).tolist(), radii.sum(axis=0).tolist(), strict=True))
            )
            statement = dataclasses.replace(statement, goal=dataclasses.replace(goal, leeway=leeway))
    finding = decide(statement)
    if finding.verdict != "confirmed":
        return finding
    return dataclasses.replace(finding, detail="Equal to its printed digits at the scenario's values.")


def compare(
    claim: Claim,
    family: ModelFamily,
    place: Place | None,
    goal_of: Callable[[Sequence[Entry]], Identity] = subjects,
) -> Finding:
    """Numbers at the scenario's values, and formulas across the ranges."""
    numbers, findings, principal = claim.numbers, [], claim.kind == "measure"

    def goal(entries: Sequence[Entry], with_digits: Sequence[Entry]) -> Identity:
        units = {k: e.unit or sp.S.Zero for k, e in enumerate(entries) if e in with_digits}
        return dataclasses.replace(goal_of(entries), units=units)

    if formulas := [entry for entry in claim.entries if entry not in numbers]:
        identity = goal(formulas, formulas if claim.is_general else ())
        statement = Statement(family, identity, place, claim.given, principal=principal)
        finding = decide(
            dataclasses.replace(statement, review=lambda p, f: corrected(claim, statement, p, f))
        )
        if finding.verdict == "confirmed" and family.spans:
            finding = dataclasses.replace(finding, detail="An identity across the parameters' ranges.")
        findings.append(finding)
    if numbers and not any(finding.is_refuted for finding in findings):
        # The formulas come along, as one equilibrium has to fit them and the numbers.
        identity = goal(claim.entries, numbers)
        findings.append(
            decide_numbers(Statement(family.fixed, identity, place, claim.given, principal=principal))
        )
    finding = worst(findings)
    if not finding.is_refuted and not finding.computed and len(claim.entries) == 1:
        here = decide_if_possible(Statement(family.fixed, goal_of(claim.entries), place, claim.given))
        finding = dataclasses.replace(finding, computed=here.computed if here.verdict == "confirmed" else "")
    if len(claim.entries) == 1:
        finding = dataclasses.replace(
            finding, computed=finding.computed.removeprefix(f"{claim.entries[0].label} = ").partition("; ")[0]
        )
    return finding.noting(
        f"Checked at the {place} state." if place in ("disease-free", "endemic") and not claim.place else ""
    )


def place_of(claim: Claim, family: ModelFamily) -> Place | None:
    """The equilibrium that a claim needs, if any."""
    return claim.place or (family.usual_place() if claim.has_stars else None)


def check_measure(claim: Claim, family: ModelFamily) -> Finding:
    return compare(claim, family, place_of(claim, family))


def check_r0(claim: Claim, family: ModelFamily) -> Finding:
    place: Place | None = "disease-free" if claim.has_stars else None
    finding, (entry,) = compare(claim, family, place), claim.entries
    if finding.verdict == "confirmed" and family.spans and switches_of(family.model):
        # R0's formula is that of one piece of the rates, and other values may put the state on another.
        numeric = dataclasses.replace(entry, subject=R0)
        sampled = decide_if_possible(Statement(family, subjects([numeric]), place, claim.given))
        return sampled if sampled.verdict == "refuted" else finding
    return finding


def check_equations(claim: Claim, family: ModelFamily) -> Finding:
    model = family.model
    entries = [
        dataclasses.replace(e, value=without_guards(model, e.value), subject=family.rate_of(e.subject))
        for e in claim.entries
    ]
    if domain := family.domain:
        young = fn.Less(domain.variable, domain.end)
        claim = dataclasses.replace(claim, region=(*claim.region, Entry("", "", young)))
        entries = [dataclasses.replace(entry, value=model.expand(entry.value)) for entry in entries]
    if any(side.has(fn.AgeIntegral, fn.Mix) for entry in entries for side in (entry.value, entry.subject)):
        gaps = [sp.expand(entry.value - entry.subject) for entry in entries]
        if sp.Tuple(*gaps).has(fn.AgeIntegral, fn.Mix):
            raise Undecided("The two sides differ in terms with integrals over age, which cannot be sampled.")
        entries = [
            Entry(f"gap in {e.label}", "0", sp.S.Zero, -gap) for e, gap in zip(entries, gaps, strict=True)
        ]
    return compare(dataclasses.replace(claim, entries=tuple(entries)), family, place_of(claim, family))
