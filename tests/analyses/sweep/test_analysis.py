"""Sweeps, on a model with a closed form."""

import numpy as np
import pytest

from tests.analyses.sis import SIS, drawn, infected, legend, run_sis


def test_sweep_of_a_parameter_an_expression_and_an_initial_value(run_text):
    outcome = run_text(
        SIS
        + "sweep: {b: [0.05, 0.4], half: [0.25], I: [0.01, 0.51]}\nmeasures: [R0, final(I), equilibrium(I)]"
    )
    assert list(outcome.table("sweep_b")[0]) == ["b", "t", "S", "I", "recovered"]
    assert outcome.column("sweep_b", "I") == pytest.approx(
        [infected(t, b) for b in (0.05, 0.4) for t in range(0, 41, 10)], rel=1e-7
    )
    assert outcome.column("sweep_b_measures", "R0") == pytest.approx([0.5, 4])
    assert outcome.column("sweep_b_measures", "equilibrium(I)") == pytest.approx([0, 0.75])
    assert outcome.column("sweep_half_measures", "R0") == pytest.approx([5])
    assert list(outcome.table("sweep_I")[0]) == ["I_2", "t", "S", "I", "recovered"]
    assert outcome.column("sweep_I_measures", "equilibrium(I)") == pytest.approx([1 - 1 / 3, 1.5 - 1 / 3])


def test_a_failed_run_in_a_sweep_is_counted_and_named(run_text):
    text = "model: {states: {x: 1}, parameters: {k: 0}, equations: {x: k*x^2}}\nmeasures: [final(x)]\nsweep: {k: %s}"
    outcome = run_text(text % [0, 1])
    assert [row["final(x)"] for row in outcome.table("sweep_k_measures")] == ["1.0", ""]
    assert "1 of 2 runs failed" in outcome.err
    assert "k = 1: x grows without bound" in outcome.err
    assert run_text(text % [1, 2]).code == 1


def test_few_values_get_a_legend_and_many_a_colour_bar():
    sweep = {"g": [0.2, 0.1], "b": {"from": 0.01, "to": 1, "points": 8, "scale": "log"}}
    plots = run_sis("sweep", sweep=sweep, measures=["R0"]).parts[0].plots
    few, by_g, many, by_b = map(drawn, plots)
    assert legend(few) == ["$g$ = 0.2", "$g$ = 0.1"]
    assert (many.legends, many.axes[-1].get_ylabel(), many.axes[-1].get_yscale()) == ([], "$b$", "log")
    np.testing.assert_allclose(by_g.axes[0].lines[0].get_xydata(), [[0.1, 3], [0.2, 1.5]])
    assert (by_g.axes[0].get_xscale(), by_b.axes[0].get_xscale()) == ("linear", "log")
