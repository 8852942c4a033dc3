"""Where the rates jump, solutions can rest on the jump itself: a pseudo-equilibrium (Filippov, 1988)."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy as sp

from hivsim.analyses.claims.reading.claim import OF_A_JACOBIAN
from hivsim.analyses.claims.rule import Case, Interpretation
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.language import functions as fn
from hivsim.model.model import Model, Quantity
from hivsim.model.piecewise.switches import Switch, decided, switches_of

# The shares of the time on either side. No user's name has a space.
_SHARE, _REST = sp.Symbol("one side"), sp.Symbol("other side")


def sliding_equilibria(case: Case) -> Iterator[Interpretation]:
    claim, model = case.claim, case.family.model
    is_of_equilibria = claim.place or claim.has_stars or claim.kind in OF_A_JACOBIAN
    if (
        not is_of_equilibria
        or claim.place == "disease-free"
        or not case.family.kind.is_vector_field
        or model.depends_on_time
    ):
        return
    for switch in switches_of(model):
        if not isinstance(switch.node, fn.Less | fn.LessEqual) or not case.is_refuted:
            continue
        sliding = claim.problem.with_model(model.derive(_sliding_model, switch)).with_values(case.witness)
        if any(point[_SHARE.name] and point[_REST.name] for point in find_equilibria(sliding)):
            is_of_values = claim.kind in ("equilibrium", "exists", "measure", "holds") and not claim.readings
            yield Interpretation(
                "possible",
                claim.but(problem=sliding, spans={}) if is_of_values else None,
                f"for the state that rests on the jump in {switch.name}, between the rates of its two sides",
                "Smooth that term, or write the equations of the sliding mode.",
            )


def _sliding_model(model: Model, switch: Switch) -> Model:
    """Its equilibria lie on the switch, where a mixture of the two sides' rates is zero."""
    one, other = (decided(model.rates, {switch.node: side}) for side in (sp.S.One, sp.S.Zero))
    rates = {x: _SHARE * a + _REST * b for x, a, b in zip(model.states, one, other, strict=True)}
    rates |= {_SHARE.name: switch.gap, _REST.name: 1 - _SHARE - _REST}
    shares = {s.name: Quantity(s.name, sp.S.Half, min=0.0) for s in (_SHARE, _REST)}
    return dataclasses.replace(
        model,
        states={**model.states, **shares},
        equations={name: Quantity(name, rate) for name, rate in rates.items()},
        flows=(),
        new_infections=None,
    )
