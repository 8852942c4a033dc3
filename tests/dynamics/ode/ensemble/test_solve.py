"""The compiled solver against closed forms."""

import dataclasses

import numpy as np
import pytest
from scipy.linalg import expm

from hivsim.dynamics.ode.ensemble import kernel
from hivsim.dynamics.simulate import explain_failure, solve_batch

METHODS = ["auto", "radau"]
TROUGH = {"S": "m*(100 - S) - b*S*I", "I": "b*S*I - (0.1 + m)*I"}


def with_solver(problem, **settings):
    return dataclasses.replace(problem, solver=problem.solver.model_copy(update=settings))


@pytest.mark.parametrize(
    ("rate", "method"), [("r*x*(1 - x)", "auto"), ("r*abs(x)*(1 - x)", "auto"), ("r*x*(1 - x)", "radau")]
)
def test_each_method_keeps_its_tolerance_between_steps_with_bounded_work(scenario_of, rate, method):
    problem = scenario_of({"x": rate}, {"x": 0.01}, {"r": 1}, time={"end": 20, "points": 1001}).problem
    r = np.linspace(0.2, 5, 19)
    exact = 1 / (1 + 99 * np.exp(-r[:, None] * problem.times))
    for rtol in (1e-6, 1e-9, 1e-12):
        batch = solve_batch(with_solver(problem, rtol=rtol, method=method), {"r": r})
        assert np.abs(batch.values[:, :, 0] / exact - 1).max() < 20 * rtol
        assert batch.steps.max() < (20 * rtol**-0.2 if method == "radau" else 300)


@pytest.mark.parametrize(
    ("method", "clock", "steps", "order"),
    [
        pytest.param("auto", "1", (12, 16), 12, id="Taylor"),
        pytest.param("auto", "abs(c)", (16, 24), 8, id="DOP853"),
        pytest.param("radau", "1", (64, 96), 5, id="Rodas5P"),
        pytest.param("radau", "1 + cos(pi*t/4)/2", (64, 96), 5, id="Rodas5P with t"),
    ],
)
def test_each_adaptive_method_converges_at_its_order(scenario_of, monkeypatch, method, clock, steps, order):
    """The circle is a nonlinear limit cycle. With so loose a tolerance, every step is the longest allowed."""
    monkeypatch.setattr(kernel, "FIRST_STEP", 1e9)
    pull = "(1 - x^2 - y^2)/10"
    equations = {"x": f"({clock})*(x*{pull} - y)", "y": f"({clock})*(y*{pull} + x)", "c": "0"}
    states = {name: {"initial": value, "min": "-inf"} for name, value in (("x", 0.8), ("y", 0.6), ("c", 1))}
    problem, errors = scenario_of(equations, states, time={"end": 8, "points": 2}).problem, []
    for count in steps:
        batch = solve_batch(with_solver(problem, method=method, step=8 / count, rtol=1.0), {})
        assert batch.steps.tolist() == [count]
        errors.append(abs(complex(*batch.values[0, -1, :2]) - (0.8 + 0.6j) * np.exp(8j)))
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) == pytest.approx(order, abs=0.3)


