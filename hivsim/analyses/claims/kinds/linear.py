"""Claims about a linearisation: Jacobians, next-generation matrices, characteristic polynomials, eigenvalues."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import acb_mat, arb

from hivsim.algebra.integrals import EIGENVALUE
from hivsim.algebra.interval_arithmetic import NAN, Ball, Point, evaluate, middle
from hivsim.algebra.matrices import characteristic, divided, inverse, multiplied, rows_of
from hivsim.analyses.claims.decide import decide
from hivsim.analyses.claims.kinds.formulas import compare, decide_numbers
from hivsim.analyses.claims.kinds.kinks import refuse_kinks, smooth_rates
from hivsim.analyses.claims.reading.claim import SPECTRUM, Claim, Entry, star
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Identity
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided, worst
from hivsim.analyses.claims.wording import complex_figure, figure, listing

MAX_ORDER = 12  # of a matrix whose characteristic polynomial is formed
EIGENVALUE_ERROR = 1e-20  # of the largest: at 96 digits, even a fourfold eigenvalue is this accurate


def jacobian_of(claim: Claim, family: ModelFamily) -> sp.Matrix:
    """At the equilibrium, in the claim's variables; states that these leave out follow a law or stay fixed."""
    model = family.model
    if not family.kind.is_vector_field:
        raise Undecided(
            f"No Jacobian matrix decides for {family.kind.name}; state the `characteristic` function."
        )
    family.need_equilibria()
    if claim.jacobian is not None:
        return claim.jacobian
    states = model.state_symbols
    matrix = sp.Matrix(smooth_rates(family, claim.place or family.usual_place())).jacobian(states)
    if claim.variables:
        rows = sp.Matrix(list(claim.variables.values())).jacobian(states)
        for extra in (*family.conserved, *states):
            longer = rows.col_join(sp.Matrix([extra]).jacobian(states))
            rows = longer if longer.rank() == longer.rows else rows
        if not rows.is_square or rows.rank() < rows.rows:
            raise Undecided("The `variables` depend on each other, so they are not coordinates.")
        matrix = (rows * matrix * inverse(rows))[: len(claim.variables), : len(claim.variables)]
    return matrix.xreplace({x: star(x.name) for x in states})


def eigenvalues_of(entries: Sequence[Ball], size: int) -> list[tuple[Ball, Ball]]:
    """Real and imaginary parts, rightmost first."""
    if not all(entry.is_finite() for entry in entries):
        return [(NAN, NAN)] * size
    roots = acb_mat(size, size, list(entries)).mid().eig(algorithm="approx")
    noise = max(middle(entry.rad()) for entry in entries) ** 0.5 + EIGENVALUE_ERROR * max(
        abs(complex(z)) for z in roots
    )
    roots.sort(key=lambda z: (-complex(z).real, -complex(z).imag))
    return [(arb(z.real.mid(), noise), arb(z.imag.mid(), noise)) for z in roots]


def spectrum_text(roots: Sequence[tuple[Ball, Ball]]) -> list[str]:
    plain = [complex(*(0.0 if part.contains(0) else middle(part) for part in root)) for root in roots]
    return [complex_figure(z) for z in plain if z.imag >= 0]


def check_jacobian(claim: Claim, family: ModelFamily) -> Finding:
    matrix = jacobian_of(claim, family)
    entries = tuple(dataclasses.replace(entry, subject=matrix[entry.position]) for entry in claim.entries)
    return compare(dataclasses.replace(claim, entries=entries), family, claim.place or family.usual_place())


def check_next_generation(claim: Claim, family: ModelFamily) -> Finding:
    found = family.reproduction
    if found.F_formula is None or found.V_formula is None:
        raise Undecided(found.note or "F and V have no closed form for this model.")
    F, V = claim.split or (found.F_formula, found.V_formula)
    inverted = functools.cache(lambda: inverse(V))
    matrices = (lambda: F, lambda: V, inverted, functools.cache(lambda: F * inverted()))
    entries = tuple(
        dataclasses.replace(e, subject=matrices[e.position[0]]()[e.position[1:]]) for e in claim.entries
    )
    return compare(
        dataclasses.replace(claim, entries=entries), family, "disease-free" if claim.has_stars else None
    )


def small(matrix: sp.Matrix) -> sp.Matrix:
    if matrix.rows > MAX_ORDER:
        raise Undecided(f"The characteristic polynomial is formed for at most {MAX_ORDER} states.")
    return matrix


def division(polynomial: Sequence[Any], factor: Sequence[Any]) -> tuple[list[Any], list[tuple[Any, Any]]]:
    """The quotient, and the coefficients that must agree for there to be no remainder."""
    quotient, _ = divided(polynomial, factor)
    return quotient, list(zip(multiplied(quotient, factor), polynomial, strict=True))[len(quotient) :]


