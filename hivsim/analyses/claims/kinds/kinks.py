"""Claims about a linearisation, where the equilibrium lies on a switch of the rates."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from hivsim.analyses.claims.reading.claim import Place
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.verdicts import Finding, Undecided, Witness
from hivsim.analyses.claims.witnesses.numeric_samples import at_place
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.dynamics.steady.kinks.sides import piece_at
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.model.piecewise.switches import switches_of


def refuse_kinks(family: ModelFamily, place: Place | None) -> None:
    """Raises `Undecided` if such an equilibrium has no Jacobian, at the scenario's values or at the centre."""
    for _, point in _candidates(family, place):
        if point.kink:
            raise Undecided(f"{_on_kink(point)}, so it has no Jacobian and no eigenvalues.")


def verdict_at_kink(family: ModelFamily, place: Place | None, stable: bool) -> Finding | None:
    """Of a claim without conditions, where the stability of an equilibrium on a kink has a certificate."""
    points = [point for _, point in _candidates(family.fixed, place)]
    for point in points:
        if point.kink and point.stability == ("unstable" if stable else "stable"):
            return Finding("refuted", f"At the scenario's values: {point.doubt}.", point.stability, Witness())
    if len(points) == 1 and points[0].kink and points[0].stability != "marginal" and not family.spans:
        return Finding("confirmed", f"At the scenario's values: {points[0].doubt}.")
    return None


def on_switch(family: ModelFamily, place: Place | None) -> tuple[SymbolicField, Equilibrium] | None:
    """Such an equilibrium at which a derivative as a formula would take an arbitrary side."""
    for changes, point in _candidates(family, place) if family.kind.is_algebraic else ():
        if (field := field_without_guards(family.problem, changes)).sides(point.point):
            return field, point
    return None


def smooth_rates(family: ModelFamily, place: Place) -> Sequence[sp.Expr]:
    """The rates to differentiate at such an equilibrium: on a switch, those of the side that lies inside."""
    refuse_kinks(family, place)
    found = on_switch(family, place)
    return piece_at(found[0], found[1].point, family.model.rates) if found else family.model.rates


def _candidates(family: ModelFamily, place: Place | None) -> list[tuple[dict[str, float], Equilibrium]]:
    if not switches_of(family.model):
        return []
    return [
        (changes, point)
        for changes in ({}, family.changes(family.centre))[: 1 + bool(family.spans)]
        for point in at_place(family.equilibria_at(changes), place or "any")
    ]


def _on_kink(point: Equilibrium) -> str:
    return f"The {'equilibrium' if point.kind == 'other' else point.kind + ' state'} lies on a {point.kink}"