def test_rk4_converges_at_order_four(scenario_of):
    problem = scenario_of({"x": "cos(t)*x"}, {"x": 1}, time={"end": 2, "points": 3}).problem
    errors = [
        solve_batch(with_solver(problem, method="rk4", step=step), {}).values[0, -1, 0] - np.exp(np.sin(2))
        for step in (0.02, 0.01)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_chain_matches_the_matrix_exponential(scenario_of, method):
    size = 24
    equations = {f"x{i}": f"k*x{i - 1} - k*x{i}" if i else "-k*x0" for i in range(size)}
    states = {f"x{i}": int(i == 0) for i in range(size)}
    scenario = scenario_of(
        equations, states, {"k": 1}, time={"end": 20, "points": 5}, solver={"method": method}
    )
    batch = solve_batch(scenario.problem, {"k": [0.5, 2]})
    for values, k in zip(batch.values, (0.5, 2), strict=True):
        exact = [expm(k * t * (np.eye(size, k=-1) - np.eye(size)))[:, 0] for t in scenario.problem.times]
        np.testing.assert_allclose(values, exact, rtol=1e-7, atol=1e-14)


@pytest.mark.parametrize("forcing", ["cos(t)", "c"])
def test_only_the_stiff_runs_change_method(scenario_of, forcing):
    equations = {"x": f"-k*(x - {forcing}) - s", "c": "-s", "s": "c"}
    states = {name: {"initial": value, "min": "-inf"} for name, value in (("x", 2), ("c", 1), ("s", 0))}
    problem = scenario_of(equations, states, {"k": 1}, time={"end": 10}).problem
    k = np.array([1, 1e5, 3, 1e9])
    batch = solve_batch(problem, {"k": k})
    assert batch.stiff.tolist() == [False, True, False, True]
    assert batch.steps.max() < 3000
    assert (
        np.abs(batch.values[:, :, 0] - np.cos(problem.times) - np.exp(-k[:, None] * problem.times)).max()
        < 1e-8
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "dose"),
    [
        ("if(t >= at and t < at + 0.1, 5, 0)", 0.5),
        ("if((t - at)^2 < 0.0025, 5, 0)", 0.5),
        ("50*exp(-((t - at)/0.01)^2)", 0.5 * np.sqrt(np.pi)),
        ("if(t - floor(t) < 0.001, 5, 0)", 0.5),
    ],
)
def test_no_pulse_is_stepped_over(scenario_of, method, rate, dose):
    scenario = scenario_of({"S": f"-{rate}*S + 0*at"}, {"S": 1000}, {"at": 50}, solver={"method": method})
    final = solve_batch(scenario.problem, {"at": [50, 3.21, 97.7]}).values[:, -1, 0]
    np.testing.assert_allclose(final, 1000 * np.exp(-dose), rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_an_epidemic_comes_back_from_a_trough_of_1e_111(scenario_of, method):
    time, solver = {"end": 15000, "points": 15001}, {"method": method}
    scenario = scenario_of(
        TROUGH, {"S": 99, "I": 1}, {"m": "1/25550", "b": 0.005}, ["I"], time=time, solver=solver
    )
    batch = solve_batch(scenario.problem, {}, ["I"])
    infected = batch.values[0, :, 0]
    assert np.log10(infected.min()) == pytest.approx(-111, abs=1)
    assert 1000 + infected[1000:].argmax() == 11529
    assert not batch.warnings


def test_a_trough_too_deep_for_floats_is_reported(scenario_of):
    scenario = scenario_of(
        TROUGH, {"S": 99, "I": 1}, {"m": "1/25550", "b": 0.005}, ["I"], time={"end": 40000}
    )
    (doubt,) = solve_batch(scenario.problem, {"m": [1 / 2555, 1 / 100000]}).warnings.items()
    assert "floats" in doubt[0]
    assert doubt[1].tolist() == [False, True]


@pytest.mark.parametrize("method", METHODS)
def test_peaks_lie_between_output_times(scenario_of, method):
    scenario = scenario_of(
        {"S": "-b*S*I", "I": "b*S*I - I"},
        {"S": 1, "I": 1e-6},
        {"b": 2},
        outputs={"wave": "t*exp(-t/b)", "ripple": "cos(9*(t - 30)) - (t - 30)^2/100"},
        time={"end": 100, "points": 201},
        solver={"method": method},
    )
    b = np.linspace(1.5, 30, 11)
    batch = solve_batch(scenario.problem, {"b": b}, [], [], ["I", "wave", "ripple", "S"])
    np.testing.assert_allclose(batch.peaks[:, 0], 1 + 1e-6 - (1 + np.log(b)) / b, rtol=1e-8)
    np.testing.assert_allclose(batch.peaks[:, 1:], np.transpose([b / np.e, b**0, b**0]), rtol=1e-12)
    np.testing.assert_allclose(batch.peak_times[:, 1:], np.transpose([b, 30 + 0 * b, 0 * b]), atol=1e-7)


def test_events_happen_in_each_runs_own_order(scenario_of):
    events = [{"at": "a", "set": {"x": "2*x"}}, {"at": 2, "set": {"x": "x + 1", "k": "x"}}]
    time = {"end": 4, "points": 5}
    scenario = scenario_of({"x": "0", "y": "k"}, {"x": 1, "y": 0}, {"a": 1, "k": 0}, events=events, time=time)
    batch = solve_batch(scenario.problem, {"a": [0, 1.5, 2, 3, 4, 9]}, peaks=["x"])
    assert batch.values[:, :, 0].tolist() == [
        [2, 2, 3, 3, 3],
        [1, 1, 3, 3, 3],
        [1, 1, 3, 3, 3],
        [1, 1, 2, 4, 4],
        [1, 1, 2, 2, 4],
        [1, 1, 2, 2, 2],
    ]
    np.testing.assert_allclose(batch.values[:, -1, 1], [4, 4, 4, 2, 2, 2])
    assert batch.peak_times[:, 0].tolist() == [2, 2, 2, 3, 4, 2]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("equations", "exact"),
    [
        ({"x": "-k*sqrt(x)", "y": "0"}, lambda k: (0, 0)),
        ({"x": "-if(x > 0, k, 0)", "y": "0"}, lambda k: (0, 0)),
        ({"x": "k", "y": "if(x > 2, 1000, 0)"}, lambda k: (1 + 10 * k, 1000 * (10 - 1 / k))),
        ({"x": "k*(3 - x)", "y": "(x/3 + x/7)*21 - 10*x"}, lambda k: (3 - 2 * np.exp(-10 * k), 0)),
    ],
)
def test_states_that_end_at_zero_start_from_it_or_are_only_rounding(scenario_of, method, equations, exact):
    scenario = scenario_of(equations, {"x": 1, "y": 0}, {"k": 1}, time={"end": 10}, solver={"method": method})
    ks = [0.7, 1, 3.3]
    batch = solve_batch(scenario.problem, {"k": ks})
    np.testing.assert_allclose(batch.values[:, -1], [exact(k) for k in ks], rtol=1e-8, atol=1e-10)
    assert not batch.warnings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "bad", "words"),
    [
        ("k*x^2", 1, "grows without bound"),
        ("-x/k", 0, "undefined"),
        ("1/(1/k - t)", 1, "t = 1"),
        ("if(x > 0.5, -k, k)", 1, "cannot get past"),
    ],
)
def test_a_failed_run_leaves_its_neighbours_untouched(scenario_of, method, rate, bad, words):
    problem = scenario_of(
        {"x": rate}, {"x": 1}, {"k": 0.1}, time={"end": 2}, solver={"method": method}
    ).problem
    batch, alone = solve_batch(problem, {"k": [0.1, bad, 0.2]}), solve_batch(problem, {"k": [0.1, 0.2]})
    assert batch.failed.tolist() == [False, True, False]
    assert np.isnan(batch.values[1]).all()
    assert np.array_equal(batch.values[[0, 2]], alone.values)
    if method == "auto" and "if" not in rate:
        assert words in explain_failure(problem, {"k": bad}).cause


