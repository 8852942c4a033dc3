"""The less common routes to a verdict, on equations that can be solved by hand."""

import pytest


def model(equations, states, **parameters):
    return {"states": states, "parameters": parameters, "equations": equations}


# x = 1/(1 + a*t) and y = log(1 + a*t)/a.
SQUARE = model({"x": "-a*x^2", "y": "x"}, {"x": 1, "y": 0}, a=0.5)
# y' = x with x = 1/(1 + t); these are the first terms of log(1 + t).
SERIES = "t - t^2/2 + t^3/3 - t^4/4"
# x = (1 - t/2)^2 is used up at t = 2.
ROOT = model({"x": "-a*sqrt(x)"}, {"x": 1}, a=1)
FED_ROOT = model({"x": "c - a*sqrt(x)"}, {"x": 1}, a=1, c=1)
CAPPED = model({"x": "-a*min(x, c)"}, {"x": 1}, a=1, c=0.5)
THERMOSTAT = model({"x": "if(x < 1, a, -a)"}, {"x": 0.5}, a=1)
GROWTH = model({"x": "a*x"}, {"x": 1}, a=0.01)
DRAIN = model({"x": "-a", "y": "-a*y"}, {"x": 1, "y": 1}, a=1)
DECAY = model({"x": "-a*x"}, {"x": 1}, a=1)
FORCED = model({"x": "a*t - x"}, {"x": 1}, a=1)
COUNTED = model({"x": "1 - a*x", "y": "x"}, {"x": 1, "y": 0}, a=1)
# (x + y)' = -a*sqrt(x + y), so both are used up together.
SHARED_ROOT = model({"x": "-a*x/sqrt(x + y)", "y": "-a*y/sqrt(x + y)"}, {"x": 1, "y": 1}, a=1)
ONCE = [{"at": 5, "set": {"b": 0.05}}]
SHORT = {"end": 2}

