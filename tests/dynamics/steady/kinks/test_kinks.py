"""A true kink or jump at an equilibrium is named, and no number comes from one arbitrary side."""

import numpy as np
import pytest

import hivsim
from hivsim.dynamics.at_rest import find_equilibria

SIGNED = {"initial": 1, "min": "-inf"}


def test_every_output_names_the_kink(run_text):
    done = run_text(
        """
model:
  states: {S: 990, I: 10, A: 0}
  infected: [I, A]
  definitions:
    new: 0.0005*S*max(I, A)
  equations: {S: 20 - new - S/50, I: new - I/10, A: I/20 - 0.3*A}
""",
        figures=True,
    )
    said, (healthy, endemic) = "kink in max(I, A)", done.table("equilibria")
    assert (healthy["kink"], healthy["leading_real"], endemic["kink"]) == (said, "", "")
    assert list(healthy)[:7] == ["id", "kind", "stability", "leading_real", "S", "I", "A"]
    assert (done.summary["R0"], done.summary["growth_rate"], done.summary["equilibria"][0]["kink"]) == (
        None,
        None,
        said,
    )
    for text in (
        done.out,
        done.err,
        done.summary["R0_note"],
        (done.folder / "report.html").read_text("utf-8"),
    ):
        assert said in " ".join(text.split())


@pytest.mark.parametrize(
    ("new", "more", "said", "stability"),
    [
        ("b*S*max(I, A)", {}, "kink in max(I, A)", "unstable"),
        ("b*S*max(I, A)", {"b": 0.00009}, "kink in max(I, A)", "stable"),
        ("b*S*max(0, I - A)", {}, "kink in max(0, I - A)", "unstable"),
        ("b*S*abs(I - 1e-6*A)*max(0, u)", {"u": 1}, "kink in abs(I - ", "unstable"),
        ("b*S*max(0, I)", {"states": {"I": SIGNED}}, "kink in max(0, I)", "unstable"),
        ("b*S*I*if(I + A > 0, I/(I + A), 0)", {}, "kink in if(0 < I + A, I/(I + A), 0)", "marginal"),
        ("b*S*I + if(I > 0, 1, 0)", {"b": 0.00001}, "jump in if(0 < I, 1, 0)", "marginal"),
        ("b*S*I", {"removal": "g*I + (I > 0)"}, "jump in 0 < I", "marginal"),
    ],
)
def test_a_disease_free_state_on_a_kink_has_no_r0(sia, analysed, new, more, said, stability):
    results = analysed(sia(new, **more))
    healthy = results.equilibria[0]
    assert str(healthy.kink).startswith(said)
    assert (healthy.stability, results.r0.value) == (stability, None)
    assert said in results.r0.note
    assert np.isnan(healthy.eigenvalues).all()
    assert not healthy.linearisation.hurwitz


@pytest.mark.parametrize("b", [0.00009, 0.00011])
def test_the_verdict_at_a_kink_is_what_a_run_does(sia, b):
    model = sia("b*S*max(I, A)", states={"S": 1000, "I": 0, "A": 0.001}, b=b)
    results = hivsim.run(hivsim.load({"model": model, "time": {"end": 1000}}))
    assert results.equilibria[0].stability == ("unstable" if results.simulate["I"][-1] > 0.001 else "stable")


def test_two_stable_sides_are_not_called_a_stable_whole(scenario_of):
    equations = {"x": "-x/10 + if(x*y > 0, 4, 1)*y", "y": "-y/10 - if(x*y > 0, 1, 4)*x"}
    results = hivsim.run(
        scenario_of(equations, {"x": SIGNED, "y": SIGNED}, time={"end": 10}, solver={"method": "rk45"})
    )
    assert np.hypot(results.simulate["x"][-1], results.simulate["y"][-1]) > 100
    assert [(point.stability, bool(point.kink)) for point in results.equilibria] == [("marginal", True)]


@pytest.mark.parametrize("removal", ["g*I + max(0, I - 160)", "g*I/2 + min(g*I/2, 8)"])
def test_an_endemic_state_on_the_switch(sia, analysed, removal):
    results = analysed(
        sia("b*S*I", removal), measures=["equilibrium(I)", "leading_real"], sensitivity={"parameters": ["b"]}
    )
    healthy, endemic = results.equilibria
    assert (results.r0.value, healthy.kink, endemic["I"]) == (pytest.approx(5), None, pytest.approx(160))
    assert endemic.kink.terms[0][:3] in ("max", "min")
    assert np.isnan(endemic.leading_real)
    assert not results.sensitivity.indices


