"""A later claim as it would stand if an earlier, wrong one were right."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from hivsim.algebra.integrals import EIGENVALUE
from hivsim.algebra.interval_arithmetic import evaluate
from hivsim.algebra.matrices import inverse, multiplied
from hivsim.analyses.claims.kinds.checks import Checker
from hivsim.analyses.claims.kinds.linear import jacobian_of
from hivsim.analyses.claims.reading.claim import OF_A_JACOBIAN, R0, Claim, Entry, Place, star
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import agreement
from hivsim.analyses.claims.verdicts import Undecided
from hivsim.analyses.claims.witnesses.numeric_samples import parameters_at
from hivsim.analyses.r0.formula import spectral_radius
from hivsim.dynamics.registry import kind_of
from hivsim.errors import HivsimError
from hivsim.model.model import Model
from hivsim.parallel.time_limit import TooHard

_OF_STABILITY = ("stable", "unstable")


def carrying(slip: Claim, claim: Claim, checker: Checker) -> Iterator[Claim]:
    """Each way in which the slip could have got into the claim."""
    first, second = slip.problem.model, claim.problem.model
    if first.rates != second.rates or list(first.states) != list(second.states):
        return
    if any(entry.unit for entry in slip.numbers) and (
        first.parameters != second.parameters or checker.family(claim).spans
    ):
        return  # a wrong number says nothing of other values
    with contextlib.suppress(Undecided, HivsimError, ArithmeticError, TooHard):
        family = checker.family(claim)
        is_same_state = _place(slip, checker) == _place(claim, checker) or "any" in (
            _place(slip, checker),
            _place(claim, checker),
        )
        if slip.kind in ("R0", "measure", "equilibrium") and (is_same_state or not slip.has_stars):
            yield from _with_values(slip, claim, family)
        elif slip.kind == "equations":
            yield from _with_equations(slip, claim)
        elif slip.kind == "next_generation":
            yield from _with_matrices(slip, claim, family)
        elif slip.kind in OF_A_JACOBIAN and is_same_state and claim.kind in (*OF_A_JACOBIAN, *_OF_STABILITY):
            yield from _with_jacobian(slip, claim, family)
        if (
            slip.kind == claim.kind
            and slip.entries
            and slip.entries == claim.entries
            and slip.when == claim.when
        ):
            yield _trivial(claim)


def _trivial(claim: Claim) -> Claim:
    return claim.but(
        kind="holds", entries=(Entry("", "", sp.S.One),), spans={}, place=None, when=(), region=()
    )


def _place(claim: Claim, checker: Checker) -> Place | None:
    model = claim.problem.model
    if claim.kind == "equilibrium" and not claim.place:
        listed = [e.value == 0 for e in claim.entries if e.subject in map(star, model.infected)]
        return "any" if not listed else "disease-free" if all(listed) else "endemic"
    is_placed = claim.has_stars or claim.kind in OF_A_JACOBIAN
    return claim.place or (checker.family(claim).usual_place() if is_placed else None)


def _with_values(slip: Claim, claim: Claim, family: ModelFamily) -> Iterator[Claim]:
    printed = {e.subject: e.value for e in slip.entries if e.subject.is_Symbol}
    for _ in printed:
        printed = {
            s: value.xreplace({t: x for t, x in printed.items() if t != s}) for s, value in printed.items()
        }
    if printed.keys() & claim.symbols:
        yield claim.mapped(lambda e: e.xreplace(printed))
    # The wrong formula may be typed out, where the right one would do.
    formulas = [(e.value, e.subject) for e in slip.entries if len(e.value.free_symbols) > 1]
    mended = claim.mapped(lambda e: e.subs(formulas))
    if mended.expressions != claim.expressions:
        yield mended
    if len(slip.entries) == len(claim.entries) == 1 and claim.kind in ("R0", "measure", "equilibrium"):
        yield from _derived(slip.entries[0], claim, family)
    if not printed.keys() & set(family.stars.values()):
        return
    if claim.kind in OF_A_JACOBIAN:
        yield claim.but(jacobian=jacobian_of(claim, family).xreplace(printed))
    elif family.kind.is_algebraic:
        # The other states follow from the printed ones by the equations of equilibrium.
        for state in (s for s in family.stars.values() if s in claim.symbols and s not in printed):
            for equation in (e for e in family.equations if e.has(state) and e.has(*printed)):
                if (
                    not (slope := equation.diff(state)).has(state)
                    and (rest := equation.xreplace({state: 0})) != 0
                ):
                    values = {**printed, state: (-rest / slope).xreplace(printed)}
                    yield claim.mapped(functools.partial(lambda v, e: e.xreplace(v), values))


def _derived(slip: Entry, claim: Claim, family: ModelFamily) -> Iterator[Claim]:
    """A sensitivity of the wrong R0, or a formula that is wrong by the same factor, as S = N/R0 is."""
    (entry,), R0_formula = claim.entries, family.reproduction.formula if slip.subject == R0 else None
    if R0_formula is not None and claim.kind == "measure" and not claim.has_stars:
        point, subject = parameters_at(family, family.centre), entry.subject.xreplace({R0: R0_formula})
        for p, is_relative in itertools.product(sp.ordered(R0_formula.free_symbols), (True, False)):
            right, wrong = (f.diff(p) * (p / f if is_relative else 1) for f in (R0_formula, slip.value))
            if slip.unit is None and agreement(*evaluate([subject, right], point)):
                yield claim.but(entries=(dataclasses.replace(entry, subject=wrong),))
    if entry.unit is None and slip.unit is None and slip.value != 0 and entry.subject != slip.subject:
        for power in (1, -1):
            mended = entry.value * (slip.subject / slip.value) ** power
            yield claim.but(entries=(dataclasses.replace(entry, value=mended),))


def _with_equations(slip: Claim, claim: Claim) -> Iterator[Claim]:
    model = claim.problem.model
    printed = tuple((e.subject.name, e.value) for e in slip.entries if e.subject in model.state_symbols)
    known = {*model.state_symbols, *model.free_symbols}
    if printed and kind_of(model).is_algebraic and all(value.free_symbols <= known for _, value in printed):
        yield claim.but(problem=claim.problem.with_model(model.derive(_patched, printed)))


def _patched(model: Model, printed: tuple[tuple[str, sp.Expr], ...]) -> Model:
    equations = {name: dataclasses.replace(model.equations[name], expression=rate) for name, rate in printed}
    return dataclasses.replace(model, equations={**model.equations, **equations}, flows=())


def _with_matrices(slip: Claim, claim: Claim, family: ModelFamily) -> Iterator[Claim]:
    found = family.reproduction
    if (
        found.F_formula is None
        or found.V_formula is None
        or not (R0 in claim.symbols or claim.kind == slip.kind)
    ):
        return

    def printed(k: int, matrix: sp.Matrix) -> sp.Matrix:
        return _with_entries(matrix, {e.position[1:]: e.value for e in slip.entries if e.position[0] == k})

    F, V = printed(0, found.F_formula), printed(1, found.V_formula)
    given = {entry.position[0] for entry in slip.entries}
    V = inverse(printed(2, inverse(V))) if 2 in given else V
    F = printed(3, F * inverse(V)) * V if 3 in given else F
    if claim.kind == slip.kind:
        yield claim.but(split=(F, V))
    elif sp.Tuple(*F, *V).free_symbols <= set(family.defaults):
        radius = spectral_radius(F * inverse(V), sp.eye(V.rows), family.model, list(family.defaults.values()))
        yield claim.mapped(lambda e: e.xreplace({R0: radius}))


def _with_entries(matrix: sp.Matrix, entries: Mapping[Any, sp.Expr]) -> sp.Matrix:
    return sp.Matrix(matrix.rows, matrix.cols, lambda i, j: entries.get((i, j), matrix[i, j]))


def _with_jacobian(slip: Claim, claim: Claim, family: ModelFamily) -> Iterator[Claim]:
    """The printed matrix, or one with the printed polynomial or eigenvalues."""
    size = len(slip.variables or family.model.states)
    if slip.kind == "jacobian":
        if claim.kind != "jacobian" or claim.variables == slip.variables:
            entries = {entry.position: entry.value for entry in slip.entries}
            yield claim.but(jacobian=_with_entries(jacobian_of(slip, family), entries))
    elif slip.kind == "charpoly" and claim.kind != "jacobian":
        factor = sp.Poly(slip.factor, EIGENVALUE).all_coeffs()
        rest = {entry.position[0]: entry.value for entry in slip.entries}
        if len(rest) + len(factor) - 1 == size:
            polynomial = multiplied([1, *(rest[k] for k in sorted(rest))], [c / factor[0] for c in factor])
            companion = {(0, j): -c for j, c in enumerate(polynomial[1:])} | {
                (i + 1, i): sp.S.One for i in range(size - 1)
            }
            yield claim.but(jacobian=_with_entries(sp.zeros(size), companion))
    elif slip.kind == "eigenvalues" and claim.kind in _OF_STABILITY and len(slip.entries) == 2 * size:
        yield claim.but(jacobian=sp.diag(*(entry.value for entry in slip.entries[::2])))
