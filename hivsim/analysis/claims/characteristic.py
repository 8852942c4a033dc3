"""Claims that the roots of a function are the eigenvalues, but for decaying ones that it may leave out."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hivsim.analysis.claims.balls import Point, middle
from hivsim.analysis.claims.cases import AGE_ERROR, samples
from hivsim.analysis.claims.claim import EIGENVALUE, SPECTRUM, Claim
from hivsim.analysis.claims.goals import ALWAYS, Identity, Outcome
from hivsim.analysis.claims.kinks import refuse_kinks
from hivsim.analysis.claims.linear import MAX_ORDER, division, jacobian_of
from hivsim.analysis.claims.matrices import characteristic, rows_of
from hivsim.analysis.claims.quadrature import at_eigenvalue
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.settle import settle, supported
from hivsim.analysis.claims.statement import Statement
from hivsim.analysis.claims.verdicts import Finding, Undecided
from hivsim.analysis.claims.wording import complex_figure, figure, listing

ROOTS_CHECKED = 2  # of an age-structured model, whose other eigenvalues are less accurate
FAR_FROM_A_ROOT = 1e4 * AGE_ERROR  # Newton's step, relative to the eigenvalue


class _Roots(NamedTuple):
    """The eigenvalues at which the function vanishes, and the others with its modulus there."""

    found: list[complex]
    missed: list[tuple[complex, float]]


def check_characteristic(claim: Claim, setting: Setting) -> Finding:
    statement = Statement(setting, ALWAYS, claim.place or setting.usual_place(), claim.given)
    refuse_kinks(setting, statement.place)
    if setting.model.age or len(setting.model.states) > MAX_ORDER:
        return _at_eigenvalues(claim, statement)
    matrix, polynomial = jacobian_of(claim, setting), _numerator(claim.entries[0].value)
    if polynomial is None or len(polynomial) > matrix.rows + 1:
        return _at_eigenvalues(claim, statement)
    finding = settle(dataclasses.replace(statement, goal=_dividing(polynomial, matrix)))
    if finding.is_refuted:
        where = finding.detail.partition(": ")[0]
        detail = f"{where}: it does not divide the characteristic polynomial, so not all its roots are eigenvalues."
        return dataclasses.replace(finding, detail=detail, computed="")
    if not finding.holds or not (left := matrix.rows + 1 - len(polynomial)):
        return finding
    for _, points in samples(statement) if claim.jacobian is None else ():
        options = [_roots(claim, setting, point) for point in points]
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
        options = [roots for point in points if (roots := _roots(claim, statement.setting, point))]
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


def _roots(claim: Claim, setting: Setting, point: Point) -> _Roots | None:
    """None if the function is undefined at all eigenvalues."""
    function, model = claim.entries[0].value, setting.model
    age, values = model.age.variable if model.age else sp.Dummy(), {s: middle(x) for s, x in point.items()}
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
        if model.age and len(roots.found) + sum(bool(z.imag) for z, _ in roots.missed) >= ROOTS_CHECKED:
            break
    # The roots that it does have may be among those that are too uncertain to try.
    telling = [z for z, _ in roots.missed if z.imag or z.real > 0 or not is_partial]
    return roots if roots.found or telling else None