CASES = [
    (SQUARE, {"solution": {"y": "log(1 + a*t)/a"}}, {}, "supported", "so does the end of the scenario's run"),
    (SQUARE, {"solution": {"y": "t"}}, {}, "refuted", "a run gives"),
    (SQUARE, {"solution": {"y": SERIES}, "parameters": {"a": 1}}, {"time": SHORT}, "refuted", "1.09861"),
    ("sir", {"solution": {"I": "10"}}, {"events": ONCE}, "undecided", "a scenario with events"),
    ("age", {"solution": {"S": "1"}}, {}, "undecided", "Closed forms are not checked"),
    (ROOT, {"invariant": "x > 0"}, {}, "refuted", "finite time"),
    (FED_ROOT, {"invariant": "x > 0"}, {}, "confirmed", "on no face"),
    (CAPPED, {"invariant": "x > 0"}, {}, "confirmed", "on no face"),
    (THERMOSTAT, {"invariant": "x <= 1"}, {}, "undecided", "The rates jump"),
    (DRAIN, {"invariant": "y <= 1"}, {}, "undecided", "not shown to stay so"),
    ("sir", {"invariant": "S < 1 or I < 1"}, {}, "undecided", "without `or`"),
    ("age", {"invariant": "S <= 1"}, {}, "undecided", "Regions are not checked"),
    ("sir", {"holds": "star(N) < L/m"}, {}, "refuted", "two sides are equal"),
    ("sir", {"measure": "star(N)", "increases_with": "b"}, {}, "refuted", "exactly zero"),
    (
        "sir",
        {"measure": "R0", "decreases_with": "k", "definitions": {"k": "g + m"}},
        {},
        "confirmed",
        "slope",
    ),
    ("sir", {"lyapunov": "b"}, {}, "undecided", "does not depend on the states"),
    ("sir", {"eigenvalues": ["-m", "-m", "-m", "-m"]}, {}, "undecided", "More eigenvalues"),
    ("sir", {"exists": "endemic", "when": "star(I) > 1"}, {}, "undecided", "use `only_when`"),
    ("sir", {"jacobian": [["-m"]], "variables": {"u": "S", "v": "2*S"}}, {}, "undecided", "not coordinates"),
    (SHARED_ROOT, {"invariant": "x > 0"}, {}, "undecided", "If all states are small"),
    (DECAY, {"lyapunov": "if(x > 1, x, 2*x)"}, {}, "undecided", "V may jump"),
    (DECAY, {"measure": "a*exp(-t)", "increases_with": "a"}, {}, "undecided", "no one trend"),
    (DECAY, {"measure": "a + floor(a)", "increases_with": "a"}, {}, "supported", "may jump"),
    (DECAY, {"measure": "a - 2*floor(a)", "increases_with": "a"}, {}, "refuted", "falls from"),
    (DECAY, {"holds": "a < 1", "when": "a < 0"}, {}, "undecided", "says nothing"),
    (DECAY, {"holds": "final(x) < 1", "when": "a == 2"}, {}, "undecided", "cannot be sampled"),
    (DECAY, {"characteristic": "min(z, 1) + a"}, {}, "undecided", "no value at a complex number"),
    (FORCED, {"measure": "star(x)", "equals": "a"}, {}, "undecided", "change with time"),
    (COUNTED, {"measure": "star(y)", "equals": "a"}, {}, "undecided", "only accumulates"),
    ("age", {"lyapunov": "S"}, {}, "undecided", "Lyapunov functionals"),
    ("age", {"jacobian": [["-m"]]}, {}, "undecided", "No Jacobian matrix"),
    ("age", {"eigenvalues": ["-m"]}, {}, "undecided", "as a `characteristic` function"),
    ("age", {"globally_stable": "endemic", "vary": []}, {}, "undecided", "Global stability is not checked"),
    # These have no finite real value once the start is written in.
    (COUNTED, {"solution": {"x": "1/t"}}, {}, "undecided", "is undefined"),
    (COUNTED, {"invariant": "x <= a/initial(y)"}, {}, "undecided", "is undefined"),
    (COUNTED, {"holds": "a*sqrt(-initial(x)) > 0"}, {}, "undecided", "is undefined"),
    # States are sampled beside each run. S is at most 1, and may exceed the peak.
    ("closed", {"holds": "S*I <= peak(I)", "region": "I <= peak(I)"}, {}, "supported", "No counterexample"),
    ("closed", {"holds": "S <= peak(I)"}, {}, "refuted", "is false"),
    (GROWTH, {"measure": "peak(x)", "equals": "2.718"}, {}, "undecided", "the peak moves"),
    ("age", {"equations": {"S": "m - b*S*I - m*S"}}, {}, "confirmed", "identity"),
    ("age", {"equations": {"S": "m - m*S"}}, {}, "undecided", "integrals over age"),
    ("age", {"measure": "initial(S)", "equals": "0.99"}, {}, "undecided", "initial() is not available"),
    ("sir", {"R0": "0.4167", "events": "after"}, {"events": ONCE}, "confirmed", "after the events"),
    ("sir", {"stable": "endemic"}, {"events": [{"at": 5, "set": {"I": 50}}]}, "confirmed", "no bearing"),
    (
        "sir",
        {"stable": "endemic", "events": "after"},
        {"events": [{"every": 5, "set": {"I": 50}}]},
        "undecided",
        "no one model after them",
    ),
    (
        "chain",
        {"solution": {"x": "2*exp(-a*t)"}, "events": "before"},
        {"events": [{"at": 1, "set": {"x": 0}}]},
        "confirmed",
        "identically",
    ),
    (
        {
            "states": {"x": 1, "y": {"initial": 0, "min": "-inf"}},
            "parameters": {"a": 1},
            "equations": {"x": "1 - a*x", "y": "-x"},
        },
        {"attracting": ["y <= 1"]},
        {},
        "undecided",
        "only accumulates",
    ),
]


@pytest.mark.parametrize(("model", "claim", "scenario", "verdict", "words"), CASES)
def test_verdict_and_reason(check, model, claim, scenario, verdict, words):
    finding = check(model, claim, **scenario)
    assert (finding.verdict, words in finding.detail) == (verdict, True), finding.detail
