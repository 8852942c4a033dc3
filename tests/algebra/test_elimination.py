"""Roots, conservation laws, charts and short forms, against answers that are known."""

import numpy as np
import pytest
import sympy as sp

from hivsim.algebra.charts import Stuck, charts_of, zero_patterns
from hivsim.algebra.conservation_laws import conservation_laws
from hivsim.algebra.elimination import exact_roots
from hivsim.algebra.numbers import to_fraction
from hivsim.algebra.polynomials import cleared
from hivsim.algebra.rational_functions import NON_NEGATIVE, POSITIVE
from hivsim.algebra.ring import Ring
from hivsim.algebra.simplify import tidy
from hivsim.language.functions import If, Less
from hivsim.parallel.time_limit import TooHard

x, y, a, b = sp.symbols("x y a b")


def roots(equations, signed=False):
    return exact_roots(
        cleared(equations, [x, y]), [x, y], np.full(2, signed), to_fraction, lambda: np.ones(2)
    )


@pytest.mark.parametrize(
    ("equations", "signed", "expected"),
    [
        ([x**2 - 2, y**2 - x], False, [(2**0.5, 2**0.25)]),
        ([x**2 - 2, y**2 - x], True, [(2**0.5, -(2**0.25)), (2**0.5, 2**0.25)]),
        ([x**2 + y**2, x * y - x], False, [(0, 0)]),
        ([(x**2 - 3 * x + 2) / (x - 1), y - 1 / (x - 3)], True, [(2, -1)]),
        ([x**2 + 1, y], True, []),
        ([x**64 * y**64 - 1, y - x**3], False, [(1, 1)]),
    ],
)
def test_all_roots_are_found(equations, signed, expected):
    found = sorted({tuple(root.x) for root in roots(equations, signed)})
    np.testing.assert_allclose(found, expected, rtol=1e-15)


def test_a_continuum_that_misses_the_guess_has_a_point_elsewhere():
    (root,) = roots([10 * x + 10 * y - 1])
    assert root.continuum and root.x.min() >= 0 and root.x.sum() == pytest.approx(0.1)


def test_what_is_not_rational_is_refused():
    with pytest.raises(TooHard):
        roots([sp.exp(x) - 2, y])


def test_conservation_laws_hold_for_all_values_and_on_both_branches():
    flow = If(Less(x, 1), a * x, sp.exp(y))
    assert conservation_laws([-2 * flow, flow - b * y, b * y]) == ((1, 2, 2),)
    assert conservation_laws([If(Less(x, 1), -x, -y), If(Less(x, 1), x, y)]) == ((1, 1),)
    assert conservation_laws([-a * x, b * x]) == conservation_laws([]) == ()


def test_charts_cover_the_solutions_of_each_pattern_of_zeros():
    equations = [a - x - x * y, y * (x - b)]
    ring = Ring({a: POSITIVE, b: POSITIVE, x: NON_NEGATIVE, y: NON_NEGATIVE}, {})
    assert set(zero_patterns(ring, equations, [x, y])) == {frozenset(), frozenset({y})}
    ring = Ring(dict.fromkeys([a, b, x, y], POSITIVE), {})
    (chart,) = charts_of(ring, equations, frozenset(), {x: 0, y: 0}, generic=True)
    symbols, solution = chart.solution
    assert (symbols, dict(zip(chart.solved, solution([6, 2]), strict=True))) == ([a, b], {x: 2, y: 2})
    assert chart.whole and [chart.ring.expression(gap) for gap, _ in chart.known] == [(a - b) / b]


def test_a_product_gives_a_chart_for_each_factor_that_can_vanish():
    ring = Ring(dict.fromkeys([a, b, x], POSITIVE), {})
    charts = charts_of(ring, [(x - a) * (x - b) * (x + a)], frozenset(), {x: 0}, generic=True)
    assert {chart.ring.expression(chart.ring.values[x]) for chart in charts} == {a, b}
    with pytest.raises(Stuck):
        charts_of(ring, [x**2 - a], frozenset(), {x: 0}, generic=True)


@pytest.mark.parametrize(
    ("long", "short"),
    [
        (
            a / (x + y) + b / (x + y) - a * y / (x * (x + y)) - b * y / (x * (x + y)),
            (a + b) * (x - y) / (x * (x + y)),
        ),
        (-(a - b) * sp.exp(x) / (a**2 - b**2), -sp.exp(x) / (a + b)),
    ],
)
def test_tidy_factors_and_cancels(long, short):
    assert tidy(long) == short
