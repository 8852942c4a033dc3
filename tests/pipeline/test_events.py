"""Events in whole scenarios: sweeps, grids, fits, and what the commands say about them."""

import math
from pathlib import Path

import numpy as np
import pytest

GROWTH = """\
model:
  states: {I: 1}
  parameters: {r: 1, cap: 20}
  equations: {I: r*I}
time: {end: 6, points: 7}
analyses: [simulate]
events:
  - when: I > cap
    once: true
    set: {r: -r}
"""


def final(cap):
    return cap**2 * math.exp(-6)


def test_a_run_says_when_a_condition_was_met(run_text):
    outcome = run_text(GROWTH.replace("r: 1,", "r: {value: 1, min: -1},"))
    assert f"happened at t = {math.log(20):.7g}" in outcome.out
    assert outcome.summary["triggered"][0]["times"] == pytest.approx([math.log(20)])
    assert not outcome.summary["warnings"]


def test_a_threshold_can_be_swept_and_put_on_a_grid(run_text):
    sections = "measures: final(I)\nsweep: {cap: [5, 50]}\ngrid: {cap: {from: 2, to: 400, points: 200}}\n"
    outcome = run_text(GROWTH + sections)
    assert outcome.column("sweep_cap_measures", "final(I)") == pytest.approx([final(5), final(50)])
    assert outcome.column("grid", "final(I)") == pytest.approx([final(c) for c in np.linspace(2, 400, 200)])


def test_a_threshold_can_be_fitted(run_text):
    t = np.arange(1, 13) / 2
    values = np.minimum(np.exp(t), 35**2 * np.exp(-t)) * (1 + 1e-4 * (-1) ** np.arange(12))
    Path("d.csv").write_text("t,I\n" + "".join(f"{x},{y}\n" for x, y in zip(t, values, strict=True)))
    fit = "fit: {data: d.csv, observe: {I: {noise: lognormal}}, estimate: {cap: {from: 5, to: 200}}}\n"
    assert run_text(GROWTH + fit).column("fit", "estimate")[0] == pytest.approx(35, rel=1e-3)


@pytest.mark.parametrize("verb", ["run", "check"])
@pytest.mark.parametrize(
    ("event", "warning"),
    [
        ("{when: I > 1e9, set: {r: 0}}", "case.yaml:8: the condition never turns true"),
        ("{when: t > 2004, set: {r: 0}}", "case.yaml:8: the condition never turns true"),
        ("{at: 2020-07-01, set: {r: 0}}", "case.yaml:8: the event at t = 2020.4973 is outside"),
    ],
)
def test_an_event_that_never_happens_is_warned_of_once(run_text, verb, event, warning):
    outcome = run_text(GROWTH.partition("  - when")[0] + f"  - {event}\n", verb=verb)
    assert (outcome.code, outcome.err.count(warning), outcome.err.count("event")) == (0, 1, 1)


def test_chatter_ends_a_run_with_the_line_of_the_event(run_text):
    outcome = run_text(GROWTH.partition("    once")[0] + "    set: {I: cap}\n")
    assert outcome.code == 1
    assert "case.yaml:8: this event chatters at t = 2.9957" in outcome.err


def test_check_tries_the_conditions_of_interventions(run_text):
    text = GROWTH + "interventions: {late: {events: [{when: I > 1e9, set: {r: 0}}]}}\n"
    assert (
        "case.yaml:11: the condition never turns true"
        in run_text(text.replace("analyses", "#"), verb="check").err
    )


@pytest.mark.parametrize(
    ("rate", "events", "warning"),
    [
        (
            "1",
            "[{at: 2020-07, set: {x: 0}}]",
            "case.yaml:5: a date here is a decimal year, but this model counts days",
        ),
        ("if(t > 2020-07-01, 1, 0)", "[]", "case.yaml:3: a date here is a decimal year"),
        ("if(t >= 5 and t <= 5, 1, 0)", "[]", "case.yaml:3: 't >= 5 and t <= 5' holds for an instant only"),
        ("if(mod(t, 2) <= 0, 1, 0)", "[]", "case.yaml:3: 'mod(t, 2) <= 0' holds for an instant only"),
    ],
)
def test_a_time_that_cannot_be_meant_is_warned_of(run_text, rate, events, warning):
    text = f'time_unit: days\nstates: {{x: 1}}\nequations: {{x: "{rate}"}}\ntime: {{end: 3650}}\nevents: {events}\n'
    assert warning in run_text(text, verb="check").err
