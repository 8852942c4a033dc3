"""One run, against exact solutions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import poisson

from hivsim.dynamics.simulate import simulate
from hivsim.errors import ComputationError

METHODS = ["auto", "rk45", "dop853", "radau", "bdf", "rk4"]


@pytest.mark.parametrize("method", METHODS)
def test_logistic_growth(scenario_of, method):
    solver = {"method": method, **({"step": 0.01} if method == "rk4" else {})}
    run = simulate(scenario_of({"x": "x*(1 - x)"}, {"x": 0.01}, solver=solver, time={"end": 10}).problem)
    assert run["x"] == pytest.approx(1 / (1 + 99 * np.exp(-run.t)), rel=1e-7)


def test_rk4_has_order_four(scenario_of):
    def error(step):
        scenario = scenario_of(
            {"x": "x*cos(t)"}, {"x": 1}, solver={"method": "rk4", "step": step}, time={"end": 2, "points": 2}
        )
        return abs(simulate(scenario.problem)["x"][-1] - math.exp(math.sin(2)))

    assert math.log2(error(0.02) / error(0.01)) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize(
    ("rate", "exposure"),
    [
        ("if(t >= 50 and t < 50.1, 5, 0)", 0.5),
        ("5*(abs(t - 50) < 0.05)", 0.5),
        ("if(mod(t, 10) < 0.01, 5, 0)", 0.5),
        ("if((t - 50)^2 < 1e-4, 25, 0)", 0.5),
        ("if(sin(t) > 0.999999, 1, 0)", 32 * math.acos(0.999999)),
        ("10*exp(-((t - 50)/0.01)^2)", 0.1 * math.sqrt(math.pi)),
        ("pulse", 0.5),
        ("spike", 0.5),
    ],
)
def test_no_pulse_is_stepped_over(scenario_of, rate, exposure):
    tables = {
        "pulse": {"table": {0: 0, 50: 5, 50.1: 0}, "interpolate": "step"},
        "spike": {"table": {50: 0, 50.1: 5, 50.2: 0}},
    }
    run = simulate(scenario_of({"S": f"-({rate})*S"}, {"S": 1000}, tables, time={"points": 2}).problem)
    assert run["S"][-1] == pytest.approx(1000 * math.exp(-exposure), rel=1e-8)


def test_a_deep_trough_gives_one_more_wave_on_time(scenario_of):
    m, equations = 1 / 25550, {"S": "m*(100 - S) - 0.005*S*I", "I": "0.005*S*I - (0.1 + m)*I"}
    run = simulate(
        scenario_of(
            equations, {"S": 99, "I": 1}, {"m": "1/25550"}, ["I"], time={"end": 15000, "points": 15001}
        ).problem
    )
    in_logs = solve_ivp(
        lambda t, y: [m * (100 - y[0]) - 0.005 * y[0] * math.exp(y[1]), 0.005 * y[0] - 0.1 - m],
        (0, 15000), [99, 0], "DOP853", run.t, rtol=1e-12, atol=1e-12, max_step=20,
    )  # fmt: skip
    infected = run["I"]
    peaks = run.t[1:-1][(infected[1:-1] > infected[:-2]) & (infected[1:-1] > infected[2:])]
    assert list(peaks) == [15, 11529]
    assert np.log(infected) == pytest.approx(in_logs.y[1], abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "rk45", "bdf"])
@pytest.mark.parametrize("events", [[], [{"at": 0.01, "set": {"x0": "x0"}}]])
def test_a_long_chain_that_starts_empty(scenario_of, method, events):
    equations = {f"x{k}": (f"x{k - 1}" if k else "0") + f" - x{k}" for k in range(40)}
    states = {name: int(name == "x0") for name in equations}
    scenario = scenario_of(
        equations, states, events=events, solver={"method": method}, time={"end": 40, "points": 2}
    )
    run = simulate(scenario.problem)
    assert run.states[-1] == pytest.approx(poisson.pmf(np.arange(40), 40), rel=1e-6, abs=0)
    assert run.steps < 10_000


@pytest.mark.parametrize("method", ["auto", "rk45"])
@pytest.mark.parametrize("power", [0.5, 1, 2, 6, 20])
@pytest.mark.parametrize("onset", [0, 3])
def test_an_inflow_that_rises_from_nothing(scenario_of, method, power, onset):
    equations = {"x": f"max(t - {onset}, 0)^{power}", "y": "x"}
    scenario = scenario_of(equations, {"x": 0, "y": 0}, solver={"method": method}, time={"end": onset + 2})
    run, x = simulate(scenario.problem), 2 ** (power + 1) / (power + 1)
    assert run.states[-1] == pytest.approx([x, 2 * x / (power + 2)], rel=1e-6)


def test_an_epidemic_from_a_tiny_inflow_comes_on_time(scenario_of):
    run = simulate(scenario_of({"S": "0", "I": "1e-40 + I"}, {"S": 1000, "I": 0}, time={"end": 90}).problem)
    assert run["I"][-1] == pytest.approx(1e-40 * math.expm1(90), rel=1e-6)


def test_stiffness_costs_few_steps(scenario_of):
    run = simulate(scenario_of({"x": "-1e7*(x - cos(t)) - sin(t) + 2e7"}, {"x": 3}, time={"end": 10}).problem)
    assert run["x"] == pytest.approx(2 + np.cos(run.t), rel=1e-7)
    assert run.steps < 3000


@settings(max_examples=15)
@given(st.lists(st.floats(0.001, 50), min_size=6, max_size=6))
def test_linear_flows_match_the_matrix_exponential(scenario_of, rates):
    pairs = [(0, 1), (1, 0), (1, 2), (2, 1), (0, 2), (2, 0)]
    flows = [
        {"from": f"x{i}", "to": f"x{j}", "rate": f"{r!r}*x{i}"}
        for (i, j), r in zip(pairs, rates, strict=True)
    ]
    matrix = np.zeros((3, 3))
    for (i, j), rate in zip(pairs, rates, strict=True):
        matrix[j, i], matrix[i, i] = rate, matrix[i, i] - rate
    run = simulate(
        scenario_of({}, {"x0": 1, "x1": 0, "x2": 0}, flows=flows, time={"end": 3, "points": 2}).problem
    )
    assert run.states[-1] == pytest.approx(expm(3 * matrix)[:, 0], rel=1e-7)


def test_a_state_that_turns_negative_is_named_and_not_clipped(scenario_of):
    run = simulate(scenario_of({"S": "-20", "V": "20"}, {"S": 100, "V": 0}, time={"end": 10}).problem)
    assert run["S"][-1] == pytest.approx(-100)
    [warning] = run.warnings
    assert "S turns negative at t = 5: the term -20" in warning


@pytest.mark.parametrize(
    ("equations", "states", "words"),
    [
        ({"x": "x^2"}, {"x": 1}, r"x grows without bound near t = 1\b"),
        ({"I1": "0.3*(I1/N1 + I2/N2)", "I2": "0"}, {"I1": 1, "I2": 0}, r"I2/N2 is undefined at t = 0"),
        ({"x": "sqrt(1 - t)"}, {"x": 1}, r"sqrt\(1 - t\) is undefined at t = 1"),
    ],
)
def test_a_failure_names_its_cause_and_time(scenario_of, equations, states, words):
    with pytest.raises(ComputationError, match=words):
        simulate(scenario_of(equations, states, {"N1": 10, "N2": 0}, time={"end": 2}).problem)


def test_a_fixed_step_that_is_too_large_is_blamed(scenario_of):
    solver, time = {"method": "rk4", "step": 1}, {"end": 1, "points": 2}
    scenario = scenario_of({"x": "-x*y", "y": "-2*y"}, {"x": 1, "y": 6}, solver=solver, time=time)
    assert "`solver.step` is too large" in simulate(scenario.problem).warnings[0]
    scenario = scenario_of({"x": "-1000*x"}, {"x": 1}, solver=solver)
    with pytest.raises(ComputationError, match="grows without bound") as caught:
        simulate(scenario.problem)
    assert "lower `solver.step`" in caught.value.remedy


def test_an_output_is_blank_where_undefined_and_an_error_if_it_always_is(scenario_of):
    def run(output):
        more = {"definitions": {"d": "log(-x)"}, "outputs": {"y": output}, "time": {"end": 2, "points": 3}}
        return simulate(scenario_of({"x": "1"}, {"x": 0}, **more).problem)

    partly = run("1/x")
    assert partly["y"] == pytest.approx([np.nan, 1, 0.5], nan_ok=True)
    assert partly.warnings == ("y is undefined at 1 output time(s), first at t = 0",)
    with pytest.raises(ComputationError, match=r"log\(-x\) is undefined at t = 2, where x = 2"):
        run("1 + if(x > -1, d, 0)")


def test_an_event_with_no_finite_value_names_the_term(scenario_of):
    scenario = scenario_of(
        {"x": "0", "y": "0"}, {"x": 1, "y": 0}, events=[{"at": 1, "set": {"x": "1 + x/y"}}]
    )
    with pytest.raises(ComputationError, match="x/y is undefined at t = 1"):
        simulate(scenario.problem)


@pytest.mark.parametrize(("later", "is_at_risk"), [(1, True), (-1, False)])
def test_underflow_is_warned_of_if_the_infection_could_return(scenario_of, later, is_at_risk):
    equations = {"S": "0", "I": f"if(t < 7, -100, {later})*I"}
    run = simulate(scenario_of(equations, {"S": 1, "I": 1}, {}, ["I"], time={"end": 8}).problem)
    assert any("I fell below what floats can hold" in warning for warning in run.warnings) == is_at_risk


def test_a_state_that_passes_through_zero_at_a_kink(scenario_of):
    states = {"x": {"initial": 1, "min": "-inf"}, "c": 0}
    run = simulate(scenario_of({"x": "-1 - x", "c": "max(0, x)"}, states, time={"end": 5}).problem)
    assert run["c"][-1] == pytest.approx(1 - np.log(2), rel=1e-8)
    assert run.steps < 2000


def test_an_event_reads_everything_before_it_sets_anything(scenario_of):
    events = [{"at": 1, "set": {"x": "y", "y": "x"}}]
    run = simulate(
        scenario_of(
            {"x": "0", "y": "0"}, {"x": 1, "y": 2}, events=events, time={"end": 2, "points": 3}
        ).problem
    )
    assert run.states.tolist() == [[1, 2], [2, 1], [2, 1]]


@pytest.mark.parametrize(
    ("changes", "final"), [({"a": "a/2"}, 4 + 2), ({"b": "10"}, 4 + 10), ({"a": "0", "b": "b + 1"}, 4 + 5)]
)
def test_parameters_follow_an_event_unless_it_sets_them(scenario_of, changes, final):
    scenario = scenario_of(
        {"x": "b"}, {"x": 0}, {"a": 2, "b": "2*a"}, events=[{"at": 1, "set": changes}], time={"end": 2}
    )
    assert simulate(scenario.problem)["x"][-1] == pytest.approx(final)


def test_cumulative_flows_and_peaks_between_output_times(scenario_of):
    flows = [{"name": "onset", "from": "E", "to": "I", "rate": "2*E"}, {"from": "I", "rate": "I"}]
    scenario = scenario_of(
        {},
        {"E": 1, "I": 0},
        flows=flows,
        outputs={"cases": "cumulative(onset)"},
        time={"end": 5, "points": 3},
    )
    run = simulate(scenario.problem, peaks=["I"])
    assert run["cases"] == pytest.approx(1 - np.exp(-2 * run.t), rel=1e-8)
    assert run.peaks["I"].value == pytest.approx(0.5, rel=1e-8)
    assert run.peaks["I"].time == pytest.approx(math.log(2), rel=1e-5)
