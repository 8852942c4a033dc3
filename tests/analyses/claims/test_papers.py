"""The verdicts on the five papers. The library stores none; each was derived by hand or with other tools."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest

import hivsim
from hivsim.language.document import parse_document

PAGES = Path(__file__).parents[3] / "docs" / "papers"
# Every other claim of a paper is confirmed.
EXPECTED = {
    "omar": {"refuted": "doubling M-endemic a3 a4", "supported": "global lyapunov"},
    "sharma": {
        "refuted": "A-equation s2-equation fractions-sum existence-restated a3 omega theorem1 equilibrium "
        "equilibrium-any-b eigenvalues",
        "supported": "existence omega-invariant lyapunov",
    },
    "umar2008": {
        "refuted": "fractions-sum eq21 i1-solution i2-solution s1-solution s2-solution i1-limit i2-limit "
        "i2-limit-expanded eq28 trace determinant condition-needed R0 extinction ageing-abstract",
    },
    "umar2011": {
        "refuted": "i2-equation r2-equation v1-equation v2-equation eq28 eq29 eq30 eq31 eq32-i2 eq32-r2 "
        "eq35-s2 eq35-i2 eq35-r2 E0-as-printed J-E0 eq33 always-stable V-inverse B1 kappa1 threshold "
        "v1-solution v2-solution i1-solution i2-solution eq39-i1 eq39-i2 E0-vaccination-v "
        "eigenvalues-vaccination always-stable-vaccination F-vaccination R-sigma",
        "supported": "endemic-stable eradication R0-vaccination R0-vaccination-older R0-treatment "
        "R0-treatment-older i1-vaccination i2-vaccination i1-treatment i2-treatment",
    },
    "bawa": {
        "refuted": "eq3 eq20 eq21 eq38 D1-positive eq63 eq63-true-equilibrium eq63-otherwise "
        "table2-last-row " + " ".join(f"table1-K0.{k}" for k in range(3, 10)),
        "supported": "eq12 eq19 eq39 origin-stable origin-unstable origin-growing origin-conclusion",
    },
}


@functools.cache
def audit_of(paper):
    return hivsim.run(paper, only="claims").claims


@pytest.mark.parametrize("paper", EXPECTED)
def test_verdicts(paper):
    expected = {id: verdict for verdict, ids in EXPECTED[paper].items() for id in ids.split()}
    assert {f.id: f.verdict for f in audit_of(paper) if f.verdict != "confirmed"} == expected


@pytest.mark.parametrize("paper", EXPECTED)
def test_the_papers_page_gives_errors_consequences_and_doubts_apart(paper):
    audit, page = audit_of(paper), (PAGES / f"{paper}.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", page, re.MULTILINE))
    rows = [
        row.split("|")
        for row in sections["Distinct errors"].splitlines()
        if re.search(r"`[^|]*\|[^|]*\|$", row)
    ]
    doubts = [row.split("|")[-2] for row in sections["Doubtful transcriptions"].splitlines() if "|" in row]

    def ids(cell):
        return re.findall("`([^`]*)`", cell)

    assert {ids(row[-3])[0]: set(ids(row[-2])) for row in rows} == {
        error.id: {f.id for f in audit.refuted if f.cause == error.id} for error in audit.errors
    }
    assert {id for cell in doubts for id in ids(cell)} == {f.id for f in audit.doubtful}


@pytest.mark.parametrize("paper", EXPECTED)
def test_the_counts_in_the_readme(paper):
    audit, readme = audit_of(paper), (PAGES.parents[1] / "README.md").read_text(encoding="utf-8")
    holding, errors = audit.counts["confirmed"] + audit.counts["supported"], len(audit.errors)
    counts = (len(audit), holding, errors, len(audit.refuted) - errors, len(audit.doubtful))
    assert f"{paper}.md) | {' | '.join(map(str, counts))} |" in readme


@pytest.mark.parametrize(
    ("paper", "id", "words"),
    [
        ("sharma", "a3", "minus the right one is m2*m5*m9"),
        ("sharma", "equilibrium", "i2 is 0.1801325881, not 0.3257746976"),
        ("sharma", "theorem1", "the condition holds (0.0353521 < 0.878592)"),
        ("omar", "M-endemic", "Only the sign is wrong in J[I, I], J[I, P], J[I, A], J[I, R]"),
        ("omar", "a3", "minus the right one is -alpha*"),
        ("omar", "global", "silent there"),
        ("umar2008", "theorem", "The condition is not needed"),
        ("umar2008", "R0", "R0 is 1.63136, not 0.115995"),
        ("umar2011", "R-sigma", "R0 is 1.77821, not 1.4158"),
        ("umar2011", "E0-as-printed", "no disease-free state in the parameters' ranges"),
        ("bawa", "eq63", "0.0136232 ± 0.615074i"),
        ("bawa", "table1-K0.3", "-0.946822882"),
    ],
)
def test_details(paper, id, words):
    assert words in audit_of(paper)[id].detail


def test_the_witness_against_sharmas_theorem_meets_its_hypotheses_and_is_unstable():
    witness = hivsim.load(parse_document(audit_of("sharma").witnesses["theorem1"], "witness"))
    v = {name: float(parameter.expression) for name, parameter in witness.model.parameters.items()}
    births, young, old = (
        v["P2"] * v["lambda2"] / v["P1"],
        v["q"] + v["c1"] + v["mu1"],
        v["q"] + v["c2"] + v["mu2"],
    )
    m1, m6, m7 = (
        births * share for share in (v["epsilon"] * (1 - v["p"]), v["epsilon"] * v["p"], 1 - v["b"])
    )
    m2, m3, m4 = young + v["sigma1"] + v["nu1"], v["c1"] * v["P1"] / v["P2"], v["alpha2"] + v["gamma2"]
    m5, m8, m9 = old + m4 + v["sigma2"] + v["nu2"], young + v["theta1"], old + v["theta2"]
    assert m8 * m9 > m3 * m7 and m2 * m5 > m1 * m3 and 3 * (m1 + m3) ** 2 < 2 * m2 * m5
    matrix = [[-m2, m1, 0, 0], [m3, -m5, 0, -m4], [v["sigma1"], m6, -m8, m7], [0, v["sigma2"], m3, -m9]]
    assert np.linalg.eigvals(matrix).real.max() > 1e-4


@pytest.mark.parametrize("paper", ["omar", "umar2008"])
def test_every_witness_refutes_its_claim_again(paper):
    for id, text in audit_of(paper).witnesses.items():
        assert hivsim.run(parse_document(text, id), only="claims").claims[id].verdict == "refuted", id


def test_the_library_stores_no_verdict():
    for path in hivsim.library.scenarios().values():
        assert not re.search(r"confirmed|refuted|verdict", path.read_text(encoding="utf-8"))
