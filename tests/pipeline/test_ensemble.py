"""`hivsim.ensemble`, and the grid and sensitivity sections as a user runs them."""

import numpy as np
import pytest

import hivsim

OMAR = "model: omar\ntime: {points: 11}\n"


@pytest.fixture(scope="module")
def growth(scenario_of):
    return scenario_of(
        {"x": "k*x^2"}, {"x": 1}, {"k": 0.5}, outputs={"y": "1/x"}, time={"end": 1, "points": 5}
    )


def test_states_are_runs_by_times_by_states(growth):
    k = np.linspace(0, 0.4, 9000)
    result = hivsim.ensemble(growth, {"k": k, "x": 2})
    assert result.states.shape == (9000, 5, 1)
    np.testing.assert_allclose(result["y"], 0.5 - k[:, None] * result.t, rtol=1e-8)
    for workers in (1, 3):
        assert np.array_equal(hivsim.ensemble(growth, {"k": k, "x": 2}, workers).values, result.values)


def test_a_failed_run_raises_unless_it_is_kept(growth):
    with pytest.raises(hivsim.ComputationError, match="run 1 failed, with k = 2: x grows without bound"):
        hivsim.ensemble(growth, {"k": [0.5, 2]})
    kept = hivsim.ensemble(growth, {"k": [0.5, 2]}, on_failure="keep")
    assert kept.failed.tolist() == [False, True]
    np.testing.assert_allclose(kept.states[:, -1, 0], [2, np.nan])


def test_no_values_give_no_runs(growth):
    assert hivsim.ensemble(growth, {"k": []}).states.shape == (0, 5, 1)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ({"kk": [1]}, {}, "Did you mean 'k'"),
        ({"k": [1, 2], "x": [1, 2, 3]}, {}, "k has 2, x has 3"),
        ({"k": [[1], [2]]}, {}, "shape"),
        ({"k": [0.1, np.nan]}, {}, "not a finite number"),
        ({"k": [0.1, -1]}, {}, "below its min"),
        ({"k": ["a"]}, {}, "not real numbers"),
        ([1, 2], {}, "mapping"),
        ({"k": [0.1]}, {"workers": 0}, "workers"),
        ({"k": [0.1]}, {"on_failure": "skip"}, "on_failure"),
    ],
)
def test_bad_arguments_are_refused(growth, values, options, words):
    with pytest.raises(hivsim.InputError, match=words):
        hivsim.ensemble(growth, values, **options)


def test_a_grid_does_not_depend_on_the_workers(run_text):
    text = OMAR + "measures: [R0, peak(I), equilibrium(I)]\n"
    text += "grid: {beta1: {from: 0.1, to: 2, points: 100}, delta1: {from: 0, to: 1, points: 50}}"
    alone = run_text(text, "--only", "grid", "--workers", "1").table("grid")
    shared = run_text(text, "--only", "grid", "--workers", "2", figures=True)
    assert shared.table("grid") == alone
    assert list(alone[0]) == ["beta1", "delta1", "R0", "peak(I)", "equilibrium(I)"]
    beta, delta, r0 = (np.array(shared.column("grid", name)) for name in ("beta1", "delta1", "R0"))
    np.testing.assert_allclose(r0, beta / (delta + 0.12))
    assert shared.summary["grid"]["share_with_R0_above_1"] == (r0 > 1).mean()
    assert (shared.folder / "grid.png").exists()


@pytest.mark.parametrize(
    "grid", ["{beta1: [2, 1, 1]}", "{I: [5], beta1: [0.1, 1], d: [0.02, 0.01], alpha: [1, 2]}"]
)
def test_grids_of_one_parameter_and_of_many_are_drawn(run_text, grid):
    outcome = run_text(OMAR + f"measures: [R0]\ngrid: {grid}", "--only", "grid", figures=True)
    assert outcome.code == 0
    assert (outcome.folder / "grid.png").exists()


def test_a_grid_counts_its_failed_runs(run_text):
    model = "model: {states: {x: 1}, parameters: {k: 0.5}, equations: {x: k*x^2}}\ntime: {end: 1}\n"
    outcome = run_text(model + "measures: [final(x)]\ngrid: {k: {from: 0.15, to: 1.25, points: 12}}")
    assert outcome.summary["grid"]["failed"] == 3
    assert "3 of 12 runs failed" in outcome.err
    assert [row["final(x)"] for row in outcome.table("grid")[-3:]] == ["", "", ""]


def test_sensitivity_writes_its_tables_and_figures(run_text):
    section = (
        "sensitivity: {methods: [local, prcc, sobol], ranges: {beta1: [0.5, 2]}, parameters: d, samples: 64}"
    )
    outcome = run_text(OMAR + "measures: [R0]\n" + section, "--only", "sensitivity", figures=True)
    rows = outcome.table("sensitivity")
    assert list(rows[0]) == ["method", "measure", "parameter", "index", "low", "high"]
    assert [row["method"] for row in rows[::2]] == ["local", "prcc", "sobol-first", "sobol-total"]
    assert outcome.summary["sensitivity"]["local"]["R0"] == pytest.approx({"beta1": 1, "d": -1 / 11})
    assert "d uniform from 0.015 to 0.025" in outcome.out
    assert len(outcome.table("uncertainty")) == 5 * 11
    drawn = {path.stem for path in outcome.folder.glob("*.png")}
    assert drawn >= {"sensitivity_local", "sensitivity_prcc", "sensitivity_sobol", "uncertainty"}


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("grid: {beta: [1]}", "Did you mean 'beta1'"),
        ("grid: {beta1: [-1]}", "below its min"),
        ("grid: {d: {from: 0, to: 1, points: 1e6}, Q0: {from: 0, to: 1, points: 1e6}}", "limit"),
        ("sensitivity: {ranges: {beta: [1, 2]}}", "Did you mean 'beta1'"),
        ("sensitivity: {ranges: {d: [2, 1]}}", "`from` below `to`"),
        ("sensitivity: {ranges: {d: [-1, 1]}}", "below its min"),
        ("sensitivity: {ranges: {d: 3}}", "should be a range"),
        ("sensitivity: {ranges: {d: {from: 0, to: 1, scale: log}}}", "must be positive"),
        ("sensitivity: {ranges: {d: {form: 0, to: 1}}}", "Did you mean 'from'"),
        ("sensitivity: {methods: [sobel]}", "Did you mean 'sobol'"),
        ("sensitivity: {methods: prcc, parameters: [P]}", "no range"),
        ("sensitivity: {methods: prcc, samples: 9}", "too few"),
        ("sensitivity: {methods: sobol, samples: 4000000}", "limit"),
        ("sensitivity: {parameters: d}\nparameters: {d: 0.02 + t/1000}", "changes with time"),
    ],
)
def test_a_bad_section_is_refused_with_its_line(run_text, section, words):
    outcome = run_text(OMAR + section, verb="check")
    assert outcome.code == 2
    assert words in outcome.err
    assert "case.yaml:3" in outcome.err


def test_a_result_too_large_for_memory_is_refused(growth, monkeypatch):
    monkeypatch.setattr("hivsim.pipeline.ensemble.MAX_CELLS", 3)
    with pytest.raises(hivsim.InputError, match="more than the limit of 3 numbers"):
        hivsim.ensemble(growth, {"k": [0.1, 0.2]})
