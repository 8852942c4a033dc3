"""What the sections share, and the input that each refuses before it computes."""

import pytest

from hivsim.analyses.sections import gathered, naming
from hivsim.errors import ComputationError, InputError
from tests.analyses.sis import run_sis

MANY = {"from": 0.1, "to": 0.2, "points": 100_000}


def test_a_failure_names_its_run():
    with pytest.raises(ComputationError) as caught, naming("b = 2"):
        raise ComputationError("x grows without bound", None, "Shorten the run.")
    assert (caught.value.cause, caught.value.remedy) == ("b = 2: x grows without bound", "Shorten the run.")


def test_notes_are_given_once_with_their_runs():
    notes = [["all", "two"], ["all", "two", "two"], ["all", "one"]]
    assert gathered("abc", notes) == ("all", "a and 1 more: two", "c: one")
    assert gathered("abc", notes, limit=1) == ("all", "2 more notes like these")


def ranged(**keys):
    return {"ranges": {"b": {"from": 0.2, "to": 0.4} | keys}}


@pytest.mark.parametrize(
    ("name", "section", "message"),
    [
        ("sensitivity", ranged(to=0.1), "`from` below `to`"),
        ("sensitivity", ranged(scale="log", **{"from": 0}), "must be positive"),
        ("sensitivity", ranged(mode=0.3), "only `distribution: triangular`"),
        ("sensitivity", ranged(mode=0.5, distribution="triangular"), "outside `from` and `to`"),
        ("sensitivity", {"ranges": {"b": 0.3}}, "should be a range"),
        (
            "sensitivity",
            {"methods": "prcc", "parameters": ["b", "g", "half", "S", "I"], "samples": 8},
            "too few",
        ),
        ("grid", {"b": MANY, "g": MANY}, "10,000,000,000 points"),
        ("continuation", {"parameter": "b", "from": 0, "to": 1, "y": ["g"]}, "'g' is a parameter"),
        ("continuation", {"parameter": "b", "from": 0, "to": 1, "y": ["I"] * 13}, "limit of 12 names"),
    ],
)
def test_a_bad_section_is_refused(name, section, message):
    with pytest.raises(InputError, match=message):
        run_sis(name, **{name: section})


@pytest.mark.parametrize(
    ("name", "sections", "message"),
    [
        ("sweep", {"sweep": {"b": MANY}, "time": {"end": 1, "points": 10_000}}, "more than the limit"),
        ("interventions", {"averted": ["recovered"]}, "needs `interventions`"),
        ("sensitivity", {"sensitivity": {"parameters": ["b"]}, "parameters": {"b": "1 + t"}}, "with time"),
        (
            "sensitivity",
            {"sensitivity": {"methods": "prcc", "parameters": ["g"]}, "parameters": {"g": 0}},
            "is no range",
        ),
        ("figures", {"figures": {"f": {"y": "I", "by": "g"}}, "parameters": {"g": 0}}, "is no range"),
    ],
)
def test_a_section_that_does_not_suit_its_scenario_is_refused(name, sections, message):
    with pytest.raises(InputError, match=message):
        run_sis(name, **sections)


def test_without_values_a_parameter_goes_from_half_to_twice_its_own():
    curves = run_sis("figures", figures={"f": {"y": "I", "by": "b"}}).figures["f"].curves
    assert [curve.case.values["b"] for curve in curves] == [0.15, 0.3, 0.6]
