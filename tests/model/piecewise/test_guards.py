"""What is left of an expression without its guards, against forms worked out on paper."""

import pytest

import hivsim
from hivsim.language.expressions import read_expression
from hivsim.model.build import model_scope
from hivsim.model.piecewise.guards import without_guards


@pytest.fixture(scope="module")
def model():
    written = {"states": {"S": 9, "I": 1}, "parameters": {"b": 1, "c": 2}, "equations": {"S": 0, "I": 0}}
    return hivsim.load({"model": written}).model


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("sqrt(4*I^2)", "2*I"),
        ("sqrt(I^3)", "sqrt(I^3)"),
        ("max(b*I, c*I)", "I*max(b, c)"),
        ("max(b*I, c*S)", "max(b*I, c*S)"),
        ("if(I == -1, b, c)", "c"),
        ("if(I, b*I, 0)", "b*I"),
        ("if(S*I > 0, b*S*I, 0)", "b*S*I"),
        ("if(I^2 > 0, b*I, 0)", "b*I"),
        ("if(I*exp(S) > 0, b*I, 0)", "b*I"),
        ("if(S*I > 0, b*I, 0)", "if(S*I > 0, b*I, 0)"),
        ("if(I > 0, b, 0)", "if(I > 0, b, 0)"),
    ],
)
def test_only_what_changes_nothing_goes(model, text, plain):
    scope = model_scope(model)
    assert without_guards(model, read_expression(text, scope)) == read_expression(plain, scope)
