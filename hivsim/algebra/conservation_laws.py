"""Linear conservation laws, found exactly: the combinations of rates that vanish at random rational points."""

import random
from collections.abc import Iterable, Sequence
from typing import Protocol

import sympy as sp
from flint import fmpq, fmpq_mat

from hivsim.algebra.matrices import null_space
from hivsim.algebra.numbers import Known, fold, to_rational
from hivsim.language.functions import If

SPARE_SAMPLES = 3  # a false law would have to hold at this many points more than it has unknowns
SAMPLE_RANGE = 2**20

Law = tuple[sp.Rational, ...]


class Constants(Protocol):
    """Exact values of the expressions that it `covers`."""

    def covers(self, node: sp.Expr) -> bool: ...

    def __call__(self, node: sp.Expr) -> fmpq: ...


def conservation_laws(rates: Sequence[sp.Expr], constants: Constants | None = None) -> tuple[Law, ...]:
    """The vectors l with l . rates = 0 everywhere, in reduced row echelon form.

    Without `constants`, only those that hold for all values of the parameters.
    """
    draw = random.Random(0)

    def sample() -> list[fmpq]:
        known: Known = {}

        def anything(node: sp.Expr) -> fmpq:
            if constants and constants.covers(node):
                return constants(node)
            if isinstance(node, If):
                share, a, b = (fold(arg, known, anything) for arg in node.args)
                return share * a + (1 - share) * b
            return fmpq(draw.randrange(1, SAMPLE_RANGE))

        return [fold(rate, known, anything) for rate in rates]

    try:
        basis = null_space([sample() for _ in range(len(rates) + SPARE_SAMPLES)])
    except ArithmeticError:
        return ()
    return tuple(tuple(map(to_rational, row)) for row in fmpq_mat(list(basis.values())).rref()[0].tolist())


def pivots_of(laws: Iterable[Iterable[float]]) -> list[int]:
    """The variable that each law determines: the first with a weight."""
    return [next(k for k, weight in enumerate(law) if weight != 0) for law in laws]
