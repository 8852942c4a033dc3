"""The `continuation` section, from the command line to its files."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hivsim

EXAMPLE = Path(__file__).parents[3] / "configs" / "backward-bifurcation.yaml"
SIS = """
model:
  states: {S: 0.9, I: 0.1}
  infected: [I]
  parameters: {b: 0.3, g: {value: 0.1, max: 1}}
  flows: [{name: infection, from: S, to: I, rate: b*S*I}, {from: I, to: S, rate: g*I}]
  outputs: {odds: I/S, cases: cumulative(infection)}
"""


def drawn(text, tmp_path):
    (tmp_path / "case.yaml").write_text(text, encoding="utf-8")
    results, figure = hivsim.run(tmp_path / "case.yaml", only="continuation"), Figure()
    results.parts[0].plots[0].draw(figure)
    return results, figure.axes


def test_the_example_writes_its_tables_figure_and_summary(command):
    outcome = command("run", EXAMPLE, "--out", "out", "--only", "continuation")
    points, rows = outcome.table("bifurcations"), outcome.table("branches")
    assert list(points[0])[:3] == ["type", "value", "direction"]
    assert [(p["type"], p["direction"]) for p in points] == [("fold", ""), ("branch-point", "backward")]
    assert outcome.column("bifurcations", "value") == pytest.approx([1 / 35, 0.035], rel=1e-10)
    assert list(rows[0])[:5] == ["branch", "beta", "stability", "S", "I"]
    beta, S, I, R0 = (np.array(outcome.column("branches", name)) for name in ("beta", "S", "I", "R0"))
    assert beta * S * I + 0.1 * S == pytest.approx(1, rel=1e-10)
    assert beta / 0.035 == pytest.approx(R0)
    summary = outcome.summary["continuation"]
    assert summary["R0_crosses_1_at"] == [0.035]
    assert summary["endemic_down_to"]["R0"] == pytest.approx(40 / 49)
    assert "persist until R0 falls below 0.816327" in outcome.out
    assert (outcome.folder / "branches.png").is_file()
    assert "backward bifurcation at beta = 0.035" in (outcome.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["omar-bifurcation", "umar2011-threshold"])
def test_a_bundled_threshold_is_where_r0_is_one(name):
    scenario = hivsim.load(name)
    diagram = hivsim.run(scenario).continuation
    ((point,), (crossing,)) = diagram.bifurcations, diagram.threshold.crossings
    assert (point.direction, point.value) == ("forward", pytest.approx(crossing.value, rel=1e-10))
    assert pytest.approx(1, rel=1e-10) == point.R0
    assert [stretch.stability for stretch in diagram.branches[1].stretches] == ["stable"]


def test_stable_is_solid_and_unstable_is_dashed(tmp_path):
    _, (axes,) = drawn(SIS + "continuation: {parameter: b, from: 0.4, to: 0, axis: R0, y: odds}", tmp_path)
    lines = {line.get_label(): line for line in axes.lines}
    assert (lines["stable"].get_linestyle(), lines["unstable"].get_linestyle()) == ("-", "--")
    R0, odds = lines["stable"].get_data()
    assert odds == pytest.approx(R0 - 1, abs=1e-9)
    assert [text.get_text() for text in axes.texts] == ["BP"]


@pytest.mark.parametrize(
    ("settings", "scale"),
    [
        ("from: 0, to: 1", "linear"),
        ("from: 1e-4, to: 1", "log"),
        ("from: 0, to: 1000", "symlog"),
        ("from: 1e-4, to: 1000, scale: linear", "linear"),
    ],
)
def test_the_scale_suits_the_range_unless_it_is_given(tmp_path, settings, scale):
    _, (axes,) = drawn(SIS + f"continuation: {{parameter: b, {settings}, seeds: 3}}", tmp_path)
    assert axes.get_xscale() == scale


def test_r0_is_no_axis_where_it_turns_back(tmp_path):
    text = SIS.replace("b*S*I", "b*(1 - b)*S*I") + "continuation: {parameter: b, from: 0, to: 1, axis: R0}"
    results, (axes,) = drawn(text, tmp_path)
    assert "drawn against b" in results.warnings[0] and axes.get_xlabel() == "$b$"


def test_names_that_clash_with_fixed_columns_get_a_suffix(run_text):
    model = (
        "model: {states: {stability: 1}, parameters: {branch: 1}, equations: {stability: branch - stability}}"
    )
    outcome = run_text(model + "\ncontinuation: {parameter: branch, from: 1, to: 2, seeds: 3}")
    assert list(outcome.table("branches")[0])[:4] == ["branch", "branch_2", "stability", "stability_2"]
    assert outcome.table("bifurcations") == [] and outcome.summary["continuation"]["R0_crosses_1_at"] is None


def test_varying_the_parameter_that_changed_with_time_is_allowed(run_text):
    outcome = run_text(
        SIS + "parameters: {b: 0.3*exp(-t)}\ncontinuation: {parameter: b, from: 0, to: 1, seeds: 3}"
    )
    assert outcome.column("bifurcations", "value") == [0.1] and "takes the place" in outcome.out


def test_a_branch_that_stops_is_a_warning(run_text):
    model = 'model: {states: {x: 1}, parameters: {p: 1}, equations: {x: "p - x - if(x > 1, 0.5, 0)"}}'
    outcome = run_text(model + "\ncontinuation: {parameter: p, from: 0, to: 3, seeds: 5}")
    assert outcome.code == 0 and "could not be followed beyond p = 1.5" in outcome.err
    assert outcome.summary["continuation"]["branches"][0]["ends"][1]["reason"] == "stopped"


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("{parameter: bb, from: 0, to: 1}", "Did you mean 'b'?"),
        ("{parameter: b, from: 0, to: 1}\nparameters: {g: 0.1 + 0.1*cos(t)^2}", "'g' changes with time"),
        ("{parameter: g, from: 0, to: 2}", "above its max of 1"),
        ("{parameter: b, from: -1, to: 2}", "below its min of 0"),
        ("{parameter: b, from: 1, to: 1}", "needs a range"),
        ("{parameter: b, from: 0}", "lacks the key 'to'"),
        ("{parameter: b, from: 0, to: 1, scale: log}", "must be positive"),
        ("{parameter: b, from: 0, to: 1, y: cases}", "accumulates"),
        ("{parameter: b, from: 0, to: 1, y: g}", "is a parameter"),
        ("{parameter: b, from: 0, to: 1, y: odd}", "Did you mean 'odds'?"),
        ("{parameter: b, from: 0, to: 1, seeds: 1e6}", "above the limit"),
        ("{parameter: b, from: 0, to: 1, axis: R0}\ninfected: []", "names no infected states"),
    ],
)
def test_bad_input_is_refused_with_its_line(run_text, section, message):
    outcome = run_text(f"{SIS}continuation: {section}")
    assert outcome.code == 2 and message in outcome.err and "case.yaml:8" in outcome.err
    assert not outcome.folder.exists()


def test_r0_is_called_no_threshold_where_infection_persists_at_zero(run_text):
    text = SIS.replace("b*S*I", "b*S*I^2") + "continuation: {parameter: b, from: 0.1, to: 1}"
    outcome = run_text(text, "--only", "continuation")
    assert "R0 is no threshold here" in outcome.out
    assert outcome.column("bifurcations", "value") == [pytest.approx(0.4)]


@pytest.mark.parametrize(
    ("equations", "line"),
    [
        ("x: 0.25 - (x - 3)^2 - (p - 2)^2", "Branch 1 is a closed loop."),
        ("x: p^2 - 4 - x", "Branch 1 ends at p = 2, where a state reaches zero."),
        ("x: 1 - (2 - p)*x", "Branch 1 grows without bound towards p = 2."),
        ('x: "p - y + if(x > 2, 0.5, -0.5)*(x - 2)", y: x - p', "changes stability at p = 2, where"),
    ],
)
def test_the_ways_in_which_a_branch_ends_are_put_in_words(tmp_path, equations, line):
    states = "{x: 1, y: 1}" if "y:" in equations else "{x: 1}"
    model = f"model: {{states: {states}, parameters: {{p: 2.1}}, equations: {{{equations}}}}}"
    results, panels = drawn(model + "\ncontinuation: {parameter: p, from: 1, to: 3, seeds: 5}", tmp_path)
    assert any(line in said for said in results.parts[0].lines)
    assert panels[0].get_ylim()[1] < 100


def test_a_range_without_a_crossing_names_the_one_beyond_it(run_text):
    outcome = run_text(SIS + "continuation: {parameter: b, from: 0.2, to: 0.5, seeds: 3}")
    assert "it lies between 2 and 5" in outcome.out and "It reaches 1 at b = 0.1," in outcome.out
