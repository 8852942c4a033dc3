"""PRCC and Sobol indices on problems with known answers."""

import numpy as np
import pytest
from scipy import stats

import hivsim
from hivsim.analyses.sensitivity.prcc import prcc, ranked
from hivsim.analyses.sensitivity.sobol import sobol

ISHIGAMI = "sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)"
FIRST, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]


@pytest.fixture
def study(scenario_of):
    """The sensitivity of final(y), where y' is a formula of the parameters in `ranges` for one unit of time."""

    def run(formula, ranges, **section):
        scenario = scenario_of(
            {"y": formula},
            {"y": {"min": "-inf"}},
            {name: {"value": 0.3, "min": "-inf"} for name in ranges},
            time={"end": 1, "points": 3},
            measures=["final(y)"],
            sensitivity={"ranges": ranges, "samples": 4096, **section},
        )
        return hivsim.run(scenario, only="sensitivity", workers=1).sensitivity

    return run


def test_prcc_ranks_first_and_then_regresses(study):
    result = study("x1 + exp(8*x2)/100", {"x1": [0, 1], "x2": [0, 1]}, methods="prcc")
    index = result.of("prcc", "final(y)")["x1"]
    assert index.index == pytest.approx(0.68, abs=0.02)
    assert index.index - 0.03 < index.low < index.index < index.high < index.index + 0.03
    assert not result.warnings


def test_prcc_warns_of_a_response_that_is_not_monotone(study):
    result = study("(x1 - 0.5)^2 + 0.01*x2", {"x1": [0, 1], "x2": [0, 1]}, methods="prcc", samples=200)
    assert abs(result.of("prcc", "final(y)")["x1"].index) < 0.1
    (warning,) = result.warnings
    assert "not monotone in x1," in warning
    assert "Sobol" in warning


def test_a_constant_measure_is_said_to_be_constant(study):
    result = study("(x1 + 1)^2 - x1^2 - 2*x1", {"x1": [0, 1]}, methods=["prcc", "sobol"], samples=64)
    assert not result.indices
    assert result.warnings == (
        "final(y) is constant (1) over the ranges, so it has no PRCC or Sobol indices",
    )


def test_a_measure_of_one_parameter_alone(study):
    result = study("exp(x1)", {"x1": [0, 1], "x2": [0, 1]}, methods=["prcc", "sobol"], samples=100)
    assert [i.index for i in result.of("prcc", "final(y)").values()] == pytest.approx([1, 0])
    assert result.of("sobol-total", "final(y)")["x2"].high == 0
    assert result.runs == {"prcc": 100, "sobol": 128 * 4}


def test_ishigami_indices(study):
    result = study(ISHIGAMI, {f"x{k}": [-np.pi, np.pi] for k in (1, 2, 3)}, methods="sobol", samples=8192)
    for method, known in (("sobol-first", FIRST), ("sobol-total", TOTAL)):
        for index, value in zip(result.of(method, "final(y)").values(), known, strict=True):
            assert index.index == pytest.approx(value, abs=0.01)
            assert index.low < value < index.high


def ishigami_blocks(draw, samples):
    A, B = draw.uniform(-np.pi, np.pi, (2, 3, samples))
    x = np.array([A, B, *(np.where(np.arange(3)[:, None] == k, B, A) for k in range(3))])
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def test_sobol_estimates_equal_scipys():
    blocks = ishigami_blocks(np.random.default_rng(0), 256)
    given = {"f_A": blocks[:1].copy(), "f_B": blocks[1:2].copy(), "f_AB": blocks[2:, None].copy()}
    theirs, (first, total) = stats.sobol_indices(func=given, n=256), sobol(blocks)
    np.testing.assert_allclose([first[0], total[0]], [theirs.first_order, theirs.total_order], rtol=1e-10)


def test_sobol_intervals_cover_95_percent_of_random_samples():
    draw, known = np.random.default_rng(0), np.array([FIRST, TOTAL])
    _, low, high = np.transpose([sobol(ishigami_blocks(draw, 1000)) for _ in range(400)], (2, 0, 1, 3))
    np.testing.assert_allclose(((low < known) & (known < high)).mean(axis=0), 0.95, atol=0.03)


def test_prcc_is_the_correlation_of_residual_ranks():
    draw = np.random.default_rng(0)
    x = draw.random((4, 60))
    x, y = ranked(x), ranked(np.round(x[0] * x[1] - x[2] ** 3 + 0.2 * draw.random(60), 1))
    for k, index in enumerate(prcc(x, y)[0][0]):
        others = np.delete(x, k, axis=0).T
        residuals = [v - others @ np.linalg.lstsq(others, v)[0] for v in (x[k], y)]
        assert index == pytest.approx(stats.pearsonr(*residuals).statistic)


@pytest.mark.parametrize(
    ("limits", "quantiles"),
    [
        ({"from": 1, "to": 3}, [1.05, 2, 2.95]),
        ({"from": 1, "to": 100, "scale": "log"}, [10**0.05, 10, 10**1.95]),
        ({"from": 1, "to": 3, "distribution": "normal"}, [1, 2, 3]),
        ({"from": 1, "to": 9, "distribution": "normal", "scale": "log"}, [1, 3, 9]),
        ({"from": 1, "to": 2, "distribution": "triangular", "mode": 1}, 2 - np.sqrt([0.975, 0.5, 0.025])),
    ],
)
def test_bands_and_quantiles_follow_the_distribution(study, limits, quantiles):
    result = study("x1", {"x1": limits}, methods="prcc", samples=2048)
    np.testing.assert_allclose(result.quantiles["final(y)"][::2], quantiles, rtol=0.01)
    np.testing.assert_allclose(result.bands.values[::2, :, 0], np.outer(quantiles, [0, 0.5, 1]), rtol=0.01)


def test_failed_runs_are_counted_and_left_out(study):
    result = study("sqrt(x1) + x2", {"x1": [-1, 3], "x2": [0, 1]}, methods=["prcc", "sobol"], samples=256)
    assert result.failed["prcc"] == 64
    assert any("64 of 256 runs failed" in warning for warning in result.warnings)
    assert any("Sobol" in warning and "left out" in warning for warning in result.warnings)
    assert all(np.isfinite([i.index, i.low, i.high]).all() for i in result.indices)


def test_the_seed_decides_the_sample(study):
    first, again, other = (
        study("x1*x2", {"x1": [0, 1], "x2": [0, 1]}, samples=50, seed=s) for s in (0, 0, 1)
    )
    assert first.indices == again.indices != other.indices
