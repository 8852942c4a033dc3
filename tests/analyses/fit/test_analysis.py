"""The fit section through the command line."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

CONFIGS = Path(__file__).parents[3] / "configs"
MODEL = """
model:
  states: {x: 0.5}
  parameters: {k: {value: 1, max: 20}, seasonal: 1 + sin(t)}
  flows: [{name: loss, from: x, rate: k*x}]
time: {start: 2000, end: 2010, points: 11}
analyses: [simulate]
"""
SHARES = "Entity,Year,Share\n" + "".join(
    f"{country},{2000 + t},{50 * math.exp(-k * t) + 0.1 * (-1) ** t:.2f}\n"
    for country, k in (("Kenya", 0.2), ("Mali", 0.4))
    for t in range(10)
)


@pytest.fixture
def fitted(run_text):
    def run(
        observed="column: Share, scale: 100", estimate="k: {from: 0.01, to: 5}", more="where: Kenya", **how
    ):
        Path("shares.csv").write_text(SHARES)
        section = (
            f"data: shares.csv, starts: 2, observe: {{x: {{{observed}}}}}, estimate: {{{estimate}}}, {more}"
        )
        return run_text(f"{MODEL}fit: {{{section}}}", **how)

    return run


def test_the_files_of_a_fit_repeat_it_and_the_other_sections_use_it(fitted, command):
    first = fitted(figures=True)
    row = first.table("fit")[0]
    assert list(row) == ["parameter", "estimate", "low", "high"]
    assert float(row["low"]) < 0.2 < float(row["high"])
    assert first.column("trajectory", "x")[-1] == pytest.approx(0.5 * math.exp(-10 * float(row["estimate"])))
    assert all((first.folder / f"fit{kind}.png").exists() for kind in ("", "_residuals", "_profiles"))
    Path("shares.csv").unlink()
    assert command("run", "out/scenario.yaml", "--out", "again", "--no-figures").table("fit") == first.table(
        "fit"
    )
    assert command("run", "out/fitted.yaml", "--out", "ready", "--no-figures").table(
        "trajectory"
    ) == first.table("trajectory")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"observed": "column: Prevalence"}, "Its columns are 'Entity', 'Year', 'Share'"),
        ({"more": "where: Kenya, time: Jahr"}, "Its columns are 'Entity', 'Year', 'Share'"),
        ({"more": "where: {Entity: Peru}"}, "That column holds 'Kenya', 'Mali'"),
        ({"more": "seed: 1"}, "from 'Kenya', 'Mali'"),
        ({"more": "where: Kenya, origin: 3"}, "from t = 1997 to 2006, outside the time span of 2000 to 2010"),
        ({"more": "where: Kenya, from: 2020"}, "Its values run from 2000 to 2009"),
        ({"more": "where: Kenya, from: 2009"}, "too few"),
        ({"more": "where: Kenya, origin: -1", "observed": "of: loss, per_period: true"}, "`time_marks: end`"),
        ({"observed": "of: xx"}, "unknown name 'xx'"),
        ({"observed": "noise: poisson, sd: 2"}, "poisson noise does not take"),
        ({"observed": "period: 2"}, "needs `per_period: true`"),
        ({"estimate": "kk: {from: 1, to: 2}"}, "Did you mean 'k'?"),
        ({"estimate": "k: {from: 2, to: 1}"}, "`from` below `to`"),
        ({"estimate": "k: {from: 1, to: 30}"}, "above its max of 20"),
        ({"estimate": "seasonal: {from: 1, to: 2}"}, "varies with time"),
    ],
)
def test_bad_input_exits_2_and_says_what_is_there(fitted, keys, words):
    outcome = fitted(**keys, verb="check")
    assert outcome.code == 2
    assert words in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("labels", "edges", "keys"),
    [
        ([2000, 2001, 2002, 2003], [2000, 2001, 2002, 2003, 2004], ""),
        ([2002, 2004, 2006, 2008], [2000, 2002, 2004, 2006, 2008], ", time_marks: end"),
        (["2000-2001", "2002-2004", "2005-2009"], [2000, 2002, 2005, 2010], ""),
        (
            ["2001-01-01", "2001-02-01", "2001-03-01", "2001-04-01"],
            2001 + np.array([0, 31, 59, 90, 121]) / 365,
            "",
        ),
    ],
)
def test_a_series_with_a_file_of_its_own_counts_over_its_periods(run_text, labels, edges, keys):
    lost = -np.diff(0.5 * np.exp(-0.2 * (np.array(edges) - 2000)))
    Path("shares.csv").write_text(SHARES)
    Path("lost.csv").write_text(
        "date,loss\n" + "".join(f"{t},{y}\n" for t, y in zip(labels, lost, strict=True))
    )
    outcome = run_text(
        f"""{MODEL}fit:
  data: shares.csv
  time: Year
  where: {{Entity: Kenya}}
  observe:
    x: {{column: Share, scale: 100, sd: 100}}
    loss: {{data: lost.csv, per_period: true, sd: 0.001{keys}}}
  estimate: {{k: {{from: 0.01, to: 0.5}}}}
  starts: 2
"""
    )
    assert outcome.column("fit_residuals", "fitted")[10:] == pytest.approx(lost, rel=1e-4)


def test_south_africa_fits_and_agrees_with_its_equations_written_out(command):
    outcome = command("run", CONFIGS / "south-africa.yaml", "--out", "out", "--no-figures")
    fit = outcome.summary["fit"]
    assert fit["rmse"]["prevalence"] <= 0.4
    assert fit["rmse"]["coverage"] <= 2
    assert all(estimate["identifiable"] for estimate in fit["estimates"].values())
    p = {name: entry["estimate"] for name, entry in fit["estimates"].items()}

    def rates(t, y):
        S, I, A, N = y[0], y[1:5], y[5:], y.sum()
        force = p["lambda0"] * np.exp(-p["alpha"] * (1 - S / N)) * (I.sum() + p["epsilon"] * A.sum()) / N
        started = p["tau_max"] / (1 + np.exp(-p["steepness"] * (t - p["t_half"]))) * I - 0.015 * A
        untreated = np.append(force * S, 4 / 11 * I[:3]) - 4 / 11 * I - started
        treated = np.append(0, 0.1 * A[:3]) - 0.1 * A + started
        return np.array([0.05 * N - force * S, *untreated, *treated]) - y / 35

    start = [1 - p["P0"], p["P0"], *[0] * 7]
    y = solve_ivp(rates, (1990, 2023), start, t_eval=range(1990, 2024), rtol=1e-10, atol=1e-13).y
    assert outcome.column("fit_residuals", "fitted")[:34] == pytest.approx(
        100 * (1 - y[0] / y.sum(0)), rel=1e-6
    )
    averted = outcome.summary["averted"]
    assert min(averted["yearly_testing"].values()) > 0 > max(averted["treatment_cut"].values())


def test_periods_that_may_be_labelled_by_their_ends_are_pointed_out(fitted):
    outcome = fitted("of: loss, per_period: true", more="where: Kenya, origin: -1, to: 2005")
    assert any("`time_marks: end` changes" in warning for warning in outcome.summary["warnings"])
