"""Whole diagrams: every branch once, each to its proper end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hivsim.analyses.continuation.diagram import Span
from hivsim.analyses.continuation.find import bifurcation_diagram
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.errors import ComputationError

SIS = {"S": "0.1*I - b*S*I", "I": "b*S*I - 0.1*I"}


def test_an_isolated_closed_branch(diagram_of, located):
    diagram = diagram_of({"x": "0.01 - (x - 3)^2 - (p - 7)^2"}, {"p": 1}, ("p", 0, 10), seeds=None)
    located(diagram, ("fold", 6.9), ("fold", 7.1))
    (loop,) = diagram.branches
    assert loop.ends == ("closed", "closed") and loop["x"][0] == loop["x"][-1]
    assert np.hypot(loop["x"] - 3, loop.parameter - 7) == pytest.approx(0.1, rel=1e-9)
    turned = np.unwrap(np.arctan2(loop["x"] - 3, loop.parameter - 7))
    assert abs(turned[-1] - turned[0]) == pytest.approx(2 * np.pi)
    assert sorted(stretch.stability for stretch in loop.stretches) == ["stable", "unstable"]


def test_two_strains_that_coexist_in_a_window_that_no_seed_hits(diagram_of, located):
    equations = {"S": "1 - S - b*S*I - 3*S*J", "I": "b*S*I - I + e*I*J", "J": "3*S*J - J - e*I*J"}
    diagram = diagram_of(equations, {"b": 5, "e": 0.01}, ("b", 0.2, 6), ["I", "J"])
    # Each strain invades the other's equilibrium, where S = 1/b or 1/3.
    low, high = 3 * (1 - 0.02 / 3), 3.01 / 1.01
    located(diagram, ("branch-point", 1), ("branch-point", low), ("branch-point", high))
    both = diagram.branches[-1]
    assert len(diagram.branches) == 4 and both.ends == ("branch-point", "branch-point")
    assert both.parameter[[0, -1]] == pytest.approx([low, high])
    assert set(both.stability[1:-1]) == {"stable"}


def test_two_strains_that_coexist_at_one_value(diagram_of, located):
    equations = {"S": "1 - S - b*S*I - 3*S*J", "I": "b*S*I - I", "J": "3*S*J - J"}
    diagram = diagram_of(equations, {"b": 5}, ("b", 0.2, 6), ["I", "J"])
    located(diagram, ("branch-point", 1), ("branch-point", 3), ("branch-point", 3))
    assert [point.direction for point in diagram.bifurcations] == ["forward", None, None]
    upright = diagram.branches[-1]
    assert upright.parameter == pytest.approx(3) and upright["I"] + upright["J"] == pytest.approx(2 / 3)
    assert (len(diagram.branches), set(upright.stability)) == (4, {"marginal"})


def test_two_strains_that_invade_together(diagram_of, located):
    equations = {"S": "1 - S - b*S*(I + J)", "I": "b*S*I - I - I^2", "J": "b*S*J - J - J^2"}
    diagram = diagram_of(equations, {"b": 3}, ("b", 0.2, 6), ["I", "J"])
    located(diagram, ("branch-point", 1))
    assert [branch.ends[0] for branch in diagram.of_kind("endemic")] == ["branch-point"] * 3


def test_a_parameter_that_sets_a_conserved_total(diagram_of, located):
    diagram = diagram_of(SIS, {"b": 1e-3, "N": 1000}, ("N", 2, 1000), ["I"], {"S": "N - 1"})
    located(diagram, ("branch-point", 100))
    endemic = diagram.branches[1]
    assert endemic["I"] == pytest.approx(endemic.parameter - 100, abs=1e-9)
    assert set(endemic.stability[1:]) == {"stable"}


def test_an_initial_value_as_the_parameter(diagram_of, located):
    located(diagram_of(SIS, {"b": 1e-3}, ("S", 0, 500), ["I"]), ("branch-point", 99))


def test_a_parameter_that_is_an_expression_and_one_that_follows_it(diagram_of, located):
    parameters = {"c": 2, "k": "c/100", "b": "k^2"}
    located(diagram_of(SIS, parameters, ("k", 0, 1), ["I"], {"S": 9}), ("branch-point", 0.1))


def test_a_continuum_is_followed_with_everyone_susceptible(diagram_of, located):
    equations = {"S": "-b*S*I/1000", "I": "b*S*I/1000 - 0.1*I", "R": "0.1*I"}
    diagram = diagram_of(equations, {"b": 0.3}, ("b", 0, 1), ["I"], {"S": 990, "I": 10, "R": 0})
    located(diagram, ("branch-point", 0.1))
    (branch,) = diagram.branches
    assert branch["S"] == pytest.approx(1000) and "continuum" in diagram.notes[0]
    assert [stretch.stability for stretch in branch.stretches] == ["marginal", "unstable"]


def test_a_death_rate_from_zero_where_the_model_gains_a_conservation_law(diagram_of, located):
    equations = {"S": "m*(1000 - S) - S*I/2000 + 0.2*I", "I": "S*I/2000 - (m + 0.2)*I"}
    diagram = diagram_of(equations, {"m": 0.02}, ("m", 0, 1), ["I"])
    located(diagram, ("branch-point", 0.3))
    assert (len(diagram.branches), diagram.persistence, diagram.warnings) == (2, None, ())


@pytest.mark.parametrize(("equation", "pole", "end"), [("1 - (2 - p)*x", 2, -1), ("1 - p*x", 0, 0)])
def test_a_branch_that_runs_off_to_infinity(diagram_of, equation, pole, end):
    diagram = diagram_of({"x": equation}, {"p": 1}, ("p", 0, 4))
    (branch,) = diagram.branches
    assert (branch.ends[end], diagram.bifurcations, diagram.warnings) == ("infinity", (), ())
    assert branch.parameter[end] == pytest.approx(pole, abs=1e-6)


def test_a_branch_that_turns_negative_ends_at_zero(diagram_of, located):
    diagram = diagram_of({"x": "p^2 - 2 - x"}, {"p": 2}, ("p", 0, 4))
    located(diagram)
    (branch,) = diagram.branches
    assert (branch.ends, branch["x"][0]) == (("zero", "range"), 0)
    assert branch.parameter[0] == pytest.approx(2**0.5, rel=1e-9)


def test_a_branch_that_cannot_be_followed_says_where_it_stopped(diagram_of):
    diagram = diagram_of({"x": "p - x - if(x > 1, 0.5, 0)"}, {"p": 0.3}, ("p", 0, 3))
    assert [branch.ends for branch in diagram.branches] == [("range", "stopped"), ("stopped", "range")]
    assert "branch 1 could not be followed beyond p = 1 (x = 1)" in diagram.warnings[0]
    assert "branch 2 could not be followed beyond p = 1.5 (x = 1)" in diagram.warnings[1]


def test_rates_without_a_derivative_leave_stability_open(diagram_of, located):
    equations = {"S": "1 - b*S*sqrt(I) - 0.1*S", "I": "b*S*sqrt(I) - 0.3*I"}
    diagram = diagram_of(equations, {"b": 0.03}, ("b", 0, 0.5), ["I"])
    located(diagram)
    assert [set(branch.stability) for branch in diagram.branches] == [{"marginal"}, {"stable"}]
    assert "no derivative on branch 1" in diagram.warnings[0]


def test_no_equilibrium_anywhere_is_a_failure(diagram_of):
    with pytest.raises(ComputationError, match="no non-negative equilibrium"):
        diagram_of({"x": "p + x"}, {"p": 1}, ("p", 1, 2))


def test_r0_that_crosses_twice_between_two_samples(diagram_of):
    equations = {"I": "(1.0001 - (p - 2)^2/10)*I*(1 - I) - I"}
    diagram = diagram_of(equations, {"p": 1}, ("p", 0, 5), ["I"], {"I": 0.1})
    crossings = diagram.threshold.crossings
    assert [crossing.value for crossing in crossings] == pytest.approx([2 - 1e-3**0.5, 2 + 1e-3**0.5])
    assert [crossing.rising for crossing in crossings] == [True, False]


def test_a_crossing_beyond_the_range_is_named(diagram_of):
    threshold = diagram_of(SIS, {"b": 0.02}, ("b", 0.02, 0.05), ["I"], {"S": 999}).threshold
    assert (threshold.crossings, threshold.beyond.value) == ((), pytest.approx(1e-4))


def test_a_fold_beyond_the_range_is_not_guessed(diagram_of):
    equations = {"S": "1 - b*S*I - 0.1*S", "I": "b*S*I - 0.1*I - 0.25*I/(1 + I)"}
    found = diagram_of(equations, {"b": 0.03}, ("b", 0.03, 0.04), ["I"]).persistence
    assert (found.value, found.final) == (0.03, False)


REINFECTION = {
    "S": "500 - b*S*I/N - m*S",
    "E": "b*S*I/N - r*b*E*I/N - (m + k)*E + b*R*I/N",
    "I": "r*b*E*I/N + k*E - (m + g + 0.1)*I",
    "R": "g*I - b*R*I/N - m*R",
}
RATES = {"b": 8, "m": 0.02, "r": 0.4, "k": 0.005, "g": 2}


@settings(max_examples=10)
@given(st.sampled_from(list(RATES)), st.lists(st.floats(0.3, 3), min_size=5, max_size=5))
def test_the_diagram_has_what_exact_algebra_finds_at_other_values(scenario_of, name, factors):
    rates = {
        key: round(value * factor, 5) for (key, value), factor in zip(RATES.items(), factors, strict=True)
    }
    states, total = dict.fromkeys(REINFECTION, 100), {"N": "S + E + I + R"}
    problem = scenario_of(REINFECTION, states, rates, ["E", "I"], definitions=total).problem
    diagram = bifurcation_diagram(problem, Span(name, rates[name] / 300, rates[name] * 300, True), 3)
    beside = [point.value * (1 + side * 1e-6) for point in diagram.bifurcations for side in (-1, 1)]
    for value in [*(rates[name] * np.geomspace(0.004, 290, 8)), *beside]:
        drawn = [
            (branch.kind, stretch.stability)
            for branch in diagram.branches
            for stretch in branch.stretches
            for _ in np.flatnonzero(np.diff(branch.parameter[stretch.first : stretch.last + 1] > value))
        ]
        assert sorted(drawn) == sorted((e.kind, e.stability) for e in find_equilibria(problem, {name: value}))


def test_recruitment_from_zero_where_the_rates_are_zero_over_zero(diagram_of, located):
    equations = {**REINFECTION, "S": "L - b*S*I/N - m*S"}
    total = {"N": "S + E + I + R"}
    diagram = diagram_of(
        equations, {**RATES, "b": 12, "L": 500}, ("L", 0, 2600), ["E", "I"], definitions=total
    )
    located(diagram)
    assert len(diagram.branches) > 1 and all(len(set(branch.stability)) == 1 for branch in diagram.branches)
