"""True statements that the ring and the prover show, and false neighbours that they must not."""

import pytest
import sympy as sp
from flint import fmpq

from hivsim.algebra.inequalities import facts_of, is_proved, margin
from hivsim.algebra.rational_functions import NON_NEGATIVE, POSITIVE, REAL, Span, work_limit
from hivsim.algebra.ring import MAX_ATOMS, Ring
from hivsim.compiler.evaluate import Function
from hivsim.language import functions as fn
from hivsim.parallel.time_limit import TooHard

p, q, n, r, low = sp.symbols("p q n r low")
SPANS = {p: POSITIVE, q: POSITIVE, n: NON_NEGATIVE, r: REAL, low: Span(None, fmpq(-1))}
Less, AtMost = fn.Less, fn.LessEqual


def proves(condition, *given):
    ring = Ring(SPANS, {})
    return is_proved(ring, facts_of(ring, given), condition)


@pytest.mark.parametrize(
    ("left", "right", "wrong"),
    [
        (sp.log(p * q**2), sp.log(p) + 2 * sp.log(q), sp.log(p) + sp.log(q)),
        (p ** (q + 1), p * sp.exp(q * sp.log(p)), p**q),
        (sp.sqrt(r**2 * p), fn.Magnitude(r) * sp.sqrt(p), r * sp.sqrt(p)),
        (sp.sqrt(8 * low**2), -2 * sp.sqrt(2) * low, 2 * sp.sqrt(2) * low),
        (fn.Greatest(r, p) + fn.Least(r, p), r + p, 2 * p),
        (sp.log((r + 1) ** 2), sp.log(r**2 + 2 * r + 1), 2 * sp.log(r + 1)),
    ],
)
def test_identities(left, right, wrong):
    assert proves(fn.Equal(left, right))
    assert not proves(fn.Equal(left, wrong))


@pytest.mark.parametrize(
    ("true", "false", "given"),
    [
        (Less(low, -1), Less(low, -2), []),
        (AtMost(0, n * p), Less(0, n * p), []),
        (Less(p, sp.sqrt(p**2 + q)), Less(p, sp.sqrt(p**2 + n)), []),
        (Less(p**2, q**2), Less(2 * p, q), [Less(p, q)]),
        (Less(p, 1), Less(r, 1), [Less(fn.Greatest(p, q), 1)]),
        (Less(1, p), Less(2, p), [fn.Not(fn.Some(AtMost(p, 1), Less(q, 1)))]),
        (fn.Some(Less(r, 2), Less(1, r)), fn.Some(Less(r, 1), Less(1, r)), []),
    ],
)
def test_inequalities(true, false, given):
    assert proves(true, *given)
    assert not proves(false, *given)


def test_a_strict_goal_that_vanishes_on_the_edge_of_a_hypothesis_is_not_proved():
    given = AtMost(n, 1), Less(p, q)
    assert proves(AtMost(n**2, 1), *given)
    assert not proves(Less(n**2, 1), *given)


@pytest.mark.parametrize(
    "condition",
    [
        fn.Some(Less(r, 0), Less(2, r)),
        fn.All(Less(0, r), AtMost(r, 2)),
        fn.Not(fn.Equal(r, 1)),
        fn.Equal(Less(r, 0), Less(r, 2)),
        Less(0, fn.Least(r, 2 - r)),
    ],
)
def test_the_margin_is_positive_where_the_condition_holds(condition):
    holds, margins = Function.of([r], [condition, margin(condition)]).bulk([[-1e9, -1, 1e-9, 1, 3]])
    assert ((margins > 0) == holds).all() and (abs(margins) <= 1).all()


def test_limits_of_size_and_work():
    with pytest.raises(TooHard):
        Ring(SPANS, {}).ratio(sp.Add(*(sp.sin(k * r) for k in range(1, MAX_ATOMS + 2))))
    with pytest.raises(TooHard):
        Ring(SPANS, {}).ratio(p**201)
    with pytest.raises(TooHard), work_limit(1000):
        Ring(SPANS, {}).ratio((p + q + r) ** 20)
    assert len(Ring(SPANS, {}).ratio((p + q + r) ** 20).above) == 231
