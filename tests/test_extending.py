"""A kind of equation and an analysis from outside get all the rest, with no edit inside the package."""

import json
import math

import numpy as np
import pytest

import hivsim
from hivsim.analyses.registry import ANALYSES
from tests import outside

# I' = (b - g)*I*(1 - I/K) with K = 1 - g/b. As a map with step 1 it flips at b - g = 2, where the ODE stays stable.
SIS = """
states: {I: 0.01}
infected: [I]
parameters: {b: 1.25, g: 0.5}
equations: {I: b*I*(1 - I) - g*I}
step: 1
herd: 0.8
time: {end: 60, points: 61}
"""

pytestmark = pytest.mark.usefixtures("outside_kind")


@pytest.fixture(autouse=True)
def outside_analysis(monkeypatch):
    monkeypatch.setitem(ANALYSES, "herd", outside.ANALYSIS)


def test_a_run_has_equilibria_stability_a_sweep_and_a_report(run_text):
    done = run_text(SIS + "sweep: {b: [1.25, 2, 2.7]}\nmeasures: [R0, final(I), leading_real]", figures=True)
    assert done.code == 0, done.err
    assert done.column("trajectory", "I")[1] == pytest.approx(0.01 + 0.0125 * 0.99 - 0.005)
    assert done.summary["R0_formula"] == "b/g"
    assert done.summary["growth_rate"] == pytest.approx(math.log(1.75))
    assert done.column("equilibria", "I") == pytest.approx([0, 0.6])
    assert [row["stability"] for row in done.table("equilibria")] == ["unstable", "stable"]
    assert done.column("sweep_b_measures", "leading_real") == pytest.approx(np.log([0.25, 0.5, 1.2]))
    assert done.column("herd", "coverage") == pytest.approx([0.6 / 0.8])
    page = (done.folder / "report.html").read_text(encoding="utf-8")
    assert "Herd immunity" in page
    assert "I changes by steps" in page
    assert not (done.folder / "routh_hurwitz.csv").exists()


def test_claims_follow_the_kind_s_own_stability(tmp_path):
    path = tmp_path / "map.yaml"
    path.write_text(SIS + "claims: [{stable: endemic}, {R0: b/g}, {invariant: [I <= 1]}]", encoding="utf-8")
    results = hivsim.run(path, only=["claims", "herd"])
    assert [finding.verdict for finding in results.claims] == ["refuted", "confirmed", "undecided"]
    assert "difference equations" in results.claims["3"].detail
    assert results.others == {"herd": pytest.approx(0.75)}


def test_the_schema_and_the_command_line_follow(command, run_text):
    schema = json.loads(command("schema").out)
    assert "herd" in schema["properties"]
    assert "step" in schema["$defs"]["WholeModelSpec"]["properties"]
    assert "Find the coverage" in command("--help").out
    assert run_text(SIS, "--strict", verb="herd").code == 0
    assert run_text(SIS.replace("0.8", "0.5"), "--strict", verb="herd").code == 3
    refused = run_text(SIS.replace("step: 1", "step: -1"))
    assert refused.code == 2
    assert "case.yaml:6" in refused.err
