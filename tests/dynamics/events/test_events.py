"""Events against closed forms, in a single run and in compiled ensembles."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import hivsim
from hivsim.dynamics.simulate import simulate, solve_batch
from hivsim.dynamics.timetable import event_warnings
from hivsim.errors import ComputationError, InputError

COUNT = {"n": "n + 1"}
FREE = {"initial": 0, "min": "-inf"}


@pytest.fixture(params=["single", "compiled"])
def solve(request):
    """The columns of a run by name, with its warnings under `warnings`."""

    def run(scenario):
        problem = scenario.problem
        if request.param == "single":
            found = simulate(problem)
            return dict(zip(found.names, found.values.T, strict=True), warnings=" ".join(found.warnings))
        batch = solve_batch(problem, {})
        if batch.failed.any():
            simulate(problem)
            pytest.fail("only the compiled run failed")
        names = [*problem.model.states, *problem.model.outputs]
        return dict(zip(names, batch.values[0].T, strict=True), warnings=" ".join(batch.warnings))

    return run


@pytest.fixture
def clock(scenario_of):
    """x = t, and a counter n."""

    def build(*events, end=10, start=0, points=11, **more):
        time = {"start": start, "end": end, "points": points}
        return scenario_of(
            {"x": "1", "n": "0"}, {"x": start, "n": 0}, {"T": 2}, events=list(events), time=time, **more
        )

    return build


t = np.arange(11.0)


@pytest.mark.parametrize(
    ("event", "count"),
    [
        ({"at": [5, "T", 7.5]}, 1 * (t >= 2) + (t >= 5) + (t >= 7.5)),
        ({"every": 3}, 1 + t // 3),
        ({"every": "T", "from": 1, "to": 7}, np.clip((t + 1) // 2, 0, 4)),
        ({"every": 4, "from": -6}, (t + 2) // 4),
        ({"every": 0.1, "from": 0.1, "to": 3}, np.minimum(10 * t, 30)),
        ({"every": "1/12", "from": 1}, np.maximum(12 * t - 11, 0)),
        ({"when": "t >= 4"}, t >= 4),
        ({"when": "t > 4"}, t > 4),
        ({"when": "x >= 4"}, t >= 4),
        ({"when": "x > 4"}, t > 4),
        ({"when": "x >= 10"}, t >= 10),
        ({"when": "x == 4.5"}, t > 4.5),
        ({"when": "x - 4.5 == 0"}, t > 4.5),
        ({"when": "3*t == 10"}, t > 10 / 3),
        ({"when": "4.5 < x < 4.500001"}, t > 4.5),
        ({"when": "(x - 4.5)^2 < 1e-8"}, t > 4.5),
        ({"when": "if(4.5 < x < 4.5001, 2, 0) > 1"}, t > 4.5),
        ({"when": "(x > 2.5)*(t > 4.5)"}, t > 4.5),
        ({"when": "x < 4.5 or x >= 4.5", "at_start": True}, t >= 0),
        ({"when": "mod(t, 1) > 0.999"}, t),
        ({"when": "sin(20*pi*x) < -0.999"}, 10 * t),
        ({"when": "sin(20*pi*x) < -0.999", "once": True}, t >= 1),
        ({"when": "floor(t) == 3"}, t >= 3),
        ({"when": "x < 5"}, 0 * t),
        ({"when": "x < 5", "at_start": True}, t >= 0),
        ({"when": "x > 0"}, t > 0),
        ({"when": "t > 4", "delay": 4}, t > 8),
        ({"when": "t >= 0.1", "delay": 2.9}, t >= 3),
        ({"when": "2.5 < x < 3.5", "delay": "x"}, t > 5),
        ({"when": "2.5 < x < 3.5", "delay": 2, "persistent": False}, 0 * t),
        ({"when": "mod(t, 1) > 0.5", "delay": 3}, np.maximum(t - 3, 0)),
        ({"when": "mod(t, 1) > 0.5", "delay": 3, "once": True}, t > 3.5),
    ],
)
def test_when_an_event_happens(clock, solve, event, count):
    assert solve(clock({**event, "set": COUNT}))["n"].tolist() == list(1 * count)


@pytest.mark.parametrize("method", ["auto", "rk45", "dop853", "radau", "bdf", "rk4"])
def test_every_method_locates_a_threshold(scenario_of, solve, method):
    events = [{"when": "I > 100", "set": {"I": "I/2", "last": "t", **COUNT}}, {"at": 5, "set": {"n": "n"}}]
    solver = {"method": method} | ({"step": 0.005} if method == "rk4" else {})
    scenario = scenario_of(
        {"I": "I", "last": "0", "n": "0"},
        {"I": 1, "last": 0, "n": 0},
        events=events,
        time={"end": 10},
        solver=solver,
    )
    run = solve(scenario)
    assert run["n"][-1] == 8
    assert run["last"][-1] == pytest.approx(math.log(100 * 2**7), rel=1e-7)
    assert run["I"][-1] == pytest.approx(math.exp(10) / 2**8, rel=1e-6)


def test_switching_an_epidemic_on_and_off_agrees_with_scipy(scenario_of, solve):
    scenario = scenario_of(
        {"S": "-beta*S*I", "I": "beta*S*I - I"},
        {"S": 0.999, "I": 0.001},
        {"beta": 3},
        outputs={"share": "100*I"},
        events=[{"when": "share > 5", "set": {"beta": 0.5}}, {"when": "I < 0.01", "set": {"beta": 3}}],
        time={"start": 2000, "end": 2030},
    )
    now, y, beta, switches = 0, [0.999, 0.001], 3, 0
    while now < 30:

        def level(_, y, beta=beta):
            return y[1] - 0.05 if beta == 3 else 0.01 - y[1]

        def rates(_, y, beta=beta):
            return [-beta * y[0] * y[1], beta * y[0] * y[1] - y[1]]

        level.terminal, level.direction = True, 1
        part = solve_ivp(rates, (now, 30), y, "DOP853", events=level, rtol=1e-12, atol=1e-16)
        now, y, beta, switches = part.t[-1], part.y[:, -1], 3.5 - beta, switches + 1
    run = solve(scenario)
    assert switches > 6
    assert [run["S"][-1], run["I"][-1]] == pytest.approx(y, rel=1e-6)


def test_a_running_total_can_set_an_event_off(scenario_of, solve):
    events = [{"when": "spent > 8", "set": {"u": 0}}]
    scenario = scenario_of({"x": "u"}, {"x": 0}, {"u": 1}, outputs={"spent": "cumulative(x)"}, events=events)
    assert solve(scenario)["x"][-1] == pytest.approx(4)


def test_events_set_each_other_off_in_order(clock, solve):
    events = [
        {"when": "n >= 1", "set": {"n": "10*n"}},
        {"at": 3, "set": {"n": "n + 2"}},
        {"at": 3, "priority": "T", "set": {"n": 1}},
        {"at": 3, "set": {"n": "n + 100*at_trigger(n + 1)"}},
    ]
    assert solve(clock(*events))["n"][-1] == 112


def test_each_delayed_change_keeps_its_own_value(clock, solve):
    event = {"when": "mod(t, 1) > 0.5", "delay": 7, "set": {"n": "n + 100*at_trigger(x) + x"}}
    assert solve(clock(event))["n"][-1] == pytest.approx(100 * (0.5 + 1.5 + 2.5) + 7.5 + 8.5 + 9.5)


def test_runs_of_an_ensemble_meet_their_own_events_and_peaks(scenario_of):
    events = [{"when": "I > cap", "set": {"I": "I/2"}}, {"every": "T", "from": "T", "set": COUNT}]
    problem = scenario_of(
        {"I": "r*I", "n": "0"}, {"I": 1, "n": 0}, {"r": 1, "cap": 9, "T": 1}, events=events, time={"end": 5}
    ).problem
    r, cap, period = np.random.default_rng(0).uniform([0.1, 2, 0.3], [2, 50, 6], (37, 3)).T
    batch = solve_batch(problem, {"r": r, "cap": cap, "T": period}, peaks=["I"])
    halvings = np.maximum(np.ceil(np.log2(np.exp(5 * r) / cap)), 0)
    np.testing.assert_allclose(batch.values[:, -1, 0], np.exp(5 * r) / 2**halvings, rtol=1e-8)
    np.testing.assert_array_equal(batch.values[:, -1, 1], 5 // period)
    np.testing.assert_allclose(batch.peaks[:, 0], np.minimum(cap, np.exp(5 * r)), rtol=1e-8)
    (never,) = batch.warnings.values()
    np.testing.assert_array_equal(never, halvings == 0)
    alone = solve_batch(problem, {"r": r[5], "cap": cap[5], "T": period[5]}, peaks=["I"])
    np.testing.assert_array_equal(alone.values[0], batch.values[5])
    single = simulate(problem, {"r": 2, "cap": 7}, peaks=["I"])
    assert single.peaks["I"].value == pytest.approx(7)


@pytest.mark.parametrize(
    ("equations", "events"),
    [
        ({"x": "k", "v": "0"}, [{"when": "x > 2", "set": {"x": 2}}]),
        ({"x": "k", "v": "0"}, [{"when": "x > 2", "set": {"k": -1}}, {"when": "x < 2", "set": {"k": 1}}]),
        ({"x": "v", "v": "-9.8"}, [{"when": "x < 0", "set": {"v": "-0.5*v"}}]),
        ({"x": "v", "v": "-9.8"}, [{"when": "x < 0", "set": {"x": 0, "v": "-0.8*v"}}]),
        ({"x": "k", "v": "0"}, [{"when": "x > 2", "set": {"x": 0}}, {"when": "x < 0.5", "set": {"x": 3}}]),
        ({"x": "k", "v": "0"}, [{"when": "x > 2", "set": {"x": 1.9999}}]),
    ],
)
def test_a_chattering_event_ends_the_run(scenario_of, solve, equations, events):
    states = {"x": FREE | {"initial": 1}, "v": FREE}
    scenario = scenario_of(equations, states, {"k": {"value": 1, "min": -1}}, events=events)
    with pytest.raises(ComputationError, match=r"chatters.* t = "):
        solve(scenario)


def test_firings_that_die_out_at_a_zeno_point_are_passed_with_a_warning(scenario_of, solve):
    events = [{"when": "x > y", "set": {"x": 1}}]
    run = solve(scenario_of({"x": "1", "y": "-1"}, {"x": 1, "y": 3}, events=events, time={"end": 2.5}))
    assert run["x"][-1] == pytest.approx(1.5)
    assert "Zeno" in run["warnings"]


@pytest.mark.parametrize(
    ("condition", "warning"),
    [("x > 2", "never turns true"), ("x < 0.5", "already holds at the start"), ("x >= 1", "only just met")],
)
def test_a_condition_that_is_not_clearly_met_is_warned_of(scenario_of, solve, condition, warning):
    events = [{"when": condition, "set": COUNT}]
    assert (
        warning in solve(scenario_of({"x": "1 - x", "n": "0"}, {"x": 0, "n": 0}, events=events))["warnings"]
    )


def test_a_cap_that_never_rearms_is_warned_of(clock, solve):
    assert (
        "leaves the state on its threshold" in solve(clock({"when": "x >= 5", "set": {"x": 5}}))["warnings"]
    )


def test_an_ordinary_condition_gives_no_warning(scenario_of, solve):
    events = [{"when": "x > 0.99", "set": COUNT}, {"when": "floor(10*x) == 5", "set": COUNT}]
    assert not solve(scenario_of({"x": "1 - x", "n": "0"}, {"x": 0, "n": 0}, events=events))["warnings"]


@pytest.fixture
def coverage(scenario_of):
    """x is the integral of art, which rises from 0 to 1 over the run."""

    def build(*events, **more):
        parameters = {
            "art": {"table": {0: 0, 10: 1}},
            "other": {"table": {0: 1, 10: 3}},
            "gap": "1 - art",
            "k": 2,
        }
        return scenario_of({"x": "art"}, {"x": 0}, parameters, events=list(events), time={"end": 10}, **more)

    return build


@pytest.mark.parametrize(
    ("formula", "total"),
    [
        ("1.2*art", 5.96),
        ("art + 0.1", 5.8),
        ("art + gap/2", 6.6),
        ("min(1, k*art)", 0.2 + 2.1 + 5),
        ("art^2", 0.2 + 9.92 / 3),
        ("art + 0.05*(t - now(t))", 6.6),
        ("other", 0.2 + 17.6),
        ("art*x", 0.2 + 0.2 * 4.8),
        ("0.5", 4.2),
        ("1.2*now(art)", 2.12),
        ("art", 1.8),
    ],
)
def test_a_parameter_that_varies_goes_on_varying(coverage, solve, formula, total):
    assert solve(coverage({"at": 2, "set": {"art": formula}}))["x"][-1] == pytest.approx(total, rel=1e-8)


FORMULAS = {
    "1.5*art": lambda old: lambda t: 1.5 * old(t),
    "1 - art": lambda old: lambda t: 1 - old(t),
    "max(0.3, min(0.8, 2*art))": lambda old: lambda t: np.clip(2 * old(t), 0.3, 0.8),
    "art*other": lambda old: lambda t: old(t) * (1 + t / 5),
    "art^2": lambda old: lambda t: old(t) ** 2,
    "other": lambda _: lambda t: 1 + t / 5,
    "0.25": lambda _: lambda t: 0.25,
}


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 9), st.sampled_from(list(FORMULAS))), min_size=1, max_size=5))
def test_formulas_compose_in_the_order_that_they_happen(scenario_of, changes):
    parameters = {"art": {"table": {0: 0, 10: 1}}, "other": {"table": {0: 1, 10: 3}}}
    events = [{"at": at, "set": {"art": formula}} for at, formula in changes]
    scenario = scenario_of({"x": "0"}, {"x": 0}, parameters, events=events, time={"end": 10, "points": 11})
    wanted = []
    for now in t:
        art = lambda t: t / 10  # noqa: E731
        for at, formula in sorted(changes, key=lambda change: change[0]):
            art = FORMULAS[formula](art) if at <= now else art
        wanted.append(art(now))
    np.testing.assert_allclose(simulate(scenario.problem, extra=["art"])["art"], wanted, atol=1e-12)


def test_a_scaling_may_repeat_and_the_parameter_may_be_swept(coverage):
    problem = coverage({"every": 1, "from": 1, "set": {"art": "min(1, 1.1*art)"}}).problem
    wanted = np.minimum(1, 1.1 ** np.floor(problem.times) * problem.times / 10)
    np.testing.assert_allclose(simulate(problem, extra=["art"])["art"], wanted)
    ramp = coverage({"at": 2, "set": {"art": "art + 0.05*(t - 2)"}}).problem
    assert solve_batch(ramp, {"art": [0.1, 0.3]}).values[:, -1, 0] == pytest.approx([2.6, 4.6])
    assert simulate(ramp, {"art": 0.1})["x"][-1] == pytest.approx(2.6)


def test_a_table_scaled_beyond_its_range_is_warned_of(scenario_of):
    parameters = {"art": {"table": {0: 0, 10: 1}, "max": 1}}
    scenario = scenario_of({"x": "art"}, {"x": 0}, parameters, events=[{"at": 2, "set": {"art": "2*art"}}])
    assert "art at t = 5.5 is 1.1, outside its range" in simulate(scenario.problem).warnings[0]


@pytest.mark.parametrize(
    ("event", "warning"),
    [
        ({"at": [5, 2020], "set": {"k": 1}}, "t = 2020 is outside the time span"),
        ({"every": 1, "from": 2004, "set": {"k": 1}}, "every repeat of this event is outside"),
        ({"every": 1, "from": 8, "to": 2, "set": {"k": 1}}, "`to` comes before `from`"),
        ({"at": 2, "set": {"art": "art"}}, "now(art)"),
        ({"at": 2, "set": {"k": "k*exp(-(t - 2))"}}, "and keeps it"),
        ({"at": 2, "set": {"k": "other"}}, "and keeps it"),
        ({"at": 2, "set": {"art": "t/10"}}, "from the event on"),
        ({"at": 2, "set": {"k": "t + 1"}}, None),
        ({"at": 2, "set": {"k": "now(other)", "art": "2*art", "x": "other"}}, None),
    ],
)
def test_what_is_almost_surely_not_meant_is_warned_of(coverage, event, warning):
    found = event_warnings(coverage(event).problem)
    assert [warning in note for note in found] == [True] if warning else found == []


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({}, "needs one of `at`, `every` and `when`"),
        ({"at": 1, "when": "x > 1"}, "both `at` and `when`"),
        ({"at": []}, "from 1 to 10,000 times"),
        ({"at": "x > 1"}, "Write `when: x > 1`"),
        ({"when": 5}, "not a condition"),
        ({"when": "x"}, "not a condition"),
        ({"when": "2020-07-01"}, "Write `at: 2020-07-01`"),
        ({"when": "mod(t, 24) == 0"}, "every:"),
        ({"when": "x > 1", "from": 2}, "goes with `every`"),
        ({"at": 1, "once": True}, "goes with `when`"),
        ({"every": "6 months"}, "six months is 0.5"),
        ({"every": "2020-07-01"}, "takes a number"),
        ({"at": "2020-2022"}, "span of time"),
        ({"at": "2, 5"}, "Write `at: [2, 5]`"),
        ({"every": 0}, "must be positive"),
        ({"every": 1e-9}, "limit of 200,000"),
        ({"at": "01/07/2020"}, "ambiguous"),
        ({"every": 1, "set": {"art": "art^2"}}, "may scale, shift or cap"),
        ({"at": 1, "set": {"art": "other", "other": "art"}}, "now("),
    ],
)
def test_a_senseless_event_is_refused(coverage, event, message):
    with pytest.raises(InputError) as refusal:
        problem = coverage({"set": {"k": 1}} | event).problem
        event_warnings(problem)
        simulate(problem)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("every", "first", "last", "count"),
    [
        (1, "2020-07-01", "2022-07-01", 3),
        (1, "2020-07-01", "2022-06-30", 2),
        ("1/12", "2020-01-01", "2020-12-01", 12),
        ("1/12", "2021-01-01", "2021-11-29", 11),
        ("1/12", "2021-02-01", "2021-03", 2),
        (0.25, "2021-01-01", "2021-10-01", 4),
        ("7/365", "2020-01-01", "2020-01-29", 5),
    ],
)
def test_repeats_between_dates_include_the_last_date(clock, every, first, last, count):
    scenario = clock({"every": every, "from": first, "to": last, "set": COUNT}, start=2020, end=2023)
    assert simulate(scenario.problem)["n"][-1] == count


def test_dates_are_decimal_years(clock, solve):
    events = [{"at": ["2020-07-01", "2020-Q2"], "set": {"n": "n + t"}}]
    events += [{"every": "1/12", "from": "2020-10", "to": "Dec 2020", "set": {"x": "x + 1"}}]
    run = solve(clock(*events, start=2020, end="2021-01-01"))
    assert run["n"][-1] == pytest.approx(2020 + 182 / 366 + 2020.25, abs=1e-9)
    assert run["x"][-1] == pytest.approx(2024)


@pytest.mark.parametrize("groups", [{}, {"age_groups": [0, 20, 50]}])
def test_events_in_a_model_with_age(groups):
    model = {
        "age": {"max": 50},
        "states": {"P": {"density": True, "initial": "if(a < 10, 0.1, 0)", "boundary": "b"}, "n": 0, "x": 0},
        "parameters": {"b": 1, "art": {"table": {0: 0, 10: 1}}},
        "equations": {"P": "0*P", "n": "0", "x": "art"},
        "outputs": {"born": "cumulative(b)"},
    }
    events = [
        {"when": "P > 3.3", "once": True, "set": {"n": "integral(P)"}},
        {"when": "born > 3.3", "set": {"b": 0.5}},
        {"when": "born > 5", "delay": 1, "set": {"n": "n + 10*at_trigger(t)"}},
        {"when": "t >= 2", "set": {"art": "1.2*art"}},
        {"every": 1, "from": 9, "set": {"n": "n + 1000"}},
    ]
    run = simulate(hivsim.load({"model": model, "events": events, "time": {"end": 10}, **groups}).problem)
    assert run["n"][-1] == pytest.approx(3.3 + 67 + 2000, abs=1e-5)
    assert run["x"][-1] == pytest.approx(5.96)