@pytest.mark.parametrize("method", METHODS)
def test_a_fast_decay_to_underflow_and_a_later_rise_from_it_are_no_failure(scenario_of, method):
    equations = {"x": "max(t - 1, 0)", "y": "x^2 - k*y"}
    solver = {"method": method, "rtol": 1e-12}
    scenario = scenario_of(equations, {"x": 0, "y": 1}, {"k": 1e9}, time={"end": 3}, solver=solver)
    np.testing.assert_allclose(solve_batch(scenario.problem, {}).values[0, -1], [2, 4e-9], rtol=1e-8)


def test_a_run_that_jumps_too_often_fails_alone(scenario_of):
    problem = scenario_of({"x": "floor(k*t)"}, {"x": 0}, {"k": 1}, time={"end": 3}).problem
    batch = solve_batch(problem, {"k": [1, 1e6, 2]})
    np.testing.assert_allclose(batch.values[:, -1, 0], [3, np.nan, 7.5])
    assert "jumps more than" in explain_failure(problem, {"k": 1e6}).cause


def test_negative_states_are_reported_and_not_clipped(scenario_of):
    batch = solve_batch(scenario_of({"S": "-k"}, {"S": 100}, {"k": 1}).problem, {"k": [0.5, 20]})
    np.testing.assert_allclose(batch.values[:, -1, 0], [50, -1900])
    assert batch.warnings["S turns negative"].tolist() == [False, True]


def test_an_undefined_output_is_nan_without_failing_the_run(scenario_of):
    problem = scenario_of({"x": "1"}, {"x": 0}, outputs={"y": "1/x"}, time={"end": 2, "points": 3}).problem
    batch = solve_batch(problem, {"x": [0, 2]})
    np.testing.assert_allclose(batch.values[:, :, 1], [[np.nan, 1, 1 / 2], [1 / 2, 1 / 3, 1 / 4]])
    assert not batch.failed.any()


@pytest.mark.parametrize("compiled", [True, False])
def test_any_times_columns_and_dependent_parameters(scenario_of, compiled):
    scenario = scenario_of(
        {"x": "-k*x"}, {"x": "1/k"}, {"a": 1, "k": "2*a"}, outputs={"lost": "cumulative(k*x)"}
    )
    times, k = np.array([0, 0.3, 0.3, 7.7]), np.array([[0.1], [0.4]])
    batch = solve_batch(scenario.problem, {"k": k[:, 0]}, ["lost", "k"], times, compiled=compiled)
    np.testing.assert_allclose(batch.values[:, :, 0], -np.expm1(-k * times) / k, rtol=1e-8)
    assert (batch.values[:, :, 1] == k).all()
    with pytest.raises(ValueError, match="span"):
        solve_batch(scenario.problem, {}, times=[101])
