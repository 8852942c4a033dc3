"""Age-structured models."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import hivsim
from hivsim.analyses.continuation.diagram import Span
from hivsim.analyses.continuation.find import bifurcation_diagram


def test_an_infection_age_model_has_the_diagram_of_its_ode_twin(located):
    model = {
        "age": {"variable": "a", "max": 250},
        "states": {"S": 9, "i": {"density": True, "initial": "exp(-a)", "boundary": "b*S*I"}},
        "infected": ["i"],
        "parameters": {"b": 0.03},
        "definitions": {"I": "integral(i)"},
        "equations": {"S": "1 - b*S*I - 0.1*S", "i": "-(0.1 + 0.25/(1 + I))*i"},
    }
    diagram = bifurcation_diagram(hivsim.load({"model": model}).problem, Span("b", 0.02, 0.04), 3)
    located(diagram, ("fold", 1 / 35), ("branch-point", 0.035), rel=1e-8)
    start = diagram.bifurcations[1]
    assert (start.direction, (start.a, start.b)) == ("backward", pytest.approx((0.255, 10), rel=1e-5))


def test_bawas_hopf_point_is_a_root_of_the_characteristic_equation():
    beta, mu, alpha, delta, T, K = 0.04, 0.02, 1e-4, 0.1, 15, 1.5
    nodes, weights = np.polynomial.legendre.leggauss(60)
    ages = (nodes + 1) * T / 2
    survival = (
        weights
        * T
        / 2
        * np.exp(-mu * ages)
        * np.cos(np.pi * ages / (2 * T * K)) ** (2 * T * K * delta / np.pi)
    )

    def characteristic(unknowns):
        theta, z, p = unknowns[0], 1j * unknowns[1], survival.sum()
        S = (1 / p - (1 - theta) * beta) / alpha
        I, b = (beta - mu) * S / (alpha * S - theta * beta), survival @ np.exp(-z * ages)
        value = (beta - mu - alpha * I - z) * (b / p - 1) - alpha * I * b * (theta * beta - alpha * S)
        return [value.real, value.imag]

    theta, omega = fsolve(characteristic, [0.35, 0.05], xtol=1e-13)
    (point,) = hivsim.run("bawa-hopf").continuation.bifurcations
    assert (point.type, point.kind) == ("hopf", "endemic")
    assert (point.value, point.period) == pytest.approx((theta, 2 * np.pi / omega), rel=1e-7)


def test_the_initial_size_of_a_closed_population_as_the_parameter(located):
    model = {
        "age": {"max": 200},
        "states": {"S": 50, "i": {"density": True, "initial": "exp(-a)", "boundary": "0.002*S*integral(i)"}},
        "infected": ["i"],
        "equations": {"S": "(0.2 - 0.002*S)*integral(i)", "i": "-0.2*i"},
    }
    diagram = bifurcation_diagram(hivsim.load({"model": model}).problem, Span("S", 50, 200), 3)
    located(diagram, ("branch-point", 99), rel=1e-8)
    assert diagram.branches[1]["i"] == pytest.approx(diagram.branches[1].parameter - 99, abs=1e-6)