def check_charpoly(claim: Claim, family: ModelFamily) -> Finding:
    matrix = small(jacobian_of(claim, family))
    factor = sp.Poly(claim.factor, EIGENVALUE).all_coeffs()
    factor, size = [c / factor[0] for c in factor], matrix.rows

    def goal_of(entries: Sequence[Entry]) -> Identity:
        def sides(values: Sequence[Any]) -> list[tuple[Any, Any]]:
            quotient, rest = division(characteristic(rows_of(values, size)), values[size**2 : -len(entries)])
            return [
                (x, quotient[e.position[0]]) for x, e in zip(values[-len(entries) :], entries, strict=True)
            ] + rest

        divides = [
            f"coefficient {k} of the whole polynomial, if the factor is to divide it,"
            for k in range(size + 2 - len(factor), size + 1)
        ]
        return Identity(
            [*(e.label for e in entries), *divides], [*matrix, *factor, *(e.value for e in entries)], sides
        )

    return compare(claim, family, claim.place or family.usual_place(), goal_of)


def check_eigenvalues(claim: Claim, family: ModelFamily) -> Finding:
    """Each printed one has to be a different eigenvalue; some may be left out."""
    place = claim.place or family.usual_place()
    refuse_kinks(family, place)
    matrix = jacobian_of(claim, family) if family.kind.is_vector_field else None
    pairs = list(zip(claim.entries[::2], claim.entries[1::2], strict=True))
    if len(pairs) > (len(SPECTRUM) // 2 if matrix is None else matrix.rows):
        raise Undecided("More eigenvalues are listed than the model gives.")
    inputs, numeric = list(SPECTRUM if matrix is None else matrix), claim.numbers
    numbers = [pair for pair in pairs if pair[0] in numeric or pair[1].value != 0]

    def roots_of(values: Sequence[Ball]) -> list[tuple[Ball, Ball]]:
        if matrix is None:
            return [
                root
                for root in zip(values[: len(inputs) : 2], values[1 : len(inputs) : 2], strict=True)
                if root[0].is_finite()
            ]
        return eigenvalues_of(values[: len(inputs)], matrix.rows)

    def review(point: Point, finding: Finding) -> Finding:
        return dataclasses.replace(
            finding, computed=listing(spectrum_text(roots_of(evaluate(inputs, point))))
        )

    findings = []
    if numbers:
        findings.append(
            decide_numbers(
                Statement(family.fixed, _matched(numbers, inputs, roots_of), place, claim.given, review)
            )
        )
    if formulas := [real for real, imaginary in pairs if (real, imaginary) not in numbers]:
        if matrix is None:
            raise Undecided(f"For {family.kind.name}, state a formula as a `characteristic` function.")

        def explained(point: Point, finding: Finding) -> Finding:
            printed = listing(map(figure, evaluate([entry.value for entry in formulas], point)))
            finding, where = review(point, finding), finding.detail.partition(": ")[0]
            return dataclasses.replace(
                finding,
                detail=f"{where}: the eigenvalues are {finding.computed}, but the formulas give {printed}.",
            )

        findings.append(
            decide(Statement(family, _dividing(formulas, small(matrix)), place, claim.given, explained))
        )
    return worst(findings)


def _matched(pairs: Sequence[tuple[Entry, Entry]], inputs: Sequence[sp.Expr], roots_of: Any) -> Identity:
    from scipy.optimize import linear_sum_assignment

    entries = [entry for pair in pairs for entry in pair]

    def sides(values: Sequence[Ball]) -> list[tuple[Ball, Ball]]:
        roots, printed = roots_of(values), values[len(inputs) :]
        here, there = (
            np.array([middle(x) for x in xs]).view(complex)
            for xs in (printed, [x for root in roots for x in root])
        )
        if len(there) < len(here) or not np.isfinite(there).all():
            return [(x, NAN) for x in printed]
        # The square root favours a match that is exact for most over one that is near for all.
        chosen = linear_sum_assignment(np.sqrt(np.abs(here[:, None] - there)))[1]
        return list(zip(printed, (part for k in chosen for part in roots[k]), strict=True))

    labels = [
        f"the {part} part of the eigenvalue nearest to {pair[0].label}"
        for pair in pairs
        for part in ("real", "imaginary")
    ]
    units = {k: entry.unit or sp.Rational(1, 10**12) for k, entry in enumerate(entries)}
    return Identity(labels, [*inputs, *(entry.value for entry in entries)], sides, units)


def _dividing(entries: Sequence[Entry], matrix: sp.Matrix) -> Identity:
    def sides(values: Sequence[Any]) -> list[tuple[Any, Any]]:
        polynomial = characteristic(rows_of(values, matrix.rows))
        factors = ([polynomial[0], -root] for root in values[len(matrix) :])
        return division(polynomial, functools.reduce(multiplied, factors))[1]

    return Identity(["an eigenvalue"] * len(entries), [*matrix, *(entry.value for entry in entries)], sides)
