"""A guard against negative states changes no analysis: against the unguarded model and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hivsim
from hivsim.analyses.r0.analysis import reproduction
from hivsim.dynamics.at_rest import find_equilibria, reproduction_number

GUARDS = [
    "max(0, {x})",
    "max({x}, 0)",
    "abs({x})",
    "abs(-({x}))",
    "(-min(0, -({x})))",
    "if({x} > 0, {x}, 0)",
    "if({x} <= 0, 0, {x})",
    "if({x} >= 0, {x}, 0)",
    "if({x} == 0, 0, {x})",
    "if({x} != 0, {x}, 0)",
    "if({x}, {x}, 0)",
    "({x} > 0)*({x})",
    "sqrt(({x})^2)",
    "({x} + abs({x}))/2",
]
# The sign of 1 - u is not known across the range of u, so this guard stays, and is judged at each state.
STAYS, WITHOUT = "b*S*max(0, (1 - u)*I + (1 - e)*A)", "b*S*((1 - u)*I + (1 - e)*A)"
THRESHOLD = 0.1 * 0.02 / (20 * (0.8 + 0.5 / 6))


def numbers(equilibria):
    return [x for point in equilibria for x in (*point.point, *point.eigenvalues)]


def assert_same(guarded, plain):
    assert guarded.r0.value == pytest.approx(plain.r0.value, rel=1e-9)
    assert guarded.r0.growth_rate == pytest.approx(plain.r0.growth_rate, rel=1e-9)
    assert [(p.kind, p.stability, p.kink) for p in guarded.equilibria] == [
        (p.kind, p.stability, None) for p in plain.equilibria
    ]
    assert numbers(guarded.equilibria) == pytest.approx(numbers(plain.equilibria), rel=1e-8)
    assert (guarded.equilibria.method, guarded.warnings) == (plain.equilibria.method, plain.warnings)


def test_the_run_and_the_report_keep_the_guard(run_text):
    done = run_text(
        "model: {states: {x: 1, y: 0}, equations: {x: -1, y: abs(x)}}\ntime: {end: 2}\nsolver: {method: rk45}"
    )
    assert done.summary["final"]["y"] == pytest.approx(1, rel=1e-6)
    assert "{abs}" in (done.folder / "equations.tex").read_text(encoding="utf-8")


def test_r0_and_stability_through_the_command_line(run_text):
    done = run_text(
        """
model:
  states: {S: 990, I: 10}
  infected: [I]
  parameters: {L: 20, mu: 0.02, b: 0.0005, g: 0.1}
  equations:
    S: L - b*S*max(0, I) - mu*S
    I: b*S*max(0, I) - g*I
