"""Claims that an equilibrium exists, or is locally stable or unstable."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.algebra.inequalities import Known
from hivsim.algebra.interval_arithmetic import Ball, Point, middle
from hivsim.algebra.matrices import blocks, characteristic, hurwitz_minor, rows_of, stacked
from hivsim.algebra.polynomials import coefficients
from hivsim.algebra.rational_functions import Ratio, factors
from hivsim.algebra.ring import Ring
from hivsim.algebra.sign_proofs import Prover
from hivsim.analyses.claims.decide import decide, is_proved, supported
from hivsim.analyses.claims.kinds.kinks import on_switch, refuse_kinks, verdict_at_kink
from hivsim.analyses.claims.kinds.linear import MAX_ORDER, eigenvalues_of, spectrum_text
from hivsim.analyses.claims.reading.claim import SPECTRUM, Claim, Place
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import ALWAYS, Condition, Goal, Outcome
from hivsim.analyses.claims.statements.statement import Statement, Vacuous
from hivsim.analyses.claims.verdicts import Finding, Undecided, worst
from hivsim.analyses.claims.witnesses.numeric_samples import at_place, samples
from hivsim.dynamics.steady.stability import reduced_jacobian
from hivsim.errors import HivsimError
from hivsim.language import functions as fn
from hivsim.parallel.time_limit import TooHard

EIGENVALUE_NOISE = 1e-10  # of the largest: a smaller real part in floats may have either sign
NUDGE = 0.01  # how far from an unstable equilibrium its witness starts
MAX_CONDITION_TERMS = 4000


@dataclass(frozen=True)
class Stability:
    """That all eigenvalues of a matrix have negative real parts or, unless `stable`, that one is positive."""

    expressions: Sequence[sp.Expr]
    size: int
    stable: bool
    existential: bool = False

    def score(self, values: np.ndarray) -> np.ndarray:
        matrices, finite = stacked(values, self.size)
        roots, side = np.linalg.eigvals(matrices), 1 if self.stable else -1
        noise = EIGENVALUE_NOISE * np.abs(roots).max(axis=1, keepdims=True)
        # The cosine of an eigenvalue's angle has no unit, so slowing the model down gains the search nothing.
        return np.where(
            finite, side * ((roots.real - side * noise) / (np.abs(roots) + noise)).max(axis=1), np.nan
        )

    def judge(self, values: Sequence[Ball]) -> Outcome:
        """By the Routh-Hurwitz criterion; the eigenvalues are only for the reader."""
        tests = []
        for block in blocks(rows_of(values, self.size), lambda x: x.is_zero()):
            polynomial = characteristic(block)
            tests += [*polynomial, *(hurwitz_minor(polynomial, k) for k in range(2, len(block)))]
        if not all(x > 0 for x in tests) and not any(x < 0 for x in tests):
            return Outcome(
                None,
                "an eigenvalue is undefined or has a real part of zero, so the linearisation does not decide",
            )
        if all(x > 0 for x in tests) == self.stable:
            return Outcome(True)
        leading = spectrum_text(eigenvalues_of(values, self.size))[0]
        return Outcome(
            False,
            f"it is {'unstable' if self.stable else 'stable'}, with the rightmost eigenvalue {leading}",
            leading,
        )

    def prove(self, ring: Ring, known: Known) -> bool:
        prover = Prover(ring, known)
        tests = (test for polynomial in self._factors(ring) for test in _lienard_chipart(polynomial, prover))
        return (
            all(map(prover.positive, tests)) if self.stable else any(prover.positive(-test) for test in tests)
        )

    def _factors(self, ring: Ring) -> Iterator[list[Ratio]]:
        """The irreducible factors of the characteristic polynomial, by falling powers."""
        x = ring.unknown()
        for block in sorted(
            blocks(rows_of([ring.ratio(e) for e in self.expressions], self.size), ring.is_zero), key=len
        ):
            whole = ring.constant(0)
            for coefficient in characteristic(block):
                whole = whole * Ratio(ring.context.gen(x)) + coefficient
            for factor, _ in factors(whole.above)[1]:
                if factor.degrees()[x]:
                    yield [Ratio(c) for c in reversed(coefficients(factor, x))]


def _lienard_chipart(polynomial: list[Ratio], prover: Prover) -> Iterator[Ratio]:
    """All are positive just if every root has a negative real part; if one is negative, some root's is positive."""
    lead = polynomial[0]
    side = lead.sign(prover.ring.spans).side
    polynomial = [c * side if side else c / lead for c in polynomial]
    yield from reversed(polynomial[1:])
    for order in range(len(polynomial) - 2, 1, -2)[::-1]:
        yield hurwitz_minor(polynomial, order)


