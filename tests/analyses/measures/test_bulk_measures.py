"""R0 and equilibria in bulk, against closed forms and the single-point analyses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hivsim
from hivsim.analyses.measures.many import evaluate_many
from hivsim.analyses.measures.single import evaluate
from hivsim.compiler.llvm import code
from hivsim.dynamics.steady import batched_algebra as linear
from hivsim.model.measures import read_measure
from hivsim.parallel.workers import Workers

BACKWARD = {"S": "1 - b*S*I - 0.1*S", "I": "b*S*I - 0.1*I - c*I/(1 + I)"}
MODELS = {
    "backward": (BACKWARD, {"S": 10, "I": 1}, {"b": 0.03, "c": 0.25}, ["I"]),
    "two strains": (
        {"S": "1 - b*S*I - c*S*J - S/10", "I": "b*S*I - I/5 - I*J/10", "J": "c*S*J - J/2 + I*J/10"},
        {"S": 10, "I": 1, "J": 1},
        {"b": 0.04, "c": 0.05},
        ["I", "J"],
    ),
    "two stable endemic states": (
        {"I": "b*I*(1 - I/10) - c*I^2/(1 + I^2)"},
        {"I": 1},
        {"b": 0.5, "c": 1},
        ["I"],
    ),
    "closed": (
        {"S": "-b*S*I", "I": "b*S*I - c*I", "R": "c*I"},
        {"S": 0.99, "I": 0.01, "R": 0},
        {"b": 0.3, "c": 0.2},
        ["I"],
    ),
    "growing or dying": (
        {"S": "1 + (b - c)*S - S*I", "I": "S*I - 5*I"},
        {"S": 1, "I": 1},
        {"b": 0.3, "c": 0.4},
        ["I"],
    ),
    "two sexes": (
        {"I": "b*(1 - I)*J - I/5", "J": "c*(1 - J)*I - J/4"},
        {"I": 0.1, "J": 0},
        {"b": 0.3, "c": 0.2},
        ["I", "J"],
    ),
}


def many(problem, texts, values, **options):
    measures = [read_measure(problem.model, text) for text in texts]
    return evaluate_many(problem, measures, values, Workers(1), **options)


@pytest.mark.parametrize("name", MODELS)
def test_bulk_agrees_with_single_points(scenario_of, name):
    problem, draw = scenario_of(*MODELS[name]).problem, np.random.default_rng(1)
    values = {key: value * 3 ** draw.uniform(-1, 1, 2500) for key, value in MODELS[name][2].items()}
    values["I"] = draw.uniform(0.001, 0.5, 2500)
    texts = ["R0", "growth_rate", "doubling_time", "leading_real", "equilibrium(I)", "leading_imag"]
    found, measures = many(problem, texts, values), [read_measure(problem.model, text) for text in texts]
    single = [evaluate(problem, measures, {key: v[k] for key, v in values.items()}).values for k in range(40)]
    np.testing.assert_allclose(found.values[:40], single, rtol=1e-9)
    assert found.analysed_singly < 25


def test_a_backward_bifurcation_holds_up_to_its_fold_and_threshold(scenario_of):
    b = np.array([*np.linspace(0.02, 0.04, 5001), 1 / 35 + 1e-12, 1 / 35 - 1e-12, 0.035])
    found = many(scenario_of(*MODELS["backward"]).problem, ["R0", "equilibrium(I)"], {"b": b})
    # b(1 + I) = (bI + 0.1)(0.35 + 0.1 I), whose larger root is the stable one.
    A, B, C = 0.1 * b, 0.01 - 0.65 * b, 0.035 - b
    discriminant = B**2 - 4 * A * C
    expected = np.where(discriminant >= 0, (np.sqrt(np.abs(discriminant)) - B) / (2 * A), 0)
    np.testing.assert_allclose(found.values, np.transpose([b / 0.035, expected]), rtol=1e-8)
    assert found.values[-3, 1] > 0 == found.values[-2, 1]
    assert found.analysed_singly < 10


def test_of_two_stable_endemic_states_the_one_not_read_is_named(scenario_of):
    problem = scenario_of({"I": "I*(a - I)*(I - 3)*(I - 6)"}, {"I": 1}, {"a": 1}, ["I"]).problem
    (note,) = evaluate(problem, [read_measure(problem.model, "equilibrium(I)")]).notes
    assert "those of E1 (I = 1), not of E3 (I = 6)" in note
    problem = scenario_of(
        {"I": "I*(1 - I)*((I - 4)^2 - a)"}, {"I": 1}, {"a": {"value": 1, "min": -9}}, ["I"]
    ).problem
    found = many(problem, ["equilibrium(I)"], {"a": np.arange(-49.5, 50) / 10})
    (note,) = found.notes
    assert note.startswith("in 50 of 100 runs (the first has a = 0.05)")
    assert f"(I = {4 + 0.05**0.5:.6g})" in note
    assert found.analysed_singly < 10


def test_a_stable_disease_free_state_beside_the_endemic_one_is_named(scenario_of):
    problem = scenario_of(*MODELS["backward"]).problem
    (note,) = evaluate(problem, [read_measure(problem.model, "equilibrium(I)")]).notes
    assert "(I = 2.5), not of E0 (I = 0)" in note


def test_edges_of_a_grid_where_parameters_are_zero():
    problem = hivsim.load({"model": "omar"}).problem
    beta, delta = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 2, 41), np.linspace(0, 1, 41)))
    texts = ["R0", "equilibrium(I)", "equilibrium(P)", "equilibrium(S)/equilibrium(N)"]
    r0, I, P, share = many(problem, texts, {"beta1": beta, "delta1": delta}).values.T
    np.testing.assert_allclose(r0, beta / (delta + 0.12), rtol=1e-12)
    np.testing.assert_allclose(share, 1 / np.maximum(r0, 1), rtol=1e-10)
    np.testing.assert_allclose(P, delta * I / 0.52, rtol=1e-10)
    assert ((I > 0) == (r0 > 1)).all()


def test_undefined_measures_come_with_their_reason_and_a_count(scenario_of):
    problem = scenario_of(*MODELS["growing or dying"]).problem
    found = many(problem, ["R0"], {"b": np.linspace(0.01, 0.79, 40)})
    assert np.isnan(found.values[:, 0]).tolist() == [False] * 20 + [True] * 20
    (note,) = found.notes
    assert note.startswith("in 20 of 40 runs (the first has b = 0.41): R0 does not apply")


def test_failed_runs_are_counted_and_explained(scenario_of):
    problem = scenario_of({"x": "k*x^2"}, {"x": 1}, {"k": 1}, time={"end": 1}).problem
    k = np.linspace(0.05, 1.95, 20)
    found = many(problem, ["final(x)", "2*k"], {"k": k}, columns=["x"], kept=3)
    np.testing.assert_allclose(
        found.values, np.transpose([np.where(k < 1, 1 / (1 - k), np.nan), 2 * k]), 1e-7
    )
    np.testing.assert_allclose(found.trajectories[:, :, 0], 1 / (1 - k[:3, None] * problem.times))
    assert found.warnings[0].startswith("10 of 20 runs failed")
    assert "k = 1.05: x grows without bound" in found.warnings[0]
    with pytest.raises(hivsim.ComputationError, match="every run failed"):
        many(problem, ["final(x)"], {"k": k + 1}).require_some()


def test_a_dependent_parameter_out_of_range_is_noted(scenario_of):
    problem = scenario_of({"x": "q"}, {"x": 1000}, {"p": 0.5, "q": {"value": "1 - p", "min": 0}}).problem
    assert many(problem, ["final(x)"], {"p": [0.5, 1, 2]}).notes == ("with p = 2: q is outside its range",)


def test_a_few_values_compile_nothing(scenario_of, monkeypatch):
    monkeypatch.delattr(code.Code, "compile")
    problem = scenario_of({"x": "-k*x"}, {"x": 1}, {"k": 1}, time={"end": 1}).problem
    np.testing.assert_allclose(
        many(problem, ["final(x)"], {"k": [1, 2, 3]}).values[:, 0], np.exp([-1, -2, -3])
    )


@settings(max_examples=25)
@given(st.integers(1, 9), st.integers(0, 1000))
def test_small_matrices_against_lapack(size, seed):
    draw = np.random.default_rng(seed)
    matrices, right = draw.normal(size=(20, size, size)), draw.normal(size=(20, size, 2))
    matrices[0, :, 0] = 0
    with np.errstate(all="ignore"):
        solutions = np.moveaxis(linear.solve(*(np.moveaxis(a, 0, -1) for a in (matrices, right))), -1, 0)
        signs = linear.determinant_sign(np.moveaxis(matrices, 0, -1))
    np.testing.assert_allclose(solutions[1:], np.linalg.solve(matrices[1:], right[1:]), rtol=1e-7)
    assert not np.isfinite(solutions[0]).all()
    assert signs.tolist() == np.sign(np.linalg.det(matrices)).tolist()


def test_r0_of_a_model_without_infection_is_blank_with_one_note(scenario_of):
    found = many(scenario_of({"x": "-k*x"}, {"x": 1}, {"k": 1}).problem, ["R0"], {"k": np.arange(1, 41)})
    assert np.isnan(found.values).all()
    assert ["names no infected states" in note for note in found.notes] == [True]
