"""Claims that some equilibrium has the printed values."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator

import sympy as sp

from hivsim.analyses.claims.decide import is_proved
from hivsim.analyses.claims.kinds.formulas import compare
from hivsim.analyses.claims.reading.claim import Claim, Entry, Place, star
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Identity
from hivsim.analyses.claims.statements.statement import Statement, Vacuous
from hivsim.analyses.claims.verdicts import Finding, Undecided, Witness
from hivsim.analyses.claims.wording import listing
from hivsim.language import functions as fn


def check_equilibrium(claim: Claim, family: ModelFamily) -> Finding:
    family.need_equilibria()
    listed = [e.value == 0 for e in claim.entries if e.subject in map(star, family.model.infected)]
    if claim.place or (listed and sum(listed) == len(family.model.infected)):
        return _equilibrium_at(claim, family, claim.place or "disease-free")
    if _needs_infection(claim, family):
        return _equilibrium_at(claim, family, "endemic")
    if not family.spans:
        return _equilibrium_at(claim, family, "any")
    finding = _equilibrium_at(claim, family, place := family.usual_place())
    if not finding.holds and place == "endemic":
        healthy = _equilibrium_at(claim, family, "disease-free")
        return healthy if healthy.holds else finding
    return finding


def _needs_infection(claim: Claim, family: ModelFamily) -> bool:
    """Whether it gives a value to what is empty without infection, or reads that: there it would say 0 = 0."""
    if not family.model.infected or claim.is_numeric:
        return False
    empty = {*map(star, family.model.infected), *(family.disease_free_zeros or ())}
    return any(e.value != 0 and (e.subject in empty or e.value.free_symbols & empty) for e in claim.entries)


def _equilibrium_at(claim: Claim, family: ModelFamily, place: Place) -> Finding:
    try:
        finding = _on_its_own_branch(claim, family, place)
    except Vacuous as vacuous:
        if family.lacks(place) and (family.spans or not claim.given):
            name = "equilibrium" if place == "any" else f"{place} state"
            where = "in the parameters' ranges" if family.spans else "at the scenario's values"
            return Finding("refuted", f"The model has no {name} {where}.", "none", Witness())
        return Finding("undecided", str(vacuous), is_vacuous=True)
    if (
        finding.verdict == "supported"
        and family.kind.is_algebraic
        and _solves_the_equations(claim, family, place)
    ):
        return Finding(
            "confirmed",
            f"The formulas solve the equations of equilibrium identically, "
            f"and give the {place} state in every sample where there is one.",
        )
    return finding


def _on_its_own_branch(claim: Claim, family: ModelFamily, place: Place) -> Finding:
    """Formulas for one strain, or for an immune response, say nothing of the endemic states without it."""
    refutations = []
    for conditions in branches(claim, family) if place == "endemic" else ():
        with contextlib.suppress(Undecided):
            finding = compare(dataclasses.replace(claim, region=(*claim.region, *conditions)), family, place)
            finding = finding.noting(f"That is the one with {listing([c.text for c in conditions])}.")
            if finding.verdict != "refuted":
                return finding
            refutations.append(finding)
    return refutations[0] if refutations else compare(claim, family, place)


def branches(claim: Claim, family: ModelFamily) -> Iterator[tuple[Entry, ...]]:
    """Where endemic states differ in which states are empty: what sets apart each kind that the claim may mean."""
    if not family.spans or not family.kind.is_algebraic:
        return
    kinds = dict.fromkeys(chart.zero for chart in family.charts("endemic") or ())
    differing = {x: s for x, s in family.stars.items() if len({s in zero for zero in kinds}) > 1}
    for zero in sorted(kinds, key=len) if differing else ():
        stated = [e for e in claim.entries if e.subject in differing.values() and claim.kind != "trend"]
        if all((e.value == 0) == (e.subject in zero) for e in stated):
            yield tuple(
                Entry("", f"{x} = 0", fn.Equal(s, 0)) if s in zero else Entry("", f"{x} > 0", fn.Less(0, s))
                for x, s in differing.items()
            )


def _solves_the_equations(claim: Claim, family: ModelFamily, place: Place) -> bool:
    """For a root of a quadratic, say, which is not an identity on a chart that holds both roots."""
    formulas = {star(name): sp.S.Zero for name in family.model.infected if place == "disease-free"}
    formulas |= {entry.subject: entry.value for entry in claim.entries}
    rates = sp.Tuple(*family.equations)
    for _ in formulas:
        rates = rates.xreplace(formulas)
    if rates.free_symbols & set(family.stars.values()) or not set(formulas) <= set(family.stars.values()):
        return False
    zero = Identity([""] * len(rates), [*rates, *[sp.S.Zero] * len(rates)])
    return is_proved(Statement(family, zero, None, claim.given))
