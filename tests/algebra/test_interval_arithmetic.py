"""Each interval holds the value that mpmath or a closed form gives."""

import pytest
import sympy as sp
from flint import arb, ctx

from hivsim.algebra import interval_arithmetic
from hivsim.algebra.interval_arithmetic import PRECISION, enclose_root, evaluate, interval, truth
from hivsim.language import functions as fn

x, y = sp.symbols("x y")
TABLE = sp.Tuple(0, 1, 3), sp.Tuple(5, 7, 2)


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(PRECISION):
        yield


@pytest.mark.parametrize(
    ("expression", "true"),
    [
        (sp.exp(x) * sp.log(x) + sp.pi / x ** sp.Rational(1, 3), None),
        (sp.sqrt(x) + sp.tanh(x) - sp.E**-x, None),
        (fn.Magnitude(1 - x) + fn.Least(x, 1) * fn.Greatest(x, 1), 2),
        (fn.Factorial(x), sp.sqrt(sp.pi) * 3 / 4),
        (fn.If(fn.Less(x, 1), sp.log(-x), x), sp.Rational(3, 2)),
        (fn.StepTable(x, *TABLE), 7),
        (fn.LinearTable(x, *TABLE), sp.Rational(23, 4)),
        (fn.LinearTable(-x, *TABLE) + fn.LinearTable(3 * x, *TABLE), 7),
    ],
)
def test_values_are_enclosed_tightly(expression, true):
    true = expression.subs(x, sp.Rational(3, 2)) if true is None else sp.S(true)
    (value,) = evaluate([expression], {x: interval(1.5)})
    assert value.overlaps(arb(str(true.evalf(130))))
    assert value.rad() < 1e-85


def test_what_the_bounds_cannot_decide_is_left_open():
    unclear, yes, no = fn.Less(x, 1), fn.Less(x, 2), fn.Less(2, x)
    conditions = [unclear, fn.Not(unclear), fn.Equal(x, 1), fn.If(unclear, 1, 2), fn.Less(sp.log(-x), 0)]
    conditions += [fn.All(unclear, yes), fn.Some(unclear, no), fn.All(unclear, no), fn.Some(unclear, yes)]
    assert list(map(truth, evaluate(conditions, {x: arb(1, 1e-9)}))) == [None] * 7 + [False, True]


def test_a_power_of_an_interval_around_zero_holds_its_extremes():
    (cube,) = evaluate([x**3], {x: arb(1, 2)})
    assert cube.contains(-1) and cube.contains(27)


def test_a_further_equation_must_hold_at_the_root():
    system, guess = [x * y - 2, x - y], {x: 1.0, y: 2.0}
    assert enclose_root([*system, x**2 - 2], guess, {})[y].overlaps(arb(2).sqrt())
    assert enclose_root([x - 1, y - 2, x + y - 3 - sp.Rational(1, 10**40)], guess, {}) is None
    assert enclose_root([x - y, 2 * x - 2 * y], guess, {}) is None
    assert enclose_root([x - 1], {}, {x: arb(1)}) == {x: 1}
    assert enclose_root([x - 1], {}, {x: arb(2)}) is None


@pytest.mark.parametrize("steps", [3, 4, 5])
def test_the_root_is_enclosed_when_newtons_method_is_cut_short(monkeypatch, steps):
    monkeypatch.setattr(interval_arithmetic, "NEWTON_STEPS", steps)
    assert enclose_root([x**2 - 2], {x: 1.0}, {})[x].contains(arb(2).sqrt())
