"""`hivsim audit` as a user meets it: files, exit codes and bad input."""

import pytest

from hivsim.analyses.claims import audit

OMAR = "model: omar\nclaims:\n"


def test_audit_writes_verdicts_and_a_witness_that_runs(run_text, command):
    text = (
        OMAR + "  - {id: right, R0: 6.50}\n  - {id: =1+1, stable: disease-free}\n  - {id: ../up, R0: 6.61}\n"
    )
    done = run_text(text, verb="audit")
    rows = done.table("claims")
    assert done.code == 0 and list(rows[0])[:5] == ["id", "verdict", "printed", "computed", "detail"]
    assert [row["verdict"] for row in rows] == ["confirmed", "refuted", "refuted"]
    assert not rows[1]["id"].startswith("=") and (done.folder / rows[2]["witness"]).parent == done.folder
    again = command("run", done.folder / rows[1]["witness"], "--out", "again", "--no-figures")
    assert again.table("equilibria")[0]["stability"] == "unstable"
    assert run_text(text, "--strict", verb="audit").code == 3
    assert run_text(OMAR + "  - {R0: 6.5}\n", "--strict", verb="audit").code == 0


def test_the_terminal_leads_with_distinct_errors_and_sums_up_the_rest(run_text):
    doubtful = "  - {id: blot, R0: 9.9, doubtful: yes}\n"
    text = OMAR + "  - {id: right, R0: 6.50}\n  - {id: slip, R0: beta1/d}\n  - {id: again, R0: 71.5}\n"
    done = run_text(text + doubtful, verb="audit")
    assert [(row["cause"], row["conclusion"]) for row in done.table("claims")][1:3] == [
        ("", "survives"),
        ("slip", "survives"),
    ]
    assert "1 distinct error in 4 claims." in done.out and "again" not in done.out
    assert "1 consequence of earlier slips, 1 confirmed, 1 doubtful transcription." in done.out
    assert "again" in (done.folder / "report.html").read_text(encoding="utf-8")
    assert run_text(OMAR + doubtful, "--strict", verb="audit").code == 0


def test_a_claims_own_model_may_hold_only_what_differs(run_text):
    text = OMAR + "  - {model: {equations: {I: beta1*S*I/N - d*I}}, R0: beta1/d}\n  - {R0: beta1/d}\n"
    assert [row["verdict"] for row in run_text(text, verb="audit").table("claims")] == [
        "confirmed",
        "refuted",
    ]


def test_the_resolved_scenario_gives_the_same_table(run_text, command):
    text = OMAR + "  - {model: sica, stable: disease-free, when: R0 < 2}\n"
    text += "  - {model: {parameters: {d: 1}}, R0: 1.192}\n"
    first = run_text(text, verb="audit")
    second = command("audit", first.folder / "scenario.yaml", "--out", "again")
    assert first.table("claims") == second.table("claims")
    assert [row["verdict"] for row in first.table("claims")] == ["refuted", "confirmed"]


def test_a_claim_that_runs_out_of_time_is_undecided(run_text, monkeypatch):
    monkeypatch.setattr(audit, "CLAIM_SECONDS", 0.0)
    (row,) = run_text(OMAR + "  - {globally_stable: endemic}\n", verb="audit").table("claims")
    assert (row["verdict"], "limits of work" in row["detail"]) == ("undecided", True)


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("{R0: 2, follows_from: later}", "no earlier claim has the id 'later'"),
        ("{id: empty}", "states nothing"),
        ("{R0: 2, stable: endemic}", "two claims"),
        ("{R0: beta2/d}", "Did you mean 'beta1'?"),
        ("{R0: 2, factor: x + d}", "does not take"),
        ("{measure: R0}", "needs one of `equals`"),
        ("{stable: endemic, when: beta1}", "not a condition"),
        ("{equilibrium: {beta1: 2}}", "does not depend on the states"),
        ("{charpoly: {6: d}}", "no coefficient 6"),
        ("{jacobian: {I: {X: d}}}", "no row or column 'X'"),
        ("{R0: 2, ranges: {d: [2, 1]}}", "is empty"),
        ("{R0: 2, vary: [N]}", "not a parameter"),
        ("{R0: 2, parameters: {S: 1}}", "under `initial`"),
        ("{measure: I, increases_with: d}", "changes with time"),
        ("{R0: u, definitions: {u: v, v: u}}", "in a cycle"),
        ("{R0: 2, definitions: {d: 1}}", "already has a meaning"),
        ("{R0: beta1 > d}", "a condition, not a value"),
        ("{characteristic: d + 1}", "no unknown"),
        ("{measure: peak(d), equals: 1}", "takes the name of a state"),
        ("{measure: R0, increases_with: u, definitions: {u: beta1*d}}", "nor a sum of parameters"),
        ("{equilibrium: {I: t}}", "'t' has no meaning"),
        ("{charpoly: [d], factor: exp(z)}", "not a polynomial in z"),
        ("{equilibrium: {}}", "has an empty `equilibrium`"),
        ("{R0: 2, initial: {X: 1}}", "'X'"),
    ],
)
def test_a_bad_claim_is_refused_at_its_line(run_text, claim, words):
    done = run_text(f"{OMAR}  - {claim}\n", verb="check")
    assert (done.code, words in done.err, "case.yaml:3" in done.err) == (2, True, True), done.err
