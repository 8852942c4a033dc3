"""Age in the model language."""

import math

import numpy as np
import pytest
import sympy as sp

import hivsim
from hivsim.errors import InputError
from hivsim.language.expressions import read_expression
from hivsim.language.printing import to_text
from hivsim.model.build import model_scope
from hivsim.model.values import constant_values, current_value, initial_state

MODEL = """\
model:
  age: {variable: a, max: 40}
  states:
    S: 990
    i: {density: true, initial: 10*exp(-a), boundary: S*force}
  infected: [i]
  parameters: {Lambda: 20, beta: 0.5, mu: 0.02}
  definitions:
    I: integral(i)
    force: integral(beta*exp(-a/5)*i)/(S + I)
  equations:
    S: Lambda - S*force - mu*S
    i: -(mu + 0.01*a)*i
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        (", boundary: S*force", "", 5, "has no boundary"),
        ("Lambda - S*force", "Lambda - beta*S*i", 12, "i varies with age"),
        ("- mu*S", "- mu*a*S", 12, "a varies with age"),
        ("boundary: S*force", "boundary: S*i", 5, "boundary of 'i' needs one value"),
        ("S: 990", "S: 990 - i", 4, "initial value of the plain state"),
        ("density: true, ", "", 5, "needs `density: true`"),
        ("  age: {variable: a, max: 40}\n", "", 4, "has no `age`"),
        ("max: 40", "max: 40 + t", 2, "cannot depend on t"),
        ("max: 40", "max: mu - 1", 2, "maximum age is -0.98"),
        ("Lambda: 20", "a: 1, Lambda: 20", 7, "already stands for age"),
        ("0.01*a", "0.01*a_other", 13, "outside the kernel"),
        ("0.01*a", "integral(i, 0, a)", 13, "mix(a_other < a, x)"),
        ("0.01*a", "mix(exp(-t*a_other), i)", 13, "can only multiply"),
        ("0.01*a", "1/(30 - a)", 2, "infinite at age 30"),
        ("*i\n", "*i\nsolver: {method: rk4}\n", 14, "neither `method` nor `atol`"),
        ("integral(i)", "integral(i, 3)", 9, "1 or 3 arguments"),
        ("integral(i)", "integral(i, 3, 1)", 9, "lower limit"),
        ("10*exp(-a)", "10 - a", 5, "below its min"),
        ("beta: 0.5", "beta: {by: x, table: {0: 1, 1: 2}}", 7, "either time or age"),
        ("beta: 0.5", "beta: {by: a, table: {0: 1, 9: -2}}", 7, "below its min"),
        ("*i\n", "*i\nage_groups: [0, 20, 10, 40]\n", 14, "10 follows 20"),
        ("*i\n", "*i\nage_groups: [5, 20, 40]\n", 14, "Put 0 first"),
        ("*i\n", "*i\nage_groups: [0, 20, 30]\n", 14, "maximum age is 40"),
        ("*i\n", "*i\nage_groups: [9999]\n", 14, "limit of 500 states"),
        ("*i\n", "*i\noutputs: {x: a*i}\n", 14, "integral(...)"),
        ("*i\n", "*i\nevents: [{at: 1, set: {S: i}}]\n", 14, "i varies with age"),
    ],
)
def test_bad_input_exits_2_and_names_the_line(run_text, old, new, line, words):
    assert old in MODEL
    outcome = run_text(MODEL.replace(old, new), verb="check")
    assert outcome.code == 2
    assert f"case.yaml:{line}:" in outcome.err and words in outcome.err


def test_an_ode_model_is_told_that_integral_needs_age(scenario_of):
    with pytest.raises(InputError, match="give the model `age"):
        scenario_of({"x": "-integral(x)"}, {"x": 1})


def model_of(**changes):
    model = {
        "age": {"max": "A"},
        "states": {"x": {"density": True, "initial": "exp(-a)", "boundary": 0}},
        "parameters": {"A": 10, "mu": 0.3},
        "equations": {"x": "-mu*x"},
    }
    return hivsim.load(model | changes).model


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("integral(exp(-mu*a))", (1 - math.exp(-3)) / 0.3),
        ("integral(a, 2, 100)", 48),
        ("integral(if(a < pi, 1, a))", math.pi + 50 - math.pi**2 / 2),
        ("integral(sqrt(A - a))", 2 / 3 * 10**1.5),
        ("integral(exp(-integral(1/(A - a), 0, a)))", 5),
    ],
)
def test_constant_integrals_match_closed_forms(text, expected):
    model = model_of(definitions={"c": text})
    assert constant_values(model, [sp.Symbol("c")])[0] == pytest.approx(expected, rel=1e-11)


def test_constants_follow_arrays_of_values():
    model, ends = model_of(definitions={"c": "integral(a)"}), np.array([1.0, 2.0, 0.0])
    found = constant_values(model, [sp.Symbol("c")], {"A": ends})[0]
    np.testing.assert_allclose(found, [0.5, 2, np.nan])


def test_a_density_starts_as_its_total_and_has_no_single_value():
    model = model_of()
    assert initial_state(model)[0] == pytest.approx(1 - math.exp(-10), rel=1e-12)
    with pytest.raises(InputError, match="varies with age"):
        current_value(model, "x")


@pytest.mark.parametrize(
    "text", ["integral(a*x, 1, A)/integral(x)", "mix(exp(-abs(a - a_other)), x)", "a != 1"]
)
def test_printed_expressions_read_back(text):
    scope = model_scope(model_of())
    expression = read_expression(text, scope)
    assert read_expression(to_text(expression), scope) == expression


def test_a_table_over_age_comes_from_a_file_and_ranges_are_steps(tmp_path):
    (tmp_path / "rates.csv").write_text("age,Kenya,Peru\n0-4,30,1\n5-9,10,1\n")
    source = {"data": str(tmp_path / "rates.csv"), "column": "Kenya", "by": "a", "scale": 1000}
    model = model_of(parameters={"A": 10, "mu": source}, definitions={"c": "integral(mu)"})
    assert constant_values(model, [sp.Symbol("c")])[0] == pytest.approx(5 * 0.03 + 5 * 0.01)
    assert model.parameters["mu"].data == tmp_path / "rates.csv"


def test_a_table_over_time_comes_from_a_file(tmp_path, scenario_of):
    (tmp_path / "art.csv").write_text("Country,When,share\nA,0,0\nA,10,50\nB,0,9\n")
    source = {
        "data": str(tmp_path / "art.csv"),
        "time": "When",
        "where": {"Country": "A"},
        "column": "share",
        "scale": 100,
    }
    scenario = scenario_of({"x": "art"}, {"x": 0}, {"art": source}, time={"end": 20})
    assert hivsim.run(scenario, only="simulate").trajectory["x"][-1] == pytest.approx(2.5 + 5)
