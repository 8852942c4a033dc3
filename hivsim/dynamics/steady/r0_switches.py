"""What switches of the rates, at or near the disease-free state, mean for R0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hivsim.dynamics.steady.next_generation import NextGeneration, matrices_beside
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.model.piecewise.switches import Kink, listed, without_group

TRACE = 1e-6  # of the population, and at most one person: an infection that nobody would call established


def kink_in_r0(field: SymbolicField, x: np.ndarray) -> Kink | None:
    """Any jump, and a kink that changes F or V among the states that lead to new infections."""
    if (sides := field.sides(x)) is None:
        return None
    if sides.kink and (sides.kink.jump or np.isnan(sides.jacobians).any()):
        return sides.kink

    def matrices(decisions: np.ndarray) -> np.ndarray:
        return np.array([[m.F, m.V] for m in matrices_beside(field, sides, decisions)])

    either = NextGeneration(field.model.infected, *np.abs(matrices(sides.decisions)).sum(axis=0))
    core = np.isin(either.names, either.transmitting().names)
    return sides.kink_in(lambda decisions: matrices(decisions)[..., core, :][..., core])


def no_r0_at(kink: Kink) -> str:
    """The reason, with its remedy."""
    return (
        f"the disease-free state lies on a {kink}, so the rates have no derivative there, and no one side "
        "gives a threshold. Smooth the term, or write the branch that you mean."
    )


def switches_in_reach(field: SymbolicField, x: np.ndarray) -> tuple[str, ...]:
    """Those that a mere trace of infection crosses, as in max(I, 1e-12)."""
    trace = min(TRACE * (np.abs(x).max() or field.scale), 1.0)
    return field.pieces.crossed(x, x + trace * field.infected, field.parameters)


def cut_off(terms: Sequence[str]) -> str:
    """The warning for switches beyond which R0 says nothing; none without any."""
    if not terms:
        return ""
    return (
        f"R0 holds only for an infection too small to reach the switch in {listed(terms)}. "
        "If that is a guard, compare with 0 in it."
    )


def switch_warnings(field: SymbolicField, x: np.ndarray, r0: float) -> list[str]:
    """For an R0 that is right, but says less than it seems to."""
    if not field.is_piecewise:
        return []
    close, empty = switches_in_reach(field, x), sides.empty if (sides := field.sides(x)) else ()
    if r0 == 0:
        close += field.pieces.crossed(x, np.where(field.infected, field.initial, x), field.parameters)
    return list(filter(None, [cut_off(close), without_group(empty, "the disease-free state", "R0")]))