def local_statement(claim: Claim, family: ModelFamily, stable: bool = True) -> Statement:
    family.need_equilibria()
    goal: Goal
    refuse_kinks(family, claim.place)
    is_large = len(family.states) - len(family.laws) > MAX_ORDER
    if not family.kind.is_vector_field or is_large or on_switch(family, claim.place):
        real, imaginary = SPECTRUM[:2]

        def describe(x: str, y: str) -> str:
            pair = "" if y == "0" else f" ± {y.lstrip('-')}i"
            return f"it is {'unstable' if stable else 'stable'}, with the rightmost eigenvalue {x}{pair}"

        goal = Condition(fn.Less(real, 0) if stable else fn.Less(0, real), (real, imaginary), describe)
    else:
        matrix = np.array((family.jacobian if claim.jacobian is None else claim.jacobian).tolist(), object)
        matrix = reduced_jacobian(matrix, family.laws) if claim.jacobian is None else matrix
        if not len(matrix):
            raise Undecided("No state changes, so stability does not apply.")
        goal = Stability(list(matrix.ravel()), len(matrix), stable)

    def start_nearby(point: Point, finding: Finding) -> Finding:
        if not family.kind.is_algebraic or family.laws or finding.witness is None:
            return finding
        values = {x.name: middle(point[s]) for x, s in family.stars.items()}
        least = NUDGE**2 * min((abs(value) for value in values.values() if value), default=1.0)
        near = {name: float(f"{value * (1 + NUDGE) or least:.4g}") for name, value in values.items()}
        return dataclasses.replace(finding, witness=dataclasses.replace(finding.witness, initial=near))

    return Statement(family, goal, claim.place, [entry.value for entry in claim.when], start_nearby)


def check_stability(claim: Claim, family: ModelFamily) -> Finding:
    stable = claim.kind != "unstable"
    if not claim.when and (certain := verdict_at_kink(family, claim.place, stable)):
        return certain
    statement = local_statement(claim, family, stable)
    finding = decide(statement)
    if finding.verdict != "confirmed" or not family.spans:
        return finding
    finding = dataclasses.replace(
        finding, detail="Proved by the Routh-Hurwitz criterion, wherever that state exists."
    )
    if claim.when and not claim.is_brief and is_proved(dataclasses.replace(statement, given=())):
        return finding.noting("The condition is not needed.")
    return finding


def local_finding(claim: Claim, family: ModelFamily) -> Finding:
    """On local stability, as a step of another check."""
    try:
        return check_stability(claim.but(is_brief=True), family)
    except Undecided as reason:
        return Finding("undecided", str(reason), is_vacuous=isinstance(reason, Vacuous))


def check_exists(claim: Claim, family: ModelFamily) -> Finding:
    """`when` is sufficient, and the entries are necessary."""
    family.need_equilibria()
    place, findings = claim.place or "endemic", []
    if claim.when or not claim.entries:
        if any(condition.free_symbols & set(family.stars.values()) for condition in claim.given):
            raise Undecided(
                "A condition that speaks of the equilibrium cannot show that it exists; use `only_when`."
            )
        findings.append(_sufficient(claim, family, place))
    for entry in claim.entries:
        finding = decide(Statement(family, Condition.of(entry.value, f"it exists, but {entry.text}"), place))
        findings.append(finding)
    return worst(findings)


def _sufficient(claim: Claim, family: ModelFamily, place: Place) -> Finding:
    absent = f"there is no {place} state"

    def review(point: Point, finding: Finding) -> Finding | None:
        return (
            None
            if at_place(family.equilibria_at(finding.witness.parameters if finding.witness else {}), place)
            else finding
        )

    if (condition := _existence(family, place)) is not None:
        return decide(Statement(family, Condition(condition, (), lambda: absent), None, claim.given, review))
    statement, held, doubts = Statement(family, ALWAYS, None, claim.given), 0, 0
    for values, (point,) in samples(statement, is_slow=family.kind.is_discretised):
        try:
            equilibria = family.equilibria_at(family.changes(values))
        except HivsimError:
            continue
        if at_place(equilibria, place):
            held += 1
        elif equilibria.method == "exact" and (
            finding := statement.refutation(point, Outcome(False, absent))
        ):
            return finding
        else:
            doubts += 1
    if doubts:
        raise Undecided(
            f"A numeric search found no {place} state in {doubts} of {held + doubts} cases, "
            "which does not show that there is none."
        )
    if not held:
        raise statement.vacuous()
    return supported(held) if family.spans else Finding("confirmed", "It exists at the scenario's values.")


def _existence(family: ModelFamily, place: Place) -> sp.Expr | None:
    """The exact condition on the parameters, where the equilibria have closed forms."""
    charts = family.charts(place, closed=True) if family.kind.is_algebraic and family.spans else None
    if charts is None or not all(chart.whole for chart in charts):
        return None
    try:
        gaps = [
            [chart.ring.expression(gap, limit=MAX_CONDITION_TERMS) for gap, _ in chart.known]
            for chart in charts
        ]
    except TooHard:
        return None
    options = [fn.All(*(fn.Less(0, gap) for gap in group)) for group in gaps]
    condition = options[0] if len(options) == 1 else fn.Some(*options)
    return condition if condition.free_symbols <= set(family.spans) else None
