"""What authors leave out: the evident factors of a characteristic polynomial, and a Lyapunov function's constant."""

import itertools
from collections.abc import Iterator

import numpy as np
import sympy as sp

from hivsim.algebra.integrals import EIGENVALUE
from hivsim.algebra.interval_arithmetic import Point, evaluate, middle
from hivsim.analyses.claims.interpretations.rule import Case, Interpretation
from hivsim.analyses.claims.kinds.checks import explicit
from hivsim.analyses.claims.kinds.global_stability import less_its_constant
from hivsim.analyses.claims.kinds.linear import jacobian_of
from hivsim.analyses.claims.reading.claim import Claim, Entry, by_symbol
from hivsim.analyses.claims.witnesses.numeric_samples import points_at
from hivsim.analyses.claims.wording import figure, listing, place_name
from hivsim.language.arithmetic import exact

FLOAT_UNIT = 1e-8  # relative: how near a formula has to be to a coefficient from eigenvalues in floats
_GIVE_THE_FACTOR = "Give what is divided out under `factor`."


def reduced_polynomial(case: Case) -> Iterator[Interpretation]:
    claim = case.claim
    if claim.kind != "charpoly" or claim.factor != 1 or not case.is_refuted:
        return
    entries = {entry.position[0]: entry for entry in claim.entries}
    size, degree = len(claim.variables or claim.model.states), len(entries)
    is_whole = max(entries) == degree > 1
    if is_whole and degree < size and not claim.numbers:
        function = EIGENVALUE**degree + sum(e.value * EIGENVALUE ** (degree - k) for k, e in entries.items())
        reduced = claim.but(kind="characteristic", entries=(Entry(function),))
        yield Interpretation("convention", reduced, f"as a polynomial of degree {degree}", _GIVE_THE_FACTOR)
    elif max(entries) < size:
        yield from _without_some_roots(case, is_whole and claim.is_numeric)


def _without_some_roots(case: Case, is_convincing: bool) -> Iterator[Interpretation]:
    """At the witness and the scenario's values, the real eigenvalues whose removal leaves the printed coefficients."""
    family = case.family
    claim = explicit(case.claim, family)
    matrix, place = jacobian_of(claim, family), family.place_of(claim)
    fits = []
    for values in ({}, by_symbol(case.finding.changes)):
        points = points_at(family, values, place, claim.readings)
        fits += [next(filter(None, (_fit(claim, matrix, point) for point in points)), None)] if points else []
    if all(fits) and (fit := next(iter(fits), None)):
        left_out, entries = fit
        yield Interpretation(
            "convention" if is_convincing else "possible",
            claim.but(kind="measure", entries=entries, spans={}, when=(), place=None),
            f"for the polynomial without the eigenvalues {listing(map(figure, left_out))}",
            _GIVE_THE_FACTOR,
        )


def _fit(claim: Claim, matrix: sp.Matrix, point: Point) -> tuple[list[float], tuple[Entry, ...]] | None:
    numbers = np.reshape([middle(x) for x in evaluate(list(matrix), point)], matrix.shape)
    printed = [middle(x) for x in evaluate([entry.value for entry in claim.entries], point)]
    if not np.isfinite([*numbers.flat, *printed]).all():
        return None
    roots = np.linalg.eigvals(numbers)
    noise = FLOAT_UNIT**0.5 * np.abs(roots)
    evident = np.flatnonzero((np.abs(roots.imag) <= noise) & (roots.real <= FLOAT_UNIT * np.abs(roots).max()))
    units = [float(e.unit or 0) or FLOAT_UNIT * abs(x) for e, x in zip(claim.entries, printed, strict=True)]
    for count in range(1, len(roots) - max(2, *(e.position[0] for e in claim.entries)) + 1):
        for chosen in map(list, itertools.combinations(evident, count)):
            right = np.poly(np.delete(roots, chosen)).real[[entry.position[0] for entry in claim.entries]]
            if (np.abs(right - printed) <= units).all():
                entries = (
                    e.but(value=exact(x), subject=exact(y), unit=e.unit or exact(2 * unit))
                    for e, x, y, unit in zip(claim.entries, printed, right.tolist(), units, strict=True)
                )
                return roots[chosen].real.tolist(), tuple(entries)
    return None


def lyapunov_constant(case: Case) -> Iterator[Interpretation]:
    """S - star(S)*log(S) is Volterra's term without the constant that makes it zero at the equilibrium."""
    claim, family = case.claim, case.family
    if claim.kind != "lyapunov" or not family.kind.is_vector_field or not case.is_refuted:
        return
    (entry,) = claim.entries
    for place in [claim.place] if claim.place else dict.fromkeys([family.usual_place(), "disease-free"]):
        if (V := less_its_constant(entry.value, family, place)) is not None:
            shifted = claim.but(entries=(entry.but(value=V),), place=place)
            phrase = f"with the constant that makes V zero at the {place_name(place)}"
            yield Interpretation("convention", shifted, phrase)
