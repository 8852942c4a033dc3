"""Fits against closed forms and against SciPy alone."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.fit import PERELSON, perelson_by_scipy, perelson_scenario
from hivsim import ComputationError, run

DECAY = {"states": {"x": 100}, "parameters": {"k": 1}, "equations": {"x": "-k*x"}}
BOTH = {"k": (1e-3, 10), "x": (1, 1e5)}
LOGS = {"of": "x", "noise": "lognormal"}
T = np.arange(10.0)
NOISY = 200 * np.exp(-0.3 * T + 0.1 * np.random.default_rng(0).normal(size=T.size))
SIR = {
    "states": {"S": "N - 10", "I": 10, "R": 0},
    "infected": ["I"],
    "parameters": {"b": 3e-10, "g": 0.1, "N": 1.4e9},
    "equations": {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"},
}


def test_intervals_equal_those_of_linear_regression(fit_of):
    fit = fit_of(DECAY, T, NOISY, LOGS, BOTH, intervals={"half_life": "log(2)/k", "left": "final(x)"})
    line, quantile = stats.linregress(T, np.log(NOISY)), stats.t.ppf(0.975, T.size - 2)
    around = np.array([0, -1, 1]) * quantile
    k, x, half_life, left = (fit[name] for name in ("k", "x", "half_life", "left"))
    assert [k.value, k.low, k.high] == pytest.approx(-line.slope + around * line.stderr, rel=1e-4)
    assert np.log([x.value, x.low, x.high]) == pytest.approx(
        line.intercept + around * line.intercept_stderr, rel=1e-4
    )
    assert [half_life.low, half_life.high] == pytest.approx(np.log(2) / np.array([k.high, k.low]), rel=1e-4)
    error_at_end = line.stderr * np.sqrt(T.var() + (10 - T.mean()) ** 2)
    at_end = line.intercept + 10 * line.slope + around * error_at_end
    assert np.log([left.value, left.low, left.high]) == pytest.approx(at_end, rel=1e-4)
    median = np.exp(line.intercept + line.slope * T)
    sd = np.log(NOISY / median).std()
    assert fit["sd(y)"].value == pytest.approx(sd, rel=1e-6)
    assert fit.aic == pytest.approx(6 - 2 * stats.lognorm(sd, scale=median).logpdf(NOISY).sum())
    band = fit.series[0].band
    assert [band.low[0], band.high[0]] == pytest.approx([x.low, x.high], rel=0.02)
    assert not fit.warnings


def test_a_given_sd_gives_normal_intervals(fit_of):
    fit = fit_of(DECAY, T, NOISY, {**LOGS, "sd": 0.1}, BOTH)
    assert [estimate.name for estimate in fit.estimates] == ["k", "x"]
    assert fit["k"].high - fit["k"].value == pytest.approx(
        1.959964 * 0.1 / np.sqrt(T.size * T.var()), rel=2e-3
    )


@pytest.mark.parametrize("noise", ["poisson", "negbin"])
@pytest.mark.parametrize("counted", ["death", "deaths", "D", "k*x"])
def test_counts_per_period_are_integrals_of_the_flow(fit_of, noise, counted):
    model = {
        "states": {"x": 100, "D": 5},
        "parameters": {"k": 1},
        "flows": [{"name": "death", "from": "x", "to": "D", "rate": "k*x"}],
        "outputs": {"deaths": "cumulative(death)"},
    }
    counts = np.array([310, 150, 190, 71, "", 70, 22, 31, 9, 0], object)
    known = counts != ""

    def cost(logs):
        k, x, size = np.exp(logs)
        mean = (x * np.exp(-k * T) * (1 - np.exp(-k)))[known]
        law = stats.poisson(mean) if noise == "poisson" else stats.nbinom(size, size / (size + mean))
        return -law.logpmf(counts[known].astype(int)).sum()

    best = optimize.minimize(cost, np.log([0.3, 1000, 5]), method="Nelder-Mead", tol=1e-8)
    fit = fit_of(model, T, counts, {"of": counted, "per_period": True, "noise": noise}, BOTH, profiles=False)
    assert list(fit.values.values()) == pytest.approx(np.exp(best.x[:2]), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert any("negbin" in warning for warning in fit.warnings) == (noise == "poisson")


def test_censored_values_count_as_limits(fit_of):
    below = NOISY < 40

    def cost(p):
        law = stats.lognorm(np.exp(p[2]), scale=np.exp(p[1] - p[0] * T))
        return -np.where(below, law.logcdf(40), law.logpdf(NOISY)).sum()

    best = optimize.minimize(cost, [0.3, 5, -2], method="Nelder-Mead", tol=1e-9)
    fit = fit_of(DECAY, T, np.where(below, "<40", NOISY.astype(str)), {**LOGS, "censored": "limit"}, BOTH)
    assert [fit["k"].value, np.log(fit["sd(y)"].value)] == pytest.approx(best.x[::2], rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)


def test_the_interval_of_r0_is_that_of_the_model_written_in_r0(fit_of):
    def sis(**parameters):
        equations = {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}
        return {
            "states": {"S": 0.99, "I": 0.01},
            "infected": ["I"],
            "parameters": parameters,
            "equations": equations,
        }

    y = 0.6 / (1 + 59 * np.exp(-0.9 * T)) + 0.02 * np.random.default_rng(1).normal(size=T.size)
    derived = fit_of(sis(b=1, g=0.5), T, y, {"of": "I"}, {"b": (0.1, 10), "g": (0.01, 10)})["R0"]
    direct = fit_of(sis(b="r*g", r=2, g=0.5), T, y, {"of": "I"}, {"r": (1, 20), "g": (0.01, 10)})["r"]
    assert [derived.value, derived.low, derived.high] == pytest.approx(
        [direct.value, direct.low, direct.high], rel=3e-4
    )


@pytest.mark.parametrize("sd", [0.05, 0])
def test_early_growth_determines_only_the_growth_rate(fit_of, sd):
    t = np.arange(1, 13)
    y = 10 * np.exp(0.18 * t + sd * np.random.default_rng(1).normal(size=t.size))
    fit = fit_of(SIR, t, y, {"of": "I", "noise": "lognormal"}, {"b": (1e-12, 1e-8), "g": (0.01, 1)})
    assert fit["b"].value * 1.4e9 - fit["g"].value == pytest.approx(t @ np.log(y / 10) / (t @ t), rel=1e-4)
    assert [fit[name].identifiable for name in ("b", "g", "R0")] == [False] * 3
    assert any("only the early growth rate, b*N - g, is determined" in warning for warning in fit.warnings)


def test_a_product_is_named_and_an_idle_parameter_is_flagged(fit_of):
    model = {**DECAY, "parameters": {"p": 1, "c": 1, "idle": 1}, "equations": {"x": "-p*c*x"}}
    fit = fit_of(model, T, NOISY / 2, LOGS, {"p": (0.01, 10), "c": (0.01, 10), "idle": (0, 5)})
    assert fit["c*p"].identifiable
    assert fit["c*p"].value == pytest.approx(-T @ np.log(NOISY / 200) / (T @ T), rel=1e-5)
    assert (fit["idle"].low, fit["idle"].high, fit["idle"].identifiable) == (0, 5, False)


def test_an_estimate_on_a_bound_is_flagged(fit_of):
    fit = fit_of(DECAY, T, NOISY, LOGS, {**BOTH, "k": (0.01, 0.28)})
    assert (fit["k"].value, fit["k"].on_bound, fit["x"].identifiable) == (0.28, True, True)
    assert fit.warnings[0].startswith("k sits on its upper bound of 0.28")


def test_an_interval_spans_two_equally_good_optima(fit_of):
    model = {**DECAY, "parameters": {"r": {"value": 1, "min": -5}}, "equations": {"x": "-r^2*x"}}
    fit = fit_of(model, T, NOISY / 2, LOGS, {"r": (-2, 2)}, starts=12)
    assert fit["r"].low == pytest.approx(-fit["r"].high, rel=1e-3)
    assert any("separate ranges of r" in warning for warning in fit.warnings)


def test_runs_that_blow_up_do_not_stop_the_search(fit_of):
    model = {"states": {"x": 1}, "parameters": {"k": 5}, "equations": {"x": "k*x^2"}}
    y = (1 + 0.01 * (-1) ** T) / (1 - 0.1 * T)
    assert fit_of(model, T, y, LOGS, {"k": (1e-3, 10)}, {"end": 9})["k"].value == pytest.approx(0.1, rel=2e-3)
    with pytest.raises(ComputationError, match="at any start"):
        fit_of(model, T, y, LOGS, {"k": (1, 10)})


def test_data_that_the_model_cannot_give_are_not_fitted(fit_of):
    model = {**DECAY, "outputs": {"gone": "cumulative(k*x)"}}
    with pytest.raises(ComputationError, match="gives 0 for y at t = 0"):
        fit_of(model, T, T + 3, {"of": "gone", "noise": "poisson"}, BOTH)


def test_a_forgotten_scale_is_pointed_out(fit_of):
    fit = fit_of(DECAY, T, 1000 * NOISY, {"of": "x"}, {"k": (0.01, 1)})
    assert any("check `scale`" in warning for warning in fit.warnings)


def test_viral_decay_equals_an_independent_fit(outside_data):
    fit = run(perelson_scenario(outside_data / PERELSON)).fit
    assert fit.values == pytest.approx(perelson_by_scipy(outside_data / PERELSON), rel=1e-5)
    assert fit["c"].low < 2.06 < fit["c"].high
    assert fit["delta"].low < 0.53 < fit["delta"].high


def test_an_age_structured_model_fits_like_its_closed_form(fit_of):
    model = {
        "age": {"variable": "a", "max": 30},
        "states": {"n": {"density": True, "initial": "size*if(a < 15, 1, 0)/15", "boundary": 0}},
        "parameters": {"k": 1, "size": 100},
        "equations": {"n": "-k*n"},
    }
    bounds = {"k": (0.05, 1), "size": (10, 1000)}
    fit = fit_of(model, T, NOISY, {"of": "n", "noise": "lognormal"}, bounds, starts=1, profiles=False)
    line = stats.linregress(T, np.log(NOISY))
    assert fit.values == pytest.approx({"k": -line.slope, "size": np.exp(line.intercept)}, rel=1e-4)


def test_a_profile_that_finds_a_better_optimum_starts_again_from_it(fit_of):
    """The rate has a local maximum of 0.285 at the start, and reaches the best rate only beyond a shallow dip."""
    rate = "0.285 + 0.002*((r - 1)^3 - 1.5*(r - 1)^2)"
    model = {**DECAY, "parameters": {"r": 1}, "equations": {"x": f"-({rate})*x"}}
    y = 100 * np.exp(-0.3 * T + 0.1 * (-1) ** T)
    local, best = (
        fit_of(model, T, y, {**LOGS, "sd": 0.1}, {"r": (0.1, 5)}, starts=1, profiles=profiles)["r"].value
        for profiles in (False, True)
    )
    assert local == pytest.approx(1, abs=0.01)
    assert 0.285 + 0.002 * ((best - 1) ** 3 - 1.5 * (best - 1) ** 2) == pytest.approx(
        -T @ np.log(y / 100) / (T @ T)
    )


def test_a_measure_that_is_flat_at_the_optimum_still_gets_its_interval(fit_of):
    k = fit_of(DECAY, T, NOISY, LOGS, BOTH)["k"]
    floor = (k.value + k.high) / 2
    fit = fit_of(DECAY, T, NOISY, LOGS, BOTH, intervals={"m": f"max(k, {floor})", "none": "log(k - 1)"})
    assert [fit["m"].low, fit["m"].high] == pytest.approx([floor, k.high], rel=1e-3)
    assert "none is undefined at the fitted values, so it has no interval" in fit.warnings


def test_an_interval_ends_where_the_model_cannot_be_solved(fit_of):
    model = {**DECAY, "parameters": {"c": 1.1}, "equations": {"x": "-(0.3 + 0.01*sqrt(c - 1))*x"}}
    fit = fit_of(model, T, 100 * np.exp(-0.303 * T), {**LOGS, "sd": 0.1}, {"c": (0.1, 100)})
    assert fit["c"].low == pytest.approx(1, abs=0.01)
    assert any("lower end is set by values at which the model cannot be solved" in w for w in fit.warnings)


def test_residuals_in_streaks_are_pointed_out(fit_of):
    t = np.arange(40) / 4
    fit = fit_of(DECAY, t, 200 * np.exp(-0.3 * t + 0.2 * np.sin(t)), LOGS, BOTH, profiles=False)
    assert any("run in streaks" in warning for warning in fit.warnings)


def test_a_series_that_is_undefined_at_every_start_is_named(fit_of):
    with pytest.raises(ComputationError, match="y is undefined at t = 0"):
        fit_of(DECAY, T, NOISY, {"of": "sqrt(50 - x)"}, {"k": (0.1, 1)})


def test_without_r0_a_state_s_own_growth_rate_is_what_is_determined(fit_of):
    model = {**DECAY, "parameters": {"b": 1, "d": 1.2}, "equations": {"x": "b*x - d*x"}}
    fit = fit_of(model, T, NOISY / 2, LOGS, {"b": (0.1, 5), "d": (0.1, 5)})
    assert fit["b - d"].value == pytest.approx(T @ np.log(NOISY / 200) / (T @ T), rel=1e-5)
    assert any(warning.startswith("of b and d, only b - d is determined") for warning in fit.warnings)


def test_of_two_factors_only_their_product_is_determined(fit_of):
    model = {"states": {"y": 0}, "parameters": {"a": 1, "b": 1}, "equations": {"y": "a*b"}}
    t = np.arange(1.0, 6.0)
    fit = fit_of(model, t, 2 * t, {"sd": 0.1}, {"a": (0.1, 10), "b": (0.1, 10)}, starts=2)
    half_width = 1.96 * 0.1 / np.linalg.norm(t)
    assert not fit["a"].identifiable
    assert (fit["a*b"].low, fit["a*b"].high) == pytest.approx((2 - half_width, 2 + half_width), abs=3e-4)