def test_a_kink_that_f_and_v_do_not_feel_leaves_r0(sia, analysed):
    model = sia("b*S*I")
    model["equations"]["S"] += " - max(0, S - 1000)"
    results = analysed(model)
    assert (results.r0.value, results.equilibria[0].kink.terms) == (pytest.approx(5), ("max(0, S - 1000)",))


def test_only_the_term_at_fault_is_named(sia, analysed):
    results = analysed(sia("b*min(S, 1000)*max(I, A)"))
    assert results.equilibria[0].kink.terms == ("max(I, A)",)


def test_a_floor_above_zero_is_no_guard(sia, analysed, by_age):
    floor, cut = analysed(sia("b*S*max(I, 1e-12)")).r0, analysed(sia("if(I >= 1, b*S*I, 0)")).r0
    assert (floor.value, cut.value) == (None, 0)
    assert "max(I, 1e-12)" in floor.note
    assert "if(1 <= I, b*S*I, 0)" in cut.warnings[0]
    assert "if(1 <= I" in analysed(by_age("if(I >= 1, b*I/(S + I), 0)")).r0.warnings[0]


def test_each_piece_is_solved_exactly(scenario_of):
    found = find_equilibria(scenario_of({"x": "min(1/7 - 3*x, 1)*if(x < 2, 1, 5 - x)"}, {"x": 1}).problem)
    assert (found.method, [point["x"] for point in found]) == ("exact", pytest.approx([1 / 21, 5]))


def test_a_grid_gives_no_one_sided_number(sia, analysed):
    grid = {"b": {"from": 0.00002, "to": 0.0006, "points": 30}}
    results = analysed(sia("b*S*max(I, A)"), measures=["R0", "leading_real", "equilibrium(I)"], grid=grid)
    b, r0, leading, infected = results.grid.table.T
    assert np.isnan(r0).all()
    assert (np.isnan(leading) == (infected == 0)).all()
    assert infected == pytest.approx(np.maximum(200 - 0.02 / b, 0), abs=1e-6)
    assert any("kink in max(I, A)" in warning for warning in results.grid.warnings)


def test_one_point_of_a_grid_on_the_switch(sia, analysed):
    results = analysed(
        sia("b*S*I", "g*I + max(0, I - K)", K=1), measures=["leading_real"], grid={"K": list(range(140, 180))}
    )
    assert [K for K, leading in results.grid.table if np.isnan(leading)] == [160]
    assert "K = 160" in results.grid.warnings[0]


def test_a_branch_along_a_kink(sia, analysed):
    span = {"parameter": "b", "from": 0.00001, "to": 0.001, "seeds": 4}
    diagram = analysed(sia("b*S*max(I, A)"), continuation=span).continuation
    healthy, endemic = diagram.branches
    assert (set(healthy.stability), diagram.bifurcations) == ({"marginal"}, ())
    assert endemic.parameter.min() == pytest.approx(0.0001)
    assert "kink in max(I, A)" in diagram.warnings[0]


def test_claims_at_a_kink(sia, analysed):
    claims = [
        {"R0": "5"},
        {"stable": "disease-free", "when": "b < 0.00001"},
        {"at": "disease-free", "jacobian": {"I": {"I": "b*S - g"}}},
        {"at": "disease-free", "eigenvalues": ["0.4"]},
        {"stable": "disease-free", "vary": []},
        {"unstable": "disease-free", "vary": []},
    ]
    findings = analysed(sia("b*S*max(I, A)"), claims=claims).claims
    assert [finding.verdict for finding in findings] == [*["undecided"] * 4, "refuted", "confirmed"]
    assert all("kink in max(I, A)" in finding.detail for finding in findings)


def test_a_claim_is_not_confirmed_from_one_piece(sia, analysed):
    capped = analysed(sia("b*min(S, 1500)*I"), claims=[{"R0": "L*b/(g*mu)"}])
    two_stable = {"states": {"x": 1}, "infected": ["x"], "equations": {"x": "if(x < 2, -x, 5 - x)"}}
    affine = analysed(two_stable, claims=[{"globally_stable": "disease-free"}])
    assert [finding.verdict for results in (capped, affine) for finding in results.claims] == ["refuted"] * 2


@pytest.mark.parametrize(
    ("force", "said"),
    [
        ("b*max(I, A)/(S + I)", "kink in max(I, A)"),
        ("b*I/(S + I) + max(0, integral((a - 5)*i))/1e4", "kink in max(0, integral("),
        ("b*I/(S + I) + if(I > 0, 0.001, 0)", "jump in if(0 < I, 0.001, 0)"),
    ],
)
def test_age_structure(by_age, analysed, force, said):
    results = analysed(by_age(force))
    healthy, endemic = results.equilibria
    assert (results.r0.value, healthy.stability, endemic.kink) == (None, "marginal", None)
    assert said in results.r0.note
    assert said in str(healthy.kink)