"""
    )
    assert (done.summary["R0"], done.summary["R0_formula"], done.err) == (5, "b*L/(g*mu)", "")
    assert [row["stability"] for row in done.table("equilibria")] == ["unstable", "stable"]
    assert "kink" not in done.table("equilibria")[0]


@pytest.mark.parametrize(
    ("guarded", "plain"),
    [
        *((f"b*S*{guard.format(x='I')}", "b*S*I") for guard in GUARDS),
        ("max(0, b*S*I)", "b*S*I"),
        ("b*max(S, 0)*abs(max(0, I))*max(0, u)", "b*S*I*u"),
        ("if(S > 0 and I > 0, b*S*I, 0)", "b*S*I"),
        ("if(I > 0 or A > 0, b*S*(I + e*A), 0)", "b*S*(I + e*A)"),
        ("b*S*max(0, I + A)", "b*S*(I + A)"),
        ("e*S*if(N > 0, I/N, 0)", "e*S*I/N"),
        ("b*S*max(0, N - S)", "b*S*(N - S)"),
        ("b*S*I*present*N/1000", "b*S*I*N/1000"),
        ("S*max(0, 1 - exp(-b*I))", "S*(1 - exp(-b*I))"),
        ("max(0, (1 - share)*b*S*I)", "(1 - share)*b*S*I"),
    ],
)
def test_a_guard_leaves_even_the_formulas_as_they_are(sia, analysed, guarded, plain):
    more = {"definitions": {"N": "S + I + A", "present": "I > 0"}, "share": {"value": 0.1, "max": 1}}
    one, other = (analysed(sia(new, **more)) for new in (guarded, plain))
    assert (one.r0.value, one.r0.formula, one.r0.split) == (other.r0.value, other.r0.formula, other.r0.split)
    assert (one.equilibria.method, one.equilibria.jacobian) == (
        other.equilibria.method,
        other.equilibria.jacobian,
    )
    assert [(p.stability, p.formulas) for p in one.equilibria] == [
        (p.stability, p.formulas) for p in other.equilibria
    ]
    assert numbers(one.equilibria) == pytest.approx(numbers(other.equilibria))


@pytest.mark.parametrize(
    ("guarded", "plain"),
    [
        (STAYS, WITHOUT),
        ("max(0, (1 - u)*b*S*I)", "(1 - u)*b*S*I"),
        ("S*min(b*I, 1.5*e*b*I)", "1.5*e*b*S*I"),
        ("b*S*min(I, 5000)", "b*S*I"),
        ("b*min(S, 1000)*I", "b*S*I"),
        ("max(0, b*S*I*(1 - I/5000))", "b*S*I*(1 - I/5000)"),
        ("S*max(0, 1 - exp(-b*(1 - u)*I))", "S*(1 - exp(-b*(1 - u)*I))"),
        ("e*S*I/max(S + I, 1e-12)", "e*S*I/(S + I)"),
        ("b*S*(max(I, A) + min(I, A))", "b*S*(I + A)"),
        ("b*S*max(0, I - (u - 0.2)*A)", "b*S*(I - (u - 0.2)*A)"),
    ],
)
def test_a_switch_that_matters_only_elsewhere_changes_no_number(sia, analysed, guarded, plain):
    assert_same(analysed(sia(guarded)), analysed(sia(plain)))


def test_a_formula_keeps_a_switch_on_the_parameters(sia, analysed):
    formula = analysed(sia("S*min(b*I, e*I)")).r0.formula
    values = {"L": 1, "mu": 1, "g": 1, "b": 3}
    assert [formula.subs({**values, "e": e}) for e in (2, 4)] == [2, 3]


def test_a_divisor_with_two_minus_signs_leaves_a_gain_a_gain(sia):
    problem = hivsim.load({"model": sia("-b*S*I/(-S - I - A)", b=0.5)}).problem
    assert reproduction_number(problem).value == pytest.approx(5)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([*GUARDS, "{x}"]), min_size=6, max_size=6), st.floats(0.05, 2), st.floats(0, 0.9)
)
def test_random_guards_change_nothing(sia, guards, b, u):
    def guard(k, x):
        return guards[k].format(x=x)

    infectious = guard(0, f"{guard(1, 'I')}*(1 - u) + e*{guard(2, 'A')}")
    new = f"b*{guard(3, 'S')}*({infectious})/({guard(4, 'S + I + A')})"
    guarded, plain = (
        hivsim.load({"model": sia(*terms, b=b, u=u)}).problem
        for terms in ((new, guard(5, "g*I")), ("b*S*(I*(1 - u) + e*A)/(S + I + A)",))
    )
    assert reproduction_number(guarded).value == pytest.approx(b * (1 - u + 0.5 / 6) / 0.1)
    assert numbers(find_equilibria(guarded)) == pytest.approx(numbers(find_equilibria(plain)), rel=1e-7)


def test_conserved_totals_limit_the_sides(scenario_of):
    equations = {"S": "-b*S*I + w*max(0, N - S - I)", "I": "b*S*I - g*I", "R": "g*I - w*max(0, N - S - I)"}
    values = {"b": 0.0005, "g": 0.1, "w": 0.03, "N": 1000}
    healthy = find_equilibria(scenario_of(equations, {"S": 990, "I": 10, "R": 0}, values, ["I"]).problem)[0]
    assert (healthy.kink, list(healthy.eigenvalues)) == (None, pytest.approx([0.4, -0.03]))


def test_implicit_susceptibles_and_flows(scenario_of):
    pool = scenario_of({"i": "max(0, b*i*(1 - i)) - g*i"}, {"i": 0.1}, {"b": 0.5, "g": 0.1}, ["i"])
    flows = [{"from": "S", "to": "I", "rate": "b*S*max(I, 0)"}, {"from": "I", "to": "S", "rate": "g*abs(I)"}]
    closed = scenario_of({}, {"S": 0.9, "I": 0.1}, {"b": 0.5, "g": 0.1}, ["I"], flows=flows)
    for scenario in (pool, closed):
        assert reproduction(scenario.problem).value == pytest.approx(5)
        assert find_equilibria(scenario.problem)[1].point[-1] == pytest.approx(0.8)


def test_a_guard_against_an_empty_group_stays_where_it_is_needed(scenario_of):
    equations = {"S": "20 - S*f - S/50", "I": "S*f - I/10", "W": "p - W*f - W/50", "J": "W*f - J/10"}
    force = {"f": "0.5*if(S + I > 0, I/(S + I), 0) + 0.2*if(W + J > 0, J/(W + J), 0)"}
    problem = scenario_of(
        equations, {"S": 9, "I": 1, "W": 1, "J": 0}, {"p": 1}, "IJ", definitions=force
    ).problem
    both, one = reproduction(problem), reproduction(problem, {"p": 0})
    assert (both.value, both.warnings, one.value) == (pytest.approx(7), (), pytest.approx(5))
    assert "J/(W + J), 0) is empty" in one.warnings[0]


def test_a_guard_round_a_whole_equation_does_not_take_r0_to_an_empty_population(sia, analysed):
    model = sia("b*S*I", states={"S": 100})
    model["equations"]["S"] = f"if(S > 0, {model['equations']['S']}, 0)"
    r0 = analysed(model).r0
    assert (r0.value, r0.warnings) == (pytest.approx(5), ())


def test_an_output_keeps_its_guard(sia, analysed):
    model = sia("b*S*max(0, I)", definitions={"late": "if(I + A > 0, A/(I + A), 0)"})
    assert [point["late"] for point in analysed(model).equilibria] == pytest.approx([0, 1 / 7])


@pytest.mark.parametrize("new", ["b*S*((1 - u)*max(0, I) + (1 - e)*if(A > 0, A, 0))", STAYS])
def test_sweeps_grids_sensitivity_and_continuation(sia, analysed, new):
    sections = {
        "measures": ["R0", "growth_rate", "equilibrium(I)", "leading_real"],
        "sweep": {"b": [0.00005, 0.0005]},
        "grid": {"b": {"from": 0.00001, "to": 0.001, "points": 9}, "g": [0.05, 0.1, 0.3]},
        "sensitivity": {"methods": ["local", "prcc"], "samples": 32, "parameters": ["b", "g"]},
        "continuation": {"parameter": "b", "from": 0.00001, "to": 0.001, "seeds": 4},
    }
    guarded, plain = (analysed(sia(term), **sections) for term in (new, WITHOUT))
    assert_same(guarded, plain)
    np.testing.assert_allclose(guarded.sweep["b"].measured, plain.sweep["b"].measured, rtol=1e-8)
    np.testing.assert_allclose(guarded.grid.table, plain.grid.table, rtol=1e-8)
    assert [i.index for i in guarded.sensitivity.indices] == pytest.approx(
        [i.index for i in plain.sensitivity.indices], abs=1e-7
    )
    (point,), (truth,) = guarded.continuation.bifurcations, plain.continuation.bifurcations
    assert (point.value, point.direction, point.a) == (
        pytest.approx(THRESHOLD),
        "forward",
        pytest.approx(truth.a),
    )
    assert guarded.continuation.branches[1].parameter.min() == pytest.approx(THRESHOLD)
    assert guarded.continuation.persistence is None


@pytest.mark.parametrize(
    ("new", "proof"), [("b*S*((1 - u)*if(I > 0, I, 0) + (1 - e)*abs(A))", "confirmed"), (STAYS, "supported")]
)
def test_claims(sia, analysed, new, proof):
    claims = [
        {"R0": "4.4167"},
        {"stable": "disease-free", "vary": []},
        {"stable": "disease-free", "when": "R0 < 1", "vary": ["b"]},
        {"at": "disease-free", "jacobian": {"I": {"I": "b*S*(1 - u) - g"}}, "vary": ["b", "g"]},
        {"equations": {"I": f"{new} - g*I"}},
    ]
    verdicts = [finding.verdict for finding in analysed(sia(new), claims=claims).claims]
    assert verdicts == ["confirmed", "refuted", proof, "confirmed", "confirmed"]


def test_r0_of_a_fit(tmp_path):
    rows = "".join(f"{t},{math.exp(0.4 * t + 0.01 * (-1) ** t)}\n" for t in range(8))
    (tmp_path / "cases.csv").write_text("t,I\n" + rows)
    model = {
        "states": {"I": 1},
        "infected": ["I"],
        "parameters": {"b": 1},
        "equations": {"I": "b*max(0, I) - I/10"},
    }
    fit = {
        "data": str(tmp_path / "cases.csv"),
        "observe": {"I": "I"},
        "estimate": {"b": {"from": 0.1, "to": 1}},
    }
    scenario = hivsim.load(
        {"model": model, "new_infections": {"I": "b*max(0, I)"}, "time": {"end": 7}, "fit": fit}
    )
    found = hivsim.run(scenario, only=["fit"], workers=1).fit
    assert found["R0"].value == pytest.approx(10 * found["b"].value) == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize(
    "force",
    [
        "integral(b*(1 - u)*max(0, i))/(S + I)",
        "if(I > 0, b*(1 - u)*I/(S + I), 0)",
        "integral(if(i > 0, b*(1 - u)*i, 0))/(S + I)",
        "max(0, integral(b*(1 - u)*i))/(S + I)",
    ],
)
def test_age_structure_and_its_groups(by_age, analysed, force):
    pde = analysed(by_age(force))
    assert pde.r0.value == pytest.approx(4 * (1 - math.exp(-4)), rel=1e-7)
    assert [(point.stability, point.kink) for point in pde.equilibria] == [
        ("unstable", None),
        ("stable", None),
    ]
    assert_same(*(analysed(by_age(f), age_groups=[0, 5, 40]) for f in (force, "b*(1 - u)*I/(S + I)")))
