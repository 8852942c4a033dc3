"""Events, against SBML's rules worked out on paper."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.sbml.building import (
    assert_close,
    compartment,
    event,
    parameter,
    rate,
    rule,
    run,
    saved,
    species,
)

t = np.linspace(0, 4, 9)
COUNT = {"n": "n + 1"}
COUNTER = parameter("n", 0), parameter("T", 2, constant=True), parameter("on", 1, constant=True)


@pytest.mark.parametrize(
    ("trigger", "before", "count"),
    [
        ("time >= 2", True, t >= 2),
        ("time > 2", True, t > 2),
        ("T < time", True, t > 2),
        ("time == T", True, t >= 2),
        ("!(time < T)", True, t >= 2),
        ("time/T - 1 >= 0.5", True, t >= 3),
        ("time >= 0", True, t < 0),
        ("time >= 0", False, t >= 0),
        ("time > 0", True, t > 0),
        ("time >= T - 5", False, t >= 0),
        ("time < T", False, t >= 0),
        ("time < T", True, t < 0),
        ("on == 1 && time >= T", True, t >= 2),
        ("on == 0 && time >= T", True, t < 0),
        ("piecewise(on, time >= T, 0) > 0.5", True, t >= 2),
        ("sin(pi*time) < -0.1", True, 1 * (t > 1.1) + (t > 3.1)),
        ("time >= n + 1", True, np.floor(t)),
        ("true", False, t >= 0),
        ("true", True, t < 0),
        ("time == 1 || (time >= 3 && time <= 3.2)", True, 1 * (t >= 1) + (t >= 3)),
    ],
)
def test_when_a_trigger_fires(tmp_path, trigger, before, count):
    assert_close(run(saved(tmp_path, *COUNTER, event(trigger, COUNT, before=before)))["n"], count)


def test_the_time_of_an_event_follows_its_parameter_through_rules(tmp_path):
    path = saved(tmp_path, *COUNTER, parameter("late"), rule("late", "time - T"), event("late >= 0", COUNT))
    assert_close(run(path, parameters={"T": 3})["n"], t >= 3)
    assert_close(run(path, parameters={"T": 0})["n"], 0)


@pytest.mark.parametrize(("from_trigger", "value"), [(True, 1), (False, 3)])
def test_a_delay_uses_values_from_the_time_that_the_file_says(tmp_path, from_trigger, value):
    delayed = event("time >= 1", {"n": "x"}, delay="T", from_trigger=from_trigger)
    assert_close(
        run(saved(tmp_path, *COUNTER, parameter("x", 0), rate("x", "1"), delayed))["n"], value * (t >= 3)
    )


@pytest.mark.parametrize(("from_trigger", "value"), [(True, 2), (False, 22)])
def test_simultaneous_events_go_by_priority(tmp_path, from_trigger, value):
    last = event("time >= T", {"n": "2*(n + 1)"}, priority="1", from_trigger=from_trigger)
    first = event("time >= 2", {"n": "10"}, priority="T")
    assert_close(run(saved(tmp_path, *COUNTER, last, first))["n"], value * (t >= 2))


def test_simultaneous_events_without_priorities_see_the_values_before_either(tmp_path):
    swap = event("time >= 2", {"a": "b"}), event("time >= 2", {"b": "a"})
    result = run(saved(tmp_path, parameter("a", 1), parameter("b", 2), *swap))
    assert (result["a"][-1], result["b"][-1]) == (2, 1)


def test_a_new_size_keeps_amounts_and_a_new_concentration_sets_them(tmp_path):
    result = run(
        saved(
            tmp_path,
            compartment(size=2, constant=False),
            species("A", 6),
            species("B", 0),
            rate("B", "1"),
            event("time >= 1", {"c": "4"}),
            event("time >= 3", {"A": "5"}),
        )
    )
    assert_close(result["A"], np.select([t < 1, t < 3], [6, 3], 5))
    assert_close(result["B"], t - 0.5 * (t >= 1))


def test_a_state_sets_an_event_off_and_its_delay_may_change_or_lapse(tmp_path):
    clock = parameter("x", 0), rate("x", "1"), parameter("m", 0)
    late = event("x > 1.2", {"n": "x"}, delay="x")
    lapsed = event("x > 1 && x < 2", {"m": "1"}, delay="T", persistent=False)
    result = run(saved(tmp_path, *COUNTER, *clock, late, lapsed))
    assert_close(result["n"], 1.2 * (t > 2.4))
    assert_close(result["m"], 0)


def test_a_delayed_concentration_goes_into_the_size_that_the_compartment_has_then(tmp_path):
    parts = compartment(size=1, constant=False), rate("c", "1"), species("A", 1)
    result = run(saved(tmp_path, *parts, event("c >= 2", {"A": "4*A"}, delay="2")))
    assert_close(result["A"], np.where(t < 3, 1, 8) / (1 + t))


def test_events_in_no_order_that_happen_to_coincide_are_warned_of(tmp_path):
    path = saved(tmp_path, *COUNTER, event("time >= 2", {"n": "1"}), event("time >= T", {"n": "2"}))
    assert "they go in the order written" in run(path).warnings[0]
    assert not run(path, parameters={"T": 3}).warnings


_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_FINE = np.arange(17) / 4  # each whole time, and moments between them


def _compared(operator, moment, as_parameter):
    return f"time {operator} {f'p{moment}' if as_parameter else moment}", _COMPARISONS[operator](
        _FINE, moment
    )


_TRIGGERS = st.recursive(
    st.builds(_compared, st.sampled_from(list(_COMPARISONS)), st.integers(0, 3), st.booleans()),
    lambda inner: (
        st.builds(lambda a: (f"!({a[0]})", ~a[1]), inner)
        | st.builds(lambda a, b: (f"({a[0]}) && ({b[0]})", a[1] & b[1]), inner, inner)
        | st.builds(lambda a, b: (f"({a[0]}) || ({b[0]})", a[1] | b[1]), inner, inner)
    ),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(_TRIGGERS, st.booleans())
def test_a_trigger_fires_each_time_that_it_turns_true(tmp_path_factory, trigger, before):
    text, truth = trigger
    moments = (parameter(f"p{k}", k, constant=True) for k in range(4))
    path = saved(tmp_path_factory.mktemp("trigger"), *COUNTER, *moments, event(text, COUNT, before=before))
    rises = [now and not earlier for earlier, now in itertools.pairwise([before, *truth])]
    assert_close(run(path, points=17)["n"], np.cumsum(rises))
