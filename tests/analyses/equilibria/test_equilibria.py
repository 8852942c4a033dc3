"""Equilibria and stability against answers worked by hand, and the two methods against each other."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from hivsim.analyses.equilibria.analysis import explained
from hivsim.analyses.equilibria.closed_form import explicit
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.faces import search_by_faces

TREATED = {"S": "1 - b*S*I - 0.1*S", "I": "b*S*I - 0.1*I - 0.25*I/(1 + I)"}
OPEN = {"S": "10 - b*S*I/500 - 0.02*S", "I": "b*S*I/500 - 0.1*I"}


def listed(scenario):
    return [
        (p.kind, p.stability, pytest.approx(list(p.point), rel=1e-12))
        for p in find_equilibria(scenario.problem)
    ]


def test_a_negative_root_is_not_listed(scenario_of):
    assert listed(scenario_of(OPEN, {"S": 400, "I": 1}, {"b": 0.05}, ["I"])) == [
        ("disease-free", "stable", [500, 0])
    ]
    assert listed(scenario_of(OPEN, {"S": 400, "I": 1}, {"b": 0.3}, ["I"])) == [
        ("disease-free", "unstable", [500, 0]),
        ("endemic", "stable", [500 / 3, 200 / 3]),
    ]


def test_at_the_threshold_the_one_equilibrium_is_marginal(scenario_of):
    assert listed(scenario_of(OPEN, {"S": 400, "I": 1}, {"b": 0.1}, ["I"])) == [
        ("disease-free", "marginal", [500, 0])
    ]


def test_a_tiny_endemic_state_is_told_from_zero(scenario_of):
    found = find_equilibria(scenario_of(OPEN, {"S": 400, "I": 1}, {"b": "0.1000000001"}, ["I"]).problem)
    assert found[1]["I"] == pytest.approx(100 * (1 - 0.1 / 0.1000000001), rel=1e-6)


def test_bistability_below_the_threshold(scenario_of):
    scenario = scenario_of(TREATED, {"S": 10, "I": 1}, {"b": 0.03}, ["I"])
    assert listed(scenario) == [
        ("disease-free", "stable", [10, 0]),
        ("endemic", "unstable", [25 / 3, 2 / 3]),
        ("endemic", "stable", [40 / 7, 5 / 2]),
    ]
    found = find_equilibria(scenario.problem)
    assert (found.method, found.principal["I"]) == ("exact", 2.5)


def test_at_the_fold_there_is_one_marginal_endemic_state(scenario_of):
    assert listed(scenario_of(TREATED, {"S": 10, "I": 1}, {"b": "1/35"}, ["I"]))[1:] == [
        ("endemic", "marginal", [7, 1.5])
    ]


def test_a_transcendental_model_is_searched_and_says_so(scenario_of):
    equations = {name: text.replace("b*S*I", "b*S*I*exp(-I)") for name, text in TREATED.items()}
    found = find_equilibria(scenario_of(equations, {"S": 10, "I": 1}, {"b": 0.05}, ["I"]).problem)
    root = brentq(
        lambda i: 0.05 * math.exp(-i) / (0.1 + 0.05 * i * math.exp(-i)) - 0.1 - 0.25 / (1 + i),
        0,
        5,
        xtol=1e-14,
    )
    assert found.method == "numeric"
    assert [point["I"] for point in found] == pytest.approx([0, root], rel=1e-10)


def test_the_eigenvalue_of_a_conservation_law_is_removed(scenario_of):
    scenario = scenario_of(
        {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"S": 0.99, "I": 0.01}, {"b": 0.3, "g": 0.1}, ["I"]
    )
    endemic = find_equilibria(scenario.problem).principal
    assert (endemic.stability, list(endemic.eigenvalues)) == ("stable", [pytest.approx(-0.2)])


def test_births_that_balance_deaths_are_a_conservation_law(scenario_of):
    equations = {"S": "m*N - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"}
    scenario = scenario_of(
        equations,
        {"S": 90, "I": 10, "R": 0},
        {"b": 1, "g": 0.2, "m": 0.05},
        ["I"],
        definitions={"N": "S + I + R"},
    )
    assert listed(scenario) == [
        ("disease-free", "unstable", [100, 0, 0]),
        ("endemic", "stable", [25, 15, 60]),
    ]


@pytest.mark.parametrize("incidence", ["b*S*I/N", "b*S*I/N*exp(-I)"])
def test_a_closed_epidemic_has_a_continuum(scenario_of, incidence):
    equations = {"S": f"-{incidence}", "I": f"{incidence} - g*I", "R": "g*I"}
    scenario = scenario_of(
        equations, {"S": 990, "I": 10, "R": 0}, {"b": 0.3, "g": 0.1}, ["I"], definitions={"N": "S + I + R"}
    )
    assert listed(scenario) == [("disease-free", "unstable", [1000, 0, 0])]
    assert "continuum" in find_equilibria(scenario.problem).notes[0]


def test_a_count_of_deaths_does_not_hide_the_endemic_state(scenario_of):
    found = find_equilibria(
        scenario_of({**OPEN, "D": "0.1*I"}, {"S": 400, "I": 1, "D": 0}, {"b": 0.3}, ["I"]).problem
    )
    assert found.principal["I"] == pytest.approx(200 / 3)
    assert math.isnan(found.principal["D"])
    assert "D" in found.notes[0]


def test_a_state_that_may_be_negative_keeps_its_negative_roots(scenario_of):
    scenario = scenario_of({"x": "x - x^3"}, {"x": {"initial": 1, "min": "-inf"}})
    assert listed(scenario) == [
        ("other", "stable", [-1]),
        ("other", "unstable", [0]),
        ("other", "stable", [1]),
    ]


def test_roots_that_need_resultants(scenario_of):
    scenario = scenario_of({"x": "x^2 + y^2 - 5", "y": "x^2*y^2 - 4 + x^3 - 3*x^2 + 2*x"}, {"x": 1, "y": 1})
    found = find_equilibria(scenario.problem)
    assert found.method == "exact"
    assert [list(point.point) for point in found] == [[1, 2], [2, 1]]


def test_a_search_that_cannot_cover_every_face_says_so(scenario_of):
    equations = {f"x{k}": f"x{k}*(exp(-x{k}) - 0.5)" for k in range(7)}
    problem = scenario_of(equations, dict.fromkeys(equations, 1)).problem
    found = explained(problem, find_equilibria(problem))
    assert list(found.principal.point) == pytest.approx([math.log(2)] * 7)
    assert "left some of them out" in found.warnings[0]


def test_a_centre_is_marginal(scenario_of):
    scenario = scenario_of({"x": "0.7*x - 0.3*x*y", "y": "0.11*x*y - 1.3*y"}, {"x": 1, "y": 1})
    assert [point.stability for point in find_equilibria(scenario.problem)] == ["unstable", "marginal"]


def test_closed_forms_hold_at_other_values(scenario_of):
    equations = {"S": "L - b*S*I - m*S", "I": "b*S*I - (m + d)*I"}
    problem = scenario_of(equations, {"S": 10, "I": 1}, {"L": 2, "b": 0.1, "m": 0.1, "d": 0.4}, ["I"]).problem
    formulas = explicit(explained(problem, find_equilibria(problem)).principal.formulas)
    there = {"L": 7, "b": 3, "m": 2, "d": 4}
    assert {name: float(f.subs(there)) for name, f in formulas.items()} == pytest.approx({"S": 2, "I": 0.5})


RATES = st.floats(-2, 1).map(lambda exponent: round(10**exponent, 4))


@settings(max_examples=25)
@given(
    st.lists(RATES, min_size=8, max_size=8),
    st.sampled_from(["b1*S*I", "b1*S*I/(S + I + J)", "b1*S*I^2/(1 + I^2)"]),
)
def test_the_search_finds_what_exact_algebra_proves(scenario_of, rates, incidence):
    equations = {
        "S": f"L - {incidence} - b2*S*J - m*S",
        "I": f"{incidence} - (m + d1)*I + s*I*J - r*I/(1 + I)",
        "J": "b2*S*J - (m + d2)*J - s*I*J",
    }
    parameters = dict(zip(["L", "b1", "b2", "m", "d1", "d2", "s", "r"], rates, strict=True))
    problem = scenario_of(equations, {"S": 1, "I": 1, "J": 1}, parameters, ["I", "J"]).problem
    exact, searched = find_equilibria(problem), search_by_faces(field_without_guards(problem, {}), 0)
    assert exact.method == "exact"
    if not exact.continuum and all(point.stability != "marginal" for point in exact):
        assert len(searched) == len(exact)
        assert all(
            any(np.allclose(root.x, point.point, rtol=1e-6, atol=0) for root in searched) for point in exact
        )


def test_each_root_of_a_quadratic_gets_its_own_formula(scenario_of):
    problem = scenario_of({"x": "r*x*(1 - x) - h"}, {"x": 1}, {"r": 1, "h": 0.1}).problem
    formulas = [point.formulas["x"] for point in explained(problem, find_equilibria(problem))]
    assert [float(formula.subs({"r": 2, "h": 0.32})) for formula in formulas] == pytest.approx([0.2, 0.8])
