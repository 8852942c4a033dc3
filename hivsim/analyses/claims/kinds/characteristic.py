"""Claims that the roots of a function are the eigenvalues, but for decaying ones that it may leave out."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hivsim.algebra.integrals import EIGENVALUE, at_eigenvalue
from hivsim.algebra.interval_arithmetic import Point, middle
from hivsim.algebra.matrices import characteristic, rows_of
from hivsim.analyses.claims.decide import decide, supported
from hivsim.analyses.claims.kinds.kinks import refuse_kinks
from hivsim.analyses.claims.kinds.linear import MAX_ORDER, division, jacobian_of
from hivsim.analyses.claims.reading.claim import SPECTRUM, Claim
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import ALWAYS, Identity, Outcome
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.witnesses.numeric_samples import MESH_ERROR, samples
from hivsim.analyses.claims.wording import complex_figure, figure, listing

ROOTS_CHECKED = 2  # on a mesh, where the other eigenvalues are less accurate
FAR_FROM_A_ROOT = 1e4 * MESH_ERROR  # Newton's step, relative to the eigenvalue


class _Roots(NamedTuple):
    """The eigenvalues at which the function vanishes, and the others with its modulus there."""

    found: list[complex]
    missed: list[tuple[complex, float]]


def check_characteristic(claim: Claim, family: ModelFamily) -> Finding:
    statement = Statement(family, ALWAYS, claim.place or family.usual_place(), claim.given)
    refuse_kinks(family, statement.place)
    if not family.kind.is_vector_field or len(family.model.states) > MAX_ORDER:
        return _at_eigenvalues(claim, statement)
    matrix, polynomial = jacobian_of(claim, family), _numerator(claim.entries[0].value)
    if polynomial is None or len(polynomial) > matrix.rows + 1:
        return _at_eigenvalues(claim, statement)
    finding = decide(dataclasses.replace(statement, goal=_dividing(polynomial, matrix)))
    if finding.is_refuted:
        where = finding.detail.partition(": ")[0]
        detail = f"{where}: it does not divide the characteristic polynomial, so not all its roots are eigenvalues."
        return dataclasses.replace(finding, detail=detail, computed="")
    if not finding.holds or not (left := matrix.rows + 1 - len(polynomial)):
        return finding
    for _, points in samples(statement) if claim.jacobian is None else ():
        options = [_roots(claim, family, point) for point in points]
        growing = [[z for z, _ in roots.missed if z.real > 0] for roots in options if roots and roots.found]
        if growing and all(growing):
            raise Undecided(
                f"Its roots are eigenvalues, but it leaves out {complex_figure(growing[0][0])}, which grows, in "
                "one of the samples. Give the other factors too, or state the condition that it is for."
            )
    return finding.noting(
        f"It is a reduced equation: a factor of the characteristic polynomial, without {left} of its roots."
    )


def _numerator(function: sp.Expr) -> list[sp.Expr] | None:
    """Of a rational function of the eigenvalue: monic, by falling powers."""
    if not function.is_rational_function(EIGENVALUE):
        return None
    constants: dict[sp.Expr, sp.Dummy] = {}

    def outline(e: sp.Expr) -> sp.Expr:
        """With a name for each constant part, which keeps the algebra small."""
        if e.has(EIGENVALUE):
            return e.func(*map(outline, e.args)) if e.args else e
        return e if e.is_Number or e.is_Symbol else constants.setdefault(e, sp.Dummy())

    found = sp.Poly(sp.numer(sp.together(outline(function))), EIGENVALUE).all_coeffs()
    written = {name: part for part, name in constants.items()}
    return [(c / found[0]).xreplace(written) for c in found] if len(found) > 1 else None


def _dividing(polynomial: Sequence[sp.Expr], matrix: sp.Matrix) -> Identity:
    def sides(values: Sequence[Any]) -> list[tuple[Any, Any]]:
        return division(characteristic(rows_of(values, matrix.rows)), values[len(matrix) :])[1]

    return Identity(["a coefficient"] * (len(polynomial) - 1), [*matrix, *polynomial], sides)


def _at_eigenvalues(claim: Claim, statement: Statement) -> Finding:
    """It may pass over real negative eigenvalues, such as that of the uninfected, but over no other."""
    held, skipped = 0, list[complex]()
    for _, points in samples(statement):
        options = [roots for point in points if (roots := _roots(claim, statement.family, point))]
        faults = [[m for m in r.missed if m[0].imag or m[0].real > 0 or not r.found] for r in options]
        if len(options) == len(points) and all(faults):
            z, modulus = faults[0][0]
            text = f"{complex_figure(z)} is an eigenvalue, and the function's modulus there is {modulus:.3g}, not 0"
            if finding := statement.refutation(points[0], Outcome(False, text, complex_figure(z))):
                return finding
        if [] in faults:
            held += 1
            skipped = skipped or [z for z, _ in options[faults.index([])].missed]
    if not held:
        raise statement.vacuous()
    left_out = listing(figure(z.real) for z in skipped)
    return supported(held, "seeded samples, at the rightmost eigenvalues").noting(
        f"It is a reduced equation, without some negative eigenvalues, such as {left_out}." if skipped else ""
    )


def _roots(claim: Claim, family: ModelFamily, point: Point) -> _Roots | None:
    """None if the function is undefined at all eigenvalues."""
    function = claim.entries[0].value
    age, values = (
        family.domain.variable if family.domain else sp.Dummy(),
        {s: middle(x) for s, x in point.items()},
    )
    pairs = zip(SPECTRUM[::2], SPECTRUM[1::2], strict=True)
    roots, is_partial = _Roots([], []), False
    for z, error in ((complex(values[a], values[b]), point[a].rad()) for a, b in pairs if a in values):
        step = FAR_FROM_A_ROOT * abs(z)
        is_partial |= bool(error > step)
        if z.imag < 0 or not error < step:
            continue
        with np.errstate(all="ignore"):
            here, *near = (complex(at_eigenvalue(function, age, values, z + h)) for h in (0, step, -step))
        if not np.isfinite([here, *near]).all():
            continue
        # Within a step of a root, of any multiplicity, the function changes by more than its own size.
        if abs(here) <= min(map(abs, near)) and abs(here) <= max(abs(value - here) for value in near):
            roots.found.append(z)
        else:
            roots.missed.append((z, abs(here)))
        if (
            family.kind.is_discretised
            and len(roots.found) + sum(bool(z.imag) for z, _ in roots.missed) >= ROOTS_CHECKED
        ):
            break
    # The roots that it does have may be among those that are too uncertain to try.
    telling = [z for z, _ in roots.missed if z.imag or z.real > 0 or not is_partial]
    return roots if roots.found or telling else None
