"""The real roots of a triangular system, in interval arithmetic, so that zero is told from small."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, ctx, fmpq_poly

from hivsim.algebra.polynomials import Poly, coefficients
from hivsim.parallel.time_limit import TooHard

BITS = 1024
ROOT_BITS = 200  # trusted in a root of a polynomial with inexact coefficients; enough for a fourfold root
FLOAT_BITS = 60


@dataclass(frozen=True, eq=False)
class Root:
    """With `continuum`, one point that stands for a whole family of roots."""

    x: np.ndarray
    continuum: bool = False


@dataclass(frozen=True)
class Stage:
    """Equations that give `variable` once those of later stages are known.

    A linear stage holds only where the variable's coefficient is not zero.
    """

    variable: int
    equations: tuple[Poly, ...]
    is_linear: bool = False


def lift(
    stages: Sequence[Stage], given: Mapping[int, float], equations: Sequence[Poly], signed: Collection[int]
) -> list[np.ndarray]:
    """The roots of `stages` that solve `equations` and are non-negative outside `signed`."""
    with ctx.workprec(BITS):
        points = [{k: arb(float(value)) for k, value in given.items()}]
        for stage in reversed(stages):
            points = [
                {**point, stage.variable: root}
                for point in points
                for root in map(_snapped, _roots(stage, point))
                if stage.variable in signed or root >= 0
            ]
        return [np.array([float(p[k]) for k in sorted(p)]) for p in points if _solves(equations, p)]


def _solves(equations: Sequence[Poly], point: Mapping[int, arb]) -> bool:
    return all(_value(equation, point).contains(0) for equation in equations)


def _snapped(root: arb) -> arb:
    if root.contains(0):
        return arb(0)
    if root.rel_accuracy_bits() < FLOAT_BITS:
        raise TooHard
    return root


def _value(polynomial: Poly, point: Mapping[int, arb]) -> arb:
    terms = (
        math.prod((point[k] ** e for k, e in enumerate(m) if e), start=arb(c)) for m, c in polynomial.terms()
    )
    return sum(terms, arb(0))


def _roots(stage: Stage, point: Mapping[int, arb]) -> list[arb]:
    for equation in stage.equations:
        parts = coefficients(equation, stage.variable)
        values = [_value(part, point) for part in parts]
        if stage.is_linear:
            return [] if values[1].contains(0) else [-values[0] / values[1]]
        if all(value.contains(0) for value in values):
            continue
        if all(part.is_constant() for part in parts):
            exact = fmpq_poly([part.leading_coefficient() if part else 0 for part in parts])
            return [root.real for root, _ in exact.complex_roots() if root.imag.is_zero()]
        slack = arb(1, 2.0**-ROOT_BITS)
        rounded = fmpq_poly([0 if value.contains(0) else value.mid().fmpq() for value in values])
        roots = [root for root, _ in rounded.complex_roots()]
        real = [root.real * slack for root in roots if not abs(root.imag) > abs(root.real) * 2.0**-ROOT_BITS]
        return [x for x in real if _solves(stage.equations, {**point, stage.variable: x})]
    raise TooHard
