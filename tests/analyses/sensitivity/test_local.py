"""Local indices against derivatives of closed forms."""

import numpy as np
import pytest
import sympy as sp

import hivsim


def local(scenario):
    return hivsim.run(scenario, only="sensitivity", workers=1).sensitivity


def assert_indices(result, measure, formula, values, exact):
    indices = result.of("local", measure)
    assert set(indices) == set(values)
    for name, index in indices.items():
        expected = float(
            (sp.Symbol(name) * formula.diff(sp.Symbol(name)) / formula).subs(
                {sp.Symbol(n): v for n, v in values.items()}
            )
        )
        assert index.index == pytest.approx(expected, abs=1e-12 if exact else 1e-6)
        assert index.low == index.high if exact else index.low <= expected <= index.high


def test_the_disease_free_state_moves_with_the_parameters(scenario_of):
    values = {"b": 2.0, "m": 0.02, "v": 0.03, "g": 0.1}
    equations = {"S": "m - b*S*I - (m + v)*S", "I": "b*S*I - (m + g)*I"}
    measures = ["R0", "equilibrium(I)", "g*equilibrium(S)/R0"]
    result = local(
        scenario_of(equations, {"S": 1, "I": 0.1}, values, ["I"], measures=measures, sensitivity={})
    )
    b, m, v, g = sp.symbols("b m v g")
    r0 = b * m / ((m + v) * (m + g))
    for measure, formula in zip(measures, [r0, m / (m + g) - (m + v) / b, g * (m + g) / b / r0], strict=True):
        assert_indices(result, measure, formula, values, exact=True)


def test_two_sexes_and_a_conserved_total_that_follows_the_start(scenario_of):
    equations = {"S": "g*I - b*S*J", "I": "b*S*J - g*I", "J": "c*I*(1 - J) - J"}
    section = {"parameters": ["b", "c", "g", "S"]}
    scenario = scenario_of(
        equations,
        {"S": 9, "I": 1, "J": 0},
        {"b": 1, "c": 2, "g": 3},
        ["I", "J"],
        measures=["R0"],
        sensitivity=section,
    )
    b, c, g, S = sp.symbols("b c g S")
    assert_indices(
        local(scenario), "R0", sp.sqrt(b * c * (S + 1) / g), {"b": 1, "c": 2, "g": 3, "S": 9}, True
    )


def test_measures_of_a_trajectory_and_a_parameter_at_its_limit(scenario_of):
    parameters = {"a": {"value": 1, "max": 1}, "b": 0.4}
    measures = ["final(y)", "peak(y)", "peak_time(y)"]
    equations = {"x": "-a*x", "y": "a*x - b*y"}
    result = local(
        scenario_of(
            equations, {"x": 1, "y": 0}, parameters, time={"end": 5}, measures=measures, sensitivity={}
        )
    )
    a, b, t = sp.symbols("a b t")
    y, top = a * (sp.exp(-b * t) - sp.exp(-a * t)) / (a - b), sp.log(a / b) / (a - b)
    for measure, formula in zip(measures, [y.subs(t, 5), y.subs(t, top), top], strict=True):
        assert_indices(result, measure, formula, {"a": 1, "b": 0.4}, exact=False)


def test_a_dependent_parameter_follows_unless_it_is_the_one_moved(scenario_of):
    section = {"parameters": ["c", "b"]}
    scenario = scenario_of(
        {"I": "b*I*(1 - I) - I"},
        {"I": 0.1},
        {"c": 2, "b": "c^2"},
        ["I"],
        measures=["R0"],
        sensitivity=section,
    )
    assert [index.index for index in local(scenario).indices] == [2, 1]


@pytest.mark.parametrize(("b", "words"), [(0.5, "is 0 here"), (1.00001, "not smooth in b")])
def test_no_index_is_given_where_none_exists(scenario_of, b, words):
    scenario = scenario_of(
        {"I": "b*I*(1 - I) - I"}, {"I": 0.1}, {"b": b}, ["I"], measures=["equilibrium(I)"], sensitivity={}
    )
    result = local(scenario)
    assert not result.indices
    assert words in result.warnings[0]


def test_an_age_structured_model():
    model = {
        "age": {"variable": "a", "max": 10},
        "states": {"S": 1, "i": {"density": True, "initial": "0.01*exp(-a)", "boundary": "b*S*integral(i)"}},
        "infected": ["i"],
        "parameters": {"b": 0.5, "g": 0.25},
        "equations": {"S": "0.1 - 0.1*S - b*S*integral(i)", "i": "-g*i"},
    }
    section = {"methods": ["local", "prcc"], "samples": 8}
    scenario = {
        "model": model,
        "time": {"end": 5, "points": 6},
        "measures": ["R0", "final(S)"],
        "sensitivity": section,
    }
    result = hivsim.run(scenario, only="sensitivity", workers=2).sensitivity
    indices = [index.index for index in result.of("local", "R0").values()]
    np.testing.assert_allclose(indices, [1, 2.5 / np.expm1(2.5) - 1], atol=1e-5)
    assert result.of("prcc", "final(S)")["b"].index < -0.8
