"""Claims that some equilibrium has the printed values."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator

import sympy as sp

from hivsim.analysis.claims.claim import Claim, Entry, Place, star
from hivsim.analysis.claims.formulas import compare
from hivsim.analysis.claims.goals import Identity
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.settle import is_proved
from hivsim.analysis.claims.statement import Statement, Vacuous
from hivsim.analysis.claims.verdicts import Finding, Undecided, Witness
from hivsim.analysis.claims.wording import listing
from hivsim.model import functions as fn


def check_equilibrium(claim: Claim, setting: Setting) -> Finding:
    setting.need_equilibria()
    listed = [e.value == 0 for e in claim.entries if e.subject in map(star, setting.model.infected)]
    if claim.place or (listed and sum(listed) == len(setting.model.infected)):
        return _equilibrium_at(claim, setting, claim.place or "disease-free")
    if _needs_infection(claim, setting):
        return _equilibrium_at(claim, setting, "endemic")
    if not setting.spans:
        return _equilibrium_at(claim, setting, "any")
    finding = _equilibrium_at(claim, setting, place := setting.usual_place())
    if not finding.holds and place == "endemic":
        healthy = _equilibrium_at(claim, setting, "disease-free")
        return healthy if healthy.holds else finding
    return finding


def _needs_infection(claim: Claim, setting: Setting) -> bool:
    """Whether it gives a value to what is empty without infection, or reads that: there it would say 0 = 0."""
    if not setting.model.infected or claim.is_numeric:
        return False
    empty = {*map(star, setting.model.infected), *(setting.disease_free_zeros or ())}
    return any(e.value != 0 and (e.subject in empty or e.value.free_symbols & empty) for e in claim.entries)


def _equilibrium_at(claim: Claim, setting: Setting, place: Place) -> Finding:
    try:
        finding = _on_its_own_branch(claim, setting, place)
    except Vacuous as vacuous:
        if setting.lacks(place) and (setting.spans or not claim.given):
            name = "equilibrium" if place == "any" else f"{place} state"
            where = "in the parameters' ranges" if setting.spans else "at the scenario's values"
            return Finding("refuted", f"The model has no {name} {where}.", "none", Witness())
        return Finding("undecided", str(vacuous), is_vacuous=True)
    if (
        finding.verdict == "supported"
        and not setting.model.age
        and _solves_the_equations(claim, setting, place)
    ):
        return Finding(
            "confirmed",
            f"The formulas solve the equations of equilibrium identically, "
            f"and give the {place} state in every sample where there is one.",
        )
    return finding


def _on_its_own_branch(claim: Claim, setting: Setting, place: Place) -> Finding:
    """Formulas for one strain, or for an immune response, say nothing of the endemic states without it."""
    refutations = []
    for conditions in branches(claim, setting) if place == "endemic" else ():
        with contextlib.suppress(Undecided):
            finding = compare(dataclasses.replace(claim, region=(*claim.region, *conditions)), setting, place)
            finding = finding.noting(f"That is the one with {listing([c.text for c in conditions])}.")
            if finding.verdict != "refuted":
                return finding
            refutations.append(finding)
    return refutations[0] if refutations else compare(claim, setting, place)


def branches(claim: Claim, setting: Setting) -> Iterator[tuple[Entry, ...]]:
    """Where endemic states differ in which states are empty: what sets apart each kind that the claim may mean."""
    if not setting.spans or setting.model.age:
        return
    kinds = dict.fromkeys(chart.zero for chart in setting.charts("endemic") or ())
    differing = {x: s for x, s in setting.stars.items() if len({s in zero for zero in kinds}) > 1}
    for zero in sorted(kinds, key=len) if differing else ():
        stated = [e for e in claim.entries if e.subject in differing.values() and claim.kind != "trend"]
        if all((e.value == 0) == (e.subject in zero) for e in stated):
            yield tuple(
                Entry("", f"{x} = 0", fn.Equal(s, 0)) if s in zero else Entry("", f"{x} > 0", fn.Less(0, s))
                for x, s in differing.items()
            )


def _solves_the_equations(claim: Claim, setting: Setting, place: Place) -> bool:
    """For a root of a quadratic, say, which is not an identity on a chart that holds both roots."""
    formulas = {star(name): sp.S.Zero for name in setting.model.infected if place == "disease-free"}
    formulas |= {entry.subject: entry.value for entry in claim.entries}
    rates = sp.Tuple(*setting.equations)
    for _ in formulas:
        rates = rates.xreplace(formulas)
    if rates.free_symbols & set(setting.stars.values()) or not set(formulas) <= set(setting.stars.values()):
        return False
    zero = Identity([""] * len(rates), [*rates, *[sp.S.Zero] * len(rates)])
    return is_proved(Statement(setting, zero, None, claim.given))
