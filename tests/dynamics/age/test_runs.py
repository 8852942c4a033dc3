"""Runs along characteristics, against closed forms and ODE twins."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import hivsim
from hivsim.compiler import tape
from hivsim.dynamics.age.characteristics import cohorts, time_stepping
from hivsim.dynamics.simulate import simulate
from hivsim.errors import ComputationError, InputError
from hivsim.language.expressions import FUNCTIONS


def run(model, values=None, peaks=(), extra=(), **scenario):
    return simulate(hivsim.load({"model": model, **scenario}).problem, values, extra, peaks)


def density(initial=0, boundary=0):
    return {"density": True, "initial": initial, "boundary": boundary}


def single(equation, last=10, initial=0, boundary=0, **more):
    return {
        "age": {"max": last},
        "states": {"x": density(initial, boundary)},
        "equations": {"x": equation},
        **more,
    }


def sir(last, incidence="beta*S*I"):
    parameters = {"beta": 0.5, "gamma": 0.25}
    common = {"infected": ["i"], "parameters": parameters, "outputs": {"cases": f"cumulative({incidence})"}}
    pde = {
        "age": {"max": last},
        "states": {"S": 0.999, "i": density("0.001*exp(-a)", incidence), "R": 0},
        "definitions": {"I": "integral(i)"},
        "equations": {"S": f"-({incidence})", "i": "-gamma*i", "R": "gamma*I"},
    }
    ode = {
        "states": {"S": 0.999, "i": 0.001, "R": 0},
        "definitions": {"I": "i"},
        "equations": {"S": f"-({incidence})", "i": f"{incidence} - gamma*i", "R": "gamma*I"},
    }
    return pde | common, ode | common


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {
            "events": [
                {"at": 17.31, "set": {"beta": "beta/2", "i": "i/2", "R": "R + I/2"}},
                {"at": 50, "set": {"S": 0.8}},
            ]
        },
        {"parameters": {"beta": "0.5*(1 + 0.3*cos(t)) + if(t >= 10 and t < 10.01, 40, 0)"}},
        {
            "parameters": {"gamma": {"table": {0: 0.25, 30: 0.4}}},
            "events": [{"at": 40, "set": {"gamma": 0.3}}],
        },
    ],
)
def test_constant_rates_match_the_ode_twin(scenario):
    pde, ode = (run(model, peaks=["i"], **scenario) for model in sir(200))
    np.testing.assert_allclose(pde.values, ode.values, rtol=1e-6, atol=1e-12)
    assert pde.peaks["i"] == pytest.approx(ode.peaks["i"], rel=1e-5)
    assert pde.warnings == ()


def test_a_cut_at_age_10_is_warned_of():
    [warning] = run(sir(10)[0]).warnings
    assert warning.startswith("8.2% of those who leave i do so by reaching the maximum age, 10")


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        ("0.1 + 0.05*a", lambda a: 0.1 * a + 0.025 * a * a),
        ("if(a < 2.5, 0.6, 0.1)", lambda a: 0.6 * min(a, 2.5) + 0.1 * max(a - 2.5, 0)),
        ("2/(10 - a)", lambda a: -2 * math.log(1 - a / 10)),
        ("0.4/(10 - a)", lambda a: -0.4 * math.log(1 - a / 10)),
    ],
)
def test_the_order_is_two_and_the_estimate_is_the_error(rate, hazard):
    model = single(f"-({rate})*x", initial=0, boundary="1 + sin(t)")
    exact = quad(lambda a: (1 + math.sin(15 - a)) * math.exp(-hazard(a)), 0, 10, points=[2.5])[0]
    time = {"end": 15, "points": 4}
    runs = [run(model, time=time, solver={"age_step": step}) for step in (0.0625, 0.03125)]
    errors = [abs(one["x"][-1] - exact) for one in runs]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)
    assert 0.8 < runs[1].by_age.error / (errors[1] / exact) < 20
    chosen = run(model, time=time)
    assert abs(chosen["x"][-1] / exact - 1) < chosen.by_age.error + 1e-8 < 1e-5


@pytest.mark.parametrize("strength", [0.002, 0.3, 0.7, 1])
def test_a_pole_at_the_last_age_keeps_the_order(strength):
    """Untreated, the order would be 1 + strength."""
    model = single(f"-({strength}/(10 - a) + 0.01)*x", boundary=1)
    exact = quad(lambda a: math.exp(-0.01 * a), 0, 10, weight="alg", wvar=(0, strength))[0] / 10**strength
    runs = (run(model, time={"end": 10, "points": 2}, solver={"age_step": step}) for step in (0.04, 0.02))
    coarse, fine = (one["x"][-1] - exact for one in runs)
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.2)


def test_a_break_between_cell_edges_is_still_accurate():
    found = run(single("-if(a < pi, 0.6, 0.1)*x", boundary=1), time={"end": 12, "points": 2})
    exact = (1 - math.exp(-0.6 * math.pi)) / 0.6 + math.exp(-0.6 * math.pi) * (
        1 - math.exp(0.1 * math.pi - 1)
    ) / 0.1
    assert abs(found["x"][-1] / exact - 1) < 2 * found.by_age.error < 1e-5


def test_the_density_follows_the_characteristics():
    by_age = run(single("-0.2*x", initial="a", boundary="t"), time={"end": 4, "points": 3}).by_age
    a = by_age.ages
    exact = np.where(a < 4, (4 - a) * np.exp(-0.2 * a), (a - 4) * math.exp(-0.8))
    np.testing.assert_allclose(by_age.densities["x"][-1], exact, atol=5e-4)


@settings(max_examples=8)
@given(st.floats(0.3, 9), st.floats(0, 30), st.floats(0.05, 1.5))
def test_the_balance_closes_and_nothing_turns_negative(jump, rate, step):
    model = {
        "age": {"max": 30},
        "states": {"s": density("a < 9"), "i": density("0.1*(a > 2 and a < 3)"), "D": 0},
        "parameters": {"jump": jump, "rate": rate},
        "flows": [
            {"name": "births", "to": "s", "rate": "integral(0.1*s, 2, 8)"},
            {"from": "s", "to": "i", "rate": "s*mix(exp(-abs(a - a_other)), i)"},
            {"from": "i", "to": "D", "rate": "if(a < jump, 0.1, rate)*i"},
            {"from": "s", "to": "D", "rate": "0.01*a*s"},
        ],
        "outputs": {"balance": "s + i + D - cumulative(births)"},
    }
    found = run(model, time={"end": 12, "points": 8}, solver={"age_step": step})
    np.testing.assert_allclose(found["balance"], 9.1, rtol=1e-12)
    assert min(x.min() for x in found.by_age.densities.values()) >= 0


@pytest.mark.parametrize(
    ("kernel", "function"),
    [
        ("a*exp(-a_other)", lambda a, b: a * math.exp(-b)),
        ("if(a < 4 and a_other > 6, 2, 0.5)", lambda a, b: 2 if a < 4 and b > 6 else 0.5),
        ("exp(-abs(a - a_other))", lambda a, b: math.exp(-abs(a - b))),
        ("a_other < a", lambda a, b: b < a),
    ],
)
def test_mix_matches_quadrature(kernel, function):
    model = single("0", initial="1 + a", outputs={"y": f"integral(a*mix({kernel}, x))"})
    found = run(model, time={"end": 0.1, "points": 2})["y"][0]

    def mixed(a):
        return quad(lambda b: function(a, b) * (1 + b), 0, 10, points=[a, 6])[0]

    assert found == pytest.approx(quad(lambda a: a * mixed(a), 0, 10, points=[4, 6])[0], rel=1e-6)


def test_every_function_means_what_it_means_in_an_ode():
    arguments = {1: "0.3 + t/4", 2: "t + 2, 0.7", None: "t, 0.4", 3: "t > 0.5, 2, t"}
    outputs = {f"f_{name}": f"{name}({arguments[count]})" for name, (count, _) in FUNCTIONS.items()}
    outputs |= {"f_acosh": "acosh(2 + t)", "power": "2^t", "tests": "(t == 0) + 2*(t <= 0.3) + 4*(t != 2)"}
    parameters = {
        "p": {"table": {0.1: 1, 0.5: 3, 0.9: 2}},
        "q": {"table": {0.1: 1, 0.6: 3}, "interpolate": "step"},
    }
    more = {"outputs": outputs | {"tables": "p + 10*q"}, "parameters": parameters}
    time = {"start": 0.01, "end": 1, "points": 5}
    pde = run(single("0", **more), time=time)
    ode = run({"states": {"x": 0}, "equations": {"x": 0}, **more}, time=time)
    np.testing.assert_allclose(pde.values, ode.values, rtol=1e-9)


def test_an_event_may_move_the_maximum_age():
    model = single("0", "A", initial=1, boundary=1, parameters={"A": 4})
    events = [{"at": 1.03, "set": {"A": 8}}, {"at": 6.5, "set": {"A": 2}}]
    found = run(model, events=events, time={"end": 7, "points": 8})
    np.testing.assert_allclose(found["x"], [4, 4, 4.97, 5.97, 6.97, 7.97, 8, 2], rtol=1e-4)
    assert found.by_age.edges[-1] == 8


def test_values_change_parameters_the_last_age_and_initial_states():
    model = single("-k*x", "A", initial="c", boundary=0, parameters={"A": 4, "c": 1, "k": "2*c"})
    found = run(model, {"A": 6, "x": 3, "k": 0.5}, time={"end": 2, "points": 2})
    assert found["x"][-1] == pytest.approx(3 * 4 * math.exp(-1), rel=1e-7)


def test_fast_plain_states_do_not_need_a_fine_age_grid():
    model = single("-0.5*x", 60, boundary=1) | {"states": {"x": density(0, 1), "V": 0}}
    model["equations"] = {"x": "-0.5*x", "V": "200*(integral(x) - V)"}
    found = run(model, time={"end": 4, "points": 2})
    assert found["V"][-1] == pytest.approx(2 - 2 * 200 / 199.5 * math.exp(-2), rel=1e-7)
    assert found.by_age.step > 0.1


def test_a_drained_density_is_warned_of_and_not_clipped():
    found = run(single("-1", 50, initial=2, boundary=50), time={"end": 3, "points": 4})
    assert "x turns negative at t = 2:" in found.warnings[0]
    assert found.by_age.densities["x"][-1].min() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("model", "error", "words"),
    [
        (single("-x/integral(x)", boundary=1), ComputationError, "rate of x is undefined at t = 0"),
        (single("x*integral(x)", initial=1), ComputationError, "cannot get past t = 0.1"),
        (single("-x/(5 - a)", initial=1), InputError, "infinite at age 5"),
        (single("-x*tan(a/4)", initial=1), InputError, "infinite at age 6.28319"),
        (single("-mix(exp(a*a_other*t), x)", initial=1), InputError, "can only multiply a function"),
        (single("-mix(sqrt(a - a_other), x)", initial=1), ComputationError, "kernel of a mix.. is undefined"),
        (single("-x", 1e-6, initial=1), ComputationError, "times the maximum age"),
    ],
)
def test_a_run_that_cannot_be_trusted_fails_with_its_cause(model, error, words):
    with pytest.raises(error, match=words):
        run(model)


def test_a_rate_by_age_is_no_column():
    with pytest.raises(InputError, match="varies with age"):
        run(single("-mu*x", definitions={"mu": "0.1*a"}), extra=["mu"])


def test_a_grid_beyond_the_limit_is_refused_at_once():
    with pytest.raises(InputError, match="limit of 50,000 age cells"):
        run(single("0"), solver={"age_step": 1e-9})


@pytest.mark.parametrize(
    ("integrand", "expected"),
    [
        ("x*integral(1 + t, 0, a)", 1000 / 3 + 50),
        ("if(t < 1, a*x, x)", 1000 / 3 + 50),
        ("if(a < 4, x, 2*x)", 108),
        ("sqrt(a*x + x)", 60),
    ],
)
def test_integrands_that_mix_age_and_states(integrand, expected):
    model = single("0", initial="1 + a", outputs={"y": f"integral({integrand})"})
    assert run(model, time={"end": 0.1, "points": 2})["y"][0] == pytest.approx(expected, rel=1e-6)


def test_the_compiled_loop_does_what_its_source_says_within_its_arrays(monkeypatch):
    """Machine code checks no index, and may reorder sums; the interpreter does the one and not the other."""
    names = [name for name, (count, _) in FUNCTIONS.items() if count == 1 and name != "acosh"]
    outputs = {f"f_{name}": f"{name}(0.3 + t/40)" for name in names} | {"f_acosh": "acosh(2 + t)"}
    outputs["tests"] = "if(t <= 0.3, min(t, p), max(t, q)) + 2^t/(1 + t) - (t == 0)"
    equation = "0.01*mix(a_other < a, x) + 0.01*mix(exp(-(a - a_other)^2/1e4), x) - a*x*p/10"
    parameters = {
        "p": {"table": {0.1: 1, 0.5: 3, 0.9: 2}},
        "q": {"table": {0: 1, 0.6: 3}, "interpolate": "step"},
    }
    model = single(equation, initial=1, boundary="1 + t", outputs=outputs, parameters=parameters)
    scenario = {"time": {"end": 1, "points": 3}, "solver": {"age_step": 0.35, "rtol": 1e-4}}
    compiled = run(model, **scenario)
    for module in (tape, time_stepping, cohorts):
        for name, function in vars(module).items():
            if hasattr(function, "py_func"):
                monkeypatch.setattr(module, name, function.py_func)
    interpreted = run(model, **scenario)
    np.testing.assert_allclose(interpreted.values, compiled.values, rtol=1e-9)
    np.testing.assert_allclose(interpreted.by_age.densities["x"], compiled.by_age.densities["x"], rtol=1e-9)


@pytest.mark.parametrize(
    ("more", "scenario", "error", "words"),
    [
        (
            {"outputs": {"y": "sqrt(-1 - integral(x))"}},
            {},
            ComputationError,
            "y is undefined at every output",
        ),
        ({}, {"events": [{"at": 1, "set": {"x": "sqrt(-1 - x)"}}]}, ComputationError, "gives x no finite"),
        ({}, {"solver": {"age_step": 1e-3}, "time": {"end": 1e5}}, InputError, "steps are too many"),
    ],
)
def test_a_faulty_output_event_or_grid_is_named(more, scenario, error, words):
    with pytest.raises(error, match=words):
        run(single("-x", initial=1, **more), **({"time": {"end": 2, "points": 3}} | scenario))


def test_events_that_miss_the_run_or_a_range_are_warned_of():
    model = single("-k*x", 50, initial="exp(-a)", parameters={"k": {"value": 1, "max": 2}})
    events = [{"at": 9, "set": {"k": 0}}, {"at": 1, "set": {"k": "3*k"}}]
    found = run(model, events=events, time={"end": 2, "points": 3})
    assert found["x"][-1] == pytest.approx(math.exp(-4), rel=1e-5)
    assert "t = 9 is outside the time span" in found.warnings[0]
    assert "sets k outside its range" in found.warnings[1]
