"""The files of a PDE model's run."""

import math

import numpy as np
import pytest

GROWING = """\
age: {variable: x, max: 50}
time_unit: years
states: {n: {density: true, initial: 1, boundary: "0.1*integral(n, 10, 40)"}}
equations: {n: -0.02*n}
time: {end: 20, points: 3}
"""


def test_densities_sum_to_the_totals_and_growth_is_reported(run_text):
    outcome = run_text(GROWING, figures=True)
    t, x, n = (np.array(outcome.column("density_n", name)) for name in "txn")
    totals = [n[t == time].mean() * 50 for time in (0, 10, 20)]
    assert totals == pytest.approx(outcome.column("trajectory", "n"), rel=1e-4)
    assert 0 < x.min() < x.max() < 50
    k = outcome.summary["lotka_rate"] + 0.02
    assert 0.1 * (math.exp(-10 * k) - math.exp(-40 * k)) / k == pytest.approx(1, rel=1e-9)
    assert np.mean(outcome.column("stable_age_distribution", "n")) * 50 == pytest.approx(1, rel=1e-4)
    assert outcome.summary["age_error"] < 1e-6
    assert {"density_n.png", "stable_age_distribution.png"} <= {
        path.name for path in outcome.folder.iterdir()
    }


def test_equilibria_come_with_profiles_and_roots(command):
    outcome = command("run", "bawa-dynamics", "--only", "equilibria", "--out", "out")
    endemic = [row for row in outcome.table("equilibrium_profiles") if row["id"] == "E1"]
    assert np.mean([float(row["rho"]) for row in endemic]) * 0.9 == pytest.approx(227.803308, rel=1e-4)
    root = next(row for row in outcome.table("eigenvalues") if row["id"] == "E1")
    assert (float(root["real"]), float(root["imag"])) == pytest.approx((0.01362323799, 0.61507376949))
    assert (outcome.folder / "eigenvalues.png").exists() and (
        outcome.folder / "equilibrium_profiles.png"
    ).exists()


def test_check_prints_the_pde_with_its_boundary_or_the_groups(run_text):
    printed = run_text(GROWING, verb="check").out
    assert "∂n/∂t + ∂n/∂x = -0.02*n" in printed and "n(t, 0) = 0.1*integral(n, 10, 40)" in printed
    assert "n_2' = 0.1*n_1 - " in run_text(GROWING + "age_groups: [0, 10, 40, 50]", verb="check").out


def test_bawas_first_table_shows_printed_beside_computed(command):
    outcome = command("reproduce", "bawa-table1", "--out", "out", "--no-figures")
    expected = [
        -0.946822882,
        -0.929457879,
        -0.912270130,
        -0.895257804,
        -0.878419091,
        -0.861752198,
        -0.845255353,
    ]
    assert outcome.column("table1", "D1") == pytest.approx(expected, abs=1e-9)
    assert outcome.table("table1")[0]["D1_printed"] == "0.0008826"


def test_the_resolved_scenario_gives_the_same_tables(run_text, command):
    first = run_text(GROWING)
    again = command("run", first.folder / "scenario.yaml", "--out", "again", "--no-figures")
    assert again.table("trajectory") == first.table("trajectory")
