"""Which equilibrium a claim speaks of, and whether it speaks of one at all."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy as sp

from hivsim.algebra.inequalities import is_equation
from hivsim.analyses.claims.kinds.equilibrium import branches
from hivsim.analyses.claims.reading.claim import OF_A_JACOBIAN, Place, star
from hivsim.analyses.claims.rule import Case, Interpretation
from hivsim.analyses.claims.witnesses.numeric_samples import at_place, count_stable
from hivsim.analyses.claims.wording import listing
from hivsim.language import functions as fn

_PICK = "Pick one with a condition, as in `when: star(I) > 1`."


def bare_states(case: Case) -> Iterator[Interpretation]:
    """`holds: b*S*I <= g*I` at the disease-free state is 0 <= 0, and is more likely meant for all states."""
    claim = case.claim
    if not claim.bare:
        return
    empty = {*map(star, claim.problem.model.infected), *(case.family.disease_free_zeros or ())}
    zero = [name for name in claim.bare if claim.place == "disease-free" and star(name) in empty]
    if zero and (claim.kind == "holds" or claim.entries[0].value.has(*map(star, claim.bare))):
        states = {star(name): sp.Symbol(name) for name in claim.problem.model.states}
        remedy = f"Write star({zero[0]}) for the value at the equilibrium, or remove `at` for all states."
        yield Interpretation("rival", claim.mapped(lambda e: e.xreplace(states)), "for all states", remedy)
    where = f", where {' = '.join(zero)} = 0" if zero else ""
    case.note(f"As it stands, it takes {listing(claim.bare)} at the {claim.place} state{where}.")


def _place(case: Case) -> Place | None:
    """The equilibrium that it is checked at."""
    claim = case.claim
    if claim.place or claim.kind in ("R0", "next_generation", "equilibrium"):
        return claim.place
    return case.family.usual_place() if claim.has_stars or claim.kind in OF_A_JACOBIAN else None


def other_place(case: Case) -> Iterator[Interpretation]:
    """Without `at`, a claim is taken to be about the endemic state. One that names no infected there may not be."""
    claim = case.claim
    if claim.place or claim.symbols & set(map(star, claim.problem.model.infected)):
        return
    if (case.is_refuted or case.finding.is_vacuous) and _place(case) == "endemic":
        healthy, phrase = claim.but(place="disease-free"), "at the disease-free state"
        if case.finding.is_vacuous:
            yield Interpretation("convention", healthy, phrase)
        elif not claim.symbols & (case.family.disease_free_zeros or set()):
            yield Interpretation("possible", healthy, phrase, "Say which is meant under `at`.")


def one_of_several(case: Case) -> Iterator[Interpretation]:
    """The endemic state may be either of two, as in a backward bifurcation or with several strains."""
    claim, family = case.claim, case.family
    if claim.kind in ("equilibrium", "trend") or (claim.kind == "exists" and not claim.entries):
        return
    if case.finding.verdict == "undecided" or (place := _place(case)) in (None, "disease-free"):
        return
    assert place is not None
    if case.finding.holds:
        if claim.kind == "measure" and count_stable(family, {}, place) > 1:
            yield Interpretation(
                "rival", claim.but(quantifier="stable"), "at each of the stable states", _PICK
            )
        return
    found = at_place(family.equilibria_at(case.witness), place)
    kinds = {tuple(point[x.name] == 0 for x in family.states) for point in found}
    # Two equilibria of a kind rule out global stability, and a condition for existence is about them all.
    if (
        len(found) > 1
        and claim.kind != "exists"
        and (claim.kind != "globally_stable" or len(kinds) == len(found))
    ):
        phrase = "for one of the equilibria where there are several"
        yield Interpretation(
            "possible", claim.but(quantifier="some"), phrase, _PICK, narrower=bool(family.spans)
        )


def one_kind(case: Case) -> Iterator[Interpretation]:
    """What is said of one strain's equilibrium is not refuted by another's."""
    claim = case.claim
    if claim.kind in ("equilibrium", "exists", "globally_stable") or claim.quantifier or not case.is_refuted:
        return
    is_picked = any(condition.has(*case.family.stars.values()) for condition in claim.given)
    for conditions in branches(claim, case.family) if _place(case) == "endemic" and not is_picked else ():
        present = [str(c.value.args[1]) + " > 0" for c in conditions if isinstance(c.value, fn.Less)]
        # Unlike an equation, an inequality can be sampled with the numeric analyses too.
        bounds = [
            dataclasses.replace(c, value=fn.LessEqual(*c.value.args)) if is_equation(c.value) else c
            for c in conditions
        ]
        yield Interpretation(
            "convention" if claim.kind in OF_A_JACOBIAN else "possible",
            claim.assuming(*bounds),
            f"at the endemic state with {listing(c.text for c in conditions)}",
            f"Add `when: [{', '.join(present)}]` if that one is meant." if present else _PICK,
        )
