"""Intervals and signs, against ranges worked out by hand."""

import math

import pytest

import hivsim
from hivsim.language.expressions import read_expression
from hivsim.model.build import model_scope
from hivsim.model.piecewise.bounds import Bounds, is_never_positive

INF = math.inf


@pytest.fixture(scope="module")
def model():
    parameters = {
        "p": {"value": 0.5, "max": 1},
        "q": {"value": 1, "min": -2, "max": 3},
        "art": {"table": {0: 0.1, 10: 0.5}},
    }
    written = {"states": {"S": 9, "I": 1}, "parameters": parameters, "equations": {"S": 0, "I": 0}}
    return hivsim.load({"model": written}).model


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("p*q", -2, 3),
        ("abs(q)", 0, 3),
        ("min(q, p)", -2, 1),
        ("if(I > 1, p, art + 1)", 0, 1.5),
        ("2*(I > 1) + sin(t)", -1, 3),
        ("exp(-I)", 0, 1),
        ("1/(1 + p)", 0.5, 1),
        ("q^2", 0, INF),
        ("log(q)", -INF, INF),
        ("tan(p)", -INF, INF),
    ],
)
def test_intervals(model, text, low, high):
    assert Bounds(model)(read_expression(text, model_scope(model))) == (low, high)


@pytest.mark.parametrize(
    ("text", "is_shown"),
    [
        ("I/(S + I) - 1", True),
        ("I/(S + I) - 0.99", False),
        ("p*q - 3", True),
        ("p*q - 2.9", False),
        ("art*cos(t) - 0.5", True),
        ("art*cos(t) - 0.4", False),
        ("q - pi", True),
        ("-exp(q) - t^2", True),
        ("sqrt(I) - 1", False),
        ("1/q", False),
        ("(S + I + p + q + art)^60 - 1", False),
    ],
)
def test_signs(model, text, is_shown):
    ranges = {q.symbol: (q.min, q.max) for q in (*model.states.values(), *model.parameters.values())}
    assert is_never_positive(model.expand(read_expression(text, model_scope(model))), ranges) is is_shown
