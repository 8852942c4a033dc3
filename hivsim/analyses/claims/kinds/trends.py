"""Claims that a measure rises or falls with a parameter."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from hivsim.algebra.inequalities import Known
from hivsim.algebra.interval_arithmetic import Ball, Point, middle
from hivsim.algebra.matrices import determinant, rows_of, stacked
from hivsim.algebra.ring import Ring
from hivsim.algebra.sign_proofs import Prover
from hivsim.analyses.claims.decide import decide, is_proved, supported
from hivsim.analyses.claims.kinds.formulas import place_of
from hivsim.analyses.claims.kinds.linear import MAX_ORDER
from hivsim.analyses.claims.kinds.poles import across_breaks, compared
from hivsim.analyses.claims.reading.claim import Claim
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Condition, Outcome
from hivsim.analyses.claims.statements.statement import Statement, Vacuous
from hivsim.analyses.claims.verdicts import Finding, Undecided, Witness
from hivsim.analyses.claims.witnesses.numeric_samples import samples

STEPS = (
    0.1,
    0.01,
    1e-4,
)  # relative rises of the parameter; the first that stays in range and shows the fault is used
SLOPE_NOISE = 1e-9  # an elasticity below this may be rounding error


@dataclass(frozen=True)
class Slope:
    """That `direction` times the measure's slope is positive, or that it is zero if `direction` is 0.

    The expressions are a bordered matrix, then the measure. With equilibria f(x, p) = 0 the matrix is
    [[f_x, f_p], [m_x, m_p]], and the slope is its determinant over that of f_x.
    """

    expressions: Sequence[sp.Expr]
    size: int
    direction: int
    existential: bool = False

    def slope(self, values: Sequence[Any]) -> Any:
        rows = rows_of(values, self.size)
        return (
            determinant(rows) / determinant([row[:-1] for row in rows[:-1]]) if self.size > 1 else values[0]
        )

    def score(self, values: np.ndarray) -> np.ndarray:
        matrices, finite = stacked(values, self.size)
        (above, top), (below, bottom) = np.linalg.slogdet(matrices), np.linalg.slogdet(matrices[:, :-1, :-1])
        elasticity = above * below * np.exp(top - bottom) / (np.abs(values[-1]) + 1e-300)
        return np.where(finite, np.tanh(-self.direction * elasticity) - SLOPE_NOISE, np.nan)

    def judge(self, values: Sequence[Ball]) -> Outcome:
        slope = self.slope(values) * self.direction
        return (
            Outcome(True)
            if slope > 0
            else Outcome(False)
            if slope < 0
            else Outcome(None, "the slope is zero or undefined")
        )

    def prove(self, ring: Ring, known: Known) -> bool:
        *rows, last = rows_of([ring.ratio(e) for e in self.expressions], self.size)
        for k in range(self.size - 1):  # elimination keeps exact entries far shorter than determinants do
            candidates = [row for row in rows if not ring.is_zero(row[k])]
            if not candidates:
                return False
            pivot = min(candidates, key=lambda row: sum(map(len, row)))
            *rows, last = (
                [a - row[k] / pivot[k] * b for a, b in zip(row, pivot, strict=True)]
                for row in (*rows, last)
                if row is not pivot
            )
        slope = last[-1]
        if ring.is_zero(slope) or not self.direction:
            return ring.is_zero(slope) and not self.direction
        return Prover(ring, known).positive(slope * self.direction, strict=False)


def check_trend(claim: Claim, family: ModelFamily) -> Finding:
    measure = claim.entries[0].subject
    plain = Statement(
        family, Condition(sp.S.One, [measure], str), place_of(claim, family), claim.given, principal=True
    )
    if not set(claim.drivers) <= set(family.spans):
        raise Undecided("The parameter cannot vary on its own here.")
    if plain.loose:
        raise Undecided("The measure changes with time or age, so it has no one trend.")
    if plain.needs_analyses or (plain.place and len(family.states) > MAX_ORDER):
        return across_breaks(claim, plain, _by_pairs(claim, plain))

    def review(point: Point, _: Finding) -> Finding | None:
        values = family.centre | {s: middle(point[s]) for s in family.spans if s in point}
        found = (_pair(claim, plain, values, step) for step in STEPS)
        return next((finding for holds, finding in found if holds is False), None)

    statement = dataclasses.replace(plain, goal=_slope(claim, plain), review=review)
    try:
        finding = decide(statement)
    except Vacuous:
        raise
    except Undecided:
        if not is_proved(
            dataclasses.replace(statement, goal=dataclasses.replace(_slope(claim, plain), direction=0))
        ):
            raise
        finding = Finding(
            "refuted", "Its slope is exactly zero: it does not depend on that parameter.", "0", Witness()
        )
    if finding.verdict == "confirmed":
        finding = dataclasses.replace(
            finding, detail="The sign of the slope is proved across the parameters' ranges."
        )
    return across_breaks(claim, plain, finding).noting(
        f"Checked at the {plain.place} state." if plain.place in ("endemic", "disease-free") else ""
    )


def _slope(claim: Claim, statement: Statement) -> Slope:
    family, measure = statement.family, claim.entries[0].subject
    stars = list(family.stars.values()) if statement.place else []
    # A rise in proportion has no unit, but goes the wrong way for a parameter that may be negative.
    weights = [p if (low := family.spans[p].low) is not None and low >= 0 else 1 for p in claim.drivers]
    entries = []
    for row in (*(family.equations if stars else ()), measure):
        entries += [
            *map(row.diff, stars),
            sum(w * row.diff(p) for w, p in zip(weights, claim.drivers, strict=True)),
        ]
    return Slope([*entries, measure], len(stars) + 1, claim.direction)


def _pair(
    claim: Claim, statement: Statement, values: Mapping[sp.Symbol, float], step: float
) -> tuple[bool | None, Finding | None]:
    raised = {p: float(f"{values[p] + step * (abs(values[p]) or 1):.12g}") for p in claim.drivers}
    return compared(claim, statement, values, raised)


def _by_pairs(claim: Claim, statement: Statement) -> Finding:
    held = tried = 0
    for values, _ in samples(statement):
        holds, finding = _pair(claim, statement, values, STEPS[0])
        if finding:
            return finding
        held, tried = held + bool(holds), tried + 1
    if not tried:
        raise statement.vacuous()
    if not held:
        raise Undecided(
            "In the samples, the measure is undefined or changes by less than its numerical error."
        )
    return supported(held, "seeded pairs of values")
