"""Claims about a linearisation, where the equilibrium lies on a switch of the rates."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from hivsim.analysis.claims.cases import at_place
from hivsim.analysis.claims.claim import Place
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.verdicts import Finding, Undecided, Witness
from hivsim.analysis.equilibria.result import Equilibrium
from hivsim.analysis.ode_field import OdeField
from hivsim.analysis.piecewise.sides import piece_at
from hivsim.analysis.piecewise.switches import switches_of


def refuse_kinks(setting: Setting, place: Place | None) -> None:
    """Raises `Undecided` if such an equilibrium has no Jacobian, at the scenario's values or at the centre."""
    for _, point in _candidates(setting, place):
        if point.kink:
            raise Undecided(f"{_on_kink(point)}, so it has no Jacobian and no eigenvalues.")


def verdict_at_kink(setting: Setting, place: Place | None, stable: bool) -> Finding | None:
    """Of a claim without conditions, where the stability of an equilibrium on a kink has a certificate."""
    points = [point for _, point in _candidates(setting.fixed, place)]
    for point in points:
        if point.kink and point.stability == ("unstable" if stable else "stable"):
            return Finding("refuted", f"At the scenario's values: {point.doubt}.", point.stability, Witness())
    if len(points) == 1 and points[0].kink and points[0].stability != "marginal" and not setting.spans:
        return Finding("confirmed", f"At the scenario's values: {points[0].doubt}.")
    return None


def on_switch(setting: Setting, place: Place | None) -> tuple[OdeField, Equilibrium] | None:
    """Such an equilibrium at which a derivative as a formula would take an arbitrary side."""
    for changes, point in () if setting.model.age else _candidates(setting, place):
        if (field := OdeField.of(setting.problem, changes)).sides(point.point):
            return field, point
    return None


def smooth_rates(setting: Setting, place: Place) -> Sequence[sp.Expr]:
    """The rates to differentiate at such an equilibrium: on a switch, those of the side that lies inside."""
    refuse_kinks(setting, place)
    found = on_switch(setting, place)
    return piece_at(found[0], found[1].point, setting.model.rates) if found else setting.model.rates


def _candidates(setting: Setting, place: Place | None) -> list[tuple[dict[str, float], Equilibrium]]:
    if not switches_of(setting.model):
        return []
    return [
        (changes, point)
        for changes in ({}, setting.changes(setting.centre))[: 1 + bool(setting.spans)]
        for point in at_place(setting.equilibria_at(changes), place or "any")
    ]


def _on_kink(point: Equilibrium) -> str:
    return f"The {'equilibrium' if point.kind == 'other' else point.kind + ' state'} lies on a {point.kink}"
