"""Claims that something equals a printed number or formula."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import sympy as sp

from hivsim.analysis.claims.claim import Claim, Entry, Place
from hivsim.analysis.claims.corrections import corrected
from hivsim.analysis.claims.goals import Condition, Identity
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.settle import settle, settle_if_possible
from hivsim.analysis.claims.statement import Statement
from hivsim.analysis.claims.verdicts import Finding, Undecided, worst
from hivsim.analysis.piecewise.guards import without_guards
from hivsim.analysis.piecewise.switches import switches_of
from hivsim.model import functions as fn
from hivsim.model.measures import OF_TRAJECTORY, Reading


def number_entries(claim: Claim) -> list[Entry]:
    """Those that are checked at the scenario's values. Among formulas, 0, 1 and -1 are formulas too."""
    states = set(claim.problem.model.state_symbols)
    found = [e for e in claim.entries if e.unit is not None and not e.subject.free_symbols & states]
    if claim.given or claim.kind not in (
        "R0",
        "equilibrium",
        "measure",
        "jacobian",
        "next_generation",
        "charpoly",
        "eigenvalues",
    ):
        return []
    return found if len(found) == len(claim.entries) else [e for e in found if e.value not in (0, 1, -1)]


def unit_of(entry: Entry) -> sp.Expr:
    """A bare 0 or 1 is exact, unless it is read off a trajectory."""
    is_simulated = any(
        symbol.name.partition("(")[0] in OF_TRAJECTORY and "(" in symbol.name
        for symbol in entry.subject.free_symbols
    )
    return sp.S.Zero if entry.unit is None or (entry.text in ("0", "1") and not is_simulated) else entry.unit


def subjects(entries: Sequence[Entry]) -> Identity:
    """That each entry equals its subject."""
    return Identity([e.label for e in entries], [*(e.value for e in entries), *(e.subject for e in entries)])


def compare(
    claim: Claim,
    setting: Setting,
    place: Place | None,
    goal_of: Callable[[Sequence[Entry]], Identity] = subjects,
) -> Finding:
    """Numbers at the scenario's values, and formulas across the ranges."""
    numbers, findings = number_entries(claim), []
    if numbers:
        goal = dataclasses.replace(goal_of(numbers), units=dict(enumerate(map(unit_of, numbers))))
        finding = settle(Statement(setting.fixed, goal, place, principal=claim.kind == "measure"))
        if finding.verdict == "confirmed":
            finding = dataclasses.replace(
                finding, detail="Equal to its printed digits at the scenario's values."
            )
        findings.append(finding)
    if formulas := [entry for entry in claim.entries if entry not in numbers]:
        statement = Statement(
            setting, goal_of(formulas), place, claim.given, principal=claim.kind == "measure"
        )
        finding = settle(
            dataclasses.replace(statement, review=lambda p, f: corrected(claim, statement, p, f))
        )
        if finding.verdict == "confirmed" and setting.spans:
            finding = dataclasses.replace(finding, detail="An identity across the parameters' ranges.")
        findings.insert(0, finding)
    finding = worst(findings)
    if finding.verdict != "refuted" and not finding.computed and len(claim.entries) == 1:
        here = settle_if_possible(Statement(setting.fixed, goal_of(claim.entries), place, claim.given))
        finding = dataclasses.replace(finding, computed=here.computed if here.verdict == "confirmed" else "")
    if len(claim.entries) == 1:
        finding = dataclasses.replace(
            finding, computed=finding.computed.removeprefix(f"{claim.entries[0].label} = ").partition("; ")[0]
        )
    return finding.noting(
        f"Checked at the {place} state." if place in ("disease-free", "endemic") and not claim.place else ""
    )


def place_of(claim: Claim, setting: Setting) -> Place | None:
    """The equilibrium that a claim needs, if any."""
    return claim.place or (setting.usual_place() if claim.has_stars else None)


def check_measure(claim: Claim, setting: Setting) -> Finding:
    return compare(claim, setting, place_of(claim, setting))


def check_r0(claim: Claim, setting: Setting) -> Finding:
    place: Place | None = "disease-free" if claim.has_stars else None
    finding, (entry,) = compare(claim, setting, place), claim.entries
    if finding.verdict == "confirmed" and setting.spans and switches_of(setting.model):
        # R0's formula is that of one piece of the rates, and other values may put the state on another.
        numeric = dataclasses.replace(entry, subject=Reading("R0").symbol)
        sampled = settle_if_possible(Statement(setting, subjects([numeric]), place, claim.given))
        return sampled if sampled.verdict == "refuted" else finding
    if finding.verdict != "refuted" or entry.unit is not None or not setting.reproduction.formula:
        return finding
    alike = fn.Equal(fn.Less(1, entry.value), fn.Less(1, entry.subject))
    threshold = settle_if_possible(Statement(setting, Condition.of(alike, ""), place, claim.given))
    if threshold.verdict in ("confirmed", "supported") and threshold.detail:
        how = "" if threshold.verdict == "confirmed" else " in every sample"
        return finding.noting(
            f"It exceeds 1 just where R0 does{how}, so it is a threshold, as another split into new infections gives."
        )
    return finding.noting("It does not cross 1 where R0 does." if threshold.verdict == "refuted" else "")


def check_equations(claim: Claim, setting: Setting) -> Finding:
    model = setting.model
    entries = [
        dataclasses.replace(e, value=without_guards(model, e.value), subject=setting.rate_of(e.subject))
        for e in claim.entries
    ]
    if model.age:
        young = fn.Less(model.age.variable, model.expand(model.age.max.expression))
        claim = dataclasses.replace(claim, region=(*claim.region, Entry("", "", young)))
        entries = [dataclasses.replace(entry, value=model.expand(entry.value)) for entry in entries]
    if any(side.has(fn.AgeIntegral, fn.Mix) for entry in entries for side in (entry.value, entry.subject)):
        gaps = [sp.expand(entry.value - entry.subject) for entry in entries]
        if sp.Tuple(*gaps).has(fn.AgeIntegral, fn.Mix):
            raise Undecided("The two sides differ in terms with integrals over age, which cannot be sampled.")
        entries = [
            Entry(f"gap in {e.label}", "0", sp.S.Zero, -gap) for e, gap in zip(entries, gaps, strict=True)
        ]
    return compare(dataclasses.replace(claim, entries=tuple(entries)), setting, place_of(claim, setting))
