"""Declared figures, on models with a closed form."""

import math

import pytest

import hivsim
from tests.analyses.sis import SIS, drawn, infected, legend, run_sis


def test_declared_figures_write_their_numbers(run_text):
    section = """figures:
  series: {y: [I, I/S], by: b, values: [0.2, 0.4]}
  plane: {x: S, y: I, starts: [{S: 0.5, I: 0.5}]}
  response: {x: b, y: [R0, equilibrium(I)], range: [0.05, 0.2]}"""
    outcome = run_text(SIS + section, "--only", "figures", figures=True)
    assert outcome.column("series", "I/S")[-1] == pytest.approx(
        infected(40, 0.4) / (1 - infected(40, 0.4)), rel=1e-7
    )
    assert outcome.column("plane", "I")[-1] == pytest.approx(infected(40, start=0.5), rel=1e-7)
    assert outcome.column("response", "equilibrium(I)") == pytest.approx([0, 0.5])
    assert {path.stem for path in outcome.folder.glob("*.png")} == {"series", "plane", "response"}


def test_a_parameter_named_start_keeps_its_values_beside_the_starts(scenario_of):
    figure = {"y": "x", "by": "start", "values": [0.3, 0.7], "starts": [{"x": 1}, {"x": 2}]}
    time = {"end": 1, "points": 2}
    scenario = scenario_of({"x": "-start*x"}, {"x": 1}, {"start": 1}, time=time, figures={"f": figure})
    (part,) = hivsim.run(scenario, only="figures").parts
    assert part.tables[0].columns == ["start", "start_2", "t", "x"]
    assert part.tables[0].rows[-1] == pytest.approx([0.7, 2, 1, 2 * math.exp(-0.7)])
    assert legend(drawn(part.plots[0])) == ["start = 0.3", "start = 0.7"]


def test_a_phase_plane_marks_each_equilibrium_by_its_stability():
    (part,) = run_sis("figures", figures={"f": {"x": "S", "y": "I"}}).parts
    marks = {line.get_label(): line.get_xydata()[0] for line in drawn(part.plots[0]).axes[0].lines}
    assert marks["stable equilibrium"] == pytest.approx([1 / 3, 2 / 3])
    assert marks["unstable equilibrium"] == pytest.approx([1, 0])


def test_curves_of_one_size_share_a_panel():
    (part,) = run_sis("figures", figures={"f": {"y": ["S", "I", "1000*I"]}}).parts
    assert [len(axes.lines) for axes in drawn(part.plots[0]).axes] == [2, 1]


def test_age_groups_are_drawn_beside_the_pde():
    model = {
        "age": {"variable": "a", "max": 10},
        "states": {"n": {"density": True, "initial": 1, "boundary": 1}},
        "parameters": {"k": 1},
        "equations": {"n": "-k*n"},
    }
    figure = {"y": "n", "by": "k", "values": [0.5], "groups": [[2], [0, 3, 10]]}
    scenario = {"model": model, "time": {"end": 1, "points": 3}, "figures": {"f": figure}}
    (part,) = hivsim.run(scenario, only="figures").parts
    names = ["PDE", "2 groups", "edges 0 3 10"]
    assert legend(drawn(part.plots[0])) == [f"$k$ = 0.5, {name}" for name in names]


@pytest.mark.parametrize(
    ("figure", "words"),
    [
        ({"y": [f"{k}*I" for k in range(13)]}, "at most 12 quantities"),
        ({"x": "b", "y": "R0", "range": {"from": 0, "to": 1, "points": 20_001}}, "at most 20,000 points"),
        ({"y": "I", "by": "b", "values": {"from": 0, "to": 1, "points": 201}}, "at most 200 curves"),
        (
            {"y": "I", "by": "b", "values": {"from": 0, "to": 1, "points": 200}, "time": {"points": 200_000}},
            "more than 20,000,000 numbers",
        ),
        ({"y": "I", "groups": [[2]]}, "needs a model with densities"),
        ({"y": "I", "values": [1]}, "has `values` but no `by`"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(figure, words):
    with pytest.raises(hivsim.InputError, match=words):
        run_sis("figures", figures={"f": figure})
