"""Special points and their coefficients, against closed forms and published values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import hivsim
from hivsim.analyses.continuation.diagram import Span
from hivsim.analyses.continuation.find import bifurcation_diagram

TREATED = {"S": "A - b*S*I - 0.1*S", "I": "b*S*I - 0.1*I - 0.25*I/(1 + c*I)"}
OSCILLATING = {"r": 12, "muT": 0.06, "muV": 5, "k1": 2.4, "k2": 1.2e-4}


def fold_of_treated(c):
    """b is (0.1 + 0.25/(1 + cI)) (bI + 0.1) at an endemic state; the discriminant in I vanishes at the fold."""
    roots = np.roots([(0.35 - c) ** 2 + 0.4 * c, 0.02 * c * (0.35 - c) - 0.014 * c, 1e-4 * c**2])
    return roots.max()


@pytest.mark.parametrize("span", [(0.01, 0.06), (0, 1000), (1e-9, 1e6, True), (0.0285, 0.03501)])
def test_a_backward_bifurcation_is_the_same_in_any_range(diagram_of, located, span):
    diagram = diagram_of(TREATED, {"A": 1, "b": 0.03, "c": 1}, ("b", *span), ["I"])
    located(diagram, ("fold", 1 / 35), ("branch-point", 0.035))
    fold, start = diagram.bifurcations
    assert (fold.values["I"], start.direction) == (pytest.approx(1.5, rel=1e-8), "backward")
    assert (start.a, start.b) == pytest.approx((2 * (0.25 - 0.035 * 3.5), 10), rel=1e-7)
    assert (diagram.persistence.R0, diagram.persistence.final) == (pytest.approx(40 / 49), True)
    assert [[s.stability for s in branch.stretches] for branch in diagram.branches] == [
        ["stable", "unstable"],
        ["unstable", "stable"],
    ]


@settings(max_examples=8)
@given(st.floats(-12, 12), st.floats(0.5, 50))
def test_the_units_of_the_states_do_not_matter(diagram_of, located, exponent, c):
    unit = 10**exponent
    parameters = {"A": unit, "b": 0.03 / unit, "c": c / unit}
    diagram = diagram_of(TREATED, parameters, ("b", 0.005 / unit, 0.06 / unit), ["I"])
    located(diagram, ("fold", fold_of_treated(c) / unit), ("branch-point", 0.035 / unit))


def test_a_fold_within_a_ten_millionth_of_the_branch_point_is_found(diagram_of, located):
    diagram = diagram_of(TREATED, {"A": 1, "b": 0.03, "c": 0.4901}, ("b", 0.01, 0.06), ["I"])
    located(diagram, ("fold", fold_of_treated(0.4901)), ("branch-point", 0.035), rel=1e-11)


def test_where_a_is_zero_the_branch_itself_gives_the_direction(diagram_of):
    (point,) = diagram_of(TREATED, {"A": 1, "b": 0.035, "c": 0.49}, ("b", 0.01, 0.06), ["I"]).bifurcations
    assert (point.a, point.direction) == (0, "forward")


def test_a_is_right_when_the_rates_bend_far_below_the_size_of_the_population(diagram_of):
    diagram = diagram_of(TREATED, {"A": 1e9, "b": 3e-11, "c": 1}, ("b", 1e-12, 6e-11), ["I"])
    assert diagram.of_type("branch-point")[0].a == pytest.approx(0.5, rel=1e-6)


def test_coefficients_with_two_infected_states_and_a_moving_disease_free_state(diagram_of, located):
    equations = {"S": "1 - 8*S*I - v*S", "E": "8*S*I - 3*E", "I": "2*E - I"}
    diagram = diagram_of(equations, {"v": 1}, ("v", 1, 9), ["E", "I"])
    located(diagram, ("branch-point", 16 / 3))
    # w = (-3/16, 1/3, 2/3) and v = (0, 3/4, 9/8), with S = 1/v at rest.
    point = diagram.bifurcations[0]
    assert (point.a, point.b) == pytest.approx((-1.5, -4 * (3 / 16) ** 2), rel=1e-7)
    assert (point.direction, diagram.threshold.crossings[0].rising) == ("forward", False)


def test_perelsons_threshold(located):
    diagram = bifurcation_diagram(hivsim.load("perelson1993").problem, Span("N", 100, 2000), 5)
    located(diagram, ("branch-point", 0.023 * (2.4 + 0.024) / (3e-3 * 0.024)))


@pytest.mark.parametrize("span", [(100, 2000), (1e-3, 1e9, True)])
def test_perelsons_stiff_case(span):
    problem = hivsim.load({"model": "perelson1993", "parameters": OSCILLATING}).problem
    diagram = bifurcation_diagram(problem, Span("N", *span), 5)
    found = [(point.type, round(point.value, 3)) for point in diagram.bifurcations]
    assert found == [("branch-point", 501.699), ("hopf", 512.485), ("hopf", 1229.340)]
    assert diagram.branches[1].ends == ("branch-point", "range")


def test_the_brusselators_hopf_point(diagram_of, located):
    a = 1.5
    diagram = diagram_of({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, {"a": a, "b": 1}, ("b", 0, 6))
    located(diagram, ("hopf", 1 + a**2))
    point = diagram.bifurcations[0]
    assert (point.period, point.criticality) == (pytest.approx(2 * math.pi / a), "supercritical")

    # At the point itself 1/|z|^2 grows at -2 l1 omega, where the state is z q + its conjugate.
    def rates(_, u):
        return [a - (2 + a**2) * u[0] + u[0] ** 2 * u[1], (1 + a**2) * u[0] - u[0] ** 2 * u[1]]

    rest, times = np.array([a, (1 + a**2) / a]), np.linspace(0, 60 * point.period, 1201)
    run = solve_ivp(rates, times[[0, -1]], rest + 0.01, "DOP853", times, rtol=1e-11, atol=1e-13)
    squares = ((run.y[:, :-1].T - rest) ** 2).sum(axis=1).reshape(60, 20).mean(axis=1) / 2
    slope = np.polyfit(np.arange(60) * point.period, 1 / squares, 1)[0]
    assert point.lyapunov == pytest.approx(-slope / (2 * a), rel=0.02)


def test_lorenzs_pitchfork_and_subcritical_hopf_points(diagram_of, located):
    equations = {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}
    diagram = diagram_of(equations, {"r": 5}, ("r", 0, 30), signed=True)
    located(diagram, ("branch-point", 1), ("hopf", 470 / 19), ("hopf", 470 / 19))
    assert {point.criticality for point in diagram.of_type("hopf")} == {"subcritical"}
    assert len(diagram.branches) == 2


def test_a_linear_centre_is_a_degenerate_hopf_point(diagram_of):
    diagram = diagram_of({"x": "p*x - y", "y": "x + p*y"}, {"p": 1}, ("p", -1, 1), signed=True)
    assert [(point.value, point.criticality) for point in diagram.bifurcations] == [(0, "degenerate")]


def test_a_neutral_saddle_is_no_hopf_point(diagram_of, located):
    located(diagram_of({"x": "p*(x - 1)", "y": "1 - y"}, {"p": 1}, ("p", 0.5, 2)))


@pytest.mark.parametrize("centre", [0.3, 0.996])
def test_two_hopf_points_within_one_step(diagram_of, located, centre):
    growth = f"(1e-8 - (p - {centre})^2 - x^2 - y^2)"
    equations = {"x": f"{growth}*x - 2*y", "y": f"2*x + {growth}*y", "z": "0.001*(1 - z)"}
    diagram = diagram_of(equations, {"p": 0}, ("p", -1, 1), signed=True)
    located(diagram, ("hopf", centre - 1e-4), ("hopf", centre + 1e-4))
    assert diagram.bifurcations[0].lyapunov == pytest.approx(-1, rel=1e-6)


def test_two_folds_near_a_cusp(diagram_of, located):
    diagram = diagram_of({"x": "p - 1 + 1e-4*(x - 2) - (x - 2)^3"}, {"p": 2}, ("p", 0, 4))
    gap = 2 * (1e-4 / 3) ** 1.5
    located(diagram, ("fold", 1 - gap), ("fold", 1 + gap), rel=1e-12)


def test_branches_that_cross_and_branches_that_nearly_do(diagram_of, located):
    equations = {"x": "(x - p)*(3 - x - p/2) + gap"}
    crossing = diagram_of(equations, {"p": 1, "gap": 0}, ("p", 0.5, 4))
    located(crossing, ("branch-point", 2))
    missing = diagram_of(equations, {"p": 1, "gap": 1e-4}, ("p", 0.5, 4))
    located(missing)
    assert len(crossing.branches) == len(missing.branches) == 2


def test_an_eigenvalue_of_negative_states_is_no_branch_point(diagram_of, located):
    # The second eigenvalue of the disease-free state crosses at b = 2, along (1, -1).
    equations = {"x": "b*(x + y/2)*(1 - x) - x", "y": "b*(y + x/2)*(1 - y) - y"}
    located(diagram_of(equations, {"b": 1}, ("b", 0.1, 5), ["x", "y"]), ("branch-point", 2 / 3))


def test_a_fold_at_a_kink(diagram_of, located):
    equations = {"S": "1 - b*S*I - 0.1*S", "I": "b*S*I - 0.1*I - min(0.25*I, 0.2)"}
    diagram = diagram_of(equations, {"b": 0.03}, ("b", 0.01, 0.06), ["I"])
    smooth = 0.01 / (1 - math.sqrt(0.2)) ** 2
    located(diagram, ("fold", smooth), ("branch-point", 0.035), ("fold", 0.35 / 7.2), rel=1e-8)
    assert (diagram.bifurcations[1].direction, diagram.warnings) == ("forward", ())
    assert pytest.approx(smooth / 0.035) == diagram.persistence.R0


def test_eigenvalues_that_jump_at_a_kink_are_no_hopf_point(diagram_of, located):
    equations = {"x": "p - y + if(x > 1, 0.5, -0.5)*(x - 1)", "y": "x - p"}
    diagram = diagram_of(equations, {"p": 3}, ("p", 0.5, 2))
    located(diagram)
    assert diagram.branches[0].jumps == pytest.approx([1], rel=1e-8)
