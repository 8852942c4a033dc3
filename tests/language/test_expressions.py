"""The expression language against Python's own arithmetic."""

import contextlib
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.errors import InputError
from hivsim.language.expressions import Scope, read_expression
from hivsim.language.functions import LinearTable
from hivsim.language.printing import to_latex, to_text

X, I = sp.symbols("x I")
SCOPE = Scope({"x": X, "I": I})


def value(text, x=2.0, i=3.0):
    return Function.of([X, I], [read_expression(text, SCOPE)])([x, i])[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I*I", 9),
        ("0.5*x^2+0.2", 2.2),
        ("-x^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("12/x/I", 2),
        ("x²", 4),
        ("1 < x <= 2", 1),
        ("if(x > 1 and not I == 3 or x != 2, 10, 20)", 20),
        ("min(x, I, 1) + max(x, I) + abs(-x) + floor(2.7) + mod(7, I)", 9),
        ("log(exp(x)) + log10(1000) + sqrt(4) + cos(pi)", 6),
        ("if(x > 2, 1/(x - 2), 7)", 7),
    ],
)
def test_known_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def combined(children):
    def binary(sign, operation):
        return st.builds(
            lambda a, b: (f"({a[0]} {sign} {b[0]})", lambda x, i: operation(a[1](x, i), b[1](x, i))),
            children,
            children,
        )

    def unary(name, operation):
        return st.builds(lambda a: (f"{name}({a[0]})", lambda x, i: operation(a[1](x, i))), children)

    return st.one_of(
        binary("+", lambda a, b: a + b),
        binary("-", lambda a, b: a - b),
        binary("*", lambda a, b: a * b),
        binary("/", lambda a, b: a / b),
        unary("-", lambda a: -a),
        unary("sin", math.sin),
        unary("tanh", math.tanh),
        unary("atan", math.atan),
        unary("abs", abs),
    )


LEAVES = st.sampled_from(
    [
        ("x", lambda x, i: x),
        ("I", lambda x, i: i),
        ("0.3", lambda x, i: 0.3),
        ("7", lambda x, i: 7.0),
        ("x^1.5", lambda x, i: x**1.5),
    ]
)
TREES = st.recursive(LEAVES, combined, max_leaves=8)
POINT = (1.37, 0.59)


def defined(tree):
    try:
        expected, expression = tree[1](*POINT), read_expression(tree[0], SCOPE)
    except (ZeroDivisionError, InputError):
        assume(False)
    assume(abs(expected) < 1e6)
    return expected, expression


@given(TREES)
def test_reading_and_printing_keep_the_value(tree):
    expected, expression = defined(tree)
    assert value(tree[0], *POINT) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    for states in ((), ("I",)):
        assert value(to_text(expression, states), *POINT) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert to_latex(expression).count("{") == to_latex(expression).count("}")


@given(TREES)
def test_derivatives_match_differences(tree):
    _, expression = defined(tree)
    graph, h = Graph([X, I]), 1e-6
    slope = Function(graph.program([graph.derivative(graph.add(expression), 0)]))(POINT)[0]
    difference = (tree[1](POINT[0] + h, POINT[1]) - tree[1](POINT[0] - h, POINT[1])) / (2 * h)
    assert slope == pytest.approx(difference, rel=1e-4, abs=1e-6)


WORDS = (
    "x I t 0 1 9 .5 1e308 e E + - * / ^ ** ( ) , < <= == = and or not if exp log sqrt min floor pi ² − $ ' ["
)
PIECES = [*WORDS.split(), " ", "factorial"]


@settings(max_examples=600)
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), st.text(max_size=12)))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert isinstance(value(text), float)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("-I*x + 3", "3 - x*I"),
        ("(1 - I)*x/2", "x*(1 - I)/2"),
        ("0.005*I*x", "0.005*x*I"),
        ("I/(x*(1 + x))", "I/(x*(x + 1))"),
    ],
)
def test_text_has_gains_before_losses_and_rates_before_states(text, printed):
    assert to_text(read_expression(text, SCOPE), ["I"]) == printed


def test_a_table_in_a_product_is_printed_in_brackets(scenario_of):
    model = scenario_of({"x": "k"}, {"x": 0}, {"k": {"table": {0: 1, 10: 3}}}).model
    printed = to_text(2 * model.parameters["k"].expression)
    back = scenario_of({"x": printed}, {"x": 0}).model.rates[0]
    assert back.subs("t", 5) == 4


def test_a_product_of_tiny_numbers_can_be_printed():
    expression = read_expression("x*1e-200*1e-200/3", SCOPE)  # its denominator is beyond the floats
    assert to_text(expression) == f"x/{3 * 10**400}"
    assert to_latex(expression) == rf"\frac{{x}}{{{3 * 10**400}}}"


def test_a_fraction_too_long_to_keep_is_rounded():
    expression = read_expression("x*(1001/1000)^300*(1003/1000)^300", SCOPE)
    assert float(expression / X) == pytest.approx((1.001 * 1.003) ** 300, rel=1e-12)
    assert (expression / X).q < 10**20


@pytest.mark.parametrize("x", [-1, 0, 0.5, 1, 2.5, 3, 9])
def test_a_linear_table_and_its_slope_agree_with_numpy(x):
    knots, values = (0, 1, 3), (2, 5, 4)
    table = LinearTable(X, sp.Tuple(*knots), sp.Tuple(*values))
    here, ahead = np.interp([x, x + 0.25], knots, values)
    assert float(table.subs(X, x)) == pytest.approx(here)
    assert float(table.diff(X).subs(X, x)) == pytest.approx((ahead - here) / 0.25)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("exp + 1", "'exp' is a function"),
        ("2*times", "Time is called t"),
        ("mod(x)", r"takes 2 argument\(s\), not 1"),
        ("min(x)", "takes at least 2"),
        ("exp(1000)", "not a finite real"),
        ("1e308*10", "not a finite real"),
        ("x" + " + x" * 13_000, "longer than the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_the_fault_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read_expression(text, SCOPE)
